"""Each article's active voxels as runs along z, a sagittal plane at a time."""

import math
from collections.abc import Iterator

import numpy as np
from numba import njit

from focibase.methods import grid
from focibase.methods.arrays import Floats, Ints
from focibase.methods.terms.activation import ArticleFoci, Counts

_NX, _NY, _NZ = grid.SHAPE
_X0, _Y0, _Z0 = grid.AFFINE[:3, 3]
_STEP = grid.VOXEL_MM
_SLACK_MM = 1e-6


def plane_runs(foci: ArticleFoci, radius: float, start: int, stop: int) -> Iterator[Counts]:
    """For each sagittal plane, rows of: article, j, first k, the k after the last, and the same
    article's run before it in that row. Its runs do not overlap, and some are empty.

    Each plane's array is overwritten by the next.
    """
    x = np.ascontiguousarray(foci.points[:, 0])
    centres, ordered = _X0 - _STEP * np.arange(start, stop), np.sort(x)
    edges = np.searchsorted(ordered, [centres - radius - 1, centres + radius + 1])
    most = int(np.max(edges[1] - edges[0]))
    # One buffer for all planes, since touching new memory costs as much as the work itself.
    near = np.empty(most + 1, dtype=np.int64)
    runs = np.empty((most * (int(2 * radius / _STEP) + 2), 5), dtype=np.int32)
    for centre in centres.tolist():
        reaching = near[: _find_near(x, centre, float(radius), near)]
        yield runs[: _find_runs(foci.points, foci.article, reaching, centre, float(radius), runs)]


@njit(cache=True, nogil=True)
def _find_near(x: Floats, centre: float, radius: float, near: Ints) -> int:
    count = 0
    for focus in range(len(x)):
        near[count] = focus
        count += abs(x[focus] - centre) <= radius
    return count


@njit(cache=True, nogil=True, error_model="numpy")
def _find_runs(
    points: Floats, article: Counts, near: Ints, x: float, radius: float, runs: Counts
) -> int:
    latest, latest_owner = np.full(_NY, -1), np.full(_NY, -1)  # the last run of each row
    lows, highs = np.empty(_NY, np.int32), np.empty(_NY, np.int32)
    count, limit = 0, radius * radius
    for focus in near:
        owner, y, z = article[focus], points[focus, 1], points[focus, 2]
        if abs(y) > 1000 or abs(z) > 1000:  # a typing error, which must not overflow
            continue
        across = (points[focus, 0] - x) ** 2
        # Both ranges are a little too wide. The exact tests then trim each run.
        width = math.sqrt(max(limit - across, 0.0)) + _SLACK_MM
        first = max(math.ceil((y - width - _Y0) / _STEP), 0)
        rows = min(math.floor((y + width - _Y0) / _STEP) + 1, _NY) - first
        for row in range(rows):
            used = across + (y - (_Y0 + _STEP * (first + row))) ** 2
            reach = math.sqrt(max(limit - used, 0.0)) + _SLACK_MM
            below, above = np.ceil((z - reach - _Z0) / _STEP), np.floor((z + reach - _Z0) / _STEP)
            below += used + (z - (_Z0 + _STEP * below)) ** 2 > limit
            above += used + (z - (_Z0 + _STEP * above)) ** 2 <= limit
            lows[row] = min(max(below, 0.0), _NZ)
            highs[row] = min(max(above, lows[row]), _NZ)
        for row in range(rows):
            j, low, high = first + row, lows[row], highs[row]
            last = latest[j] if latest_owner[j] == owner else -1
            other = last
            while other >= 0:  # the new run swallows those that it meets, leaving them empty
                if runs[other, 2] <= high and low <= runs[other, 3]:
                    low, high = min(low, runs[other, 2]), max(high, runs[other, 3])
                    runs[other, 3] = runs[other, 2]
                other = runs[other, 4]
            runs[count, 0], runs[count, 1], runs[count, 2], runs[count, 3] = owner, j, low, high
            runs[count, 4], latest[j], latest_owner[j] = last, count, owner
            count += 1
    return count
