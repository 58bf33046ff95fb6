"""Corrections of an ALE map for the many voxels that are tested."""

from dataclasses import dataclass
from typing import Literal

import numpy as np

from focibase.methods import clusters, montecarlo
from focibase.methods.arrays import Floats
from focibase.methods.clusters import Cluster, Labels, Peak
from focibase.methods.convergence import tfce
from focibase.methods.convergence.ale.estimation import Estimate
from focibase.methods.convergence.ale.null import NullMaxima

Correction = Literal["cluster_size", "cluster_mass", "voxel", "tfce", "fdr"]

# A sum taken in another order must still tie with itself in the null.
_TIE = 1 - 1e-12


@dataclass(frozen=True)
class Corrected:
    """Each z map is 0 where its correction keeps nothing. The tables follow the chosen one.

    With too few iterations for alpha, nothing survives and thresholds are infinite or None.
    """

    voxel_fwe_threshold: float  # voxels above this ALE value survive
    cluster_size_threshold: int | None  # clusters of at least this many voxels survive
    cluster_mass_threshold: float
    tfce_threshold: float | None
    z_cluster_fwe: Floats
    z_mass_fwe: Floats
    z_voxel_fwe: Floats
    z_fdr: Floats
    z_tfce_fwe: Floats | None
    tfce: Floats | None
    labels: Labels
    clusters: list[Cluster]
    peaks: list[Peak]


def correct(
    estimate: Estimate,
    null: NullMaxima,
    cluster_forming_p: float,
    alpha: float,
    correction: Correction = "cluster_size",
) -> Corrected:
    """Keep what has a corrected p below alpha. The null must come from the same forming p."""
    forming_ale = estimate.ale_at(cluster_forming_p)
    formed = clusters.label(estimate.ale >= forming_ale)
    inside = formed > 0
    masses = np.bincount(formed[inside], estimate.ale[inside] - forming_ale)[1:]
    p_size = montecarlo.p_values(clusters.sizes(formed), null.max_cluster_size)
    p_mass = montecarlo.p_values(masses * _TIE, null.max_cluster_mass)
    found = {
        "cluster_size": clusters.surviving(formed, p_size, alpha),
        "cluster_mass": clusters.surviving(formed, p_mass, alpha),
        "voxel": clusters.above_null_maxima(estimate.ale, null.max_ale, alpha),
        "fdr": _by_fdr(estimate, alpha),
    }
    enhanced = tfce.enhance(estimate.z) if len(null.max_tfce) else None
    if enhanced is not None:
        found["tfce"] = clusters.above_null_maxima(enhanced * _TIE, null.max_tfce, alpha)
    elif correction == "tfce":
        raise ValueError("The null was simulated without TFCE.")
    z = {name: np.where(labels > 0, estimate.z, 0.0) for name, (labels, _) in found.items()}
    labels, p_fwe = found[correction]
    table, peaks = clusters.describe(labels, estimate.ale, estimate.z, p_fwe)
    return Corrected(
        voxel_fwe_threshold=montecarlo.critical_value(null.max_ale, alpha),
        cluster_size_threshold=clusters.size_threshold(null.max_cluster_size, alpha),
        cluster_mass_threshold=montecarlo.critical_value(null.max_cluster_mass, alpha),
        tfce_threshold=montecarlo.critical_value(null.max_tfce, alpha) if "tfce" in z else None,
        z_cluster_fwe=z["cluster_size"],
        z_mass_fwe=z["cluster_mass"],
        z_voxel_fwe=z["voxel"],
        z_fdr=z["fdr"],
        z_tfce_fwe=z.get("tfce"),
        tfce=enhanced,
        labels=labels,
        clusters=table,
        peaks=peaks,
    )


def _by_fdr(estimate: Estimate, alpha: float) -> tuple[Labels, Floats]:
    kept = np.zeros_like(estimate.mask)
    kept[estimate.mask] = montecarlo.discovered(estimate.p[estimate.mask], alpha)
    labels = clusters.label(kept)
    return labels, np.full(labels.max(), np.nan)
