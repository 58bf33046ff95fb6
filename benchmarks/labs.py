"""A throwaway embedded lab, and a meter for the time and memory of work done in it."""

import tempfile
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

import psutil

import focibase
from focibase.client.operating import bring_up
from focibase.local.lab import EmbeddedLab


@dataclass
class Usage:
    seconds: float = 0.0
    cpu_seconds: float = 0.0  # of all the processes together
    peak_mb: float = 0.0  # of the largest process: the client, a worker or a PostgreSQL backend


@contextmanager
def running_lab(home: Path, processes: int) -> Iterator["focibase.Lab"]:
    """Freshly started, so with nothing in the memory of the worker or of PostgreSQL."""
    try:
        bring_up(home, processes)
        with focibase.connect(home) as lab:
            yield lab
    finally:
        EmbeddedLab(home).stop()


@contextmanager
def scratch_lab(processes: int) -> Iterator["focibase.Lab"]:
    with (
        tempfile.TemporaryDirectory() as folder,
        running_lab(Path(folder).resolve(), processes) as lab,
    ):
        yield lab


@contextmanager
def metered() -> Iterator[Usage]:
    """Covers this process and its descendants, which a scratch lab's servers and worker are."""
    usage, done = Usage(), threading.Event()

    def sample() -> None:
        while not done.wait(0.2):
            for process in [psutil.Process(), *psutil.Process().children(recursive=True)]:
                with suppress(psutil.Error):
                    usage.peak_mb = max(usage.peak_mb, process.memory_info().rss / 1e6)

    threading.Thread(target=sample, daemon=True).start()
    started, spent = time.perf_counter(), _cpu_seconds()
    try:
        yield usage
    finally:
        usage.seconds = time.perf_counter() - started
        usage.cpu_seconds = _cpu_seconds() - spent
        done.set()


def _cpu_seconds() -> float:
    """A process that has ended counts in its parent's times."""
    total = 0.0
    for process in [psutil.Process(), *psutil.Process().children(recursive=True)]:
        with suppress(psutil.Error):
            total += sum(process.cpu_times()[:4])
    return total
