"""What could make an analysis of a snapshot misleading, in sentences."""

import re
from datetime import datetime

from sqlalchemy import Connection

from focibase.corpus.selection import NEGATIVE
from focibase.db.connection import Record, run
from focibase.wording import counted, listed

DOUBTFUL_BELOW = 0.8  # the review_queue view has the same limit

# Counting a release takes as long as a quick job on it. The time tells labs' snapshots apart.
_counts: dict[tuple[int, datetime], Record] = {}
_MOST_COUNTS_KEPT = 256
_RETRACTIONS = re.compile(r'(".*": )?The snapshot has [\d,]+ retracted article')


def snapshot_concerns(
    connection: Connection, snapshot_id: int, *, for_job: bool = False
) -> list[str]:
    """A job checks sample sizes and the mask itself, and also says what the snapshot left out."""
    found = _counts_of(connection, snapshot_id)
    doubtful = f", {found.doubtful:,} of them doubtful" if found.doubtful else ""
    mixed = (
        f" among its {counted(found.foci, 'focus')}, and all analyses but effect-size "
        'pool them with the activations. Take a snapshot with sign="positive" or sign="negative" '
        "to keep them apart"
    )
    concerns = [
        (found.simulated, "simulated experiment", ": these are not real findings"),
        (found.negative if found.negative < found.foci else 0, "deactivation", mixed),
        (found.duplicates, "experiment", " with the same foci as another, so counted twice"),
        (
            _overlapping(connection, snapshot_id) if found.several_files else 0,
            "experiment",
            " with most of the foci of one from another file, so counted twice. `focibase check` "
            "lists them, and `focibase merge-duplicates` pools them",
        ),
        (
            _once_excluded(connection, snapshot_id),
            "experiment",
            " with the foci of one that was excluded in another file or version",
        ),
        (found.unknown_space, "focus", " in an unknown space, analysed as MNI"),
        (found.unreviewed, "experiment", f" that nobody has reviewed{doubtful}"),
        (found.without_foci, "experiment", " without foci, which only effect-size counts"),
    ]
    if not for_job:
        concerns += [
            (found.without_size, "experiment", " without a sample size"),
            (found.outside, "focus", " outside the brain"),
        ]
    frozen = [f"The snapshot has {counted(n, noun)}{rest}." for n, noun, rest in concerns if n]
    left_out = _left_out(connection, snapshot_id) if for_job else []
    return _retractions(connection, snapshot_id) + frozen + left_out


def left_out_amount(experiments: int, foci: int, reason: str) -> str:
    """A sign also takes foci out of experiments that stay, so it is counted in foci."""
    by_sign = reason in ("activations", "deactivations")
    return counted(foci, "focus") if by_sign else counted(experiments, "experiment")


def with_current_retractions(connection: Connection, job_id: int, warnings: list[str]) -> list[str]:
    """A finished job's warnings, with those on retractions as they stand today."""
    snapshots = run(
        connection,
        """select s.id, s.name, s.id = j.snapshot_id as is_main
           from jobs j join job_snapshots u on u.job_id = j.id
           join snapshot_entries s on s.id = u.snapshot_id where j.id = :id order by 3 desc, 1""",
        id=job_id,
    )
    current = [
        warning if snapshot.is_main else f'"{snapshot.name}": {warning}'
        for snapshot in snapshots.all()
        for warning in _retractions(connection, snapshot.id)
    ]
    return current + [warning for warning in warnings if not _RETRACTIONS.match(warning)]


def members_digest(connection: Connection, snapshot_id: int) -> str:
    """Covers what results show of a snapshot besides its content: ids, and how sure a size is."""
    return str(_counts_of(connection, snapshot_id).digest)


def overlap(connection: Connection, first_id: int, second_id: int) -> Record:
    """The experiments, groups and articles in both. Groups that were linked since count too."""

    def shared(column: str) -> str:
        return f"""(select count(*) from (select {column} from held where is_first intersect
                                          select {column} from held where not is_first) twice)"""

    return run(
        connection,
        f"""with held as materialized (
               select s.snapshot_id = :first as is_first, v.foci_hash, s.article_id,
                      s.subject_group_id as frozen_group, now.subject_group_id as current_group
               from snapshot_experiments s join revisions v on v.id = s.revision_id
               join experiment_entries e on e.id = s.experiment_id
               join revisions now on now.id = e.revision_id
               where s.snapshot_id in (:first, :second) and s.focus_count > 0
           )
           select {shared("foci_hash")} as experiments, {shared("article_id")} as articles,
                  greatest({shared("frozen_group")}, {shared("current_group")}) as groups""",
        first=first_id,
        second=second_id,
    ).one()


def _counts_of(connection: Connection, snapshot_id: int) -> Record:
    query = "select created_at from snapshot_entries where id = :id"
    key = (snapshot_id, run(connection, query, id=snapshot_id).scalar_one())
    if (found := _counts.get(key)) is None:
        if len(_counts) >= _MOST_COUNTS_KEPT:
            _counts.clear()
        found = _counts[key] = _count(connection, snapshot_id)
    return found


def _count(connection: Connection, snapshot_id: int) -> Record:
    return run(
        connection,
        f"""with held as materialized (
               select v.id, v.experiment_id, v.article_id, v.content_hash,
                      v.sample_size_origin, v.status, v.confidence, v.focus_count,
                      v.unknown_space_count, v.outside_brain_count, v.foci_hash, v.subject_group_id,
                      v.tasks, v.record_id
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
                  count(*) filter (where 'simulated' = any(tasks)) as simulated,
                  sum(focus_count) as foci,
                  (select count(distinct reading_id) > 1 and bool_or(origin = 'curated')
                   from article_records where id in (select record_id from held)) as several_files,
                  (select count(*) from revision_foci
                   where {NEGATIVE} and revision_id in (select id from held)) as negative,
                  md5(string_agg(
                      concat_ws(' ', experiment_id, article_id, content_hash,
                                nullif(sample_size_origin = 'extracted', false)),
                      ',' order by experiment_id
                  )) as digest
           from held""",
        id=snapshot_id,
        limit=DOUBTFUL_BELOW,
    ).one()


def _overlapping(connection: Connection, snapshot_id: int) -> int:
    from focibase.corpus.duplicates.shared_foci import shared_foci

    query = "select revision_ids from snapshot_entries where id = :id"
    pairs = shared_foci(connection, run(connection, query, id=snapshot_id).scalar_one())
    differing = ("reading_id", "subject_group_id", "foci_hash")
    return len(
        {b.id for a, b, *_ in pairs if all(getattr(a, n) != getattr(b, n) for n in differing)}
    )


def _once_excluded(connection: Connection, snapshot_id: int) -> int:
    """An exclusion belongs to one experiment, and does not follow its foci to another file."""
    query = """with gone as materialized (
                   select was.foci_hash, now.record_id from revisions now
                   join experiment_entries e on e.revision_id = now.id
                   join revisions was on was.experiment_id = e.id and was.focus_count > 0
                   where now.status = 'excluded' and now.exclusion_reason !~* :as_a_copy)
               select count(distinct v.id) from gone join revisions v using (foci_hash)
               where v.record_id <> gone.record_id and v.status <> 'excluded'
                 and v.id in (select unnest(revision_ids) from snapshot_entries where id = :id)"""
    as_a_copy = "copy|copies|duplic|repeat|twice"
    return int(run(connection, query, id=snapshot_id, as_a_copy=as_a_copy).scalar_one())


def _left_out(connection: Connection, snapshot_id: int) -> list[str]:
    rows = run(
        connection,
        """select experiments, foci, reason from snapshot_inclusion
           where snapshot_id = :id and stage like 'left out%' and reason <> 'not selected'""",
        id=snapshot_id,
    )
    parts = [f"{left_out_amount(*row)} ({row.reason})" for row in rows]
    return [f"Left out of the snapshot: {'; '.join(parts)}."] if parts else []


def _retractions(connection: Connection, snapshot_id: int) -> list[str]:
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
    names = rows.scalars().all()
    warning = f"The snapshot has {counted(len(names), 'retracted article')}: {listed(names)}."
    return [warning] if names else []
