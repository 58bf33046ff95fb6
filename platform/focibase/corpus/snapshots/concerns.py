"""What could make an analysis of a snapshot misleading, in sentences."""

import re
from types import SimpleNamespace

from sqlalchemy import Connection

from focibase.db.connection import Record, run
from focibase.wording import counted, listed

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


def _counts_of(connection: Connection, snapshot_id: int) -> SimpleNamespace:
    query = "select counts from snapshot_entries where id = :id"
    return SimpleNamespace(**run(connection, query, id=snapshot_id).scalar_one())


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
