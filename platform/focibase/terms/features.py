"""The terms of a snapshot's articles, as sparse matrices."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from focibase.terms.sources import FeatureSource

WEIGHT_THRESHOLD = 0.001


@dataclass(frozen=True)
class TermFeatures:
    """Each matrix has a row for each article and a column for each term."""

    source: FeatureSource
    terms: list[str]
    article_ids: NDArray[np.int64]
    has_text: NDArray[np.bool_]  # other rows are empty, and say nothing about any term
    values: dict[str, sparse.csr_array]  # by field
    synonyms: dict[str, list[str]] = field(default_factory=dict)

    def presence(self, threshold: float = WEIGHT_THRESHOLD) -> sparse.csr_array:
        """Whether a term's value exceeds the threshold in any field."""
        if threshold == WEIGHT_THRESHOLD:
            return self._usual_presence
        return self._above(threshold)

    def tfidf(self, idf: NDArray[np.float64] | None = None) -> sparse.csr_array:
        """Counts times idf, at unit length in each field, and averaged over the article's fields.

        Imported values that are not counts are weighted already, and are only averaged.
        """
        matrices = list(self.values.values())
        if self.source.value_kind == "count":
            scale = sparse.diags_array(self.idf() if idf is None else idf)
            weighted = [counts @ scale for counts in matrices]
            matrices = [_divided(each, np.sqrt(each.power(2).sum(axis=1))) for each in weighted]
        fields = np.sum([np.diff(each.indptr) > 0 for each in matrices], axis=0)
        return _divided(sum(matrices[1:], matrices[0]), fields)

    def idf(self) -> NDArray[np.float64]:
        """1 + ln((1 + articles with text) / (1 + articles with the term))."""
        idf: NDArray[np.float64] = 1 + np.log(
            (1 + self.has_text.sum()) / (1 + self.presence().sum(axis=0))
        )
        return idf

    def with_terms(self, keep: NDArray[np.bool_]) -> "TermFeatures":
        if keep.all():
            return self
        columns = np.flatnonzero(keep)
        terms = [self.terms[column] for column in columns]
        return replace(
            self,
            terms=terms,
            values={name: matrix[:, columns] for name, matrix in self.values.items()},
            synonyms={term: self.synonyms[term] for term in terms if term in self.synonyms},
        )

    @cached_property
    def _usual_presence(self) -> sparse.csr_array:
        return self._above(WEIGHT_THRESHOLD)

    def _above(self, threshold: float) -> sparse.csr_array:
        # Values are stored in single precision, where 0.001 must not exceed 0.001.
        first, *others = (matrix > np.float32(threshold) for matrix in self.values.values())
        return sum(others, first)


def _divided(matrix: sparse.csr_array, by_row: NDArray[np.float64]) -> sparse.csr_array:
    return sparse.csr_array(sparse.diags_array(1 / np.where(by_row > 0, by_row, 1)) @ matrix)
