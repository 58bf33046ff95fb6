"""Define and list variables."""

from typing import Annotated

import typer

from focibase.cli.app import FormatOption, command, open_lab
from focibase.cli.output import Format, show, show_frame

Collection = Annotated[str | None, typer.Option(help="The review. Else the whole lab.")]


@command("Code variables, and edit in Excel")
def variables(collection: Collection = None, style: FormatOption = Format.table) -> None:
    """List the variables of experiments and articles."""
    with open_lab() as lab:
        show_frame(lab.variables(collection), style)


@command("Code variables, and edit in Excel")
def define_variable(
    name: str,
    kind: Annotated[str, typer.Argument(metavar="number|category|text")],
    collection: Collection = None,
    unit: str | None = None,
    value: Annotated[list[str] | None, typer.Option(help="Of a category. Repeat for each.")] = None,
    lowest: float | None = None,
    highest: float | None = None,
    description: str | None = None,
) -> None:
    """Say what a variable may hold. Edits, sheets and files are then held to it."""
    with open_lab() as lab:
        lab.define_variable(
            name,
            kind,
            collection=collection,
            unit=unit,
            values=value or (),
            lowest=lowest,
            highest=highest,
            description=description,
        )
    show(f"{name} is a {kind}.")
