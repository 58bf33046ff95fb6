"""Groups of experiments with like maps, by hierarchical clustering, and how many there are."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numba import njit
from scipy.cluster import hierarchy
from scipy.spatial.distance import pdist, squareform

from focibase.methods import grid, montecarlo
from focibase.methods.arrays import Floats, Ints
from focibase.methods.convergence.ale.similarity import Similarity
from focibase.methods.convergence.sample import Sample

Linkage = Literal["ward", "average", "complete"]

SUBSAMPLE_SHARE = 0.9
CLUMP_MM = 16  # between any two of its foci; from there, two kernels overlap by a few per cent


@dataclass(frozen=True)
class Choice:
    """An entry for each number of groups, K."""

    null_mean: Floats  # of the mean silhouette
    null_sd: Floats
    p_fwe: Floats  # corrected for trying every K; NaN for 1
    k: int  # the chosen one
    is_significant: bool


def _tree(correlations: Floats, linkage: Linkage) -> Floats:
    """Ward's method needs Euclidean distances, which for maps of length 1 are √(2 − 2r)."""
    distances = squareform(1 - correlations, checks=False)
    tree = hierarchy.linkage(np.sqrt(2 * distances) if linkage == "ward" else distances, linkage)
    return np.asarray(tree)


def partitions(correlations: Floats, linkage: Linkage, counts: Sequence[int]) -> Ints:
    """(counts, experiments): exactly K groups for each K, numbered from 0 by falling size."""
    tree = _tree(correlations, linkage)
    rows = []
    for count in counts:
        labels = _cut(tree, count)
        if linkage == "ward":
            _refine(correlations, labels)
        rows.append(np.argsort(np.argsort(-np.bincount(labels), kind="stable"))[labels])
    return np.array(rows)


@njit(cache=True, nogil=True)
def _cut(tree: Floats, count: int) -> Ints:
    """Undo the last merges. SciPy's cut is slower, and cannot part merges of equal height."""
    leaves = len(tree) + 1
    top = np.arange(leaves + len(tree))
    for merge in range(leaves - count - 1, -1, -1):
        top[int(tree[merge, 0])] = top[int(tree[merge, 1])] = top[leaves + merge]
    return np.searchsorted(np.unique(top[:leaves]), top[:leaves])


@njit(cache=True, nogil=True)
def _refine(correlations: Floats, groups: Ints) -> None:
    """Move single experiments while that lowers the sum of squares within groups, which Ward's
    merges lower only greedily (Hartigan's rule for k-means)."""
    sizes = np.bincount(groups)
    links, within = np.zeros((len(sizes), len(groups))), np.zeros(len(sizes))
    for each in range(len(groups)):
        links[groups[each]] += correlations[each]
    for each in range(len(groups)):
        within[groups[each]] += links[groups[each], each]
    moved = True
    while moved:
        moved = False
        for each, old in enumerate(groups):
            if sizes[old] == 1:
                continue
            to_centres = 1 - 2 * links[:, each] / sizes + within / sizes**2
            costs = to_centres * sizes / (sizes + 1)
            costs[old] = to_centres[old] * sizes[old] / (sizes[old] - 1) - 1e-9
            new = np.argmin(costs)
            if new != old:
                for sign in (-1, 1):
                    group = new if sign > 0 else old
                    within[group] += 2 * sign * links[group, each] + 1
                    links[group] += sign * correlations[each]
                    sizes[group] += sign
                groups[each], moved = new, True


def silhouettes(correlations: Floats, groups: Ints) -> Floats:
    """Rousseeuw's (1987) for each experiment, with the distance 1 − r. It is 0 for one that is
    alone in its group, and for all if there is one group."""
    sizes, rows = np.bincount(groups), np.arange(len(groups))
    if len(sizes) == 1:
        return np.zeros(len(groups))
    sums = (1 - correlations) @ np.eye(len(sizes))[groups]
    own, means = sums[rows, groups] / np.maximum(sizes[groups] - 1, 1), sums / sizes
    means[rows, groups] = np.inf
    other = means.min(axis=1)
    return (other - own) / np.maximum(np.maximum(own, other), 1e-9) * (sizes[groups] > 1)


def leftovers(correlations: Floats, groups: Ints) -> list[int]:
    """The groups whose members are less alike than the average pair of experiments."""

    def mean_pair(matrix: Floats) -> float:
        return float(squareform(matrix, checks=False).mean())

    members = [np.flatnonzero(groups == number) for number in range(groups.max() + 1)]
    return [
        number
        for number, own in enumerate(members)
        if len(own) > 1 and mean_pair(correlations[np.ix_(own, own)]) < mean_pair(correlations)
    ]


def calinski_harabasz(correlations: Floats, groups: Ints) -> float | None:
    """The variance of the maps between groups over that within them."""
    sizes, total = np.bincount(groups), len(groups)
    members = np.eye(len(sizes))[groups]
    explained = float((np.diag(members.T @ correlations @ members) / sizes).sum())
    between, within = explained - correlations.sum() / total, total - explained
    if len(sizes) == 1 or within < 1e-9:
        return None
    return float(between / (len(sizes) - 1) / (within / (total - len(sizes))))


def scores(correlations: Floats, linkage: Linkage, counts: Sequence[int]) -> Floats:
    """The mean silhouette for each K."""
    found = partitions(correlations, linkage, counts)
    return np.array([silhouettes(correlations, groups).mean() for groups in found])


def null_block(
    similarity: Similarity,
    sample: Sample,
    linkage: Linkage,
    counts: Sequence[int],
    seed: int,
    block: range,
) -> Floats:
    """The scores after dealing all clumps of foci out anew. Each experiment keeps its number of
    them, and the whole sample its places of convergence; only which go together is lost."""
    clump, owners = _clumps(sample)
    dealt = (montecarlo.stream(seed, each, "dealt").permutation(owners) for each in block)
    return np.array([scores(similarity(each[clump]), linkage, counts) for each in dealt])


def _clumps(sample: Sample) -> tuple[Ints, Ints]:
    """Each focus's clump, and each clump's experiment. Papers list several peaks of one blob, and
    a null that tore those apart would be too even."""
    clump, owners = np.zeros(len(sample.voxels), dtype=np.int64), np.empty(0, dtype=np.int64)
    for experiment in range(sample.experiments):
        own = np.flatnonzero(sample.experiment == experiment)
        if len(own) > 1:
            tree = hierarchy.complete(pdist(sample.voxels[own]))
            clump[own] = hierarchy.fcluster(tree, CLUMP_MM / grid.VOXEL_MM, "distance") - 1
        count = clump[own].max() + 1
        clump[own] += len(owners)
        owners = np.append(owners, np.full(count, experiment))
    return clump, owners


def choose(observed: Floats, null: Floats, counts: Sequence[int], alpha: float) -> Choice:
    """The significant K whose silhouette lies furthest above its null. If there is none, 1 if that
    is on offer, and otherwise the K with the highest silhouette."""
    draws = np.vstack([observed, null])  # standardised as one draw of many, the data get an exact p
    spread = draws.std(axis=0)
    z = (draws - draws.mean(axis=0)) / np.where(spread > 1e-9, spread, np.inf)
    splits = np.array(counts) > 1
    highest = z[1:].max(axis=1, where=splits, initial=-np.inf)
    p = np.where(splits, montecarlo.p_values(z[0] - 1e-9, highest), np.nan)
    if (p < alpha).any():
        best = np.where(p < alpha, observed - null.mean(axis=0), -np.inf).argmax()
    else:
        best = np.where(splits, observed, np.inf).argmax()
    return Choice(null.mean(axis=0), null.std(axis=0), p, counts[int(best)], bool(p[best] < alpha))


def stability(
    correlations: Floats, linkage: Linkage, counts: Sequence[int], subsamples: Ints
) -> Floats:
    """(counts, experiments): summed over the subsamples that hold an experiment, the Jaccard
    overlap of its group there with what is left of its group in the whole sample."""
    whole = partitions(correlations, linkage, counts)
    sums = np.zeros(whole.shape)
    for kept in subsamples:
        parts = partitions(correlations[np.ix_(kept, kept)], linkage, counts)
        for row, before, after in zip(sums, whole[:, kept], parts, strict=True):
            pair = before * len(kept) + after
            shared = np.bincount(pair)[pair]
            row[kept] += shared / (np.bincount(before)[before] + np.bincount(after)[after] - shared)
    return sums
