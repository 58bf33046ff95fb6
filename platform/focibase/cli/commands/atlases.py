"""Register and list atlases."""

from pathlib import Path
from typing import Annotated

import typer

from focibase.cli.app import FormatOption, command, open_lab
from focibase.cli.output import Format, show, show_frame
from focibase.wording import counted, listed


@command("Atlases and word lists")
def add_atlas(
    name: Annotated[str, typer.Argument(help="AAL, AAL3 and HCPEx need no image.")],
    image: Annotated[Path | None, typer.Argument(help="A label image in MNI space.")] = None,
    labels: Annotated[
        Path | None, typer.Option(help="A text file with a value and a name on each line.")
    ] = None,
) -> None:
    """Register a label image, for naming clusters with --set atlas=NAME."""
    with open_lab() as lab:
        regions = lab.add_atlas(name, image, labels).region
    show(f"The atlas {name} has {counted(len(regions), 'region')}: {listed(regions, most=4)}.")


@command("Atlases and word lists")
def atlases(
    name: Annotated[str | None, typer.Argument(help="List this atlas's regions.")] = None,
    style: FormatOption = Format.table,
) -> None:
    """List the registered atlases, or the regions of one."""
    with open_lab() as lab:
        show_frame(lab.atlas_regions(name) if name else lab.atlases(), style)


@command("Atlases and word lists")
def delete_atlas(name: str) -> None:
    """Delete an atlas. Finished jobs keep the names that it gave them."""
    with open_lab() as lab:
        lab.delete_atlas(name)
    show(f"Deleted the atlas {name}.")
