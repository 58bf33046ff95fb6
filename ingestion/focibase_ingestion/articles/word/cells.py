"""The rows of a Word table as XHTML, with merged cells as spans and stacked lines kept in line."""

import re
from dataclasses import dataclass, field
from itertools import chain, pairwise

from lxml import etree

from focibase_ingestion.articles.table_labels import opening_label
from focibase_ingestion.tables.grid import MAX_COLUMNS
from focibase_ingestion.tables.markup import Element, cell_text

_NUMBERS = re.compile(r"[\W\d]*\d[\W\d]*")
_WIDE_GAP = re.compile(r"\s{2,}|\t")
_MOST_HEADER_ROWS = 5
_MOST_GROWTH = 10  # cells for each line, so that a few tall stacks cannot fill the memory
_GOES_ON = re.compile(r"(?:\b(?:and|of|vs\.?|versus|minus|the|with|in|to|for)|[,<>&/-])$")


@dataclass(slots=True)
class WordCell:
    column: int
    width: int
    lines: list[Element] = field(default_factory=list)
    continues: bool = False  # the cell above

    @property
    def texts(self) -> list[str]:
        """Of its lines, up to the last that is filled."""
        texts = [cell_text(line)[0] for line in self.lines]
        while texts and not texts[-1]:
            texts.pop()
        return texts

    @property
    def is_empty(self) -> bool:
        return not any(cell_text(line)[1] for line in self.lines)


@dataclass(slots=True)
class WordRow:
    is_header: bool
    cells: list[WordCell] = field(default_factory=list)


def as_xhtml(rows: list[WordRow]) -> Element:
    for row in rows[:1]:
        _widen_caption(row)
    for row, below in pairwise(rows[:_MOST_HEADER_ROWS]):
        row.cells = [part for cell in row.cells for part in _spread(cell, below)]
    # Dragging a border leaves grid columns in which no cell starts.
    edges = {cell.column for row in rows for cell in row.cells}
    edges |= {cell.column + cell.width for row in rows for cell in row.cells[-1:]}
    rank = {edge: index for index, edge in enumerate(sorted(edges))}
    table = etree.Element("table")
    section = etree.SubElement(table, "thead")
    above: dict[tuple[int, int], Element] = {}
    for row in chain.from_iterable(map(_unstacked, rows)):
        if section.tag == "thead" and not row.is_header:
            section = etree.SubElement(table, "tbody")
        printed, placed = etree.SubElement(section, "tr"), {}
        for cell in row.cells:
            place = (cell.column, cell.width)
            if cell.continues and place in above:
                element = above[place]
                element.set("rowspan", str(int(element.get("rowspan", "1")) + 1))
            else:
                width = rank[cell.column + cell.width] - rank[cell.column]
                element = etree.SubElement(printed, "td", colspan=str(width))
                element.extend(cell.lines)
            placed[place] = element
        above = placed
    return table


def _widen_caption(row: WordRow) -> None:
    """An empty cell that indents a caption would cut the column below it in two."""
    filled = [cell for cell in row.cells if cell.texts]
    if len(filled) == 1 and opening_label(filled[0].texts[0]):
        row.cells = [WordCell(0, row.cells[-1].column + row.cells[-1].width, filled[0].lines)]


def _spread(cell: WordCell, below: WordRow) -> list[WordCell]:
    """Headings that were typed into one merged cell, spaced out over their columns."""
    if cell.width == 1 or len(cell.texts) != 1 or len(below.cells) > MAX_COLUMNS:
        return [cell]
    typed = etree.tostring(cell.lines[0], method="text", encoding="unicode")
    headings = _WIDE_GAP.split(typed.strip())
    under = [one for one in below.cells if 0 <= one.column - cell.column < cell.width]
    if len(under) < 2 or len(under) != len(headings) or under[0].column != cell.column:
        return [cell]
    parts = [WordCell(one.column, one.width, [etree.Element("p")]) for one in under]
    for part, heading in zip(parts, headings, strict=True):
        part.lines[0].text = heading
    return parts


def _unstacked(row: WordRow) -> list[WordRow]:
    """A row for each line, where empty lines tell which values of stacked cells belong together.

    The table rules pair the lines of stacked cells, but do not see the empty ones.
    """
    if row.is_header or sum(len(cell.lines) > 1 for cell in row.cells) < 2:
        return [row]
    texts = [cell.texts for cell in row.cells]
    stacks = [lines for lines in texts if _is_numeric(lines)]
    most = max((sum(map(bool, lines)) for lines in stacks), default=0)
    if most < 2 or all(all(lines) for lines in texts):
        return [row]
    # Stacks that are equally full, with their gaps in other places, were aligned by eye.
    if len({tuple(map(bool, lines)) for lines in stacks if sum(map(bool, lines)) == most}) > 1:
        return [row]
    depth = max(map(len, stacks))
    if depth * len(row.cells) > _MOST_GROWTH * sum(len(cell.lines) for cell in row.cells):
        return [row]
    parts = [WordRow(False) for _ in range(depth)]
    for cell, lines in zip(row.cells, texts, strict=True):
        is_stack = _is_numeric(lines) or _is_list(lines, depth)
        for at, part in enumerate(parts):
            if is_stack:
                own = cell.lines[at : at + 1 if at < depth - 1 else None]
                part.cells.append(WordCell(cell.column, cell.width, own))
            else:
                continues = cell.continues or at > 0
                own = [] if at else cell.lines
                part.cells.append(WordCell(cell.column, cell.width, own, continues))
    return parts


def _is_numeric(lines: list[str]) -> bool:
    filled = [line for line in lines if line]
    return 2 * sum(bool(_NUMBERS.fullmatch(line)) for line in filled) > len(filled)


def _is_list(lines: list[str], depth: int) -> bool:
    """Whether the lines are entries of their own, and not one name that is wrapped or centred."""
    filled = [line for line in lines if line]
    if len(filled) < 2 or len(lines) > depth or any(map(_GOES_ON.search, filled)):
        return False
    return len(lines) == depth or "" in lines[lines.index(filled[0]) :]
