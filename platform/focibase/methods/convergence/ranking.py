"""Monte Carlo tests in which every voxel has a null distribution of its own.

The work is cut by voxels, not by iterations: a slab of voxels sees all draws, so each voxel gets
an exact threshold. Draw 0 is the data, and is ranked like any other. Every draw then has its own
map of extreme voxels, whose largest cluster gives the family-wise null.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit

from focibase.methods import clusters, grid
from focibase.methods.arrays import Floats, Ints, Mask
from focibase.methods.kernels import Levels

_DRAWS_PER_GLANCE = 64  # a vectorised maximum shows that most runs hold no leader


@dataclass(frozen=True)
class Tail:
    """One side of a test, over a run of voxels."""

    as_extreme: Levels  # (voxels,) draws at least as extreme as the data, the data included
    extreme: Levels  # flat indices of the voxels past the forming p, sorted by draw
    starts: Ints  # (draws + 1,) where each draw begins in `extreme`


def fewest_iterations(tail_p: float) -> int:
    """With fewer, no voxel can have a p-value below `tail_p`."""
    return math.floor(1 / tail_p + 1e-9)


def slab(mask: Mask, start: int, stop: int) -> Mask:
    """The mask's voxels `start` to `stop - 1`, in the order of `volume[mask]`."""
    part = np.zeros(mask.shape, dtype=bool)
    part.flat[np.flatnonzero(mask)[start:stop]] = True
    return part


class TailBuilder:
    """Collects the upper (sign 1) or lower (-1) tail of batches of voxels, given in order."""

    def __init__(self, draws: int, tail_p: float, sign: int = 1) -> None:
        self._draws, self._sign = draws, sign
        self._places = int(np.count_nonzero(np.arange(1, draws + 1) / draws < tail_p))
        self._counts: list[Levels] = []
        self._leaders: list[Levels] = []

    def add(self, values: Levels) -> None:
        """`values` has a row of all draws for each voxel."""
        counts = np.empty(len(values), dtype=np.int32)
        leaders = np.empty((len(values), self._places + 1), dtype=np.int32)
        _rank(values, np.int32(min(self._sign, 0)), counts, leaders)
        self._counts.append(counts)
        self._leaders.append(leaders)

    def finish(self, indices: Ints) -> Tail:
        """`indices` has the flat index of each voxel that was added."""
        leaders = np.concatenate(self._leaders)
        voxel, draw = np.nonzero(leaders >= 0)[0], leaders[leaders >= 0]
        return Tail(
            np.concatenate(self._counts),
            indices[voxel[np.argsort(draw, kind="stable")]].astype(np.int32),
            np.append(0, np.cumsum(np.bincount(draw, minlength=self._draws))),
        )


@njit(cache=True, nogil=True)
def _rank(values: Levels, flip: np.int32, counts: Levels, leaders: Levels) -> None:
    """Count the draws that match or beat draw 0, and find the leading draws. The last place is
    the bar: it and all that tie with it become -1. Flipping all bits reverses the order."""
    bar = leaders.shape[1] - 1
    best = np.empty(bar + 1, np.int32)
    for voxel in range(len(values)):
        row, draws = values[voxel], leaders[voxel]
        observed, count = np.int32(row[0] ^ flip), 0
        for draw in range(len(row)):
            count += 1 if np.int32(row[draw] ^ flip) >= observed else 0
        counts[voxel] = count
        for place in range(bar + 1):
            best[place] = -(2**31)
        for start in range(0, len(row), _DRAWS_PER_GLANCE):
            stop, top = min(start + _DRAWS_PER_GLANCE, len(row)), best[bar]
            for at in range(np.uint64(start), np.uint64(stop)):
                top = max(top, np.int32(row[at] ^ flip))
            if top == best[bar]:
                continue
            for draw in range(start, stop):
                value, place = row[draw] ^ flip, int(bar)
                if value > best[bar]:
                    while place > 0 and best[place - 1] < value:
                        best[place], draws[place] = best[place - 1], draws[place - 1]
                        place -= 1
                    best[place], draws[place] = value, draw
        for place in range(bar + 1):
            if best[place] == best[bar]:
                draws[place] = -1


def tail_p(tails: Sequence[Tail], mask: Mask) -> Floats:
    """The volume of one-sided p-values, from the tails of all slabs in order."""
    p = np.ones(grid.SHAPE)
    p[mask] = np.concatenate([tail.as_extreme for tail in tails]) / (len(tails[0].starts) - 1)
    return p


def formed_clusters(tails: Sequence[Tail]) -> tuple[clusters.Labels, Ints]:
    """The clusters of the data, and the size of the largest cluster in each other draw."""
    above = np.zeros(grid.SHAPE, dtype=bool)
    above.flat[_extreme_in(0, tails)] = True
    draws = range(1, len(tails[0].starts) - 1)
    sizes = [clusters.largest_size(_extreme_in(draw, tails)) for draw in draws]
    return clusters.label(above), np.array(sizes)


def _extreme_in(draw: int, tails: Iterable[Tail]) -> Levels:
    return np.concatenate([t.extreme[t.starts[draw] : t.starts[draw + 1]] for t in tails])
