"""Count a fixed list of terms in one text."""

from collections import Counter
from collections.abc import Mapping, Sequence

from focibase_ingestion.terms.words import Key, key_of, stem, words_of


class TermCounter:
    """Matches by stems, or with stemmed=False by exact words.

    Of terms that share their stems, an occurrence goes to the one that is spelt as it is, or else
    to the shortest. With nested=False, only the longest phrase at each place counts.
    """

    def __init__(
        self,
        terms: Sequence[str],
        synonyms: Mapping[str, Sequence[str]] | None = None,
        *,
        stemmed: bool = True,
        nested: bool = True,
    ) -> None:
        self._stemmed, self._nested = stemmed, nested
        numbered = sorted(enumerate(map(str, terms)), key=lambda pair: (len(pair[1]), pair[1]))
        names = numbered + [
            (number, other) for number, term in numbered for other in (synonyms or {}).get(term, ())
        ]
        self._by_words: dict[Key, int] = {}
        self._by_stems: dict[Key, int] = {}
        for number, name in names:
            self._by_words.setdefault(tuple(words_of(name)), number)
            if stemmed:
                self._by_stems.setdefault(key_of(name), number)
        self._phrases = self._by_stems if stemmed else self._by_words
        self._beginnings = {key[:end] for key in self._phrases for end in range(1, len(key) + 1)}

    def count(self, text: str) -> Counter[int]:
        """The occurrences of each term that the text has, by its index in the list."""
        words = tuple(words_of(text))
        tokens = tuple(map(stem, words)) if self._stemmed else words
        counts: Counter[int] = Counter()
        start = 0
        while start < len(tokens):
            ends = self._ends(tokens, start)
            # A set, as a term and its synonym may start at the same word.
            counts.update(
                {
                    self._by_words.get(words[start:end], self._phrases[tokens[start:end]])
                    for end in (ends if self._nested else ends[-1:])
                }
            )
            start = ends[-1] if ends and not self._nested else start + 1
        return counts

    def _ends(self, tokens: Key, start: int) -> list[int]:
        ends, end = [], start + 1
        while end <= len(tokens) and (phrase := tokens[start:end]) in self._beginnings:
            if phrase in self._phrases:
                ends.append(end)
            end += 1
        return ends
