"""Run one step, and commit its output together with its completion."""

import importlib
import logging
import traceback
from types import ModuleType

from psycopg.types.json import Jsonb
from sqlalchemy import Connection

from focibase.analyses.catalogue import families
from focibase.db.arrays import pack_arrays
from focibase.db.connection import Database, Record, run
from focibase.errors import FocibaseError, LabUnavailable
from focibase.jobs.lifecycle import end_job
from focibase.jobs.queue import Queue, offer_next_step
from focibase_workers.engine.context import Context, Postpone
from focibase_workers.engine.leases import (
    Claim,
    Heartbeat,
    LeaseLost,
    claim_step,
    require_lease,
    retry_or_fail,
)
from focibase_workers.engine.reuse import reuse_numbers

_log = logging.getLogger("focibase")


def run_step(database: Database, queue: Queue, step_id: int, worker: str, delivery: str) -> None:
    try:
        with database.transaction() as connection:
            claim = claim_step(connection, step_id, worker, delivery)
            if claim is None:
                return
            offered = offer_next_step(connection, claim.job.id)
        queue.send(offered)
        try:
            offered = _perform(database, claim)
        except LeaseLost:
            raise
        except Exception as error:
            with database.transaction() as connection:
                require_lease(connection, claim.step)
                _record_setback(connection, claim.step, error)
                offered = offer_next_step(connection, claim.job.id)
        queue.send(offered)
    except LeaseLost:
        _log.info("Step %d is no longer this worker's; its work is discarded.", step_id)
    except LabUnavailable as error:
        _log.warning("Step %d will be run again. %s", step_id, error)


def _perform(database: Database, claim: Claim) -> list[int]:
    with Heartbeat(database, claim.step) as heartbeat, database.transaction() as connection:
        function = getattr(_recipe(claim.job.kind), claim.step.name)
        context = Context(database, connection, claim, heartbeat.lost)
        is_reused = claim.step.name == "plan" and reuse_numbers(context)
        output = None if is_reused else function(context, **claim.step.arguments)
        packed = None if output is None else pack_arrays(output)
        require_lease(connection, claim.step)
        _complete(connection, claim.step, packed, context)
        return offer_next_step(connection, claim.job.id)


def _recipe(kind: str) -> ModuleType:
    family = families().get(kind, kind)  # ingest and fetch have folders of their own
    return importlib.import_module(f"focibase_workers.recipes.{family}.{kind.replace('-', '_')}")


def _complete(connection: Connection, step: Record, output: bytes | None, context: Context) -> None:
    run(
        connection,
        """update steps set status = 'done', lease_until = null, note = null, output = :output
           where id = :id""",
        id=step.id,
        output=output,
    )
    all_done = run(
        connection,
        """update jobs j
           set progress = least(0.99, s.share), summary = summary || :summary,
               warnings = warnings || array(select w from unnest(cast(:warnings as text[])) w
                                            where w <> all(warnings))
           from (select coalesce(sum(weight) filter (where status = 'done')
                                 / nullif(sum(weight), 0), 0) as share,
                        bool_and(status = 'done') as all_done
                 from steps where job_id = :id) s
           where j.id = :id returning s.all_done""",
        id=step.job_id,
        summary=Jsonb(context.summary),
        warnings=context.warnings,
    ).scalar()
    if all_done:
        end_job(connection, step.job_id, "succeeded")


def _record_setback(connection: Connection, step: Record, error: Exception) -> None:
    if isinstance(error, Postpone):
        run(
            connection,
            """update steps set status = 'pending', lease_until = null, attempts = attempts - 1,
                      note = :note, not_before = now() + :seconds * interval '1 second'
               where id = :id""",
            id=step.id,
            note=error.cause,
            seconds=error.seconds,
        )
        return
    if isinstance(error, LabUnavailable):
        retry_or_fail(connection, step, str(error))
        return
    # Any other error would only happen again.
    details = "".join(traceback.format_exception(error)).replace("\0", "")
    fail = "update steps set status = 'failed', lease_until = null, note = :note where id = :id"
    run(connection, fail, id=step.id, note=details)
    if not isinstance(error, FocibaseError):
        _log.error("Step %d failed:\n%s", step.id, details)
    end_job(connection, step.job_id, "failed", describe_failure(error))


def describe_failure(error: Exception) -> str:
    if isinstance(error, FocibaseError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The worker ran out of memory. Use a machine with more, or fewer worker processes."
    cause = str(error).replace("\0", "").partition("\n")[0]
    return (
        f"{type(error).__name__}: {cause}. This is a fault in focibase; please report it with "
        "the traceback from the worker's log."
    )
