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

_COLUMNS_AT_ONCE = 256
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
    """The penalty with the least leave-one-out error, and the fit that it gives.

    `gcv` gives every article the mean leverage instead. That fails where a few articles have a term
    to themselves: it misses that they are fitted exactly, and picks too small a penalty.
    """

    def __init__(
        self,
        features: sparse.csr_array,
        densities: Densities,
        penalties: Sequence[float],
        pause: Pause | None = None,
        *,
        gcv: bool = False,
    ) -> None:
        self._design = Design(features.astype(np.float32))
        self._densities, self._pause = densities, pause
        # SciPy's is faster in single precision, but holds the GIL for longer than a lease.
        eigenvalues, vectors = np.linalg.eigh(self._design.gram())
        self._eigenvalues, self._vectors = np.maximum(eigenvalues, 0), vectors.astype(np.float32)
        del vectors

        articles, tried = self._design.articles, np.array(penalties)[:, None]
        residuals = self._residual_squares(tried)
        self.errors: Floats
        if gcv:
            fitted = 1 + (self._eigenvalues / (self._eigenvalues + tried)).sum(axis=1)
            self.errors = residuals.sum(axis=1) / articles / (1 - fitted / articles) ** 2
        else:
            self.errors = self._leave_one_out_errors(penalties)
        best = int(np.argmin(self.errors))
        self.penalty = float(penalties[best])
        self.residual_variance: Floats = residuals[best] / articles
        error_of_mean = densities.scatter.sum() / articles / (1 - 1 / articles) ** 2
        self.explained = float(1 - self.errors[best] / error_of_mean)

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

    def _leave_one_out_errors(self, penalties: Sequence[float]) -> Floats:
        """The mean of ‖yᵢ − ŷᵢ‖² / (1 − hᵢ)², which is the error of a fit without article i.

        The hat matrix is S·G·Sᵀ + 1/n, with the scores S and a diagonal G for each penalty. With
        K = Y·Yᵀ for the centred Y, the norms need only S ∘ KS and SᵀKS, and no map of an article.
        """
        densities, count = self._densities, len(self._eigenvalues)
        scores = np.empty((self._design.articles, count), dtype=np.float32)
        spread = np.empty_like(scores)  # K·S
        for block in blocks(count, self._pause):
            scores[:, block] = own = self._scores(block)
            products = densities.inner_products(densities.combine(own))
            spread[:, block] = products - products.mean(axis=0)
        between = scores.T @ spread
        shrunk = self._eigenvalues[:, None] + np.array(penalties)
        gains = ((1 if self._design.is_tall else self._eigenvalues[:, None]) / shrunk).astype("f4")
        cross = np.multiply(spread, scores, out=spread) @ gains
        leverages = np.square(scores, out=spread) @ gains + 1 / len(scores)
        del spread
        squares = densities.deviations[:, None] - 2 * cross
        for column, gain in enumerate(gains.T):
            squares[:, column] += self._quadratic_forms(scores, between * gain * gain[:, None])
        return np.asarray(np.mean(squares / (1 - leverages) ** 2, axis=0))

    def _quadratic_forms(self, rows: Floats, symmetric: Floats) -> Floats:
        """row·A·row for each row. Only the blocks on and above A's diagonal are multiplied."""
        total = np.zeros(len(rows))
        for start in range(0, len(symmetric), _COLUMNS_AT_ONCE):
            if self._pause:
                self._pause()
            stop = start + _COLUMNS_AT_ONCE
            part = symmetric[:stop, start:stop].copy()
            part[:start] *= 2
            total += np.einsum("ij,ij->i", rows[:, :stop] @ part, rows[:, start:stop])
        return total

    def _scores(self, block: slice) -> Floats:
        """The articles along some principal directions."""
        vectors = np.ascontiguousarray(self._vectors[:, block])
        if self._design.is_tall:
            return self._design.times(vectors)
        return np.asarray(vectors - vectors.mean(axis=0))

    def _residual_squares(self, penalties: Floats) -> Floats:
        """Penalties × voxels: the scatter, less what each principal direction explains."""
        is_tall, shrunk = self._design.is_tall, self._eigenvalues + penalties
        # The share explained is 1 − (λ / (s² + λ))². X·v has the norm s, which supplies its s².
        gains = (shrunk + penalties) / shrunk**2 * (1 if is_tall else self._eigenvalues)
        explained = np.zeros((len(penalties), len(self._densities.lattice.voxels)))
        for block in blocks(len(self._eigenvalues), self._pause):
            squares = np.square(self._densities.combine(self._scores(block)))
            explained += gains[:, block].astype(np.float32) @ squares.T
        return np.maximum(self._densities.scatter - explained, 0)
