"""Sweep until the counts stand still."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from focibase.methods.arrays import Floats
from focibase.methods.author_topic.counts import Counts

_SWEEPS_PER_CHECK = 5
_SMALLEST_STEP = 0.25
_ROUNDING = 1e-7


class Limits(NamedTuple):
    tolerance: float
    max_sweeps: int
    pause: Callable[[], None]  # called between sweeps; it may raise to stop them


class Counted(Protocol):
    means: Counts


def converge(state: Counted, sweep: Callable[[float], None], limits: Limits) -> tuple[int, bool]:
    """Returns the number of sweeps, and whether they converged.

    They have when a sweep moves less than the tolerance of any author's activations, and of all
    activations, to other components. The start is near a saddle, where the movement is small but
    grows, so it must also be falling.

    At voxels that two or three experiments activate, Eq. 14 can swing to and fro for ever. Once
    the last sweep of a check moves far more than all do on average, `sweep` is asked for shorter
    steps, which have the same fixed points.
    """
    sweeps, step, previous, stalled = 0, 1.0, 0.0, False
    while sweeps < limits.max_sweeps:
        count = min(_SWEEPS_PER_CHECK, limits.max_sweeps - sweeps)
        first, last = _copied(state.means), None
        for n in range(count):
            limits.pause()
            if stalled and n == count - 1:
                last = _copied(state.means)
            sweep(step)
        sweeps += count
        moved = _movement(state.means, *first) / (count * step)
        if moved < limits.tolerance and (moved <= previous or moved < _ROUNDING):
            return sweeps, True
        if last and _movement(state.means, *last) / step > 2 * moved:
            step = max(step / 2, _SMALLEST_STEP)
        stalled, previous = moved > 0.8 * previous, moved
    return sweeps, False


def _copied(means: Counts) -> tuple[Floats, Floats]:
    return means.by_pair.copy(), means.by_voxel.copy()


def _movement(means: Counts, by_pair: Floats, by_voxel: Floats) -> float:
    """Since the counts were as given. It overwrites by_voxel."""
    by_voxel -= means.by_voxel
    of_all = np.abs(by_voxel, out=by_voxel).sum() / means.by_author.sum()
    of_authors = np.abs(means.by_pair - by_pair).sum(axis=1) / (1 + means.by_author)
    moved = float(np.maximum(of_all, of_authors.max())) / 2
    if not np.isfinite(moved):
        raise FloatingPointError("the counts of the author-topic model are not finite")
    return moved
