"""Fail-safe N (Acar et al. 2018): how many experiments of noise a cluster survives.

Noise is added one experiment at a time, and the map and its voxel p-values are those of a new ALE
each time. The size threshold changes slowly, so it is simulated at a few counts only.
"""

import numpy as np

from focibase.methods import clusters, montecarlo
from focibase.methods.arrays import Floats, Ints, Mask
from focibase.methods.clusters import Labels
from focibase.methods.convergence.ale.estimation import estimate
from focibase.methods.convergence.ale.kernel import gaussian_kernels, lowest_level, to_ale
from focibase.methods.convergence.relocation import Relocation
from focibase.methods.convergence.sample import PooledFoci, Sample
from focibase.methods.convergence.voxel_null import PartialNulls
from focibase.methods.kernels import GroupMapper

_SIMULATED_COUNTS = 4


def with_noise(sample: Sample, mask: Mask, count: int, seed: int, noise_set: int) -> Sample:
    """The sample's subject groups, followed by the first `count` experiments of a noise set.

    Each is a copy of a random subject group, with its foci moved as ALE's null moves them.
    """
    real = sample.pooled()
    copied = montecarlo.stream(seed, noise_set, "copied").integers(sample.groups, size=count)
    sources, by_group = np.append(np.arange(sample.groups), copied), real.by_group()
    numbers = np.arange(len(sources))
    group = np.repeat(numbers, np.bincount(real.group)[sources])
    voxels = np.concatenate([by_group[source] for source in sources])
    copies = PooledFoci(voxels, group, real.sample_sizes[sources])
    moved = Relocation(copies, mask).draw(montecarlo.stream(seed, noise_set, "moved"))
    moved[: len(real.voxels)] = real.voxels
    return Sample(moved, group, copies.sample_sizes, numbers)


def forming_ales(noisy: Sample, real_groups: int, mask: Mask, forming_p: float) -> Floats:
    """The ALE value that forms clusters with 0, 1, 2 and more of the noise experiments."""
    whole = estimate(noisy, mask)
    levels = PartialNulls(whole.histograms, whole.voxel_null, forming_p).growing(real_groups)
    return np.array([1.0 if level is None else to_ale(level, whole.unit) for level in levels])


def simulated_counts(real_groups: int, most_noise: int) -> list[int]:
    """The numbers of noise experiments, from 0 to the most, that get a null of their own."""
    totals = np.geomspace(real_groups, real_groups + most_noise, _SIMULATED_COUNTS)
    return sorted({round(total) - real_groups for total in totals.tolist()})


def size_thresholds(real_groups: int, simulated: dict[int, int]) -> Ints:
    """For every count of noise: straight between the simulated ones, on a log scale of totals."""
    counts = sorted(simulated)
    totals = np.log(real_groups + np.arange(counts[-1] + 1))
    between = np.interp(totals, totals[counts], [simulated[count] for count in counts])
    return np.rint(between).astype(np.int64)


def survived(
    noisy: Sample, mask: Mask, labels: Labels, forming: Floats, thresholds: Ints
) -> tuple[Ints, Ints]:
    """How many noise experiments were added before the first that a cluster did not survive, and
    the same for each voxel of `labels > 0`. A cluster survives while any of its voxels lies in a
    significant cluster. `forming` and `thresholds` have an entry for each count from 0."""
    foci = noisy.pooled()
    kernels = gaussian_kernels(foci.sample_sizes)
    mapper, indices = GroupMapper(kernels, mask), np.flatnonzero(mask).astype(np.int32)
    watched, cluster_at = np.flatnonzero(labels[mask]), labels[labels > 0] - 1
    of_cluster, of_voxel = np.zeros(labels.max(), np.int64), np.zeros(len(watched), np.int64)
    total = np.zeros(mapper.size, dtype=np.int32)
    real_groups = noisy.groups - (len(forming) - 1)
    for group, voxels in enumerate(foci.by_group()):
        positions, levels = mapper(group, voxels)
        total[positions] += levels
        if (added := group + 1 - real_groups) < 1:
            continue
        above = total >= lowest_level(forming[added], kernels.unit)
        above[above] = clusters.extents(indices[above]) >= thresholds[added]
        significant = above[watched]
        of_voxel += significant & (of_voxel == added - 1)
        of_cluster += (np.bincount(cluster_at, significant) > 0) & (of_cluster == added - 1)
        if of_cluster.max() < added:
            break
    return of_cluster, of_voxel
