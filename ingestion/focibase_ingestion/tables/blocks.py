"""Find the columns of a panel that hold coordinates, from headings and content together."""

import re
from collections import defaultdict
from dataclasses import dataclass
from itertools import groupby
from typing import Literal

from focibase_ingestion.tables import anatomy, headings
from focibase_ingestion.tables.grid import Row
from focibase_ingestion.tables.numbers import Point, axis_values, triplets
from focibase_ingestion.tables.panels import Panel

_SPREAD = re.compile(r"\bs\.?[de]\.?m?\b|\brange\b|\bmin\b|\bextent\b|deviation|\bvar", re.I)
_CENTRE = re.compile(r"cent(?:er|re|roid)|\bco[gm]\b|\bcm\b|cope", re.I)
_VOXEL_UNITS = re.compile(r"\(vox(?:els?)?\)|\bind(?:ex|ices)\b|\bi\W+j\W+k\b|native", re.I)
_MNI = re.compile(r"mni|montreal", re.I)
_TALAIRACH = re.compile(r"talai?r|\btal\b|\btal[xyz_]|[xyz]tal\b|tlrc|t ?& ?t", re.I)


@dataclass(frozen=True, slots=True)
class Block:
    """The x, y and z columns of one position, or one column of triplets."""

    columns: tuple[int, ...]
    # What showed it: labels for each axis, one heading for all three, or the numbers alone.
    basis: Literal["axes", "heading", "content"]
    heading: str = ""
    is_displaced: bool = False  # the labels stand beside its columns

    def points(self, row: Row) -> list[Point | None]:
        """The peaks in a row, with None for each gap in a list of them."""
        cells = [row[column] for column in self.columns]
        if len(cells) == 1:
            return list(triplets(cells[0].text))
        distinct = [cell for cell in dict.fromkeys(cells) if cell.text]
        if len(distinct) == 3:
            if zipped := _zip_axes(*(axis_values(cell.text) for cell in cells)):
                return zipped
            if all(len(triplets(cell.text)) == 1 for cell in cells):
                return []
        # One cell holds all three numbers, or two of them.
        if any(cell.width > len(cells) and cell.column < min(self.columns) for cell in distinct):
            return []
        joined = " ".join(cell.text for cell in distinct)
        found = triplets(joined) if not re.search(r"[A-Za-wà-ÿ]{2}", joined) else ()
        return list(found) if len(distinct) == 1 or len(found) == 1 else []


def _zip_axes(*axes: tuple[float | None, ...]) -> list[Point | None]:
    xs, ys, zs = axes
    if len(xs) == 2 and (xs[0] or 0) * (xs[1] or 0) < 0:
        # A left and a right peak may share y or z.
        ys, zs = (values * 2 if len(values) == 1 else values for values in (ys, zs))
    if not len(xs) == len(ys) == len(zs):
        return []
    return [
        None if x is None or y is None or z is None else (x, y, z)
        for x, y, z in zip(xs, ys, zs, strict=True)
    ]


def block_points(block: Block, panel: Panel) -> list[Point]:
    return [point for row in panel.data for point in block.points(row) if point]


def find_blocks(panel: Panel) -> list[Block]:
    """The panel's blocks from left to right. They may still be look-alikes."""
    columns = _active_columns(panel)
    blocks = [_check_alignment(block, panel) for block in _labelled_by_axis(panel, columns)]
    blocks = [block for block in blocks if block_points(block, panel)]
    taken = {column for block in blocks for column in block.columns}
    free = [column for column in columns if column not in taken]
    others = _triplet_columns(panel, free, is_alone=not blocks) + _number_runs(panel, free)
    if blocks or any(block.basis == "heading" for block in others):
        others = [block for block in others if block.basis == "heading" or len(block.columns) == 1]
    return _without_restatements(sorted(blocks + others, key=lambda block: min(block.columns)))


def _block(
    panel: Panel, columns: tuple[int, ...], basis: Literal["axes", "heading", "content"]
) -> Block:
    cells = dict.fromkeys(cell for column in columns for cell in panel.heads[column])
    return Block(columns, basis, " ".join(" ".join(cell.text for cell in cells).split()))


def _active_columns(panel: Panel) -> list[int]:
    """All but the spacers, which hold neither a value nor an axis label of their own."""
    return [
        column
        for column in range(panel.width)
        if any(
            row[column].text and (not column or row[column] is not row[column - 1])
            for row in panel.data
        )
        or (headings.axis_of(panel.label(column)) and panel.heads[column][-1].width == 1)
    ]


def _axis_of_column(panel: Panel, column: int) -> str | None:
    axes = (
        headings.axis_of(cell.text) for cell in reversed(panel.heads[column]) if cell.width <= 3
    )
    return next(filter(None, axes), None)


def _labelled_by_axis(panel: Panel, columns: list[int]) -> list[Block]:
    axes = "".join(_axis_of_column(panel, column) or "." for column in columns)
    found = [tuple(columns[run.start() : run.end()]) for run in re.finditer("xyz", axes)]
    # Axes in another order or apart from each other: their labels must be alike.
    taken = {column for triple in found for column in triple}
    alike: dict[tuple[str, ...], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for column, axis in zip(columns, axes, strict=True):
        if axis != "." and column not in taken:
            labels = (headings.without_axis(cell.text).strip() for cell in panel.heads[column])
            alike[tuple(filter(None, labels))][axis].append(column)
    for group in alike.values():
        if len(group["x"]) == len(group["y"]) == len(group["z"]):
            found += zip(group["x"], group["y"], group["z"], strict=True)
    blocks = [_block(panel, triple, "axes") for triple in found]
    return [block for block in blocks if not _is_spread(panel, block)]


def _is_spread(panel: Panel, block: Block) -> bool:
    return bool(_SPREAD.search(block.heading)) and not re.search(
        "mean|averag|±|\\(s", block.heading, re.I
    )


def _fit(block: Block, panel: Panel) -> float:
    """From 0 to 1: the share of rows in which the block holds something like a peak."""
    fitting = 0
    for row in panel.data:
        point = next(filter(None, block.points(row)), None)
        if point and anatomy.is_in_brain(point):
            fitting += len({"." in row[column].text for column in block.columns}) == 1
    return fitting / len(panel.data)


def _check_alignment(block: Block, panel: Panel) -> Block:
    """A header that lacks a cell puts its labels beside the columns that they name."""
    fit = _fit(block, panel)
    first, last = min(block.columns), max(block.columns)
    header_is_short = any(row[-1].row < 0 for row in panel.header[-1:])
    body_is_short = all(row[-1].row < 0 for row in panel.data)
    is_read = len(block_points(block, panel)) >= len(panel.data) / 2
    if last - first != 2 or fit > 0.9 or (is_read and not (header_is_short or body_is_short)):
        return block
    moved = [
        Block(tuple(column + shift for column in block.columns), "axes", block.heading, True)
        for shift in (1, -1, 2, -2, 3)
        if first + shift >= 0 and last + shift < panel.width
    ]
    if not header_is_short and not body_is_short and block_points(block, panel):
        return block  # a sparse block beside others
    moved = [
        other
        for other in moved
        if header_is_short
        or body_is_short
        or _has_negative(other, panel)
        and abs(other.columns[0] - block.columns[0]) < 3
    ]
    best = max(moved, key=lambda other: _fit(other, panel), default=block)
    return best if _fit(best, panel) >= max(0.8, fit + 0.25) else block


def _has_negative(block: Block, panel: Panel) -> bool:
    return any(min(point) < 0 for point in block_points(block, panel))


def _triplet_columns(panel: Panel, columns: list[int], is_alone: bool) -> list[Block]:
    blocks = []
    for column in columns:
        texts = [text for text in panel.texts(column) if re.search(r"\d", text)]
        holding = [text for text in texts if triplets(text)]
        label = panel.label(column)
        if not holding or (panel.role(column) == "area" and not headings.names_coordinates(label)):
            continue
        is_bare = not any(re.search(r"[^\W\d]{3}", text) for text in holding)
        if headings.names_coordinates(label):
            blocks.append(_block(panel, (column,), "heading"))
        elif len(holding) * 2 >= len(texts) and (is_bare or is_alone):
            is_named = is_bare and headings.names_coordinates(panel.heading(column))
            block = _block(panel, (column,), "heading" if is_named else "content")
            is_other = panel.role(column) in (
                "size",
                "p",
                "other",
                "region",
            ) and not headings.names_location(label)
            if not is_other or _has_negative(block, panel):
                blocks.append(block)
    # Stacked peaks in the columns of single axes also look like triplets.
    return [block for block in blocks if not _is_stacked(panel, block.columns[0])]


def _is_stacked(panel: Panel, column: int) -> bool:
    texts = [text for text in panel.texts(column) if "\n" in text or not triplets(text)]
    is_single = [bool(axis_values(text)) and "\n" not in text for text in texts]
    spans = bool(panel.heads[column]) and panel.heads[column][-1].width >= 3
    return (
        len(texts) == len(panel.texts(column))
        and all(map(axis_values, texts))
        and (spans or any(is_single))
    )


def _number_runs(panel: Panel, columns: list[int]) -> list[Block]:
    """Three columns of numbers side by side, under no label that makes them something else."""

    def run_key(column: int) -> object:
        texts = panel.texts(column)
        singles = [
            text for text in texts if axis_values(text) and ("\n" in text or not triplets(text))
        ]
        if len(singles) <= 0.6 * len(texts):
            return None
        label = panel.label(column)
        is_spanned = bool(label) and panel.heads[column][-1].width >= 3
        is_named = headings.names_coordinates(label) or (
            is_spanned and headings.names_location(label)
        )
        if panel.role(column) not in (None, "contrast" if is_spanned else None) and not is_named:
            return None
        return next((cell for cell in reversed(panel.heads[column]) if cell.width >= 3), True)

    blocks = []
    for key, members in groupby(columns, run_key):
        run = list(members)
        if key is None or len(run) < 3:
            continue
        step = 3 if len(run) % 3 == 0 else 1
        windows = [
            _run_block(panel, tuple(run[at : at + 3])) for at in range(0, len(run) - 2, step)
        ]
        if step == 1:
            windows = [max(windows, key=lambda block: _window_rank(block, panel))]
        blocks += [block for block in windows if not _is_spread(panel, block)]
    return blocks


def _run_block(panel: Panel, columns: tuple[int, ...]) -> Block:
    block = _block(panel, columns, "content")
    labels = {panel.label(column) for column in columns} - {""}
    is_named = headings.names_coordinates(block.heading) or (
        len(labels) == 1 and headings.names_location(block.heading)
    )
    return _block(panel, columns, "heading") if is_named else block


def _window_rank(block: Block, panel: Panel) -> tuple[float, ...]:
    points = block_points(block, panel)
    signed_axes = sum(any(point[axis] < 0 for point in points) for axis in range(3))
    sided = [
        anatomy.side_of(" ".join(cell.text for cell in row)) * point[0]
        for row in panel.data
        for point in block.points(row)
        if point
    ]
    agreement = sum((side > 0) - (side < 0) for side in sided) / max(len(sided), 1)
    starts_at_label = headings.names_coordinates(panel.label(block.columns[0]))
    return (_fit(block, panel) + agreement / 2 + signed_axes / 4 + starts_at_label / 4,)


def _without_restatements(blocks: list[Block]) -> list[Block]:
    """Keep one of the blocks that give the same peaks in two spaces, units or definitions."""
    for unwanted, wanted in ((_VOXEL_UNITS, None), (_TALAIRACH, _MNI), (_CENTRE, None)):
        kept = [
            block
            for block in blocks
            if not unwanted.search(block.heading) or (wanted and wanted.search(block.heading))
        ]
        if kept and (wanted is None or any(wanted.search(block.heading) for block in kept)):
            blocks = kept
    return blocks
