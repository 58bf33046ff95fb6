"""`python -m focibase` is the `focibase` command."""

from focibase.cli import main

main()
