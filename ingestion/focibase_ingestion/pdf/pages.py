"""What a page holds. Places are in points from the top left, with the page turned upright."""

from array import array
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple

Box = tuple[float, float, float, float]  # left, top, right, bottom

PICTURE = "\ufffc"  # stands for a minus sign that is only a guess


class Word(NamedTuple):
    text: str
    left: float
    right: float
    baseline: float
    size: float
    style: str  # "bold ", "italic ", both or neither
    is_raised: bool = False  # a footnote mark, or a power


@dataclass(slots=True)
class Page:
    """A page with text that runs in two directions is two of these."""

    number: int  # from 1
    turn: int  # degrees clockwise by which the unrotated page must be turned to read it
    width: float
    height: float
    words: list[Word] = field(default_factory=list)
    rules: list[Box] = field(default_factory=list)  # level lines, and the edges of filled boxes
    pictures: list[Box] = field(default_factory=list)
    is_recognised: bool = False  # its text was added to a scan by character recognition
    is_overfull: bool = False  # past a limit, and so not read


def packed(page: Page) -> dict[str, Any]:
    """For JSON, which is slow to write and read so many floats as decimals."""
    values = {each.name: getattr(page, each.name) for each in fields(page)}
    texts, *numbers, styles, _ = list(zip(*page.words, strict=True)) or [()] * len(Word._fields)
    return values | {"words": [texts, styles, *(array("f", n).tobytes().hex() for n in numbers)]}


def unpacked(values: dict[str, Any]) -> Page:
    texts, styles, *numbers = values["words"]
    words = map(Word, texts, *(array("f", bytes.fromhex(each)) for each in numbers), styles)
    values["words"] = list(words)
    return Page(**values)


def upright(x: float, y: float, turn: int, media: Box) -> tuple[float, float]:
    """From the PDF's own space, in which `media` is left, bottom, right and top."""
    left, bottom, right, top = media
    if turn == 0:
        return x - left, top - y
    if turn == 90:
        return y - bottom, x - left
    return (right - x, y - bottom) if turn == 180 else (top - y, right - x)
