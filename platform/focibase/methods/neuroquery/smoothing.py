"""How terms relate, from a non-negative factorisation of the features (section 4.2.3)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import sparse

from focibase.methods.neuroquery.lattice import Floats
from focibase.methods.neuroquery.ridge import Pause

L2_PENALTY, L1_PENALTY = 0.1, 0.01  # λ and γ of Eq. 18
_MOST_ROUNDS = 200
_LEAST_GAIN = 2e-5  # of the objective in a round, relative to its value
_SWEEPS = 2  # over a row's factors, before the costlier products are renewed


@dataclass(frozen=True)
class Smoothing:
    """S = (1 − α)·I + α·T of Eq. 23, kept as the factors of T."""

    embeddings: NDArray[np.float32]  # Ṽᵀ, terms × factors
    weight: float  # α

    def apply(self, queries: Floats) -> Floats:
        """Sᵀ·queries (Eq. 24), for terms × queries."""
        shares = (queries * self._row_scales[:, None]).astype(np.float32)
        related = self.embeddings @ (self.embeddings.T @ shares)
        return (1 - self.weight) * queries + self.weight * related

    @cached_property
    def _row_scales(self) -> Floats:
        sums = self.embeddings @ self.embeddings.sum(axis=0, dtype=np.float64)
        return np.divide(1, sums, out=np.zeros_like(sums), where=sums > 0)


def embed_terms(
    features: sparse.csr_array, factors: int, seed: int, pause: Pause | None = None
) -> NDArray[np.float32]:
    of_articles, of_terms = factorise(features, factors, seed, pause)
    return of_terms * np.linalg.norm(of_articles, axis=0)


def factorise(
    features: sparse.csr_array, factors: int, seed: int, pause: Pause | None = None
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """U and Vᵀ of Eq. 18, by coordinate descent (Cichocki and Phan, 2009)."""
    by_article = features.astype(np.float32)
    by_term = by_article.T.tocsr()
    of_articles, of_terms = _start(by_article, factors, seed)
    total, before = float(np.square(features.data).sum()), np.inf
    term_gram = of_terms.T @ of_terms
    for _ in range(_MOST_ROUNDS):
        if pause:
            pause()
        _descend(
            by_article.indptr, by_article.indices, by_article.data, of_terms, term_gram, of_articles
        )
        article_gram = of_articles.T @ of_articles
        overlap = _descend(
            by_term.indptr, by_term.indices, by_term.data, of_articles, article_gram, of_terms
        )
        term_gram = of_terms.T @ of_terms
        objective = (
            total
            - 2 * overlap
            + (article_gram * term_gram).sum(dtype=np.float64)
            + L2_PENALTY * float(np.trace(article_gram) + np.trace(term_gram))
            + L1_PENALTY * float(of_articles.sum() + of_terms.sum())
        )
        if before - objective < _LEAST_GAIN * objective:
            break
        before = objective
    return of_articles, of_terms


def _start(
    features: sparse.csr_array, factors: int, seed: int
) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
    """The larger signed half of each singular pair (Boutsidis and Gallopoulos, 2008)."""
    from sklearn.utils.extmath import randomized_svd  # slow to import; predictions never do

    random = np.random.RandomState(np.random.MT19937(seed))
    left, values, right = randomized_svd(features, factors, n_iter=4, random_state=random)
    right = right.T

    def mass(sign: int) -> Floats:
        norms = [np.linalg.norm(np.maximum(sign * side, 0), axis=0) for side in (left, right)]
        return norms[0] * norms[1]

    signs = np.where(mass(1) >= mass(-1), 1, -1)
    scales = np.sqrt(values * np.maximum(mass(1), mass(-1)))

    def half(side: Floats) -> NDArray[np.float32]:
        part = np.maximum(side * signs, 0)
        part *= scales / np.maximum(np.linalg.norm(part, axis=0), 1e-12)
        return np.ascontiguousarray(part, dtype=np.float32)

    return half(left), half(right)


@njit(cache=True, nogil=True, fastmath=True)
def _descend(
    starts: NDArray[np.int32],
    columns: NDArray[np.int32],
    values: NDArray[np.float32],
    fixed: NDArray[np.float32],
    gram: NDArray[np.float32],
    free: NDArray[np.float32],
) -> float:
    """Improves one side in place, and returns ⟨X, U·V⟩.

    Most entries are zero and stay so. Keeping a row's gradient up to date makes those free.
    """
    factors, overlap = len(gram), 0.0
    l2, half_l1 = np.float32(L2_PENALTY), np.float32(L1_PENALTY / 2)
    target, slope = np.empty(factors, np.float32), np.empty(factors, np.float32)
    for number in range(len(free)):
        row = free[number]
        target[:] = 0
        for entry in range(starts[number], starts[number + 1]):
            _add(target, values[entry], fixed[columns[entry]])
        for k in range(factors):
            slope[k] = target[k] - half_l1
        for k in range(factors):
            if row[k] > 0:
                _add(slope, -row[k], gram[k])
        for _ in range(_SWEEPS):
            for k in range(factors):
                if row[k] > 0 or slope[k] > 0:
                    step = max((slope[k] - l2 * row[k]) / (gram[k, k] + l2), -row[k])
                    row[k] += step
                    _add(slope, -step, gram[k])
        for k in range(factors):
            overlap += row[k] * target[k]
    return overlap


@njit(cache=True, nogil=True, fastmath=True, inline="always")
def _add(total: NDArray[np.float32], weight: float, row: NDArray[np.float32]) -> None:
    for k in range(len(total)):
        total[k] += weight * row[k]
