"""The whole job in one command."""

from pathlib import Path
from typing import Annotated

import typer

from focibase.cli.accounts import show_analysis, show_ingest
from focibase.cli.app import SOME_REFUSED, command, open_lab
from focibase.cli.output import say, show

_ITERATIONS = 1000
_ASSUMED_SAMPLE_SIZE = 20


@command("Start here")
def quickstart(
    paths: Annotated[
        list[Path] | None,
        typer.Argument(help="Articles or coordinate files; else a simulation.", readable=False),
    ] = None,
    out: Annotated[Path, typer.Option(help="Folder for the results.")] = Path(
        "focibase-quickstart"
    ),
) -> None:
    """Ingest, snapshot, run ALE and write a report, in one go."""
    from focibase.analyses.convergence.ale_spec import ALE
    from focibase.client.quickstart import fresh_snapshot, ingest_example, ingest_paths

    say("Opening the lab. The first time, this sets it up.")
    with open_lab() as lab:
        collection, ingest = ingest_paths(lab, paths) if paths else ingest_example(lab)
        refused = show_ingest(ingest.result(), every_input=False)
        snapshot = fresh_snapshot(lab, collection)
        show(snapshot.describe(warnings=False))
        say(
            f"Running ALE with {_ITERATIONS:,} iterations for speed, and N = "
            f"{_ASSUMED_SAMPLE_SIZE} where a sample size is missing. To publish, use the default "
            f"10,000: `focibase run ale --snapshot {snapshot.name}`."
        )
        analysis = ALE(iterations=_ITERATIONS, default_sample_size=_ASSUMED_SAMPLE_SIZE)
        show_analysis(lab.submit(analysis, snapshot).result(), out)
    if not paths:
        show("These data are simulated. Try your own: `focibase quickstart PATH...`.")
    say("The lab keeps running in the background until `focibase down`.")
    if refused:
        raise typer.Exit(SOME_REFUSED)
