"""Read coordinates from a table that was copied from a PDF, a web page or a spreadsheet."""

import re
from collections import defaultdict
from contextlib import suppress
from typing import NamedTuple

from lxml import etree

from focibase.errors import UsageError
from focibase_ingestion.tables import anatomy
from focibase_ingestion.tables.extraction import extract_peaks
from focibase_ingestion.tables.grid import NO_CELL, Cell, Grid, OversizedTable, read_grid
from focibase_ingestion.tables.headings import axis_of
from focibase_ingestion.tables.lookalikes import Setting
from focibase_ingestion.tables.markup import normalise

Point = tuple[float, float, float]

MOST_LINES = 2000
NOT_READ = "not read"
_CAPTION = "Peak coordinates of brain activations"  # whoever pastes a table vouches for that
_NUMBER = re.compile(r"[-+]?\d{1,6}(?:\.\d+)?")
_LOOSE_MINUS = re.compile(r"(?<![^\s(\[,;])- (?=\d)")
_DECIMAL_COMMA = re.compile(r"(?<![^\s;])([-+]?\d+),(\d+)(?![^\s;])")


class PastedLine(NamedTuple):
    text: str
    points: list[Point]
    doubt: str = ""


def read_pasted(text: str, html: str = "", x_at: int | None = None) -> list[PastedLine]:
    """Every line, with what was taken from it. Nothing is guessed where two readings would fit.

    `html` is the clipboard's other form, which keeps merged cells. `x_at` says which of each line's
    numbers is x: from 1, or from -3 backwards for lines that begin unevenly.
    """
    if x_at is not None and -3 < x_at < 1:
        raise UsageError(
            "Count x from the start of a line with 1 or more, or from its end with -3."
        )
    lines = [line for line in normalise(text).splitlines() if line.strip()]
    if len(lines) > MOST_LINES:
        raise UsageError(f"That is over {MOST_LINES:,} lines. Ingest it as a file instead.")
    if x_at is not None:
        return [_line(line, _counted(_numbers(line), x_at)) for line in lines]
    for grid in (_html_grid(html), _tabbed_grid(lines)):
        if grid and (found := _by_table_rules(grid)):
            return found
    return _by_numbers(lines)


def _html_grid(html: str) -> Grid | None:
    with suppress(etree.LxmlError, OversizedTable, ValueError):
        page = etree.fromstring(html.encode(), etree.HTMLParser(encoding="utf-8")) if html else None
        if page is not None and len(tables := page.findall(".//table")) == 1:
            return read_grid(tables[0])
    return None


def _tabbed_grid(lines: list[str]) -> Grid | None:
    """Only with a header. Without one, the columns are told as in any other text."""
    rows = [[cell.strip() for cell in line.split("\t")] for line in lines]
    width = max(map(len, rows), default=0)
    if not 1 < width <= 100 or _numbers(lines[0])[2:]:
        return None
    cells = [
        [Cell(text, text, r, c) for c, text in enumerate(row)] + [NO_CELL] * (width - len(row))
        for r, row in enumerate(rows)
    ]
    return Grid(cells, starts={0})


def _by_table_rules(grid: Grid) -> list[PastedLine] | None:
    extraction = extract_peaks(grid, Setting(caption=_CAPTION))
    points = defaultdict(list)
    for peak in extraction.peaks:
        points[peak.focus.line].append(peak.point)
    if not points or any(peak.block.basis == "content" for peak in extraction.peaks):
        return None
    texts = ["  ".join(cell.shown for cell in dict.fromkeys(row)) for row in grid.rows]
    return [
        _line(text, points[line], line <= extraction.header_rows)
        for line, text in enumerate(texts, 1)
    ]


def _by_numbers(lines: list[str]) -> list[PastedLine]:
    """The place of x is the one, from either end of the lines, that fits the most of them."""
    numbers = [_numbers(line) for line in lines]
    widest = min(30, max(map(len, numbers), default=0))
    readings = []
    for x_at in [*range(1, widest - 1), *range(-widest, -2)]:
        points = [_counted(each, x_at) for each in numbers]
        if points not in readings:
            readings.append(points)
    readings.sort(key=_fit, reverse=True)
    is_clear = bool(readings) and _fit(readings[0]) > max(map(_fit, readings[1:]), default=0)
    chosen = readings[0] if is_clear or len(readings) == 1 else [[] for _ in lines]
    if not is_clear and (x_at := _headed_place(lines)):
        chosen = [_counted(each, x_at) for each in numbers]
    return list(map(_line, lines, chosen))


def _fit(points: list[list[Point]]) -> int:
    """Statistics have decimals where coordinates seldom do, and sizes have no sign."""
    sound = [
        point
        for line in points
        for point in line
        if anatomy.is_plausible(point) and len({value % 1 == 0 for value in point}) == 1
    ]
    return 3 * len(sound) + sum(value < 0 for point in sound for value in point)


def _headed_place(lines: list[str]) -> int | None:
    """-3 under a header that ends in x, y and z."""
    ends = ([axis_of(word) for word in line.split()[-3:]] for line in lines)
    return -3 if any(end == ["x", "y", "z"] for end in ends) else None


def _numbers(line: str) -> list[float]:
    # In a cell of its own, a dash stands for nothing; it is no minus of the next cell.
    line = _DECIMAL_COMMA.sub(r"\1.\2", _LOOSE_MINUS.sub("-", line))
    words = (word.rstrip("*†‡") for word in re.split(r"[\s,;()\[\]|=]+", line))
    return [float(word) + 0.0 for word in words if _NUMBER.fullmatch(word)]


def _counted(numbers: list[float], x_at: int) -> list[Point]:
    start = x_at - 1 if x_at > 0 else len(numbers) + x_at
    if not 0 <= start <= len(numbers) - 3:
        return []
    return [(numbers[start], numbers[start + 1], numbers[start + 2])]


def _line(text: str, points: list[Point], is_header: bool = False) -> PastedLine:
    if not all(map(anatomy.is_plausible, points)):
        return PastedLine(text, points, "outside the brain")
    is_missed = not points and not is_header and len(re.findall(r"\d+", text)) >= 2
    return PastedLine(text, points, NOT_READ if is_missed else "")
