"""Face-connected clusters of a map, their peaks, and their family-wise error correction."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import ndimage

from focibase.methods import grid, montecarlo
from focibase.methods.sample import Floats, Ints, Mask

Labels = NDArray[np.int32]
PEAK_SPACING_MM = 8.0
_NX, _NY, _NZ = grid.SHAPE


@dataclass(frozen=True)
class Cluster:
    """Coordinates are MNI millimetres. The centre of mass is weighted by the statistic."""

    cluster: int
    voxels: int
    volume_mm3: float
    mass: float
    p_fwe: float
    peak_x: float
    peak_y: float
    peak_z: float
    peak_value: float
    peak_z_value: float
    centre_x: float
    centre_y: float
    centre_z: float


@dataclass(frozen=True)
class Peak:
    """A local maximum of a cluster; rank 1 is the cluster's highest."""

    cluster: int
    rank: int
    x: float
    y: float
    z: float
    value: float
    z_value: float


def label(above: Mask) -> Labels:
    """Number the clusters from 1 by falling size."""
    labels, count = ndimage.label(above)
    order = np.argsort(-np.bincount(labels.ravel())[1:], kind="stable")
    numbers = np.zeros(count + 1, dtype=np.int32)
    numbers[order + 1] = np.arange(1, count + 1)
    return numbers[labels]


def sizes(labels: Labels) -> Ints:
    return np.bincount(labels.ravel())[1:]


def keep(labels: Labels, kept: Mask) -> Labels:
    """Drop the clusters that are not flagged, and close the gaps in the numbering."""
    return np.append(0, np.cumsum(kept) * kept).astype(np.int32)[labels]


def size_threshold(null_sizes: Ints, alpha: float) -> int:
    """The smallest cluster that has p < alpha."""
    return int(montecarlo.critical_value(null_sizes, alpha)) + 1


def describe(
    labels: Labels, statistic: Floats, z: Floats, floor: float, p_fwe: Floats
) -> tuple[list[Cluster], list[Peak]]:
    """The tables of clusters and peaks. Mass is the statistic's summed excess over `floor`."""
    clusters, peaks = [], []
    for number, box in enumerate(ndimage.find_objects(labels), start=1):
        inside = labels[box] == number
        values, z_values = statistic[box][inside], z[box][inside]
        points = grid.voxel_centres(np.argwhere(inside) + [side.start for side in box])
        centre = np.average(points, axis=0, weights=values)
        around = ndimage.maximum_filter(np.where(inside, statistic[box], -np.inf), size=3)
        summits = _spaced_summits(points, values, values == around[inside], centre)
        for rank, at in enumerate(summits, start=1):
            peaks.append(Peak(number, rank, *np.r_[points[at], values[at], z_values[at]].tolist()))
        top = summits[0]
        volume, mass = len(values) * grid.VOXEL_MM**3, np.sum(values - floor)
        row = np.r_[
            volume, mass, p_fwe[number - 1], points[top], values[top], z_values[top], centre
        ]
        clusters.append(Cluster(number, len(values), *row.tolist()))
    return clusters, peaks


def _spaced_summits(points: Floats, values: Floats, is_summit: Mask, centre: Floats) -> list[int]:
    """Local maxima from the highest down, each far enough from those before it."""
    candidates = np.flatnonzero(is_summit)
    # On a plateau, the voxel nearest to the centre comes first.
    off_centre = np.linalg.norm(points[candidates] - centre, axis=1)
    candidates = candidates[np.lexsort((off_centre, -values[candidates]))]
    chosen = []
    while len(candidates):
        chosen.append(int(candidates[0]))
        distances = np.linalg.norm(points[candidates] - points[candidates[0]], axis=1)
        candidates = candidates[distances >= PEAK_SPACING_MM]
    return chosen


@njit(cache=True, nogil=True)
def largest_cluster(indices: Labels, weights: Floats) -> tuple[int, float]:
    """The largest size and the largest summed weight among the clusters of some voxels,
    given as rising flat indices. The cost depends on their number, not on the grid."""
    count = len(indices)
    parent = np.empty(count, np.int64)
    size = np.empty(count, np.int64)
    mass = np.empty(count, np.float64)
    largest, heaviest = 0, 0.0
    in_last_row, in_last_plane = 0, 0
    for voxel in range(count):
        index = indices[voxel]
        parent[voxel], size[voxel], mass[voxel] = voxel, 1, weights[voxel]
        while indices[in_last_row] < index - _NZ:
            in_last_row += 1
        while indices[in_last_plane] < index - _NY * _NZ:
            in_last_plane += 1
        for other, step, exists in (
            (max(voxel - 1, 0), 1, index % _NZ > 0),
            (in_last_row, _NZ, index // _NZ % _NY > 0),
            (in_last_plane, _NY * _NZ, True),
        ):
            if not exists or indices[other] != index - step:
                continue
            while parent[other] != other:
                parent[other] = parent[parent[other]]
                other = parent[other]
            if other != voxel:
                parent[other] = voxel
                size[voxel] += size[other]
                mass[voxel] += mass[other]
        largest, heaviest = max(largest, size[voxel]), max(heaviest, mass[voxel])
    return largest, heaviest
