"""Let a new version of a coordinate file take the place of the old, and keep what curators did."""

from dataclasses import replace

from sqlalchemy import Connection

from focibase.corpus.history.articles import own_record
from focibase.corpus.history.drafts import Draft, load_current
from focibase.corpus.history.revisions import content_hash, write_excerpts, write_revisions
from focibase.corpus.intake.carrying import carry_over
from focibase.corpus.intake.versions import EarlierVersion
from focibase.db.connection import run
from focibase.errors import FocibaseError
from focibase.wording import counted, listed
from focibase_ingestion.records import Problem


def replace_version(
    connection: Connection, change_id: int, earlier: EarlierVersion, drafts: list[Draft]
) -> tuple[str, list[Problem]]:
    """Write the new version's `drafts`. Returns an account of what changed, and warnings."""
    reading_id = drafts[0].reading_id
    assert reading_id is not None
    bases = list(earlier.as_read.values())
    now = {d.experiment_id: d for d in load_current(connection, _touched_by(connection, earlier))}
    old_records = _records_of(connection, earlier.reading_id)
    heirs, labelled = {}, _labelled_groups(connection, [*bases, *drafts])
    carried, as_read, changed, problems = [], [], [], []
    altered = {}
    for index, old_index in earlier.pairs.items():
        base, new = bases[old_index], drafts[index]
        if not {base.subject_group_id, new.subject_group_id} & labelled:
            new.subject_group_id = base.subject_group_id
        current = now.pop(base.experiment_id)
        merged, conflicts = carry_over(base, current, new)
        # One that a curator moved to another article stays there.
        if _same_paper(connection, current.record_id, base.record_id):
            merged.record_id = heirs[current.record_id] = new.record_id
        carried.append(merged)
        as_read.append(replace(new, experiment_id=base.experiment_id))
        if content_hash(base) != content_hash(new):
            changed.append(new.name)
            altered[base.experiment_id] = base.name
        problems += [Problem("warning", text, new.line) for text in conflicts]
    removed = [now.pop(base.experiment_id) for base in bases if base.experiment_id in now]
    altered |= {draft.experiment_id: draft.name for draft in removed}
    merged_with = _relatives(connection, "merge", [draft.experiment_id for draft in carried])
    # What holds the foci of an experiment that is still in the file has to stay.
    carried += (staying := [draft for draft in removed if draft.experiment_id in merged_with])
    removed = [replace(d, retired=True) for d in removed if not (d.retired or d in staying)]
    added = [draft for index, draft in enumerate(drafts) if index not in earlier.pairs]

    run(connection, "update readings set superseded = true where id = :id", id=earlier.reading_id)
    typed = _rehouse(connection, list(now.values()), removed)
    problems += _flag_relatives(connection, [*carried, *typed], altered)
    for draft in [*carried, *typed]:
        if draft.record_id in old_records and not draft.retired:
            draft.record_id = heirs.get(draft.record_id) or _record_after(connection, draft)
    write_revisions(connection, change_id, [*carried, *typed, *removed, *added])
    _note_places(connection, earlier.reading_id, dict(earlier.as_read))
    _note_places(
        connection, reading_id, dict(zip(write_excerpts(connection, as_read), as_read, strict=True))
    )
    _move_entries(connection, earlier.reading_id, reading_id)
    query = """select name from collections join collection_readings on collection_id = id
               where reading_id = :id order by 1"""
    collections = run(connection, query, id=reading_id).scalars().all()
    place = f" in the collections {listed(collections)}" if len(collections) > 1 else ""
    account = (
        f"It replaces its earlier version{place}: "
        f"{_tally(len(earlier.pairs) - len(changed), changed, added, removed)}. "
        f"See `focibase history --change {change_id}`, or undo it: `focibase revert {change_id}`."
    )
    return account, problems


def restore_version(connection: Connection, reading_id: int, earlier_id: int) -> None:
    """The part of undoing a replacement that no revision holds."""
    query = """select true from readings where not superseded
               and source_id = (select source_id from readings where id = :id)"""
    if run(connection, query, id=earlier_id).scalar():
        raise FocibaseError("The earlier version has been ingested again since. Revert that first.")
    run(connection, "update readings set superseded = false where id = :id", id=earlier_id)
    _move_entries(connection, reading_id, earlier_id)


def _touched_by(connection: Connection, earlier: EarlierVersion) -> list[int]:
    query = """select e.id from experiment_entries e join revisions v on v.id = e.revision_id
               join article_records r on r.id = v.record_id
               where e.reading_id = :reading or (r.reading_id = :reading and not v.retired)"""
    return list(run(connection, query, reading=earlier.reading_id).scalars())


def _records_of(connection: Connection, reading_id: int) -> set[int]:
    query = "select id from article_records where reading_id = :id"
    return set(run(connection, query, id=reading_id).scalars())


def _labelled_groups(connection: Connection, drafts: list[Draft]) -> set[int]:
    query = "select id from subject_groups where id = any(:ids) and label_in_file is not null"
    return set(run(connection, query, ids=[draft.subject_group_id for draft in drafts]).scalars())


def _same_paper(connection: Connection, *record_ids: int) -> bool:
    query = "select count(distinct article_id) = 1 from article_records where id = any(:ids)"
    return bool(run(connection, query, ids=list(record_ids)).scalar())


def _rehouse(connection: Connection, others: list[Draft], removed: list[Draft]) -> list[Draft]:
    """What curators typed in stays. What they split off goes if the whole has gone."""
    parts = run(
        connection,
        """select part.experiment_id from revisions whole
           join changes c on c.id = whole.change_id and c.action = 'split'
           join revisions part on part.change_id = c.id and part.number = 1
           where whole.experiment_id = any(:ids) and whole.number > 1""",
        ids=[draft.experiment_id for draft in removed],
    )
    gone = set(parts.scalars())
    return [replace(d, retired=d.experiment_id in gone) for d in others if not d.retired]


def _relatives(connection: Connection, action: str, ids: list[int | None]) -> dict[int, int]:
    """The experiments that shared a split or a merge with one of these, and with which."""
    query = """select b.experiment_id, a.experiment_id from revisions a
               join changes c on c.id = a.change_id and c.action = :action
               join revisions b on b.change_id = c.id and b.id <> a.id
               where a.experiment_id = any(:ids)"""
    return dict(run(connection, query, action=action, ids=ids).tuples().all())


def _flag_relatives(
    connection: Connection, drafts: list[Draft], altered: dict[int | None, str]
) -> list[Problem]:
    """The file's change cannot be carried into what a curator made by splitting or merging."""
    ids = list(altered)
    kin = _relatives(connection, "split", ids) | _relatives(connection, "merge", ids)
    kin |= {id_: id_ for id_ in ids if id_ and _relatives(connection, "merge", [id_])}
    problems = []
    for draft in drafts:
        if draft.experiment_id in kin and not draft.retired:
            whole = altered[kin[draft.experiment_id]]
            draft.reasons = [*draft.reasons, f'its file has changed or dropped "{whole}"']
            draft.status = "excluded" if draft.status == "excluded" else "unreviewed"
            draft.confidence = 0.5
            message = (
                f'This version changes or drops "{whole}", which a curator split or merged. Check '
                f"experiment {draft.experiment_id} against it, and use `focibase edit`."
            )
            problems.append(Problem("warning", message))
    return problems


def _record_after(connection: Connection, draft: Draft) -> int:
    query = "select article_id from article_records where id = :id"
    return own_record(connection, run(connection, query, id=draft.record_id).scalar_one())


def _note_places(connection: Connection, reading_id: int, as_read: dict[int, Draft]) -> None:
    run(
        connection,
        """insert into experiment_readings (reading_id, revision_id, experiment_id, line)
           select :reading, * from unnest(
               cast(:revisions as bigint[]), cast(:ids as bigint[]), cast(:lines as integer[]))
           on conflict do nothing""",
        reading=reading_id,
        revisions=list(as_read),
        ids=[draft.experiment_id for draft in as_read.values()],
        lines=[draft.line for draft in as_read.values()],
    )


def _move_entries(connection: Connection, from_reading: int, to_reading: int) -> None:
    """Those that both versions have, and the parts that curators split off."""
    run(
        connection,
        """update experiment_entries e
           set reading_id = :new, line = (select line from experiment_readings
                                          where (experiment_id, reading_id) = (e.id, :new))
           where reading_id = :old and (
               exists (select from experiment_readings
                       where (experiment_id, reading_id) = (e.id, :new))
               or exists (select from revisions v join changes c on c.id = v.change_id
                          where (v.experiment_id, v.number) = (e.id, 1) and c.action = 'split'))""",
        old=from_reading,
        new=to_reading,
    )


def _tally(unchanged: int, changed: list[str], added: list[Draft], removed: list[Draft]) -> str:
    kinds = {
        "changed": changed,
        "added": [d.name for d in added],
        "removed": [d.name for d in removed],
    }
    parts = [
        f"{len(names):,} {kind} ({listed((f'“{name}”' for name in names), most=5)})"
        for kind, names in kinds.items()
        if names
    ]
    return "; ".join([f"{counted(unchanged, 'experiment')} unchanged", *parts])
