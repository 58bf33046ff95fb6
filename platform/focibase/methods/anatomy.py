"""Which regions of a label volume each cluster covers."""

from dataclasses import dataclass

import numpy as np

from focibase.methods import clusters, grid
from focibase.methods.arrays import Floats, Ints
from focibase.methods.clusters import Labels


@dataclass(frozen=True)
class Overlap:
    cluster: int
    region: int  # 0 for voxels that the atlas leaves unlabelled
    voxels: int
    share: float  # of the cluster


def overlaps(labels: Labels, atlas: Ints) -> list[Overlap]:
    """By cluster and falling share. A cluster's shares sum to 1."""
    pairs = np.column_stack([labels[labels > 0], atlas[labels > 0]])
    pairs, counts = np.unique(pairs, axis=0, return_counts=True)
    sizes = clusters.sizes(labels).tolist()
    rows = [
        Overlap(cluster, region, voxels, voxels / sizes[cluster - 1])
        for (cluster, region), voxels in zip(pairs.tolist(), counts.tolist(), strict=True)
    ]
    return sorted(rows, key=lambda row: (row.cluster, -row.voxels, row.region))


def regions_at(points_mm: Floats, atlas: Ints) -> Ints:
    """The atlas's value at the voxel nearest to each point; 0 outside the grid."""
    voxels = grid.nearest_voxels(np.reshape(points_mm, (-1, 3)))
    inside = grid.in_mask(voxels, atlas != 0)
    regions = np.zeros(len(voxels), dtype=np.int64)
    regions[inside] = atlas[tuple(voxels[inside].T)]
    return regions
