"""Score the records of a search by how much they resemble those included so far.

A weighted ridge regression on words, word pairs and a few topics. The topics come from all
records, read or not, so one inclusion also lifts papers that say the same in other words.
docs/screening-validation.md tells how the settings were chosen.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain, count

import numpy as np
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.linalg import LinearOperator, cg

Floats = NDArray[np.float32]

# Its first seven letters stand for a word, which joins "semantic" and "semantically".
_WORD = re.compile(r"(\w{2,7})\w*")
_MOST_CHARACTERS = 10_000  # of one text
# Below the usual 1, since common words such as "children" often decide an inclusion.
_RARITY_POWER = 0.65
_PAIR_WEIGHT = 0.6
_TOPICS = (8, 16, 32)  # from coarse to fine; each scale counts alike
_TOPIC_SHARE = 0.06  # of the similarity of two records, beside 1 for their words
_INTERCEPT_SHARE = 0.3
_PENALTY = 8.0
_INCLUDED_TO_EXCLUDED = 8.0  # the ratio of the two classes' total weights
# Of more records, an even sample is used, which keeps the wait short.
_MOST_OF_A_CLASS = 1000
_MOST_FOR_TOPICS = 4000


class Ranker:
    """Holds the features of the texts, each a title and its abstract."""

    def __init__(self, texts: Sequence[str]) -> None:
        self._numbers: dict[str, int] = defaultdict(count(1).__next__)
        words = [[*map(self._numbers.__getitem__, _words(text))] for text in texts]
        self._numbers = dict(self._numbers)
        self._vocabulary, counts = self._counts(words)
        records = np.diff(counts.indptr)
        is_word = self._vocabulary <= len(self._numbers)
        rarity = (1 + np.log((1 + len(texts)) / (1 + records))) ** _RARITY_POWER
        self._rarity = (rarity * np.where(is_word, 1, _PAIR_WEIGHT)).astype(np.float32)
        weighted = _weighted(counts.tocsr(), self._rarity)
        # A pair that only one record has links it to no other, and most pairs are such.
        kept = np.flatnonzero((records > 1) | is_word)
        self._vocabulary, self._rarity = self._vocabulary[kept], self._rarity[kept]
        self._features = weighted[:, kept]
        self._mean = (self._features.sum(axis=0) / max(len(texts), 1)).astype(np.float32)
        sample = _even_sample(range(len(texts)), _MOST_FOR_TOPICS)
        self._axes = _principal_axes(self._features[sample])
        self._topics = self._topics_of(self._features)

    def scores(
        self, included: Sequence[int], excluded: Sequence[int], question: str | None = None
    ) -> NDArray[np.float64]:
        """A score for each text; higher is likelier. It is no probability.

        `included` and `excluded` are positions, in any order. The question counts as one more
        inclusion. With nothing to learn from, all scores are 0.
        """
        positive, negative = (_even_sample(each, _MOST_OF_A_CLASS) for each in (included, excluded))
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

    def _counts(self, words: list[list[int]]) -> tuple[NDArray[np.int64], sparse.csc_array]:
        """The words and pairs of neighbours that occur, as numbers, and each text's counts."""
        rows = np.repeat(np.arange(len(words)), [len(each) for each in words])
        single = np.fromiter(chain.from_iterable(words), np.int64, len(rows))
        is_pair = (rows[:-1] == rows[1:]) & (single[:-1] > 0) & (single[1:] > 0)
        pairs = single[:-1] * (len(self._numbers) + 1) + single[1:]
        # One sort of term and text together lays the matrix out by columns.
        cells = [single * len(words) + rows, (pairs * len(words) + rows[1:])[is_pair]]
        filled, counts = np.unique(np.concatenate(cells), return_counts=True)
        terms, rows = np.divmod(filled, max(len(words), 1))
        starts = np.flatnonzero(np.diff(terms, prepend=-1))
        places = rows.astype(np.int32), np.append(starts, len(terms)).astype(np.int32)
        matrix = sparse.csc_array((counts.astype(np.float32), *places), (len(words), len(starts)))
        return terms[starts], matrix

    def _features_of(self, text: str) -> sparse.csr_array:
        terms, counts = self._counts([[self._numbers.get(word, 0) for word in _words(text)]])
        _, own, columns = np.intersect1d(terms, self._vocabulary, True, return_indices=True)
        places = columns.astype(np.int32), np.array([0, len(columns)], np.int32)
        known = sparse.csr_array((counts.data[own], *places), (1, len(self._vocabulary)))
        return _weighted(known, self._rarity)

    def _topics_of(self, features: sparse.csr_array) -> Floats:
        places = features @ self._axes - self._mean @ self._axes
        # A record without text, like the average one, lies in no direction.
        places[np.diff(features.indptr) == 0] = 0
        directions = np.hstack([_directions(places[:, :size]) for size in _TOPICS])
        return np.asarray(directions * np.sqrt(_TOPIC_SHARE / len(_TOPICS)), dtype=np.float32)


def _directions(places: Floats) -> Floats:
    lengths = np.linalg.norm(places, axis=1, keepdims=True)
    return np.asarray(places * (lengths > 1e-3) / np.maximum(lengths, 1e-3))


def _words(text: str) -> list[str]:
    return _WORD.findall(text[:_MOST_CHARACTERS].lower())


def _weighted(counts: sparse.csr_array, rarity: Floats) -> sparse.csr_array:
    """Logarithms of the counts, times rarity, in rows of length 1."""
    counts.data = (1 + np.log(counts.data)) * rarity[counts.indices]
    lengths = np.sqrt(counts.power(2).sum(axis=1))
    counts.data /= np.repeat(lengths, np.diff(counts.indptr))
    return counts


def _principal_axes(features: sparse.csr_array) -> Floats:
    """The largest first, by subspace iteration from a fixed start."""

    def to_terms(basis: Floats) -> Floats:
        return np.asarray(features.T @ (basis - basis.mean(axis=0)), dtype=np.float32)

    if not features.nnz:
        return np.zeros((features.shape[1], 0), np.float32)
    random = np.random.default_rng(0)
    basis = random.standard_normal((features.shape[0], max(_TOPICS) + 16), np.float32)
    for _ in range(4):
        places = features @ to_terms(basis)
        basis = np.linalg.qr(places - places.mean(axis=0))[0]
    axes = to_terms(basis)
    variances, turn = np.linalg.eigh((axes.T @ axes).astype(np.float64))
    kept = np.flatnonzero(variances > 1e-4)[::-1][: max(_TOPICS)]
    return np.asarray(axes @ (turn[:, kept] / np.sqrt(variances[kept])).astype(np.float32))


def _even_sample(positions: Sequence[int], most: int) -> NDArray[np.intp]:
    ordered = np.unique(np.asarray(positions, dtype=np.intp))
    size = min(len(ordered), most)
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
