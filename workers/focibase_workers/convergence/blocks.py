"""Cut Monte Carlo work into steps of a few seconds, and join what they return."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np

from focibase.db.arrays import Arrays
from focibase.jobs.cluster_spec import ClusterAnalysis
from focibase.methods import ranking
from focibase_workers.context import Context, Step

# Rough costs on one core. They set the length of steps, and never change a result.
_STEP_SECONDS = 2.0
_SECONDS_A_FOCUS, _SECONDS_AN_ITERATION, _SECONDS_FOR_TFCE = 2e-6, 6e-4, 0.03
_FEWEST_STEPS = 16  # so that workers finish together


def iteration_steps(
    function: Callable[..., Any], iterations: int, foci: int, tfce: bool = False, **arguments: Any
) -> list[Step]:
    seconds = (
        _SECONDS_AN_ITERATION + foci * _SECONDS_A_FOCUS * (1 + tfce) + tfce * _SECONDS_FOR_TFCE
    )
    size = int(np.clip(iterations / _FEWEST_STEPS, 0.5 / seconds, _STEP_SECONDS / seconds)) + 1
    return _steps(function, iterations, size, arguments)


def slab_steps(
    function: Callable[..., Any], context: Context, voxels: int, **arguments: Any
) -> list[Step]:
    return _steps(function, int(context.mask.sum()), max(voxels, 100), arguments)


def timed_steps(
    function: Callable[..., Any], total: int, seconds_each: float, **arguments: Any
) -> list[Step]:
    """Weighted by their seconds, for a job whose steps do different kinds of work."""
    size = max(int(_STEP_SECONDS / seconds_each), 1)
    return _steps(function, total, size, arguments | {"weight": min(size, total) * seconds_each})


def enough_iterations(context: Context, spec: ClusterAnalysis, tail_p: float) -> int:
    """A ranked test forms clusters from its own draws, so it needs a least number of them."""
    iterations = max(spec.iterations, ranking.fewest_iterations(tail_p))
    if iterations > spec.iterations:
        context.warn(
            f"{iterations:,} iterations were run, not {spec.iterations:,}: with fewer, no voxel "
            f"can reach p < {spec.cluster_forming_p:g}."
        )
    context.summarise(iterations=iterations)
    return iterations


def joined(blocks: Iterable[Arrays]) -> Arrays:
    parts = list(blocks)
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _steps(
    function: Callable[..., Any], total: int, size: int, arguments: dict[str, Any]
) -> list[Step]:
    return [
        Step(function, start=start, stop=min(start + size, total), **arguments)
        for start in range(0, total, size)
    ]
