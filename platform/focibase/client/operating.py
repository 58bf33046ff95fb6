"""Bring a lab up, and say how it is."""

from pathlib import Path

from focibase.client.session import reach_servers
from focibase.db.connection import Database, run
from focibase.db.schema import known_revisions, require_current, stored_revision
from focibase.errors import LabUnavailable
from focibase.jobs.queue import Queue
from focibase.local.lab import EmbeddedLab
from focibase.settings import Servers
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


def lab_status(location: Path | Servers) -> tuple[Lines, bool]:
    """Lines to print, and whether both servers answer. Starts nothing."""
    servers: Servers | None
    if isinstance(location, Path):
        lab = EmbeddedLab(location)
        lines = [("lab", f"embedded, in {location}")]
        lines += [
            (name, f"running (process {pid})" if pid else "stopped")
            for name, pid in lab.process_ids().items()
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
    waiting = Queue(database, servers.broker_url).length()
    queue = "the broker does not answer" if waiting is None else counted(waiting, "message")
    return [*lines, ("queue", queue), *_activity(database)], waiting is not None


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
    for job in jobs:
        left = job.seconds_left and f"about {duration(job.seconds_left)} left"
        facts = [job.kind, job.status, f"{job.progress:.0%}", left, job.error or job.waiting_for]
        lines.append((f"job {job.id}", ", ".join(filter(None, facts))))
    return lines
