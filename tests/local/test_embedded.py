import os
import pwd
import shutil
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

import focibase
from focibase.local.daemon import is_alive, wait_or_kill
from focibase.local.lab import EmbeddedLab
from support.labs import spawn_cli
from support.samples import ingest, sleuth


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    private = tmp_path_factory.mktemp("private")
    private.chmod(0o700)
    folder = private / ("a läb's home, " + "long " * 25)
    yield folder
    EmbeddedLab(folder).stop()


def command(home, *arguments):
    return spawn_cli(*arguments, env={"FOCIBASE_HOME": str(home)})


def processes(home):
    leaders = [psutil.Process(pid) for pid in EmbeddedLab(home).process_ids().values() if pid]
    return leaders + [child for leader in leaders for child in leader.children(recursive=True)]


def test_two_first_calls_at_once_share_one_private_lab_and_change_nothing_outside(home):
    assert command(home, "status").returncode == 1 and not home.exists()
    outside = [*home.parents, *Path(sys.prefix).parents]
    before = [path.stat().st_mode for path in outside], pwd.getpwall()

    query = [sys.executable, "-m", "focibase", "sql", "select id from lab", "--format", "csv"]
    options = {"env": os.environ | {"FOCIBASE_HOME": str(home)}, "stdout": subprocess.PIPE}
    first, second = (subprocess.Popen(query, **options) for _ in range(2))
    assert first.communicate()[0] == second.communicate()[0]
    assert (first.returncode, second.returncode) == (0, 0)

    assert command(home, "up").stdout.count("running") == 3
    assert ([path.stat().st_mode for path in outside], pwd.getpwall()) == before
    leaders = processes(home)[:3]
    assert [leader.net_connections("inet") for leader in leaders] == [[], [], []]
    runtime = Path((home / "run" / "sockets").read_text())
    assert all(
        path.stat().st_mode & 0o077 == 0 for path in (runtime / "postgres", runtime / "broker.sock")
    )


def test_an_open_client_goes_on_after_kill_9_of_the_servers_and_the_worker(home):
    with focibase.connect(home) as lab:
        ingest(lab, sleuth(("Before", 10, [(1, 2, 3)])))
        wait_or_kill(processes(home)[:3], patience=0)
        ingest(lab, sleuth(("After", 10, [(4, 5, 6)])))
        assert list(lab.experiments().name) == ["Before", "After"]


def test_it_recovers_when_its_sockets_are_cleaned_away(home):
    with focibase.connect(home) as lab:
        old = processes(home)[:2]
        shutil.rmtree((home / "run" / "sockets").read_text())
        assert ingest(lab, sleuth(("Later", 10, [(7, 8, 9)]))).summary["stored"] == 1
    assert not any(map(is_alive, old))


def test_down_ends_every_process_and_a_copy_of_the_folder_is_a_lab_of_its_own(home, tmp_path):
    with focibase.connect(home) as lab:
        lab.add_experiment("Kept", [(1, 2, 3)], space="MNI", reason="r")
    started = processes(home)
    assert command(home, "down").returncode == command(home, "down").returncode == 0
    assert not any(map(is_alive, started))
    copy = shutil.copytree(home, tmp_path / "copy")
    try:
        with focibase.connect(home) as lab, focibase.connect(copy) as twin:
            twin.exclude(twin.experiments(where="name = 'Kept'"), "Only in the copy")
            assert lab.experiments(status="excluded").empty
    finally:
        EmbeddedLab(copy).stop()


def test_data_of_another_major_and_a_home_that_is_a_file_are_explained(tmp_path):
    (tmp_path / "postgres" / "data").mkdir(parents=True)
    (tmp_path / "postgres" / "data" / "PG_VERSION").write_text("16\n")
    assert "focibase backup" in command(tmp_path, "up").stderr
    EmbeddedLab(tmp_path).stop()
    assert "Set FOCIBASE_HOME" in command(tmp_path / "postgres/data/PG_VERSION", "up").stderr


def test_one_url_alone_is_refused_without_showing_it():
    done = spawn_cli("jobs", env={"FOCIBASE_DATABASE_URL": "postgresql://a:hidden@127.0.0.1:1/b"})
    assert done.returncode == 2
    assert "FOCIBASE_BROKER_URL is not set" in done.stderr and "hidden" not in done.stderr
