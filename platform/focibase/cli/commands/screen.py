"""Screen the records of a review, and draw its PRISMA flow."""

import json
from pathlib import Path
from typing import Annotated, Any

import typer

from focibase.cli.accounts import show_change, show_fetch
from focibase.cli.app import SOME_REFUSED, FormatOption, command, open_lab
from focibase.cli.output import Format, say, show, show_frame
from focibase.errors import UsageError
from focibase.wording import counted

Collection = Annotated[str, typer.Option(help="The review.")]
Stage = Annotated[str, typer.Option(metavar="abstract|full_text")]
Reviewer = Annotated[str | None, typer.Option(help="Who decides. Else your login.")]


@command("Screen a literature search")
def searches(collection: Collection, style: FormatOption = Format.table) -> None:
    """List a review's searches, with database, query and date."""
    with open_lab() as lab:
        show_frame(lab.screening(collection).searches(), style)


@command("Screen a literature search")
def articles(
    collection: Annotated[str | None, typer.Option(help="Only those of this review.")] = None,
    out: Annotated[Path | None, typer.Option(help="Write them to a .ris or .csv file.")] = None,
    style: FormatOption = Format.table,
) -> None:
    """List articles with their decisions, or export them."""
    with open_lab() as lab:
        if out:
            show(lab.export_articles(out, collection))
            return
        found = lab.articles(collection)
        brief = ["id", "label", "abstract_decision", "full_text_decision", "reason", "title"]
        show_frame(found[brief] if style == Format.table else found, style)


@command("Screen a literature search")
def duplicates(
    collection: Collection,
    link: Annotated[
        bool,
        typer.Option("--link", help="First merge coordinate files' papers that fit one record."),
    ] = False,
    style: FormatOption = Format.table,
) -> None:
    """List the pairs that may be one paper, for `merge-articles` or `keep-apart`."""
    with open_lab() as lab:
        if link and (change := lab.link_coordinate_files(collection)).id:
            merged = counted(int((change.table.field == "merged_into").sum()), "paper")
            say(f"Linked {merged}. See `focibase history --change {change.id}`, or revert it.")
        pairs = lab.screening(collection).duplicates()
    if style != Format.table:
        show_frame(pairs, style)
        return
    for pair in pairs.astype(object).where(pairs.notna(), None).to_dict("records"):
        show(f"{pair['first']} and {pair['second']}: {pair['reason']}")
        for side in ("first", "second"):
            facts = (pair[f"{side}_{name}"] for name in ("label", "title", "journal", "doi"))
            show(f"  {pair[side]}: {' | '.join(filter(None, facts))}")
    show(f"{counted(len(pairs), 'doubtful pair')}.")


@command("Screen a literature search")
def keep_apart(
    first: int,
    second: int,
    reason: Annotated[str, typer.Option(help="Why. The history keeps it.")] = "Different papers",
) -> None:
    """Say that two articles are different papers."""
    with open_lab() as lab:
        show_change(lab.keep_apart(first, second, reason=reason))


@command("Screen a literature search")
def records(article: int, style: FormatOption = Format.table) -> None:
    """List the records that were taken to be one article."""
    with open_lab() as lab:
        show_frame(lab.records(article), style)


@command("Screen a literature search")
def separate(
    record_ids: Annotated[list[int], typer.Argument(metavar="RECORD...")],
    reason: Annotated[str, typer.Option(help="Why. The history keeps it.")],
) -> None:
    """Make an article of records that were wrongly taken for duplicates."""
    with open_lab() as lab:
        show_change(lab.separate(record_ids, reason=reason))


@command("Screen a literature search")
def set_screening(
    collection: Collection,
    question: Annotated[str | None, typer.Option(help="It orders the first records.")] = None,
    known: Annotated[
        list[str] | None, typer.Option(help='A paper that belongs: an id, a DOI or "PMID 123".')
    ] = None,
    reviewers: Annotated[int | None, typer.Option(help="How many decide on each record.")] = None,
    reason: Annotated[
        list[str] | None, typer.Option(help="Repeat for each; they replace the list.")
    ] = None,
    rename: Annotated[
        list[str] | None, typer.Option(metavar="OLD=NEW", help="Count a reason as another.")
    ] = None,
    highlight: Annotated[
        list[str] | None, typer.Option(help="A word to mark in abstracts.")
    ] = None,
    stopped: Annotated[
        bool | None, typer.Option("--stop/--resume", help="End screening by the stopping rule.")
    ] = None,
) -> None:
    """Set or show a review's question, number of reviewers and reasons for exclusion."""
    if odd := [text for text in rename or [] if "=" not in text]:
        raise UsageError(f'--rename takes OLD=NEW, not "{odd[0]}".')
    changes: dict[str, Any] = {"question": question, "reviewers": reviewers, "stopped": stopped}
    changes |= {"known": known or None, "reasons": reason or None, "highlights": highlight or None}
    changes["renamed"] = dict(text.split("=", 1) for text in rename) if rename else None
    with open_lab() as lab:
        screening = lab.screening(collection)
        if any(value is not None for value in changes.values()):
            screening.configure(**changes)
        for name, value in screening.settings.model_dump().items():
            show(f"{name}: {json.dumps(value, ensure_ascii=False)}")


@command("Screen a literature search")
def screen(
    collection: Collection,
    stage: Stage = "abstract",
    reviewer: Reviewer = None,
    limit: Annotated[int, typer.Option(min=1, help="How many to show.")] = 5,
    style: FormatOption = Format.table,
) -> None:
    """Show the next records to decide on, the likeliest first, and the stopping rule."""
    with open_lab() as lab:
        screening = lab.screening(collection, reviewer)
        unread, counts = screening.next(limit, stage), screening.progress(stage)
    if style != Format.table:
        show_frame(unread, style)
        return
    for record in unread.fillna(
        {"title": "", "label": "", "abstract": "(no abstract)"}
    ).itertuples():
        show(f"{record.id}  {record.title} ({record.label})\n{record.abstract}\n")
    names = ("unread", "included", "maybe", "excluded", "conflicts", "waiting")
    tally = ", ".join(f"{counts[name]:,} {name}" for name in names)
    show(f"{counted(counts['records'], 'record')}: {tally}. {counts['stopping_rule']}".rstrip())


@command("Screen a literature search")
def decide(
    verdict: Annotated[str, typer.Argument(metavar="include|exclude|maybe")],
    ids: Annotated[list[int], typer.Argument(metavar="ARTICLE...")],
    collection: Collection,
    stage: Stage = "abstract",
    reason: Annotated[str | None, typer.Option(help="Needed to exclude a full text.")] = None,
    note: str | None = None,
    reviewer: Reviewer = None,
    final: Annotated[bool, typer.Option("--final", help="Settle it for all reviewers.")] = False,
) -> None:
    """Include or exclude articles. An excluded article's experiments leave later snapshots."""
    with open_lab() as lab:
        screening = lab.screening(collection, reviewer)
        (screening.resolve if final else screening.decide)(ids, verdict, reason, stage, note)
    show(f"Saved: {verdict} {counted(len(set(ids)), 'article')}.")


@command("Screen a literature search")
def undo_decision(collection: Collection, reviewer: Reviewer = None) -> None:
    """Take back your last decision."""
    with open_lab() as lab:
        article = lab.screening(collection, reviewer).undo()
    show(f"Undid the decision on article {article}." if article else "There is none to undo.")


@command("Screen a literature search")
def decisions(
    collection: Collection,
    article: int | None = None,
    reviewer: Reviewer = None,
    style: FormatOption = Format.table,
) -> None:
    """Show the history of screening, less what others said of records that are still open."""
    with open_lab() as lab:
        show_frame(lab.screening(collection, reviewer).decisions(article), style)


@command("Screen a literature search")
def conflicts(
    collection: Collection, stage: Stage = "abstract", style: FormatOption = Format.table
) -> None:
    """List the records on which reviewers differ, and give Cohen's κ."""
    with open_lab() as lab:
        screening = lab.screening(collection)
        found = screening.conflicts(stage)
        brief = ["id", "reviewers", "verdicts", "reasons", "title"]
        show_frame(found[brief] if style == Format.table else found, style)
        for first, second, count, share, kappa in screening.agreement(stage).itertuples(False):
            value = "undefined" if kappa is None or kappa != kappa else f"{kappa:.2f}"
            say(f"{first} and {second} agreed on {share:.0%} of {count:,}; κ is {value}.")


@command("Screen a literature search")
def full_texts(
    collection: Collection,
    fetch: Annotated[bool, typer.Option("--fetch", help="First get what can be got.")] = False,
    style: FormatOption = Format.table,
) -> None:
    """List the included articles that lack a full text, with links."""
    with open_lab() as lab:
        screening = lab.screening(collection)
        failed = fetch and show_fetch(screening.fetch_full_texts().result())
        missing = screening.missing_full_texts()
        brief = ["id", "label", "link", "title"]
        show_frame(missing[brief] if style == Format.table else missing, style)
    if failed:
        raise typer.Exit(SOME_REFUSED)


@command("Screen a literature search")
def prisma(
    collection: Collection,
    snapshot: Annotated[str | None, typer.Option(help="End the flow in this snapshot.")] = None,
    out: Annotated[Path | None, typer.Option(help="Draw it into a .svg, .pdf or .png.")] = None,
    style: FormatOption = Format.table,
) -> None:
    """Give the PRISMA 2020 flow of a review, as counts or as a diagram."""
    with open_lab() as lab:
        flow = lab.prisma(collection, snapshot)
    if out:
        say(f"Drawn in {flow.save(out)}")
    if style == Format.json:
        print(json.dumps(flow.counts))
    else:
        show_frame(flow.table(), style)
    for warning in flow.warnings:
        say(f"Warning: {warning}")
