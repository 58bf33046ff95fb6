"""Threshold-free cluster enhancement (Smith and Nichols 2009), with E = 0.5 and H = 2.

A voxel's value is the integral from 0 to its height of sqrt(extent) * height². The extent changes
only at heights that occur in the map, so the integral is taken exactly and has no step size.
"""

import math
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray

from focibase.methods import grid
from focibase.methods.arrays import Floats, Ints

Indices = NDArray[np.int32]
_NX, _NY, _NZ = grid.SHAPE
# The flat grid with an empty border, so that a step to a neighbour never wraps around.
_ROW, _PLANE = _NZ + 1, (_NY + 1) * (_NZ + 1)
_STEPS = (-1, 1, -_ROW, _ROW, -_PLANE, _PLANE)


def enhance(heights: Floats) -> Floats:
    """The enhanced volume. Heights of 0 or less give 0."""
    indices = np.flatnonzero(heights > 0).astype(np.int32)
    indices = indices[np.argsort(-heights.flat[indices])]
    enhanced = np.zeros(grid.SHAPE)
    enhanced.flat[indices] = enhance_falling(indices, heights.flat[indices])
    return enhanced


def highest(indices: Indices, bins: Ints, heights: Floats) -> float:
    """The highest enhanced value of the voxels at these flat indices, whose heights are
    `heights[bins]`. `heights` never falls, and is not negative."""
    falling, falling_heights = np.empty_like(indices), np.empty(len(indices))
    places = np.cumsum(np.bincount(bins)[::-1])[::-1].copy()
    _sort(indices, bins, heights, places, falling, falling_heights)
    return float(enhance_falling(falling, falling_heights).max(initial=0))


@njit(cache=True, nogil=True, _nrt=False)
def _sort(
    indices: Indices,
    bins: Ints,
    heights: Floats,
    ends: Ints,
    falling: Indices,
    sorted_heights: Floats,
) -> None:
    """A counting sort. `ends` has where each bin's voxels end in the result."""
    for voxel in range(len(indices)):
        own = np.uint64(bins[voxel])
        ends[own] = at = ends[own] - 1
        falling[np.uint64(at)], sorted_heights[np.uint64(at)] = indices[voxel], heights[own]


def enhance_falling(indices: Indices, heights: Floats) -> Floats:
    """For flat indices and their heights, which are sorted from the highest down to 0."""
    lower, extent = np.empty((2, len(indices)), dtype=np.int32)
    clusters = np.zeros((3, len(indices) + 1), dtype=np.int32)
    for labels in (np.uint16, np.int32):  # the first is quicker, and nearly always enough
        cluster_at = np.zeros((_NX + 2) * _PLANE, dtype=labels)
        if _grow(indices, cluster_at, np.iinfo(labels).max, clusters, lower, extent):
            break
        clusters[:] = 0
    enhanced = np.empty(len(indices))
    _integrate(heights, lower, extent, enhanced)
    return enhanced


@njit(cache=True, nogil=True, _nrt=False)
def _grow(
    indices: Indices,
    cluster_at: NDArray[Any],
    most: int,
    clusters: Indices,
    lower: Indices,
    extent: Indices,
) -> bool:
    """Add voxels from the highest down. Each gets the extent of its cluster at that moment, and in
    `lower` the next voxel to join that cluster, or itself if none does. Cluster 0 is none.
    False if more than the `most` clusters begin."""
    parent, size, newest = clusters[0], clusters[1], clusters[2]
    begun = 0
    for voxel in range(len(indices)):
        index = np.uint32(indices[voxel])
        at = (index // (_NY * _NZ) + 1) * _PLANE + index // _NZ % _NY * _ROW + index % _NZ
        # Nearly always one cluster is touched, and this test for that has no branch to mispredict.
        own = others = 0
        for step in _STEPS:
            own = max(own, parent[np.uint32(cluster_at[np.uint64(at + step)])])
        for step in _STEPS:
            other = parent[np.uint32(cluster_at[np.uint64(at + step)])]
            others += (other != 0) & (other != own)
        if not own:
            if begun == most:
                return False
            own = begun = begun + 1
            parent[own] = own
        elif not others and parent[own] == own:
            lower[newest[own]] = voxel
        else:
            own = 0
            for step in _STEPS:
                other = touched = np.int32(cluster_at[at + step])
                while parent[other] != other:
                    other = parent[other]
                parent[touched] = other
                if other and other != own:
                    lower[newest[other]] = voxel
                    if size[other] > size[own]:
                        own, other = other, own
                    if other:
                        parent[other] = own
                        size[own] += size[other]
        size[own] += 1
        cluster_at[at], extent[voxel] = own, size[own]
        lower[voxel] = newest[own] = voxel
    return True


@njit(cache=True, nogil=True, _nrt=False)
def _integrate(heights: Floats, lower: Indices, extent: Indices, enhanced: Floats) -> None:
    for voxel in range(len(heights) - 1, -1, -1):
        under = lower[voxel]
        floor, below = (0.0, 0.0) if under == voxel else (heights[under], enhanced[under])
        enhanced[voxel] = below + math.sqrt(extent[voxel]) * (heights[voxel] ** 3 - floor**3) / 3
