"""Ending a job while one of its steps is about to commit."""

import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

import pytest

from focibase.db.connection import Database, run
from focibase.errors import LabUnavailable, NotFound
from focibase.jobs.lifecycle import create_job, lock_job

_SOMEONE_WAITS = """select exists (select from pg_locks where not granted
                                   and pg_backend_pid() = any(pg_blocking_pids(pid)))"""


@pytest.mark.parametrize("act", ["cancel", "delete"])
def test_a_step_that_holds_rows_of_the_job_does_not_make_it_fail(lab, owner, act):
    database = Database(owner.servers.database_url, pooled=False)
    with database.transaction() as connection:
        job_id = create_job(connection, kind="ingest", spec={}, author="ann")
        run(connection, "update steps set not_before = now() + interval '1 day'")
    job = lab.job(job_id)
    if act == "delete":
        job.cancel()
    with ThreadPoolExecutor(1) as pool:
        with suppress(LabUnavailable, NotFound), database.transaction() as step:
            run(step, "select from steps where job_id = :id for update", id=job_id)
            ending = pool.submit(
                job.cancel if act == "cancel" else lambda: lab.delete_jobs([job_id])
            )
            while not (ending.done() or run(step, _SOMEONE_WAITS).scalar()):
                time.sleep(0.01)
            lock_job(step, job_id)
        ending.result()
    assert list(lab.jobs().status) == (["cancelled"] if act == "cancel" else [])
