"""Keep what was derived from the job's snapshot, which never changes, for later steps and jobs."""

from collections.abc import Callable, Hashable
from typing import Any, TypeVar

from focibase.db.arrays import Arrays, pack_arrays, unpack_arrays
from focibase.db.connection import driver
from focibase.version import ENGINE_VERSION
from focibase_workers.engine.context import Context

Kept = TypeVar("Kept")

_last: dict[str, tuple[Hashable, Any]] = {}


def kept(context: Context, kind: str, key: Hashable, compute: Callable[[], Kept]) -> Kept:
    """In this process, which holds the last value of each kind."""
    whole_key = (context.database, context.job.snapshot_id, key)
    if kind not in _last or _last[kind][0] != whole_key:
        _last.pop(kind, None)  # frees its memory first
        _last[kind] = (whole_key, compute())
    value: Kept = _last[kind][1]
    return value


def stored(context: Context, name: str, compute: Callable[[], Arrays]) -> Arrays:
    """In the database, for every worker."""
    key = [context.job.snapshot_id, f"{name}, engine {ENGINE_VERSION}"]
    query = "select arrays from snapshot_arrays where snapshot_id = %s and name = %s"
    if row := driver(context.connection).execute(query, key, binary=True).fetchone():
        return unpack_arrays(row[0])
    arrays = compute()
    # Committed at once, so that no other job waits for this step's end.
    with context.database.transaction() as connection:
        insert = "insert into snapshot_arrays values (%s, %s, %b) on conflict do nothing"
        driver(connection).execute(insert, [*key, pack_arrays(arrays)])
    return arrays
