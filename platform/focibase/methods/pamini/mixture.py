"""A mixture of three-dimensional Gaussians, in MNI millimetres."""

from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from focibase.methods.arrays import Floats, Ints


@dataclass(frozen=True)
class Mixture:
    weights: Floats  # (K,)
    means: Floats  # (K, 3)
    covariances: Floats  # (K, 3, 3)

    def __len__(self) -> int:
        return len(self.weights)

    @property
    def deviations(self) -> Floats:
        """(K, 3): the standard deviations along x, y and z."""
        return np.sqrt(np.diagonal(self.covariances, axis1=1, axis2=2))

    def take(self, which: Ints) -> "Mixture":
        return Mixture(self.weights[which], self.means[which], self.covariances[which])

    def squared_distances(self, points: Floats) -> Floats:
        """(points, K), by Mahalanobis."""
        squares = np.empty((len(points), len(self)))
        for k, whitening in enumerate(np.linalg.inv(np.linalg.cholesky(self.covariances))):
            squares[:, k] = (((points - self.means[k]) @ whitening.T) ** 2).sum(axis=1)
        return squares

    def posteriors(self, points: Floats) -> Floats:
        """(points, K): the probability that each Gaussian gave each point."""
        peaks = np.log(self.weights) - np.linalg.slogdet(self.covariances)[1] / 2
        return np.asarray(softmax(peaks - self.squared_distances(points) / 2, axis=1))


def bic(log_likelihood: float, gaussians: int, foci: int) -> float:
    """A Gaussian has a weight, 3 means and 6 covariances, and the weights sum to 1."""
    return float(-2 * log_likelihood + (10 * gaussians - 1) * np.log(foci))
