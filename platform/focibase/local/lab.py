"""Start, find and stop the processes of an embedded lab."""

import fcntl
import hashlib
import os
import shutil
import signal
import stat
import sys
import sysconfig
import tempfile
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

from focibase.errors import LabUnavailable
from focibase.local.broker import EmbeddedBroker
from focibase.local.daemon import Daemon, home_identity
from focibase.local.postgres import EmbeddedPostgres
from focibase.settings import Servers
from focibase.version import ENGINE_VERSION
from focibase_ingestion.sources.settings import CERTIFICATE_NAMES, PROXY_NAMES, SETTING_NAMES

# -P keeps the current folder's files from hiding installed modules.
WORKER_COMMAND = [sys.executable, "-P", "-m", "focibase_workers"]

# A process ignores it until it has a handler, so it cannot harm a worker that is still starting.
NEW_JOBS = signal.SIGURG

# A socket's path may have about 100 bytes, which rules out the home and a deep TMPDIR.
_SHORT_FOLDER = "/tmp"


class EmbeddedLab:
    def __init__(self, home: Path) -> None:
        self.home = home
        self.worker = Daemon("worker", home)
        self._runtime_record = home / "run" / "sockets"
        self._worker_record = home / "run" / "worker-setup"

    def start_servers(self) -> Servers:
        """Start PostgreSQL and the broker, where one does not answer or has lost its programs."""
        with self._locked():
            runtime = self._runtime() or self._new_runtime()
            postgres = EmbeddedPostgres(self.home, runtime)
            broker = EmbeddedBroker(self.home, runtime)
            postgres.start()
            broker.start()
            return Servers(postgres.url, broker.url)

    def start_worker(
        self, servers: Servers, processes: int | None = None, *, to_fetch: bool = False
    ) -> None:
        """Start it, or replace one of another version or size. Jobs wait until it is ready.

        `to_fetch` also replaces one whose keys, proxy and service settings are not this process's.
        """
        setup, services = f"{ENGINE_VERSION} {servers.broker_url}\n", _services_digest()
        with self._locked():
            wanted = setup + services if to_fetch else setup
            fits = self.worker.process() and self._worker_record.read_text().startswith(wanted)
            if fits and not processes and not self.worker.is_outdated():
                return
            self._stop_worker()
            environment = os.environ | servers.as_environment() | _certificate_paths()
            if processes:
                environment["FOCIBASE_WORKER_PROCESSES"] = str(processes)
            self._worker_record.write_text(setup + services)
            self.worker.start(
                WORKER_COMMAND,
                [Path(sysconfig.get_path("purelib")), Path(__file__).with_name("__init__.py")],
                env=environment,
            )

    def nudge_worker(self) -> None:
        """Have it look for new jobs now. That spares a client the import of Celery."""
        self.worker.tell(NEW_JOBS)

    def running_servers(self) -> Servers | None:
        """The URLs, if PostgreSQL is running. Starts nothing."""
        runtime = self._runtime()
        if runtime is None or not (postgres := EmbeddedPostgres(self.home, runtime)).answers():
            return None
        return Servers(postgres.url, EmbeddedBroker(self.home, runtime).url)

    @property
    def daemons(self) -> list[Daemon]:
        return [Daemon(name, self.home) for name in ("postgres", "broker", "worker")]

    def needs_restart(self) -> bool:
        """Not after `stop`, which is meant to last."""
        return any(daemon.has_died() or daemon.is_outdated() for daemon in self.daemons)

    def worker_has_our_settings(self) -> bool:
        return self._worker_record.read_text().endswith(_services_digest())

    def process_ids(self) -> dict[str, int | None]:
        found = {daemon.name: daemon.process() for daemon in self.daemons}
        return {name: process.pid if process else None for name, process in found.items()}

    def stop(self) -> None:
        """Unfinished jobs go on at the next start."""
        if not self._runtime_record.exists():
            return
        with self._locked():
            runtime = self._runtime() or self._new_runtime()
            self._stop_worker()
            with ThreadPoolExecutor(1) as beside:
                broker = beside.submit(EmbeddedBroker(self.home, runtime).daemon.stop)
                EmbeddedPostgres(self.home, runtime).stop()
                broker.result()
            shutil.rmtree(runtime)

    def _stop_worker(self) -> None:
        # Unlike SIGTERM, it waits for no step. Those that it cuts short are run again.
        self.worker.stop(signal.SIGQUIT, patience=10)

    @contextmanager
    def _locked(self) -> Iterator[None]:
        try:
            self.home.mkdir(mode=0o700, parents=True, exist_ok=True)
            for name in ("run", "logs"):
                (self.home / name).mkdir(mode=0o700, exist_ok=True)
            if (self.home / "run").stat().st_uid != os.geteuid():
                raise LabUnavailable(
                    f"The lab in {self.home} belongs to another user. Run focibase as that user, "
                    "or set FOCIBASE_HOME to a folder of your own."
                )
            with (self.home / "run" / "lock").open("w") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                yield
        except OSError as error:
            raise LabUnavailable(
                f"Cannot run the embedded lab in {self.home}: {error}. "
                "Set FOCIBASE_HOME to a folder on a local disk that you can write to."
            ) from None

    def _runtime(self) -> Path | None:
        """The folder of sockets, unless it is gone, a stranger's, or that of a copied lab."""
        try:
            folder = Path(self._runtime_record.read_text())
            status = folder.lstat()
            ours = stat.S_ISDIR(status.st_mode) and status.st_uid == os.geteuid()
            return folder if ours and (folder / "home").readlink() == self.home else None
        except OSError:
            return None

    def _new_runtime(self) -> Path:
        try:
            # A name of this home's own keeps the URLs of its open clients valid.
            folder = Path(_SHORT_FOLDER, f"focibase-{home_identity(self.home)}")
            folder.mkdir(mode=0o700)
        except OSError:
            folder = Path(tempfile.mkdtemp(prefix="focibase-", dir=_SHORT_FOLDER))
        if os.geteuid() == 0:
            folder.chmod(0o711)  # PostgreSQL's user must pass through
        (folder / "home").symlink_to(self.home)
        self._runtime_record.write_text(str(folder))
        return folder


def _services_digest() -> str:
    """Keys pass to the worker in its environment, and are never written down."""
    values = [os.environ.get(name) for name in (*SETTING_NAMES, *PROXY_NAMES)]
    return hashlib.sha256(ascii([values, _certificate_paths()]).encode()).hexdigest()


def _certificate_paths() -> dict[str, str]:
    """The worker runs in another folder."""
    return {n: str(Path(path).absolute()) for n in CERTIFICATE_NAMES if (path := os.getenv(n))}
