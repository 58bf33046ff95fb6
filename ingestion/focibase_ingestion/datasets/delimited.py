"""Coordinate sheets saved as text: CSV, TSV and their semicolon and bar forms."""

import csv
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice, pairwise, takewhile

from focibase_ingestion.datasets.sheet_columns import (
    HEADER_SEARCH_ROWS,
    NAMING_ROLES,
    Layout,
    Row,
    find_layout,
    without_margin,
)
from focibase_ingestion.datasets.sheets import finish_sheets, read_sheet
from focibase_ingestion.datasets.unnamed_tables import (
    as_plain_table,
    doubt_voxel_numbers,
    headerless_rows,
)
from focibase_ingestion.datasets.values import clean
from focibase_ingestion.decoding import split_lines
from focibase_ingestion.records import Problem, Reading

_DELIMITERS = "\t;,|"
_MAX_LINES_IN_A_ROW = 50
_SAMPLE_CHARACTERS = 200_000


def read_delimited(text: str, name: str | None) -> Reading | None:
    """None if no delimiter gives a table of coordinates."""
    delimiter = _delimiter_of(split_lines(text[:_SAMPLE_CHARACTERS]))
    if delimiter is None:
        rows, gaps = headerless_rows(text) or [], set[int]()
    else:
        every_row = list(split_rows(split_lines(text), delimiter))
        gaps = {row.line for above, row in pairwise(every_row) if not any(above.cells)}
        rows = _table_of(row for row in every_row if any(row.cells))
    if (layout := find_layout(rows)) is None:
        return None
    problems: list[Problem] = []
    rows[layout.first_row :] = _checked(rows[layout.first_row :], layout, problems)
    mentions = read_sheet(rows, gaps, layout, problems, name)
    reading = finish_sheets("csv" if delimiter in (",", ";", "|") else "tsv", mentions, problems)
    if not layout.roles.keys() & set(NAMING_ROLES):
        doubt_voxel_numbers(reading)
    return reading


def starts_as_table(text: str) -> bool:
    """Whether a header stands before any line that Sleuth would take for its own."""
    lines = split_lines(text[:_SAMPLE_CHARACTERS])[:HEADER_SEARCH_ROWS]
    opening = list(takewhile(lambda line: not re.match(r'\s*"?\s*/', line), lines))
    return any(_columns_recognised(opening, delimiter) > 3 for delimiter in _DELIMITERS)


def _delimiter_of(lines: list[str]) -> str | None:
    recognised = {delimiter: _columns_recognised(lines, delimiter) for delimiter in _DELIMITERS}
    best = max(recognised, key=recognised.__getitem__)
    return best if recognised[best] else None


def _table_of(rows: Iterable[Row]) -> list[Row]:
    return without_margin(as_plain_table(list(rows)))


def _columns_recognised(lines: list[str], delimiter: str) -> int:
    filled = (row for row in split_rows(lines, delimiter) if any(row.cells))
    layout = find_layout(_table_of(islice(filled, 2 * HEADER_SEARCH_ROWS)))
    return len(layout.roles) + len(layout.axes) if layout else 0


def split_rows(lines: list[str], delimiter: str) -> Iterator[Row]:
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
