"""How much of each cluster is owed to each experiment."""

from dataclasses import dataclass

import numpy as np

from focibase.methods import clusters, grid
from focibase.methods.arrays import Mask
from focibase.methods.clusters import Labels
from focibase.methods.convergence.ale.kernel import gaussian_kernels
from focibase.methods.convergence.sample import Sample
from focibase.methods.convergence.summation import KernelSum
from focibase.methods.kernels import GroupMapper, Kernels


@dataclass(frozen=True)
class Contribution:
    cluster: int
    experiment: int
    share: float
    foci_inside: int


def contributions(
    sample: Sample, mask: Mask, labels: Labels, kernels: Kernels | None = None
) -> list[Contribution]:
    """A row for each experiment that reaches a cluster, by cluster and falling share.

    At a voxel, -log(1 - ALE) is a sum with one term for each subject group. A share is a term's
    fraction of that sum, averaged over the cluster, so a cluster's shares sum to 1. A group's term
    goes to its experiment with the nearest focus, in equal parts where several tie.
    """
    labelled = (labels > 0) & mask
    if not labelled.any():
        return []
    foci = sample.pooled()
    kernels = kernels or gaussian_kernels(foci.sample_sizes)
    total = KernelSum(kernels, foci.group, labelled).volume(foci.voxels)[labelled]
    mapper, cluster_at, sizes = (
        GroupMapper(kernels, labelled),
        labels[labelled],
        clusters.sizes(labels),
    )
    order = np.argsort(sample.experiment, kind="stable")
    voxels_of = np.split(sample.voxels[order], np.cumsum(np.bincount(sample.experiment))[:-1])
    rows = []
    for group, group_voxels in enumerate(foci.by_group()):
        term, ties = np.zeros((2, mapper.size), dtype=np.int32)
        positions, levels = mapper(group, group_voxels)
        term[positions] = levels
        owned = {}
        for experiment in np.flatnonzero(sample.group == group).tolist():
            positions, levels = mapper(group, voxels_of[experiment])
            owned[experiment] = positions[levels == term[positions]]
            ties[owned[experiment]] += 1
        for experiment, at in owned.items():
            fractions = term[at] / total[at] / ties[at]
            shares = np.bincount(cluster_at[at] - 1, fractions, len(sizes)) / sizes
            voxels = voxels_of[experiment]
            hit = labels[tuple(voxels[grid.in_mask(voxels, labelled)].T)]
            inside = np.bincount(hit - 1, minlength=len(sizes))
            rows += [
                Contribution(int(k) + 1, experiment, float(shares[k]), int(inside[k]))
                for k in np.flatnonzero(shares + inside)
            ]
    return sorted(rows, key=lambda row: (row.cluster, -row.share, row.experiment))
