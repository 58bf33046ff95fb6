"""Find the header of a coordinate sheet, and what each of its columns holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from focibase_ingestion.datasets.values import (
    clean,
    parse_number,
    parse_point,
    parse_sample_size,
    parse_space,
    shown,
)
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.records import Space

HEADER_SEARCH_ROWS = 50

_COUNT = r"(n|no|num|number)( of)?"
_PEOPLE = r"(subj|subjects?|participants?)"
# Patterns for a header in lower case, with words parted by one blank. A column may also be
# headed by the name of its role, and that takes precedence.
_SYNONYMS = {
    "experiment_id": r"(exp|analysis) id",
    "experiment": r"(experiments?|exp|analysis)( name| label)?|name",
    "contrast": r"contrasts?( name| label| id)?|comparison",
    "article": r"(articles?|study|studies|paper|publication)( name| label| id)?|citation|id"
    r"|(first |1st )?authors?( and)?( year)?",
    "pmid": r"pubmed( ?id)?",
    "pmcid": r"pmc( id)?",
    "doi": r"doi",
    "title": r"(article|paper|study) title",
    "year": r"(publication|pub) year",
    "table": r"table( id| label| name| num(ber)?)?",
    "sample_size": rf"n|total n|n total|sample ?sizes?|{_PEOPLE}|{_COUNT} ?{_PEOPLE}",
    "subject_group": r"subject group",
    "tasks": r"task( name)?|paradigms?",
    "tags": r"tag",
    "kind": r"kind",
    "space": r"(coord(inates?)?|reference|stereotaxic|standard) space|template|coordinate system"
    r"|(mni (or )?tal|tal\w* (or )?mni)\w*",
    "region": r"(brain|anatomical) (region|area|label)|area|structure",
    "statistic": r"stat|(peak |max )?(t|f|z(?= ?(score|val|stat|max)))"
    r"( ?(score|val(ue)?|stat(istic)?|max))?",
    "statistic_kind": r"stat(istic)? (kind|type)",
    "cluster_size": r"(cluster( size| extent| volume)?|extent|volume) (in )?(voxels|mm3|k)"
    r"|cluster (size|extent|volume)|ke?|voxels|extent",
}
_AXIS_FILLER = {"mm", "in", "peak", "coord", "coords", "coordinate", "coordinates", "axis"}
_JALE_ROLES = {0: "experiment", 1: "sample_size", 5: "space"}
NAMING_ROLES = (
    "article",
    "pmid",
    "pmcid",
    "doi",
    "title",
    "experiment_id",
    "experiment",
    "contrast",
)


class Row(NamedTuple):
    line: int
    cells: Sequence[str]  # cleaned
    text: str | None = None  # as typed, or the cells joined by tabs
    fault: str | None = None  # why its cells cannot be trusted


@dataclass(slots=True)
class Layout:
    header: Sequence[str]  # empty for a JALE sheet without one
    first_row: int  # index of the first row of data
    axes: tuple[int, ...]  # the columns of x, y and z, or the one column that holds all three
    space: Space = "UNKNOWN"  # as the header gives it
    roles: dict[str, int] = field(default_factory=dict)
    is_jale: bool = False

    def other_columns(self, width: int) -> list[int]:
        taken = {*self.axes, *self.roles.values()}
        return [column for column in range(width) if column not in taken]


def header_words(header: str) -> str:
    return " ".join(re.findall(r"[^\W_]+", header.lower().replace("³", "3")))


def find_layout(rows: Sequence[Row]) -> Layout | None:
    """`rows` are those that are not empty. A title or notes may come before the header."""
    for index, row in enumerate(rows[:HEADER_SEARCH_ROWS]):
        above = rows[index - 1].cells if index else ()
        if _is_jale_row(row.cells):
            return _by_position(above, index)
        if found := _find_axes(row):
            if len(found[0]) == 1 and any(map(_find_axes, rows[index + 1 : index + 2])):
                continue  # "Coordinates" spans x, y and z in the next row
            layout = _by_header(row.cells, above, index + 1, *found)
            for first in rows[index + 1 : index + 2]:
                _adopt_jale_positions(layout, first)
            return layout
    return None


def _is_jale_row(cells: Sequence[str]) -> bool:
    return (
        len(cells) >= 6
        and parse_sample_size(cells[1]) is not None
        and parse_point(cells[2:5]) is not None
        and parse_space(cells[5]) in ("MNI", "TAL")
    )


def _by_position(above: Sequence[str], first_row: int) -> Layout:
    is_header = sum(map(bool, above[:6])) >= 4 and all(parse_number(c) is None for c in above[:6])
    # A first row with a typing error must be refused, not passed over as a title.
    if not is_header and sum(map(bool, above)) >= 4:
        first_row -= 1
    roles = {role: column for column, role in _JALE_ROLES.items()}
    return Layout(above if is_header else (), first_row, (2, 3, 4), roles=roles, is_jale=True)


def _find_axes(row: Row) -> tuple[tuple[int, ...], Space] | None:
    columns: dict[Space, dict[str, list[int]]] = {}
    for column, header in enumerate(row.cells):
        words = header_words(re.sub(r"(?i)^(mni|tal)(?=[xyz]$)", r"\1 ", header)).split()
        spaces = [parse_space(word) for word in words if _names_space(word)]
        rest = "".join(w for w in words if w not in _AXIS_FILLER and not _names_space(w))
        if not rest and any(word.startswith("coord") for word in words):
            rest = "xyz"
        if rest in ("x", "y", "z", "xyz") and len(spaces) <= 1:
            space: Space = spaces[0] if spaces and spaces[0] else "UNKNOWN"
            columns.setdefault(space, {}).setdefault(rest, []).append(column)
    choices = [(axes, space) for space, named in columns.items() for axes in _triples(named)]
    choices = choices or [
        ((column,), space) for space, named in columns.items() for column in named.get("xyz", [])
    ]
    if len(choices) > 1:
        raise UnreadableInput(
            f"line {row.line}: more than one set of columns is headed x, y, z; "
            "keep the one to analyse, and rename or remove the others"
        )
    return choices[0] if choices else None


def _names_space(word: str) -> bool:
    return parse_space(word) in ("MNI", "TAL")


def _triples(named: dict[str, list[int]]) -> list[tuple[int, ...]]:
    """A second "Z" is a statistic if the other stands right after x and y."""
    triples = [
        (x, y, z)
        for x in named.get("x", [])[:3]
        for y in named.get("y", [])[:3]
        for z in named.get("z", [])[:3]
    ]
    return [(x, y, z) for x, y, z in triples if (y, z) == (x + 1, x + 2)] or list(triples)


def _by_header(
    cells: Sequence[str], above: Sequence[str], first_row: int, axes: tuple[int, ...], space: Space
) -> Layout:
    header = list(cells)
    if sum(map(bool, above)) > 1:  # the upper row of a two-row header
        header += [""] * (len(above) - len(header))
        header[: len(above)] = [own or upper for own, upper in zip(header, above, strict=False)]
        if space == "UNKNOWN":
            upper = " ".join(above[min(axes) : max(axes) + 1])
            spaces = {parse_space(word) for word in header_words(upper).split()}
            if ("MNI" in spaces) != ("TAL" in spaces):
                space = "MNI" if "MNI" in spaces else "TAL"
    layout = Layout(header, first_row, axes, space)
    _assign_roles(layout)
    return layout


def _assign_roles(layout: Layout) -> None:
    words = {c: header_words(layout.header[c]) for c in layout.other_columns(len(layout.header))}
    roles = layout.roles
    for role, pattern in _SYNONYMS.items():
        matches = [
            column
            for column, text in words.items()
            if text == role.replace("_", " ") or re.fullmatch(pattern, text)
        ]
        # A bare "id" may only number the rows, so any other name goes before it.
        matches.sort(key=lambda c: (words[c] != role.replace("_", " "), words[c] == "id"))
        if matches:
            roles[role] = matches[0]
    if words.get(roles.get("article", -1)) == "id" and len(roles.keys() & set(NAMING_ROLES)) > 1:
        del roles["article"]
    if "statistic" not in roles and "z" in words.values():
        roles["statistic"] = next(column for column, text in words.items() if text == "z")
    layout.is_jale = (
        layout.axes == (2, 3, 4)
        and roles.get("sample_size") == 1
        and roles.get("space") == 5
        and "experiment_id" not in roles
    )
    if layout.is_jale and 0 not in roles.values():
        roles["experiment"] = 0


def _adopt_jale_positions(layout: Layout, first: Row) -> None:
    """JALE goes by position, so its sheets may head columns A, B and F in any words."""
    if layout.is_jale or layout.axes != (2, 3, 4) or not _is_jale_row(first.cells):
        return
    taken = {column: role for role, column in layout.roles.items()}
    fits = all(
        taken.get(column) == role or (column not in taken and role not in layout.roles)
        for column, role in _JALE_ROLES.items()
        if column
    )
    if fits and "experiment_id" not in layout.roles:
        layout.is_jale = True
        layout.roles |= {role: c for c, role in _JALE_ROLES.items() if c not in taken}


def describe(layout: Layout, column: int) -> str:
    header = clean(layout.header[column]) if column < len(layout.header) else ""
    return shown(header) if header else f"column {column + 1}"
