"""Articles that seem to be one paper, by their first author and year, and by their foci."""

from collections import Counter, defaultdict
from difflib import SequenceMatcher
from itertools import combinations
from typing import NamedTuple

from sqlalchemy import Connection

from focibase.corpus.authors import AuthorAndYear, author_and_year
from focibase.corpus.duplicates.shared_foci import Sharing
from focibase.corpus.history.articles import conflicting
from focibase.db.connection import run

_BY_ALL, _BY_NAME, _BY_FOCI = "author, year and foci", "author and year", "foci"
_BY_LIKE_NAME = "year and a similar author"


class Paper(NamedTuple):
    id: int
    label: str | None
    pmid: str | None
    cited: AuthorAndYear | None
    files: frozenset[int]  # the readings of its coordinate files


class SamePaper(NamedTuple):
    article_id: int
    article: str | None
    other_article_id: int
    other_article: str | None
    evidence: str
    merge: bool  # sure enough to be joined without a look at the papers


def same_papers(connection: Connection, ids: list[int], sharing: list[Sharing]) -> list[SamePaper]:
    """Pairs among these articles, at least one of them from a coordinate file."""
    papers = _load(connection, ids)
    by_foci = {tuple(sorted((s.first.article_id, s.second.article_id))) for s in sharing}
    evidence = {
        (a, b): _BY_ALL if _may_be_misspelt(papers[a], papers[b]) else _BY_FOCI
        for a, b in by_foci
        if a != b
    }
    by_start = defaultdict(list)
    for paper in papers.values():
        if paper.cited:
            by_start[paper.cited.surname[:2], paper.cited.year].append(paper)
    for alike in by_start.values():
        for first, second in combinations(alike, 2) if any(p.files for p in alike) else ():
            if (first.files or second.files) and (found := _by_name(first, second)):
                evidence.setdefault((first.id, second.id), found)
    sure = _sure_pairs(papers, evidence)
    return [
        SamePaper(a, papers[a].label, b, papers[b].label, evidence[a, b], (a, b) in sure)
        for a, b in sorted(evidence)
    ]


def _load(connection: Connection, ids: list[int]) -> dict[int, Paper]:
    rows = run(
        connection,
        """select a.id, a.label, a.pmid, a.year,
                  coalesce(files, '{}') as files
           from article_entries a join unnest(cast(:ids as bigint[])) as listed(id) using (id)
           left join (select article_id as id, array_agg(coalesce(reading_id, -id)) as files
                      from current_records where origin in ('curated', 'curator') group by 1
           ) typed using (id) order by id""",
        ids=list(set(ids)),
    )
    return {
        row["id"]: Paper(
            row["id"],
            row["label"],
            row["pmid"],
            author_and_year(dict(row)),
            frozenset(row["files"]),
        )
        for row in rows.mappings()
    }


def _likeness(first: AuthorAndYear, second: AuthorAndYear) -> float:
    return SequenceMatcher(None, first.surname, second.surname).ratio()


def _may_be_misspelt(first: Paper, second: Paper) -> bool:
    """A paper appears online in one year and in print in the next."""
    a, b = first.cited, second.cited
    return bool(a and b and abs(a.year - b.year) <= 1 and _likeness(a, b) >= 0.75)


def _by_name(first: Paper, second: Paper) -> str | None:
    a, b = first.cited, second.cited
    assert a and b
    if first.files & second.files:  # whoever typed the file may have kept them apart on purpose
        apart = a.letter != b.letter or first.label == second.label
    else:
        apart = bool(a.letter and b.letter and a.letter != b.letter)
    if apart or conflicting(first._asdict(), second._asdict()):
        return None
    if a.surname == b.surname:
        return _BY_NAME if a.fits(b) else None
    return _BY_LIKE_NAME if _likeness(a, b) >= 0.88 else None


def _sure_pairs(
    papers: dict[int, Paper], evidence: dict[tuple[int, int], str]
) -> set[tuple[int, int]]:
    """Foci decide first. A name alone decides between two coordinate files, if neither has a second
    paper that fits. No chain of pairs may join two papers of one file, or two PMIDs."""
    group = {id_: {id_} for pair in evidence for id_ in pair}

    def can_join(a: int, b: int) -> bool:
        return group[a] is group[b] or not any(
            papers[i].files & papers[j].files
            or conflicting(papers[i]._asdict(), papers[j]._asdict())
            for i in group[a]
            for j in group[b]
        )

    sure = set()
    for kind in (_BY_ALL, _BY_NAME):
        pairs = [pair for pair in sorted(evidence) if evidence[pair] == kind and can_join(*pair)]
        fitting = Counter(
            (a, f) for pair in pairs for a, b in (pair, pair[::-1]) for f in papers[b].files
        )
        for a, b in pairs:
            rivals = [fitting[a, f] for f in papers[b].files] + [
                fitting[b, f] for f in papers[a].files
            ]
            is_clear = papers[a].files and papers[b].files and max(rivals) == 1
            if (kind == _BY_ALL or is_clear) and can_join(a, b):
                joined = group[a] | group[b]
                group.update(dict.fromkeys(joined, joined))
                sure.add((a, b))
    return sure
