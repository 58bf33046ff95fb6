"""Multilevel kernel density analysis (Wager et al. 2007, 2009)."""

import math
from dataclasses import dataclass

import numpy as np

from focibase.methods import clusters, grid, montecarlo
from focibase.methods.arrays import Floats, Ints, Mask, check_mask
from focibase.methods.clusters import Cluster, Labels, Peak
from focibase.methods.convergence.relocation import Relocation
from focibase.methods.convergence.sample import Sample
from focibase.methods.convergence.summation import KernelSum
from focibase.methods.convergence.voxel_null import VoxelNull, sum_and_histograms, voxel_null
from focibase.methods.kernels import UNREACHABLE, Kernels, Levels

_LEVELS_PER_WEIGHT = 1000
# Beyond this many groups, coarser weights keep the null distribution at a workable length.
_FINELY_WEIGHTED_GROUPS = 1000


@dataclass(frozen=True)
class Estimate:
    """Density counts the subject groups near a voxel, each with a weight; weights average 1."""

    density: Floats
    p: Floats
    z: Floats
    levels: Levels
    unit: float
    voxel_null: VoxelNull

    def level_at(self, p: float) -> int:
        """Voxels have a p-value below `p` exactly if their level is at least this."""
        return self.voxel_null.lowest_level(p) or UNREACHABLE


@dataclass(frozen=True)
class NullMaxima:
    max_level: Ints
    max_cluster_size: Ints


@dataclass(frozen=True)
class Corrected:
    voxel_fwe_threshold: float  # voxels above this density survive
    cluster_size_threshold: int | None
    z_cluster_fwe: Floats
    z_voxel_fwe: Floats
    labels: Labels
    clusters: list[Cluster]
    peaks: list[Peak]


def sphere_kernels(sample: Sample, radius_mm: float, weighted: bool = False) -> Kernels:
    """Spheres around the foci's voxels, all alike or as high as the root of the sample size."""
    if not radius_mm > 0:
        raise ValueError(f"The radius must be above 0 mm, got {radius_mm}.")
    heights = np.ones(sample.groups, dtype=np.int64)
    if weighted:
        roots = np.sqrt(sample.pooled().sample_sizes)
        scale = _LEVELS_PER_WEIGHT * min(1, math.sqrt(_FINELY_WEIGHTED_GROUPS / len(roots)))
        heights = np.maximum(np.rint(roots / roots.mean() * scale), 1).astype(np.int64)
        heights //= np.gcd.reduce(heights)
    distinct, kind = np.unique(heights, return_inverse=True)
    reach = int(radius_mm / grid.VOXEL_MM)
    within = np.arange(3 * reach**2 + 1) * grid.VOXEL_MM**2 <= radius_mm**2
    profiles = np.outer(distinct, within).astype(np.int32)
    return Kernels(profiles, np.full(len(distinct), reach), kind, float(1 / heights.mean()))


def estimate(sample: Sample, mask: Mask, kernels: Kernels) -> Estimate:
    """p is exact for groups that each cover a voxel as often as they cover the mask."""
    check_mask(mask)
    levels, histograms = sum_and_histograms(sample.pooled(), kernels, mask)
    null = voxel_null(histograms, 1, int(levels.max()))
    density = levels.astype(np.float64) * kernels.unit
    return Estimate(density, *null.p_and_z(levels), levels, kernels.unit, null)


def null_block(
    sample: Sample, mask: Mask, kernels: Kernels, floor: int, seed: int, start: int, stop: int
) -> NullMaxima:
    """Iterations `start` to `stop - 1`, with clusters formed at the level `floor`."""
    check_mask(mask)
    foci = sample.pooled()
    relocation, summed = Relocation(foci, mask), KernelSum(kernels, foci.group, mask)
    peaks, sizes = np.zeros((2, stop - start), dtype=np.int64)
    for row, iteration in enumerate(range(start, stop)):
        voxels = relocation.draw(montecarlo.stream(seed, iteration))
        indices, _, peaks[row] = summed.at_least(voxels, floor)
        sizes[row] = clusters.largest_size(indices)
    return NullMaxima(peaks, sizes)


def correct(
    estimate: Estimate, null: NullMaxima, forming_p: float, alpha: float, by_voxel: bool = False
) -> Corrected:
    """The tables hold the clusters that survive by size, or the voxels that survive alone."""
    formed = clusters.label(estimate.levels >= estimate.level_at(forming_p))
    p_size = montecarlo.p_values(clusters.sizes(formed), null.max_cluster_size)
    large = clusters.surviving(formed, p_size, alpha)
    high = clusters.above_null_maxima(estimate.levels, null.max_level, alpha)
    labels, p_fwe = high if by_voxel else large
    return Corrected(
        montecarlo.critical_value(null.max_level, alpha) * estimate.unit,
        clusters.size_threshold(null.max_cluster_size, alpha),
        np.where(large[0] > 0, estimate.z, 0.0),
        np.where(high[0] > 0, estimate.z, 0.0),
        labels,
        *clusters.describe(labels, estimate.density, estimate.z, p_fwe),
    )
