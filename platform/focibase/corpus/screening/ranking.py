"""Score the records of a search by how much they resemble those included so far.

A weighted ridge regression on words, word pairs and a few topics. The topics come from all
records, read or not, so one inclusion also lifts papers that say the same in other words.
docs/screening-validation.md tells how the settings were chosen.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import count

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

Floats = NDArray[np.float32]

# Its first six letters stand for a word, which joins "semantic" and "semantically".
_WORD = re.compile(r"(\w{2,6})\w*")
_MOST_CHARACTERS = 10_000  # of one text
_TOPICS = 15
_TOPIC_SHARE = 0.05  # of the similarity of two records, beside 1 for their words
_INTERCEPT_SHARE = 0.3
_PENALTY = 7.0
_INCLUDED_TO_EXCLUDED = 15.0  # the ratio of the two classes' total weights
_MOST_OF_A_CLASS = 1000  # an even sample of more fits as well, and keeps the wait short


class Ranker:
    """Holds the features of the texts, each a title and its abstract."""

    def __init__(self, texts: Sequence[str]) -> None:
        self._numbers: dict[str, int] = defaultdict(count(1).__next__)
        words = [[self._numbers[word] for word in _words(text)] for text in texts]
        self._numbers = dict(self._numbers)
        rows, terms = self._terms(words)
        self._vocabulary, columns = np.unique(terms, return_inverse=True)
        counts = _counted(rows, columns, (len(texts), len(self._vocabulary)))
        records = np.bincount(counts.indices, minlength=counts.shape[1])
        # The root of the usual weight: common words, such as "children", often decide here.
        self._rarity = np.sqrt(1 + np.log((1 + len(texts)) / (1 + records))).astype(np.float32)
        weighted = _weighted(counts, self._rarity)
        # A pair that only one record has links it to no other, and most pairs are such.
        kept = np.flatnonzero((records > 1) | (self._vocabulary <= len(self._numbers)))
        self._vocabulary, self._rarity = self._vocabulary[kept], self._rarity[kept]
        self._features = weighted[:, kept]
        self._mean = (self._features.sum(axis=0) / max(len(texts), 1)).astype(np.float32)
        self._axes = _principal_axes(self._features, self._mean)
        self._topics = self._topics_of(self._features)

    def scores(
        self, included: Sequence[int], excluded: Sequence[int], question: str | None = None
    ) -> NDArray[np.float64]:
        """A score for each text; higher is likelier. It is no probability.

        `included` and `excluded` are positions, in any order. The question counts as one more
        inclusion. With nothing to learn from, all scores are 0.
        """
        positive, negative = _even_sample(included), _even_sample(excluded)
        asked = self._features_of(question or "")
        # The average record stands in for a class that has no member yet.
        ahead = [asked] if asked.nnz else []
        if not (len(positive) or len(negative) or ahead):
            return np.zeros(self._features.shape[0])
        if not (len(positive) or ahead):
            ahead = [sparse.csr_array(self._mean[None])]
        behind = [] if len(negative) else [sparse.csr_array(self._mean[None])]
        labelled = np.concatenate([positive, negative])
        features = sparse.vstack([*ahead, self._features[labelled], *behind], format="csr")
        topics = np.vstack(
            [*map(self._topics_of, ahead), self._topics[labelled], *map(self._topics_of, behind)]
        )
        is_included = np.arange(len(topics)) < len(ahead) + len(positive)
        total = len(ahead) + len(set(included)) + len(set(excluded)) + len(behind)
        shares = _fitted_shares(features, topics, is_included, total)
        scores = self._features @ (features.T @ shares) + self._topics @ (topics.T @ shares)
        return np.asarray(scores, dtype=np.float64)

    def _terms(self, words: list[list[int]]) -> tuple[NDArray[np.int32], NDArray[np.int64]]:
        """The text and the number of each word and of each pair of neighbours."""
        rows = np.repeat(np.arange(len(words), dtype=np.int32), [len(each) for each in words])
        single = np.fromiter((word for each in words for word in each), np.int64, len(rows))
        is_pair = (rows[:-1] == rows[1:]) & (single[:-1] > 0) & (single[1:] > 0)
        pairs = single[:-1] * (len(self._numbers) + 1) + single[1:]
        return np.concatenate([rows, rows[1:][is_pair]]), np.concatenate([single, pairs[is_pair]])

    def _features_of(self, text: str) -> sparse.csr_array:
        _, terms = self._terms([[self._numbers.get(word, 0) for word in _words(text)]])
        columns = np.searchsorted(self._vocabulary, terms)
        is_known = columns < len(self._vocabulary)
        is_known[is_known] = self._vocabulary[columns[is_known]] == terms[is_known]
        columns = columns[is_known]
        counts = _counted(np.zeros_like(columns), columns, (1, len(self._vocabulary)))
        return _weighted(counts, self._rarity)

    def _topics_of(self, features: sparse.csr_array) -> Floats:
        places = features @ self._axes - self._mean @ self._axes
        lengths = np.linalg.norm(places, axis=1, keepdims=True)
        # The average record, and one without text, lie in no direction.
        has_direction = (lengths > 1e-3) & (np.diff(features.indptr) > 0)[:, None]
        scaled = places * has_direction * np.sqrt(_TOPIC_SHARE) / np.maximum(lengths, 1e-3)
        return np.asarray(scaled, dtype=np.float32)


def _words(text: str) -> list[str]:
    return _WORD.findall(text[:_MOST_CHARACTERS].lower())


def _counted(
    rows: NDArray[np.integer], columns: NDArray[np.integer], shape: tuple[int, int]
) -> sparse.csr_array:
    places = rows.astype(np.int32), columns.astype(np.int32)
    return sparse.coo_array((np.ones(len(rows), np.float32), places), shape=shape).tocsr()


def _weighted(counts: sparse.csr_array, rarity: Floats) -> sparse.csr_array:
    """Logarithms of the counts, times rarity, in rows of length 1."""
    counts.data = (1 + np.log(counts.data)) * rarity[counts.indices]
    lengths = np.sqrt(counts.power(2).sum(axis=1))
    counts.data /= np.repeat(lengths, np.diff(counts.indptr))
    return counts


def _principal_axes(features: sparse.csr_array, mean: Floats) -> Floats:
    """By subspace iteration from a fixed start (Halko, Martinsson and Tropp 2011)."""

    def to_terms(basis: Floats) -> Floats:
        return np.asarray(features.T @ (basis - basis.mean(axis=0)), dtype=np.float32)

    if not features.nnz:
        return np.zeros((features.shape[1], 0), np.float32)
    random = np.random.default_rng(0)
    basis = random.standard_normal((features.shape[0], 2 * _TOPICS), np.float32)
    for _ in range(6):
        axes = to_terms(basis)
        basis = np.linalg.qr(features @ axes - mean @ axes)[0]
    axes = to_terms(basis)
    variances, turn = np.linalg.eigh((axes.T @ axes).astype(np.float64))
    kept = np.flatnonzero(variances > 1e-4)[-_TOPICS:]
    return np.asarray(axes @ (turn[:, kept] / np.sqrt(variances[kept])).astype(np.float32))


def _even_sample(positions: Sequence[int]) -> NDArray[np.intp]:
    ordered = np.unique(np.asarray(positions, dtype=np.intp))
    size = min(len(ordered), _MOST_OF_A_CLASS)
    return ordered[np.arange(size) * len(ordered) // max(size, 1)]


def _fitted_shares(
    features: sparse.csr_array, topics: Floats, is_included: NDArray[np.bool_], total: int
) -> Floats:
    """How much of each row the ridge solution holds. The weights add up to `total`."""
    sizes = np.where(is_included, is_included.sum(), (~is_included).sum())
    parts = np.where(is_included, _INCLUDED_TO_EXCLUDED, 1) / (_INCLUDED_TO_EXCLUDED + 1)
    roots = np.sqrt(total * parts / sizes).astype(np.float32)
    transposed = features.T

    def product(vector: Floats) -> Floats:
        shares = roots * vector
        fitted = features @ (transposed @ shares) + topics @ (topics.T @ shares)
        return np.asarray(roots * (fitted + _INTERCEPT_SHARE * shares.sum()) + _PENALTY * vector)

    system = LinearOperator((len(roots), len(roots)), product, dtype=np.float32)
    solution, _ = cg(system, np.where(is_included, roots, -roots), rtol=1e-3, maxiter=30)
    return np.asarray(roots * solution, dtype=np.float32)
