"""Family-wise error correction of an ALE map."""

from dataclasses import dataclass

import numpy as np

from focibase.methods import clusters, montecarlo
from focibase.methods.ale.estimation import Estimate
from focibase.methods.ale.null import NullMaxima
from focibase.methods.clusters import Cluster, Labels, Peak
from focibase.methods.sample import Floats


@dataclass(frozen=True)
class Corrected:
    voxel_fwe_threshold: float  # voxels above this ALE value survive
    cluster_size_threshold: int  # clusters of at least this many voxels survive
    z_cluster_fwe: Floats
    z_voxel_fwe: Floats
    labels: Labels
    clusters: list[Cluster]
    peaks: list[Peak]


def correct(
    estimate: Estimate, null: NullMaxima, cluster_forming_p: float, alpha: float
) -> Corrected:
    """Keep what has a corrected p below alpha. The null must come from the same forming p."""
    forming_ale = estimate.ale_at(cluster_forming_p)
    voxel_threshold = montecarlo.critical_value(null.max_ale, alpha)
    size_threshold = clusters.size_threshold(null.max_cluster_size, alpha)
    formed = clusters.label(estimate.ale >= forming_ale)
    labels = clusters.keep(formed, clusters.sizes(formed) >= size_threshold)
    p_fwe = montecarlo.p_values(clusters.sizes(labels), null.max_cluster_size)
    return Corrected(
        voxel_threshold,
        size_threshold,
        np.where(labels > 0, estimate.z, 0.0),
        np.where(estimate.ale > voxel_threshold, estimate.z, 0.0),
        labels,
        *clusters.describe(labels, estimate.ale, estimate.z, forming_ale, p_fwe),
    )
