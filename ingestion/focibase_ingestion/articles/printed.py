"""A table as its markup gives it, before anything is read into it."""

import re
from dataclasses import dataclass, field
from typing import Literal

from focibase_ingestion.records import Problem, SourceTable
from focibase_ingestion.tables.doubts import Doubt
from focibase_ingestion.tables.grid import Grid, OversizedTable, read_grid
from focibase_ingestion.tables.markup import Element, cell_text, line_of

_OWN_DOI = re.compile(r" ?DOI: ?(?:https?://[\w.]*doi\.org/)?10\.\S+")
_PICTURES = ("{*}graphic", "{*}inline-graphic", "{*}link", "{*}media")
_DIGIT = re.compile(r"\d")


@dataclass(slots=True)
class PrintedTable:
    record: SourceTable
    grid: Grid
    is_picture: bool = False
    # An attachment is peer review, a commentary or the like, in the same file.
    place: Literal["article", "attachment", "translation"] = "article"
    doubts: list[Doubt] = field(default_factory=list)  # that its carrier gives rise to


def read_printed_table(
    holder: Element,
    label: str,
    caption: list[Element],
    footer: list[Element],
    problems: list[Problem],
) -> PrintedTable:
    record = SourceTable(label.rstrip(".:| "), _legend(caption), _legend(footer))
    try:
        grid = read_grid(holder)
    except OversizedTable as error:
        message = f"{record.label or 'a table'} was left out: {error}. Mend its spans."
        problems.append(Problem("refused", message, line_of(holder)))
        record.confidence, record.reasons = 0.0, [f"the table was left out: {error}"]
        return PrintedTable(record, Grid())
    record.footer = " ".join(" ".join([*grid.notes, record.footer]).split())
    record.cells = [[cell.shown for cell in row] for row in grid.rows]
    has_digits = any(_DIGIT.search(cell.text) for row in grid.rows for cell in row)
    is_picture = not has_digits and next(holder.iter(*_PICTURES), None) is not None
    return PrintedTable(record, grid, is_picture)


def _legend(parts: list[Element]) -> str:
    return _OWN_DOI.sub("", " ".join(" ".join(cell_text(part)[1] for part in parts).split()))
