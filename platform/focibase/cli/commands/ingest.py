"""Bring files into the lab, or see what would be taken from one."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from focibase.cli.accounts import show_ingest
from focibase.cli.app import SOME_REFUSED, NoWait, command, open_lab
from focibase.cli.output import say, show
from focibase.errors import FocibaseError
from focibase.wording import counted

if TYPE_CHECKING:
    from focibase_ingestion.records import Article

SpaceOption = Annotated[
    str | None, typer.Option(metavar="MNI|TAL", help="The space of foci whose file gives none.")
]


@command("Step 1: bring in your files")
def ingest(
    paths: Annotated[
        list[Path], typer.Argument(help="Files, folders and archives.", readable=False)
    ],
    collection: Annotated[
        str | None, typer.Option(help="The review that the files belong to.")
    ] = None,
    space: SpaceOption = None,
    again: Annotated[
        bool, typer.Option("--again", help="Read known files once more, unless curated.")
    ] = False,
    supplement_of: Annotated[
        str | None, typer.Option(metavar="ID|DOI", help="The article that the files belong to.")
    ] = None,
    search: Annotated[
        str | None,
        typer.Option(metavar="TEXT", help='For search exports, as in "Scopus: n-back AND fmri".'),
    ] = None,
    searched_on: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The search's date, if not today.")
    ] = None,
    no_wait: NoWait = False,
) -> None:
    """Store search exports, articles and coordinate files, and account for every one."""
    with open_lab() as lab:
        job = lab.ingest(
            paths,
            collection,
            space,
            again=again,
            supplement_of=supplement_of,
            search=search,
            searched_on=searched_on,
        )
        if no_wait:
            show(job.id)
        elif show_ingest(job.result()):
            raise typer.Exit(SOME_REFUSED)


@command("Fetch and preview")
def extract(
    file: Annotated[Path, typer.Argument(readable=False)],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    space: SpaceOption = None,
) -> None:
    """Show the foci in a file as it reports them. Needs no lab and stores nothing."""
    articles, refused = _read_articles(file, space)
    experiments = [
        {
            "name": experiment.name,
            "table": None if experiment.table is None else article.tables[experiment.table].label,
            "kind": experiment.kind,
            "sample_size": experiment.sample_size,
            "foci": [[focus.x, focus.y, focus.z] for focus in experiment.foci],
            "confidence": experiment.confidence,
            "reasons": experiment.reasons,
        }
        for article in articles
        for experiment in article.experiments
    ]
    only = articles[0] if len(articles) == 1 else None
    found = {"space": _space(articles), "pmid": only and only.pmid, "doi": only and only.doi}
    if as_json:
        print(json.dumps(found | {"experiments": experiments}))
    else:
        show(", ".join(f"{name} {value}" for name, value in found.items() if value))
        if len(articles) > 1:
            show(counted(len(articles), "article"))
        _show_experiments(experiments)
    if refused:
        raise typer.Exit(SOME_REFUSED)


def _read_articles(file: Path, space: str | None) -> "tuple[list[Article], bool]":
    """And whether any part was refused."""
    from focibase.jobs.ingest_options import IngestOptions
    from focibase_ingestion.errors import UnreadableInput
    from focibase_ingestion.garbage import without_garbage_collection
    from focibase_ingestion.inputs import walk
    from focibase_ingestion.reading import read

    assumed = IngestOptions(space=space).space
    articles: list[Article] = []
    failures, problems, any_read = [], [], False
    for item in walk([file]):
        try:
            if item.data is None or item.skipped:
                raise UnreadableInput(item.refusal or item.skipped)
            with without_garbage_collection():
                reading = read(item.data, assumed, item.name)
        except UnreadableInput as error:
            failures.append((f"{item.name}: {error}", not (item.skipped or item.optional)))
            continue
        any_read = True
        articles += reading.articles
        problems += [(item.name, problem) for problem in reading.problems]
    if not any_read:
        raise FocibaseError("\n".join(message for message, _ in failures))
    for message, is_refusal in failures:
        say(f"{'refused' if is_refusal else 'skipped'}: {message}")
    for name, problem in problems:
        line = f", line {problem.line}" if problem.line else ""
        say(f"{problem.severity}: {name}{line}: {problem.message}")
    refusals = [flag for _, flag in failures] + [p.severity == "refused" for _, p in problems]
    return articles, any(refusals)


def _space(articles: "list[Article]") -> str:
    spaces = {f.space for a in articles for experiment in a.experiments for f in experiment.foci}
    if len(articles) == 1 and len(spaces) != 1 and articles[0].space != "UNKNOWN":
        return articles[0].space
    return "MIXED" if len(spaces) > 1 else next(iter(spaces), "UNKNOWN")


def _show_experiments(experiments: list[dict[str, Any]]) -> None:
    for experiment in experiments:
        size = experiment["sample_size"] and f"N = {experiment['sample_size']}"
        facts = ", ".join(filter(None, [experiment["table"], experiment["kind"], size]))
        show(f"\n{experiment['name']} ({facts})")
        for reason in experiment["reasons"]:
            show(f"  doubt: {reason}")
        for focus in experiment["foci"]:
            show("".join(f"{value:9g}" for value in focus))
    foci = sum(len(experiment["foci"]) for experiment in experiments)
    show(f"\n{counted(len(experiments), 'experiment')}, {counted(foci, 'focus')}")
