"""A Word document as one sequence of paragraphs and tables."""

import re
from collections.abc import Iterator

from lxml import etree

from focibase_ingestion.articles.exhibits import is_layout, lift_legends
from focibase_ingestion.articles.passages import Passage
from focibase_ingestion.articles.running_text import ABSTRACT, BACK_MATTER, MAIN_SECTION
from focibase_ingestion.articles.table_labels import opening_label
from focibase_ingestion.articles.word.cells import WordCell, WordRow, as_xhtml
from focibase_ingestion.articles.word.runs import (
    Styles,
    children,
    is_joined_to_next,
    is_on,
    read_lines,
    value_of,
)
from focibase_ingestion.tables.markup import Element, local_name, plain_text

_PAGE_OF_CONTENTS = ("toc", "table of figures", "tableoffigures")
_DEEPEST_LAYOUT = 3  # tables within tables


def read_body(body: Element, styles: Styles, depth: int = 0) -> list[Passage]:
    passages: list[Passage] = []
    for block in _blocks(body):
        if local_name(block[0]) == "tbl":
            passages += _table_passages(block[0], styles, depth)
            continue
        style = styles.name(block[-1])
        if not style.startswith(_PAGE_OF_CONTENTS):
            passages += _paragraph(_joined(read_lines(block, styles)), style)
        for paragraph in block:
            for box in children(paragraph, "txbxContent"):
                passages += read_body(box, styles, depth)
    return passages


def _blocks(parent: Element) -> Iterator[list[Element]]:
    """Each table, and each paragraph with those that tracked changes have joined to it."""
    pending: list[Element] = []
    for block in children(parent, "p", "tbl"):
        if local_name(block) == "tbl" and pending:
            yield pending
            pending = []
        pending.append(block)
        if local_name(block) == "tbl" or not is_joined_to_next(block):
            yield pending
            pending = []
    if pending and any(True for block in pending for _ in children(block, "r")):
        yield pending


def _joined(lines: list[Element]) -> Element:
    if len(lines) == 1:
        return lines[0]
    paragraph = etree.Element("p")
    for line in lines:
        line.tag, line.tail = "span", " "
        paragraph.append(line)
    return paragraph


def _paragraph(element: Element, style: str = "") -> list[Passage]:
    text = plain_text(element)
    if not text:
        return []
    element.set("class", style)
    styled = re.fullmatch(r"heading ?([1-9])", style)
    # Many authors make a heading by hand, in bold.
    is_named = any(name.fullmatch(text) for name in (ABSTRACT, MAIN_SECTION, BACK_MATTER))
    level = int(styled[1]) if styled else int(is_named)
    label = opening_label(text, is_caption="caption" in style)
    is_note = bool(re.search("note|legend|foot", style))
    return [Passage(element, text, label, level, is_note)]


def _table_passages(source: Element, styles: Styles, depth: int) -> list[Passage]:
    table = as_xhtml(_rows(source, styles, depth))
    if depth < _DEEPEST_LAYOUT and is_layout(table):
        cells = (cell for row in _kept_rows(source) for cell in children(row, "tc"))
        return [passage for cell in cells for passage in read_body(cell, styles, depth + 1)]
    caption, notes = lift_legends(table)
    passages = [] if caption is None else _paragraph(caption, "caption")
    passages.append(Passage(table))
    return passages + [passage for note in notes for passage in _paragraph(note, "note")]


def _kept_rows(table: Element) -> list[Element]:
    return [row for row in children(table, "tr") if value_of(row, "trPr/del") is None]


def _rows(table: Element, styles: Styles, depth: int) -> list[WordRow]:
    rows = []
    for source in _kept_rows(table):
        row = WordRow(is_on(value_of(source, "trPr/tblHeader")))
        column = _count(value_of(source, "trPr/gridBefore"), 0)
        if column:
            row.cells.append(WordCell(0, column))
        for cell in children(source, "tc"):
            if value_of(cell, "tcPr/cellDel") is not None:
                continue
            width = max(_count(value_of(cell, "tcPr/gridSpan"), 1), 1)
            made = WordCell(column, width, _cell_lines(cell, styles, depth))
            made.continues = value_of(cell, "tcPr/vMerge") in ("", "continue") and made.is_empty
            if value_of(cell, "tcPr/hMerge") in ("", "continue") and row.cells and made.is_empty:
                row.cells[-1].width += width
            else:
                row.cells.append(made)
            column += width
        rows.append(row)
    return rows


def _cell_lines(cell: Element, styles: Styles, depth: int) -> list[Element]:
    lines = []
    for block in _blocks(cell):
        if local_name(block[0]) == "tbl":
            lines.append(as_xhtml(_rows(block[0], styles, depth + 1)))
        else:
            lines += read_lines(block, styles)
    return lines


def _count(value: str | None, default: int) -> int:
    return int(value) if value and re.fullmatch("[0-9]{1,9}", value) else default
