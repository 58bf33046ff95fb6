"""Give NeuroQuery's foci, which come with no space, the one that Neurosynth has for the paper."""

from sqlalchemy import Connection

from focibase.corpus.history.changes import open_change
from focibase.corpus.history.drafts import load_revisions
from focibase.corpus.history.revisions import DRAFTS_AT_ONCE, write_revisions
from focibase.db.bulk import batches
from focibase.db.connection import run


def borrow_neurosynth_spaces(connection: Connection, author: str) -> None:
    """The outcome is the same whichever release came first."""
    rows = run(
        connection,
        """with stated as materialized (
               select article_id, min(space) as space from current_records
               where origin = 'neurosynth' and space <> 'UNKNOWN'
               group by 1 having min(space) = max(space)
           )
           select v.id, v.experiment_id, stated.space
           from stated
           join revisions v using (article_id)
           join experiment_entries e on e.revision_id = v.id
           join article_records r on r.id = v.record_id
           where r.origin = 'neuroquery' and v.unknown_space_count > 0
             and not v.retired and not v.curated""",
    ).all()
    if not rows:
        return
    reason = "NeuroQuery gives no space; Neurosynth gives one for the same paper"
    change_id = open_change(connection, author, "borrow space", reason)
    space_of = {row.experiment_id: row.space for row in rows}
    for ids in batches((row.id for row in rows), DRAFTS_AT_ONCE):
        drafts = load_revisions(connection, ids)
        for draft in drafts:
            for focus, _, _ in draft.foci:
                if focus.space == "UNKNOWN":
                    focus.space = space_of[draft.experiment_id]
        write_revisions(connection, change_id, drafts)
