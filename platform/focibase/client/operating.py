"""What is done to a lab as a whole: bring it up, back it up, restore it, say how it is."""

import re
import socket
from pathlib import Path
from typing import Any

from focibase.client.session import reach_servers
from focibase.db import backup
from focibase.db.connection import Database, run
from focibase.db.schema import known_revisions, require_current, stored_revision
from focibase.errors import LabUnavailable
from focibase.files import PathLike
from focibase.jobs.queue import Queue
from focibase.local.lab import EmbeddedLab
from focibase.settings import Servers, locate_lab
from focibase.wording import counted, duration

Lines = list[tuple[str, str]]


def bring_up(location: Path | Servers, processes: int | None = None) -> None:
    """Returns once an embedded lab's worker is taking steps."""
    servers = reach_servers(location)
    database = Database(servers.database_url, pooled=False)
    require_current(database)
    if isinstance(location, Path):
        lab = EmbeddedLab(location)
        lab.start_worker(servers, processes)

        def has_reported() -> bool:
            query = "select true from live_workers where name like '%-' || :pid || '-____'"
            with database.transaction() as connection:
                return bool(run(connection, query, pid=str(lab.process_ids()["worker"])).scalar())

        lab.worker.wait_until(has_reported)


def back_up(path: PathLike, **location: Any) -> dict[str, int]:
    """Works on an older schema too, as is needed before a migration."""
    return backup.back_up(open_database(**location), path)


def restore(path: PathLike, **location: Any) -> tuple[dict[str, int], list[str]]:
    """Fill a new lab from a backup. `location` takes the home or the two URLs of connect.

    Returns each table's number of rows, and the names of foreign tables that were left out.
    """
    return backup.restore(open_database(**location), path)


def open_database(**location: Any) -> Database:
    """Whatever schema it has, and with no worker."""
    return Database(reach_servers(locate_lab(**location)).database_url, pooled=False)


def lab_status(location: Path | Servers, needs_worker: bool = False) -> tuple[Lines, bool]:
    """Lines to print, and whether all is well: both servers answer, nothing is stuck, and this
    machine has the worker that it needs."""
    servers: Servers | None
    if isinstance(location, Path):
        lab = EmbeddedLab(location)
        lines = [("lab", f"embedded, in {location}")]
        lines += [
            (name, f"running (process {pid})" if pid else "stopped")
            for name, pid in lab.process_ids().items()
        ]
        lines += [
            ("stuck", f"the programs of the {each.name} were moved or replaced; run `focibase up`")
            for each in lab.daemons
            if each.is_outdated()
        ]
        servers = lab.running_servers()
    else:
        lines, servers = [("lab", "on outside servers")], location
    if servers is None:
        return [*lines, ("next", "`focibase up` starts it")], False
    database = Database(servers.database_url, pooled=False)
    try:
        with database.transaction() as connection:
            version = run(connection, "show server_version").scalar()
            revision = stored_revision(connection)
    except LabUnavailable as error:
        return [*lines, ("database", str(error))], False
    lines.append(("database", f"PostgreSQL {version} at {database.place}, schema {revision}"))
    if revision != known_revisions()[-1]:
        needed = f"this focibase needs schema {known_revisions()[-1]}; see `focibase migrate`"
        return [*lines, ("next", needed)], False
    try:
        queue, is_up = counted(Queue(database, servers.broker_url).count(), "message"), True
    except LabUnavailable as error:
        queue, is_up = str(error).replace("The broker", "the broker").rstrip("."), False
    activity = _activity(database)
    # A worker's name is its host's, its process id and four random digits.
    here = re.compile(rf"{re.escape(socket.gethostname())}-\d+-\w{{4}},")
    has_worker = any(name == "workers" and here.match(text) for name, text in activity)
    is_stuck = any(name == "stuck" for name, _ in [*lines, *activity])
    is_up = is_up and not is_stuck and (has_worker or not needs_worker)
    return [*lines, ("queue", queue), *activity], is_up


def _activity(database: Database) -> Lines:
    with database.transaction() as connection:
        workers = run(connection, "select * from live_workers order by name").all()
        jobs = run(
            connection,
            """select * from job_states
               where finished_at is null
                  or (status = 'failed' and finished_at > now() - interval '1 day')
               order by id""",
        ).all()
    lines = [
        ("workers", f"{w.name}, {counted(w.processes, 'process')}, version {w.engine_version}")
        for w in workers
    ] or [("workers", "none is live; `focibase worker` starts one")]
    lines += [
        ("stuck", f"{worker.name} is idle while steps wait. It restarts by itself")
        for worker in workers
        if worker.stuck_since
    ]
    for job in jobs:
        left = job.seconds_left and f"about {duration(job.seconds_left)} left"
        facts = [job.kind, job.status, f"{job.progress:.0%}", left, job.error or job.waiting_for]
        lines.append((f"job {job.id}", ", ".join(filter(None, facts))))
    return lines
