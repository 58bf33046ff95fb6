"""Look for all that is known to go wrong with a lab, and say so in words that are safe to share."""

import getpass
import importlib.metadata
import os
import platform
import re
import shutil
import socket
import stat
import subprocess
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Literal, NamedTuple
from urllib.parse import parse_qsl, unquote, urlsplit

import httpx

from focibase.db.connection import Database, run
from focibase.db.schema import known_revisions, stored_revision
from focibase.errors import FocibaseError
from focibase.jobs.queue import Queue
from focibase.local.lab import EmbeddedLab
from focibase.settings import Servers, locate_lab, with_escaped_password
from focibase.version import ENGINE_VERSION
from focibase.wording import counted
from focibase_ingestion.sources.errors import Refusal
from focibase_ingestion.sources.settings import (
    CERTIFICATE_NAMES,
    PROXY_NAMES,
    SETTING_NAMES,
    service_settings,
)
from focibase_ingestion.sources.transport import http_client, network_advice

_PACKAGES = ("numpy", "numba", "psycopg", "celery", "kombu", "psutil")
_LEAST_FREE_GB = 2


class Check(NamedTuple):
    state: Literal["ok", "note", "problem"]
    subject: str
    finding: str


def examine(online: bool = False) -> list[Check]:
    """Starts and changes nothing. Only with `online` does it call an outside service."""
    checks = [*_installation(), *_lab(), *_services(online)]
    return [check._replace(finding=_without_private_parts(check.finding)) for check in checks]


def _installation() -> Iterator[Check]:
    system = f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores"
    yield Check("ok", "focibase", f"{ENGINE_VERSION}, Python {platform.python_version()}, {system}")
    versions = ", ".join(f"{name} {importlib.metadata.version(name)}" for name in _PACKAGES)
    # In a process of its own, as a wheel for another processor can crash the one that loads it.
    trial = [sys.executable, "-P", "-c", "import numba; numba.njit(lambda: 1)()"]
    with suppress(subprocess.TimeoutExpired):
        if subprocess.run(trial, capture_output=True, timeout=120).returncode == 0:
            yield Check("ok", "packages", versions)
            return
    yield Check("problem", "packages", f"{versions}. numba cannot compile. Install focibase again.")


def _lab() -> Iterator[Check]:
    try:
        location = locate_lab()
        servers: Servers | None
        if isinstance(location, Path):
            embedded = EmbeddedLab(location)
            servers = embedded.running_servers()
            yield from _embedded(embedded, servers)
        else:
            servers = location
        if servers is not None:
            yield from _servers(servers)
    except FocibaseError as error:
        yield Check("problem", "database", str(error))


def _embedded(lab: EmbeddedLab, servers: Servers | None) -> Iterator[Check]:
    for daemon in lab.daemons:
        if daemon.has_died():
            yield Check("problem", daemon.name, f"It died; see {daemon.log}. Run `focibase up`.")
        elif daemon.is_outdated():
            cause = "Its programs were moved or replaced while it ran. Run `focibase up`."
            yield Check("problem", daemon.name, cause)
        elif daemon.process():
            yield Check("ok", daemon.name, "embedded, running")
        else:
            yield Check("note", daemon.name, "embedded, stopped. `focibase up` starts it.")
    if lab.home.is_dir():
        free = shutil.disk_usage(lab.home).free / 1e9
        yield Check("ok" if free > _LEAST_FREE_GB else "problem", "disk", f"{free:,.1f} GB free")
    if lab.worker.process() and not lab.worker_has_our_settings():
        finding = "It has other keys or proxies than this shell. The next fetch restarts it."
        yield Check("note", "worker", finding)
    if servers is not None:
        folder = Path(dict(parse_qsl(urlsplit(servers.database_url).query))["host"])
        if stat.S_IMODE(folder.stat().st_mode) & 0o077:
            cause = "Other users can reach the database. Run `focibase down`, then `focibase up`."
            yield Check("problem", "access", cause)
    elif lab.daemons[0].process():
        cause = "It runs, but does not answer. Run `focibase down`, then `focibase up`."
        yield Check("problem", "database", cause)


def _servers(servers: Servers) -> Iterator[Check]:
    database = Database(servers.database_url, pooled=False)
    with database.transaction() as connection:
        version = run(connection, "show server_version").scalar()
        run(connection, "do $$ begin end $$")  # loads plpgsql, which a moved server cannot
        revision = stored_revision(connection)
        if revision != known_revisions()[-1]:
            needed = f"this focibase needs {known_revisions()[-1]}. See `focibase migrate`."
            yield Check("problem", "database", f"It has schema {revision}, and {needed}")
            return
        access = run(
            connection,
            """select is_owner() as owner, may_run_jobs() as worker,
                      has_table_privilege('jobs', 'insert') as curator,
                      exists (select from pg_trigger where tgenabled = 'D') as is_unguarded""",
        ).one()
        workers = run(connection, "select * from live_workers").all()
        query = "select count(*) from jobs where finished_at is null"
        waiting = run(connection, query).scalar_one()
    role = next((name for name in access._fields[:3] if getattr(access, name)), "reader")
    yield Check("ok", "database", f"PostgreSQL {version}, schema {revision}, reached as {role}")
    if access.is_unguarded:
        cause = "A trigger that guards the lab is switched off. Its owner must enable it again."
        yield Check("problem", "access", cause)
    try:
        messages = Queue(database, servers.broker_url).count()
        yield Check(
            "ok", "queue", f"{counted(messages, 'message')}, {counted(waiting, 'open job')}"
        )
    except FocibaseError as error:
        yield Check("problem", "queue", str(error))
    if re.search("(?i)ssl_cert_reqs=(cert_)?(none|optional)", servers.broker_url):
        yield Check("note", "queue", "The broker's certificate is not checked, as its URL says.")
    ours = [worker for worker in workers if worker.engine_version == ENGINE_VERSION]
    if any(worker.stuck_since for worker in ours):
        cause = "One is idle while steps wait. It restarts by itself; its log may say why."
        yield Check("problem", "workers", cause)
    elif ours:
        yield Check("ok", "workers", f"{len(ours)} live")
    else:
        cause = f"None of version {ENGINE_VERSION} is live. Run `focibase up` or `focibase worker`."
        yield Check("problem" if waiting else "note", "workers", cause)


def _services(online: bool) -> Iterator[Check]:
    given = [n for n in (*SETTING_NAMES, *PROXY_NAMES, *CERTIFICATE_NAMES) if os.environ.get(n)]
    try:
        settings = service_settings(os.environ)
        with http_client() as client:
            yield Check("ok", "fetching", f"set: {', '.join(given) or 'nothing'}")
            if online:
                reply = client.get(settings.urls["FOCIBASE_EUTILS_URL"] + "einfo.fcgi", timeout=20)
                state: Literal["ok", "problem"] = "ok" if reply.status_code == 200 else "problem"
                yield Check(state, "network", f"NCBI answers with HTTP {reply.status_code}.")
    except Refusal as error:
        yield Check("problem", "fetching", str(error))
    except httpx.HTTPError as error:
        yield Check("problem", "network", f"NCBI cannot be reached. {network_advice(error)}")


def _without_private_parts(text: str) -> str:
    """Servers' messages name hosts, users and databases, and paths name people."""
    private = [socket.gethostname(), os.environ.get("PGPASSWORD"), os.environ.get("PGUSER")]
    with suppress(KeyError, OSError):
        private.append(getpass.getuser())
    for name in ("FOCIBASE_DATABASE_URL", "FOCIBASE_BROKER_URL"):
        with suppress(ValueError):
            url = urlsplit(with_escaped_password(os.environ.get(name, "")))
            private += [url.hostname, url.username, url.password, url.path.strip("/0123456789")]
            private += [value for _, value in parse_qsl(url.query)]
    with suppress(FocibaseError):
        if isinstance(home := locate_lab(), Path):
            text = text.replace(str(home), "FOCIBASE_HOME")
    words = {unquote(word) for word in private if word} - {
        "focibase",
        "worker",
        "curator",
        "reader",
    }
    for word in sorted(words, key=len, reverse=True):
        text = re.sub(rf"(?<![\w.]){re.escape(word)}(?!\w|\.\d)", "[hidden]", text)
    return re.sub(
        r'\b\d{1,3}(\.\d{1,3}){3}\b|(?<=[("])[\da-f]*:[\da-f]*:[\da-f:]+', "[hidden]", text
    )
