"""Threshold-free cluster enhancement (Smith and Nichols 2009), with E = 0.5 and H = 2.

A voxel's value is the integral from 0 to its height of sqrt(extent) * height². The extent changes
only at heights that occur in the map, so the integral is taken exactly and has no step size.
"""

import math

import numpy as np
from numba import njit
from numpy.typing import NDArray

from focibase.methods import grid
from focibase.methods.arrays import Floats

Indices = NDArray[np.int32]
_NX, _NY, _NZ = grid.SHAPE
# The flat grid with an empty border, so that a step to a neighbour never wraps around.
_ROW, _PLANE = _NZ + 1, (_NY + 1) * (_NZ + 1)


def enhance(heights: Floats) -> Floats:
    """The enhanced volume. Heights of 0 or less give 0."""
    indices = np.flatnonzero(heights).astype(np.int32)
    enhanced = np.zeros(grid.SHAPE)
    enhanced.flat[indices] = enhance_voxels(indices, heights.flat[indices])
    return enhanced


def enhance_voxels(indices: Indices, heights: Floats) -> Floats:
    """The same for a map given as flat indices and their heights."""
    order = np.flatnonzero(heights > 0)
    order = order[np.argsort(-heights[order])]
    enhanced = np.zeros(len(heights))
    ranks = np.full((_NX + 2) * _PLANE, -1, dtype=np.int32)
    enhanced[order] = _integrate(indices[order], heights[order], ranks)
    return enhanced


@njit(cache=True, nogil=True)
def _integrate(indices: Indices, heights: Floats, ranks: Indices) -> Floats:
    """Add voxels from the highest down. Each becomes the head of the clusters that it touches;
    `joined` records where each head gave way, and `head` is the same tree with shortcuts."""
    count = len(indices)
    joined, head = np.empty(count, np.int32), np.empty(count, np.int32)
    extent, enhanced = np.empty(count, np.int32), np.empty(count, np.float64)
    for voxel in range(count):
        index = indices[voxel]
        at = (index // (_NY * _NZ) + 1) * _PLANE + index // _NZ % _NY * _ROW + index % _NZ
        ranks[at] = joined[voxel] = head[voxel] = voxel
        extent[voxel] = 1
        for step in (-1, 1, -_ROW, _ROW, -_PLANE, _PLANE):
            other = ranks[at + step]
            if other < 0:
                continue
            while head[other] != other:
                head[other] = head[head[other]]
                other = head[other]
            if other != voxel:
                joined[other] = head[other] = voxel
                extent[voxel] += extent[other]
    for voxel in range(count - 1, -1, -1):
        lower = joined[voxel]
        floor, below = (0.0, 0.0) if lower == voxel else (heights[lower], enhanced[lower])
        enhanced[voxel] = below + math.sqrt(extent[voxel]) * (heights[voxel] ** 3 - floor**3) / 3
    return enhanced
