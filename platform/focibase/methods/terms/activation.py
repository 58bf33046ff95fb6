"""Where articles are active: at each place with one of their foci within the radius.

Distances are measured from the foci as reported, not from their voxels, and summed in the order
x, y, z, so that a focus at the very edge counts alike here and in SQL.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import sparse

from focibase.methods import grid
from focibase.methods.sample import Floats, Ints, Mask

Counts = NDArray[np.int32]

_NX, _NY, _NZ = grid.SHAPE
_X0, _Y0, _Z0 = grid.AFFINE[:3, 3]
_STEP = grid.VOXEL_MM
_PAIRS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class ArticleFoci:
    points: Floats  # MNI mm
    article: Counts  # of each focus, rising
    articles: int

    def of(self, chosen: Mask) -> "ArticleFoci":
        """The foci of some articles, which keep their numbers."""
        if chosen.all():
            return self
        kept = chosen[self.article]
        return ArticleFoci(
            np.compress(kept, self.points, axis=0), self.article[kept], self.articles
        )

    def having(self, foci: Mask) -> Mask:
        """The articles with at least one of these foci."""
        return np.bincount(self.article[foci], minlength=self.articles) > 0


def active_counts(foci: ArticleFoci, radius: float) -> Counts:
    """For each voxel of the grid, how many articles are active at its centre."""
    changes = np.zeros((_NX, _NY, _NZ + 1), dtype=np.int32)
    for plane, runs in enumerate(plane_runs(foci, radius, 0, _NX)):
        _add_runs(runs, changes[plane])
    return np.cumsum(changes, axis=2, dtype=np.int32)[:, :, :-1]


def plane_runs(foci: ArticleFoci, radius: float, start: int, stop: int) -> Iterator[Counts]:
    """For each sagittal plane, rows of article, j, first k and the k after the last.

    The runs of one article do not overlap. A run stands for about seven voxels.
    """
    x = np.ascontiguousarray(foci.points[:, 0])
    most_per_focus = int(2 * radius / _STEP) + 1
    for plane in range(start, stop):
        centre = _X0 - _STEP * plane
        near = np.flatnonzero(np.abs(x - centre) <= radius)
        runs = np.empty((len(near) * most_per_focus, 4), dtype=np.int32)
        yield runs[: _find_runs(foci.points, foci.article, near, centre, float(radius), runs)]


def active_at(foci: ArticleFoci, places: Floats, radius: float) -> sparse.csr_array:
    """Articles by places, which lie close together."""
    low, high = places.min(axis=0) - radius - 1, places.max(axis=0) + radius + 1
    near = np.flatnonzero((foci.points[:, 0] >= low[0]) & (foci.points[:, 0] <= high[0]))
    near = near[np.all((foci.points[near] >= low) & (foci.points[near] <= high), axis=1)]
    active = sparse.csr_array((foci.articles, len(places)), dtype=bool)
    for block in np.array_split(near, 1 + len(near) * len(places) // _PAIRS_AT_ONCE):
        x, y, z = (np.subtract.outer(foci.points[block, at], places[:, at]) for at in range(3))
        rows, columns = np.nonzero(x * x + y * y + z * z <= radius * radius)
        cells = (foci.article[block[rows]], columns)
        active = active + sparse.csr_array((np.ones(len(rows), dtype=bool), cells), active.shape)
    return active


@njit(cache=True, nogil=True)
def _find_runs(
    points: Floats, article: Counts, near: Ints, x: float, radius: float, runs: Counts
) -> int:
    latest = np.full(_NY, -1)  # the last run of each row
    earlier = np.empty(len(runs), np.int32)  # the same article's run before it in that row
    count, limit = 0, radius * radius
    for focus in near:
        owner, y, z = article[focus], points[focus, 1], points[focus, 2]
        if abs(y) > 1000 or abs(z) > 1000:  # a typing error, which must not overflow
            continue
        across = (points[focus, 0] - x) ** 2
        first_row = max(math.floor((y - radius - _Y0) / _STEP), 0)
        for j in range(first_row, min(math.floor((y + radius - _Y0) / _STEP) + 2, _NY)):
            used = across + (y - (_Y0 + _STEP * j)) ** 2
            if used > limit:
                continue
            # A little too wide, then trimmed by the exact test.
            reach = math.sqrt(limit - used) + 1e-6
            low, high = math.ceil((z - reach - _Z0) / _STEP), math.floor((z + reach - _Z0) / _STEP)
            low += used + (z - (_Z0 + _STEP * low)) ** 2 > limit
            high += used + (z - (_Z0 + _STEP * high)) ** 2 <= limit
            low, high = max(low, 0), min(high, _NZ)
            if low >= high:
                continue
            last = latest[j] if latest[j] >= 0 and runs[latest[j], 0] == owner else -1
            other = last
            while other >= 0:  # the new run swallows those that it meets, leaving them empty
                if runs[other, 2] <= high and low <= runs[other, 3]:
                    low, high = min(low, runs[other, 2]), max(high, runs[other, 3])
                    runs[other, 3] = runs[other, 2]
                other = earlier[other]
            runs[count, 0], runs[count, 1], runs[count, 2], runs[count, 3] = owner, j, low, high
            earlier[count], latest[j] = last, count
            count += 1
    return count


@njit(cache=True, nogil=True)
def _add_runs(runs: Counts, changes: Counts) -> None:
    for run in range(len(runs)):
        changes[runs[run, 1], runs[run, 2]] += 1
        changes[runs[run, 1], runs[run, 3]] -= 1
