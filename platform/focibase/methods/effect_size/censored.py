"""A normal model of effects that are known only to lie between bounds.

Arrays of effects have a row for each place and a column for each study.
"""

import math
from typing import Any

import numpy as np
from numba import njit
from scipy import special

from focibase.methods.arrays import Floats, Mask

# A weak normal prior on each study's fitted mean. Where no study is near its bounds the likelihood
# is flat, and this keeps the fit at zero. It weighs as much as one subject, among all the studies.
_PRIOR_PRECISION = 1.0
_MOST_STEPS, _TOLERANCE, _LONGEST_STEP = 100, 1e-4, 0.3
_FIRST_TAU2, _MOST_TAU2 = 0.02, 100.0
_KNOWN_WITHIN = 1e-4  # bounds this close, in standard deviations, are a known value
# The normal tail and density from 0 to 8. Interpolating them is quicker than erfc and exp.
_PER_UNIT = 1024
_DEVIATES = np.arange(8 * _PER_UNIT + 2) / _PER_UNIT
_NORMAL = np.column_stack(
    [special.ndtr(-_DEVIATES), np.exp(-(_DEVIATES**2) / 2) / np.sqrt(math.tau)]
)


@njit(cache=True, nogil=True, error_model="numpy")
def truncated_moments(low: float, high: float) -> tuple[float, float]:
    """The mean and variance of a standard normal between two bounds."""
    if low < -0.2 and high > 0.2:  # most bounds; with this much mass the table is precise to 1e-6
        (below, at_low), (above, at_high) = _tail_and_density(-low), _tail_and_density(high)
        scale = 1 / (1 - below - above)
        mean = (at_low - at_high) * scale
        return mean, 1 + (low * at_low - high * at_high) * scale - mean * mean
    if high - low < _KNOWN_WITHIN:
        return (low + high) / 2, 0.0
    side = 1.0
    if low + high < 0:  # the upper tail is the one that erfc gives precisely
        low, high, side = -high, -low, -1.0
    if low > 30:
        return side * (low + min(1 / low, (high - low) / 2)), 0.0
    mass = (math.erfc(low / math.sqrt(2)) - math.erfc(high / math.sqrt(2))) * math.sqrt(math.pi / 2)
    at_low, at_high = math.exp(-low * low / 2) / mass, math.exp(-high * high / 2) / mass
    mean = at_low - at_high
    return side * mean, min(max(1 + low * at_low - high * at_high - mean * mean, 0.0), 1.0)


@njit(cache=True, nogil=True)
def _tail_and_density(deviate: float) -> tuple[float, float]:
    exact = min(deviate, 8.0) * _PER_UNIT
    row = int(exact)
    tail, density, beyond = _NORMAL[row, 0], _NORMAL[row, 1], exact - row
    return (
        tail + beyond * (_NORMAL[row + 1, 0] - tail),
        density + beyond * (_NORMAL[row + 1, 1] - density),
    )


@njit(cache=True, nogil=True, error_model="numpy")
def fit(
    lower: Floats, upper: Floats, variance: Floats, design: Floats, used: Mask
) -> tuple[Floats, Floats]:
    """The coefficients and τ² of highest likelihood at each place, from the studies used there."""
    coefficients, tau2 = np.zeros((len(lower), design.shape[1])), np.zeros(len(lower))
    prior = _PRIOR_PRECISION * design.T @ design / len(design)
    for at in range(len(lower)):
        data = (lower[at], upper[at], variance[at], design, used[at], prior, coefficients[at])
        tau2[at] = _best_tau2(data)
    return coefficients, tau2


@njit(cache=True, nogil=True, error_model="numpy")
def _best_tau2(data: tuple[Any, ...]) -> float:
    """Bracket the root of the likelihood's slope, and close in by the Illinois method."""
    low, low_slope = 0.0, _profile_slope(0.0, data)
    if low_slope <= 0:
        return 0.0
    high, slope = _FIRST_TAU2, _profile_slope(_FIRST_TAU2, data)
    while slope > 0:
        if high > _MOST_TAU2:
            return high
        low, low_slope, high = high, slope, 4 * high
        slope = _profile_slope(high, data)
    for _ in range(_MOST_STEPS):
        if abs(slope) < _TOLERANCE:
            break
        guess = high - slope * (high - low) / (slope - low_slope)
        next_slope = _profile_slope(guess, data)
        if next_slope * slope < 0:
            low, low_slope = high, slope
        else:
            low_slope /= 2
        high, slope = guess, next_slope
    return high


@njit(cache=True, nogil=True, error_model="numpy")
def _profile_slope(tau2: float, data: tuple[Any, ...]) -> float:
    """Move the coefficients to their best for this τ², by Newton's method. Returns the slope of
    the likelihood in τ², in its standard deviations had all effects been known."""
    lower, upper, variance, design, used, prior, coefficients = data
    columns = range(len(coefficients))
    curvature, step = np.empty_like(prior), np.empty_like(coefficients)
    for _ in range(_MOST_STEPS):
        slope = information = 0.0
        for j in columns:
            step[j] = 0.0
            for k in columns:
                curvature[j, k] = prior[j, k]
                step[j] -= prior[j, k] * coefficients[k]
        for study in range(len(lower)):
            if not used[study]:
                continue
            centre, scale = 0.0, 1 / math.sqrt(variance[study] + tau2)
            for j in columns:
                centre += design[study, j] * coefficients[j]
            mean, spread = truncated_moments(
                (lower[study] - centre) * scale, (upper[study] - centre) * scale
            )
            slope += (mean * mean + spread - 1) * scale**2
            information += 2 * scale**4
            for j in columns:
                step[j] += design[study, j] * mean * scale
                for k in columns:
                    curvature[j, k] += design[study, j] * design[study, k] * (1 - spread) * scale**2
        _solve(curvature, step)
        size = 0.0
        for j in columns:
            size = max(size, abs(step[j]))
        for j in columns:
            coefficients[j] += step[j] * min(1.0, _LONGEST_STEP / size) if size else 0.0
        if size < _TOLERANCE:
            break
    return slope / math.sqrt(information)


@njit(cache=True, nogil=True, error_model="numpy")
def _solve(matrix: Floats, vector: Floats) -> None:
    """In place, for a positive definite matrix that is too small to be worth a call of LAPACK."""
    for pivot in range(len(vector)):
        for row in range(len(vector)):
            if row != pivot:
                factor = matrix[row, pivot] / matrix[pivot, pivot]
                vector[row] -= factor * vector[pivot]
                for column in range(pivot, len(vector)):
                    matrix[row, column] -= factor * matrix[pivot, column]
    for row in range(len(vector)):
        vector[row] /= matrix[row, row]


@njit(cache=True, nogil=True, error_model="numpy")
def scores(lower: Floats, upper: Floats, centre: Floats, variance: Floats) -> tuple[Floats, Floats]:
    """The expected value of (effect - centre) / variance given the bounds, and of its square."""
    first, second = np.empty(lower.shape), np.empty(lower.shape)
    for at in np.ndindex(lower.shape):
        scale = 1 / math.sqrt(variance[at])
        mean, spread = truncated_moments(
            (lower[at] - centre[at]) * scale, (upper[at] - centre[at]) * scale
        )
        first[at], second[at] = mean * scale, (mean * mean + spread) * scale**2
    return first, second


@njit(cache=True, nogil=True, error_model="numpy")
def add_null_scores(
    lower: Floats, upper: Floats, base: float, growth: float, first: Floats, second: Floats
) -> None:
    """Add one study's `scores` around zero to running sums. Most places repeat the one before."""
    score = square = 0.0
    for at in range(len(lower)):
        if at == 0 or lower[at] != lower[at - 1] or upper[at] != upper[at - 1]:
            scale = 1 / math.sqrt(base + growth * ((lower[at] + upper[at]) / 2) ** 2)
            mean, spread = truncated_moments(lower[at] * scale, upper[at] * scale)
            score, square = mean * scale, (mean * mean + spread) * scale**2
        first[at] += score
        second[at] += square
