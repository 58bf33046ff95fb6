"""Find the articles that have a named term, in text or in a release's features."""

from collections.abc import Sequence
from difflib import get_close_matches
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from focibase.terms.choosing import MergedLists, exclusion, wildcard
from focibase.terms.features import WEIGHT_THRESHOLD, TermFeatures
from focibase.terms.vocabularies import Entries
from focibase_ingestion.terms.collection import TextCollection
from focibase_ingestion.terms.words import folded, key_of, words_of

_SUGGESTIONS = 5


class Found(NamedTuple):
    articles: NDArray[np.bool_]
    spellings: list[str]  # what stood for the name; none if it is unknown


class TextLookup:
    """Any phrase can be asked for. It matches by stems, and through the lists' synonyms."""

    def __init__(
        self,
        texts: TextCollection,
        lists: Sequence[Entries] = (),
        exclude: Sequence[str] = (),
        threshold: float = WEIGHT_THRESHOLD,
    ) -> None:
        self._texts, self._lists = texts, MergedLists(lists)
        self._is_excluded = exclusion(exclude)
        self._threshold = threshold
        self.has_text = texts.has_text

    def find(self, name: str) -> Found:
        if "*" in name:
            matches = wildcard(name)
            names, by_field = self._texts.count_words(
                lambda word: matches(word) and not self._is_excluded(word)
            )
        else:
            names = [] if self._is_excluded(name) else self._lists.names_like(name)
            by_field = self._texts.count([[key_of(each) for each in names]])
        counts = np.hstack([matrix.toarray() for matrix in by_field])
        return Found(counts.max(axis=1) > self._threshold, names if counts.any() else [])

    def near(self, name: str) -> list[str]:
        common = self._texts.common_terms(max(1, min(15, int(self.has_text.sum()) // 100)))
        return _near(name, [term for term in common.values() if not self._is_excluded(term)])


class ReleaseLookup:
    """A name is one column, as the release spells it but for case, hyphens and linking words."""

    def __init__(self, features: TermFeatures, threshold: float = WEIGHT_THRESHOLD) -> None:
        self._terms, self._presence = features.terms, features.presence(threshold)
        self.has_text = features.has_text

    def find(self, name: str) -> Found:
        if "*" in name:
            matches = wildcard(name)
            columns = [at for at, term in enumerate(self._terms) if matches(term)]
        elif name in self._terms:
            columns = [self._terms.index(name)]
        else:
            columns = self._by_words.get(tuple(words_of(name)), [])
        articles = self._presence[:, columns].sum(axis=1) > 0
        return Found(articles, [self._terms[at] for at in columns])

    def near(self, name: str) -> list[str]:
        return _near(name, self._terms)

    @cached_property
    def _by_words(self) -> dict[tuple[str, ...], list[int]]:
        columns: dict[tuple[str, ...], list[int]] = {}
        for at, term in enumerate(self._terms):
            if words := tuple(words_of(term)):
                columns.setdefault(words, []).append(at)
        return columns


Lookup = TextLookup | ReleaseLookup


def _near(name: str, terms: Sequence[str]) -> list[str]:
    """Close spellings, then terms that hold the name, then those that it holds; else its words'."""
    wanted = " ".join(words_of(name)) or folded(name)
    spaced = {term: f" {term.replace('_', ' ')} " for term in sorted(terms, key=len)}
    found = get_close_matches(wanted, terms, n=3, cutoff=0.75)
    found += [term for term, words in spaced.items() if f" {wanted}" in words]
    found += [term for term, words in reversed(spaced.items()) if words in f" {wanted} "]
    for word in [] if found else wanted.split()[:_SUGGESTIONS]:
        found += get_close_matches(word, terms, n=1, cutoff=0.75)
    return list(dict.fromkeys(found))[:_SUGGESTIONS]
