"""What remains of each cluster when one subject group is left out."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from focibase.methods.arrays import bounding_box
from focibase.methods.clusters import Labels
from focibase.methods.convergence.ale.estimation import Estimate
from focibase.methods.convergence.ale.kernel import gaussian_kernels
from focibase.methods.convergence.sample import Sample
from focibase.methods.convergence.voxel_null import PartialNulls
from focibase.methods.kernels import UNREACHABLE, GroupMapper


@dataclass(frozen=True)
class Remnant:
    cluster: int
    group: int  # the one left out
    voxels: int  # of the largest cluster that still overlaps this one
    survives: bool


def leave_one_out(
    sample: Sample, estimate: Estimate, labels: Labels, forming_p: float, size_threshold: int
) -> list[Remnant]:
    """The map and its voxel p-values are those of the remaining groups. The size threshold is
    the full sample's: it barely depends on one group, and a null for each would take hours."""
    if not labels.any():
        return []
    foci = sample.pooled()
    partial = PartialNulls(estimate.histograms, estimate.voxel_null, forming_p)
    floors = [floor or UNREACHABLE for floor in partial.without_each()]
    candidates = (estimate.levels >= min(floors)) | (labels > 0)
    mapper = GroupMapper(gaussian_kernels(foci.sample_sizes), candidates)
    total, cluster_at = estimate.levels[candidates], labels[candidates]
    above = np.zeros_like(bounding_box(candidates)[1])
    places = np.flatnonzero(bounding_box(candidates)[1])
    rows = []
    for group, voxels in enumerate(foci.by_group()):
        positions, levels = mapper(group, voxels)
        remaining = total.copy()
        remaining[positions] -= levels
        above.flat[places] = remaining >= floors[group]
        pieces = ndimage.label(above)[0].flat[places]
        largest = np.zeros(labels.max() + 1, dtype=np.int64)
        np.maximum.at(largest, cluster_at, np.bincount(pieces)[pieces] * (pieces > 0))
        rows += [
            Remnant(cluster, group, size, size >= size_threshold)
            for cluster, size in enumerate(largest[1:].tolist(), start=1)
        ]
    return sorted(rows, key=lambda row: row.cluster)
