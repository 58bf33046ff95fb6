"""The running text of a PDF in reading order, as one paragraph a line."""

import re
from bisect import bisect
from collections.abc import Callable, Sequence
from itertools import accumulate
from typing import TypeVar

from focibase_ingestion.articles.pdf.lines import FIGURE, Phrase, by_line, text_of
from focibase_ingestion.pdf.pages import Box

Item = TypeVar("Item")

_HEADING = r"(?i)[\d. |]*(?:{})\W*"
REFERENCES = re.compile(_HEADING.format("references?(?: and notes)?|bibliography|literature cited"))
_AFTER_REFERENCES = re.compile(
    _HEADING.format(
        r"(?:online |SI |star.|supplement\w+ |materials and )*methods"
        r"|supp\w+ (?:information|materials?)|appendix.{0,60}|figure (?:legends|captions)"
    )
)
_ABSTRACT = re.compile(
    r"(?i:a ?r ?t ?i ?c ?l ?e ?i ?n ?f ?o )?(?:(?i:a ?b ?s ?t ?r ?a ?c ?t)|Summary|SUMMARY)\b\W*"
)
_PART = re.compile(
    r"(?i)(?:abstract\W+)?(?:background|objectives?|aims?|purpose|rationale|introduction|methods?"
    r"|design|results|findings|conclusions?|interpretation): \w"
)
_INTRODUCTION = re.compile(r"(?i)[\d. |]*introduction")
_AFTER_ABSTRACT = re.compile(r"(?i)key ?words|©")
_IMPRINT = re.compile(r"(?i)correspondence|creative commons|this article|supported by|received for")
_SMALL_WORD = re.compile(r" [a-z]{2}")
_LONGEST_FRONT = 7000  # characters; a "Summary" after these is part of the discussion
_LONGEST_COVER = 1500  # characters; a publisher's cover page may have a link named "References"
_KEEPS_HYPHEN = re.compile(r"(?i)\b(?:\w+ty|right|left|self|non|whole|age|cluster|voxel|family)-$")


def in_reading_order(
    items: Sequence[Item], box: Callable[[Item], Box], depth: int = 0
) -> list[Item]:
    """Column by column. Whatever reaches across the gutter ends the columns above it."""
    ordered = sorted(items, key=lambda item: (round(box(item)[3]), box(item)[0]))
    gutter = _gutter([box(item) for item in ordered]) if depth < 3 else None
    if gutter is None:
        return ordered
    result: list[Item] = []
    sides: tuple[list[Item], list[Item]] = ([], [])
    for item in [*ordered, None]:
        if item is not None and not box(item)[0] < gutter < box(item)[2]:
            sides[box(item)[0] >= gutter].append(item)
            continue
        for side in sides:
            result += in_reading_order(side, box, depth + 1)
            side.clear()
        result += [] if item is None else [item]
    return result


def _gutter(boxes: list[Box]) -> float | None:
    """The upright line with most text on both sides of it, and least across it."""
    wide = [(left, right) for left, _, right, _ in boxes if right - left > 60]

    def score(x: float) -> float:
        before, after = sum(right <= x for _, right in wide), sum(left >= x for left, _ in wide)
        return min(before, after) - 0.01 * (len(wide) - before - after)

    best = max({round(left) - 2 for left, _ in wide}, key=score, default=None)
    return best if best is not None and score(best) > 0.5 else None


def box_of(phrase: Phrase) -> Box:
    return phrase.left, phrase.baseline - phrase.size, phrase.right, phrase.baseline


def lines_in_order(phrases: list[Phrase]) -> list[list[Phrase]]:
    lines: list[list[Phrase]] = []
    for phrase in in_reading_order(phrases, box_of):
        if lines and _share_a_line(lines[-1][-1], phrase):
            lines[-1] = sorted([*lines[-1], phrase], key=lambda each: each.left)
        else:
            lines.append([phrase])
    return lines


def _share_a_line(last: Phrase, phrase: Phrase) -> bool:
    """A sidebar is in other type than the text beside it."""
    return abs(last.size - phrase.size) < 0.1 * last.size and len(by_line([last, phrase])) == 1


def unwrapped(lines: Sequence[str]) -> str:
    """Without the hyphens that only break a word."""
    text = ""
    for line in filter(None, map(str.strip, lines)):
        if text[-1:] == "-" and text[-2:-1].isalpha():
            text = text if _KEEPS_HYPHEN.search(text[-20:]) or not line[0].islower() else text[:-1]
            text += line
        else:
            text += f" {line}"
    return text.strip()


def paragraphs_of(lines: list[list[Phrase]]) -> list[str]:
    """A paragraph goes on past the end of a column, and past a figure's legend in other type."""
    paragraphs: list[list[list[Phrase]]] = []
    for line in lines:
        over = (p for p in paragraphs[:-5:-1] if p[-1][0].overlaps(line[0].left, line[-1].right))
        if (above := next(over, None)) and _goes_on(above[-1], line):
            above.append(line)
            continue
        resumed = [p for p in paragraphs[-25:] if _is_resumed(p[-1], line)]
        paragraph = resumed[-1] if resumed else []
        paragraphs[-25:] = [*(p for p in paragraphs[-25:] if p is not paragraph), paragraph]
        paragraph.append(line)
    order = {line[0]: at for at, line in enumerate(lines)}
    paragraphs.sort(key=lambda paragraph: order[paragraph[0][0]])
    return list(filter(None, (unwrapped([text_of(line) for line in each]) for each in paragraphs)))


def _goes_on(above: list[Phrase], line: list[Phrase]) -> bool:
    size, text = line[0].size, text_of(above)
    gap = (line[0].baseline - above[0].baseline) / size
    if text_of(line).startswith("©"):
        return False
    if abs(size - above[0].size) > 0.07 * size or not 0 < gap < 2.6 or FIGURE.match(line[0].text):
        return False
    is_short = above[-1].right < line[-1].right - 3 * size
    if text.endswith((".", ":", "?")):
        return not is_short and line[0].left < above[0].left + 0.6 * size and gap < 1.7
    is_heading = line[0].text[:1].isupper() or line[0].text[:1].isdigit()
    return not (is_heading and (is_short and len(text) < 60))


def _is_resumed(above: list[Phrase], line: list[Phrase]) -> bool:
    text = text_of(above)
    is_open = len(text) > 30 and not text.endswith(".") and above[0].paragraph is not None
    return (
        is_open
        and abs(line[0].size - above[0].size) < 0.2
        and not line[0].text[:1].isupper()
        and line[0].word_count >= 3
    )


def abstract_and_body(paragraphs: list[str], *, is_paper: bool) -> tuple[str | None, str | None]:
    """The body is without the references. Only a paper may have an abstract with no heading."""
    kept: list[str] = []
    in_references = False
    for text in paragraphs:
        if REFERENCES.fullmatch(text):
            in_references = sum(map(len, kept)) > _LONGEST_COVER
        elif _AFTER_REFERENCES.fullmatch(text):
            in_references = False
        kept += [] if in_references else [text]
    own = _abstract(kept, is_paper)
    abstract = " ".join(kept[at] for at in own)
    abstract = abstract[heading.end() :] if (heading := _ABSTRACT.match(abstract)) else abstract
    body = "\n".join(text for at, text in enumerate(kept) if at not in own)
    return abstract.lstrip("■ ") or None, body or None


def _abstract(paragraphs: list[str], is_paper: bool) -> list[int]:
    """The indices of its paragraphs, between which there may be those of a sidebar."""
    lengths = list(accumulate(map(len, paragraphs)))
    paragraphs = paragraphs[: bisect(lengths, _LONGEST_FRONT) + 1]
    heading = next((at for at, text in enumerate(paragraphs) if _ABSTRACT.match(text)), None)
    if heading is None and not is_paper:
        return []
    own: list[int] = []
    for at, text in list(enumerate(paragraphs))[heading or 0 :]:
        if _INTRODUCTION.match(text) and not _PART.match(text):
            break
        is_prose = len(_SMALL_WORD.findall(text)) > len(text) / 16 and not _IMPRINT.search(text)
        if _PART.match(text) or (not own and is_prose and len(text) > (150 if heading else 400)):
            own.append(at)
        elif own and _PART.match(paragraphs[own[0]]) and len(text) < 100 and at < own[-1] + 12:
            continue
        elif own and (_AFTER_ABSTRACT.match(text) or at > own[-1] + 6):
            break
        elif own and is_prose and len(text) > 100:
            is_short = heading is not None and sum(len(paragraphs[each]) for each in own) < 900
            if not (is_short or text[0].islower()):
                break
            own.append(at)
    return own
