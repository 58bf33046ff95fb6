"""The abstract and the body among a page's paragraphs."""

import re

from focibase_ingestion.articles.html.outline import Outline, words_of
from focibase_ingestion.articles.passages import Passage
from focibase_ingestion.articles.running_text import (
    ABSTRACT,
    MAIN_SECTION,
    SHORTEST_BODY,
    prose_of,
    without_back_matter,
)

_OTHER_ABSTRACT = re.compile(r"graphical|highlights|teaser|toc|editor|link|button")
_KEYWORDS = re.compile(r"key ?words\b", re.I)
_LONGEST_ABSTRACT = 6_000  # characters
_SHORTEST_COLLAPSED = 150  # hidden text that is shorter is a tip or a dialog


def abstract_and_body(outline: Outline) -> tuple[str | None, str | None]:
    text = [
        passage
        for passage in outline.passages
        if not (passage.is_table or passage.is_taken or outline.places[passage].is_furniture)
    ]
    abstract = _abstract(outline, text)
    if abstract:
        text = text[text.index(abstract[-1]) + 1 :]
    sections = [one for one in text if one.heading_level and MAIN_SECTION.fullmatch(one.text)]
    inside = set(_main_part(outline, sections, text))
    shown = {passage.text for passage in [*abstract, *text] if not passage.is_hidden}
    body = prose_of(
        without_back_matter(
            passage
            for passage in text
            if passage in inside and (not passage.is_hidden or _is_collapsed(passage, shown))
        )
    )
    is_body = bool(sections) or len(body or "") >= SHORTEST_BODY
    return prose_of(abstract), body if is_body else None


def _is_collapsed(passage: Passage, shown: set[str]) -> bool:
    is_text = len(passage.text) >= _SHORTEST_COLLAPSED or MAIN_SECTION.fullmatch(passage.text)
    return bool(is_text) and passage.text not in shown


def _abstract(outline: Outline, text: list[Passage]) -> list[Passage]:
    for at, heading in enumerate(text[:-1]):
        if heading.heading_level and ABSTRACT.fullmatch(heading.text):
            if found := _under_heading(outline, heading, text[at + 1 : at + 40]):
                return found
        elif heading.heading_level and re.fullmatch(r"\W*\d?\W*introduction", heading.text, re.I):
            break
    free = set(text)
    for holder in sorted(outline.spans, key=lambda holder: outline.spans[holder].start):
        words = words_of(holder)
        if "abstract" in words and not _OTHER_ABSTRACT.search(words):
            found = [passage for passage in outline.within(holder) if passage in free]
            if 100 < _length(found) < _LONGEST_ABSTRACT:
                return [passage for passage in found if not ABSTRACT.fullmatch(passage.text)]
    return []


def _under_heading(outline: Outline, heading: Passage, after: list[Passage]) -> list[Passage]:
    """Up to the next heading of its rank, or the end of the box that it shares with its text."""
    around = set(outline.holders(after[0]))
    box = next(holder for holder in outline.holders(heading) if holder in around)
    inside = set(outline.within(box))
    found: list[Passage] = []
    for passage in after:
        if passage not in inside or 0 < passage.heading_level <= heading.heading_level:
            break
        found.append(passage)
    if _length(found) > _LONGEST_ABSTRACT:  # an introduction without a heading follows
        return found[:1]
    return [passage for passage in found if not _KEYWORDS.match(passage.text)]


def _main_part(outline: Outline, sections: list[Passage], text: list[Passage]) -> list[Passage]:
    """All within the element that holds the main sections."""
    if len(sections) > 1:
        shared = set.intersection(*(set(outline.holders(one)) for one in sections))
        return outline.within(next(one for one in outline.holders(sections[0]) if one in shared))
    holders = [holder for holder in outline.spans if holder.tag in ("article", "main")]
    largest = max(map(outline.within, holders), key=_length, default=[])
    return largest if _length(largest) > _length(text) / 2 else text


def _length(passages: list[Passage]) -> int:
    return sum(len(passage.text) for passage in passages)
