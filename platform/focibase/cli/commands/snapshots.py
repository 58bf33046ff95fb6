"""Take and manage snapshots."""

from typing import Annotated

import typer

from focibase.cli.app import command, open_lab
from focibase.cli.output import show


@command("Freeze")
def snapshot(
    name: str,
    collection: Annotated[list[str] | None, typer.Option()] = None,
    where: Annotated[str | None, typer.Option()] = None,
) -> None:
    """Freeze a selection of experiments under a name."""
    with open_lab() as lab:
        show(lab.snapshot(name, collection=collection, where=where).describe())
