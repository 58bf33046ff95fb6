"""Random mixtures for EM to start from.

From foci drawn evenly, EM seldom finds small regions in a cloud of noise. So restarts alternate
between two kinds of start: one suits regions that stand out from a background, the other regions
that tile the foci.
"""

import numpy as np
from scipy.cluster.vq import vq
from scipy.spatial import KDTree

from focibase.methods.arrays import Floats
from focibase.methods.pamini.mixture import Mixture

_NEIGHBOURS = 8
_SPACING_MM = (8.0, 24.0)  # the range of distances that narrow Gaussians keep from one another
_K_MEANS_ROUNDS = 5


class Starts:
    def __init__(self, points: Floats, min_sd: float) -> None:
        self._points, self._axes = points, np.ascontiguousarray(points.T)
        self._floor = min_sd**2 * np.eye(3)
        self._spread = np.cov(self._axes, bias=True) + self._floor
        reach = KDTree(points).query(points, [min(_NEIGHBOURS + 1, len(points))])[0][:, 0]
        self._density = np.maximum(reach, min_sd) ** -3

    def draw(self, count: int, restart: int, random: np.random.Generator) -> Mixture:
        """`count` is at most the number of distinct foci."""
        return self._tiles(count, random) if restart % 2 else self._peaks(count, random)

    def _peaks(self, count: int, random: np.random.Generator) -> Mixture:
        """A few broad Gaussians, and narrow ones where foci are dense."""
        broad = int(random.integers(1, 2 + count // 4))
        spacing = random.uniform(*_SPACING_MM)
        chances = self._density ** random.uniform(1, 3)
        means = self._points[random.integers(len(self._points), size=count)]
        means[:broad] = (means[:broad] + self._points.mean(axis=0)) / 2
        for k in range(broad, count):
            means[k] = self._pick(chances, random)
            chances *= np.minimum(self._squares(means[k]) / (2 * spacing) ** 2, 1) ** 2
        is_broad = np.arange(count) < broad
        weights = np.where(is_broad, count / broad, 1.0)
        narrow = (spacing / 2) ** 2 * np.eye(3) + self._floor
        covariances = np.where(is_broad[:, None, None], self._spread, narrow)
        return Mixture(weights / weights.sum(), means, covariances)

    def _tiles(self, count: int, random: np.random.Generator) -> Mixture:
        """The cells of a few rounds of k-means, seeded as by Arthur and Vassilvitskii."""
        means, nearest = np.empty((count, 3)), np.full(len(self._points), 1e12)
        for k in range(count):
            means[k] = self._pick(nearest, random)
            nearest = np.minimum(nearest, self._squares(means[k]))
        for _ in range(_K_MEANS_ROUNDS):
            cell, distances = vq(self._points, means, check_finite=False)
            sizes = np.bincount(cell, minlength=count)
            sums = np.column_stack([np.bincount(cell, axis, count) for axis in self._axes])
            means[sizes > 0] = sums[sizes > 0] / sizes[sizes > 0, None]
        variances = np.bincount(cell, distances**2, count) / (3 * np.maximum(sizes, 1))
        covariances = variances[:, None, None] * np.eye(3) + self._floor
        return Mixture((sizes + 1) / (sizes + 1).sum(), means, covariances)

    def _pick(self, chances: Floats, random: np.random.Generator) -> Floats:
        running = chances.cumsum()
        point: Floats = self._points[running.searchsorted(random.random() * running[-1])]
        return point

    def _squares(self, centre: Floats) -> Floats:
        squares: Floats = ((self._axes - centre[:, None]) ** 2).sum(axis=0)
        return squares
