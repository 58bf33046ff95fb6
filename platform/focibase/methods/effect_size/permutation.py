"""Score tests of a mean and of a slope, and the highest statistic of each permutation.

A sample's score is the expected value, given its bounds, of its residual over its variance. It
needs no imputation, so a whole map is cheap to permute. A statistic is a sum of scores over the
root of the sum of their expected squares, which allows for samples that differ beyond chance.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from focibase.methods import montecarlo
from focibase.methods.arrays import Floats
from focibase.methods.effect_size import censored
from focibase.methods.effect_size.bounds import Bounds, Kernel, Studies, sample_bounds
from focibase.methods.effect_size.lattice import Lattice

_AT_ONCE = 250  # iterations
_TIES = 1 + 1e-9  # a permutation that changes nothing must not fall short by rounding


def mean_scores(bounds: Bounds) -> tuple[Floats, Floats]:
    """The scores if there is no effect, and their expected squares."""
    return censored.scores(bounds.lower, bounds.upper, np.zeros_like(bounds.lower), bounds.variance)


def mean_test(bounds: Bounds, seed: int, iterations: int) -> tuple[Floats, Floats]:
    """The statistic at each place, and its highest size when samples' signs are flipped."""
    first, second = mean_scores(bounds)
    shares = first / np.sqrt(second.sum(axis=1, keepdims=True))
    maxima = []
    for streams in _streams(seed, iterations):
        signs = np.array([random.choice([-1.0, 1.0], shares.shape[1]) for random in streams])
        maxima.append(np.abs(signs @ shares.T).max(axis=1))
    return shares.sum(axis=1), np.concatenate(maxima) * _TIES


def moved_maximum(
    lattice: Lattice, studies: Studies, kernel: Kernel, places: Floats, seed: int, iteration: int
) -> float:
    """The highest size of the mean's statistic with each peak moved to one of the places."""
    chosen = montecarlo.stream(seed, iteration).integers(len(places), size=len(studies.points))
    moved = replace(studies, points=places[chosen])
    first, second = np.zeros(len(lattice)), np.zeros(len(lattice))
    for sample, (base, growth) in enumerate(zip(*studies.sampling, strict=True)):
        lower, upper = sample_bounds(lattice, moved, kernel, sample)
        censored.add_null_scores(lower, upper, base, growth, first, second)
    return float(np.abs(first / np.sqrt(second)).max() * _TIES)


def slope_test(bounds: Bounds, design: Floats, seed: int, iterations: int) -> tuple[Floats, Floats]:
    """The same as mean_test for the design's last column, which is permuted over the samples.

    The other columns are regressed out of it, before and after each permutation.
    """
    others, everyone = np.ascontiguousarray(design[:, :-1]), np.ones(bounds.lower.shape, dtype=bool)
    coefficients, tau2 = censored.fit(bounds.lower, bounds.upper, bounds.variance, others, everyone)
    first, second = censored.scores(
        bounds.lower, bounds.upper, coefficients @ others.T, bounds.variance + tau2[:, None]
    )
    basis = np.linalg.qr(others)[0]

    def residual(columns: Floats) -> Floats:
        return np.asarray(columns - columns @ basis @ basis.T)

    def statistic(columns: Floats) -> Floats:
        return np.asarray(columns @ first.T / np.sqrt(columns**2 @ second.T + 1e-12))

    tested, maxima = residual(design[:, -1]), []
    for streams in _streams(seed, iterations):
        shuffled = np.array([random.permutation(tested) for random in streams])
        maxima.append(np.abs(statistic(residual(shuffled))).max(axis=1))
    return statistic(tested), np.concatenate(maxima) * _TIES


def _streams(seed: int, iterations: int) -> Iterator[list[np.random.Generator]]:
    for start in range(0, iterations, _AT_ONCE):
        yield [
            montecarlo.stream(seed, at) for at in range(start, min(start + _AT_ONCE, iterations))
        ]
