"""Coordinate sheets saved as text: CSV, TSV and their semicolon and bar forms."""

import csv
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice, pairwise

from focibase_ingestion.datasets.sheet_columns import (
    HEADER_SEARCH_ROWS,
    Layout,
    Row,
    find_layout,
    without_margin,
)
from focibase_ingestion.datasets.sheets import finish_sheets, read_sheet
from focibase_ingestion.datasets.values import clean
from focibase_ingestion.decoding import split_lines
from focibase_ingestion.records import Problem, Reading

_DELIMITERS = "\t;,|"
_MAX_LINES_IN_A_ROW = 50
_SAMPLE_CHARACTERS = 200_000


def read_delimited(text: str) -> Reading | None:
    """None if no delimiter gives a table of coordinates."""
    sample = split_lines(text[:_SAMPLE_CHARACTERS])
    recognised = {delimiter: _columns_recognised(sample, delimiter) for delimiter in _DELIMITERS}
    delimiter = max(recognised, key=recognised.__getitem__)
    if not recognised[delimiter]:
        return None
    every_row = list(_rows(split_lines(text), delimiter))
    gaps = {row.line for above, row in pairwise(every_row) if not any(above.cells)}
    rows = without_margin([row for row in every_row if any(row.cells)])
    if (layout := find_layout(rows)) is None:
        return None
    problems: list[Problem] = []
    rows[layout.first_row :] = _checked(rows[layout.first_row :], layout, problems)
    mentions = read_sheet(rows, gaps, layout, problems)
    return finish_sheets("tsv" if delimiter == "\t" else "csv", mentions, problems)


def _columns_recognised(lines: list[str], delimiter: str) -> int:
    filled = (row for row in _rows(lines, delimiter) if any(row.cells))
    layout = find_layout(without_margin(list(islice(filled, 2 * HEADER_SEARCH_ROWS))))
    return len(layout.roles) + len(layout.axes) if layout else 0


def _rows(lines: list[str], delimiter: str) -> Iterator[Row]:
    index = 0
    while index < len(lines):
        cells, count = _split(lines, index, delimiter)
        typed = " ".join(lines[index : index + count])
        yield Row(index + 1, [clean(text) for text in cells], typed)
        index += count


def _split(lines: list[str], index: int, delimiter: str) -> tuple[list[str], int]:
    """The cells of the row that starts at a line, and how many lines it takes.

    A stray quote must not swallow the rows after it, so a row whose quotes do not work out is
    cut at its own line.
    """
    line = lines[index]
    if '"' not in line:
        return line.split(delimiter), 1
    following = (text + "\n" for text in lines[index : index + _MAX_LINES_IN_A_ROW])
    reader = csv.reader(following, delimiter=delimiter, strict=True, skipinitialspace=True)
    number = rf"[{delimiter}] ?-?[\d.]+ ?"
    try:
        cells = next(reader)
        if not any("\n" in text and re.search(number * 3, text) for text in cells):
            return cells, reader.line_num
    except csv.Error:
        pass
    if line.count('"') % 2 or len(line) >= csv.field_size_limit():
        return line.split(delimiter), 1
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True)), 1


def _checked(rows: list[Row], layout: Layout, problems: list[Problem]) -> list[Row]:
    """Mark the rows in which a stray or missing delimiter has moved cells to other columns."""
    width = len(layout.header)
    usual = Counter(len(row.cells) for row in rows).most_common(1)[0][0] if rows else 0
    checked = []
    for row in rows:
        count = len(row.cells)
        overflows = any(row.cells[width:]) or (count > width and count > usual)
        # A JALE row may end in any number of tags; its space cell shows a shift.
        if overflows and not layout.is_jale:
            fault = (
                f"the row has {count} cells but the header has {width}; put quotes around a cell "
                "that holds the delimiter, and give every column a header"
            )
            row = row._replace(fault=fault)
        elif max(layout.axes) < count < width == usual and not layout.is_jale:
            message = (
                f"the row has {count} cells but the header has {width}; it was read as if the "
                "last were missing, so check that its numbers are in their columns"
            )
            problems.append(Problem("warning", message, row.line))
        checked.append(row)
    return checked
