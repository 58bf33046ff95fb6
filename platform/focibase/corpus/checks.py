"""Look for what would spoil an analysis, among the experiments that a snapshot would hold."""

from sqlalchemy import Connection

from focibase.corpus.duplicates.same_papers import SamePaper, same_papers
from focibase.corpus.duplicates.shared_foci import shared_foci
from focibase.corpus.selection import Selection
from focibase.corpus.snapshots.judging import judge
from focibase.db.connection import run
from focibase.db.readonly import Rows, read_rows

_VIEWS = ("missing_sample_size", "unknown_space", "outside_brain", "duplicates")
# This hides the view of its name, so that the check_ views' own queries look at the selection.
_CHECKED = """with checked_experiments as (
    select id as experiment_id, article_id, article, name, revision_id from experiments
    where revision_id in (select unnest(:ids::bigint[])))"""
_SHARED = ["experiment_id", "name", "other_experiment_id", "other_name", "foci", "converted"]


def run_checks(connection: Connection, selection: Selection) -> dict[str, Rows]:
    judged = judge(connection, selection)
    held = [row for row in judged if row.reason is None]
    ids = [row.id for row in held]
    found = {}
    for name in _VIEWS:
        query = run(connection, f"select pg_get_viewdef('check_{name}')").scalar_one().rstrip("; ")
        found[name] = read_rows(connection, f"{_CHECKED} {query} order by 1", {"ids": ids})
    found["retracted"] = read_rows(
        connection,
        "select * from check_retracted where :all or article_id = any(:ids::bigint[]) order by 1",
        {"all": not selection.described(), "ids": [row.article_id for row in judged]},
    )
    sharing = shared_foci(connection, ids)
    papers = same_papers(connection, [row.article_id for row in held], sharing)
    found["same_paper"] = Rows(list(SamePaper._fields), list(papers))
    pairs = [
        (first.experiment_id, first.name, second.experiment_id, second.name, foci, converted)
        for first, second, foci, converted in sharing
        if first.subject_group_id != second.subject_group_id
    ]
    return found | {"shared_foci": Rows(_SHARED, list(pairs))}
