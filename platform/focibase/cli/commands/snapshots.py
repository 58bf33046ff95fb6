"""Take, compare, export and delete snapshots."""

from pathlib import Path
from typing import Annotated, Any

import typer

from focibase.cli.app import FormatOption, command, open_lab
from focibase.cli.filters import selecting
from focibase.cli.output import Format, say, show, show_frame
from focibase.errors import UsageError


@command("Step 2: check them, and freeze a selection")
@selecting
def snapshot(
    name: str,
    parent: Annotated[
        str | None, typer.Option("--from", help="Select from this snapshot, not from the corpus.")
    ] = None,
    refresh: Annotated[
        bool, typer.Option("--refresh", help="With --from: take its experiments as they are now.")
    ] = False,
    include_roi: Annotated[
        bool, typer.Option("--include-roi", help="Keep coordinates that were chosen in advance.")
    ] = False,
    one_contrast_per: Annotated[
        str | None, typer.Option(metavar="sample|paper", help="Keep only one contrast of each.")
    ] = None,
    prefer: Annotated[
        str | None, typer.Option(help="Which one: a tag, or a part of its name. Else most foci.")
    ] = None,
    *,
    filters: dict[str, Any],
) -> None:
    """Freeze a selection of experiments under a name."""
    if (refresh and not parent) or (include_roi and parent):
        raise UsageError("--refresh goes with --from, and --include-roi goes without it.")
    filters |= {"one_contrast_per": one_contrast_per, "prefer": prefer}
    with open_lab() as lab:
        if parent:
            taken = lab.get_snapshot(parent).derive(name, refresh=refresh, **filters)
        else:
            taken = lab.snapshot(name, include_roi=include_roi, **filters)
        show(taken.describe())


@command("Manage snapshots")
def snapshots(style: FormatOption = Format.table) -> None:
    """List the snapshots."""
    with open_lab() as lab:
        listed = lab.snapshots()
        if style == Format.table:
            listed["content_hash"] = [text[:12] for text in listed.content_hash]
        show_frame(listed, style)


@command("Manage snapshots")
def describe(snapshot: str) -> None:
    """Show a snapshot's size, its checks, and its counts for a PRISMA flow."""
    with open_lab() as lab:
        found = lab.get_snapshot(snapshot)
        show(found.describe())
        show(
            f"Taken by {found.author}, {found.created_at:%Y-%m-%d}, of {found.selection or 'all'}\n"
        )
        show_frame(found.inclusion())


@command("Manage snapshots")
def diff(first: str, second: str, style: FormatOption = Format.table) -> None:
    """Show how the second snapshot differs from the first."""
    with open_lab() as lab:
        show_frame(lab.get_snapshot(first).diff(second), style)


@command("Manage snapshots")
def export(
    snapshot: str,
    file: Annotated[
        Path, typer.Argument(help="Ends in .txt (Sleuth), .json, .csv, .tsv or .xlsx.")
    ],
    file_format: Annotated[
        str | None,
        typer.Option("--format", help="sleuth, nimads, csv, tsv, xlsx, or sdm (a folder)."),
    ] = None,
    default_sample_size: Annotated[
        int | None, typer.Option(min=1, help="Written for experiments that have none.")
    ] = None,
) -> None:
    """Write a snapshot for other tools."""
    with open_lab() as lab:
        found = lab.get_snapshot(snapshot)
        for warning in found.export(file, file_format, default_sample_size=default_sample_size):
            say(f"Warning: {warning}")
    show(file)


@command("Manage snapshots")
def delete_snapshot(snapshot: str) -> None:
    """Delete a snapshot that no job uses. Its experiments stay."""
    with open_lab() as lab:
        lab.delete_snapshot(snapshot)
    show(f'Deleted the snapshot "{snapshot}".')
