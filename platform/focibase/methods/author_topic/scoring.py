"""How well θ and β explain experiments: likelihood, BIC, and the mixture of a new experiment."""

import math
from collections.abc import Sequence

import numpy as np

from focibase.methods import grid
from focibase.methods.arrays import Floats, Mask
from focibase.methods.author_topic.activations import Activations, Positions, author_weights

_MIXTURE_TOLERANCE = 1e-7
_MOST_MIXTURE_STEPS = 5000


def image_log_likelihood(image: Positions, mixture: Floats, beta: Floats) -> float:
    return float(np.log(np.einsum("c,cv->v", mixture, beta.take(image, axis=1))).sum())


def log_likelihood(data: Activations, theta: Floats, beta: Floats) -> float:
    """The first term of Eq. 20."""
    pairs = zip(data.images, data.weights @ theta, strict=True)
    return sum(image_log_likelihood(image, mixture, beta) for image, mixture in pairs)


def mixture_of(image: Positions, beta: Floats, alpha: float) -> Floats:
    """Pr(component | experiment) for an experiment that is its own author, with β held fixed."""
    chances, k = beta.take(image, axis=1), len(beta)
    mixture = np.full(k, 1 / k)
    for _ in range(_MOST_MIXTURE_STEPS):
        counts = mixture * (chances @ (1 / (mixture @ chances)))
        mixture, previous = (alpha + counts) / (k * alpha + len(image)), mixture
        if np.abs(mixture - previous).max() < _MIXTURE_TOLERANCE:
            break
    return mixture


def by_task(theta: Floats, tasks_of: Sequence[Sequence[int]], tasks: int) -> Floats:
    """Pr(pattern | task) from Pr(pattern | experiment), by Eq. 22: (tasks, K)."""
    sums = author_weights(tasks_of, tasks).T @ theta
    return np.asarray(sums / sums.sum(axis=1, keepdims=True))


def smoothness(volume: Floats, within: Mask) -> Floats:
    """The FWHM in mm along each axis, from first differences (Forman et al. 1995).

    It is at least a voxel, and infinite where nothing varies.
    """
    variance, widths = volume[within].var(), np.full(3, np.inf)
    for axis in range(3):
        inside = np.moveaxis(within, axis, 0)
        values, pairs = np.moveaxis(volume, axis, 0), inside[1:] & inside[:-1]
        differences = values[1:][pairs] - values[:-1][pairs]
        if not len(differences):
            widths[axis] = 0
        elif (spread := differences.var()) > 0 and variance > 0:
            correlation = 1 - spread / (2 * variance)
            widths[axis] = math.sqrt(
                -2 * math.log(2) / math.log(np.clip(correlation, 1e-9, 1 - 1e-12))
            )
    return np.maximum(widths, 1) * grid.VOXEL_MM


def resels(data: Activations, beta: Floats) -> float:
    """k_β of Eq. 20. As in the authors' program, every component counts as many resels as the
    narrowest FWHM along each axis gives, within the voxels that any experiment activates."""
    volume, widths = np.zeros(data.mask.shape), []
    for row in beta:
        volume[data.mask] = row
        widths.append(smoothness(volume, data.reached))
    each = data.reached.sum() * grid.VOXEL_MM**3 / np.min(widths, axis=0).prod()
    return len(beta) * max(float(each), 1.0)


def bic(data: Activations, likelihood: float, k: int, resel_count: float) -> float:
    """Eq. 20. Higher is better."""
    return likelihood - (data.authors * (k - 1) + resel_count) * math.log(data.total) / 2
