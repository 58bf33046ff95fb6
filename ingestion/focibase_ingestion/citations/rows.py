"""Cut a list of citations, saved as text, into rows. A cell may hold a long abstract."""

import re
from collections.abc import Iterator

from focibase_ingestion.datasets.sheet_columns import Row


def split_rows(text: str, delimiter: str) -> Iterator[Row]:
    """The rows that are not empty, of a text whose lines end in line feeds.

    Unlike the csv module, this has no limit on a cell, and a stray quote never swallows the rows
    after it: a cell is quoted only if its closing quote stands before a delimiter or a line's end.
    """
    mark = re.escape(delimiter)
    cell = re.compile(rf' *+"((?:[^"]++|"")*+)" *+({mark}|\n|\Z)|([^{mark}\n]*+)({mark}|\n|\Z)')
    start, line = 0, 1
    while start < len(text):
        end = _line_end(text, start)
        cells, fault = text[start:end].split(delimiter), None
        if text.find('"', start, end) >= 0:
            parsed, parsed_end, fault = _quoted_row(cell, text, start, delimiter)
            if not _has_swallowed(parsed, len(cells), delimiter):
                cells, end = parsed, parsed_end
        if any(map(str.strip, cells)):
            yield Row(line, cells, fault=fault)
        line += text.count("\n", start, end) + 1
        start = end + 1


def _line_end(text: str, start: int) -> int:
    end = text.find("\n", start)
    return len(text) if end < 0 else end


def _quoted_row(
    cell: re.Pattern[str], text: str, start: int, delimiter: str
) -> tuple[list[str], int, str | None]:
    cells, fault = [], None
    for match in cell.finditer(text, start):
        quoted, after_quoted, plain, after_plain = match.groups()
        cells.append(plain if quoted is None else quoted.replace('""', '"'))
        if plain and delimiter != "\t" and plain.startswith('"') and plain.count('"') == 1:
            fault = "a quote in the row is never closed; close it, and check that the file is whole"
        if (after := after_quoted or after_plain or "") != delimiter:
            return cells, match.end() - len(after), fault
    return cells, len(text), fault


def _has_swallowed(cells: list[str], width: int, delimiter: str) -> bool:
    """Tab-delimited exports quote nothing, and one title may open a quote that another closes."""
    return delimiter == "\t" and any(
        "\n" in text and text.count("\t") >= width - 1 > 0 for text in cells
    )
