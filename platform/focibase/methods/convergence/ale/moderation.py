"""Where the subject groups' modelled activation goes with a moderator, tested by permutation.

A voxel's statistic is the correlation r, within strata, of the design's weights with the groups'
activation. With several terms it is the multiple correlation, and has no sign.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import njit
from scipy import special, stats

from focibase.methods import clusters, montecarlo
from focibase.methods.arrays import Floats, Ints, Mask, check_mask
from focibase.methods.clusters import Cluster, Labels, Peak
from focibase.methods.convergence import ranking
from focibase.methods.convergence.ale.kernel import gaussian_kernels, to_ale
from focibase.methods.convergence.ale.moderator_design import Design
from focibase.methods.convergence.comparison import merge_directions
from focibase.methods.convergence.sample import PooledFoci
from focibase.methods.kernels import group_maps

_FOCI_FOR_ONE_SLAB = 2000  # their maps take about 100 MB
_TIE = 1 - 1e-5  # single-precision sums in another order must still tie with the data
_HIGHEST_R = 1 - 1e-6


@dataclass(frozen=True)
class Slab:
    """The groups' activation in a run of the mask's voxels."""

    indices: Labels  # flat
    activation: Any  # sparse, voxels by groups


@dataclass(frozen=True)
class NullMaxima:
    """A row for each permutation, with a column for the positive and the negative direction."""

    max_r: Floats
    max_cluster_size: Ints


@dataclass(frozen=True)
class Moderated:
    """Thresholds are for the positive direction, and then the negative if there is one."""

    r: Floats
    z: Floats
    z_cluster_fwe: Floats
    z_voxel_fwe: Floats
    voxel_fwe_thresholds: list[float]  # of the absolute z
    cluster_size_thresholds: list[int | None]
    labels: Labels
    clusters: list[Cluster]
    peaks: list[Peak]


def slabs(foci: PooledFoci, mask: Mask) -> Iterator[Slab]:
    check_mask(mask)
    kernels, total = gaussian_kernels(foci.sample_sizes), int(mask.sum())
    size = max(total * _FOCI_FOR_ONE_SLAB // len(foci.voxels), 1)
    for start in range(0, total, size):
        voxels = ranking.slab(mask, start, start + size)
        maps = group_maps(kernels, foci.by_group(), voxels)
        maps.data = to_ale(maps.data, kernels.unit).astype(np.float32)
        yield Slab(np.flatnonzero(voxels).astype(np.int32), maps)


def null_block(
    parts: Iterable[Slab], design: Design, forming_p: float, seed: int, block: range
) -> NullMaxima:
    """Each permutation depends only on the seed and its own number."""
    weights = np.stack([design.permuted(seed, iteration) for iteration in block], axis=2)
    highest = np.zeros((2, len(block)), dtype=np.float32)
    floor = forming_r(design, forming_p) * _TIE
    found = [_scan(slab, design, weights, floor, highest)[1] for slab in parts]
    tails, indices = np.concatenate(found).T
    order = np.argsort(tails, kind="stable")
    formed = np.split(indices[order], np.searchsorted(tails[order], np.arange(1, highest.size)))
    sizes = np.reshape([clusters.largest_size(each) for each in formed], highest.shape)
    return NullMaxima(highest.T.astype(np.float64), sizes.T)


def correlation(parts: Iterable[Slab], design: Design, mask: Mask) -> Floats:
    r, highest = np.zeros(mask.shape), np.zeros((2, 1), dtype=np.float32)
    for slab in parts:
        r.flat[slab.indices] = _scan(slab, design, design.weights[..., None], 2, highest)[0]
    return r


def conclude(
    r: Floats, design: Design, null: NullMaxima, forming_p: float, alpha: float, by_voxel: bool
) -> Moderated:
    """Each of two directions is corrected at alpha / 2 against its own null."""
    count, z = design.directions, np.zeros(r.shape)
    z[r != 0] = to_z(r[r != 0], design)
    nothing = np.zeros(r.shape, dtype=np.int32), np.empty(0)
    large, high = [nothing, nothing], [nothing, nothing]
    for side, signed in enumerate((r, -r)[:count]):
        formed = clusters.label(signed >= forming_r(design, forming_p))
        p = montecarlo.p_values(clusters.sizes(formed), null.max_cluster_size[:, side])
        large[side] = clusters.surviving(formed, p * count, alpha)
        labels, p = clusters.above_null_maxima(signed * _TIE, null.max_r[:, side], alpha / count)
        high[side] = labels, p * count
    labels, p_fwe, _ = merge_directions(*(high if by_voxel else large))
    highest = [montecarlo.critical_value(each, alpha / count) for each in null.max_r.T[:count]]
    return Moderated(
        r,
        z,
        np.where(large[0][0] + large[1][0] > 0, z, 0.0),
        np.where(high[0][0] + high[1][0] > 0, z, 0.0),
        np.where(np.isfinite(highest), to_z(np.array(highest), design), np.inf).tolist(),
        [clusters.size_threshold(each, alpha / count) for each in null.max_cluster_size.T[:count]],
        labels,
        *clusters.describe(labels, z, z, p_fwe),
    )


def mean_activation(foci: PooledFoci, labels: Labels) -> Floats:
    """(clusters, groups): each group's modelled activation, averaged over each cluster."""
    sums = np.zeros((labels.max(), len(foci.sample_sizes)))
    for slab in slabs(foci, labels > 0) if labels.any() else ():
        entries = slab.activation.tocoo()
        np.add.at(sums, (labels.flat[slab.indices][entries.row] - 1, entries.col), entries.data)
    return sums / clusters.sizes(labels)[:, None]


def forming_r(design: Design, p: float) -> float:
    """By the t or F distribution. It only forms clusters; the permutations judge them."""
    return float(np.sqrt(stats.beta.isf(p, max(design.terms, 1) / 2, _shape(design))))


def to_z(r: Floats, design: Design) -> Floats:
    squared = np.minimum(np.abs(r), _HIGHEST_R) ** 2
    p = special.betainc(_shape(design), max(design.terms, 1) / 2, 1 - squared)
    z = -special.ndtri(np.maximum(p / design.directions, np.finfo(np.float64).tiny))
    return np.sign(r) * np.maximum(z, 0)


def _shape(design: Design) -> float:
    return max(design.degrees_of_freedom, 1) / 2


def _scan(
    slab: Slab, design: Design, weights: Floats, floor: float, highest: Any
) -> tuple[Floats, Labels]:
    """`weights` is (groups, terms, draws). Gives the first draw's r, and a row for each r beyond
    the floor with its place in `highest` and its voxel. Raises `highest` to the slab's maxima."""
    maps, rows = slab.activation, weights.reshape(len(weights), -1).astype(np.float32)
    entries = maps.indptr, maps.indices, maps.data
    scales = _inverse_spreads(*entries, design.stratum, np.bincount(design.stratum))
    first, found = _correlate(*entries, scales, rows, np.float32(floor), highest)
    found[:, 1] = slab.indices[found[:, 1]]
    return first, found


@njit(cache=True, nogil=True)
def _inverse_spreads(starts: Ints, groups: Ints, values: Any, stratum: Ints, sizes: Ints) -> Any:
    """1 over the root of each voxel's sum of squares within strata; 0 where nothing varies."""
    scales, sums = np.zeros(len(starts) - 1, np.float32), np.zeros(len(sizes))
    for voxel in range(len(scales)):
        squares = 0.0
        for entry in range(starts[voxel], starts[voxel + 1]):
            value = np.float64(values[entry])
            squares += value * value
            sums[stratum[groups[entry]]] += value
        within = squares
        for each in range(len(sizes)):
            within -= sums[each] * sums[each] / sizes[each]
            sums[each] = 0
        if within > 1e-4 * squares:  # or the rounding of single precision would show
            scales[voxel] = 1 / np.sqrt(within)
    return scales


@njit(cache=True, nogil=True)
def _correlate(
    starts: Ints, groups: Ints, values: Any, scales: Any, weights: Any, floor: Any, highest: Any
) -> tuple[Floats, Labels]:
    draws, width = highest.shape[1], weights.shape[1]
    first, found = np.zeros(len(scales)), []
    r, up, down = np.zeros(width, np.float32), highest[0], highest[1]
    for voxel in range(len(scales)):
        if scales[voxel] == 0:
            continue
        r[:] = 0
        for entry in range(starts[voxel], starts[voxel + 1]):
            value, row = values[entry] * scales[voxel], weights[groups[entry]]
            for at in range(width):
                r[at] += value * row[at]
        if width > draws:
            r *= r
            for term in range(draws, width, draws):
                squares = r[term:]
                for draw in range(draws):
                    r[draw] += squares[draw]
            for draw in range(draws):
                r[draw] = np.sqrt(r[draw])
        first[voxel], beyond = r[0], 0
        for draw in range(draws):
            up[draw], down[draw] = max(up[draw], r[draw]), max(down[draw], -r[draw])
            beyond += abs(r[draw]) >= floor
        for draw in range(draws if beyond else 0):
            if abs(r[draw]) >= floor:
                found.append(draw + draws * (r[draw] < 0))
                found.append(voxel)
    return first, np.array(found, np.int32).reshape(-1, 2)
