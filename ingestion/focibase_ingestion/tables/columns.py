"""Find the columns of a panel that hold coordinates, from headings and content together."""

import re
from collections import defaultdict
from dataclasses import replace
from itertools import groupby

from focibase_ingestion.tables import anatomy, headings
from focibase_ingestion.tables.blocks import Block
from focibase_ingestion.tables.grid import row_length, row_text
from focibase_ingestion.tables.numbers import axis_values, triplets
from focibase_ingestion.tables.panels import Panel
from focibase_ingestion.tables.restatements import is_spread, without_boxes, without_restatements

_TWO_AXES = re.compile(r"x\W+y|y\W+z", re.I)
_FURTHER_PEAKS = re.compile(r"maxima|peaks|foci", re.I)
_SAMPLE = 30  # rows
_WORD = re.compile(r"[^\W\d]{3}")


def find_blocks(panel: Panel) -> list[Block]:
    """The panel's blocks from left to right. They may still be look-alikes."""
    columns = _active_columns(panel)
    labelled = _labelled_by_axis(panel, columns)
    blocks = [_aligned(block, labelled, panel) for block in labelled]
    blocks = [block for block in blocks if block.all_points(panel)]
    taken = {column for block in blocks for column in block.columns}
    free = [column for column in columns if column not in taken]
    runs = _number_runs(panel, free)
    if blocks:
        runs = [replace(run, basis="heading") if _is_twin(run, panel) else run for run in runs]
    if blocks or any(block.basis == "heading" for block in runs):
        runs = [block for block in runs if block.basis == "heading"]
    if not blocks and len(runs) == 1 and runs[0].basis == "heading":
        runs = [_aligned(runs[0], runs, panel)]
    taken = {column for block in runs for column in block.columns}
    free = [column for column in free if column not in taken]
    is_alone = all(block.basis == "content" for block in blocks + runs)
    blocks += runs + _triplet_columns(panel, free, is_alone)
    if not labelled and all(block.basis == "content" for block in blocks):
        blocks = _despite_header(panel, columns) or blocks
    return without_restatements(sorted(blocks, key=lambda block: min(block.columns)), panel)


def _active_columns(panel: Panel) -> list[int]:
    """All but the spacers, which hold neither a value nor an axis label of their own."""
    return [
        column
        for column in range(panel.width)
        if panel.texts(column)
        or (headings.axis_of(panel.label(column)) and panel.heads[column][-1].width == 1)
    ]


def _axis_of_column(panel: Panel, column: int) -> str:
    """A "?" stands for a lone letter that names no axis, and "." for any other label."""
    if panel.role(column) == "side" and not any(map(axis_values, panel.texts(column))):
        return "."  # "R/L" also names the x axis
    for cell in reversed(panel.heads[column]):
        if cell.width <= 3 and (axis := headings.axis_of(cell.text)):
            return axis
    label = panel.label(column)
    return "?" if len(label) == 1 and not headings.role_of(label) else "."


def _labelled_by_axis(panel: Panel, columns: list[int]) -> list[Block]:
    axes = "".join(_axis_of_column(panel, column) for column in columns)
    found = [tuple(columns[run.start() : run.end()]) for run in re.finditer("xyz", axes)]
    if not found:
        threes = zip(columns, columns[1:], columns[2:], strict=False)
        found = [one for one in threes if headings.differ_by_axis(list(map(panel.label, one)))]
    # Axes in another order or apart from each other: their labels must be alike.
    taken = {column for triple in found for column in triple}
    alike: dict[tuple[str, ...], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for column, axis in zip(columns, axes, strict=True):
        if axis in "xyz" and column not in taken:
            labels = (headings.without_axis(cell.text).strip() for cell in panel.heads[column])
            alike[tuple(filter(None, labels))][axis].append(column)
    for group in alike.values():
        if len(group["x"]) == len(group["y"]) == len(group["z"]):
            found += zip(group["x"], group["y"], group["z"], strict=True)
    blocks = [Block.of(panel, triple, "axes") for triple in found]
    # One label of the three is mistyped, as in "x y x".
    taken = {column for triple in found for column in triple}
    for run in re.finditer("xy[xy?]|x[xz?]z|[yz?]yz", axes):
        triple = tuple(columns[run.start() : run.end()])
        if taken.isdisjoint(triple) and all(len(panel.label(at)) == 1 for at in triple):
            blocks.append(replace(Block.of(panel, triple, "axes"), is_displaced=True))
    return [block for block in without_boxes(blocks, panel) if not is_spread(block, panel)]


def _is_twin(block: Block, panel: Panel) -> bool:
    """Beside a labelled block, whether this is a further group whose axes go without saying."""
    points = block.all_points(panel)
    if len({panel.label(column) for column in block.columns}) > 1 or _fit(block, panel) < 0.8:
        return False
    is_far = any(max(map(abs, point)) >= 20 for point in points)
    return is_far and (block.is_signed(panel) or not block.heading)


def _fit(block: Block, panel: Panel) -> float:
    """From 0 to 1: of the rows that use the block, the share that hold something like a peak."""
    fitting = used = 0
    for row in panel.full_rows:
        used += any(axis_values(row[column].text) for column in block.columns)
        point = next(filter(None, block.points(row)), None)
        if point and anatomy.is_in_brain(point):
            fitting += len({"." in row[column].text for column in block.columns}) == 1
    return fitting / max(used, 1)


def _rank(block: Block, panel: Panel) -> float:
    """How well three columns suit x, y and z, to compare them with their neighbours."""
    peaks = [(row, point) for row in panel.full_rows for point in block.points(row) if point]
    signed_axes = sum(any(point[axis] < 0 for _, point in peaks) for axis in range(3))
    sided = [anatomy.side_of(row_text(row)) * point[0] for row, point in peaks[:_SAMPLE]]
    agreement = sum((side > 0) - (side < 0) for side in sided) / max(len(sided), 1)
    return _fit(block, panel) + agreement / 2 + signed_axes / 4


def _aligned(block: Block, labelled: list[Block], panel: Panel) -> Block:
    """A header with a cell too few or too many puts its labels beside their columns."""
    first, last = min(block.columns), max(block.columns)
    if last - first != 2:
        return block
    surplus = row_length(panel.full_rows[0]) - row_length(panel.header[-1])
    is_ragged = surplus > 0 or (surplus < 0 and max(map(row_length, panel.data)) < panel.width)
    fit = _fit(block, panel)
    if fit >= 0.5 and not is_ragged:
        return block
    shifts = range(min(surplus, 0), max(surplus, 0) + 1) if is_ragged else (1, -1, 2, -2)
    others = {at for other in labelled if other != block and not is_ragged for at in other.columns}
    moved = [
        replace(block, columns=tuple(at + shift for at in block.columns), is_displaced=True)
        for shift in shifts
        if shift and abs(shift) <= 8 and first + shift >= 0 and last + shift < panel.width
    ]
    moved = [
        other
        for other in moved
        if others.isdisjoint(other.columns)
        and _fit(other, panel) >= max(fit, 0.8)
        and (not fit or other.is_signed(panel))
    ]
    best = max(moved, key=lambda other: _rank(other, panel), default=block)
    return best if _rank(best, panel) >= _rank(block, panel) + 0.25 else block


def _triplet_columns(panel: Panel, columns: list[int], is_alone: bool) -> list[Block]:
    blocks = []
    for column in columns:
        texts = [text for text in panel.texts(column) if len(text) >= 5]
        label = panel.label(column)
        if headings.names_coordinates(label):
            block = Block.of(panel, (column,), "heading")
            blocks += [block] if block.all_points(panel) else []
            continue
        holding = [text for text in texts if triplets(text)]
        if not holding or panel.role(column) == "area" or all(map(_is_stack, holding)):
            continue
        is_bare = not any(map(_WORD.search, holding))
        is_further = bool(_FURTHER_PEAKS.search(label))
        numbered = [text for text in texts if re.search(r"\d\D+\d", text)]
        if len(holding) * 2 >= len(numbered) and (is_bare or is_alone or is_further):
            is_named = is_bare and headings.names_coordinates(panel.heading(column))
            blocks.append(Block.of(panel, (column,), "heading" if is_named else "content"))
    return blocks


def _is_stack(text: str) -> bool:
    """One number a line, as for the statistics of three peaks in one row."""
    return "\n" in text and len(axis_values(text)) == text.count("\n") + 1


def _number_runs(panel: Panel, columns: list[int]) -> list[Block]:
    """Three columns of numbers side by side, under no label that makes them something else."""
    blocks = []
    for parent, members in groupby(columns, lambda column: _run_parent(panel, column)):
        run = list(members)
        if parent is None or len(run) < 3:
            continue
        windows = [_window(panel, tuple(run[at : at + 3])) for at in range(len(run) - 2)]
        chosen = windows[::3]
        if len(run) % 3 or (len(run) > 3 and any(_fit(one, panel) < 0.8 for one in chosen)):
            named = [window for window in windows if window.basis == "heading"]
            chosen = [max(named or windows, key=lambda window: _rank(window, panel))]
        blocks += [window for window in chosen if not is_spread(window, panel)]
    return blocks


def _despite_header(panel: Panel, columns: list[int]) -> list[Block]:
    """Go by the numbers alone where the header names coordinates but its spans are wrong."""
    labels = {cell.text for row in panel.header for cell in row}
    if not {"x", "y", "z"} <= set(map(headings.axis_of, labels)):
        return []
    runs = _number_runs(Panel([], panel.body, panel.data), columns)
    return [
        replace(block, basis="axes", is_displaced=True)
        for block in runs
        if _fit(block, panel) >= 0.8 and block.is_signed(panel)
    ]


def _run_parent(panel: Panel, column: int) -> object:
    """The heading that a column of single numbers shares with others. None for other columns."""
    label, role = panel.label(column), panel.role(column)
    is_spanned = bool(label) and panel.heads[column][-1].width >= 3
    is_named = headings.names_coordinates(label) or (is_spanned and headings.names_location(label))
    is_named = is_named or bool(_TWO_AXES.fullmatch(label))
    if not (is_named or role is None or (role == "contrast" and is_spanned)):
        return None
    texts = panel.texts(column)
    singles = [
        text for text in texts if axis_values(text) and (_is_stack(text) or not triplets(text))
    ]
    if len(singles) <= 0.6 * len(texts):
        return None
    return next((cell for cell in reversed(panel.heads[column]) if cell.width >= 3), True)


def _window(panel: Panel, columns: tuple[int, ...]) -> Block:
    block = Block.of(panel, columns, "content")
    labels = {panel.label(column) for column in columns} - {""}
    is_located = len(labels) == 1 and headings.names_location(block.heading)
    if headings.names_coordinates(block.heading):
        return replace(block, basis="heading")
    is_signed = is_located and block.is_signed(panel)
    return replace(block, basis="heading") if is_signed else block
