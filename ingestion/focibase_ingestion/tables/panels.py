"""Divide a grid into panels: stretches of rows that share one header."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from functools import cached_property

from focibase_ingestion.tables import headings
from focibase_ingestion.tables.grid import NO_CELL, Cell, Grid, Row, row_length
from focibase_ingestion.tables.numbers import axis_values, is_placeholder, triplets

_OPENS_WITH_WORD = re.compile(r"\W*+[^\W\d]{2}")
_NUMBER_LIST = re.compile(r"\W*+\d[\d.]*+(?:\W++\d[\d.]*+){2,}+\W*+")


@dataclass
class Panel:
    header: list[Row] = field(default_factory=list)
    body: list[tuple[int, Row]] = field(default_factory=list)  # with each row's index in the grid
    data: list[Row] = field(default_factory=list)  # the rows of the body that hold numbers
    title: str = ""  # header rows that run across the whole table

    @property
    def width(self) -> int:
        return len(self.data[0])

    @cached_property
    def heads(self) -> list[list[Cell]]:
        """For each column, the header cells above it that hold text, from the top down."""
        return [filled_cells([row[column] for row in self.header]) for column in range(self.width)]

    @cached_property
    def full_rows(self) -> list[Row]:
        """The data rows that lack no cell, and have none too many."""
        lengths = Counter(map(row_length, self.data))
        of_header = max(map(row_length, self.header), default=0)
        usual = [length for length, count in lengths.items() if 5 * count > len(self.data)]
        full = max([*usual, *lengths.keys() & {of_header}] or lengths)
        return [row for row in self.data if row_length(row) == full]

    @cached_property
    def header_text(self) -> str:
        texts = dict.fromkeys(cell.text for row in self.header for cell in row)
        return " ".join(" ".join([self.title, *texts]).split())

    @cached_property
    def has_statistics(self) -> bool:
        """Whether a column is headed as a test statistic or a p value, and not as the z axis."""
        return any(
            self.role(column) in ("statistic", "p")
            and (column == 0 or headings.axis_of(self.label(column - 1)) != "y")
            and not headings.names_coordinates(self.label(column))
            for column in range(self.width)
        )

    @cached_property
    def _texts(self) -> list[list[str]]:
        return [
            [
                row[column].text
                for row in self.data
                if (column == 0 or row[column] is not row[column - 1])
                and not is_placeholder(row[column].text)
            ]
            for column in range(self.width)
        ]

    def texts(self, column: int) -> list[str]:
        """A column's values, without gaps and the cells that reach in from the left."""
        return self._texts[column]

    def label(self, column: int) -> str:
        return self.heads[column][-1].text if self.heads[column] else ""

    def heading(self, column: int) -> str:
        return " ".join(cell.text for cell in self.heads[column])

    def role(self, column: int) -> headings.Role | None:
        """What the lowest label says, helped by those above it: "Cluster" over "size"."""
        return headings.role_of(self.label(column)) or headings.role_of(
            " ".join(cell.text for cell in self.heads[column] if cell.width == 1)
        )


def filled_cells(row: Row) -> list[Cell]:
    return [cell for cell in dict.fromkeys(row) if cell.text]


def split_panels(grid: Grid) -> list[Panel]:
    """The panels that hold numbers. A part of the table without a header continues the last."""
    panels: list[Panel] = []
    waiting: list[tuple[int, Row]] = []  # the rows since the last row of numbers
    for index, row in enumerate(grid.rows):
        if not _is_data(grid, index):
            waiting.append((index, row))
            continue
        if panels:
            start, end = _later_header(grid, waiting)
            panels[-1].body += waiting[:start]
        else:
            start, end = 0, _end_of_first_header(grid, waiting)
        if end > start or not panels:
            panels.append(_open_panel([row for _, row in waiting[start:end]], panels))
            # Headings just above a repeated header belong to what follows it.
            while start and len(filled_cells(waiting[start - 1][1])) <= 1:
                panels[-1].body.insert(0, panels[-2].body.pop())
                start -= 1
        panels[-1].body += [*waiting[end:], (index, row)]
        panels[-1].data.append(row)
        waiting = []
    if panels:
        panels[-1].body += waiting
    return [_with_signs_joined(panel) for panel in panels]


def count_header_rows(grid: Grid, panels: list[Panel]) -> int:
    if panels:
        return panels[0].body[0][0]
    return next(at for at in range(len(grid.rows) + 1) if at not in grid.marked_headers)


def holds_numbers(row: Row) -> bool:
    """Whether a row has enough numbers for a peak."""
    cells = filled_cells(row)
    if sum(1 for cell in cells if axis_values(cell.text)) >= 3:
        return True
    if len(row) > 1 and row[0] is row[-1]:
        return False
    if len(cells) == 1 and row[0].width > 1 and _OPENS_WITH_WORD.match(row[0].text):
        return False  # a heading, which may quote the position of a seed
    return any(triplets(cell.text) or _NUMBER_LIST.fullmatch(cell.text) for cell in cells)


def _is_data(grid: Grid, index: int) -> bool:
    row = grid.rows[index]
    if index in grid.marked_headers:
        # Some publishers put the first row of peaks, or every row, in the header.
        above = grid.rows[: min(index, 5)]
        return holds_numbers(row) and not _names_axes(row) and any(map(_names_axes, above))
    if index == 0 and (_numbers_groups(row) or any(map(_names_axes, grid.rows[1:2]))):
        return False
    return holds_numbers(row)


def _numbers_groups(row: Row) -> bool:
    return all(cell.width > 1 for cell in filled_cells(row) if axis_values(cell.text)) and not any(
        triplets(cell.text) for cell in row
    )


def _names_axes(row: Row) -> bool:
    labels = [cell.text for cell in filled_cells(row) if len(cell.text) <= 60]
    if len(labels) >= 3 and {"x", "y", "z"} <= set(map(headings.axis_of, labels)):
        return True
    others = [label for label in labels if not headings.names_coordinates(label)]
    if len(others) == len(labels) or len(labels) < 2:
        return False
    return not others or any(map(headings.role_of, others))


def _labels_columns(row: Row) -> bool:
    """Whether most cells of a row are the usual labels of columns."""
    texts = [cell.text for cell in filled_cells(row)]
    if len(texts) < 3:
        return False
    roles = [headings.role_of(text) for text in texts if not re.search("[=<>]", text)]
    known = list(filter(None, roles))
    return len(known) >= max(3, 0.6 * len(texts)) and len(set(known)) > 1


def _end_of_first_header(grid: Grid, waiting: list[tuple[int, Row]]) -> int:
    rows = [row for _, row in waiting]
    labelled = [
        at
        for at, (index, row) in enumerate(waiting)
        if index in grid.marked_headers or _names_axes(row) or _labels_columns(row)
    ]
    labelled = labelled or [at for at, row in enumerate(rows) if len(filled_cells(row)) > 1][:1]
    end = labelled[-1] + 1 if labelled else 0
    while 0 < end < len(rows) and _subdivides(rows[end], rows[end - 1]):
        end += 1
    return end


def _later_header(grid: Grid, waiting: list[tuple[int, Row]]) -> tuple[int, int]:
    """Where a header starts and ends among the rows between two rows of numbers."""
    is_marked = [index in grid.marked_headers for index, _ in waiting]
    opens_part = any(index in grid.starts for index, _ in waiting)
    labelled = [
        at
        for at, (_, row) in enumerate(waiting)
        if _names_axes(row)
        or _labels_columns(row)
        or (opens_part and is_marked[at] and len(filled_cells(row)) > 1)
    ]
    if not labelled:
        return 0, 0
    start = labelled[0]
    while start and (is_marked[start - 1] or _spans_columns(waiting[start - 1][1])):
        start -= 1
    return start, labelled[-1] + 1


def _spans_columns(row: Row) -> bool:
    return any(
        cell.width > 1 and cell.column > 0 and not is_placeholder(cell.text)
        for cell in filled_cells(row)
    )


def _subdivides(row: Row, above: Row) -> bool:
    """Whether a row puts several labels under one spanning cell, as "Left" and "Right"."""
    parents = [
        above[cell.column]
        for cell in filled_cells(row)
        if cell is not above[cell.column] and not is_placeholder(cell.text)
    ]
    spanning = [parent for parent in parents if parent.width > 1]
    return len(spanning) > len(set(spanning)) and len(filled_cells(above)) > 1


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


def _with_signs_joined(panel: Panel) -> Panel:
    """To align the digits, a typesetter may give the signs a column of their own."""
    columns = [
        column
        for column in range(panel.width - 1)
        if headings.axis_of(panel.label(column + 1))
        and panel.label(column) in ("", panel.label(column + 1))
        and {row[column].text for row in panel.data} <= {"-", "+", ""}
    ]
    if not columns or any(re.match(r"- ?\d", cell.text) for row in panel.data for cell in row):
        return panel
    joined = {id(row): list(row) for row in panel.data}
    for row in joined.values():
        for column in columns:
            sign, digits = row[column : column + 2]
            row[column : column + 2] = NO_CELL, replace(digits, text=sign.text + digits.text)
    body = [(index, joined.get(id(row), row)) for index, row in panel.body]
    return Panel(panel.header, body, list(joined.values()), panel.title)
