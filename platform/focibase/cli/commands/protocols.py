"""Run a protocol, and reproduce a bundle."""

from pathlib import Path
from typing import Annotated

import typer

from focibase.cli.accounts import show_ingest
from focibase.cli.app import FAILURE, SOME_REFUSED, command, open_lab
from focibase.cli.output import say, show
from focibase.errors import UsageError


@command("Write the paper")
def protocol(
    file: Annotated[Path, typer.Argument(help="A TOML file of selections and analyses.")],
    out: Annotated[Path, typer.Option(help="Folder for reports, tables, PRISMA and bundle.zip.")],
    add: Annotated[
        list[Path] | None, typer.Option(help="First ingest this into the protocol's collection.")
    ] = None,
) -> None:
    """Run all analyses of a paper, and say what has changed since the last run."""
    from focibase.protocols.reading import read_protocol
    from focibase.protocols.running import run_protocol

    collection = read_protocol(file).collection
    if add and collection is None:
        raise UsageError("--add needs a first selection of one collection. Use `focibase ingest`.")
    with open_lab() as lab:
        if add and show_ingest(lab.ingest(add, collection).result()):
            say("The protocol was not run. Mend what was refused, and give it again.")
            raise typer.Exit(SOME_REFUSED)
        show(repr(run_protocol(lab, file, out)))


@command("Write the paper")
def reproduce(bundle: Annotated[Path, typer.Argument(help="A protocol's bundle.zip.")]) -> None:
    """Run a bundle's analyses again. The exit status is 0 only if the results match."""
    from focibase.protocols.reproducing import reproduce

    with open_lab() as lab:
        outcome = reproduce(lab, bundle)
    show(repr(outcome))
    if not outcome.matches:
        raise typer.Exit(FAILURE)
