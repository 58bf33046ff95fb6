"""Leave out the blocks that describe peaks again: spreads, boxes, other spaces and centres."""

import re
from itertools import chain, product
from math import dist

from focibase_ingestion.tables import contrasts, headings
from focibase_ingestion.tables.blocks import LARGEST_SPREAD, Block
from focibase_ingestion.tables.panels import Panel

_SPREAD = re.compile(r"\bs\.?[de]\.?m?\b|\brange\b|deviation|\bvariance", re.I)
_LIMIT = re.compile(r"(?<!\d[ -])\bmin(?:imum)?\b", re.I)
_AVERAGE = re.compile(r"mean|averag|±|\(s", re.I)
_CENTRE = re.compile(
    r"cent(?:er|re).of|(?:weighted|cluster) cent|centroid|\bco[gm]\b|\bcm\b|\bcope", re.I
)
_PEAK = re.compile(r"peak|max|extrem", re.I)
_VOXEL_UNITS = re.compile(r"\(vox(?:els?)?\)|\bind(?:ex|ices)\b|\bi\W+j\W+k\b", re.I)
_LOWER = re.compile(r"\b(?:min\w*|from|lower|start)\b", re.I)
_UPPER = re.compile(r"\b(?:max\w*|to|upper|end)\b", re.I)
_BETWEEN_SPACES = 15  # mm


def is_spread(block: Block, panel: Panel) -> bool:
    """A heading "SD" over signed numbers names a group, such as the sleep deprived."""
    if _AVERAGE.search(block.heading):
        return False
    if _LIMIT.search(block.heading):
        return True
    return bool(_SPREAD.search(block.heading)) and not block.is_signed(panel)


def without_boxes(blocks: list[Block], panel: Panel) -> list[Block]:
    """Two blocks may give the corners of the box around each cluster."""
    corners = set()
    lower = [block for block in blocks if _LOWER.search(block.heading)]
    upper = [block for block in blocks if _UPPER.search(block.heading)]
    for low, high in product(lower[:4], upper[:4]):
        lows, highs = low.all_points(panel), high.all_points(panel)
        is_alike = _LOWER.sub("", low.heading) == _UPPER.sub("", high.heading)
        if is_alike and len(lows) == len(highs):
            pairs = zip(chain(*lows), chain(*highs), strict=True)
            corners |= {low, high} if all(least <= most for least, most in pairs) else set()
    return [block for block in blocks if block not in corners]


def without_restatements(blocks: list[Block], panel: Panel) -> list[Block]:
    """Keep one of the blocks that give the same peaks in two units, spaces or definitions."""
    if len(blocks) < 2:
        return blocks
    blocks = [
        block
        for at, block in enumerate(blocks)
        if not (at and _is_spread_of(block, blocks[at - 1], panel))
    ]
    blocks = [
        block
        for block in blocks
        if not _VOXEL_UNITS.search(block.heading) or block.is_signed(panel)
    ] or blocks
    blocks = [block for block in blocks if "native space" not in block.heading.lower()] or blocks
    spaces = [headings.spaces_named(block.heading) for block in blocks]
    if spaces.count(("MNI",)) >= spaces.count(("TAL",)):
        blocks = [block for block, named in zip(blocks, spaces, strict=True) if named != ("TAL",)]
    elif len(blocks) == 2 and sorted(spaces) == [(), ("TAL",)]:
        unnamed, named = blocks if spaces[1] else blocks[::-1]
        if not contrasts.says_more_than_position(unnamed.heading) and _coincide(
            unnamed, named, panel
        ):
            blocks = [named]  # its space is certain
    peaks = [block for block in blocks if not _CENTRE.search(block.heading)]
    are_peaks = any(
        _PEAK.search(block.heading) or not contrasts.says_more_than_position(block.heading)
        for block in peaks
    )
    return peaks if are_peaks else blocks


def _is_spread_of(block: Block, other: Block, panel: Panel) -> bool:
    """Under labels that each span "mean ± SD", the second number has no label of its own."""
    if block.heading != other.heading or block.columns[0] - other.columns[0] not in (1, 2):
        return False
    values = chain(*block.all_points(panel))
    return len(block.columns) == 3 and all(0 <= value < LARGEST_SPREAD for value in values)


def _coincide(first: Block, second: Block, panel: Panel) -> bool:
    """Whether each row gives one place twice, as far apart as two standard spaces put it."""
    pairs = [(first.points(row), second.points(row)) for row in panel.data]
    return all(
        len(own) == len(other)
        and all(a and b and dist(a, b) <= _BETWEEN_SPACES for a, b in zip(own, other, strict=True))
        for own, other in pairs
    )
