"""The likeliest mixture of K Gaussians over many restarts of EM."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from focibase.methods.arrays import Floats
from focibase.methods.montecarlo import stream
from focibase.methods.pamini import em
from focibase.methods.pamini.mixture import Mixture
from focibase.methods.pamini.starts import Starts

MOST_ITERATIONS = 1000
# Real foci seldom coincide more often by chance, and so few cannot pay for a Gaussian in the BIC.
MOST_REPEATS = 3
FOCI_A_GAUSSIAN = 4  # the fewest that span a volume
_SAME_OPTIMUM = 1.0  # in log-likelihood


@dataclass(frozen=True)
class Fit:
    mixture: Mixture  # the heaviest Gaussian first
    log_likelihood: float
    converged: bool


def without_piles(points: Floats) -> Floats:
    """The foci to fit, sorted, with each coordinate at most MOST_REPEATS times."""
    places, copies = np.unique(points + 0.0, axis=0, return_counts=True)
    return np.repeat(places, np.minimum(copies, MOST_REPEATS), axis=0)


def most_gaussians(points: Floats) -> int:
    return len(np.unique(points, axis=0)) // FOCI_A_GAUSSIAN


def fit_from(
    points: Floats,
    start: Mixture,
    min_sd: float,
    tolerance: float,
    most_iterations: int = MOST_ITERATIONS,
) -> Fit:
    """One run of EM, in which no Gaussian gets thinner than `min_sd` in any direction."""
    weights, means, covariances = (
        np.array(part, dtype=np.float64, order="C")
        for part in (start.weights, start.means, start.covariances)
    )
    axes = np.ascontiguousarray(points.T, dtype=np.float64)
    likelihood, iterations = em.climb(
        axes, weights, means, covariances, float(min_sd) ** 2, float(tolerance), most_iterations
    )
    mixture = Mixture(weights, means, covariances).take(np.argsort(-weights, kind="stable"))
    return Fit(mixture, likelihood, iterations < most_iterations)


def restart(
    points: Floats, gaussians: int, restarts: range, seed: int, min_sd: float, tolerance: float
) -> tuple[Fit, Floats]:
    """The best of these restarts, and the log-likelihood of each."""
    starts, fits = Starts(points, min_sd), []
    for number in restarts:
        # Streams below 2**32 are left to the permutations.
        start = starts.draw(gaussians, number, stream(seed, gaussians << 32 | number))
        fits.append(fit_from(points, start, min_sd, tolerance))
    return likeliest(fits), np.array([fit.log_likelihood for fit in fits])


def likeliest(fits: Iterable[Fit]) -> Fit:
    """Of equals the first, so that it does not matter how restarts were shared out."""
    return max(fits, key=lambda fit: fit.log_likelihood)


def times_found(log_likelihoods: Sequence[float] | Floats) -> int:
    """How many restarts did about as well as the best."""
    return int(np.sum(np.asarray(log_likelihoods) >= np.max(log_likelihoods) - _SAME_OPTIMUM))
