"""A model's terms, and how a text becomes a vector of them."""

import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from focibase.db.arrays import Arrays
from focibase_ingestion.terms.counting import TermCounter
from focibase_ingestion.terms.stop_words import STOP_WORDS
from focibase_ingestion.terms.words import stem, words_of


@dataclass(frozen=True)
class Vocabulary:
    terms: list[str]
    synonyms: dict[str, list[str]]
    idf: NDArray[np.float64]
    # Queries are counted as the articles were.
    stemmed: bool
    nested: bool  # the words inside a phrase count too

    def vectorise(self, fields: list[str]) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
        """Each term's occurrences, and its TF-IDF weight."""
        counts = np.zeros((len(fields), len(self.terms)), dtype=np.int64)
        for row, text in zip(counts, fields, strict=True):
            found = self._counter.count(text)
            row[list(found)] = list(found.values())
        # As TermFeatures.tfidf, whose sparse steps would take a quarter of a prediction's time.
        weights = counts[counts.any(axis=1)] * self.idf
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)
        return counts.sum(axis=0), weights.sum(axis=0) / max(len(weights), 1)

    def ignored_words(self, text: str, recognised: list[str]) -> list[str]:
        """The words that are part of none of the recognised terms, stop words aside."""
        form = stem if self.stemmed else str
        names = [name for term in recognised for name in (term, *self.synonyms.get(term, ()))]
        used = {form(word) for name in names for word in words_of(name)}
        words = [word for word in words_of(text) if word.isalpha() and word not in STOP_WORDS]
        return [word for word in dict.fromkeys(words) if form(word) not in used]

    def arrays(self) -> dict[str, Any]:
        return {
            "idf": self.idf,
            "stemmed": self.stemmed,
            "nested": self.nested,
            "terms": np.array(self.terms),
            "synonyms": np.frombuffer(json.dumps(self.synonyms).encode(), dtype=np.uint8),
        }

    @classmethod
    def from_arrays(cls, arrays: Arrays) -> Self:
        synonyms = json.loads(arrays["synonyms"].tobytes())
        counting = bool(arrays["stemmed"]), bool(arrays["nested"])
        return cls(arrays["terms"].tolist(), synonyms, arrays["idf"], *counting)

    @cached_property
    def _counter(self) -> TermCounter:
        return TermCounter(self.terms, self.synonyms, stemmed=self.stemmed, nested=self.nested)
