"""Apply vocabularies, an exclusion list and a minimum count to texts or imported features."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from focibase.terms.features import TermFeatures
from focibase.terms.sources import FeatureSource
from focibase.terms.vocabularies import Entries
from focibase_ingestion.terms.collection import TextCollection
from focibase_ingestion.terms.words import Key, folded, key_of


@dataclass(frozen=True)
class TermChoice:
    lists: Sequence[Entries]
    own_terms: bool  # also the text's one- and two-word terms, or all of a release's
    exclude: Sequence[str]
    min_articles: int
    threshold: float


class MergedLists:
    """Word lists as one. Names with the same stems are one term, under the shortest of them."""

    def __init__(self, lists: Sequence[Entries]) -> None:
        entries = sorted(
            ((name, others) for entries in lists for name, others in entries.items()),
            key=lambda entry: (len(entry[0]), entry[0]),
        )
        self.term_of: dict[Key, str] = {}
        self.synonyms: dict[str, list[str]] = {}
        keys = [key_of(name) for name, _ in entries]
        for key, (name, _) in zip(keys, entries, strict=True):
            if key:
                self.term_of.setdefault(key, name)
        for key, (_, others) in zip(keys, entries, strict=True):
            for other in sorted(others) if key else ():
                if (other_key := key_of(other)) and other_key not in self.term_of:
                    self.term_of[other_key] = self.term_of[key]
                    self.synonyms.setdefault(self.term_of[key], []).append(other)

    def keys_like(self, key: Key) -> list[Key]:
        """The key, with those of the term's other names."""
        term = self.term_of.get(key)
        if term is None:
            return [key]
        return [key_of(name) for name in (term, *self.synonyms.get(term, ()))]


def counted_features(
    texts: TextCollection,
    source: FeatureSource,
    article_ids: NDArray[np.int64],
    fields: Sequence[str],
    choice: TermChoice,
) -> TermFeatures:
    lists = MergedLists(choice.lists)
    term_of = (texts.common_terms(choice.min_articles) if choice.own_terms else {}) | lists.term_of
    keys: dict[str, list[Key]] = {}
    for key, term in term_of.items():
        keys.setdefault(term, []).append(key)
    terms = sorted(keys)
    values = dict(zip(fields, texts.count([keys[term] for term in terms]), strict=True))
    has_text = np.asarray(texts.has_field.any(axis=1))
    features = TermFeatures(source, terms, article_ids, has_text, values, lists.synonyms)
    return _narrowed(features, choice, np.ones(len(terms), dtype=bool))


def chosen_features(imported: TermFeatures, choice: TermChoice) -> TermFeatures:
    """A release's columns stay apart, since only the text could tell how they overlap."""
    listed = np.ones(len(imported.terms), dtype=bool)
    if not choice.own_terms:
        known = MergedLists(choice.lists).term_of
        listed = np.array([key_of(term) in known for term in imported.terms], dtype=bool)
    return _narrowed(imported, choice, listed)


def wildcard(pattern: str) -> Callable[[str], bool]:
    """A test of whole terms, in which * stands for any letters of one word."""
    expression = re.compile(r"\S*".join(map(re.escape, re.split(r"\*+", folded(pattern)))))
    return lambda term: expression.fullmatch(folded(term)) is not None


def _narrowed(features: TermFeatures, choice: TermChoice, keep: NDArray[np.bool_]) -> TermFeatures:
    keep = keep & (features.presence(choice.threshold).sum(axis=0) >= choice.min_articles)
    patterns = [wildcard(term) for term in choice.exclude if "*" in term]
    plain = [term for term in choice.exclude if "*" not in term]
    keys = set(map(key_of, plain)) - {()}
    for column in np.flatnonzero(keep) if choice.exclude else ():
        term = features.terms[column]
        keep[column] = not (
            term in plain
            or (keys and key_of(term) in keys)
            or any(matches(term) for matches in patterns)
        )
    return features.with_terms(keep)
