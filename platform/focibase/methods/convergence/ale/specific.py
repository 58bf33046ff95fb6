"""Specific co-activation (Langner et al. 2014): ALE against the base rate of a whole corpus."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import special

from focibase.methods import clusters, montecarlo
from focibase.methods.arrays import Floats, Ints, Mask, check_mask
from focibase.methods.clusters import Cluster, Labels, Peak
from focibase.methods.convergence import ranking
from focibase.methods.convergence.ale.kernel import gaussian_kernels, to_ale
from focibase.methods.convergence.sample import Sample
from focibase.methods.convergence.summation import KernelSum

_VOXELS_PER_BATCH = 64


@dataclass(frozen=True)
class Specific:
    ale: Floats
    p: Floats
    z: Floats
    z_cluster_fwe: Floats
    cluster_size_threshold: int | None
    labels: Labels
    clusters: list[Cluster]
    peaks: list[Peak]


def simulate(
    sample: Sample, base_rate: Ints, voxels: Mask, forming_p: float, seed: int, iterations: int
) -> ranking.Tail:
    """All iterations over one slab of the mask, with foci drawn from the rows of `base_rate`.

    Every slab draws the same foci. It takes four bytes for each voxel and iteration.
    """
    check_mask(voxels)
    foci = sample.pooled()
    summed = KernelSum(gaussian_kernels(foci.sample_sizes), foci.group, voxels)
    indices, random = np.flatnonzero(voxels), montecarlo.stream(seed, 0)
    column = np.cumsum(voxels, dtype=np.int32) - 1
    places = np.ascontiguousarray(base_rate)
    levels = np.zeros((iterations + 1, len(indices)), dtype=np.int32)
    for draw, row in enumerate(levels):
        chosen = random.integers(len(places), size=len(foci.voxels))
        reached, values, _ = summed.at_least(
            places.take(chosen, axis=0) if draw else foci.voxels, 1
        )
        row[column.take(reached)] = values
    tail = ranking.TailBuilder(iterations + 1, forming_p)
    for start in range(0, len(indices), _VOXELS_PER_BATCH):
        batch = slice(start, start + _VOXELS_PER_BATCH)
        tail.add(np.ascontiguousarray(levels[:, batch].T))
    return tail.finish(indices)


def conclude(sample: Sample, tails: Sequence[ranking.Tail], mask: Mask, alpha: float) -> Specific:
    """From the tails of all slabs, in order."""
    foci = sample.pooled()
    kernels = gaussian_kernels(foci.sample_sizes)
    ale = to_ale(KernelSum(kernels, foci.group, mask).volume(foci.voxels), kernels.unit)
    p = ranking.tail_p(tails, mask)
    z = np.maximum(-special.ndtri(p), 0.0)
    formed, null_sizes = ranking.formed_clusters(tails)
    p_size = montecarlo.p_values(clusters.sizes(formed), null_sizes)
    labels, p_fwe = clusters.surviving(formed, p_size, alpha)
    return Specific(
        ale,
        p,
        z,
        np.where(labels > 0, z, 0.0),
        clusters.size_threshold(null_sizes, alpha),
        labels,
        *clusters.describe(labels, ale, z, p_fwe),
    )
