"""Title, authors, year and DOI, from the first page and the running heads."""

import re
from collections import Counter

from focibase_ingestion.articles import citation
from focibase_ingestion.articles.pdf.lines import Phrase, text_of
from focibase_ingestion.articles.pdf.text import unwrapped
from focibase_ingestion.records import Article

_DOI = re.compile(r"10\.\d{4,9}/ ?[\w.;()/:<>+-]*[A-Za-z0-9]", re.ASCII)
_NOT_OF_AN_ARTICLE = re.compile(r"(?i)10\.(?:13039|17605|5281|5061|6084|18112)/|issn")
_OF_A_SUPPLEMENT = re.compile(r"(?i)(?:/-/DC\w*|\.s\d{3}|/(?:full|abstract|suppl.*))$")
_NO_TITLE = re.compile(
    r"(?i)(?:supp\w+ (?:online )?(?:information|materials?|data|tables?|methods)"
    r"|(?:original|research) (?:research )?(?:article|paper|report)"
    r"|article in press|(?:\w+ )?author manuscript|(?:hhs|nih) public access"
    r"|(?:the )?journal of.*)\W*(?:for\W*)?"
)
_NAME = re.compile(
    r"(?P<given>(?:[^\W\d_a-z][\w'’-]*\.?[ -]?){1,4}?) "
    r"(?P<surname>(?:(?:van|von|de|der|den|da|di|del) )*[^\W\d_a-z][\w'’-]+)"
)
_NO_NAME = re.compile(r"(?i)univ|depart|instit|school|cent(?:er|re)|hospital|abstract|college|lab")
_YEARS = [
    re.compile(pattern.replace("YEAR", r"(?<![\d/.-])((?:19[89]|20[0-4])\d)(?![\d/-])"), re.I)
    for pattern in (
        r"\d \(YEAR\) \d|\d \(YEAR\)$",
        r"(?:©|copyright|\(c\))\D{0,40}YEAR",
        r"published\D{0,20}(?:\d{1,2},? \D{0,12})?YEAR",
        r"accepted\D{0,20}(?:\d{1,2},? \D{0,12})?YEAR",
    )
]


def read_front(lines: list[list[Phrase]], margins: list[str], details: dict[str, str]) -> Article:
    """`lines` are those of the first page."""
    texts = [text_of(line) for line in lines]
    title, after = _title(lines, details.get("Title", ""))
    return Article(
        doi=_doi(texts, margins, list(details.values())),
        title=title,
        authors=_authors(lines[after : after + 6]) if title else [],
        year=_year(texts, margins),
        retracted=citation.is_marked_retracted(title),
    )


def _letters(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


def _title(lines: list[list[Phrase]], stated: str) -> tuple[str | None, int]:
    """The largest type that has the words for one. Also returns the index of the line after it."""
    blocks: list[list[int]] = []
    for at, line in enumerate(lines[:120]):
        last = lines[at - 1][0]
        gap = (line[0].baseline - last.baseline) / last.size
        is_same = abs(line[0].size - last.size) < 0.4 and 0 < gap < 2.4
        if at and is_same and (line[0].style == last.style or gap < 1.4):
            blocks[-1].append(at)
        else:
            blocks.append([at])
    found = []
    for block in blocks:
        text = unwrapped([text_of(lines[at]) for at in block]).rstrip(" *☆✩†\ufffd")
        text = text[skipped.end() :] if (skipped := _NO_TITLE.match(text)) else text
        if len(_letters(stated)) > 20 and _letters(text) == _letters(stated):
            return " ".join(stated.split()), block[-1] + 1
        if len(block) <= 6 and len(text.split()) >= 3 and len(text) >= 25 and not _DOI.search(text):
            found.append((round(lines[block[0]][0].size), -block[0], text, block[-1] + 1))
    if not found or re.match(r"(?i)table|fig", max(found)[2]):
        return None, 0
    return max(found)[2:]


def _authors(lines: list[list[Phrase]]) -> list[str]:
    own = [line for line in lines if abs(line[0].size - lines[0][0].size) < 0.3]
    marked = " ".join("," if w.is_raised else w.text for line in own for p in line for w in p.words)
    authors = []
    for part in re.split(r"[,;|·•&*†‡§\d\ufffd]|\band\b|\b(?:Ph\.?D|M\.?D|Jr)\b\.?", marked):
        if len(part := part.strip()) > 1:
            if not (name := _NAME.fullmatch(part)) or _NO_NAME.search(part):
                break
            surname = name["surname"].title() if name["surname"].isupper() else name["surname"]
            authors.append(citation.author_name(surname, name["given"].strip()))
    return authors


def _doi(texts: list[str], margins: list[str], details: list[str]) -> str | None:
    """Only one that stands out. A first page may also cite the DOI of a commentary or of data."""
    found: Counter[str] = Counter()
    spelling = {}
    for weight, text in [(1, text) for text in texts] + [(2, text) for text in margins + details]:
        for match in _DOI.finditer(text):
            doi = _OF_A_SUPPLEMENT.sub("", match[0].replace(" ", ""))
            is_cut = text[match.end() :].strip() in ("-", "/") or doi.count("(") != doi.count(")")
            if not (_NOT_OF_AN_ARTICLE.search(doi) or is_cut) and re.search(r"/.*\d", doi):
                found[doi.lower()] += weight
                spelling[doi.lower()] = doi
    whole = [
        doi for doi in found if not any(other.startswith(doi) and other != doi for other in found)
    ]
    best = sorted(whole, key=found.__getitem__, reverse=True)[:2]
    return spelling[best[0]] if len({found[doi] for doi in best}) == len(best) > 0 else None


def _year(texts: list[str], margins: list[str]) -> int | None:
    running = [text for text in margins if not re.search("(?i)download|cite this", text)]
    years = Counter(
        y
        for text in running
        for y in re.findall(r"(?<![\w/.-])(?:19[89]|20[0-4])\d(?![\d/-])", text)
        if len(text) > 8
    )
    if years:
        return int(years.most_common(1)[0][0])
    for pattern in _YEARS:
        if found := next(filter(None, map(pattern.search, texts)), None):
            return int(found[found.lastindex or 1])
    return None
