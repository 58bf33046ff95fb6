"""The null distribution of ALE at one voxel, by convolving the subject groups' histograms."""

import math
from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import ArrayLike
from scipy import optimize, special

from focibase.methods.sample import Floats, Ints

BIN_WIDTH = 1e-5  # Eickhoff et al. 2012
# Thousands of experiments would otherwise take millions of bins and gain nothing from them.
_MOST_BINS_PER_DEVIATION = 1000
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

    def z_by_bin(self) -> Floats:
        """One-sided z; 0 where p is a half or more."""
        return np.maximum(-special.ndtri_exp(self.log_tail), 0.0)

    def lowest_level(self, p: float) -> int | None:
        """The lowest level whose p-value is below `p`, if any is."""
        below = np.flatnonzero(np.exp(self.log_tail) < p)
        return max(int(below[0]) * self.step + self.offset, 1) if len(below) else None


def voxel_null(histograms: list[Histogram], unit: float, highest_level: int) -> VoxelNull:
    """The distribution of a sum of one draw from each histogram, up to a level at least."""
    means = [float(levels @ weights) for levels, weights in histograms]
    variance = sum(w @ (v - mean) ** 2 for (v, w), mean in zip(histograms, means, strict=True))
    step = max(round(BIN_WIDTH / unit), round(math.sqrt(variance) / _MOST_BINS_PER_DEVIATION))
    binned: list[Histogram] = []
    for levels, weights in histograms:
        bins, which = np.unique((levels + step // 2) // step, return_inverse=True)
        binned.append((bins, np.bincount(which, weights).astype(float)))
    # Rounding loses the kernels' faint rims, which add up over many experiments.
    lost = round(sum(means) - step * sum(float(bins @ weights) for bins, weights in binned))
    offset = lost - step // 2
    return VoxelNull(_log_tail(binned, (highest_level - offset) // step), step, offset)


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
    def excess(tilt: float) -> float:
        return sum(float(_tilted(each, tilt)[0] @ each[0]) for each in histograms) - mean

    return float(optimize.brentq(excess, 0.0, 64.0, rtol=1e-4))


def _convolve_tilted(histograms: list[Histogram], tilt: float) -> tuple[int, Floats, float]:
    """The first bin that matters, the tilted probabilities from there on, and their log scale."""
    first, total, log_scale = 0, np.ones(1), 0.0
    for histogram in histograms:
        weights, log_divisor = _tilted(histogram, tilt)
        bins = histogram[0]
        wider = np.zeros(len(total) + bins[-1])
        _add_shifted(wider, total, bins, weights)
        start, end = np.flatnonzero(wider > _NEGLIGIBLE)[[0, -1]]
        first, total, log_scale = first + start, wider[start : end + 1], log_scale + log_divisor
    return first, total, log_scale


@njit(cache=True, nogil=True)
def _add_shifted(out: Floats, values: Floats, shifts: Ints, weights: Floats) -> None:
    for k in range(len(shifts)):
        shifted, weight = out[shifts[k] :], weights[k]
        for at in range(len(values)):
            shifted[at] += weight * values[at]
