"""Coordinate sheets in an Excel workbook."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

from focibase_ingestion import limits
from focibase_ingestion.datasets.papers import Mention
from focibase_ingestion.datasets.sheet_columns import Row, find_layout, without_margin
from focibase_ingestion.datasets.sheets import finish_sheets, read_sheet
from focibase_ingestion.datasets.values import clean, shown
from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from focibase_ingestion.records import Problem, Reading

# Programs other than spreadsheets write formulas without working them out.
_FORMULA_WITHOUT_RESULT = re.compile(
    rb'<c (?![^<>]*t="str")[^<>]*><f[^<>]*>(?:[^<>]*</f>)?(?:<v ?/>|<v></v>)?</c>'
)


@dataclass(slots=True)
class _Sheet:
    name: str
    hidden: bool
    rows: list[Row]  # those that are not empty


def read_workbook(data: bytes, package: zipfile.ZipFile) -> Reading:
    """Every visible sheet that has coordinates."""
    limits.check_zipped_document(package, len(data))
    sheets = [sheet for sheet in _load(data, _has_bare_formulas(package)) if sheet.rows]
    mentions: list[Mention] = []
    problems: list[Problem] = []
    failures: list[UnreadableInput] = []
    for sheet in sheets:
        place = f"sheet {shown(sheet.name)}: " if len(sheets) > 1 else ""
        own: list[Problem] = []
        try:
            mentions += _read_sheet(sheet, own)
        except UnreadableInput as error:
            failures.append(type(error)(f"{place}{error}"))
            has_foci = not isinstance(error, UnknownFormat)
            own = [Problem("refused" if has_foci else "warning", f"not read, as {error}")]
        problems += [replace(problem, message=place + problem.message) for problem in own]
    if not sheets:
        raise UnreadableInput("the workbook is empty; save the sheet of coordinates again")
    if len(failures) == len(sheets):
        raise min(failures, key=lambda error: isinstance(error, UnknownFormat))
    if (count := len(sheets) - len(failures)) > 1:
        message = f"{count} sheets hold coordinates and all were read; hide any that is a copy"
        problems.append(Problem("warning", message))
    return finish_sheets("xlsx", mentions, problems)


def _read_sheet(sheet: _Sheet, problems: list[Problem]) -> list[Mention]:
    if sheet.hidden:
        raise UnknownFormat("it is hidden; unhide it to have it read")
    rows = without_margin(sheet.rows)
    layout = find_layout(rows)
    if layout is None:
        raise UnknownFormat(
            "it has no columns headed x, y and z, nor the JALE layout; add such a header if it "
            "holds foci"
        )
    lines = {row.line for row in sheet.rows}
    gaps = {line for line in lines if line - 1 not in lines}
    return read_sheet(rows, gaps, layout, problems)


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


def _load(data: bytes, with_formulas: bool) -> list[_Sheet]:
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


def _sheets(data: bytes, results: bool) -> Iterator[_Sheet]:
    import openpyxl

    workbook = openpyxl.load_workbook(
        io.BytesIO(data), read_only=True, data_only=results, keep_links=False
    )
    cells_read = characters = 0
    for worksheet in workbook.worksheets:
        worksheet.reset_dimensions()  # the declared range may be wrong in either direction
        rows = []
        for line, values in enumerate(worksheet.iter_rows(values_only=True), 1):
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
        yield _Sheet(worksheet.title, worksheet.sheet_state != "visible", rows)


def _cells(values: tuple[Any, ...]) -> list[str]:
    cells = ["" if value is None else clean(value) for value in values]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _show_bare_formulas(sheet: _Sheet, typed: _Sheet) -> None:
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
