"""The null distribution of a sum of kernels at one voxel, from the subject groups' histograms."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
from numba import njit
from numpy.typing import ArrayLike
from scipy import special

from focibase.methods.arrays import Floats, Ints, Mask
from focibase.methods.convergence.convolution import add_shifted
from focibase.methods.convergence.sample import PooledFoci
from focibase.methods.kernels import GroupMapper, Kernels, Levels

_NEGLIGIBLE = 1e-250
_TRUSTED_LOG_P = math.log(1e-200)  # far above all that was dropped as negligible

Histogram = tuple[Ints, Floats]  # rising values, and their probabilities


@dataclass(frozen=True)
class VoxelNull:
    """`log_tail[b]` is log P(bin >= b), and a level falls in bin `(level - offset) // step`."""

    log_tail: Floats
    step: int
    offset: int

    def bins(self, levels: ArrayLike) -> Ints:
        levels = np.asarray(levels, dtype=np.int64)
        bins = np.clip((levels - self.offset) // self.step, 0, len(self.log_tail) - 1)
        return np.where(levels > 0, bins, 0)

    def p_and_z(self, levels: Levels) -> tuple[Floats, Floats]:
        p, z, reached = np.ones(levels.shape), np.zeros(levels.shape), levels > 0
        bins = self.bins(levels[reached])
        p[reached] = np.maximum(np.exp(self.log_tail), np.finfo(np.float64).tiny)[bins]
        z[reached] = self.z_by_bin[bins]
        return p, z

    def z(self, levels: ArrayLike) -> Floats:
        return self.z_by_bin[self.bins(levels)]

    @cached_property
    def z_by_bin(self) -> Floats:
        """One-sided; 0 where p is a half or more, and exact where p underflows."""
        return np.maximum(-special.ndtri_exp(self.log_tail), 0.0)

    def lowest_level(self, p: float) -> int | None:
        """The lowest level whose p-value is below `p`, if any is."""
        if not 0 < p < 1:
            raise ValueError(f"p must lie between 0 and 1, got {p}.")
        below = np.flatnonzero(np.exp(self.log_tail) < p)
        return max(int(below[0]) * self.step + self.offset, 1) if len(below) else None


def sum_and_histograms(
    foci: PooledFoci, kernels: Kernels, mask: Mask
) -> tuple[Levels, list[Histogram]]:
    """The volume of summed levels, and each subject group's histogram over the mask."""
    # A kernel has few levels, so maps of their ranks can be counted without a sort.
    distinct = [np.union1d(profile, 0).astype(np.int64) for profile in kernels.profiles]
    ranks = np.array(list(map(np.searchsorted, distinct, kernels.profiles)), dtype=np.int32)
    mapper = GroupMapper(replace(kernels, profiles=ranks), mask)
    total = np.zeros(mapper.size, dtype=np.int32)
    histograms = []
    for group, voxels in enumerate(foci.by_group()):
        values = distinct[kernels.kind[group]]
        counts = np.zeros(len(values), dtype=np.int64)
        _tally(*mapper(group, voxels), values, counts, total)
        counts[0] = mapper.size - counts.sum()
        histograms.append((values[counts > 0], counts[counts > 0] / mapper.size))
    volume = np.zeros(mask.shape, dtype=np.int32)
    volume[mask] = total
    return volume, histograms


@njit(cache=True, nogil=True, _nrt=False)
def _tally(positions: Levels, ranks: Levels, values: Ints, counts: Ints, total: Levels) -> None:
    for at in range(len(positions)):
        rank = np.uint32(ranks[at])
        counts[rank] += 1
        total[np.uint32(positions[at])] += values[rank]


def voxel_null(histograms: list[Histogram], step: int, highest_level: int) -> VoxelNull:
    """The distribution of a sum of one draw from each histogram, up to a level at least."""
    binned, losses = zip(*(_binned(histogram, step) for histogram in histograms), strict=True)
    offset = round(sum(losses)) - step // 2
    return VoxelNull(_log_tail(list(binned), (highest_level - offset) // step), step, offset)


class PartialNulls:
    """What `null.lowest_level(p)` becomes with only some of the histograms that `null` is made of.

    Only bins below the present threshold matter, since leaving groups out cannot raise it.
    """

    def __init__(self, histograms: list[Histogram], null: VoxelNull, p: float) -> None:
        self._binned, losses = zip(*(_binned(each, null.step) for each in histograms), strict=True)
        self._losses = np.array(losses)
        self._last_bins = np.array([bins[-1] for bins, _ in self._binned])
        self._step, self._p = null.step, p
        self._nothing = np.eye(1, int(np.count_nonzero(np.exp(null.log_tail) >= p)) + 1)[0]

    def of(self, groups: Ints) -> int | None:
        return self._lowest_level(self._adding(self._nothing, groups), groups)

    def growing(self, first: int) -> list[int | None]:
        """For the first so many groups, then for one more, and so on up to all."""
        groups = np.arange(len(self._binned))
        total = self._adding(self._nothing, groups[:first])
        levels = [self._lowest_level(total, groups[:first])]
        for group in groups[first:]:
            total = self._adding(total, groups[group : group + 1])
            levels.append(self._lowest_level(total, groups[: group + 1]))
        return levels

    def without_each(self) -> list[int | None]:
        """Halving shares the convolutions between the cases."""
        everyone = np.arange(len(self._binned))

        def solve(groups: Ints, others: Floats) -> list[int | None]:
            if len(groups) == 1:
                return [self._lowest_level(others, np.delete(everyone, groups))]
            left, right = np.split(groups, [len(groups) // 2])
            with_right, with_left = self._adding(others, right), self._adding(others, left)
            return solve(left, with_right) + solve(right, with_left)

        return solve(everyone, self._nothing)

    def _adding(self, total: Floats, groups: Ints) -> Floats:
        needed = len(total)
        for bins, weights in (self._binned[group] for group in groups):
            total = _convolved(total, bins, weights, needed)
            total[total <= _NEGLIGIBLE] = 0.0
        return total

    def _lowest_level(self, total: Floats, groups: Ints) -> int | None:
        first = int(np.count_nonzero(1 - np.cumsum(total) >= self._p)) + 1
        offset = round(float(self._losses[groups].sum())) - self._step // 2
        is_possible = first <= self._last_bins[groups].sum()
        return max(first * self._step + offset, 1) if is_possible else None


def _binned(histogram: Histogram, step: int) -> tuple[Histogram, float]:
    """Also how much of the mean is lost, as the kernels' faint rims round to nothing.
    Over many experiments that adds up."""
    levels, weights = histogram
    bins, which = np.unique((levels + step // 2) // step, return_inverse=True)
    summed = np.bincount(which, weights).astype(np.float64)
    return (bins, summed), float(levels @ weights - step * (bins @ summed))


def _log_tail(histograms: list[Histogram], needed_bin: int) -> Floats:
    """Where p would underflow, convolve again with the weights tilted towards that tail."""
    last_bin = sum(int(bins[-1]) for bins, _ in histograms)
    log_tail = np.empty(0)
    tilt = 0.0
    while True:
        first, tilted, log_scale = _convolve_tilted(histograms, tilt)
        with np.errstate(divide="ignore"):
            log_tilted = np.log(np.concatenate([np.zeros(first), tilted]))
        log_mass = log_tilted + log_scale - tilt * np.arange(len(log_tilted))
        tail = np.logaddexp.accumulate(log_mass[::-1])[::-1]
        trusted = np.flatnonzero(log_tilted > _TRUSTED_LOG_P)[-1] + 1
        log_tail = np.concatenate([log_tail, tail[len(log_tail) : trusted]])
        if len(log_tail) > min(needed_bin, last_bin):
            log_tail[: first + 1 if tilt == 0 else 1] = 0.0
            return np.minimum.accumulate(log_tail)
        tilt = _tilt_with_mean(histograms, len(log_tail) - 0.5)


def _tilted(histogram: Histogram, tilt: float) -> tuple[Floats, float]:
    """Probabilities times exp(tilt * bin), normalised, and the log of the divisor."""
    bins, weights = histogram
    scaled = weights * np.exp(tilt * (bins - bins[-1]))
    return scaled / scaled.sum(), math.log(scaled.sum()) + tilt * bins[-1]


def _tilt_with_mean(histograms: list[Histogram], mean: float) -> float:
    from scipy import optimize  # slow to import, and only very small p-values need it

    bins, weights = map(np.concatenate, zip(*histograms, strict=True))
    below_last = np.concatenate([each - each[-1] for each, _ in histograms])
    bounds = list(pairwise(np.cumsum([0] + [len(each) for each, _ in histograms]).tolist()))
    places, scaled = bins.astype(np.float64), np.empty(len(bins))
    parts = [(scaled[start:stop], places[start:stop]) for start, stop in bounds]

    def excess(tilt: float) -> float:
        scaled[:] = weights * np.exp(tilt * below_last)
        return sum(float(part / part.sum() @ at) for part, at in parts) - mean

    return float(optimize.brentq(excess, 0.0, 64.0, rtol=1e-4))


def _convolve_tilted(histograms: list[Histogram], tilt: float) -> tuple[int, Floats, float]:
    """The first bin that matters, the tilted probabilities from there on, and their log scale."""
    first, total, log_scale = 0, np.ones(1), 0.0
    for histogram in histograms:
        weights, log_divisor = _tilted(histogram, tilt)
        bins = histogram[0]
        wider = _convolved(total, bins, weights, len(total) + bins[-1])
        matters = wider > _NEGLIGIBLE
        start, end = int(matters.argmax()), len(wider) - int(matters[::-1].argmax())
        first, total, log_scale = first + start, wider[start:end], log_scale + log_divisor
    return first, total, log_scale


def _convolved(values: Floats, shifts: Ints, weights: Floats, length: int) -> Floats:
    """The first so many entries of the weighted sum of shifted copies. Shifts rise."""
    margin = int(shifts[-1])
    padded, out = np.zeros(margin + length), np.zeros(length)
    padded[margin : margin + len(values)] = values
    add_shifted(out, padded, margin - shifts, weights)
    return out
