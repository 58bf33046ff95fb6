"""A block is the columns that hold one position: x, y and z, or one column of triplets."""

import re
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from focibase_ingestion.tables import headings
from focibase_ingestion.tables.grid import Row
from focibase_ingestion.tables.numbers import Point, axis_values, lettered_axis, triplets
from focibase_ingestion.tables.panels import Panel

# What showed a block: a label for each axis, one heading for all three, or the numbers alone.
Basis = Literal["axes", "heading", "content"]
Points = tuple[Point | None, ...]  # None for a gap in a list of peaks

LARGEST_SPREAD = 20  # mm, of a mean position
_USUAL_SPREAD = 12

_WORD = re.compile(r"[A-Za-wà-ÿ]{2}")
_LONE_DASH = re.compile(r"^-$", re.M)
_BRACKETED = re.compile(r"([^()]+)\(([^()]+)\)")
_ASIDES = ("area", "size", "statistic", "p", "other")
_WHOLE = re.compile(r"(?:- ?)?\d+(?: ?-)?")
_AXIS_ORDER = re.compile(r"(?<![a-z])([xyz])\W{1,3}([xyz])\W{1,3}([xyz])(?![a-z])")
_FOURTH_VALUE = re.compile(r"x\W{1,3}y\W{1,3}z[,;] ?\w")
_FOUR_NUMBERS = re.compile(r"\(?((?:[-+]? ?[\d.]+[,; ]+){2}[-+]? ?[\d.]+)[,; ]+-?[\d.]+\)?")


@dataclass(frozen=True, slots=True)
class Block:
    columns: tuple[int, ...]
    basis: Basis
    heading: str = ""
    is_displaced: bool = False  # its labels stand beside its columns

    @classmethod
    def of(cls, panel: Panel, columns: tuple[int, ...], basis: Basis) -> "Block":
        cells = dict.fromkeys(cell for column in columns for cell in panel.heads[column])
        return cls(columns, basis, " ".join(" ".join(cell.text for cell in cells).split()))

    def points(self, row: Row) -> Points:
        if len(self.columns) == 1:
            return _of_one_column(row[self.columns[0]].text, self.heading)
        x, y, z = (row[column] for column in self.columns)
        if x.text and y.text and z.text and x is not y is not z:
            return _of_three_cells(x.text, y.text, z.text, self.heading)
        # One cell may hold all three numbers, or two of them.
        cells = [cell for cell in dict.fromkeys((x, y, z)) if cell.text]
        text = " ".join(cell.text for cell in cells)
        if _WORD.search(text) or any(cell.column < min(self.columns) - 1 for cell in cells):
            return ()
        found = triplets(text)
        return found if len(cells) == 1 or len(found) == 1 else ()

    def all_points(self, panel: Panel) -> list[Point]:
        return [point for row in panel.data for point in self.points(row) if point]

    def is_signed(self, panel: Panel) -> bool:
        return any(min(point) < 0 for point in self.all_points(panel))


@lru_cache(maxsize=4096)
def _of_one_column(text: str, heading: str) -> Points:
    points = triplets(text)
    labels = heading.lower()
    if not points and _FOURTH_VALUE.search(labels) and (four := _FOUR_NUMBERS.fullmatch(text)):
        points = triplets(four[1])
    if len(points) == 2 and headings.pairs_spaces(heading):
        points = points[:1]
    elif len(points) == 2 and (parts := _BRACKETED.fullmatch(text)):
        points = _without_aside(points, heading) if triplets(parts[1]) else points
    order = _AXIS_ORDER.search(labels)
    if order and len(set(order.groups())) == 3:
        x, y, z = map(order.groups().index, "xyz")
        return tuple((point[x], point[y], point[z]) for point in points)
    return points


def _without_aside(points: tuple[Point, ...], heading: str) -> tuple[Point, ...]:
    """Of "a, b, c (d, e, f)", one part may be areas, statistics or spreads, as its heading says."""
    if labels := _BRACKETED.search(heading):
        is_aside = [
            headings.role_of(label) in _ASIDES and not headings.names_coordinates(label)
            for label in labels.groups()
        ]
        if sum(is_aside) == 1 and min(points[is_aside.index(True)]) >= 0:
            return (points[is_aside.index(False)],)
    return points[:1] if all(0 <= value <= _USUAL_SPREAD for value in points[1]) else points


@lru_cache(maxsize=4096)
def _of_three_cells(x: str, y: str, z: str, heading: str) -> Points:
    axes = [lettered_axis(text) for text in (x, y, z)]
    if set(axes) == {0, 1, 2}:
        x, y, z = ((x, y, z)[axes.index(axis)] for axis in range(3))
    elif any(axis not in (None, at) for at, axis in enumerate(axes)):
        return ()  # a misprint such as "75R" for y leaves the sign unknown
    if x.count("\n") == y.count("\n") == z.count("\n"):
        # In cells with equally many lines, a dash on its own line is a gap and no minus.
        x, y, z = (_LONE_DASH.sub("none", text) for text in (x, y, z))
    points = _zip_axes(axis_values(x), axis_values(y), axis_values(z))
    if not points:
        # A sign may be left behind in the cell before, or the statistic be run into the last.
        is_slip = _WHOLE.fullmatch(x) and _WHOLE.fullmatch(y) and not _WORD.search(z)
        return triplets(f"{x} {y} {z}") if is_slip and len(axis_values(z)) in (1, 2) else ()
    if headings.pairs_spaces(heading) and len(points) == 2:
        return points[:1]
    if "(" in x and len(points) == 1 and points[0]:
        return points + _mirrored_in_brackets(points[0], (x, y, z))
    return points


def _mirrored_in_brackets(first: Point, texts: tuple[str, str, str]) -> Points:
    """Brackets hold a spread, unless they hold a peak across the midline: "-42 (40)"."""
    pairs = [_BRACKETED.fullmatch(text) for text in texts]
    second = _zip_axes(*(axis_values(pair[2]) if pair else () for pair in pairs))
    x = second[0][0] if second and second[0] else 0
    return second if x * first[0] < 0 and (x < 0 or x > max(12, -first[0] / 2)) else ()


def _zip_axes(*axes: tuple[float | None, ...]) -> Points:
    xs, ys, zs = axes
    if len(xs) == 2 and (xs[0] or 0) * (xs[1] or 0) < 0:
        # A left and a right peak may share y or z.
        ys, zs = (values * 2 if len(values) == 1 else values for values in (ys, zs))
    if not len(xs) == len(ys) == len(zs):
        return ()
    return tuple(
        None if x is None or y is None or z is None else (x, y, z)
        for x, y, z in zip(xs, ys, zs, strict=True)
    )
