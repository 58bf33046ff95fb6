"""Open the change that every write to the corpus belongs to."""

from sqlalchemy import Connection, insert

from focibase.db.connection import Lock, hold_lock
from focibase.db.models.lab import Change
from focibase.errors import UsageError


def open_change(
    connection: Connection, author: str, action: str, reason: str, reverts: int | None = None
) -> int:
    """Writers take turns from here to their commit. Readers and snapshots never wait."""
    if not isinstance(reason, str) or not reason.strip():
        raise UsageError("Give a reason: the history keeps it beside the change.")
    hold_lock(connection, Lock.CORPUS)
    change = insert(Change).values(author=author, action=action, reason=reason, reverts=reverts)
    return connection.execute(change.returning(Change.id)).scalar_one()
