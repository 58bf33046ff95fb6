"""The cells of an Excel workbook, in the .xlsx or the older .xls format."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from focibase_ingestion import limits
from focibase_ingestion.datasets.sheet_columns import Row
from focibase_ingestion.datasets.values import clean, shown
from focibase_ingestion.errors import UnknownFormat, UnreadableInput

XLS_MAGIC = b"\xd0\xcf\x11\xe0"
# Programs other than spreadsheets write formulas without working them out.
_FORMULA_WITHOUT_RESULT = re.compile(
    rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>(?:[^<>]*</f>)?(?:<v ?/>|<v></v>)?</c>'
)


@dataclass(slots=True)
class Sheet:
    name: str
    hidden: bool
    rows: list[Row]  # those that are not empty


def xlsx_sheets(data: bytes, package: zipfile.ZipFile) -> list[Sheet]:
    limits.check_zipped_document(package, len(data))
    return _load(data, _has_bare_formulas(package))


def xls_sheets(data: bytes) -> list[Sheet]:
    import xlrd

    def value(cell: Any) -> Any:
        """A date is stored as a number, which must not pass for a coordinate."""
        marks = {xlrd.XL_CELL_DATE: "a date", xlrd.XL_CELL_ERROR: "an error"}
        return marks.get(cell.ctype, cell.value)

    try:
        book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
    except Exception as error:  # xlrd passes on whatever its parsers raise
        raise UnknownFormat(
            f"it is an Office file that is damaged, has a password or is no workbook "
            f"({shown(error)}); save it as .xlsx or CSV, without a password"
        ) from error
    return list(
        _within_limits(
            (each.name, each.visibility != 0, ([*map(value, row)] for row in each.get_rows()))
            for each in book.sheets()
        )
    )


def _has_bare_formulas(package: zipfile.ZipFile) -> bool:
    found = False
    for name in package.namelist():
        if name.endswith((".xml", ".rels")):
            part = package.read(name)
            if b"<!ENTITY" in part:
                raise UnreadableInput(
                    "it declares XML entities, as no spreadsheet does; save it anew"
                )
            found = found or _FORMULA_WITHOUT_RESULT.search(part) is not None
    return found


def _load(data: bytes, with_formulas: bool) -> list[Sheet]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles and extensions, which are not read
            sheets = list(_sheets(data, results=True))
            if with_formulas:
                for sheet, typed in zip(sheets, _sheets(data, results=False), strict=True):
                    _show_bare_formulas(sheet, typed)
    except UnreadableInput:
        raise
    except Exception as error:  # openpyxl passes on whatever its parsers raise
        raise UnreadableInput(
            f"the workbook is damaged ({shown(error)}); open it in Excel and save it as .xlsx"
        ) from error
    return sheets


def _sheets(data: bytes, results: bool) -> Iterator[Sheet]:
    import openpyxl

    workbook = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=results, keep_links=False
    )
    for worksheet in workbook.worksheets:
        worksheet.reset_dimensions()  # the declared range may be wrong in either direction
    return _within_limits(
        (each.title, each.sheet_state != "visible", each.iter_rows(values_only=True))
        for each in workbook.worksheets
    )


def _within_limits(sheets: Iterable[tuple[str, bool, Iterable[Sequence[Any]]]]) -> Iterator[Sheet]:
    cells_read = characters = 0
    for name, hidden, lines in sheets:
        rows = []
        for line, values in enumerate(lines, 1):
            cells_read += len(values) + 1
            if cells_read > limits.MAX_SHEET_CELLS:
                raise limits.OverLimit(
                    f"it has more than the limit of {limits.MAX_SHEET_CELLS:,} cells; "
                    "delete unused rows and columns, or save it as CSV"
                )
            if cells := _cells(values):
                characters += sum(map(len, cells))  # many cells may share one stored text
                limits.check_file_size(characters, "the text of its cells")
                rows.append(Row(line, cells, "\t".join(cells)))
        yield Sheet(name, hidden, rows)


def _cells(values: Sequence[Any]) -> list[str]:
    cells = ["" if value is None else clean(value) for value in values]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _show_bare_formulas(sheet: Sheet, typed: Sheet) -> None:
    """Put the formula where there is no result, so that its row is refused and not lost."""
    results = {row.line: row.cells for row in sheet.rows}
    sheet.rows = []
    for row in typed.rows:
        known = results.get(row.line, [])
        cells = [
            (known[column] if column < len(known) else "") or text
            for column, text in enumerate(row.cells)
        ]
        sheet.rows.append(Row(row.line, cells, "\t".join(cells)))
