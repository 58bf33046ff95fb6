"""A citation, reduced to what stays the same from one database to another."""

import re
from dataclasses import dataclass
from functools import cached_property

from focibase_ingestion.datasets.papers import folded
from focibase_ingestion.records import Article

_SPELT_OUT = str.maketrans(
    {"α": "alpha", "β": "beta", "γ": "gamma", "δ": "delta", "κ": "kappa", "&": " and "}
    | {"ø": "o", "ł": "l", "đ": "d", "ı": "i", "æ": "ae", "'": "", "’": ""}
)
_WORD = re.compile(r"[^\W_]+")
# What databases add to a title: its language, "[Review] [45 refs]", or word of a later erratum.
_ADDED = re.compile(
    r"^\W*(retracted|withdrawn)( article)?:|(?<=.{10})\s*\[(erratum (appears )?in|published errat"
    r"|corrected|retraction in)\b.*|(?<=\.)(\s*\[[\w ,]{1,30}\]\.?)+$|\(retracted article.*"
)
_NOTICES = {
    "erratum": r"^(author |publishers? )?((errat(um|a)|corrigend(um|a)|addendum)\b"
    r"|correction( to\b|$| *:))|[(\[:.] ?(erratum|corrigendum|correction)\W*$|\(vol\.? \d+, pg",
    "retraction": r"^(retraction|notice of retraction|expression of concern)\b|\(retraction of",
    "reply": r"(^|[:.?-] ?)(an? |in |authors?s? )*(reply|rejoinder)\b|^authors?s? response"
    r"|^response to (the )?(comment|letter|[\"“])|[:.] ?response\W*$",
    "comment": r"^(an? |invited |editorial )?comment(ary|s)?( on\b| to\b| *:)|^re *:"
    r"|^letter\b.{0,40}(regarding|editor)|[:.] ?(an? )?comment(ary)?( on\b|\W*$)",
}
_NOTICE = re.compile("|".join(f"(?P<{name}>{pattern})" for name, pattern in _NOTICES.items()))
_ROMAN = dict(zip(["i", "ii", "iii", "iv", "v", "one", "two", "three"], "12345123", strict=True))
_PART = re.compile(
    r"\b(?:part|study|experiment|paper) (\w+)|[:.] (i{1,3}|iv|v|\d)[.:]| (i{1,3})\W*$"
)
SMALL_WORDS = {"a", "an", "and", "the", "of", "for", "in", "on", "de", "der", "et", "und", "la"}
_SUPPLEMENT = re.compile(r"(?i)sup|abstract|conference|meeting|\d\)$|^s\d")


@dataclass(frozen=True)
class Fingerprint:
    pmid: str
    pmcid: str
    doi: str
    words: tuple[str, ...]  # of the title
    notice: frozenset[str]  # "erratum", "reply", ... if it is about another paper
    part: str
    surnames: tuple[str, ...]
    year: int | None
    journal: tuple[str, ...]
    volume: str
    page: str  # the first
    is_in_supplement: bool  # as conference abstracts are

    @cached_property
    def title(self) -> str:
        return "".join(self.words)

    @cached_property
    def triples(self) -> frozenset[str]:
        title = self.title
        return frozenset(title[at : at + 3] for at in range(len(title) - 2))

    @cached_property
    def numbers(self) -> frozenset[str]:
        spelt = " ".join(_ROMAN.get(word, word) for word in self.words)
        return frozenset(re.findall(r"\d+", spelt))


def fingerprint(article: Article) -> Fingerprint:
    title = _ADDED.sub("", _plain(article.title))
    parts = (_ROMAN.get(part, part) for part in map("".join, _PART.findall(title)))
    journal = re.split(r"[(:=]|\. conference", _plain(article.journal))[0]
    # Embase cuts "62 (Suppl. 1)" down to "1)".
    volume = re.match(r"\D*(\d++)(?!\))", article.volume or "")
    page = re.match(r"([a-z]*)\.? ?0*(\d+)", (article.pages or "").lower())
    return Fingerprint(
        pmid=article.pmid or "",
        pmcid=article.pmcid or "",
        doi=(article.doi or "").lower().replace("//", "/"),  # APA gave both forms
        words=tuple(_WORD.findall(title)),
        notice=frozenset(match.lastgroup or "" for match in _NOTICE.finditer(title)),
        part=next((part for part in parts if part.isdigit() or len(part) == 1), ""),
        surnames=tuple(filter(None, map(_surname, article.authors[:6]))),
        year=article.year,
        journal=tuple(word for word in _WORD.findall(journal) if word not in SMALL_WORDS),
        volume=volume[1].lstrip("0") if volume else "",
        page=page[2] if page else "",
        is_in_supplement=bool(page and page[1] in ("s", "a"))
        or any(_SUPPLEMENT.search(text or "") for text in (article.volume, article.issue)),
    )


def _plain(text: str | None) -> str:
    text = text or ""
    return (text.lower() if text.isascii() else folded(text)).translate(_SPELT_OUT)


def _surname(author: str) -> str:
    """Its last word, since particles come and go. "Müller" is also "Muller" and "Mueller"."""
    words = [word for word in _WORD.findall(_plain(author.partition(",")[0])) if len(word) > 1]
    return re.sub(r"(?<=[aou])e", "", words[-1]) if words else ""
