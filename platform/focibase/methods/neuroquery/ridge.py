"""Ridge regression of densities on term features, with an intercept (Eq. 3 to 9).

Coefficients are linear in the densities: B = M·Y (Eq. 4 and 5). So every map is a weighted sum of
articles, and all that is needed of B is gathered from a few maps at a time.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from focibase.methods.neuroquery.densities import Densities
from focibase.methods.neuroquery.lattice import Floats

_MAPS_AT_ONCE = 32  # they stay in the processor's cache while they are smoothed

Pause = Callable[[], None]  # called between pieces of work; it may raise to end them


def blocks(count: int, pause: Pause | None = None) -> Iterator[slice]:
    for start in range(0, count, _MAPS_AT_ONCE):
        if pause:
            pause()
        yield slice(start, min(start + _MAPS_AT_ONCE, count))


class Design:
    """Features less their column means, which stay sparse. Centring stands for the intercept."""

    def __init__(self, features: sparse.csr_array) -> None:
        self.features = features
        self.articles, self.terms = features.shape
        self.means: Floats = features.mean(axis=0)
        self.is_tall = self.terms < self.articles

    def times(self, columns: Floats) -> Floats:
        return self.features @ columns - self.means @ columns

    def gram(self) -> Floats:
        """XᵀX where X is tall and else XXᵀ, whichever is smaller, in double precision."""
        features = self.features.astype(np.float64)
        if self.is_tall:
            gram, means = (features.T @ features).toarray(), features.mean(axis=0)
            for block in blocks(self.terms):
                gram[block] -= self.articles * np.outer(means[block], means)
            return gram
        gram = (features @ features.T).toarray()
        gram -= gram.mean(axis=0)
        gram -= gram.mean(axis=1, keepdims=True)
        return gram


class RidgeSolver:
    """M for a known penalty."""

    def __init__(self, features: sparse.csr_array, penalty: float) -> None:
        self._design = Design(features.astype(np.float64))
        gram = self._design.gram()
        gram[np.diag_indices_from(gram)] += penalty
        self._factor = linalg.cho_factor(gram.T, overwrite_a=True, check_finite=False)

    def article_weights(self, queries: Floats) -> Floats:
        """Mᵀ·queries: from terms × maps to articles × maps."""
        if self._design.is_tall:
            return self._design.times(linalg.cho_solve(self._factor, queries, check_finite=False))
        return linalg.cho_solve(self._factor, self._design.times(queries), check_finite=False)


class RidgeSearch:
    """The penalty with the least generalised cross-validation error, and the fit that it gives."""

    def __init__(
        self,
        features: sparse.csr_array,
        densities: Densities,
        penalties: Sequence[float],
        pause: Pause | None = None,
    ) -> None:
        self._design = Design(features.astype(np.float32))
        self._densities, self._pause = densities, pause
        # SciPy's is faster in single precision, but holds the GIL for longer than a lease.
        eigenvalues, vectors = np.linalg.eigh(self._design.gram())
        self._eigenvalues, self._vectors = np.maximum(eigenvalues, 0), vectors.astype(np.float32)
        del vectors

        articles, tried = self._design.articles, np.array(penalties)[:, None]
        residuals = self._residual_squares(tried)
        fitted = 1 + (self._eigenvalues / (self._eigenvalues + tried)).sum(axis=1)
        self.gcv_errors: Floats = residuals.sum(axis=1) / articles / (1 - fitted / articles) ** 2
        best = int(np.argmin(self.gcv_errors))
        self.penalty = float(penalties[best])
        self.residual_variance: Floats = residuals[best] / articles
        error_of_mean = densities.scatter.sum() / articles / (1 - 1 / articles) ** 2
        self.explained = float(1 - self.gcv_errors[best] / error_of_mean)

    def coefficients(self) -> Iterator[tuple[slice, Floats]]:
        """Blocks of terms, each with its voxels × terms part of Bᵀ."""
        for block, weights in self._rows_of_m():
            yield block, self._densities.combine(weights)

    @cached_property
    def variance_factors(self) -> Floats:
        """⟨mⱼ, mⱼ⟩ of Eq. 9 for each term."""
        if self._design.is_tall:
            scale = self._eigenvalues / (self._eigenvalues + self.penalty) ** 2
            return np.einsum("ij,ij,j->i", self._vectors, self._vectors, scale.astype(np.float32))
        return np.concatenate([(weights**2).sum(axis=0) for _, weights in self._rows_of_m()])

    def _rows_of_m(self) -> Iterator[tuple[slice, Floats]]:
        root = self._vectors / np.sqrt(self._eigenvalues + self.penalty).astype(np.float32)
        inverse, columns = root @ root.T, self._design.features.tocsc()
        del root
        for block in blocks(self._design.terms, self._pause):
            if self._design.is_tall:
                yield block, self._design.times(np.ascontiguousarray(inverse[block].T))
            else:
                weights = (columns[:, block].T @ inverse).T
                yield block, np.ascontiguousarray(weights - weights.mean(axis=0))

    def _residual_squares(self, penalties: Floats) -> Floats:
        """Penalties × voxels: the scatter, less what each principal direction explains."""
        is_tall, shrunk = self._design.is_tall, self._eigenvalues + penalties
        # The share explained is 1 − (λ / (s² + λ))². X·v has the norm s, which supplies its s².
        gains = (shrunk + penalties) / shrunk**2 * (1 if is_tall else self._eigenvalues)
        explained = np.zeros((len(penalties), len(self._densities.lattice.voxels)))
        for block in blocks(len(self._eigenvalues), self._pause):
            vectors = np.ascontiguousarray(self._vectors[:, block])
            scores = self._design.times(vectors) if is_tall else vectors - vectors.mean(axis=0)
            squares = np.square(self._densities.combine(scores))
            explained += gains[:, block].astype(np.float32) @ squares.T
        return np.maximum(self._densities.scatter - explained, 0)
