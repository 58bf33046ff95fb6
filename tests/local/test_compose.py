"""No Docker engine is needed: the file is checked, and its commands are run on this machine."""

import os
import re
import socket
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path

import httpx
import psycopg
import pytest
from ruamel.yaml import YAML

import focibase
from focibase.client.example import simulated_sleuth
from support.labs import eventually, spawn_cli
from support.samples import ingest
from support.system import free_port, program, running, system_postgres

ROOT = Path(__file__).parents[2]
COMPOSE = (ROOT / "docker-compose.yml").read_text()
PASSWORDS = {
    f"FOCIBASE_{name}_PASSWORD": f"secret-of-{name.lower()}"
    for name in ("OWNER", "WORKER", "BROKER")
}


def services(settings):
    def fill(variable):
        name, mode, default = variable.groups()
        return settings[name] if mode == "?" else settings.get(name, default)

    return YAML(typ="safe").load(re.sub(r"\$\{(\w+):([?-])(.*?)\}", fill, COMPOSE))["services"]


def listens(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def test_the_file_follows_the_compose_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    done = subprocess.run([*check, ROOT / "docker-compose.yml"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout


def test_there_is_no_default_password_and_ports_are_on_localhost():
    for missing in PASSWORDS:
        with pytest.raises(KeyError, match=missing):
            services({name: value for name, value in PASSWORDS.items() if name != missing})
    ports = [port for service in services(PASSWORDS).values() for port in service.get("ports", [])]
    assert ports == ["127.0.0.1:5432:5432", "127.0.0.1:6379:6379", "127.0.0.1:8642:8642"]
    assert not services(PASSWORDS)["worker"].keys() & {"container_name", "ports"}  # so it scales


def test_the_image_copies_all_that_the_wheel_needs():
    copied = " ".join(re.findall(r"^COPY (.*) \S+$", (ROOT / "Dockerfile").read_text(), re.M))
    assert all((ROOT / name).exists() for name in copied.split())
    packages = {path.parents[1].name for path in ROOT.glob("*/focibase*/__init__.py")}
    assert packages <= set(copied.split())


def test_its_commands_make_a_working_lab_for_a_curator_with_only_the_two_urls(tmp_path):
    stack, pg_port, redis_port = services(PASSWORDS), free_port(), free_port()
    hosts = {"postgres:5432": f"127.0.0.1:{pg_port}", "redis:6379": f"127.0.0.1:{redis_port}"}
    path = (
        f"{Path(sys.executable).parent}:{Path(program('pg_isready')).parent}:{os.environ['PATH']}"
    )

    def environment(name):
        values = {
            key: re.sub("|".join(hosts), lambda host: hosts[host[0]], value or "")
            for key, value in stack[name]["environment"].items()
        }
        return os.environ | values | {"PATH": path, "PGPORT": str(pg_port)}

    def healthy(name, *port):
        first, *rest = stack[name]["healthcheck"]["test"][1:]
        check = subprocess.run([first, *port, *rest], env=environment(name), capture_output=True)
        return check.returncode == 0

    for needed in ("redis-server", "redis-cli"):
        program(needed)  # skips before anything is started
    with ExitStack() as started:
        settings = stack["postgres"]["environment"]
        postgres = system_postgres(
            pg_port, stack["postgres"]["command"], settings["POSTGRES_PASSWORD"]
        )
        sockets = str(started.enter_context(postgres))
        with psycopg.connect(host=sockets, port=pg_port, user="postgres", autocommit=True) as admin:
            admin.execute(f"create database {settings['POSTGRES_DB']}")  # as the image does
        assert healthy("postgres") and not healthy("redis", "-p", str(redis_port))
        name, *options = stack["redis"]["command"]
        loopback = ["--bind", "127.0.0.1", "--port", str(redis_port)]
        started.enter_context(running([program(name), *options, *loopback], cwd=tmp_path))
        eventually(lambda: healthy("redis", "-p", str(redis_port)))

        for _ in range(2):  # it runs at every `docker compose up`
            subprocess.run(stack["migrate"]["command"], env=environment("migrate"), check=True)
        assert not healthy("worker")
        log = started.enter_context((tmp_path / "log").open("w"))
        for _ in range(2):
            worker = running(stack["worker"]["command"], env=environment("worker"), stderr=log)
            started.enter_context(worker)
        eventually(lambda: healthy("worker"))

        owner = environment("migrate") | {"FOCIBASE_NEW_PASSWORD": ""}
        password = spawn_cli(
            "roles", "--user", "ada", "--role", "curator", env=owner
        ).stdout.split()[-1]
        url = f"postgresql://ada:{password}@127.0.0.1:{pg_port}/focibase"
        with focibase.connect(database_url=url, broker_url=owner["FOCIBASE_BROKER_URL"]) as lab:
            assert ingest(lab, simulated_sleuth()).summary["stored"] == 1
            lab.exclude(lab.experiments().head(1), "A curator may")
            result = lab.submit(focibase.ALE(iterations=100), lab.snapshot("s")).result()
            assert result.summary["clusters"] == 5
            assert lab.submit(focibase.ALE(), "s").cancel()
            lab.delete_jobs([result.job_id])
            eventually(lambda: len(lab.sql("select * from live_workers")) == 2)

        web_port = str(free_port())
        swaps = {"0.0.0.0": "127.0.0.1", "8642": web_port}
        command = [swaps.get(word, word) for word in stack["workbench"]["command"]]
        started.enter_context(running(command, env=environment("workbench"), stderr=log))
        with httpx.Client(base_url=f"http://127.0.0.1:{web_port}", timeout=120) as browser:
            eventually(lambda: listens(int(web_port)))
            assert browser.post("/login", data={"name": "ada", "password": "x"}).status_code == 401
            browser.post("/login", data={"name": "ada", "password": password})
            answer = browser.get("/sql", params={"q": "select session_user", "format": "json"})
            assert answer.json()["rows"]["values"] == [["ada"]]

        wrong = spawn_cli(
            "sql", "select 1", env=owner | {"FOCIBASE_DATABASE_URL": url.replace("@", "x@")}
        )
        assert wrong.returncode == 1 and password not in wrong.stderr
    assert "secret-of" not in (tmp_path / "log").read_text()
