"""The grid of experiments or articles and their variables."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal

from focibase.client.lab import Lab
from focibase.client.records import Change
from focibase.client.reviewing.queue import counting_records, screened_out
from focibase.client.reviewing.scopes import Row, Scope, read
from focibase.client.reviewing.screening import as_dicts
from focibase.corpus.curation.articles import ArticleChange, edit_article
from focibase.corpus.curation.experiment_fields import Edit
from focibase.corpus.curation.transaction import Curation
from focibase.corpus.selection import Filters, Selection
from focibase.corpus.variables import Definition
from focibase.db.connection import run
from focibase.errors import StaleEdit, UsageError

Level = Literal["experiment", "article"]
VARIABLE = "variable."  # before a variable's name, which may also be that of a field


def variables(lab: Lab, scope: Scope) -> list[Row]:
    return as_dicts(lab.variables(scope.collection))


def labels(lab: Lab, scope: Scope) -> dict[str, list[str]]:
    """The tasks and the tags that are in use."""
    [found] = read(
        lab,
        f"""with held as (
                select tasks, tags from {scope.experiments} where tasks <> '{{}}' or tags <> '{{}}')
            select array(select distinct unnest(tasks) from held order by 1 limit 500) as task,
                   array(select distinct unnest(tags) from held order by 1 limit 500) as tag""",
    )
    return found


def matching(lab: Lab, scope: Scope, level: Level, filters: Filters) -> list[int]:
    """The ids of the experiments that match, article by article, or of their articles."""
    with lab.database.transaction(consistent=True) as connection:
        ids = None if filters == scope.filters else Selection(**filters).matching(connection)
    listed = "distinct v.article_id" if level == "article" else "e.id order by v.article_id, e.id"
    query = f"""select array_agg({listed}) as ids from {scope.experiments}
                where :ids::bigint[] is null or e.id = any(:ids::bigint[])"""
    found: list[int] = read(lab, query, ids=ids)[0]["ids"] or []
    return sorted(found) if level == "article" else found


def rows(lab: Lab, scope: Scope, level: Level, ids: Sequence[int]) -> list[Row]:
    """`revision` is what an edit must name: for an article, the last change to it."""
    if level == "article":
        query = """select id, id as article_id, label, title, variables, '{}'::jsonb as inherited,
                          (select coalesce(max(change_id), 0) from article_edits
                           where article_id = a.id) as revision
                   from article_entries a where id = any(:ids::bigint[]) order by id"""
    else:
        query = """select e.id, v.article_id, a.label, a.title, v.name, v.status, v.sample_size,
                          v.focus_count, v.tasks, v.tags, v.variables, v.inherited, v.record_id,
                          v.number as revision
                   from experiment_entries e join revisions v on v.id = e.revision_id
                   join article_entries a on a.id = v.article_id
                   where e.id = any(:ids::bigint[]) and not v.retired order by v.article_id, e.id"""
    found = read(lab, query, ids=list(ids))
    articles = list({row["article_id"] for row in found})
    counting, excluded = counting_records(lab, scope, articles), screened_out(lab, scope, articles)
    for row in found:
        is_beaten = "record_id" in row and row["record_id"] not in counting
        is_out = row["article_id"] in excluded
        row["aside"] = "screened out" if is_out else "other source" if is_beaten else None
    return found


def set_column(
    lab: Lab,
    scope: Scope,
    level: Level,
    seen: Mapping[int, int | None],
    column: str,
    text: str,
    reason: str,
) -> Change:
    """To what was typed, as one change. An empty text clears it."""
    if not seen:
        raise UsageError("Select one or more rows first.")
    if (column, text) == ("status", "excluded") and not reason:
        raise UsageError("Give the reason for excluding them: PRISMA counts by it.")
    fields = _fields(lab, scope, column, text)
    if level == "experiment":
        edit = Edit(**fields)
        return lab._curate("edit", reason or "Coded", lambda curation: curation.edit(seen, edit))

    def work(curation: Curation) -> None:
        _refuse_if_stale(curation, seen)
        for article in seen:
            edit_article(curation, article, ArticleChange(**fields))

    return lab._curate("edit article", reason or "Coded", work)


def _fields(lab: Lab, scope: Scope, column: str, text: str) -> dict[str, Any]:
    if column.startswith(VARIABLE):
        name = column.removeprefix(VARIABLE)
        # Nothing else would turn "24" into a number for a variable that came undefined from a file.
        is_number = any((v["name"], v["type"]) == (name, "number") for v in variables(lab, scope))
        typed = Definition(name=name, type="number" if is_number else "text")
        return {"variables": {name: typed.conformed(text) if text else None}}
    if column.removeprefix("add_").removeprefix("remove_") in ("tasks", "tags"):
        return {column: [part.strip() for part in text.split(";") if part.strip()]}
    if column not in ("name", "sample_size", "status"):
        raise UsageError(f'There is no column "{column}" to edit.')
    return {column: text or (None if column == "sample_size" else "")}


def _refuse_if_stale(curation: Curation, seen: Mapping[int, int | None]) -> None:
    known = {article: change for article, change in seen.items() if change is not None}
    later = run(
        curation.connection,
        """select author, reason, a.label, x.before, x.after
           from unnest(cast(:ids as bigint[]), cast(:changes as bigint[])) seen(id, change)
           join article_edits x on x.article_id = seen.id and x.change_id > seen.change
           join changes c on c.id = x.change_id join article_entries a on a.id = seen.id
           order by c.id desc""",
        ids=list(known),
        changes=list(known.values()),
    ).first()
    if later:
        before, after = (each.get("variables") or each for each in (later.before, later.after))
        altered = [name for name in before | after if before.get(name) != after.get(name)]
        told = "; ".join(f"{name} is now {after.get(name, 'empty')}" for name in altered)
        raise StaleEdit(
            f'{later.author} changed {later.label} after your page was loaded ("{later.reason}"): '
            f"{told}. Nothing was saved. If your edit still applies, repeat it."
        )
