"""Claim a step, keep it while it runs, and give it up."""

import logging
import threading
from dataclasses import dataclass
from typing import Self

from sqlalchemy import Connection

from focibase.db.connection import Database, Record, run
from focibase.errors import FocibaseError, NotFound
from focibase.jobs.lifecycle import MAX_ATTEMPTS, MAX_ATTEMPTS_IN_OUTAGES, end_job, lock_job
from focibase.settings import positive_setting
from focibase.version import ENGINE_VERSION

LEASE_SECONDS = positive_setting("FOCIBASE_LEASE_SECONDS", 30)

_log = logging.getLogger("focibase")


class LeaseLost(Exception):
    """The job was cancelled, or the step was given to another worker. Its work is discarded."""


@dataclass(frozen=True)
class Claim:
    job: Record
    step: Record


def claim_step(connection: Connection, step_id: int, worker: str, delivery: str) -> Claim | None:
    """None for a message that is repeated or stale, or for a job of another engine version."""
    job = run(
        connection,
        """select * from jobs
           where id = (select job_id from steps where id = :step)
             and finished_at is null and engine_version = :version
           for no key update""",
        step=step_id,
        version=ENGINE_VERSION,
    ).first()
    if job is None:
        return None
    step = run(
        connection,
        """update steps s
           set status = 'running', attempts = attempts + 1, worker = :worker, delivery = :delivery,
               lease_until = clock_timestamp() + :seconds * interval '1 second', sent_at = null
           where id = :step and status = 'pending' and (not_before is null or not_before <= now())
             and not exists (select from steps earlier
                             where earlier.job_id = s.job_id and earlier.stage < s.stage
                               and earlier.status in ('pending', 'running'))
           returning id, job_id, stage, name, arguments, attempts, delivery, deaths, note""",
        step=step_id,
        worker=worker,
        delivery=delivery,
        seconds=LEASE_SECONDS,
    ).first()
    if step is None:
        return None
    if job.status == "queued":
        start = "update jobs set status = 'running', started_at = now() where id = :id"
        run(connection, start, id=job.id)
    return Claim(job, step)


def require_lease(connection: Connection, step: Record) -> None:
    """Lock the job, and make sure that this attempt is still the one that counts."""
    try:
        lock_job(connection, step.job_id)
    except NotFound:
        raise LeaseLost from None
    if not renew_lease(connection, step):
        raise LeaseLost


def renew_lease(connection: Connection, step: Record) -> bool:
    renewed = run(
        connection,
        """update steps set lease_until = clock_timestamp() + :seconds * interval '1 second'
           where id = :id and status = 'running' and attempts = :attempts
             and delivery = :delivery""",
        id=step.id,
        attempts=step.attempts,
        delivery=step.delivery,
        seconds=LEASE_SECONDS,
    )
    return renewed.rowcount == 1


def retry_or_fail(connection: Connection, step: Record, cause: str, *, died: bool = False) -> None:
    """Put a lost step back in line, a bounded number of times. The job's row is locked.

    `died` means that its own process died, which may well be the step's doing.
    """
    spent = run(
        connection,
        """update steps set lease_until = null, note = :cause, deaths = deaths + :died,
                  status = case when deaths + :died < max_attempts
                                 and attempts < max_attempts + :further then 'pending'
                                else 'failed' end
           where id = :id returning status = 'failed'""",
        id=step.id,
        cause=cause,
        died=int(died),
        further=MAX_ATTEMPTS_IN_OUTAGES - MAX_ATTEMPTS,
    ).scalar()
    if spent:
        error = f'The step "{step.name}" was tried {step.attempts} times. The last time: {cause}'
        end_job(connection, step.job_id, "failed", error)


class Heartbeat:
    """Renews the lease from a thread. Long compiled loops must release the GIL for it."""

    def __init__(self, database: Database, step: Record) -> None:
        self.lost = threading.Event()
        self._database = database
        self._step = step
        self._done = threading.Event()

    def __enter__(self) -> Self:
        threading.Thread(target=self._beat, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._done.set()

    def _beat(self) -> None:
        while not self._done.wait(min(2.0, LEASE_SECONDS / 5)):
            try:
                with self._database.transaction() as connection:
                    if not renew_lease(connection, self._step):
                        self.lost.set()
                        return
            except FocibaseError as error:
                _log.warning("%s", error)
