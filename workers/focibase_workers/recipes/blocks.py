"""Cut Monte Carlo work into steps of a few seconds, and join what they return."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from focibase.db.arrays import Arrays
from focibase_workers.engine.context import Context, Step

STEP_SECONDS = 2.0  # on one core, roughly
_FEWEST_TO_PUBLISH = 5000  # a p-value of 0.05 then has a standard error of 0.003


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


def check_iterations(context: Context, iterations: int, alpha: float, sides: int = 1) -> None:
    """Record the smallest p-value that they can give, and warn if they are too few."""
    smallest_p = sides / (iterations + 1)
    context.summarise(smallest_p=smallest_p)
    if smallest_p >= alpha:
        context.warn(f"With {iterations} iterations nothing can reach p < {alpha:g}.")
    elif iterations < _FEWEST_TO_PUBLISH:
        context.warn(
            f"{iterations:,} iterations are too few to publish: thresholds and p-values still vary "
            "with the seed. Use 10,000."
        )
