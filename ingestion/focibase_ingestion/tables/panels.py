"""Divide a grid into panels: stretches of rows that share one header."""

import re
from dataclasses import dataclass, field
from functools import cached_property

from focibase_ingestion.tables import headings
from focibase_ingestion.tables.grid import Cell, Grid, Row
from focibase_ingestion.tables.numbers import axis_values, is_placeholder, triplets


@dataclass
class Panel:
    header: list[Row] = field(default_factory=list)
    body: list[tuple[int, Row]] = field(default_factory=list)  # with each row's index in the grid
    title: str = ""  # header rows that run across the whole table

    @property
    def width(self) -> int:
        return len(self.body[0][1])

    @cached_property
    def heads(self) -> list[list[Cell]]:
        """For each column, the header cells above it that hold text, from the top down."""
        return [
            list(dict.fromkeys(row[column] for row in self.header if row[column].text))
            for column in range(self.width)
        ]

    @cached_property
    def data(self) -> list[Row]:
        """The rows that hold numbers."""
        return [row for _, row in self.body if holds_numbers(row)]

    def label(self, column: int) -> str:
        return self.heads[column][-1].text if self.heads[column] else ""

    def heading(self, column: int) -> str:
        return " ".join(cell.text for cell in self.heads[column])

    def role(self, column: int) -> headings.Role | None:
        """What the lowest label says, helped by those above it: "Cluster" over "size"."""
        own = " ".join(cell.text for cell in self.heads[column] if cell.width == 1)
        return headings.role_of(self.label(column)) or headings.role_of(own)

    def texts(self, column: int) -> list[str]:
        """What the data rows hold in a column, without gaps and cells that reach in from the left."""
        return [
            row[column].text
            for row in self.data
            if (column == 0 or row[column] is not row[column - 1])
            and not is_placeholder(row[column].text)
        ]


def filled_cells(row: Row) -> list[Cell]:
    return [cell for cell in dict.fromkeys(row) if cell.text]


def holds_numbers(row: Row) -> bool:
    """Whether a row has enough numbers for a peak."""
    count = 0
    for cell in filled_cells(row):
        count += bool(axis_values(cell.text))
        if count == 3 or (cell.width < max(len(row), 2) and triplets(cell.text)):
            return True
    return False


def split_panels(grid: Grid) -> list[Panel]:
    """The panels that have a body. A part of the table without a header continues the last."""
    panels: list[Panel] = []
    waiting: list[int] = []  # rows since the last row of numbers
    for index in range(len(grid.rows)):
        if not _is_data(grid, index):
            waiting.append(index)
            continue
        start, end = _header_among(grid, waiting, is_first=not panels)
        if panels:
            panels[-1].body += [(at, grid.rows[at]) for at in waiting[:start]]
        if end > start or not panels:
            panels.append(_open_panel([grid.rows[at] for at in waiting[start:end]], panels))
        if len(panels) > 1 and end > start:
            # Headings just above a repeated header belong to what follows it.
            earlier = panels[-2].body
            while start and earlier and len(filled_cells(earlier[-1][1])) <= 1:
                panels[-1].body.insert(0, earlier.pop())
                start -= 1
        panels[-1].body += [(at, grid.rows[at]) for at in (*waiting[end:], index)]
        waiting = []
    if panels:
        panels[-1].body += [(at, grid.rows[at]) for at in waiting]
    return panels


def count_header_rows(grid: Grid, panels: list[Panel]) -> int:
    if panels:
        return panels[0].body[0][0]
    return next(at for at in range(len(grid.rows) + 1) if at not in grid.marked_headers)


def _is_data(grid: Grid, index: int) -> bool:
    row = grid.rows[index]
    if not holds_numbers(row):
        return False
    if index not in grid.marked_headers:
        return True
    # Some publishers put the first row of peaks, or every row, in the header.
    return not _names_axes(row) and any(map(_names_axes, grid.rows[: min(index, 5)]))


def _names_axes(row: Row) -> bool:
    cells = filled_cells(row)
    if {"x", "y", "z"} <= {headings.axis_of(cell.text) for cell in cells}:
        return True
    return len(cells) > 1 and any(
        len(cell.text) < 60 and headings.names_coordinates(cell.text) for cell in cells
    )


def _labels_columns(row: Row) -> bool:
    roles = {
        headings.role_of(cell.text)
        for cell in filled_cells(row)
        if not re.search("[=<>]", cell.text)
    }
    return _names_axes(row) or (
        len(roles - {None}) > 1 and bool(roles & {"statistic", "size", "p"})
    )


def _header_among(grid: Grid, waiting: list[int], is_first: bool) -> tuple[int, int]:
    """Where a header starts and ends among the rows that come before a row of numbers."""
    rows = [grid.rows[index] for index in waiting]
    is_plural = [len(filled_cells(row)) > 1 for row in rows]
    is_marked = [index in grid.marked_headers for index in waiting]
    labelled = [
        at
        for at, row in enumerate(rows)
        if _names_axes(row) or (is_first and (is_marked[at] or _labels_columns(row)))
    ]
    if is_first:
        if not labelled:
            labelled = [at for at, plural in enumerate(is_plural) if plural][:1]
        end = labelled[-1] + 1 if labelled else 0
        while end < len(rows) and end and _subdivides(rows[end], rows[end - 1]):
            end += 1
        return 0, end
    if not labelled and not grid.starts.isdisjoint(waiting):
        labelled = [at for at in range(len(rows)) if is_marked[at] and is_plural[at]]
    if not labelled:
        return 0, 0
    start = labelled[0]
    while start and (is_marked[start - 1] or _spans_columns(rows[start - 1])):
        start -= 1
    return start, labelled[-1] + 1


def _spans_columns(row: Row) -> bool:
    return any(cell.width > 1 and cell.column > 0 for cell in filled_cells(row))


def _subdivides(row: Row, above: Row) -> bool:
    """Whether a row puts several labels under one spanning cell, as "Left" and "Right"."""
    parents = [
        above[cell.column]
        for cell in filled_cells(row)
        if cell is not above[cell.column] and not is_placeholder(cell.text)
    ]
    return len(parents) > len(set(parents)) and len(filled_cells(above)) > 1


def _open_panel(rows: list[Row], earlier: list[Panel]) -> Panel:
    panel = Panel()
    titles = []
    for row in rows:
        cells = filled_cells(row)
        if len(cells) == 1 and cells[0].column == 0 and not _heads_one_column(cells[0], rows):
            titles.append(cells[0].text)
        else:
            panel.header.append(row)
    panel.title = ": ".join(dict.fromkeys(titles))
    if earlier and len(panel.header) == 1 and earlier[-1].header:
        # A repeated "x y z" leaves the other labels, and the space, to the header before it.
        last, (row,) = earlier[-1].header, panel.header
        axes = [headings.axis_of(cell.text) for cell in row]
        if any(axes) and axes == [headings.axis_of(cell.text) for cell in last[-1]]:
            kept = [new if new.text else old for new, old in zip(row, last[-1], strict=True)]
            panel.header = [*last[:-1], kept]
    return panel


def _heads_one_column(cell: Cell, header: list[Row]) -> bool:
    if headings.names_coordinates(cell.text) and cell.width <= 3 and len(cell.text) < 40:
        return True
    below = [row[0] for row in header if row[0] is not cell and row[0].text]
    return cell.width == 1 and not below and headings.role_of(cell.text) is not None
