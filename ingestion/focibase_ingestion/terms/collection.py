"""Many stemmed texts as one array of numbers, in which phrases are found and counted at once."""

import itertools
from array import array
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from focibase_ingestion.terms.words import FILLER, PUNCTUATION, Key, bare

Ints = NDArray[np.int64]

_WORDS_PER_BLOCK = 2_000_000  # bounds the working memory at about 200 MB


class TextCollection:
    """The texts of some articles. A field may have several, where sources give it differently."""

    def __init__(self, articles: int, fields: int, texts: Iterable[tuple[int, int, str, str]]):
        """Each text is an article's number, a field's number, and its written words and their
        stems, both parted by spaces. They come in order of article.
        """
        numbers: defaultdict[str, int] = defaultdict(itertools.count().__next__)
        end_of_text = numbers[PUNCTUATION]
        stem_of = {PUNCTUATION: FILLER + PUNCTUATION}
        tokens, described = array("i"), array("q")
        for article, field, written, stems in texts:
            words = written.split()
            tokens.extend(map(numbers.__getitem__, words))
            tokens.append(end_of_text)
            described.extend((article, field, len(words) + 1))
            if len(numbers) > len(stem_of):
                stem_of.update(zip(words, stems.split(), strict=True))
        self._articles, self._fields, self._lengths = np.array(described).reshape(-1, 3).T
        self.has_field = np.zeros((articles, fields), dtype=bool)
        self.has_field[self._articles, self._fields] = True
        self.has_text = np.asarray(self.has_field.any(axis=1))
        self._tokens = np.frombuffer(tokens, dtype=np.int32)
        self._words = list(numbers)
        self._stems = sorted(set(stem_of.values()))
        self._stem_numbers = {stem: number for number, stem in enumerate(self._stems)}
        self._word_stems = np.array([self._stem_numbers[stem_of[word]] for word in self._words])

    def common_terms(self, min_articles: int) -> dict[Key, str]:
        """The one- and two-word terms of that many articles, each in its most frequent spelling."""
        size = len(self._stems)
        eligible = np.array([not stem.startswith(FILLER) for stem in self._stems])
        singles = self._common(lambda stems: (eligible[stems], stems), min_articles)
        common = np.isin(np.arange(size), singles)

        def pairs_in(stems: Ints) -> tuple[NDArray[np.bool_], Ints]:
            following = np.roll(stems, -1)  # a block's last token is punctuation
            return common[stems] & common[following], stems * size + following

        pairs = self._common(pairs_in, min_articles)
        spellings: defaultdict[Key, Counter[str]] = defaultdict(Counter)
        occurrences = np.zeros(len(self._words), dtype=np.int64)
        for words, _ in self._blocks():
            occurrences += np.bincount(words, minlength=len(self._words))
            at = np.flatnonzero(_positions_in(pairs, pairs_in(self._word_stems[words])[1]) >= 0)
            codes, counts = np.unique(
                words[at] * len(self._words) + words[at + 1], return_counts=True
            )
            for code, count in zip(codes.tolist(), counts.tolist(), strict=True):
                first, second = divmod(code, len(self._words))
                spelling = f"{bare(self._words[first])} {self._words[second].replace('_', ' ')}"
                spellings[self._stem(first), self._stem(second)][spelling] += count
        for word in np.flatnonzero(common[self._word_stems]).tolist():
            if len(self._stem(word)) > 1:  # a letter is a term only in a pair, as in "n back"
                spellings[self._stem(word),][bare(self._words[word])] += int(occurrences[word])
        return {
            key: min(counts, key=lambda spelling: (-counts[spelling], spelling))
            for key, counts in spellings.items()
        }

    def count(self, terms: Sequence[Sequence[Key]]) -> list[sparse.csr_array]:
        """For each field, articles by terms. A term is one or more keys that no other term has."""
        levels = self._trie(terms)
        found = (self._matches(*block, levels, len(terms)) for block in self._blocks())
        return self._by_field(found, len(terms))

    def count_words(
        self, chosen: Callable[[str], bool]
    ) -> tuple[list[str], list[sparse.csr_array]]:
        """The words that the function chooses as they are spelt, and their counts as one term."""
        spelt = [bare(word) for word in self._words]
        hits = np.array([word != PUNCTUATION and chosen(word) for word in spelt])
        found = (texts[hits[words]] for words, texts in self._blocks())
        counts = self._by_field(((texts, np.zeros_like(texts)) for texts in found), 1)
        return sorted(set(itertools.compress(spelt, hits))), counts

    def _matches(
        self, words: Ints, texts: Ints, levels: list[tuple[Ints, Ints]], terms: int
    ) -> tuple[Ints, Ints]:
        """The text and the term of each occurrence in a block."""
        stems = self._word_stems[words]
        starts, nodes = np.arange(len(stems)), np.zeros(len(stems), dtype=np.int64)
        found = [np.empty(0, dtype=np.int64)]
        for depth, (branches, node_terms) in enumerate(levels):
            # The end of a text is punctuation, which a listed phrase may hold too.
            inside = starts + depth < len(stems)
            starts, nodes = starts[inside], nodes[inside]
            nodes = _positions_in(branches, nodes * len(self._stems) + stems[starts + depth])
            goes_on = (nodes >= 0) & (texts[starts + depth] == texts[starts])
            starts, nodes = starts[goes_on], nodes[goes_on]
            whole = node_terms[nodes] >= 0
            found.append(starts[whole] * terms + node_terms[nodes[whole]])
        # A term and its synonym may start at the same word.
        starts, columns = np.divmod(_distinct(np.concatenate(found)), max(terms, 1))
        return texts[starts], columns

    def _by_field(self, found: Iterable[tuple[Ints, Ints]], terms: int) -> list[sparse.csr_array]:
        """From the text and term of each occurrence. A field takes its texts' highest count."""
        articles, fields = self.has_field.shape
        cells, values = [np.empty(0, dtype=np.int64)], [np.empty(0, dtype=np.float32)]
        for texts, columns in found:
            pairs, counts = np.unique(texts * terms + columns, return_counts=True)
            texts, columns = np.divmod(pairs, max(terms, 1))
            rows = self._articles[texts] * fields + self._fields[texts]
            distinct, numbers = np.unique(rows * terms + columns, return_inverse=True)
            cells.append(distinct)
            values.append(np.zeros(len(distinct), dtype=np.float32))
            np.maximum.at(values[-1], numbers, counts.astype(np.float32))
        places = (each.astype(np.int32) for each in np.divmod(np.concatenate(cells), max(terms, 1)))
        matrix = sparse.csr_array(
            (np.concatenate(values), tuple(places)), (articles * fields, terms)
        )
        return [matrix[field::fields] for field in range(fields)]

    def _stem(self, word: int) -> str:
        return self._stems[self._word_stems[word]]

    def _blocks(self) -> Iterator[tuple[Ints, Ints]]:
        """The words of whole articles, and for each the number of its text."""
        ends = np.cumsum(self._lengths)
        first, start = 0, 0
        while first < len(ends):
            full_at = min(int(np.searchsorted(ends, start + _WORDS_PER_BLOCK)), len(ends) - 1)
            stop = int(np.searchsorted(self._articles, self._articles[full_at], side="right"))
            words = self._tokens[start : ends[stop - 1]].astype(np.int64)
            yield words, np.repeat(np.arange(first, stop), self._lengths[first:stop])
            first, start = stop, int(ends[stop - 1])

    def _common(
        self, candidates: Callable[[Ints], tuple[NDArray[np.bool_], Ints]], min_articles: int
    ) -> Ints:
        """The sorted codes that enough articles have. The function gives a code for each word."""
        codes, articles = [np.empty(0, dtype=np.int64)], [np.empty(0, dtype=np.int32)]
        for words, texts in self._blocks():
            wanted, all_codes = candidates(self._word_stems[words])
            distinct, numbers = np.unique(all_codes[wanted], return_inverse=True)
            once = _distinct(numbers * len(self.has_text) + self._articles[texts[wanted]])
            codes.append(distinct)
            articles.append(np.bincount(once // len(self.has_text)).astype(np.int32))
        distinct, numbers = np.unique(np.concatenate(codes), return_inverse=True)
        return distinct[np.bincount(numbers, np.concatenate(articles)) >= min_articles]

    def _trie(self, terms: Sequence[Sequence[Key]]) -> list[tuple[Ints, Ints]]:
        """For each depth, sorted codes of (parent node, stem), and the term that ends at each."""
        known = [
            (term, [self._stem_numbers[stem] for stem in key])
            for term, keys in enumerate(terms)
            for key in keys
            if key and all(stem in self._stem_numbers for stem in key)
        ]
        levels: list[tuple[Ints, Ints]] = []
        parents = np.zeros(len(known), dtype=np.int64)
        while known:
            depth = len(levels)
            codes: Ints = parents * len(self._stems) + np.array([s[depth] for _, s in known])
            branches, nodes = np.unique(codes, return_inverse=True)
            longer = np.array([len(stems) > depth + 1 for _, stems in known])
            node_terms = np.full(len(branches), -1)
            node_terms[nodes[~longer]] = np.array([term for term, _ in known])[~longer]
            levels.append((branches, node_terms))
            known, parents = list(itertools.compress(known, longer)), nodes[longer]
        return levels


def _positions_in(ordered: Ints, values: Ints) -> Ints:
    """-1 for a value that is absent."""
    if not len(ordered):
        return np.full(len(values), -1)
    positions = np.minimum(np.searchsorted(ordered, values), len(ordered) - 1)
    return np.where(ordered[positions] == values, positions, -1)


def _distinct(values: Ints) -> Ints:
    """np.unique hashes when asked for no indices, which takes many times as long as sorting."""
    ordered = np.sort(values)
    return ordered[np.diff(ordered, prepend=-1) != 0]
