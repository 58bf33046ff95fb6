"""Title, authors, year and DOI, from the first page and the running heads."""

import re
from collections import Counter
from statistics import median

from focibase_ingestion.articles import citation
from focibase_ingestion.articles.pdf.lines import Phrase, by_line, text_of
from focibase_ingestion.articles.pdf.text import REFERENCES, unwrapped
from focibase_ingestion.records import Article

_DOI = re.compile(r"10\.\d{4,9}/ ?[\w.;()/:<>+-]*[A-Za-z0-9]", re.ASCII)
_NOT_OF_AN_ARTICLE = re.compile(r"(?i)10\.(?:13039|17605|5281|5061|6084|18112)/|issn")
_OF_A_SUPPLEMENT = re.compile(r"(?i)(?:/-/DC\w*|\.s\d{3}|/(?:full|abstract|suppl.*))$")
_SUPPLEMENT = r"supp\w+ (?:online )?(?:information|materials?|data|tables?|methods|figures?)"
_NO_TITLE = re.compile(
    rf"(?i)(?:(?:{_SUPPLEMENT}|article in press|(?:\w+ )?author manuscript"
    r"|(?:hhs|nih) public access|(?:original|research|rapid|brief|short|regular|review) "
    r"(?:research )?(?:article|paper|report|communication)|(?:the )?journal of.*"
    r"|running (?:head|title).*|title(?=:))\b\W*(?:for\b\W*)?)+"
)
_MASTHEAD = re.compile(r"(?i)journal homepage|contents lists|available (?:online )?at")
_CITING = re.compile(
    r"(?i:commentary|\bsee\b|erratum|correction to|\bdata\b|deposited|\bcode\b)|\bet al\b"
    r"|[a-z],? (?:[A-Z]\.? ?){1,3},? ?\(?(?:19|20)\d\d"
)
_CITING_ITSELF = re.compile(r"(?i)citation|\bcite\b|downloaded|©|copyright|published|this article")
_NAME = re.compile(
    r"(?P<given>(?:[^\W\d_a-z][\w'’-]*\.?[ -]?){1,4}?) "
    r"(?P<surname>(?:(?:van|von|de|der|den|da|di|del) )*[^\W\d_a-z][\w'’-]+)"
)
_NO_NAME = re.compile(
    r"(?i)univ|depart|instit|school|cent(?:er|re)|hospital|abstract|college"
    r"|\blabs?\b|laborat|article|\bunit\b|\bscience|supplement"
)
_YEARS = [
    re.compile(pattern.replace("YEAR", r"(?<![\d/.-])((?:19[89]|20[0-4])\d)(?![\d/-])"), re.I)
    for pattern in (
        r"\d \(YEAR\) \d|\d \(YEAR\)$",
        r"(?:©|copyright|\(c\))\D{0,40}YEAR",
        r"published\D{0,20}(?:\d{1,2},? \D{0,12})?YEAR",
        r"YEAR\W+vol|YEAR; ?\d+[:(]",
        r"(?:accepted|approved)\D{0,20}(?:\d{1,2},? \D{0,12})?YEAR",
    )
]


def read_front(lines: list[list[Phrase]], margins: list[str], details: dict[str, str]) -> Article:
    """`lines` are those of the first page."""
    texts = [text_of(line) for line in lines]
    title, authors = _title_and_authors(lines, details.get("Title", ""), margins)
    return Article(
        doi=_doi(texts, margins, list(details.values())),
        title=title,
        authors=authors,
        year=_year(texts, margins),
        retracted=citation.is_marked_retracted(title),
    )


def is_supplement(lines: list[list[Phrase]]) -> bool:
    """By the heading of its first page."""
    return any(re.search(f"(?i){_SUPPLEMENT}", text_of(line)) for line in lines[:4])


def _letters(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


def _title_and_authors(
    lines: list[list[Phrase]], stated: str, margins: list[str]
) -> tuple[str | None, list[str]]:
    """The largest type that has the words for a title. If it is not large, authors must follow."""
    texts = [text_of(line) for line in lines]
    found = []
    for block in _blocks(lines):
        text = unwrapped([texts[at] for at in block]).rstrip(" *∗⁎☆✩†")
        text = text[skipped.end() :] if (skipped := _NO_TITLE.match(text)) else text
        is_stated = len(_letters(stated)) > 20 and _letters(text) == _letters(stated)
        is_masthead = any(map(_MASTHEAD.match, texts[block[-1] + 1 : block[-1] + 2]))
        if is_masthead or _names_journal(text, texts[:10] + margins) or _DOI.search(text):
            continue
        if len(block) <= 6 and len(text.split()) >= 3 and len(text) >= 20:
            text = " ".join(stated.split()) if is_stated else text.rstrip(" \ufffd") or text
            found.append((is_stated, round(lines[block[0]][0].size), -block[0], text, block[-1]))
    if not found:
        return None, []
    is_stated, size, _, title, last = max(found)
    authors = _authors(lines, lines[last][0])
    is_large = size > 1.15 * median(line[0].size for line in lines)
    is_names = re.search(r"\b[A-Z]\. ", title) and len(_names(title)) > 1
    if is_names or title.count("\ufffd") > 2 or re.match(r"(?i)(?:table|fig\w*)\W+S?\d", title):
        return None, []
    return (title, authors) if is_stated or is_large or authors else (None, [])


def _names_journal(text: str, heads: list[str]) -> bool:
    """A running head has a volume or a year after the journal's name."""
    pattern = re.compile(rf"(?i){re.escape(text[:100])}\W+(?:vol\w*\W+)?\d+\W+\d")
    return any(map(pattern.search, heads))


def _blocks(lines: list[list[Phrase]]) -> list[list[int]]:
    """The indices of lines that follow each other in the same type."""
    blocks: list[list[int]] = []
    for at, line in enumerate(lines[:120]):
        last = lines[at - 1][0]
        gap = (line[0].baseline - last.baseline) / last.size
        is_same = abs(line[0].size - last.size) < 0.4 and 0 < gap < 2.4
        if at and is_same and (line[0].style == last.style or gap < 1.4):
            blocks[-1].append(at)
        else:
            blocks.append([at])
    return blocks


def _authors(lines: list[list[Phrase]], title_end: Phrase) -> list[str]:
    """Marks and icons break their lines into pieces, and dates may stand beside them."""
    top = title_end.baseline + title_end.size / 2
    below = [p for line in lines for p in line if top < p.baseline < top + 150]
    for first in sorted(below, key=lambda phrase: (phrase.baseline, phrase.left))[:4]:
        marked, bottom = "", first.baseline
        for line in by_line(p for p in below if abs(p.size - first.size) < 0.3):
            if 0 <= line[0].baseline - bottom + 1 < 2.6 * first.size:
                pieces = (" ".join("," if w.is_raised else w.text for w in p.words) for p in line)
                marked, bottom = f"{marked} {', '.join(pieces)}", line[0].baseline
        if authors := _names(marked):
            return authors
    return []


def _names(marked: str) -> list[str]:
    marked = re.sub(r"(?<=[a-z]{3})(?=[ATVWY][a-z]{2})", " ", marked)  # kerned, with no space
    authors = []
    for part in re.split(r"[,;|·•&*∗⁎✉#¶†‡§\d\ufffd]|\band\b|\b(?:Ph\.?D|M\.?D|Jr)\b\.?", marked):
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
    running = Counter(doi for text in margins for doi in _DOI.findall(text))
    heads = [
        text
        for text in margins
        if _CITING_ITSELF.search(text) or any(running[doi] > 1 for doi in _DOI.findall(text))
    ]
    for weight, text in [(1, t) for t in _own_lines(texts)] + [(2, t) for t in heads + details]:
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


def _own_lines(texts: list[str]) -> list[str]:
    """Those with a DOI, other than in a reference to some other work."""
    own = []
    for at, text in enumerate(texts):
        if REFERENCES.fullmatch(text):
            break
        if _DOI.search(text):
            is_alone = len(_DOI.sub("", text).split()) <= 1
            context = " ".join(texts[max(at - (2 if is_alone else 1), 0) : at + 1])
            is_itself = _CITING_ITSELF.search(" ".join(texts[max(at - 6, 0) : at + 1]))
            is_prose = len(re.findall(r" [a-z]{2,}(?= )", text)) > 4
            own += [text] if is_itself or not (is_prose or _CITING.search(context)) else []
    return own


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
