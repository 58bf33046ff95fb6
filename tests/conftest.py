import functools
import os
import socket
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import settings
from threadpoolctl import threadpool_limits

import focibase
from focibase.local.lab import EmbeddedLab
from focibase_ingestion.sources.settings import DEFAULT_URLS, SETTING_NAMES
from support.labs import OutsideLab, empty, run_cli
from support.services import FakeServices
from support.system import lacking, system_servers

settings.register_profile("quick", max_examples=60, deadline=None, derandomize=True, database=None)
settings.load_profile("quick")


_LONGEST_FIRST = (
    *("test_data_releases.py", "test_release.py", "test_faults.py", "test_fetch.py"),
    *("test_guide.py", "test_every_command.py", "test_manual.py"),
)


def pytest_collection_modifyitems(items):
    """No long file is left for the end."""
    threadpool_limits(1)  # several labs share the cores, and idle BLAS threads spin
    items.sort(key=lambda item: item.path.name not in _LONGEST_FIRST)


def pytest_addoption(parser):
    text = "use this machine's PostgreSQL and Redis programs, and a curator's login"
    parser.addoption("--system-servers", action="store_true", help=text)


@pytest.fixture(scope="session")
def real_data():
    """The folder of other people's data, which is not part of the project."""
    default = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("FOCIBASE_TEST_DATA", default))
    if not folder.is_dir():
        lacking(f"no real data at {folder}; set FOCIBASE_TEST_DATA to its folder")
    return folder.resolve()


@pytest.fixture(scope="session", autouse=True)
def _no_live_services():
    """Workers inherit this: no key, and each address a port of ours that takes no connection."""
    with pytest.MonkeyPatch.context() as patch, socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        for name in SETTING_NAMES:
            patch.delenv(name, raising=False)
        for name in DEFAULT_URLS:
            patch.setenv(name, f"http://127.0.0.1:{closed.getsockname()[1]}/")
        patch.setenv("no_proxy", ",".join(filter(None, ["127.0.0.1", os.environ.get("no_proxy")])))
        yield


@pytest.fixture(scope="session", autouse=True)
def _home(tmp_path_factory, _no_live_services):
    """No test may reach the lab of the person who runs it."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("FOCIBASE_DATABASE_URL", "FOCIBASE_BROKER_URL", "FOCIBASE_AUTHOR"):
            patch.delenv(name, raising=False)
        home = tmp_path_factory.mktemp("labs") / "the tests' lab"
        patch.setenv("FOCIBASE_HOME", str(home))
        patch.setenv("FOCIBASE_WORKER_PROCESSES", "2")
        yield home
        EmbeddedLab(home).stop()


@pytest.fixture(scope="session")
def _running_lab(_home, request):
    if not request.config.getoption("--system-servers"):
        with focibase.connect(author="tester") as lab:
            yield lab
        return
    with system_servers() as servers, closing(OutsideLab.beside(servers)) as outside:
        logins = outside.with_roles("shared")
        with closing(logins["worker"]) as workers, closing(logins["curator"]) as curator:
            workers.start_worker(processes=2)
            yield curator.connect(author="tester")


@pytest.fixture
def lab(_running_lab):
    """An empty lab with a worker of two processes."""
    empty(_running_lab)
    return _running_lab


@pytest.fixture
def owner(lab):
    """The same lab, with the owner's login also where `lab` has a curator's."""
    with closing(OutsideLab(lab.servers).as_user("focibase")) as outside:
        yield outside


@pytest.fixture(scope="module")
def module_lab(_running_lab):
    """The same lab, emptied once for a file of tests. Do not use `lab` in that file."""
    empty(_running_lab)
    return _running_lab


@pytest.fixture(scope="session")
def cli(_running_lab):
    """Runs the focibase command on that lab."""
    return functools.partial(run_cli, env=_running_lab.servers.as_environment())


@pytest.fixture
def new_lab(_running_lab):
    """Makes further labs on the same servers."""
    made = []

    def make():
        made.append(OutsideLab.beside(_running_lab.servers))
        return made[-1]

    yield make
    for outside in made:
        outside.close()


@pytest.fixture(scope="module")
def _server():
    with closing(FakeServices()) as server:
        yield server


@pytest.fixture
def services(_server):
    _server.reset()
    return _server
