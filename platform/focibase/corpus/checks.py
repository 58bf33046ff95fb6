"""Look for what would spoil an analysis, among the experiments that a snapshot would hold."""

from collections.abc import Iterable
from typing import Any

from sqlalchemy import Connection

from focibase.corpus.selection import Selection
from focibase.corpus.snapshots.judging import judge
from focibase.db.connection import Record, run
from focibase.db.readonly import Rows, read_rows

# Each check_ view, and the order of its rows.
_VIEWS = {
    "missing_sample_size": "1",
    "unknown_space": "1",
    "outside_brain": "1, position",
    "duplicates": "1",
}
# This hides the view of its name, so that the check_ views' own queries look at the selection.
_CHECKED = """with checked_experiments as (
    select v.experiment_id, v.article_id, a.label as article, v.name, v.id as revision_id
    from revisions v join unnest(:ids::bigint[]) as held(id) using (id)
    left join article_entries a on a.id = v.article_id)"""
# Both kinds of pair need a coordinate file, and looking for them in a whole release takes seconds.
_ANY_TYPED = """
    with typed as (select id from article_records where origin in ('curated', 'curator'))
    select exists (select from typed) and exists (select from typed where id in (
        select record_id from revisions where id in (select unnest(:ids::bigint[]))
        union all
        select id from current_records where article_id in (select unnest(:articles::bigint[]))))"""
_SAME = ["article_id", "article", "other_article_id", "other_article", "evidence", "merge"]
_SHARED = ["experiment_id", "name", "other_experiment_id", "other_name", "foci", "converted"]


def run_checks(connection: Connection, selection: Selection) -> dict[str, Rows]:
    judged = judge(connection, selection)
    held = [row for row in judged if row.reason is None]
    ids = _array_text(row.id for row in held)
    articles = _array_text(row.article_id for row in judged)
    found = {}
    for name, order in _VIEWS.items():
        query = run(connection, f"select pg_get_viewdef('check_{name}')").scalar_one().rstrip("; ")
        found[name] = read_rows(connection, f"{_CHECKED} {query} order by {order}", {"ids": ids})
    found["retracted"] = read_rows(
        connection,
        "select * from check_retracted where :all or article_id = any(:ids::bigint[]) order by 1",
        {"all": not selection.described(), "ids": articles},
    )
    [(any_typed,)] = read_rows(connection, _ANY_TYPED, {"ids": ids, "articles": articles}).values
    papers, pairs = _twice(connection, held) if any_typed else ([], [])
    return found | {"same_paper": Rows(_SAME, papers), "shared_foci": Rows(_SHARED, pairs)}


def _twice(connection: Connection, held: list[Record]) -> tuple[list[Any], list[Any]]:
    from focibase.corpus.duplicates.same_papers import same_papers
    from focibase.corpus.duplicates.shared_foci import shared_foci

    sharing = shared_foci(connection, [row.id for row in held])
    pairs = [
        (first.experiment_id, first.name, second.experiment_id, second.name, foci, converted)
        for first, second, foci, converted in sharing
        if first.subject_group_id != second.subject_group_id
    ]
    return same_papers(connection, [row.article_id for row in held], sharing), pairs


def _array_text(ids: Iterable[int]) -> str:
    """psycopg takes ten times as long to send a list."""
    return "{" + ",".join(map(str, ids)) + "}"
