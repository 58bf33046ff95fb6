"""Random streams, p-values and thresholds of Monte Carlo tests, and the false discovery rate."""

import math

import numpy as np
from numpy.typing import ArrayLike

from focibase.methods.arrays import Floats, Mask


def stream(seed: int, iteration: int, purpose: str = "") -> np.random.Generator:
    """The random numbers of one iteration, the same whichever block or worker runs it.

    An analysis that draws several kinds of thing names a purpose for each but the null.
    """
    key = (iteration, *purpose.encode())
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))


def p_values(observed: ArrayLike, null: ArrayLike) -> Floats:
    """(1 + null values at least as large) / (1 + iterations)."""
    ordered = np.sort(null)
    exceedances = len(ordered) - np.searchsorted(ordered, observed, side="left")
    return np.asarray((1 + exceedances) / (1 + len(ordered)))


def critical_value(null: ArrayLike, alpha: float) -> float:
    """The value that a statistic must exceed to have p < alpha; inf with too few iterations."""
    falling = np.sort(null)[::-1]
    passing = np.count_nonzero(np.arange(1, len(falling) + 1) / (1 + len(falling)) < alpha)
    return float(falling[passing - 1]) if passing else math.inf


def fdr_q(p: Floats) -> Floats:
    """Benjamini and Hochberg's adjusted p-values."""
    return _adjusted(p, len(p))


def discovered(p: Floats, alpha: float) -> Mask:
    """Which tests pass at this false discovery rate."""
    passed = np.zeros(len(p), dtype=bool)
    low = p < alpha  # no other can pass, so only these need sorting
    passed[low] = _adjusted(p[low], len(p)) < alpha
    return passed


def _adjusted(lowest: Floats, tests: int) -> Floats:
    order = np.argsort(lowest)[::-1]
    q = np.empty_like(lowest)
    q[order] = np.minimum.accumulate(lowest[order] * tests / np.arange(len(lowest), 0, -1))
    return q
