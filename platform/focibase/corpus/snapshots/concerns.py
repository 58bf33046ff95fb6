"""What could make an analysis of a snapshot misleading, in sentences."""

from collections.abc import Sequence
from datetime import datetime

from sqlalchemy import Connection

from focibase.db.connection import Record, run
from focibase.wording import counted, listed

DOUBTFUL_BELOW = 0.8  # the review_queue view has the same limit

# Counting a release takes as long as a quick job on it. The time tells labs' snapshots apart.
_counts: dict[tuple[int, datetime], Record] = {}
_MOST_COUNTS_KEPT = 256


def snapshot_concerns(
    connection: Connection, snapshot_id: int, *, for_job: bool = False
) -> list[str]:
    """A job leaves out sample sizes and the mask, which it checks against its own parameters."""
    query = "select created_at from snapshot_entries where id = :id"
    key = (snapshot_id, run(connection, query, id=snapshot_id).scalar_one())
    if (found := _counts.get(key)) is None:
        if len(_counts) >= _MOST_COUNTS_KEPT:
            _counts.clear()
        found = _counts[key] = _count(connection, snapshot_id)
    retracted = _retracted(connection, snapshot_id)
    doubtful = f", {found.doubtful:,} of them doubtful" if found.doubtful else ""
    concerns = [
        (found.simulated, "simulated experiment", ": these are not real findings"),
        (len(retracted), "retracted article", f": {listed(retracted)}"),
        (found.duplicates, "experiment", " with the same foci as another, so counted twice"),
        (found.unknown_space, "focus", " in an unknown space, analysed as MNI"),
        (found.unreviewed, "experiment", f" that nobody has reviewed{doubtful}"),
        (found.without_foci, "experiment", " without foci, which analyses leave out"),
    ]
    if not for_job:
        concerns += [
            (found.without_size, "experiment", " without a sample size"),
            (found.outside, "focus", " outside the brain"),
        ]
    return [f"The snapshot has {counted(n, noun)}{rest}." for n, noun, rest in concerns if n]


def _count(connection: Connection, snapshot_id: int) -> Record:
    return run(
        connection,
        """with held as materialized (
               select v.sample_size_origin, v.status, v.confidence, v.focus_count,
                      v.unknown_space_count, v.outside_brain_count, v.foci_hash, v.subject_group_id,
                      v.tasks
               from snapshot_entries s cross join unnest(s.revision_ids) as ids(id)
               join revisions v on v.id = ids.id where s.id = :id
           )
           select count(*) filter (where sample_size_origin is null) as without_size,
                  sum(unknown_space_count) as unknown_space,
                  sum(outside_brain_count) as outside,
                  count(*) filter (where focus_count = 0) as without_foci,
                  count(*) filter (where status = 'unreviewed') as unreviewed,
                  count(*) filter (where status = 'unreviewed' and confidence < :limit) as doubtful,
                  (select count(*) from (select distinct foci_hash, subject_group_id from held
                                         where focus_count > 0) pairs)
                  - (select count(*) from (select distinct foci_hash from held
                                           where focus_count > 0) sets) as duplicates,
                  count(*) filter (where 'simulated' = any(tasks)) as simulated
           from held""",
        id=snapshot_id,
        limit=DOUBTFUL_BELOW,
    ).one()


def _retracted(connection: Connection, snapshot_id: int) -> Sequence[str]:
    """Unlike the rest, this can change after the snapshot is taken."""
    rows = run(
        connection,
        """select coalesce(a.label, 'PMID ' || a.pmid, 'article ' || a.id) from article_entries a
           where a.retracted and a.id in (
               select article_id from snapshot_experiments where snapshot_id = :id)
             and exists (select from article_entries where retracted)
           order by 1""",
        id=snapshot_id,
    )
    return rows.scalars().all()
