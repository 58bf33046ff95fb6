"""Write a report's tables for a manuscript: as a Word document, or as a workbook."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from focibase.corpus.workbooks import writable, write_workbook
from focibase.files import whole_file
from focibase.reports.blocks import Cell, Table


def write_tables(path: Path, tables: Mapping[str, Table]) -> None:
    """By the suffix, .docx or .xlsx. Word gets numbers as the report rounds them."""
    if path.suffix == ".docx":
        _write_docx(path, tables)
        return
    sheets = {}
    for number, (title, table) in enumerate(tables.items(), 1):
        # Excel allows 31 characters, and not all of them.
        name = f"{number} {''.join(c for c in title if c.isalnum() or c in ' -_')}"[:31]
        headings: list[str] = []
        for heading in table.columns.values():
            headings.append(heading + " " * sum(each.strip() == heading for each in headings))
        rows = [dict(zip(headings, map(_value, row), strict=True)) for row in table.rows]
        sheets[name] = (headings, rows)
    write_workbook(path, sheets)


def _value(cell: Cell) -> str | float | None:
    is_bound = cell.text.startswith("<")  # as for a p-value at its test's floor
    return cell.text or None if cell.number is None or is_bound else cell.number


def _write_docx(path: Path, tables: Mapping[str, Table]) -> None:
    import docx
    from docx.enum.section import WD_ORIENT
    from docx.enum.text import WD_ALIGN_PARAGRAPH
    from docx.shared import Mm, Pt

    document = docx.Document()
    document.core_properties.author = document.core_properties.comments = ""
    page = document.sections[0]
    page.orientation, page.page_width, page.page_height = WD_ORIENT.LANDSCAPE, Mm(297), Mm(210)
    page.left_margin = page.right_margin = Mm(18)
    normal: Any = document.styles["Normal"]
    normal.font.size = Pt(9)
    for title, table in tables.items():
        document.add_heading(writable(title), level=2)
        grid = document.add_table(0, len(table.columns), style="Light Shading")
        texts = [list(table.columns.values()), *([c.text for c in row] for row in table.rows)]
        is_numeric = list(map(table.is_numeric, table.columns))
        for row in texts:
            for cell, text, is_number in zip(grid.add_row().cells, row, is_numeric, strict=True):
                cell.text = writable(text)
                if is_number:
                    cell.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.RIGHT
        cut = len(table.frame) - table.most_rows
        note = f" The last {cut:,} rows are left out." if cut > 0 else ""
        document.add_paragraph(writable(table.caption + note))
    with whole_file(path) as draft:
        document.save(str(draft))
