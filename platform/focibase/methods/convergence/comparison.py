"""Differences between two samples, tested by permuting their subject groups.

At a voxel the two samples' sums add up to a fixed total, so the ALE difference, plain or
balanced, and the chi-square all rise with the first sample's sum. That sum is what is ranked.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numba import njit
from scipy import special

from focibase.methods import clusters, montecarlo
from focibase.methods.arrays import Floats, Ints, Mask, check_mask
from focibase.methods.clusters import Cluster, Labels, Peak
from focibase.methods.convergence import ranking
from focibase.methods.convergence.sample import Sample
from focibase.methods.kernels import Kernels, Levels, group_maps

Statistic = Literal["ale", "balanced_ale", "chi_square"]
_VALUES_PER_BATCH = 200_000  # stays in cache
_DRAWS_PER_GLANCE = 128  # a vectorised pass shows that most runs set no record


@dataclass(frozen=True)
class Comparison:
    both: Sample  # from `join`
    first_groups: int  # the groups numbered below this form the first sample
    kernels: Kernels  # Gaussian for ALE; spheres of height 1 for the chi-square
    statistic: Statistic

    def slopes(self, totals: Levels) -> tuple[Floats, Floats]:
        """What turns each sample's sum into -log(1 - ALE), or into its part of the signed root of
        the chi-square."""
        first, second = self.first_groups, self.both.groups - self.first_groups
        if self.statistic == "chi_square":
            rate = totals / self.both.groups
            error = np.sqrt(rate * (1 - rate) * (1 / first + 1 / second))
            scale = np.divide(1, error, out=np.zeros(len(error)), where=error > 0)
            return scale / first, scale / second
        scale = np.full(len(totals), self.kernels.unit)
        if self.statistic == "ale":
            return scale, scale
        return scale * min(first, second) / first, scale * min(first, second) / second


@dataclass(frozen=True)
class Slab:
    """What the permutations show over a run of voxels."""

    difference: Floats  # (voxels,) the statistic of the data
    maxima: Floats  # (2, draws) each draw's largest difference for the first and second sample
    first: ranking.Tail
    second: ranking.Tail


@dataclass(frozen=True)
class Compared:
    """Positive values favour the first sample. p is two-sided. Pairs are (first, second)."""

    difference: Floats
    p: Floats
    z: Floats
    z_cluster_fwe: Floats
    z_voxel_fwe: Floats
    voxel_fwe_thresholds: tuple[float, ...]  # of the absolute difference
    cluster_size_thresholds: tuple[int | None, ...]
    favours_first: Mask  # for each cluster
    labels: Labels
    clusters: list[Cluster]
    peaks: list[Peak]


@dataclass(frozen=True)
class Uncorrected:
    """GingerALE's convention: a voxel p in each direction, and a least size for clusters."""

    p: float
    fewest_voxels: float

    def clusters(self, p: Floats, own_p: Floats) -> tuple[Labels, Floats]:
        labels, _ = _passing(p, self.p, own_p)
        count = int((clusters.sizes(labels) >= self.fewest_voxels).sum())  # the largest come first
        return np.where(labels <= count, labels, 0), np.full(count, np.nan)


def join(first: Sample, second: Sample) -> Sample:
    return Sample(
        np.concatenate([first.voxels, second.voxels]),
        np.concatenate([first.experiment, second.experiment + first.experiments]),
        np.concatenate([first.sample_sizes, second.sample_sizes]),
        np.concatenate([first.group, second.group + first.groups]),
    )


def permute(
    comparison: Comparison, voxels: Mask, forming_p: float, seed: int, iterations: int
) -> Slab:
    """All permutations over one slab of the mask. Every slab draws the same ones."""
    check_mask(voxels)
    members = _memberships(comparison, seed, iterations)
    maps = group_maps(comparison.kernels, comparison.both.pooled().by_group(), voxels)
    indices = np.flatnonzero(voxels)
    totals = np.asarray(maps.sum(axis=1), dtype=np.int32)
    slopes = np.column_stack(comparison.slopes(totals))
    is_ale = comparison.statistic != "chi_square"
    difference, maxima = np.empty(len(indices)), np.zeros((2, iterations + 1))
    first, second = (ranking.TailBuilder(iterations + 1, forming_p / 2, s) for s in (1, -1))
    size = max(_VALUES_PER_BATCH // iterations, 1)
    for start in range(0, len(indices), size):
        batch = slice(start, start + size)
        sums = np.zeros((len(indices[batch]), iterations + 1), dtype=np.int32)
        _sum_members(maps.indptr[start:], maps.indices, maps.data, members, sums)
        _track_maxima(
            sums, totals[batch], slopes[batch], is_ale, maxima, maxima.min(), difference[batch]
        )
        first.add(sums)
        second.add(sums)
    return Slab(difference, maxima, first.finish(indices), second.finish(indices))


def conclude(
    statistic: Statistic,
    slabs: Sequence[Slab],
    mask: Mask,
    alpha: float,
    by_voxel: bool = False,
    *,
    main_effects: Sequence[Floats] | None = None,
    uncorrected: Uncorrected | None = None,
) -> Compared:
    """Each direction is corrected at alpha / 2 against its own null, since the two nulls differ
    when the samples differ in size.

    `main_effects` has each sample's own corrected p, and 1 where it does not converge. A difference
    then counts only where the sample that it favours converges, and takes the larger p-value.
    """
    difference = np.zeros(mask.shape)
    difference[mask] = np.concatenate([slab.difference for slab in slabs])
    maxima = np.max([slab.maxima for slab in slabs], axis=0)[:, 1:]
    tails = [slab.first for slab in slabs], [slab.second for slab in slabs]
    p_first, p_second = (ranking.tail_p(side, mask) for side in tails)
    p = np.minimum(2 * np.minimum(p_first, p_second), 1)
    z = -special.ndtri(p / 2) * np.sign(p_second - p_first) + 0.0
    if statistic == "chi_square":
        z = difference

    own = [np.zeros(mask.shape)] * 2 if main_effects is None else main_effects
    large, high, size_thresholds = [], [], []
    for side, sign, null_maxima, own_p in zip(tails, (1, -1), maxima, own, strict=True):
        formed, null_sizes = ranking.formed_clusters(side)
        p_size = 2 * montecarlo.p_values(clusters.sizes(formed), null_sizes)
        large.append(_passing(clusters.p_map(formed, p_size), alpha, own_p))
        p_voxel = np.ones(mask.shape)
        p_voxel[mask] = 2 * montecarlo.p_values(sign * difference[mask], null_maxima)
        high.append(_passing(p_voxel, alpha, own_p))
        size_thresholds.append(clusters.size_threshold(null_sizes, alpha / 2))
    reported = high if by_voxel else large
    if uncorrected:
        reported = [
            uncorrected.clusters(*pair) for pair in zip((p_first, p_second), own, strict=True)
        ]
    labels, p_fwe, favours_first = merge_directions(*reported)
    return Compared(
        difference,
        p,
        z,
        np.where(large[0][0] + large[1][0] > 0, z, 0.0),
        np.where(high[0][0] + high[1][0] > 0, z, 0.0),
        tuple(montecarlo.critical_value(side, alpha / 2) for side in maxima),
        tuple(size_thresholds),
        favours_first,
        labels,
        *clusters.describe(labels, difference, z, p_fwe),
    )


def _passing(p: Floats, alpha: float, own_p: Floats) -> tuple[Labels, Floats]:
    """The clusters of voxels that pass inside the main effect, and the least p-value of each."""
    labels = clusters.label((p < alpha) & (own_p < 1))
    return labels, -clusters.highest(labels, -np.maximum(p, own_p))


def merge_directions(
    first: tuple[Labels, Floats], second: tuple[Labels, Floats]
) -> tuple[Labels, Floats, Mask]:
    """One numbering by falling size, the p-values, and which clusters are the first's."""
    labels = np.where(second[0] > 0, second[0] + len(first[1]), first[0])
    order = np.argsort(-clusters.sizes(labels), kind="stable")
    numbers = np.append(0, np.argsort(order) + 1).astype(np.int32)
    return numbers[labels], np.concatenate([first[1], second[1]])[order], order < len(first[1])


def _memberships(comparison: Comparison, seed: int, iterations: int) -> np.ndarray:
    """(groups, draws): all bits set where a group falls to the first sample. Draw 0 is the data."""
    actual = np.arange(comparison.both.groups) < comparison.first_groups
    members = np.tile(-actual.astype(np.int8), (iterations + 1, 1))
    montecarlo.stream(seed, 0).permuted(members[1:], axis=1, out=members[1:])
    return np.ascontiguousarray(members.T)


@njit(cache=True, nogil=True)
def _sum_members(starts: Ints, groups: Ints, levels: Levels, members: Any, sums: Levels) -> None:
    """Four groups at a time, as reading and writing the row is most of the cost."""
    for voxel in range(len(sums)):
        row, entry, stop = sums[voxel], starts[voxel], starts[voxel + 1]
        while entry + 4 <= stop:
            a, b, c, d = levels[entry], levels[entry + 1], levels[entry + 2], levels[entry + 3]
            in_a, in_b = members[groups[entry]], members[groups[entry + 1]]
            in_c, in_d = members[groups[entry + 2]], members[groups[entry + 3]]
            for at in range(len(row)):
                row[at] += (a & in_a[at]) + (b & in_b[at]) + (c & in_c[at]) + (d & in_d[at])
            entry += 4
        for rest in range(entry, stop):
            level, member = levels[rest], members[groups[rest]]
            for at in range(len(row)):
                row[at] += level & member[at]


@njit(cache=True, nogil=True)
def _track_maxima(
    sums: Levels,
    totals: Levels,
    slopes: Floats,
    is_ale: bool,
    maxima: Floats,
    least_maximum: float,
    observed: Floats,
) -> None:
    """An ALE difference is nearer to zero than that of the logs, which rule most draws out."""
    highest, lowest = maxima[0], maxima[1]
    for voxel in range(len(sums)):
        row, total, up, down = sums[voxel], totals[voxel], slopes[voxel, 0], slopes[voxel, 1]
        observed[voxel] = _difference(up * row[0], down * (total - row[0]), is_ale)
        if max(up, down) * total <= least_maximum:
            continue
        for start in range(0, len(row), _DRAWS_PER_GLANCE):
            begin, end = np.uint64(start), np.uint64(min(start + _DRAWS_PER_GLANCE, len(row)))
            records = 0
            for draw in range(begin, end):
                logs = up * row[draw] - down * np.int32(total - row[draw])
                records += (logs > highest[draw]) | (-logs > lowest[draw])
            for draw in range(begin, end if records else begin):
                first, second = up * row[draw], down * (total - row[draw])
                if first - second > highest[draw] or second - first > lowest[draw]:
                    difference = _difference(first, second, is_ale)
                    highest[draw] = max(highest[draw], difference)
                    lowest[draw] = max(lowest[draw], -difference)


@njit(cache=True, nogil=True)
def _difference(first: float, second: float, is_ale: bool) -> float:
    return math.exp(-second) - math.exp(-first) if is_ale else first - second
