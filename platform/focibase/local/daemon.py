"""A background process that outlives the command that started it."""

import json
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import psutil

from focibase.errors import LabUnavailable

_LOG_BYTES = 10_000_000  # a longer log is set aside at the next start


@dataclass(frozen=True)
class Daemon:
    name: str
    home: Path

    @property
    def log(self) -> Path:
        return self.home / "logs" / f"{self.name}.log"

    @property
    def _record(self) -> Path:
        return self.home / "run" / f"{self.name}.json"

    def process(self) -> psutil.Process | None:
        """Ours, not a later one with the same id, nor that of the lab this is a copy of."""
        try:
            record = json.loads(self._record.read_text())
            process = psutil.Process(record["pid"])
            same = abs(_seconds_after_boot(process) - record["started"]) < 0.5
            same &= record["home"] == self._home_identity()
        except (OSError, ValueError, psutil.Error):
            return None
        return process if same and is_alive(process) else None

    def _home_identity(self) -> list[int]:
        status = self.home.stat()
        return [status.st_dev, status.st_ino]

    def start(self, command: Sequence[str | Path], **options: Any) -> None:
        if self.log.exists() and self.log.stat().st_size > _LOG_BYTES:
            self.log.replace(self.log.with_suffix(".old"))
        with self.log.open("ab") as log:
            child = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                start_new_session=True,
                **{"cwd": self.home, **options},
            )
        started = _seconds_after_boot(psutil.Process(child.pid))
        record = {"pid": child.pid, "started": started, "home": self._home_identity()}
        self._record.write_text(json.dumps(record))
        child.returncode = 0  # it is meant to outlive this object, so Popen need not warn

    def wait_until(self, ready: Callable[[], bool], seconds: float = 120) -> None:
        deadline = time.monotonic() + seconds
        while not ready():
            if self.process() is None:
                raise self.failure("stopped while starting")
            if time.monotonic() > deadline:
                raise self.failure(f"was not ready after {seconds:.0f} s")
            time.sleep(0.03)

    def stop(self, how: signal.Signals = signal.SIGTERM, patience: float = 30) -> None:
        if process := self.process():
            with suppress(psutil.NoSuchProcess):
                family = [process, *process.children(recursive=True)]
                process.send_signal(how)
                wait_or_kill(family, patience)
        self._record.unlink(missing_ok=True)

    def failure(self, what: str) -> LabUnavailable:
        ending = "\n".join(self.log.read_text(errors="replace").splitlines()[-8:])
        return LabUnavailable(f"The embedded {self.name} {what}. {self.log} ends with:\n{ending}")


def is_alive(process: psutil.Process) -> bool:
    """Without an init process, as in a container, the dead linger as zombies."""
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def wait_or_kill(processes: Sequence[psutil.Process], patience: float) -> None:
    deadline = time.monotonic() + patience
    while living := [process for process in processes if is_alive(process)]:
        if time.monotonic() > deadline:
            for process in living:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
        time.sleep(0.02)


def _seconds_after_boot(process: psutil.Process) -> float:
    """Unlike the time of day, this does not move when the clock is set."""
    return float(process.create_time() - psutil.boot_time())
