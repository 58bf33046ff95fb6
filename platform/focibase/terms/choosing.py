"""Apply vocabularies, an exclusion list and a minimum count to texts or imported features."""

import fnmatch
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

    @property
    def entries(self) -> Entries:
        return {term: self.synonyms.get(term, []) for term in self.term_of.values()}

    def names_like(self, name: str) -> list[str]:
        """All the names of its term, if a list has it."""
        term = self.term_of.get(key_of(name))
        return [name] if term is None else [term, *self.synonyms.get(term, ())]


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
    features = TermFeatures(source, terms, article_ids, texts.has_text, values, lists.synonyms)
    return _narrowed(features, choice, np.ones(len(terms), dtype=bool))


def chosen_features(imported: TermFeatures, choice: TermChoice) -> TermFeatures:
    """A release's columns stay apart, since only the text could tell how they overlap."""
    listed = np.ones(len(imported.terms), dtype=bool)
    if not choice.own_terms:
        known = MergedLists(choice.lists).term_of
        listed = np.array([key_of(term) in known for term in imported.terms], dtype=bool)
    return _narrowed(imported, choice, listed)


def wildcard(pattern: str) -> Callable[[str], bool]:
    """A test of whole terms, in which * stands for any characters."""
    expression = re.compile(fnmatch.translate(re.sub(r"[?[]", r"[\g<0>]", folded(pattern))))
    return lambda term: expression.match(folded(term)) is not None


def exclusion(exclude: Sequence[str]) -> Callable[[str], bool]:
    """A test of whether a term fits one of the patterns, or has the stems of a plain entry."""
    patterns = [wildcard(entry) for entry in exclude]
    keys = {key_of(entry) for entry in exclude if "*" not in entry} - {()}
    return lambda term: (
        any(matches(term) for matches in patterns) or (bool(keys) and key_of(term) in keys)
    )


def _narrowed(features: TermFeatures, choice: TermChoice, keep: NDArray[np.bool_]) -> TermFeatures:
    keep = keep & (features.presence(choice.threshold).sum(axis=0) >= choice.min_articles)
    is_excluded = exclusion(choice.exclude)
    keep[keep] = [not is_excluded(features.terms[column]) for column in np.flatnonzero(keep)]
    return features.with_terms(keep)
