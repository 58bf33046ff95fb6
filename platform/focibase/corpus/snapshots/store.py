"""Find and delete snapshots."""

from sqlalchemy import Connection

from focibase.db.connection import Record, run
from focibase.errors import FocibaseError, NotFound
from focibase.wording import choices, counted, listed


def find_snapshot(connection: Connection, name: str) -> Record:
    row = run(connection, "select * from snapshots where name = :name", name=str(name)).first()
    if row is None:
        names = run(connection, "select name from snapshots").scalars()
        raise NotFound(f'There is no snapshot "{name}". {choices(str(name), names)}')
    return row


def delete_snapshot(connection: Connection, name: str) -> None:
    snapshot_id = find_snapshot(connection, name).id
    run(connection, "select from snapshot_entries where id = :id for update", id=snapshot_id)
    query = "select job_id from job_snapshots where snapshot_id = :id order by 1"
    if job_ids := run(connection, query, id=snapshot_id).scalars().all():
        raise FocibaseError(
            f'Snapshot "{name}" is used by {counted(len(job_ids), "job")} ({listed(job_ids)}). '
            "Delete those first, with `focibase delete-jobs`."
        )
    run(connection, "delete from snapshot_entries where id = :id", id=snapshot_id)
