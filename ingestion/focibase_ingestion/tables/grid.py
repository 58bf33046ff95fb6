"""XHTML and CALS tables as one rectangular grid of cells."""

from collections.abc import Iterator
from dataclasses import dataclass, field

from focibase_ingestion.tables.markup import Element, cell_text, local_name

MAX_COLUMNS = 1_000  # also the largest column span that HTML allows
MAX_ROW_SPAN = 65_534  # as in HTML
MAX_POSITIONS = 2_000_000
MAX_POSITIONS_PER_CELL = 200  # so that a few bytes of spans cannot fill the memory
MAX_SPANNED_CHARACTERS = 200_000

_STYLES = frozenset(["bold", "italic", "b", "i", "underline", "hsp"])


class OversizedTable(Exception):
    """A table whose spans go past the limits."""


@dataclass(slots=True, eq=False)
class Cell:
    """A printed cell. Every position that it spans holds this same object."""

    text: str = ""  # without footnote marks; lines are parted by "\n"
    shown: str = ""  # with them
    row: int = -1  # of its top left corner; -1 for a position that no cell fills
    column: int = -1
    width: int = 1
    style: str = ""  # emphasis and indent, which rank the headings of a table's sections


Row = list[Cell]
NO_CELL = Cell()


def row_text(row: Row) -> str:
    return " ".join(cell.text for cell in row)


def row_length(row: Row) -> int:
    """How far the row's cells reach, which is short of the grid's width if some are missing."""
    length = len(row)
    while length and row[length - 1] is NO_CELL:
        length -= 1
    return length


@dataclass(slots=True)
class Grid:
    rows: list[Row] = field(default_factory=list)
    marked_headers: set[int] = field(default_factory=set)  # rows in <thead>, or all of <th>
    starts: set[int] = field(default_factory=set)  # the first row of each part of the table
    notes: list[str] = field(default_factory=list)  # the text of <tfoot>

    def transposed(self) -> "Grid":
        turned: dict[Cell, Cell] = {NO_CELL: NO_CELL}
        rows = []
        for index, column in enumerate(zip(*self.rows, strict=True)):
            for position, cell in enumerate(column):
                if cell in turned and cell is not NO_CELL and turned[cell].row == index:
                    turned[cell].width += 1
                elif cell not in turned:
                    turned[cell] = Cell(cell.text, cell.shown, index, position)
            rows.append([turned[cell] for cell in column])
        return Grid(rows, starts={0})


def read_grid(holder: Element) -> Grid:
    """All the rows within an element. A table printed in several parts becomes one grid."""
    builder = _Builder()
    for part in _parts(holder):
        builder.add_part(part)
    return builder.finish()


def _parts(element: Element) -> Iterator[Element]:
    names = [local_name(child) for child in element]
    if not {"thead", "tbody", "tr", "row"}.isdisjoint(names):
        yield element
        return
    for name, child in zip(names, element, strict=True):
        if name not in ("caption", "table-wrap", "label", "legend", "table-footnote"):
            parts = list(_parts(child))
            yield from parts
            if parts and local_name(element) == "alternatives":
                return  # the others are the same table again


def _whole_number(text: str | None, default: int) -> int:
    digits = (text or "").strip()
    return int(digits[:12]) if digits.isascii() and digits.isdigit() else default


class _Builder:
    def __init__(self) -> None:
        self._grid = Grid()
        self._rows: list[dict[int, Cell]] = []
        self._columns: dict[str | None, int] = {}
        self._spans: dict[str | None, tuple[str | None, str | None]] = {}
        self._extents: dict[object, tuple[int, int, int]] = {}  # by attributes, which repeat
        self._cells = 0
        self._positions = 0

    def add_part(self, part: Element) -> None:
        self._grid.starts.add(len(self._rows))
        self._name_columns(part)
        rows: list[tuple[Element, bool]] = []
        for child in part:
            name = local_name(child)
            if name in ("tr", "row"):
                rows.append((child, False))
            elif name in ("thead", "tbody"):
                rows += [(row, name == "thead") for row in child.iterchildren("{*}tr", "{*}row")]
        for foot in part.iterchildren("{*}tfoot"):
            for row in foot:
                if len(row) > 2:
                    rows.append((row, False))
                else:
                    self._grid.notes += [cell_text(cell)[0] for cell in row]
        first = len(self._rows)
        self._rows += [{} for _ in rows]
        for index, (row, in_head) in enumerate(rows, first):
            if not in_head and index > first and rows[index - first - 1][1]:
                self._end_header(row, index)
            self._add_row(row, index, in_head)

    def _end_header(self, row: Element, index: int) -> None:
        """Cut the spans that overshoot the header, unless the next row leaves room for them."""
        if not self._rows[index]:
            return
        cells = row.iterchildren("{*}td", "{*}th", "{*}entry")
        if sum(self._extent(cell)[1] for cell in cells) >= len(self._rows[index - 1]):
            for filled in self._rows[index:]:
                filled.clear()

    def _name_columns(self, part: Element) -> None:
        self._columns, self._extents = {}, {}
        position = -1
        for spec in part.iterchildren("{*}colspec"):
            position = _whole_number(spec.get("colnum"), position + 2) - 1
            self._columns[spec.get("colname")] = max(position, 0)
        self._columns.pop(None, None)
        self._spans = {
            spec.get("spanname"): (spec.get("namest"), spec.get("nameend"))
            for spec in part.iterchildren("{*}spanspec")
        }

    def _named_column(self, name: str | None) -> int | None:
        if name is None or self._columns:
            return self._columns.get(name)
        # Without <colspec>, names such as "col3" still give the place.
        number = _whole_number(name.lower().lstrip("column_"), 0)
        return number - 1 if number else None

    def _add_row(self, row: Element, index: int, in_head: bool) -> None:
        filled = self._rows[index]
        column, all_th = 0, True
        for element in row.iterchildren("{*}td", "{*}th", "{*}entry"):
            all_th = all_th and local_name(element) == "th"
            start, width, height = self._extent(element)
            column = max(column, start)
            while column in filled:
                column += 1
            text, shown = cell_text(element)
            # Only headings need a style, and they stand at the left.
            style = _style(element) if text and column < 2 else ""
            cell = Cell(text, shown, index, column, width, style)
            self._cells += 1
            if width == height == 1 and column < MAX_COLUMNS:
                filled[column] = cell
            else:
                self._spread(cell, height)
            column += width
        if in_head or (all_th and column):
            self._grid.marked_headers.add(index)

    def _extent(self, element: Element) -> tuple[int, int, int]:
        """The first column that the cell may take, and the columns and rows that it spans."""
        attributes = tuple(element.items())
        if attributes not in self._extents:
            given = {str(name): str(value) for name, value in attributes}
            self._extents[attributes] = self._measure(given)
        return self._extents[attributes]

    def _measure(self, given: dict[str, str]) -> tuple[int, int, int]:
        first, last = given.get("namest") or given.get("colname"), given.get("nameend")
        if "spanname" in given:
            first, last = self._spans.get(given["spanname"], (first, last))
        start, end = self._named_column(first), self._named_column(last)
        width = _whole_number(given.get("colspan"), 1)
        if start is not None and end is not None:
            width = end - start + 1
        height = _whole_number(given.get("rowspan"), 1) + _whole_number(given.get("morerows"), 0)
        return start or 0, max(width, 1), max(height, 1)

    def _spread(self, cell: Cell, height: int) -> None:
        if cell.column + cell.width > MAX_COLUMNS:
            raise OversizedTable(f"it is wider than the limit of {MAX_COLUMNS:,} columns")
        if height > MAX_ROW_SPAN:
            raise OversizedTable(f"a cell spans more than the limit of {MAX_ROW_SPAN:,} rows")
        rows = self._rows[cell.row : cell.row + height]
        self._positions += len(rows) * cell.width
        self._check_size(self._positions)
        if len(rows) * cell.width * len(cell.shown) > MAX_SPANNED_CHARACTERS:
            raise OversizedTable(f"a span repeats more than {MAX_SPANNED_CHARACTERS:,} characters")
        for filled in rows:
            for column in range(cell.column, cell.column + cell.width):
                filled.setdefault(column, cell)

    def _check_size(self, positions: int) -> None:
        limit = min(MAX_POSITIONS, MAX_COLUMNS + self._cells * MAX_POSITIONS_PER_CELL)
        if positions > limit:
            raise OversizedTable(f"its spans fill more than the limit of {limit:,} positions")

    def finish(self) -> Grid:
        # A span may overshoot the last column in which a cell starts.
        width = max((cell.column + 1 for row in self._rows for cell in row.values()), default=0)
        self._check_size(width * len(self._rows))
        if width:
            self._grid.rows = [[row.get(at, NO_CELL) for at in range(width)] for row in self._rows]
        return self._grid


def _style(element: Element) -> str:
    style = ""
    while True:
        lead = element.text or ""
        if lead[:1] in ("\u2002", "\u2003", "\xa0"):
            style += "indent "
        if lead.strip() or not len(element):
            return style
        element = element[0]
        if local_name(element) in _STYLES:
            style += local_name(element) + " "
