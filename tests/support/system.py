"""Programs that the machine may have: PostgreSQL, Redis and others. Servers stay on loopback."""

import os
import pwd
import shutil
import signal
import socket
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest

from focibase.settings import Servers
from support.labs import eventually


def lacking(reason):
    """Skips, except in CI, which must run everything."""
    (pytest.fail if os.environ.get("FOCIBASE_TEST_NO_SKIPS") else pytest.skip)(reason)


def program(name):
    """Debian keeps PostgreSQL's programs off the path. The oldest major is taken."""
    path = f"{os.environ['PATH']}:/usr/sbin"
    found = [
        *sorted(Path("/usr/lib/postgresql").glob(f"*/bin/{name}")),
        shutil.which(name, path=path),
    ]
    return str(found[0]) if found[0] else lacking(f"{name} is not installed")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def unprivileged():
    """Options for subprocess that drop root, as PostgreSQL demands."""
    if os.geteuid():
        return {}
    nobody = pwd.getpwnam("nobody")
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


@contextmanager
def unprivileged_folder():
    with tempfile.TemporaryDirectory(prefix="focibase-test-", dir="/tmp") as name:
        if account := unprivileged():
            os.chown(name, account["user"], account["group"])
        yield Path(name)


@contextmanager
def running(command, **options):
    # A shell's background jobs ignore SIGINT, and their children would too.
    options["preexec_fn"] = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    process = subprocess.Popen(command, stdout=subprocess.DEVNULL, **options)
    try:
        yield process
    finally:
        process.send_signal(signal.SIGINT)
        process.wait(timeout=120)


@contextmanager
def system_postgres(port, command=("postgres",), password=None):
    """Without a password it has only its private socket. Yields that socket's folder."""
    with unprivileged_folder() as folder:
        options = {"cwd": folder, **unprivileged()}
        (folder / "password").write_text(password or "unused")
        initdb = [program("initdb"), "-D", "data", "-U", "postgres", "-E", "UTF8", "--no-locale"]
        access = ["--auth-local=trust", "--auth-host=scram-sha-256", "--pwfile=password"]
        subprocess.run([*initdb, *access], check=True, capture_output=True, **options)
        place = ["-D", "data", "-p", str(port), "-k", folder, "-h", "127.0.0.1" if password else ""]
        with running([program(command[0]), *command[1:], *place], **options):
            ready = [program("pg_isready"), "-q", "-h", folder, "-p", str(port)]
            eventually(lambda: subprocess.run(ready).returncode == 0)
            yield folder


@contextmanager
def system_servers():
    with system_postgres(5432) as folder, tempfile.TemporaryDirectory(dir="/tmp") as private:
        with psycopg.connect(host=str(folder), user="postgres", autocommit=True) as admin:
            admin.execute("create role focibase login")
        broker = Path(private) / "redis.sock"
        redis = [program("redis-server"), "--port", "0", "--unixsocket", broker, "--save", ""]
        with running(redis):
            eventually(broker.exists)
            url = f"postgresql://focibase@/postgres?host={folder}"
            yield Servers(url, f"redis+socket://{broker}")
