"""Find each table of a page once, with its label, caption and notes."""

import re
from dataclasses import dataclass

from lxml import etree

from focibase_ingestion.articles.exhibits import join_continued, rows_of
from focibase_ingestion.articles.html.outline import Outline, words_of
from focibase_ingestion.articles.passages import (
    LONGEST_SUBTITLE,
    Exhibit,
    Passage,
    check_table_count,
    gather,
    lift_first_subtitle,
    take_notes,
)
from focibase_ingestion.articles.table_labels import mentioned_numbers, opening_label
from focibase_ingestion.tables.markup import Element, normalise

_FLOAT = re.compile(r"\b(?:tables?|tbl|tab|tw|t|fig|figure|float|table(?:wrap|view)\w*)\b")
_NUMBER = re.compile(r"-?\d+(?:\.\d+)?")
_NEGATIVE = re.compile(r"(?<![\w.])- ?\d")
_TRIPLET = re.compile(r"\d[A-Z]?[,;/ ]+-?\d{1,3}[A-Z]?[,;/ ]+-?\d")
_LONGEST_LEGENDS = 8_000  # characters around a table, copies included


def find_exhibits(outline: Outline) -> list[Exhibit]:
    passages = outline.passages
    check_table_count(passages)
    found = []
    for at, passage in enumerate(passages):
        if passage.label and not passage.is_taken:
            wrapper = _wrapper(outline, passage)
            if wrapper is not None:
                found.append((at, _unwrap(outline, wrapper)))
    found += gather(passages)
    exhibits = [exhibit for _, exhibit in sorted(found, key=lambda pair: pair[0])]
    exhibits = [exhibit for exhibit in exhibits if _is_of_article(outline, exhibit)]
    return join_continued(_without_copies(exhibits))


def only_mentioned(text: str, exhibits: list[Exhibit]) -> list[Exhibit]:
    """The tables that the text refers to, and of which the page has not even the caption."""
    known = {exhibit.label.main_number for exhibit in exhibits if exhibit.label}
    missing = sorted(mentioned_numbers(text) - known)
    # Tables without labels may well be the ones that are meant.
    if sum(exhibit.label is None for exhibit in exhibits) >= len(missing) and not known:
        return []
    # Numbers run on from 1, so one that stands far off is from another paper.
    highest = len(missing) + len(known) + 2
    return [Exhibit(opening_label(f"Table {number}")) for number in missing if number <= highest]


def _wrapper(outline: Outline, caption: Passage) -> Element | None:
    """The widest element that holds one table and nothing else, if the page has such."""
    assert caption.label
    wrapper, size = None, 0
    for holder in outline.holders(caption):
        if len(outline.spans[holder]) > 200 or holder.tag in ("body", "main", "html"):
            break
        inside = outline.within(holder)
        if not _is_one_table(inside, caption.label.key):
            break
        has_table = any(passage.is_table for passage in inside)
        if _FLOAT.search(words_of(holder)):
            if len(inside) > max(size, 1):
                wrapper, size = holder, len(inside)
        elif wrapper is None and has_table and _has_short_tail(inside):
            wrapper, size = holder, len(inside)
    if wrapper is None or any(passage.is_table for passage in outline.within(wrapper)):
        return wrapper
    # The caption may have a box of its own, beside that of its table.
    end, start = outline.spans[wrapper].stop, outline.spans[wrapper].start
    near = outline.passages[max(start - 1, 0) : end + 1]
    is_beside = any(passage.is_table and not passage.is_taken for passage in near)
    return None if is_beside and not _is_stub(wrapper) else wrapper


def _is_stub(wrapper: Element) -> bool:
    return wrapper.tag == "figure" or not re.search("cap|title|head|label", words_of(wrapper))


def _is_one_table(inside: list[Passage], key: str) -> bool:
    first = next(at for at, passage in enumerate(inside) if passage.label or passage.is_table)
    return (
        all(passage.label.key == key for passage in inside if passage.label)
        and not any(passage.is_taken for passage in inside)
        and not any(one.heading_level or len(one.text) > 80 for one in inside[:first])
        and not any(0 < one.heading_level < 3 and not one.label for one in inside[first + 2 :])
        and sum(len(passage.text) for passage in inside) <= _LONGEST_LEGENDS
    )


def _has_short_tail(inside: list[Passage]) -> bool:
    last = max(at for at, passage in enumerate(inside) if passage.is_table)
    return sum(not (one.reads_as_note() or one.label) for one in inside[last + 1 :]) <= 1


def _unwrap(outline: Outline, wrapper: Element) -> Exhibit:
    inside = outline.within(wrapper)
    first = next(at for at, passage in enumerate(inside) if passage.label)
    exhibit = Exhibit(inside[first].label, [inside[first]])
    is_caption_open, seen = True, {inside[first].text}
    for at, passage in enumerate(inside):
        is_marked = outline.places[passage].is_caption
        if passage.is_table:
            exhibit.content.append(passage)
            is_caption_open = is_caption_open and at < first
        elif passage.text in seen or (at < first and not exhibit.content):
            pass
        elif passage.label:
            if exhibit.label and not exhibit.label.rest and passage.label.rest:
                exhibit.label, exhibit.caption = passage.label, [passage]
        elif at > first and is_caption_open and (is_marked or not passage.is_note):
            exhibit.caption.append(passage)
        elif _heads_a_part(passage, inside[at + 1 : at + 2]):
            exhibit.content.append(passage)
        elif exhibit.lacks_title and (is_marked or not passage.reads_as_note()):
            exhibit.caption.append(passage)
        else:
            exhibit.notes.append(passage)
        seen.add(passage.text)
    for passage in inside:
        passage.is_taken = True
    lift_first_subtitle(exhibit)
    if exhibit.parts and not exhibit.notes and wrapper.tag in ("table", "figure"):
        exhibit.notes = take_notes(outline.passages, outline.spans[wrapper].stop)
    return exhibit


def _heads_a_part(passage: Passage, following: list[Passage]) -> bool:
    is_short = len(passage.text) <= LONGEST_SUBTITLE and not passage.is_note
    return is_short and any(one.is_table for one in following)


def _is_of_article(outline: Outline, exhibit: Exhibit) -> bool:
    """Counts of downloads and lists of references are set as tables too."""
    if not exhibit.parts:
        return not outline.places[exhibit.caption[0]].is_furniture
    table = exhibit.parts[0]
    if exhibit.label:
        return True
    text = _spaced_text(table.element)
    if outline.places[table].is_furniture:
        return len(_NEGATIVE.findall(text)) > 1
    values = sum(bool(_NUMBER.fullmatch(word)) for word in text.split())
    return values > 2 or bool(_TRIPLET.search(text))


def _spaced_text(table: Element) -> str:
    cells = (cell for row in rows_of(table) for cell in row)
    texts = (etree.tostring(cell, method="text", encoding="unicode") for cell in cells)
    return normalise(" ".join(texts))


@dataclass(slots=True)
class _Print:
    """One <table>, as copies are compared."""

    passage: Passage
    key: str | None
    text: str
    numbers: list[str]

    def repeats(self, other: "_Print") -> bool:
        if self.key is not None and self.key != other.key:
            return False
        if other.text.startswith(self.text):
            return True  # the same, or only its header or first rows
        if len(self.numbers) > 5 and self.numbers == other.numbers:
            return True
        # A view for small screens has the same numbers in another order.
        is_view = self.passage.is_hidden and not other.passage.is_hidden
        return is_view and len(self.numbers) > 2 and set(self.numbers) <= set(other.numbers)


def _without_copies(exhibits: list[Exhibit]) -> list[Exhibit]:
    prints = []
    for exhibit in exhibits:
        for part in exhibit.parts:
            text, key = _spaced_text(part.element), exhibit.label.key if exhibit.label else None
            prints.append(_Print(part, key, "".join(text.split()), _NUMBER.findall(text)))
    prints.sort(key=lambda one: (one.key is None, one.passage.is_hidden, -len(one.text)))
    kept: list[_Print] = []
    for one in prints:
        if not any(one.repeats(other) for other in kept):
            kept = [other for other in kept if not other.repeats(one)] + [one]
    originals = {one.passage for one in kept}
    remaining = []
    for exhibit in exhibits:
        had_parts = bool(exhibit.parts)
        exhibit.content = [one for one in exhibit.content if one in originals or not one.is_table]
        if exhibit.parts or not had_parts:
            remaining.append(exhibit)
    return remaining
