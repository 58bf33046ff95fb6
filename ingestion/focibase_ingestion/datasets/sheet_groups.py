"""Which rows of a coordinate sheet make one experiment."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from focibase_ingestion.datasets.papers import parse_citation
from focibase_ingestion.datasets.sheet_columns import Layout, Row, describe, header_words
from focibase_ingestion.datasets.values import is_missing, parse_sample_size
from focibase_ingestion.records import Problem

PAPER_ROLES = ("article", "study_id", "year", "pmid", "pmcid", "doi", "title")
_EXPERIMENT_ROLES = ("experiment_id", "experiment", "contrast_id", "contrast", "table")
# Rows that differ in one of these belong to different experiments, whatever their names.
_PARTING_ROLES = ("tasks", "subject_group", "include", "exclude")
_MAY_PART = re.compile(r"\b(condition|group|direction|effect|session|sample|population)s?\b")
_ESCAPED = re.compile(r"'+ ?[=+@-]")


@dataclass(slots=True)
class Record:
    """A row by role. Blank cells that mean "as above" are filled in."""

    row: Row
    values: dict[str, str]  # without the roles whose cell is blank
    after_gap: bool

    def of(self, *roles: str) -> tuple[str, ...]:
        return tuple(self.values.get(role, "") for role in roles)


def cell(row: Row, column: int) -> str:
    """A cell without the apostrophe that keeps spreadsheets from taking it for a formula."""
    text = row.cells[column] if column < len(row.cells) else ""
    return text[1:] if _ESCAPED.match(text) else text


def group_rows(
    rows: Sequence[Row], gaps: set[int], layout: Layout, problems: list[Problem]
) -> list[list[Record]]:
    """`gaps` holds the lines of the rows that follow an empty row."""
    if "study_id" in layout.roles and "article" not in layout.roles:
        layout.roles["article"] = layout.roles.pop("study_id")
    if _numbers_restart(rows, layout):
        layout.roles["contrast_id"] = layout.roles.pop("experiment_id")
    records = [
        Record(
            row,
            {role: text for role, column in layout.roles.items() if (text := cell(row, column))},
            row.line in gaps,
        )
        for row in rows
    ]
    names = [role for role in (*PAPER_ROLES, *_EXPERIMENT_ROLES) if role in layout.roles]
    starts = [record.row.line for record in records if any(record.of(*names))]
    by_gaps = layout.is_jale and _gaps_part_experiments(records)
    if by_gaps:  # the sheet has said what belongs together; further columns only describe it
        names = [role for role in names if layout.roles[role] == 0]
    records = _without_paper_headings(records, layout)
    _fill_blanks(records, names)
    groups: dict[tuple[object, ...], list[Record]] = {}
    section = 0
    for record in records:
        section += by_gaps and record.after_gap
        key: tuple[object, ...] = record.of("experiment_id")
        if "experiment_id" not in record.values:
            key = (section, *record.of(*names), parse_sample_size(record.values.get("sample_size")))
        groups.setdefault(key, []).append(record)
    problems += _doubts(records, groups, names, set(starts), by_gaps)
    if by_gaps or "experiment_id" in layout.roles:
        return list(groups.values())
    return _parted_by_tags(list(groups.values()), layout, problems)


def has_coordinates(record: Record, layout: Layout) -> bool:
    return any(cell(record.row, column) for column in layout.axes)


def is_heading(record: Record, below: Record, layout: Layout) -> bool:
    """Whether it has no coordinates, and gives a name that the row below leaves blank."""
    columns = [c for role, c in layout.roles.items() if role in (*PAPER_ROLES, *_EXPERIMENT_ROLES)]
    names = any(cell(record.row, column) and not cell(below.row, column) for column in columns)
    return names and not (has_coordinates(record, layout) or record.row.fault)


def doubtful_column(records: list[Record], layout: Layout) -> int | None:
    """A column that was not read, and that seems to tell contrasts apart within these rows."""
    for column in () if layout.is_jale else layout.other_columns(len(layout.header)):
        if _MAY_PART.search(header_words(layout.header[column])):
            values = {text for record in records if (text := cell(record.row, column))}
            if len(values) > 1 and not any(re.search(r"\d[.,]\d", text) for text in values):
                return column
    return None


def _numbers_restart(rows: Sequence[Row], layout: Layout) -> bool:
    """Whether experiment_id only numbers the experiments within each paper."""
    if not {"experiment_id", "article"} <= layout.roles.keys():
        return False
    columns = layout.roles["experiment_id"], layout.roles["article"]
    pairs = {pair for row in rows if all(pair := tuple(cell(row, c) for c in columns))}
    return len(pairs) > len({number for number, _ in pairs})


def _without_paper_headings(records: list[Record], layout: Layout) -> list[Record]:
    """A row that names only a paper hands what it says to the contrasts below it."""
    kept: list[Record] = []
    heading: Record | None = None
    for record in records:
        if any(record.of(*PAPER_ROLES)):
            is_bare = not (has_coordinates(record, layout) or any(record.of(*_EXPERIMENT_ROLES)))
            heading = record if is_bare else None
        elif heading and any(record.of(*_EXPERIMENT_ROLES)):
            if kept[-1] is heading:
                kept.pop()
            record.values = heading.values | record.values
        kept.append(record)
    return kept


def _parted_by_tags(
    groups: list[list[Record]], layout: Layout, problems: list[Problem]
) -> list[list[Record]]:
    """JALE tells the experiments of one name apart by their tags. A blank cell means "as above"."""
    columns = [layout.roles[role] for role in _PARTING_ROLES if role in layout.roles]
    tags: list[int] = []
    if layout.is_jale:
        width = max((len(record.row.cells) for group in groups for record in group), default=0)
        tags = layout.other_columns(width) + [c for r, c in layout.roles.items() if r == "tags"]
        tags = [column for column in tags if not _describes_foci(groups, column)]
    parts: list[list[Record]] = []
    for group in groups:
        found: dict[tuple[str, ...], list[Record]] = {}
        filled = {column: _filled(group, column) for column in columns + tags}
        for index, record in enumerate(group):
            found.setdefault(tuple(texts[index] for texts in filled.values()), []).append(record)
        first, *later = found.values()
        for part in later:
            column = next(
                c for c, texts in filled.items() if texts[group.index(part[0])] != texts[0]
            )
            message = (
                f"{describe(layout, column)} changes under one name, so this row starts another "
                "experiment; make the cells equal if they are one"
            )
            problems.append(Problem("warning", message, part[0].row.line))
        parts += [first, *later]
    return parts


def _filled(group: list[Record], column: int) -> list[str]:
    texts = [cell(record.row, column).casefold() for record in group]
    last = next((text for text in texts if not is_missing(text)), "")
    return [last := last if is_missing(text) else text for text in texts]


def _describes_foci(groups: list[list[Record]], column: int) -> bool:
    """A region or a statistic changes from most rows to the next, and a tag does not."""
    steps = [a != b for group in groups for a, b in pairwise(_filled(group, column))]
    return len(steps) >= 3 and 2 * sum(steps) > len(steps)


def _gaps_part_experiments(records: list[Record]) -> bool:
    """Whether empty rows are the sheet's way to part experiments, not strays or double spacing."""
    changes, name = [], ""
    for record in records:
        own = cell(record.row, 0)
        if own and name and own != name:
            changes.append(record.after_gap)
        name = own or name
    gaps = sum(record.after_gap for record in records[1:])
    double_spaced = gaps == len(records) - 1 and gaps > len(changes)
    return gaps > 0 and not double_spaced and 2 * sum(changes) >= len(changes)


def _fill_blanks(records: list[Record], names: list[str]) -> None:
    paper = [role for role in names if role in PAPER_ROLES]
    experiment = [role for role in names if role not in PAPER_ROLES]
    articles = [record.values.get("article") for record in records]
    written_once = not any(first and first == second for first, second in pairwise(articles))
    of_contrast = _merged_cells(records, [*paper, *experiment], ("sign",))
    of_paper = _merged_cells(records, paper, ("include", "exclude"))
    for above, record in pairwise(records):
        own = record.values
        if "experiment_id" in own or not _repeats(record, above, paper):
            continue
        if _repeats(record, above, experiment):
            inherited = [*names, "sample_size", "space", *of_contrast, *of_paper]
        elif "article" in own or (
            written_once
            and "article" in above.values
            and not any(map(parse_citation, record.of(*experiment)))
        ):
            inherited = [*paper, "space", *of_paper]  # a further contrast of the same paper
        else:
            continue
        for role in inherited:
            if role in above.values:
                own.setdefault(role, above.values[role])


def _merged_cells(records: list[Record], names: list[str], roles: tuple[str, ...]) -> list[str]:
    """Those of the roles that are written on every row with one of the names, and on no other."""
    return [
        role
        for role in roles
        if all((role in record.values) == any(record.of(*names)) for record in records)
    ]


def _repeats(record: Record, above: Record, roles: list[str]) -> bool:
    """Whether each of these cells is blank or as in the row above."""
    return all(record.values.get(role) in (None, above.values.get(role)) for role in roles)


def _doubts(
    records: list[Record],
    groups: dict[tuple[object, ...], list[Record]],
    names: list[str],
    named_lines: set[int],
    by_gaps: bool,
) -> list[Problem]:
    """Warnings for the places where the rows could have been meant another way."""
    group_of = {record.row.line: group for group in groups.values() for record in group}
    doubts = []
    resumed: set[int] = set()
    for above, record in pairwise(records):
        line, group = record.row.line, group_of[record.row.line]
        together = group is group_of[above.row.line]
        if "experiment_id" in record.values or (together and not record.after_gap):
            continue
        same_name = record.of(*names) == above.of(*names)
        same_size = record.of("sample_size") == above.of("sample_size")
        if together and record.after_gap and line not in named_lines:
            message = (
                "this row has no name and follows an empty row; it was added to the experiment "
                "above. Name it if it starts another"
            )
        elif not together and not same_name and group[0] is not record:
            if id(group) in resumed:
                continue
            resumed.add(id(group))
            message = (
                f"this row is named like line {group[0].row.line} and was added to its "
                "experiment; rename it if it starts another"
            )
        elif together or not same_name:
            continue
        elif not (by_gaps and record.after_gap):
            message = (
                "the sample size changes under one name, so this row is in another experiment "
                "than the row above; correct it if they are one"
            )
        elif same_size and (line not in named_lines or record.row.cells[5:] == above.row.cells[5:]):
            message = (
                "only an empty row parts this experiment from the one above; remove the empty "
                "row if they are one"
            )
        else:
            continue
        doubts.append(Problem("warning", message, line))
    return doubts
