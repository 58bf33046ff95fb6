"""Cut Monte Carlo work into steps of a few seconds, and join what they return."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from focibase.db.arrays import Arrays
from focibase_workers.engine.context import Context, Step

STEP_SECONDS = 2.0  # on one core, roughly


def timed_steps(
    function: Callable[..., Any], total: int, seconds_each: float, **arguments: Any
) -> list[Step]:
    """Weighted by their seconds, for a job whose steps do different kinds of work."""
    size = max(int(STEP_SECONDS / seconds_each), 1)
    return steps_of(function, total, size, arguments | {"weight": min(size, total) * seconds_each})


def joined(blocks: Iterable[Arrays]) -> Arrays:
    parts = list(blocks)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def steps_of(
    function: Callable[..., Any], total: int, size: int, arguments: dict[str, Any]
) -> list[Step]:
    return [
        Step(function, start=start, stop=min(start + size, total), **arguments)
        for start in range(0, total, size)
    ]


def warn_if_too_few_iterations(context: Context, iterations: int, alpha: float) -> None:
    if 1 / (iterations + 1) >= alpha:
        context.warn(f"With {iterations} iterations nothing can reach p < {alpha:g}.")
