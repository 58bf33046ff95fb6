"""Add to a sheet of coordinates what other sheets say about its studies and contrasts."""

import re
from collections import defaultdict
from collections.abc import Sequence

from focibase_ingestion.datasets.excel_files import Sheet
from focibase_ingestion.datasets.sheet_columns import (
    HEADER_SEARCH_ROWS,
    NAMING_ROLES,
    Layout,
    Row,
    assign_roles,
    header_words,
)
from focibase_ingestion.datasets.sheet_groups import cell
from focibase_ingestion.datasets.values import shown
from focibase_ingestion.records import Problem

Key = tuple[str, ...]
Pairs = list[tuple[int, int]]  # a column of the coordinate sheet, and the same in the other

_ID = re.compile(r"(\w+ )?id")
_OF_A_FOCUS = ("region", "statistic", "statistic_kind", "cluster_size", "cluster_size_unit")


def join_sheets(
    rows: list[Row], layout: Layout, others: Sequence[Sheet], problems: list[Problem]
) -> set[str]:
    """Widens `rows` and `layout`. Returns the names of the sheets that were joined.

    A sheet of papers may join only through a sheet of contrasts, so each join lets all try again.
    """
    # The first to join fills a cell, so a sheet of contrasts goes before the shorter one of papers.
    waiting = sorted(others if layout.header else [], key=lambda sheet: -len(sheet.rows))
    joined: set[str] = set()
    while sheet := next((s for s in waiting if _join(rows, layout, s, problems)), None):
        waiting.remove(sheet)
        joined.add(sheet.name)
    return joined


def _join(rows: list[Row], layout: Layout, sheet: Sheet, problems: list[Problem]) -> bool:
    for index, heading in enumerate(sheet.rows[:HEADER_SEARCH_ROWS]):
        other, below = Layout(heading.cells, index + 1, ()), sheet.rows[index + 1 :]
        assign_roles(other, below)
        if len(heading.cells) > 1 and (pairs := _shared_columns(layout, other)):
            break
    else:
        return False
    own_keys = _keys(rows[layout.first_row :], [own for own, _ in pairs])
    described: dict[Key, list[Row]] = defaultdict(list)
    for key, row in zip(_keys(below, [theirs for _, theirs in pairs]), below, strict=True):
        described[key].append(row)
    targets = _make_room(layout, other, {theirs for _, theirs in pairs}, rows)
    if not targets or not described.keys() & set(own_keys):
        return False
    layout.header = _widened(layout.header, {to: other.header[c] for c, to in targets.items()})
    layout.roles |= {role: targets[c] for role, c in other.roles.items() if c in targets}
    place, added = f"sheet {shown(sheet.name)}", dict[Key, dict[int, str]]()
    for index, key in enumerate(own_keys, layout.first_row):
        row = rows[index]
        if key not in added:
            added[key], doubt = _agreed(described.get(key, []), targets, other)
            if doubt:
                message = f"{place} has {doubt} for {shown(', '.join(key))}; correct it"
                problems.append(Problem("warning", message, row.line))
        rows[index] = row._replace(cells=_widened(row.cells, added[key]))
    if unused := [", ".join(key) for key in described if key not in added and any(key)]:
        message = f"{len(unused)} entries of {place} have no coordinates, first {shown(unused[0])}"
        problems.append(Problem("warning", f"{message}; for a contrast without peaks, write NA"))
    return True


def _shared_columns(layout: Layout, other: Layout) -> Pairs:
    """Ids where both have them, since names are often spelt in two ways."""
    theirs = {header_words(text): column for column, text in enumerate(other.header)}
    ids = {
        (column, theirs[words])
        for column, words in enumerate(map(header_words, layout.header))
        if _ID.fullmatch(words) and words in theirs
    }
    shared = {
        role: (layout.roles[role], other.roles[role])
        for role in (*NAMING_ROLES, "year")
        if role in layout.roles and role in other.roles
    }
    papers = [each.roles.get("article", each.roles.get("study_id")) for each in (layout, other)]
    if not shared.keys() & {"article", "study_id"} and None not in papers:  # "Study", "Study ID"
        shared["article"] = (papers[0] or 0, papers[1] or 0)
    if not ids:
        return sorted(shared.values()) if shared.keys() - {"year"} else []
    if not shared.keys() & {"contrast_id", "experiment_id"}:
        ids |= {shared[role] for role in ("experiment", "contrast") if role in shared}
    elif "article" in shared and "study_id" not in shared:  # contrasts are numbered by paper
        ids.add(shared["article"])
    return sorted(ids)


def _keys(rows: Sequence[Row], columns: list[int]) -> list[Key]:
    """A blank cell means "as above", unless a cell to its left has changed."""
    keys: list[Key] = []
    for row in rows:
        key: Key = ()
        for index, column in enumerate(columns):
            above = keys[-1][index] if keys and keys[-1][:index] == key else ""
            key += (cell(row, column).casefold() or above,)
        keys.append(key)
    return keys


def _make_room(layout: Layout, other: Layout, keys: set[int], rows: list[Row]) -> dict[int, int]:
    """For each column of the other sheet that is worth having, the column that it goes to."""
    width = max(len(layout.header), *(len(row.cells) for row in rows))
    targets = {}
    for role, column in other.roles.items():
        if column not in keys and role not in _OF_A_FOCUS:
            targets[column] = layout.roles.get(role, width)
            width += role not in layout.roles
    return targets


def _agreed(rows: list[Row], targets: dict[int, int], other: Layout) -> tuple[dict[int, str], str]:
    """The cells in which the rows agree, and what is amiss."""
    values = {column: {cell(row, column) for row in rows} - {""} for column in targets}
    differing = [shown(other.header[column]) for column in targets if len(values[column]) > 1]
    doubt = f"rows that differ in {differing[0]}" if differing else "" if rows else "no row"
    return {targets[c]: min(texts) for c, texts in values.items() if len(texts) == 1}, doubt


def _widened(cells: Sequence[str], added: dict[int, str]) -> list[str]:
    """A cell that is filled already stays as it is."""
    widened = [*cells, *[""] * (max(added, default=-1) + 1 - len(cells))]
    return [text or added.get(column, "") for column, text in enumerate(widened)]
