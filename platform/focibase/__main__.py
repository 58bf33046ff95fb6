"""The `focibase` command as a process of its own. `python -m focibase` is the same."""

import atexit
import gc
import os


def run() -> None:
    # Imports make many objects and no garbage. Looking for some, during them and again at the
    # exit, would take a quarter of a quick command's time.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # finding them reads every package
    from focibase.cli import main

    main()


if __name__ == "__main__":
    run()
