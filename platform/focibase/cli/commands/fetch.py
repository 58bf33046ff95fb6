"""Get articles and data releases from their services."""

import re
from pathlib import Path
from typing import Annotated

import typer

from focibase.cli.accounts import show_fetch
from focibase.cli.app import SOME_REFUSED, NoWait, command, open_lab
from focibase.cli.commands.ingest import SpaceOption
from focibase.cli.output import say, show
from focibase.errors import UsageError


@command("Fetch and preview")
def fetch(
    ids: Annotated[
        list[str] | None,
        typer.Argument(metavar="ID", help="PMIDs, PMCIDs and DOIs, or files that list them."),
    ] = None,
    query: Annotated[str | None, typer.Option(help="A search, as typed on NCBI's site.")] = None,
    database: Annotated[
        str, typer.Option("--database", "--db", metavar="pubmed|pmc", help="What to search.")
    ] = "pubmed",
    limit: Annotated[int | None, typer.Option(help="Take only so many hits.")] = None,
    release: Annotated[
        str | None, typer.Option(metavar="neurosynth|neuroquery", help="Get a whole data release.")
    ] = None,
    collection: Annotated[str | None, typer.Option(help="Add the experiments to it.")] = None,
    space: SpaceOption = None,
    metadata_only: Annotated[
        bool, typer.Option("--metadata-only", help="Get PubMed records, and no full text.")
    ] = False,
    again: Annotated[
        bool, typer.Option("--again", help="Download also the full texts that the lab has.")
    ] = False,
    out: Annotated[Path | None, typer.Option(help="Folder for the tables and report.")] = None,
    no_wait: NoWait = False,
) -> None:
    """Get articles from PubMed, PMC and Elsevier, or the Neurosynth or NeuroQuery release."""
    if no_wait and out:
        raise UsageError("--out needs the wait. Save later with `focibase result JOB --out DIR`.")
    if sum(given is not None for given in (query, ids or None, release)) != 1:
        raise UsageError('Give one of these: identifiers, --query "TEXT", or --release NAME.')
    if ids and re.fullmatch(r"[^\d./]{1,60}", ids[0]) and not Path(ids[0]).exists():
        raise UsageError(
            f'"{ids[0]}" is no identifier or file. Search with --query "TEXT", or get a data '
            "release with --release NAME."
        )
    with open_lab() as lab:
        job = lab.fetch(
            query,
            ids=ids or None,
            release=release,
            database=database,
            collection=collection,
            space=space,
            limit=limit,
            full_text=not metadata_only,
            again=again,
        )
        if no_wait:
            show(job.id)
            return
        say(f"Job {job.id} is {job.status}.")
        result = job.result()
        failed = show_fetch(result)
        if out:
            show(f"Report: {result.save(out) / 'report.html'}")
        if failed:
            raise typer.Exit(SOME_REFUSED)
