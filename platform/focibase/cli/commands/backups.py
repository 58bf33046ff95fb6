"""Back up and restore a whole lab."""

from pathlib import Path

from focibase.cli.app import command
from focibase.cli.output import say, show
from focibase.wording import counted, listed


@command("Run the lab")
def backup(file: Path) -> None:
    """Write the whole lab to one file. Work can go on meanwhile."""
    from focibase.client.operating import back_up

    show(f"Wrote {file}: {_holdings(back_up(file))}.")


@command("Run the lab")
def restore(file: Path) -> None:
    """Fill a new, empty lab from a backup."""
    from focibase.client.operating import restore

    counts, left_out = restore(file)
    show(f"Restored {_holdings(counts)}.")
    if left_out:
        say(f"Warning: left out tables that are not focibase's own: {listed(left_out)}.")


def _holdings(counts: dict[str, int]) -> str:
    tables = {"source": "sources", "snapshot": "snapshot_entries", "job": "jobs", "map": "maps"}
    return ", ".join(counted(counts.get(table, 0), noun) for noun, table in tables.items())
