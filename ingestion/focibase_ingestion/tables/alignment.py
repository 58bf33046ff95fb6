"""Put back in line the rows whose cells slid sideways, through a missing cell or a wrong span."""

from focibase_ingestion.tables import anatomy
from focibase_ingestion.tables.blocks import Block, Points
from focibase_ingestion.tables.grid import NO_CELL, Cell, Row, row_length
from focibase_ingestion.tables.numbers import Point, axis_values, is_placeholder, triplets
from focibase_ingestion.tables.panels import Panel, holds_numbers

_LARGEST_SHIFT = 4
_FURTHEST_GAP = 12  # columns from the left; bounds the work on very wide tables


class Aligner:
    """Judges a row by the kinds of value that the sound rows hold in each column."""

    def __init__(self, panel: Panel, blocks: list[Block]) -> None:
        self._blocks = blocks
        self._width = panel.width
        sound = list(filter(self._is_sound, panel.full_rows))
        self._full_rows = sound or list(filter(self._is_sound, panel.data))
        self._length = max(map(row_length, self._full_rows), default=0)
        self._kinds: list[set[str]] = []

    def aligned(self, row: Row, index: int) -> tuple[Row, bool]:
        """The row as it was meant, and whether its peak is in doubt."""
        is_sound = self._is_sound(row)
        if (is_sound and row_length(row) == self._length) or not self._full_rows:
            return row, False
        if not holds_numbers(row):
            return row, False
        options = [option for option in self._options(row, index) if self._is_sound(option)]
        options = [option for option in options if self._peaks(option) != self._peaks(row)]
        if not options:
            return row, False
        best = max(options, key=self._score)
        gain = self._score(best) - self._score(row)
        if gain > 0 or (gain == 0 and not any(self._peaks(row)) and row_length(row) < self._length):
            return best, True
        return row, gain == 0 and row_length(row) != self._length

    def _peaks(self, row: Row) -> list[Points]:
        return [block.points(row) for block in self._blocks]

    def _is_sound(self, row: Row) -> bool:
        points = [point for block in self._blocks for point in block.points(row) if point]
        return bool(points) and all(
            anatomy.is_plausible(point) and not ends_in_statistic(point) for point in points
        )

    def _options(self, row: Row, index: int) -> list[Row]:
        options = []
        last = min(*self._blocks[0].columns, _FURTHEST_GAP)
        for shift in range(1, _LARGEST_SHIFT + 1):
            if not any(cell.text for cell in row[-shift:]):
                options += [
                    (row[:at] + [NO_CELL] * shift + row[at:])[: self._width]
                    for at in range(last + 1)
                ]
            for at in range(min(last + 1, self._width - shift)):
                if all(not cell.text or cell.row != index for cell in row[at : at + shift]):
                    options.append(row[:at] + row[at + shift :] + [NO_CELL] * shift)
        return options

    def _score(self, row: Row) -> int:
        if not self._kinds:
            self._kinds = [set(map(_kind, column)) for column in zip(*self._full_rows, strict=True)]
            for column in (column for block in self._blocks for column in block.columns):
                if self._kinds[column] & {"whole", "negative"}:
                    self._kinds[column] |= {"whole", "negative"}
        kinds = zip(map(_kind, row), self._kinds, strict=True)
        return -sum(kind not in usual for kind, usual in kinds if kind)


def ends_in_statistic(point: Point) -> bool:
    """Two whole numbers and a decimal are more often y, z and a statistic than a peak."""
    x, y, z = point
    return x % 1 == y % 1 == 0 and z % 0.5 != 0


def _kind(cell: Cell) -> str:
    if is_placeholder(cell.text):
        return ""
    if triplets(cell.text):
        return "triplet"
    if not axis_values(cell.text):
        return "decimal" if cell.text[0] in "<>" else "text"
    if "." in cell.text:
        return "decimal"
    return "negative" if cell.text.startswith("-") else "whole"
