"""Where two corrected maps are both significant (the minimum statistic of Nichols et al. 2005)."""

from dataclasses import dataclass

import numpy as np

from focibase.methods import clusters
from focibase.methods.arrays import Floats
from focibase.methods.clusters import Cluster, Labels, Peak
from focibase.methods.convergence.ale import Corrected, Estimate


@dataclass(frozen=True)
class Conjunction:
    ale: Floats  # the smaller of the two, like z
    z: Floats
    labels: Labels
    clusters: list[Cluster]
    peaks: list[Peak]


def conjoin(estimates: list[Estimate], corrected: list[Corrected]) -> Conjunction:
    """An overlap takes the larger p-value of the two clusters that it lies in."""
    ale = np.min([estimate.ale for estimate in estimates], axis=0)
    z = np.min([estimate.z for estimate in estimates], axis=0)
    labels = clusters.label(np.all([each.labels > 0 for each in corrected], axis=0))
    p = [clusters.p_map(each.labels, [c.p_fwe for c in each.clusters]) for each in corrected]
    p_fwe = clusters.highest(labels, np.max(p, axis=0))
    return Conjunction(ale, z, labels, *clusters.describe(labels, ale, z, p_fwe))
