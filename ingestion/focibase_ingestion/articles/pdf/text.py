"""The running text of a PDF in reading order, as one paragraph a line."""

import re
from collections.abc import Callable, Sequence
from typing import TypeVar

from focibase_ingestion.articles.pdf.lines import FIGURE, Phrase, by_line, text_of
from focibase_ingestion.pdf.pages import Box

Item = TypeVar("Item")

_HEADING = r"(?i)[\d. |]*(?:{})\W*"
_REFERENCES = re.compile(
    _HEADING.format("references?(?: and notes)?|bibliography|literature cited")
)
_AFTER_REFERENCES = re.compile(
    _HEADING.format(
        r"(?:online |SI |star.|supplement\w+ |materials and )*methods|supp\w+ (?:information|materials?)"
        r"|appendix.{0,60}|figure (?:legends|captions)"
    )
)
_ABSTRACT = re.compile(r"(?i)(?:a ?b ?s ?t ?r ?a ?c ?t|summary)\b\W*")
_AFTER_ABSTRACT = re.compile(r"(?i)key ?words|[\d. |]*introduction|©")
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
        if lines and len(by_line([lines[-1][-1], phrase])) == 1:
            lines[-1] = sorted([*lines[-1], phrase], key=lambda each: each.left)
        else:
            lines.append([phrase])
    return lines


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
        if paragraphs and _goes_on(paragraphs[-1][-1], line):
            paragraphs[-1].append(line)
            continue
        resumed = [p for p in paragraphs[-25:] if _is_resumed(p[-1], line)]
        paragraph = resumed[-1] if resumed else []
        paragraphs[-25:] = [*(p for p in paragraphs[-25:] if p is not paragraph), paragraph]
        paragraph.append(line)
    return list(filter(None, (unwrapped([text_of(line) for line in each]) for each in paragraphs)))


def _goes_on(above: list[Phrase], line: list[Phrase]) -> bool:
    size, text = line[0].size, text_of(above)
    gap = (line[0].baseline - above[0].baseline) / size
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


def abstract_and_body(paragraphs: list[str]) -> tuple[str | None, str | None]:
    """The body is without the references. It has any abstract that is not set apart."""
    kept, in_references = [], False
    for text in paragraphs:
        if _REFERENCES.fullmatch(text) or _AFTER_REFERENCES.fullmatch(text):
            in_references = bool(_REFERENCES.fullmatch(text))
        kept += [] if in_references else [text]
    start = next((at for at, text in enumerate(kept[:60]) if _ABSTRACT.match(text)), None)
    if start is None:
        return None, "\n".join(kept) or None
    end = start + 1
    while (
        end < len(kept)
        and not _AFTER_ABSTRACT.match(kept[end])
        and sum(map(len, kept[start:end])) < 900
    ):
        end += 1
    abstract = _ABSTRACT.sub("", " ".join(kept[start:end]), count=1)
    return abstract or None, "\n".join(kept[:start] + kept[end:]) or None
