"""ALE of many subsamples of one size, and how often each voxel is significant in them."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from focibase.methods import clusters, montecarlo
from focibase.methods.arrays import Ints, Mask
from focibase.methods.clusters import Labels
from focibase.methods.convergence.ale.estimation import Estimate
from focibase.methods.convergence.ale.kernel import gaussian_kernels, to_ale
from focibase.methods.convergence.ale.null import null_block
from focibase.methods.convergence.sample import Sample
from focibase.methods.convergence.voxel_null import PartialNulls
from focibase.methods.kernels import UNREACHABLE, group_maps

_SUBSAMPLES_IN_THE_NULL = 100  # each costs as much to set up as some dozens of iterations


@dataclass(frozen=True)
class Tally:
    """In how many subsamples each thing was significant."""

    voxels: Ints  # in the order of `volume[mask]`
    clusters: Ints  # of the whole sample; one significant voxel is enough


def draw(count: int, size: int, most: int, seed: int) -> Ints:
    """Rows of `size` numbers below `count`, no two alike: `most` of them, or all that exist."""
    random = montecarlo.stream(seed, 0, "subsamples")
    if math.comb(count, size) <= 2 * most:
        return random.permutation(list(itertools.combinations(range(count), size)))[:most]
    drawn: dict[bytes, Ints] = {}
    while len(drawn) < most:
        row = np.sort(random.permutation(count)[:size])
        drawn[row.tobytes()] = row
    return np.array(list(drawn.values()))


def floors(whole: Estimate, subsamples: Ints, forming_p: float) -> Ints:
    """The level that forms clusters in each subsample, by its own voxel null."""
    partial = PartialNulls(whole.histograms, whole.voxel_null, forming_p)
    return np.array([partial.of(groups) or UNREACHABLE for groups in subsamples])


def null_sizes(
    sample: Sample,
    whole: Estimate,
    subsamples: Ints,
    forming_p: float,
    seed: int,
    block: range,
    iterations: int,
) -> Ints:
    """The largest cluster in each of a block of null iterations, which the subsamples share."""
    owners = np.array(block) * min(len(subsamples), _SUBSAMPLES_IN_THE_NULL) // iterations
    numbers, firsts, counts = np.unique(owners, return_index=True, return_counts=True)
    chosen, sizes = subsamples[numbers], []
    forming = to_ale(floors(whole, chosen, forming_p), whole.unit)
    for groups, value, start, count in zip(
        chosen, forming, block.start + firsts, counts, strict=True
    ):
        part = sample.select(np.isin(sample.group, groups))
        null = null_block(part, whole.mask, value, seed, start, start + count)
        sizes.append(null.max_cluster_size)
    return np.concatenate(sizes)


def tally(
    sample: Sample,
    whole: Estimate,
    labels: Labels,
    subsamples: Ints,
    forming_p: float,
    size_threshold: int,
) -> Tally:
    levels = floors(whole, subsamples, forming_p)
    counts, found = np.zeros(whole.mask.shape, np.int64), np.zeros(labels.max() + 1, np.int64)
    # A part cannot reach a level that the whole does not.
    candidates: Mask = whole.levels >= levels.min()
    if candidates.any():
        foci, indices = sample.pooled(), np.flatnonzero(candidates).astype(np.int32)
        maps = group_maps(gaussian_kernels(foci.sample_sizes), foci.by_group(), candidates)
        for groups, floor in zip(subsamples, levels, strict=True):
            is_member = np.bincount(groups, minlength=sample.groups).astype(np.int32)
            formed = indices[maps @ is_member >= floor]
            significant = formed[clusters.extents(formed) >= size_threshold]
            counts.flat[significant] += 1
            found[np.unique(labels.flat[significant])] += 1
    return Tally(counts[whole.mask], found[1:])
