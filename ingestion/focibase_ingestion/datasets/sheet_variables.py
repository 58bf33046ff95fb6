"""The further columns of a coordinate sheet, as variables of its experiments."""

import re
from collections import Counter

from focibase_ingestion.datasets.sheet_columns import Layout, Row, header_words, names_a_role
from focibase_ingestion.datasets.sheet_groups import Record, cell
from focibase_ingestion.datasets.values import VARIABLE_PREFIX, parse_variable

# These describe a focus, even in a sheet whose experiments happen to have one each.
_OF_A_FOCUS = re.compile(r"hemi(sphere)?|side|l r|ba|brodmann.*|lobe|cluster( (id|no|number))?|p")


def variable_columns(groups: list[list[Record]], layout: Layout, free: list[int]) -> dict[int, str]:
    """By column, the names of those that have at most one value in each experiment."""
    header = Row(0, layout.header)
    named = {
        column: text.removeprefix(VARIABLE_PREFIX)
        for column in free
        if column not in layout.roles.values() and (text := cell(header, column))
        if not _OF_A_FOCUS.fullmatch(header_words(text))
    }
    uses = Counter(named.values())
    return {
        column: name
        for column, name in named.items()
        if uses[name] == 1 and all(len(_values(records, column)) <= 1 for records in groups)
    }


def variables_of(records: list[Record], columns: dict[int, str]) -> dict[str, float | str]:
    return {name: value for column, name in columns.items() for value in _values(records, column)}


def variable_header(name: str) -> str:
    """One under which it is read back."""
    is_taken = names_a_role(name) or _OF_A_FOCUS.fullmatch(header_words(name))
    return VARIABLE_PREFIX + name if is_taken or name.startswith(VARIABLE_PREFIX) else name


def _values(records: list[Record], column: int) -> set[float | str]:
    values = map(parse_variable, {cell(record.row, column) for record in records})
    return {value for value in values if value is not None}
