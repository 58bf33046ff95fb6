"""Coordinate sheets in a workbook."""

from contextlib import suppress
from dataclasses import replace

from focibase_ingestion.datasets.excel_files import Sheet
from focibase_ingestion.datasets.joined_sheets import join_sheets
from focibase_ingestion.datasets.papers import Mention, parse_citation
from focibase_ingestion.datasets.sheet_columns import find_layout, without_margin
from focibase_ingestion.datasets.sheets import finish_sheets, read_sheet
from focibase_ingestion.datasets.unnamed_tables import as_plain_table
from focibase_ingestion.datasets.values import shown
from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from focibase_ingestion.records import Problem, Reading


def read_workbook(file_format: str, sheets: list[Sheet], name: str | None) -> Reading:
    """Every visible sheet that has coordinates, with what the others say about its rows."""
    sheets = [sheet for sheet in sheets if sheet.rows]
    describing = [sheet for sheet in sheets if not sheet.hidden and not _has_coordinates(sheet)]
    mentions: list[Mention] = []
    problems: list[Problem] = []
    failures: dict[str, UnreadableInput] = {}
    joined: set[str] = set()

    def place(sheet_name: str) -> str:
        return f"sheet {shown(sheet_name)}: " if len(sheets) > 1 else ""

    for sheet in sheets:
        own: list[Problem] = []
        own_name = name
        if name and len(sheets) - len(describing) > 1:  # a sheet for each study or contrast
            own_name = sheet.name if parse_citation(sheet.name) else f"{name}: {sheet.name}"
        try:
            mentions += _read_sheet(sheet, describing, joined, own, own_name)
        except UnreadableInput as error:
            failures[sheet.name] = error
        else:
            problems += [replace(p, message=place(sheet.name) + p.message) for p in own]
    if not sheets:
        raise UnreadableInput("the workbook is empty; save the sheet of coordinates again")
    if len(failures) == len(sheets):
        worst = min(failures, key=lambda each: isinstance(failures[each], UnknownFormat))
        raise type(failures[worst])(f"{place(worst)}{failures[worst]}")
    for sheet_name, failure in failures.items():
        message = f"{place(sheet_name)}not read, as {failure}"
        if sheet_name not in joined:
            has_foci = not isinstance(failure, UnknownFormat)
            problems.append(Problem("refused" if has_foci else "warning", message))
    if (count := len(sheets) - len(failures)) > 1:
        message = f"{count} sheets hold coordinates and all were read; hide any that is a copy"
        problems.append(Problem("warning", message))
    return finish_sheets(file_format, mentions, problems)


def names_studies(sheets: list[Sheet]) -> bool:
    for sheet in sheets:
        with suppress(UnreadableInput):
            layout = find_layout(without_margin(as_plain_table(sheet.rows)))
            if layout and layout.roles.keys() & {"article", "study_id", "pmid", "doi"}:
                return True
            if layout and layout.is_jale and parse_citation(" ".join(sheet.rows[-1].cells[:1])):
                return True
    return False


def _has_coordinates(sheet: Sheet) -> bool:
    with suppress(UnreadableInput):
        return find_layout(without_margin(as_plain_table(sheet.rows))) is not None
    return True


def _read_sheet(
    sheet: Sheet, others: list[Sheet], joined: set[str], problems: list[Problem], name: str | None
) -> list[Mention]:
    if sheet.hidden:
        raise UnknownFormat("it is hidden; unhide it to have it read")
    rows = without_margin(as_plain_table(sheet.rows))
    layout = find_layout(rows)
    if layout is None:
        raise UnknownFormat(
            "it has no columns headed x, y and z, nor the JALE layout; add such a header if it "
            "holds foci"
        )
    joined |= join_sheets(rows, layout, others, problems)
    lines = {row.line for row in sheet.rows}
    gaps = {line for line in lines if line - 1 not in lines}
    return read_sheet(rows, gaps, layout, problems, name)
