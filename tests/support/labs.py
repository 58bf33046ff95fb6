"""Real labs for tests: PostgreSQL, a broker and Celery workers, all started here."""

import itertools
import os
import subprocess
import sys
import time
from dataclasses import dataclass, field

import psutil
import psycopg
from sqlalchemy import make_url

import focibase
from focibase.local.daemon import wait_or_kill
from focibase.local.lab import WORKER_COMMAND
from focibase.settings import Servers

_numbers = itertools.count(1)


def superuser(servers, database=None):
    url = make_url(servers.database_url)
    url = url.set(username="postgres", database=database or url.database)
    return psycopg.connect(url.render_as_string(hide_password=False), autocommit=True)


def empty(lab):
    """Ids go on rising, as the worker keeps snapshots in memory by id."""
    for job_id in lab.sql("select id from jobs where finished_at is null").id:
        lab.job(job_id).cancel()
    with superuser(lab.servers) as admin:
        tables = admin.execute(
            """select tablename from pg_tables where schemaname = 'public'
               and tablename not in ('lab', 'workers', 'alembic_version')"""
        ).fetchall()
        admin.execute("set session_replication_role = replica")  # past the guards
        admin.execute(";".join(f"delete from {name}" for (name,) in tables))


def run_cli(*arguments, env=None, cwd=None, program=(sys.executable, "-m", "focibase")):
    done = subprocess.run(
        [*program, *map(str, arguments)],
        env=os.environ | (env or {}),
        cwd=cwd,
        capture_output=True,
        text=True,
        timeout=600,
    )
    assert "Traceback" not in done.stderr, done.stderr
    return done


def eventually(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "the condition never held"
        time.sleep(0.05)
    return value


@dataclass
class OutsideLab:
    """A database of its own, reached by the two URLs, with only the workers that a test starts."""

    servers: Servers
    workers: list = field(default_factory=list)
    clients: list = field(default_factory=list)

    @classmethod
    def beside(cls, servers):
        name = f"lab_{os.getpid()}_{next(_numbers)}"
        with superuser(servers) as admin:
            admin.execute(f"create database {name} owner focibase")
        url = make_url(servers.database_url).set(database=name)
        return cls(Servers(url.render_as_string(hide_password=False), servers.broker_url))

    def connect(self, author=None):
        self.clients.append(focibase.connect(**vars(self.servers), author=author))
        return self.clients[-1]

    def cli(self, *arguments):
        return run_cli(*arguments, env=self.servers.as_environment())

    def start_worker(self, processes=1, **settings):
        settings = {"FOCIBASE_WORKER_PROCESSES": str(processes), **settings}
        environment = os.environ | self.servers.as_environment() | settings
        self.workers.append(psutil.Popen(WORKER_COMMAND, env=environment))
        return self.workers[-1]

    def kill_workers(self):
        while self.workers:
            worker = self.workers.pop()
            if worker.poll() is None:
                worker.suspend()  # so that it replaces no child meanwhile
                wait_or_kill([worker, *worker.children(recursive=True)], patience=0)
            worker.wait()

    def close(self):
        self.kill_workers()
        for client in self.clients:
            client.close()
