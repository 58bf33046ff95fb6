"""Show jobs' progress on stderr: a bar in a terminal or notebook, a few lines in a log."""

import time
from collections.abc import Sequence
from typing import Self

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskID, TaskProgressColumn, TextColumn

from focibase.db.connection import Record
from focibase.wording import duration

_QUIET_SECONDS = 15  # between lines in a log, and before a worker that is starting is missed


class ProgressDisplay:
    def __init__(self, enabled: bool) -> None:
        self._console = Console(stderr=True, markup=False, highlight=False, soft_wrap=True)
        self._enabled = enabled
        self._live = self._console.is_terminal or self._console.is_jupyter
        self._bars = Progress(
            TextColumn("{task.description}", markup=False),
            BarColumn(),
            TaskProgressColumn(),
            TextColumn("{task.fields[left]}", markup=False),
            console=self._console,
            transient=True,
            auto_refresh=False,
            redirect_stdout=False,
        )
        self._bar: TaskID | None = None
        self._started = self._last_line = time.monotonic()
        self._said: set[str] = set()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._bar is not None:
            self._bars.stop()

    def show(self, states: Sequence[Record]) -> None:
        open_jobs = [state for state in states if not state.finished_at]
        if not open_jobs:
            return
        self._say_why_waiting(open_jobs)
        if not self._enabled:
            return
        title = (
            f"Job {states[0].id} ({states[0].kind})" if len(states) == 1 else f"{len(states)} jobs"
        )
        share = sum(1 if state.finished_at else state.progress for state in states) / len(states)
        seconds = states[0].seconds_left if len(states) == 1 else None
        left = "" if seconds is None else f"about {duration(seconds)} left"
        if self._live:
            if self._bar is None:
                self._bars.start()
                self._bar = self._bars.add_task(title, total=1, left=left)
            self._bars.update(self._bar, completed=share, left=left, refresh=True)
        elif time.monotonic() - self._last_line > _QUIET_SECONDS:
            self._last_line = time.monotonic()
            self._console.print(f"{title}: {share:.0%} {left}".strip())

    def _say_why_waiting(self, states: Sequence[Record]) -> None:
        if time.monotonic() - self._started < _QUIET_SECONDS / 3:
            return
        for cause in {state.waiting_for for state in states if state.waiting_for} - self._said:
            self._said.add(cause)
            self._console.print(cause)
