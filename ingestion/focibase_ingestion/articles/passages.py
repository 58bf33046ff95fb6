"""Tables that stand among paragraphs, with no markup to tie them to their captions and notes."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from focibase_ingestion.articles.table_labels import Label
from focibase_ingestion.limits import OverLimit
from focibase_ingestion.tables.markup import Element

MAX_TABLES = 1_000  # in one document, counting each part and each caption
LONGEST_SUBTITLE = 150

_NOTE = re.compile(
    r"(?i:notes?\b|abbreviations?\b|legend\b|key:|(?:all )?co-?ordinates\b)|[*†‡§¶#^]"
    r"|[a-z][ .)]|\(?[pP] ?[<=]|[\w/.-]{1,8} ?[=,:] ?[^;,]{2,60}[;,] [\w/.-]{1,8} ?[=,:]"
)
_MOST_CAPTION_PARAGRAPHS = 3


@dataclass(slots=True, eq=False)
class Passage:
    """A paragraph or a table, in XHTML."""

    element: Element
    text: str = ""  # of a paragraph
    label: Label | None = None  # that it opens with, if it is a caption
    heading_level: int = 0
    is_note: bool = False  # by its markup
    is_hidden: bool = False
    is_taken: bool = False  # by a table, and so no running text

    @property
    def is_table(self) -> bool:
        return self.element.tag == "table"

    def reads_as_note(self) -> bool:
        if self.is_table or self.label or self.heading_level or self.is_taken:
            return False
        first = next(iter(self.element), None)
        is_marked = first is not None and first.tag == "sup" and not self.element.text
        return self.is_note or is_marked or bool(_NOTE.match(self.text))


@dataclass(slots=True, eq=False)
class Exhibit:
    """All that is printed under one label."""

    label: Label | None = None
    caption: list[Passage] = field(default_factory=list)
    content: list[Passage] = field(default_factory=list)  # the parts, and subtitles above them
    notes: list[Passage] = field(default_factory=list)

    @property
    def lacks_title(self) -> bool:
        return len(self.caption) == 1 and self.label is not None and not self.label.rest

    @property
    def parts(self) -> list[Passage]:
        return [passage for passage in self.content if passage.is_table]


def check_table_count(passages: Sequence[Passage]) -> None:
    if sum(passage.is_table or bool(passage.label) for passage in passages) > MAX_TABLES:
        raise OverLimit(
            f"it holds more than the limit of {MAX_TABLES:,} tables and captions; "
            "give each article a file of its own"
        )


def gather(passages: Sequence[Passage]) -> list[tuple[int, Exhibit]]:
    """Each table and caption that is not yet taken, with its position and all that it takes."""
    starts = [at for at, one in enumerate(passages) if one.is_table and not one.is_taken]
    are_below = sum(_caption_below(passages, at) is not None for at in starts) > sum(
        _caption_above(passages, at) is not None for at in starts
    )
    found = [(at, _around(passages, at, are_below)) for at in starts if not passages[at].is_taken]
    for at, passage in enumerate(passages):
        if passage.label and not passage.is_taken:
            found.append((at, Exhibit(passage.label, _take(_caption_from(passages, at)))))
    return found


def take_notes(passages: Sequence[Passage], at: int) -> list[Passage]:
    end = at
    while end < len(passages) and passages[end].reads_as_note():
        end += 1
    return _take(passages[at:end])


def _around(passages: Sequence[Passage], start: int, captions_are_below: bool) -> Exhibit:
    above = _caption_above(passages, start)
    end = start + 1
    if above is not None or captions_are_below:
        end = _end_of_parts(passages, start)
    below = _caption_below(passages, end - 1)
    exhibit = Exhibit(content=_take(passages[start:end]))
    is_own = start > 0 and passages[start - 1].element.tag == "caption"
    if below is not None and captions_are_below and not is_own:
        exhibit.notes = _take(passages[end:below])
        exhibit.caption = _take(_caption_from(passages, below))
        end = below + len(exhibit.caption)
    elif above is not None:
        exhibit.caption = _take(passages[above:start])
    elif below is not None and not _heads_a_table(passages, below):
        exhibit.caption = _take(_caption_from(passages, below))
        end = below + len(exhibit.caption)
    elif start and (is_own or _is_subtitle(passages[start - 1])):
        exhibit.caption = [passages[start - 1]]  # it stays in the text too
    exhibit.label = exhibit.caption[0].label if exhibit.caption else None
    exhibit.notes += take_notes(passages, end)
    lift_first_subtitle(exhibit)
    return exhibit


def lift_first_subtitle(exhibit: Exhibit) -> None:
    """Where later parts have subtitles, that of the first has been taken for the caption's end."""
    has_subtitles = len(exhibit.content) > len(exhibit.parts)
    if has_subtitles and len(exhibit.caption) > 1 and _is_subtitle(exhibit.caption[-1]):
        is_only_title = len(exhibit.caption) == 2 and not (exhibit.label and exhibit.label.rest)
        if not is_only_title:
            exhibit.content.insert(0, exhibit.caption.pop())


def _end_of_parts(passages: Sequence[Passage], start: int) -> int:
    end = start + 1
    while following := passages[end : end + 2]:
        step = 2 if _is_subtitle(following[0]) and not following[0].reads_as_note() else 1
        if step > len(following) or not following[step - 1].is_table:
            break
        if following[step - 1].is_taken:
            break
        end += step
    return end


def _is_subtitle(passage: Passage) -> bool:
    is_free = not (passage.is_table or passage.label)
    return is_free and len(passage.text) <= LONGEST_SUBTITLE


def _caption_above(passages: Sequence[Passage], table: int) -> int | None:
    for at in range(table - 1, max(table - _MOST_CAPTION_PARAGRAPHS, 0) - 1, -1):
        if passages[at].is_table or passages[at].is_taken:
            return None
        if passages[at].label:
            return at
    return None


def _caption_below(passages: Sequence[Passage], table: int) -> int | None:
    at = table + 1
    while at < len(passages) and passages[at].reads_as_note():
        at += 1
    is_caption = at < len(passages) and passages[at].label and not passages[at].is_taken
    return at if is_caption and passages[at].element.tag != "caption" else None


def _heads_a_table(passages: Sequence[Passage], caption: int) -> bool:
    return any(one.is_table for one in passages[caption : caption + _MOST_CAPTION_PARAGRAPHS + 1])


def _caption_from(passages: Sequence[Passage], at: int) -> Sequence[Passage]:
    """A label that stands alone has its title in the next paragraph."""
    label = passages[at].label
    for title in passages[at + 1 : at + 2]:
        if label and not label.rest and not (title.is_table or title.label or title.is_taken):
            return passages[at : at + 2]
    return passages[at : at + 1]


def _take(passages: Sequence[Passage]) -> list[Passage]:
    for passage in passages:
        passage.is_taken = True
    return list(passages)
