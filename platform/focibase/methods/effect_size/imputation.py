"""Estimate a mean or a slope from bounds: fit, impute within the bounds, regress and pool."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from focibase.methods.arrays import Floats
from focibase.methods.effect_size import censored
from focibase.methods.effect_size.bounds import Bounds
from focibase.methods.effect_size.random_effects import Estimate, pool, regress

_SAMPLES_FOR_ONE_SET_ASIDE = 30
_VALUES_AT_ONCE = 100_000  # keeps the imputations in the processor's cache


def set_aside(samples: int) -> int:
    """How many of the most influential samples the imputation model is fitted without."""
    return math.ceil(samples / _SAMPLES_FOR_ONE_SET_ASIDE)


def quantiles(seed: int, imputations: int, samples: int) -> Floats:
    """A row for each imputation. All places share them, which keeps the maps smooth.

    Each sample's are evenly spaced, and their orders are as nearly uncorrelated as their number
    allows. So results depend little on the seed.
    """
    noise = np.random.default_rng(seed).normal(size=(imputations, samples))
    left, _, right = np.linalg.svd(noise - noise.mean(axis=0), full_matrices=False)
    rank = min(imputations - 1, samples)
    order = (left[:, :rank] @ right[:rank]).argsort(axis=0).argsort(axis=0)
    return np.asarray((order + 0.5) / imputations)


def estimate(bounds: Bounds, design: Floats, draws: Floats) -> Estimate:
    """Of the coefficient of the design's last column, at each place."""
    parts = [
        pool(regress(effects, bounds.variance_of(effects), design))
        for effects in impute(bounds, design, draws)
    ]
    whole = Estimate(*map(np.concatenate, zip(*(vars(p).values() for p in parts), strict=True)))
    return replace(whole, value=whole.value[:, -1], variance=whole.variance[:, -1])


def impute(bounds: Bounds, design: Floats, draws: Floats) -> Iterator[Floats]:
    """Effects by place, imputation and sample, for a few places at a time."""
    coefficients, tau2 = _cautious_fit(bounds, design)
    size = max(_VALUES_AT_ONCE // draws.size, 1)
    for start in range(0, len(tau2), size):
        rows = slice(start, start + size)
        centre = (coefficients[rows] @ design.T)[:, None]
        spread = np.sqrt(bounds.variance[rows] + tau2[rows, None])[:, None]
        lower, upper = bounds.lower[rows, None], bounds.upper[rows, None]
        # Mirrored into the lower tail, where probabilities do not round to 1.
        spread = np.where(lower + upper > 2 * centre, -spread, spread)
        first, last = (special.ndtr((side - centre) / spread) for side in (lower, upper))
        shares = np.maximum(first + draws * (last - first), 1e-300)
        yield np.clip(centre + spread * special.ndtri(shares), lower, upper)


def _cautious_fit(bounds: Bounds, design: Floats) -> tuple[Floats, Floats]:
    """Fitted without the samples that most enlarge the last coefficient, as in SDM-PSI.

    Otherwise one peak would pull the imputed effects of all silent samples after it. Setting
    samples aside may take the coefficient to zero, but not beyond.
    """
    data = (bounds.lower, bounds.upper, bounds.variance, design)
    used, places = np.ones(bounds.lower.shape, dtype=bool), np.arange(len(bounds.lower))
    coefficients, tau2 = censored.fit(*data, used)
    leverage = np.linalg.pinv(design)[-1]
    for _ in range(set_aside(len(design))):
        before, variance = coefficients[:, -1:], bounds.variance + tau2[:, None]
        pull, _ = censored.scores(bounds.lower, bounds.upper, coefficients @ design.T, variance)
        pull = np.where(used, pull * leverage * np.sign(before), -np.inf)
        moving = np.abs(before[:, 0]) > 1e-9
        used[places[moving], pull.argmax(axis=1)[moving]] = False
        refitted, tau2[moving] = censored.fit(*(a[moving] for a in data[:3]), design, used[moving])
        start, change = coefficients[moving], refitted - coefficients[moving]
        overshoot = np.maximum(-change[:, -1:] / start[:, -1:], 1)
        coefficients[moving] = start + change / overshoot
    return coefficients, tau2
