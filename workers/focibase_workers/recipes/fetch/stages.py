"""Take articles through one stage in batches, which shrink for those that do not come."""

import time
from collections.abc import Callable
from dataclasses import dataclass

from focibase_ingestion.sources.errors import BadReply, Outage, ServiceError
from focibase_ingestion.sources.transport import Channel
from focibase_workers.engine.context import Context, Postpone
from focibase_workers.recipes.fetch.items import Item, save_items, waiting_items
from focibase_workers.recipes.fetch.pace import keeps_failing, open_channel

_TURN_SECONDS = 10  # after which a step lets other jobs have the worker


@dataclass(frozen=True)
class Stage:
    name: str
    service: str
    weight: float
    batch_sizes: tuple[int, ...]  # for the first try, the second, and so on
    # Moves on each item that the service has an answer for.
    ask: Callable[[Context, Channel, list[Item]], None]
    # Moves on an item that never came: with the cause, or None if the service does not have it.
    give_up: Callable[[Item, str | None], None]


def work_through(context: Context, stage: Stage, first: int, last: int) -> None:
    """Each batch commits alone, so a step that is run again goes on where it stopped."""
    deadline = time.monotonic() + _TURN_SECONDS
    try:
        with open_channel(context, stage.service) as channel:
            while batch := _next_batch(context, stage, first, last):
                context.stop_if_cancelled()
                if time.monotonic() > deadline:
                    raise Postpone(0, "It lets other jobs take a turn.")
                _try_batch(context, stage, channel, batch)
    except ServiceError as error:
        # Every other article of the job would meet the same end, only slowly.
        with context.database.transaction() as connection:
            items = waiting_items(connection, context.job.id, stage.name)
            for item in items:
                stage.give_up(item, str(error))
            save_items(connection, items, only_if_at=stage.name)


def _next_batch(context: Context, stage: Stage, first: int, last: int) -> list[Item]:
    with context.database.transaction() as connection:
        items = waiting_items(connection, context.job.id, stage.name, first, last)
    alike = [item for item in items if item.tries == items[0].tries]
    return alike and alike[: stage.batch_sizes[alike[0].tries]]


def _try_batch(context: Context, stage: Stage, channel: Channel, batch: list[Item]) -> None:
    cause, outage = None, None
    try:
        stage.ask(context, channel, batch)
    except BadReply as error:
        if keeps_failing(context, channel):
            raise
        cause = str(error)
    except Outage as error:
        outage = error
    for item in batch:
        if item.awaits != stage.name:
            continue
        if item.tries + 1 < len(stage.batch_sizes):
            item.tries += 1
        elif outage is None:
            stage.give_up(item, cause)
    with context.database.transaction() as connection:
        save_items(connection, batch)
    if outage:
        raise outage
