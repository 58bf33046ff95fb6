"""One rate limit for all workers, kept in PostgreSQL, and what to do when a service is away."""

import os
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from focibase.db.connection import Database, Record, run
from focibase.errors import FocibaseError
from focibase.wording import duration
from focibase_ingestion.sources.errors import Closed, Outage, Refusal, ServiceError, Throttled
from focibase_ingestion.sources.settings import ServiceSettings, service_settings
from focibase_ingestion.sources.transport import Channel
from focibase_workers.engine.context import Context, Postpone

NCBI, CONVERTER, ELSEVIER = "NCBI", "NCBI's ID converter", "Elsevier"

_MARGIN = 1.15  # requests that leave evenly do not arrive evenly
_OUTAGE_PAUSE, _OUTAGE_PATIENCE = 30, 600  # in back-off units
_LONGEST_PAUSE = 900  # then a spent quota is asked about again, as the key may have changed


class SharedPace:
    """Turns are handed out on the database's clock, so workers' clocks do not matter."""

    def __init__(self, database: Database, service: str, rate: float) -> None:
        self._database = database
        self._service = service
        # NCBI counts requests by caller, whichever of its services they go to.
        self._lane = NCBI if service == CONVERTER else service
        self._gap = _MARGIN / rate

    def wait_for_turn(self) -> None:
        left = "extract(epoch from t.paused_until - now()) as seconds, t.pause_cause"
        pause = self._change(self._service, "service = t.service", left)
        if (pause.seconds or 0) > 0:
            raise Postpone(float(pause.seconds), pause.pause_cause)
        turn = self._change(
            self._lane,
            "next_at = greatest(t.next_at, clock_timestamp()) + :gap * interval '1 second'",
            "extract(epoch from t.next_at - clock_timestamp()) as seconds",
            gap=self._gap,
        )
        time.sleep(max(0.0, float(turn.seconds) - self._gap))

    def hold_back(self, seconds: float) -> None:
        later = "next_at = greatest(t.next_at, now() + :seconds * interval '1 second')"
        self._change(self._lane, later, seconds=seconds)

    def note_answer(self) -> None:
        self._change(self._service, "answered_at = now(), silent_since = null")

    def pause(self, seconds: float, cause: str) -> Postpone:
        """Keeps every worker away. Raise what it returns."""
        until = "paused_until = now() + :seconds * interval '1 second', pause_cause = :cause"
        self._change(self._service, until, seconds=seconds, cause=cause)
        return Postpone(seconds, cause)

    def silence(self, job: Record) -> Record:
        """For how many `seconds` the job has had no answer, and whether it ever `had_answer`."""
        return self._change(
            self._service,
            "silent_since = case when t.silent_since > :start then t.silent_since else now() end",
            "extract(epoch from now() - t.silent_since) as seconds, "
            "t.answered_at > :start as had_answer",
            start=job.created_at,
        )

    def _change(self, service: str, change: str, result: str = "true", **values: Any) -> Record:
        with self._database.transaction() as connection:
            # Waiting for the disk would make turns uneven, and a lost row costs nothing.
            run(connection, "set local synchronous_commit = off")
            new = "insert into service_turns (service) values (:service) on conflict do nothing"
            run(connection, new, service=service)
            update = f"update service_turns t set {change} where service = :service"
            return run(connection, f"{update} returning {result}", service=service, **values).one()


def worker_settings() -> ServiceSettings:
    try:
        return service_settings(os.environ)
    except Refusal as error:
        raise FocibaseError(f"In a worker's environment, {error}") from None


@contextmanager
def open_channel(context: Context, service: str) -> Iterator[Channel]:
    """Postpones the step where waiting may help. Any ServiceError that escapes is final."""
    settings = worker_settings()
    rate = settings.elsevier_rate if service == ELSEVIER else settings.ncbi_rate
    pace, unit = SharedPace(context.database, service, rate), settings.backoff_seconds
    try:
        with closing(Channel(service, settings, pace)) as channel:
            yield channel
    except Closed as error:
        seconds = min(max(error.seconds, _OUTAGE_PAUSE * unit), _LONGEST_PAUSE * unit)
        pace.note_answer()
        raise pace.pause(seconds, f"{error} The job waits, and goes on by itself.") from None
    except Outage as error:
        silence = pace.silence(context.job)
        # With no answer yet, the network or an address is probably wrong: say so at once.
        was_there = silence.had_answer or isinstance(error, Throttled)
        if not was_there or silence.seconds > _OUTAGE_PATIENCE * unit:
            raise
        cause = f"{error} The job keeps trying for {duration(_OUTAGE_PATIENCE * unit)}."
        raise pace.pause(_OUTAGE_PAUSE * unit, cause) from None


def keeps_failing(context: Context, channel: Channel) -> bool:
    """Call after a bad reply. True if no worker has had a good one for long."""
    silence = SharedPace(context.database, channel.name, rate=1).silence(context.job)
    return bool(silence.seconds > _OUTAGE_PATIENCE * channel.settings.backoff_seconds)


@contextmanager
def vital_channel(context: Context, service: str) -> Iterator[Channel]:
    """For work without which the job cannot go on."""
    try:
        with open_channel(context, service) as channel:
            yield channel
    except ServiceError as error:
        raise FocibaseError(f"{error} Nothing was fetched.") from None
