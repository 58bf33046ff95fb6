"""Which experiments of a coordinate file come from the same paper."""

import re
import unicodedata
from collections import defaultdict
from dataclasses import dataclass

from focibase_ingestion.datasets.values import is_missing, parse_identifier, shown
from focibase_ingestion.records import Article, Problem

IDENTIFIERS = ("pmid", "pmcid", "doi")
# An article as one experiment describes it, with a key that is equal for the same paper.
Mention = tuple[str | None, Article]

_YEAR = r"(?<!\d)(?P<year>19[5-9]\d|20[0-4]\d)"
_YEAR += r"(?:(?P<letter>[a-z](?![^\W_]))| ?\((?P<bracketed>[a-z])\))?(?!\d| ?ms)"
_CITATION = re.compile(
    r"[\"']?(?:[(\[]?(?P<number>\d+)[.)\]])? ?"
    r"(?P<author>[^\W\d_][\w .,&'‘’‐-]{0,80}?)[ ,_(]*"
    rf"(?:{_YEAR}|(?P<status>[Ii]n [Pp]ress))"
)
_ANOTHER_PAPER = re.compile(r"[_+&/ ]+[^\W\d_][^\W\d]+[^\d:;>]{0,30}(19[5-9]\d|20[0-4]\d)(?!\d)")
_NO_AUTHOR = re.compile(
    r"(first )?(authors?|name|study|paper|article|experiment|exp|contrast|unknown|anon(ymous)?"
    r"|unpublished|none|na|xx+)( here| name)?"
)


@dataclass(frozen=True, slots=True)
class Citation:
    label: str
    year: int | None
    key: str  # equal for spellings of one paper
    author: str = ""  # as typed
    letter: str = ""  # the "b" of "2005b"


def parse_citation(name: str) -> Citation | None:
    """The author and year that a name starts with, as in "(3) Owen et al., 2005b: 2-back"."""
    match = _CITATION.match(name)
    if match is None:
        return None
    author = match["author"].strip(" ,_-")
    words = re.findall(r"[^\W_]+", re.sub(r"[ _,]et[ _.]*al\b", " ", folded(author)))
    if (
        len(words) > 8
        or {"vs", "versus", "minus"} & set(words)
        or _NO_AUTHOR.fullmatch(" ".join(words))
    ):
        return None
    if _ANOTHER_PAPER.match(name, match.end()):  # "Lee_2014_Seeley_2008" is neither paper
        return Citation(name, None, name.casefold())
    letter = match["letter"] or match["bracketed"] or ""
    date = match["year"] + letter if match["year"] else "in press"
    year = int(match["year"]) if match["year"] else None
    # Authors number their papers to tell two of the same name and year apart.
    key = " ".join([*words, date, match["number"] or ""])
    return Citation(f"{author}, {date}", year, key, author, letter)


def folded(name: str) -> str:
    """In lower case and without accents, which people type or leave out as they please."""
    if name.isascii():
        return name.lower()
    parts = unicodedata.normalize("NFKD", name.casefold())
    return "".join(part for part in parts if not unicodedata.combining(part))


def is_placeholder(name: str) -> bool:
    return is_missing(name) or _NO_AUTHOR.fullmatch(name.casefold()) is not None


def set_identifier(
    article: Article, kind: str, value: object, problems: list[Problem], line: int | None = None
) -> None:
    """Set the article's "pmid", "pmcid" or "doi", or warn that the value is none."""
    if identifier := parse_identifier(kind, value):
        setattr(article, kind, identifier)
    elif not is_missing(value):
        message = f"{shown(value)} is not a {kind.upper()} and was left out; correct or remove it"
        problems.append(Problem("warning", message, line))


def merge_papers(mentions: list[Mention]) -> list[Article]:
    """Join mentions whose identifiers agree, or else whose keys do. None joins nothing by key.

    Conflicting identifiers never join, and a key that several identified papers share joins
    none of them. The order of the file is kept.
    """
    by_identifier: dict[tuple[str, str], list[Article]] = defaultdict(list)
    by_key: dict[str | None, dict[int, Article]] = defaultdict(dict)
    owners: dict[int, Article] = {}
    for index, (key, mention) in enumerate(mentions):
        if identifiers := _identifiers(mention):
            candidates = (paper for pair in identifiers.items() for paper in by_identifier[pair])
            owner = next((paper for paper in candidates if _agree(paper, mention)), mention)
            _complete(owner, mention)
            for pair in identifiers.items():
                if not any(paper is owner for paper in by_identifier[pair]):
                    by_identifier[pair].append(owner)
            owners[index] = by_key[key][id(owner)] = owner
    unidentified: dict[str, Article] = {}
    papers: dict[int, Article] = {}
    for index, (key, mention) in enumerate(mentions):
        if index in owners or key is None:
            owner = owners.get(index, mention)
        elif len(by_key[key]) == 1:
            (owner,) = by_key[key].values()
        else:
            owner = unidentified.setdefault(key, mention)
        papers[id(owner)] = owner
        if owner is not mention:
            _complete(owner, mention)
            owner.experiments += mention.experiments
    for paper in papers.values():
        paper.experiments.sort(key=lambda experiment: experiment.line or 0)
    return list(papers.values())


def _identifiers(article: Article) -> dict[str, str]:
    return {kind: value.lower() for kind in IDENTIFIERS if (value := getattr(article, kind))}


def _agree(first: Article, second: Article) -> bool:
    known = _identifiers(first)
    return all(known.get(kind, value) == value for kind, value in _identifiers(second).items())


def _complete(paper: Article, mention: Article) -> None:
    for name in (*IDENTIFIERS, "label", "citation_key", "title", "year"):
        if getattr(paper, name) is None:
            setattr(paper, name, getattr(mention, name))
