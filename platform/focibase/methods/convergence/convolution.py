"""Convolution with a few weights, as a sum of shifted copies."""

from typing import Any

from numba import njit
from numpy.typing import NDArray

from focibase.methods.arrays import Ints

_TILE = 1024  # sums that stay in the fastest cache while all shifts are added


@njit(cache=True, nogil=True, _nrt=False)
def add_shifted(
    out: NDArray[Any], values: NDArray[Any], starts: Ints, weights: NDArray[Any]
) -> None:
    """Four copies at a time, but added in order, so that the sums do not depend on that."""
    fours = len(starts) // 4 * 4
    for first in range(0, len(out), _TILE):
        tile = out[first : first + _TILE]
        for k in range(0, fours, 4):
            a, b = values[first + starts[k] :], values[first + starts[k + 1] :]
            c, d = values[first + starts[k + 2] :], values[first + starts[k + 3] :]
            wa, wb, wc, wd = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
            for at in range(len(tile)):
                tile[at] = tile[at] + wa * a[at] + wb * b[at] + wc * c[at] + wd * d[at]
        for k in range(fours, len(starts)):
            a, wa = values[first + starts[k] :], weights[k]
            for at in range(len(tile)):
                tile[at] += wa * a[at]
