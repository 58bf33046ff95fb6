"""Find the records of searches that describe one paper."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, groupby
from typing import NamedTuple

from focibase.corpus.duplicates.fingerprints import Fingerprint, fingerprint
from focibase.corpus.duplicates.likeness import Likeness, compare, why_apart
from focibase_ingestion.records import Article

# In a larger block, a record is compared only with so many that follow it in order of title.
_NEIGHBOURS = 12


class Pair(NamedTuple):
    first: int
    second: int
    is_sure: bool
    reason: str


class _Link(NamedTuple):
    likeness: Likeness
    first: int
    second: int
    reason: str


def find_duplicates(records: Sequence[Article], known: int = 0) -> list[Pair]:
    """Pairs of positions, first < second. The first `known` records are not paired together.

    Sure pairs join the records into groups, with as few pairs as that takes, and no group holds
    two records that are clearly different papers. Between two groups there is at most one
    doubtful pair, for a person to judge.
    """
    citations = [fingerprint(record) for record in records]
    links = [
        _Link(finding.likeness, first, second, finding.reason)
        for first, second in _candidates(citations, known)
        if (finding := compare(citations[first], citations[second]))
    ]
    links.sort(key=lambda link: (-link.likeness, link.first, link.second))
    groups = _Groups(citations)
    pairs, doubts = [], []
    for likeness, alike in groupby(links, key=lambda link: link.likeness):
        level = list(alike)
        if likeness == Likeness.DOUBTFUL:
            doubts += level
            continue
        torn = groups.torn_by(level)
        for link in level:
            if groups.of[link.first] == groups.of[link.second]:
                continue
            obstacle = groups.why_apart(link.first, link.second)
            if not obstacle and not torn.isdisjoint((link.first, link.second)):
                obstacle = "one of them fits another paper as well"
            if obstacle:
                doubts.append(link._replace(reason=f"{link.reason}, but {obstacle}"))
            else:
                groups.join(link.first, link.second)
                pairs.append(Pair(link.first, link.second, True, link.reason))
    queued: dict[frozenset[int], Pair] = {}
    for link in doubts:
        between = frozenset((groups.of[link.first], groups.of[link.second]))
        # A record may lack the PMID by which another of its group is told from the second group.
        lacks_pmid = not (citations[link.first].pmid and citations[link.second].pmid)
        if len(between) == 2 and not (lacks_pmid and len(groups.pmids(between)) > 1):
            queued.setdefault(between, Pair(link.first, link.second, False, link.reason))
    return sorted([*pairs, *queued.values()])


def _candidates(citations: list[Fingerprint], known: int) -> set[tuple[int, int]]:
    blocks: dict[tuple[str, ...], list[int]] = defaultdict(list)
    order = [(c.title, c.surnames, c.year or 0, c.volume, c.page, c.pmid, c.doi) for c in citations]
    for index in sorted(range(len(citations)), key=order.__getitem__):
        for key in _block_keys(citations[index]):
            if all(key):
                blocks[key].append(index)
    return {
        (min(index, other), max(index, other))
        for block in blocks.values()
        if len(block) > 1
        for at, index in enumerate(block, 1)
        for other in block[at : at + _NEIGHBOURS]
        if index >= known or other >= known
    }


def _block_keys(citation: Fingerprint) -> Iterator[tuple[str, ...]]:
    """Two records are compared if they agree in any of these, so one fault hides no duplicate."""
    title, author = citation.title, "".join(citation.surnames[:1])
    yield from (("pmid", citation.pmid), ("pmcid", citation.pmcid), ("doi", citation.doi))
    yield from (("start", title[:30]), ("end", title[-30:]))
    yield from (("author, start", author, title[:8]), ("author, end", author, title[-8:]))
    yield "author, page", author, citation.page
    yield "place", citation.volume, citation.page, str(citation.year)


class _Groups:
    """Records that are surely one paper. A group goes by the position of one of them."""

    def __init__(self, citations: list[Fingerprint]) -> None:
        self.of = list(range(len(citations)))
        self._members = [[index] for index in self.of]
        self._distinct = [{citation: None} for citation in citations]  # in a fixed order

    def join(self, first: int, second: int) -> None:
        small, large = sorted(
            (self.of[first], self.of[second]), key=lambda g: len(self._members[g])
        )
        for index in self._members[small]:
            self.of[index] = large
        self._members[large] += self._members[small]
        self._distinct[large] |= self._distinct[small]

    def pmids(self, groups: frozenset[int]) -> set[str]:
        return {citation.pmid for group in groups for citation in self._distinct[group]} - {""}

    def why_apart(self, first: int, second: int) -> str | None:
        own, others = self._distinct[self.of[first]], self._distinct[self.of[second]]
        return next(filter(None, (why_apart(a, b) for a in own for b in others)), None)

    def torn_by(self, links: list[_Link]) -> set[int]:
        """The records that fit two different papers equally well, such as a bare title."""
        fits: dict[int, set[int]] = defaultdict(set)
        for link in links:
            first, second = self.of[link.first], self.of[link.second]
            if first != second and not self.why_apart(first, second):
                fits[first].add(second)
                fits[second].add(first)
        return {
            index
            for group, others in fits.items()
            if any(self.why_apart(*two) for two in combinations(others, 2))
            for index in self._members[group]
        }
