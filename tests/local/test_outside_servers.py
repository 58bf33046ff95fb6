"""Passwords, certificates, poolers and tunnels, between a client and servers of the tests' own."""

import select
import socket
import subprocess
import threading
import time
from contextlib import ExitStack, closing, contextmanager, suppress
from urllib.parse import unquote, urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st
from sqlalchemy import make_url

import focibase
from focibase.client.example import simulated_sleuth
from focibase.db import connection, watched
from focibase.local.binaries import valkey_server
from focibase.settings import Servers, locate_lab
from support.labs import OutsideLab, eventually, run_cli
from support.samples import ingest, scalar
from support.system import (
    free_port,
    program,
    running,
    system_postgres,
    unprivileged,
    unprivileged_folder,
)

PASSWORD = "p/ss#one@two?3:%zz"


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def serving(command, port, **options):
    with running(list(map(str, command)), stderr=subprocess.DEVNULL, **options):
        eventually(lambda: listens(port))
        yield


def command(name, database_url, broker_url):
    return run_cli(name, env=Servers(database_url, broker_url).as_environment())


@given(st.text(st.characters(codec="utf-8", exclude_characters="%"), min_size=1))
def test_any_password_reaches_both_servers_as_typed(password):
    urls = (f"postgresql://ada:{password}@db:5432/lab?user=a@b", f"redis://:{password}@queue:1/0")
    servers = locate_lab(None, *urls)
    database, broker = make_url(servers.database_url), urlsplit(servers.broker_url)
    assert (database.password, database.host, database.query) == (password, "db", {"user": "a@b"})
    assert (unquote(broker.password), broker.hostname) == (password, "queue")


@pytest.fixture(scope="module")
def database():
    """The port of a PostgreSQL that asks for a password."""
    port = free_port()
    with system_postgres(port, password=PASSWORD):
        yield port


def url_at(port, password=PASSWORD):
    return f"postgresql://postgres:{password}@127.0.0.1:{port}/postgres"


def test_a_wrong_password_is_named_as_such_and_never_shown(database, tmp_path):
    port = free_port()
    broker = [valkey_server(), "--bind", "127.0.0.1", "--port", port, "--requirepass", PASSWORD]
    right, wrong = (f"redis://:{each}@127.0.0.1:{port}/0" for each in (PASSWORD, PASSWORD + "x"))
    with serving(broker, port, cwd=tmp_path):
        assert command("migrate", url_at(database), right).returncode == 0
        assert command("status", url_at(database), right).returncode == 0
        for name in ("status", "doctor"):
            for urls, cause in [
                ((url_at(database), wrong), "refuses the password"),
                ((url_at(database, PASSWORD + "x"), right), "password authentication failed"),
                (
                    (url_at(database), f"redis://127.0.0.1:{PASSWORD.partition('@')[0]}"),
                    "FOCIBASE_BROKER_URL",
                ),
            ]:
                done = command(name, *urls)
                said = done.stdout + done.stderr
                assert done.returncode and cause in said
                assert not [part for part in ("ss#", "ss%23", "one@", "two?") if part in said]
                assert name == "status" or not ("127.0.0.1" in said or '"postgres"' in said)


def test_a_brokers_certificate_and_name_are_checked(lab, tmp_path):
    key, certificate, port = tmp_path / "key.pem", tmp_path / "certificate.pem", free_port()
    request = [program("openssl"), "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-days", "1"]
    names = ["-subj", "/CN=broker", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run(
        [*request, *names, "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    tls = ["--tls-port", port, "--tls-cert-file", certificate, "--tls-key-file", key]
    broker = [
        program("redis-server"),
        "--bind",
        "127.0.0.1",
        "--port",
        0,
        *tls,
        "--tls-auth-clients",
        "no",
    ]
    with serving(broker, port, cwd=tmp_path):
        for url, is_trusted in [
            (f"rediss://127.0.0.1:{port}/0", False),
            (f"rediss://localhost:{port}/0?ssl_ca_certs={certificate}", False),
            (f"rediss://127.0.0.1:{port}/0?ssl_ca_certs={certificate}", True),
        ]:
            done = command("status", lab.servers.database_url, url)
            assert (done.returncode == 0) == is_trusted != ("certificate" in done.stdout), url


class Tunnel:
    """Passes bytes on until it stalls. Then it still accepts connections, as ssh does."""

    def __init__(self, target):
        self.listener, self.target = socket.create_server(("127.0.0.1", 0)), target
        self.port, self.stalled, self.ended = self.listener.getsockname()[1], False, False
        self.thread = threading.Thread(target=self._relay, daemon=True)
        self.thread.start()

    def _relay(self):
        partner = {}
        with ExitStack() as opened:
            while not self.ended:
                for ready in select.select([self.listener, *partner], [], [], 0.02)[0]:
                    if self.stalled:
                        time.sleep(0.02)
                    elif ready is self.listener:
                        near = opened.enter_context(ready.accept()[0])
                        far = opened.enter_context(
                            socket.create_connection(("127.0.0.1", self.target))
                        )
                        partner |= {near: far, far: near}
                    elif ready in partner:
                        with suppress(OSError):
                            if data := ready.recv(65536):
                                partner[ready].sendall(data)
                                continue
                        del partner[partner.pop(ready)]

    def close(self):
        self.ended = True
        self.thread.join()
        self.listener.close()


def test_a_broker_that_accepts_and_never_answers_is_given_up(lab):
    with socket.create_server(("127.0.0.1", 0)) as silent:
        done = command(
            "status", lab.servers.database_url, f"redis://127.0.0.1:{silent.getsockname()[1]}"
        )
    assert done.returncode == 1 and "does not answer" in done.stdout


def test_a_stalled_database_is_given_up_and_a_slow_query_is_not(database, lab, monkeypatch):
    monkeypatch.setattr(watched, "SILENCE_SECONDS", 0.3)
    monkeypatch.setitem(connection._OPTIONS, "connect_timeout", 2)
    with (
        closing(Tunnel(database)) as tunnel,
        focibase.connect(
            database_url=url_at(tunnel.port), broker_url=lab.servers.broker_url
        ) as far,
    ):
        assert scalar(far, "select 1 from pg_sleep(1.5)") == 1
        threading.Timer(0.2, setattr, [tunnel, "stalled", True]).start()
        with pytest.raises(focibase.LabUnavailable, match="broke off: connection timeout"):
            far.sql("select 1 from pg_sleep(1.5)")
        tunnel.stalled = False
        assert scalar(far, "select 2") == 2


def test_a_lab_works_behind_pgbouncer_in_transaction_mode(database, lab):
    port = free_port()
    with unprivileged_folder() as folder:
        (folder / "users").write_text(f'"postgres" "{PASSWORD}"\n')
        (folder / "pool.ini").write_text(
            f"[databases]\n* = host=127.0.0.1 port={database}\n[pgbouncer]\n"
            "listen_addr = 127.0.0.1\nunix_socket_dir =\n"
            f"listen_port = {port}\nauth_type = scram-sha-256\nauth_file = users\n"
            "pool_mode = transaction\nserver_round_robin = 1\n"
        )
        with (
            serving([program("pgbouncer"), "pool.ini"], port, cwd=folder, **unprivileged()),
            closing(OutsideLab(locate_lab(None, url_at(port), lab.servers.broker_url))) as outside,
        ):
            pooled = outside.connect()
            outside.start_worker(2)
            ingest(pooled, simulated_sleuth())
            for id_ in pooled.experiments().id[:8]:  # often enough for a driver to prepare it
                pooled.edit(id_, add_tags="checked", reason="r")
            result = pooled.submit(focibase.ALE(iterations=100), pooled.snapshot("s")).result(120)
            assert result.summary["clusters"] == 5
