"""Change experiments and articles."""

import re
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from focibase.cli.accounts import show_change
from focibase.cli.app import command, open_lab, parse_settings
from focibase.cli.filters import parse_point, selecting
from focibase.cli.output import say, show
from focibase.errors import UsageError
from focibase.wording import counted

if TYPE_CHECKING:
    import pandas as pd

    from focibase.client.records import Change

Reason = Annotated[str, typer.Option(help="Why. The history keeps it.")]
Experiments = Annotated[
    list[str],
    typer.Argument(metavar="ID...", help="With 12@3, refused if 12 has changed since revision 3."),
]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="A field, as JSON or else as text."),
]
ArticleId = Annotated[int, typer.Argument(metavar="ARTICLE")]


@command("Review and correct experiments")
def accept(experiments: Experiments, reason: Reason = "Reviewed") -> None:
    """Mark experiments as reviewed and right."""
    with open_lab() as lab:
        show_change(lab.accept(_as_rows(experiments), reason))


@command("Review and correct experiments")
def exclude(experiments: Experiments, reason: Reason) -> None:
    """Leave experiments out of later snapshots."""
    with open_lab() as lab:
        show_change(lab.exclude(_as_rows(experiments), reason))


@command("Review and correct experiments")
def edit(experiments: Experiments, reason: Reason, settings: Settings = None) -> None:
    """Correct experiments.

    Fields: name, kind, status, sample_size, space, subject_group, article, variables, tasks, tags,
    foci; the last three also after add_ and remove_; and correct_foci, by the numbers that
    `focibase experiment` shows, as in '{"3": [-42, 18, 30]}'.
    """
    if not settings:
        raise UsageError("Say what to change, as in --set sample_size=18.")
    with open_lab() as lab:
        show_change(lab.edit(_as_rows(experiments), reason=reason, **parse_settings(settings)))


@command("Review and correct experiments")
def add(
    name: str,
    focus: Annotated[list[str], typer.Option(metavar="X,Y,Z", help="Repeat for each focus.")],
    space: Annotated[str, typer.Option(metavar="MNI|TAL")],
    reason: Reason,
    article: Annotated[int | None, typer.Option(help="Its article's id; else a new one.")] = None,
    collection: str | None = None,
    settings: Settings = None,
) -> None:
    """Type in an experiment. --set takes the fields of `edit`."""
    fields = parse_settings(settings)
    fields |= {"space": space, "article": article, "reason": reason}
    fields |= {"name": name, "foci": list(map(parse_point, focus)), "collection": collection}
    with open_lab() as lab:
        show_change(lab.add_experiment(**fields))


@command("Review and correct experiments")
def accept_text(
    table: Annotated[int, typer.Argument(help='The id of a table "Running text".')],
    name: str,
    rows: Annotated[str | None, typer.Option(help='As in "1-3,7". Else all.')] = None,
    reason: Reason = "Reviewed",
    settings: Settings = None,
) -> None:
    """Make an experiment of coordinates from an article's sentences."""
    chosen = None if rows is None else _part(f"rows={rows}")[1]
    with open_lab() as lab:
        show_change(lab.accept_text(table, name, chosen, reason=reason, **parse_settings(settings)))


@command("Review and correct experiments")
def split(
    experiment: Annotated[str, typer.Argument(metavar="ID")],
    part: Annotated[
        list[str], typer.Option(metavar="NAME=FOCI", help='As in "Words=1-3,7". Repeat for each.')
    ],
    reason: Reason,
) -> None:
    """Share an experiment's foci among several."""
    parts = dict(map(_part, part))
    with open_lab() as lab:
        show_change(lab.split(_as_rows([experiment]), parts, reason=reason))


@command("Review and correct experiments")
def merge(experiments: Experiments, reason: Reason, settings: Settings = None) -> None:
    """Join experiments of one article into the first."""
    with open_lab() as lab:
        show_change(lab.merge(_as_rows(experiments), reason=reason, **parse_settings(settings)))


@command("Correct articles")
def edit_article(article: ArticleId, reason: Reason, settings: Settings = None) -> None:
    """Correct an article.

    Fields: pmid, pmcid, doi, label, title, authors, journal, year, retracted and variables.
    """
    with open_lab() as lab:
        show_change(lab.edit_article(article, reason=reason, **parse_settings(settings)))


@command("Correct articles")
def merge_articles(
    articles: Annotated[list[int], typer.Argument(metavar="ARTICLE...")], reason: Reason
) -> None:
    """Join articles that are one paper into the first."""
    with open_lab() as lab:
        show_change(lab.merge_articles(articles, reason=reason))
        show(f"\n{lab.article(articles[0])!r}")


@command("Correct articles")
@selecting
def merge_duplicates(
    reason: Reason,
    keep_apart: Annotated[
        list[int] | None, typer.Option(metavar="ARTICLE", help="Leave this article as it is.")
    ] = None,
    *,
    filters: dict[str, Any],
) -> None:
    """Join the papers that `check` finds twice, and pool the experiments that share foci."""
    with open_lab() as lab:
        change = lab.merge_duplicates(reason=reason, keep_apart=keep_apart or (), **filters)
        merged = counted(int((change.table.field == "merged_into").sum()), "article")
        _sum_up(change, f"Merged {merged} into others.")


@command("Review and correct experiments")
@selecting
def pool_papers(reason: Reason, *, filters: dict[str, Any]) -> None:
    """Make each paper one sample, so that its contrasts count as one experiment."""
    with open_lab() as lab:
        change = lab.pool_papers(reason=reason, **filters)
        _sum_up(change, f"Pooled {counted(change.table.article_id.nunique(), 'article')}.")


@command("Correct articles")
def choose_source(
    article: ArticleId,
    source: Annotated[str, typer.Argument(help='Its id, name or format, or "default".')],
    reason: Reason,
) -> None:
    """Choose which source's experiments count for an article."""
    with open_lab() as lab:
        show_change(
            lab.choose_source(article, None if source == "default" else source, reason=reason)
        )


@command("Review and correct experiments")
def mark_reviewed(
    tables: Annotated[list[int], typer.Argument(metavar="TABLE...")], reason: Reason = "Reviewed"
) -> None:
    """Take tables that gave no experiment off the review queue."""
    with open_lab() as lab:
        show_change(lab.mark_reviewed(tables, reason))


@command("Code variables, and edit in Excel")
@selecting
def sheet(file: Path, *, filters: dict[str, Any]) -> None:
    """Write experiments and their foci as an .xlsx workbook, to edit in Excel."""
    with open_lab() as lab:
        show(lab.edit_sheet(file, **filters))


@command("Code variables, and edit in Excel")
def apply_sheet(
    file: Path,
    reason: Annotated[str | None, typer.Option(help="Why. Without it, only a preview.")] = None,
) -> None:
    """Preview the changes in an edited workbook, or with --reason save them."""
    with open_lab() as lab:
        change = lab.preview_sheet(file) if reason is None else lab.apply_sheet(file, reason=reason)
        show_change(change)
        if reason is None and len(change.table):
            say("To save these changes, repeat the command with --reason.")


@command("Trace and undo changes")
def revert(change: int, reason: Reason) -> None:
    """Undo a change. `focibase history` lists them."""
    with open_lab() as lab:
        show_change(lab.revert(change, reason=reason))


def _sum_up(change: "Change", sentence: str) -> None:
    """For changes that are too long to print."""
    if change.id is None:
        show(change.heading)
        return
    moved = counted(int((change.table.field == "subject_group_id").sum()), "experiment")
    show(f"Change {change.id}: {sentence} {moved} joined the subject group of another.")
    show(f"See `focibase history --change {change.id}`, or undo it: `focibase revert {change.id}`.")


def _as_rows(experiments: list[str]) -> "pd.DataFrame":
    from focibase.db.readonly import Rows

    rows = []
    for text in experiments:
        if not (match := re.fullmatch(r"(\d{1,18})(?:@(\d{1,9}))?", text)):
            raise UsageError(f'"{text}" is not an experiment\'s id. `focibase find` lists them.')
        rows.append((int(match[1]), match[2] and int(match[2])))
    return Rows(["id", "revision"], rows).frame()


def _part(text: str) -> tuple[str, list[int]]:
    match = re.fullmatch(r"(.+)=((?:\d{1,6}(?:-\d{1,6})?(?:, ?|$))+)", text)
    if not match:
        raise UsageError(f'--part takes a name and positions, as in "Words=1-3,7", not "{text}".')
    spans = [span.split("-") for span in match[2].strip(", ").split(",")]
    return match[1], [n for span in spans for n in range(int(span[0]), int(span[-1]) + 1)]
