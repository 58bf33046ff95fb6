"""Find the header of a coordinate sheet, and what each of its columns holds."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import NamedTuple

from focibase_ingestion.datasets.values import (
    clean,
    parse_number,
    parse_point,
    parse_sample_size,
    parse_space,
    parse_typed_point,
    shown,
)
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.records import Space
from focibase_ingestion.tables.anatomy import is_anatomical

HEADER_SEARCH_ROWS = 50
SUMMARY = re.compile(r"(?i)(grand |sub)?(totals?|sum|mean|average|median):?")

_COUNT = r"(n|no|num|number)( of)?"
_ID = r" ?(id|no|nr|num|number|index|code)"
_PEOPLE = r"(subj|subjects?|participants?)"
# Patterns for a header in lower case, with words parted by one blank. A column may also be
# headed by the name of its role, and that takes precedence.
_SYNONYMS = {
    "experiment_id": r"(exp|analysis) id",
    "experiment": r"(experiments?|exp|analysis)( name| label)?|name",
    "contrast_id": rf"(contrast|comparison|experiment|exp|analysis){_ID}",
    "contrast": r"contrasts?( name| label)?|comparison",
    "study_id": rf"(article|study|paper|publication){_ID}",
    "article": r"(articles?|study|studies|paper|publication)( name| label)?|citation"
    r"|(first |1st )?authors?( and)?( year)?",
    "pmid": r"pubmed( ?id)?",
    "pmcid": r"pmc( id)?",
    "doi": r"doi",
    "title": r"(article|paper|study) title",
    "year": r"(publication|pub) year",
    "sample_size": rf"n|total n|n total|sample ?sizes?|{_PEOPLE}|{_COUNT} ?{_PEOPLE}",
    "subject_group": r"subject group",
    "tasks": r"task( name)?|paradigms?",
    "tags": r"tag",
    "kind": r"kind",
    "include": r"included?|inclusion",
    "exclude": r"excluded?",
    "space": r"(coord(inates?)?|reference|stereotaxic|standard) space|template"
    r"|coord(inates?)? ?sys(tem)?"
    r"|(mni (or )?tal|tal\w* (or )?mni)\w*",
    "region": r"(brain|anatomical) (region|area|label)|structure",
    "statistic": r"stat|(peak |max )?(t|f|z(?= ?(score|val|stat|max)))"
    r"( ?(score|val(ue)?|stat(istic)?|max))?",
    "statistic_kind": r"stat(istic)? (kind|type)",
    "cluster_size": r"(cluster( size| extent| volume)?|extent|volume) (in )?(voxels|mm3|k)"
    r"|cluster (size|extent|volume)|ke?|voxels|extent",
    "cluster_size_unit": r"cluster size unit",
    "sign": r"sign",
}
_AXIS_FILLER = {"mm", "in", "peak", "coord", "coords", "coordinate", "coordinates", "axis"}
_JALE_ROLES = {0: "experiment", 1: "sample_size", 5: "space"}
NAMING_ROLES = (
    "article",
    "pmid",
    "pmcid",
    "doi",
    "title",
    "study_id",
    "experiment_id",
    "experiment",
    "contrast_id",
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


def names_a_role(header: str) -> bool:
    """Whether a column with this header might be given a role, or be taken for an axis."""
    words = header_words(header)
    patterns = [*_SYNONYMS.values(), "id|ref|reference|area|table (id|label)|xyz"]
    is_axis = set(words.split()) & {*"xyz", "mni", "tal", "talairach", "coordinates", "coord"}
    is_role = words.replace(" ", "_") in _SYNONYMS
    return bool(is_axis or is_role or any(re.fullmatch(pattern, words) for pattern in patterns))


def without_margin(rows: list[Row]) -> list[Row]:
    """Drop the empty columns to the left of a table, so that JALE's positions hold."""
    starts = (next(c for c, text in enumerate(row.cells) if text) for row in rows)
    margin = min(starts, default=0)
    return [row._replace(cells=row.cells[margin:]) for row in rows] if margin else rows


def find_layout(rows: Sequence[Row]) -> Layout | None:
    """`rows` are those that are not empty. A title or notes may come before the header."""
    for index, row in enumerate(rows[:HEADER_SEARCH_ROWS]):
        if _is_jale_row(row.cells):
            return _by_position(rows, index)
        if (found := find_axes(row)) is None:
            continue
        axes, space = found
        below = rows[index + 1 : index + 6]
        if len(axes) == 1 and (
            any(map(find_axes, below))
            or not any(parse_typed_point("".join(r.cells[axes[0] :][:1])) for r in below)
        ):
            continue  # "MNI coordinates" as a title, or spanning x, y and z
        above = rows[index - 1].cells if index else ()
        layout = Layout(row.cells, index + 1, axes, space)
        if sum(parse_number(text) is not None for text in above) < 3:
            _add_upper_row(layout, above)
        assign_roles(layout, rows[index + 1 : index + 200])
        return layout
    return None


def _is_jale_row(cells: Sequence[str]) -> bool:
    return (
        len(cells) >= 6
        and parse_sample_size(cells[1]) is not None
        and parse_point(cells[2:5]) is not None
        and parse_space(cells[5]) in ("MNI", "TAL")
    )


def _by_position(rows: Sequence[Row], first_row: int) -> Layout:
    # Earlier rows with a typing error must be refused, not passed over as a title.
    while first_row and any(parse_number(c) is not None for c in rows[first_row - 1].cells[1:5]):
        first_row -= 1
    above = rows[first_row - 1].cells if first_row else ()
    header = above if sum(map(bool, above[:6])) >= 3 else ()
    roles = {role: column for column, role in _JALE_ROLES.items()}
    return Layout(header, first_row, (2, 3, 4), roles=roles, is_jale=True)


def find_axes(row: Row) -> tuple[tuple[int, ...], Space] | None:
    """The coordinate columns, if the row is a header, and the space that it gives them."""
    columns: dict[Space, dict[str, list[int]]] = {}
    for column, header in enumerate(row.cells):
        words = header_words(re.sub(r"(?i)^(mni|tal)(?=[xyz]$)", r"\1 ", header)).split()
        space = _space_named_in(words)
        rest = "".join(w for w in words if w not in _AXIS_FILLER and not _names_space(w))
        if not rest and (space != "UNKNOWN" or any(word.startswith("coord") for word in words)):
            rest = "xyz"
        if rest in ("x", "y", "z", "xyz"):
            columns.setdefault(space, {}).setdefault(rest, []).append(column)
    choices = [(axes, space) for space, named in columns.items() for axes in _triples(named)]
    if not choices and "UNKNOWN" in columns:  # as in "MNI x", "y", "z"
        choices = [
            (axes, space)
            for space, named in columns.items()
            for axes in _triples(columns["UNKNOWN"] | named)
        ]
    if len(choices) > 1:
        raise UnreadableInput(
            f"line {row.line}: more than one set of columns is headed x, y, z; "
            "keep the one to analyse, and rename or remove the others"
        )
    choices = choices or [
        ((column,), space) for space, named in columns.items() for column in named.get("xyz", [])
    ]
    return choices[0] if len(choices) == 1 else None


def _space_named_in(words: list[str]) -> Space:
    spaces = {parse_space(word) for word in words if _names_space(word)}
    return (spaces.pop() if len(spaces) == 1 else None) or "UNKNOWN"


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
    return [(x, y, z) for x, y, z in triples if (y, z) == (x + 1, x + 2)] or [*triples]


def _add_upper_row(layout: Layout, above: Sequence[str]) -> None:
    """In a header of two rows, the upper one names the space and the columns left blank."""
    if layout.space == "UNKNOWN":
        upper = " ".join(above[min(layout.axes) : max(layout.axes) + 1])
        layout.space = _space_named_in(header_words(upper).split())
    if sum(map(bool, above)) > 1:
        pairs = zip_longest(layout.header, above, fillvalue="")
        layout.header = [own or upper for own, upper in pairs]


def assign_roles(layout: Layout, below: Sequence[Row]) -> None:
    first_cells = below[0].cells if below else ()
    words = {c: header_words(layout.header[c]) for c in layout.other_columns(len(layout.header))}
    for column, text in words.items():
        if text in ("reference", "ref"):  # a citation to some, and Sleuth's word for the space
            is_space = _names_space("".join(first_cells[column:][:1]))
            words[column] = "reference space" if is_space else "citation"
        elif text == "area" and any(is_anatomical("".join(r.cells[column:][:1])) for r in below):
            words[column] = "brain area"  # to others it is an area of research
    roles = layout.roles
    for role, pattern in _SYNONYMS.items():
        exact = [column for column, text in words.items() if text == role.replace("_", " ")]
        matches = exact or [c for c, text in words.items() if re.fullmatch(pattern, text)]
        if free := [column for column in matches if column not in roles.values()]:
            roles[role] = free[0]
    # These headers are too vague to displace a clearer one; an "id" may only number the rows.
    for role, pattern, clearer in (
        ("article", "id", NAMING_ROLES),
        ("table", "table (id|label)", ("experiment_id", "experiment", "contrast_id", "contrast")),
        ("statistic", "z", ("statistic",)),
    ):
        matches = [column for column, text in words.items() if re.fullmatch(pattern, text)]
        if matches and not roles.keys() & set(clearer):
            roles[role] = matches[0]
    if layout.axes == (2, 3, 4) and "experiment_id" not in roles:
        _adopt_jale_positions(layout, first_cells)


def _adopt_jale_positions(layout: Layout, first_cells: Sequence[str]) -> None:
    """JALE goes by position, so its sheets may head columns A, B and F in any words."""
    roles = layout.roles
    taken = {column: role for role, column in roles.items()}
    for column in (1, 5):
        role = _JALE_ROLES[column]
        is_free = column not in taken and role not in roles and _is_jale_row(first_cells)
        if taken.get(column) != role and not is_free:
            return
    if taken.get(0, "experiment") not in NAMING_ROLES:
        return
    layout.is_jale = True
    if roles.get("experiment", 0) != 0 and "contrast" not in roles:
        roles["contrast"] = roles["experiment"]
    if roles.get("experiment") != 0:
        roles.pop("experiment", None)
    roles |= {role: column for column, role in _JALE_ROLES.items() if column not in taken}


def describe(layout: Layout, column: int) -> str:
    header = clean(layout.header[column]) if column < len(layout.header) else ""
    return shown(header) if header else f"column {column + 1}"
