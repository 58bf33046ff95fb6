"""From the lattice to maps, and from the permutations' maxima to corrected clusters."""

from dataclasses import dataclass

import numpy as np

from focibase.methods import clusters, grid, montecarlo
from focibase.methods.arrays import Floats, Ints, Mask
from focibase.methods.clusters import Cluster, Labels, Peak
from focibase.methods.effect_size import lattice
from focibase.methods.effect_size.random_effects import Estimate


@dataclass(frozen=True)
class Found:
    """Volumes, which are 0 outside the mask (p_fwe is 1), and the tables of what survives."""

    value: Floats
    se: Floats
    z: Floats
    tau2: Floats
    i2: Floats
    score: Floats  # the tested statistic, whose local extremes are the peaks
    p_fwe: Floats
    threshold: float  # that the size of the score must exceed
    labels: Labels
    clusters: list[Cluster]
    peaks: list[Peak]

    @property
    def z_voxel_fwe(self) -> Floats:
        return np.where(self.labels > 0, self.z, 0)


def voxels_of(peaks: list[Peak]) -> Ints:
    return grid.nearest_voxels(np.reshape([(peak.x, peak.y, peak.z) for peak in peaks], (-1, 3)))


def correct(
    mask: Mask, estimate: Estimate, statistic: Floats, nulls: list[Floats], alpha: float
) -> Found:
    """The test is two-sided. Its p is the largest over the nulls, so it holds if any one does."""
    voxels = np.argwhere(mask)
    at_nodes = (estimate.value, np.sqrt(estimate.variance), estimate.z, estimate.tau2, estimate.i2)
    volumes = np.zeros((6, *grid.SHAPE))
    volumes[:, mask] = (
        lattice.around(voxels).interpolate(np.column_stack([*at_nodes, statistic]), voxels).T
    )
    value, se, z, tau2, i2, score = volumes
    # A voxel whose estimate and score disagree in sign is no finding in either direction.
    size = np.where(score * z > 0, np.abs(score), 0)[mask]
    p = np.ones(grid.SHAPE)
    p[mask] = np.max([montecarlo.p_values(size, null) for null in nulls], axis=0)
    labels = _label_by_sign(p < alpha, z)
    found = clusters.describe(labels, score, z, -clusters.highest(labels, -p))
    threshold = max(montecarlo.critical_value(null, alpha) for null in nulls)
    return Found(value, se, z, tau2, i2, score, p, threshold, labels, *found)


def _label_by_sign(passing: Mask, z: Floats) -> Labels:
    """Numbered by falling size. A positive and a negative cluster stay apart if they touch."""
    positive, negative = clusters.label(passing & (z > 0)), clusters.label(passing & (z < 0))
    both = np.where(negative > 0, negative + positive.max(), positive)
    order = np.argsort(-clusters.sizes(both), kind="stable")
    return np.append(0, np.argsort(order) + 1).astype(np.int32)[both]
