"""Decide whether three numbers a row are positions in a standard human brain."""

import re
from dataclasses import dataclass

from focibase_ingestion.tables import anatomy, headings
from focibase_ingestion.tables.blocks import Block, block_points
from focibase_ingestion.tables.numbers import Point
from focibase_ingestion.tables.panels import Panel

_STANDARD_SPACE = re.compile(r"\bmni|talai?r|\btal\b|montr[eé]al neuro|\bicbm", re.I)
_IMAGING = re.compile(
    r"activat|voxel|cluster|\bbrain|\bf?mri\b|\bbold\b|\brois?\b|regions? of interest|brodmann|\bba\b"
    r"|connectiv|gr[ae]y matter|hemisph|\br?cbf\b|\bseed|dipole|cortic",
    re.I,
)
# What else is measured along three axes.
_OTHER_MEASURE = re.compile(
    r"translation|rotation|displacement|\bmotion param|head (?:motion|movement)|accelerat|velocit|\bforces?\b"
    r"|\berrors?\b|deviation|distance|\bshifts?\b|offset|fwhm|smoothness|resolution|voxel size|matrix|\bfov\b"
    r"|field of view|dimension|diameter|\bdegrees?\b|°|\bpixels?\b|Å|\batom|\bdifferences?\b|Δ",
    re.I,
)
_OTHER_CAPTION = re.compile(
    r"head (?:motion|movement)|motion param|realignment param|(?:registration|locali[sz]ation|targeting|set-?up"
    r"|positioning) (?:error|accuracy)|displacements?\b|(?:scan\w*|acquisition|imaging|sequence) param|\batomic",
    re.I,
)
_OTHER_FRAME = re.compile(
    r"bregma|paxinos|interaural|mid-?commissural|\bmcp\b|relative to (?:the )?(?:ac\b|anterior comm|posterior comm)"
    r"|voxel ind|(?:matrix|image|array) (?:ind|coord)|in voxel (?:space|units|coord)|native space|scanner coord"
    r"|head coord|\bnasion",
    re.I,
)
_ANIMAL = re.compile(
    r"\b(?:rats?|mice|mouse|murine|rodents?|macaques?|monkeys?|marmosets?|baboons?|dogs?|canine|pigs?|sheep)\b",
    re.I,
)


@dataclass(slots=True)
class Setting:
    """The words around a table."""

    caption: str = ""
    footer: str = ""
    article_title: str = ""
    is_brain_article: bool = True


@dataclass(slots=True)
class Verdict:
    is_accepted: bool
    doubt: str | None = None  # why a curator should look at a refused table all the same


_REFUSED = Verdict(False)


def judge(panel: Panel, blocks: list[Block], block: Block, setting: Setting) -> Verdict:
    points = block_points(block, panel)
    if not points or _is_tiny(points):
        return _REFUSED
    legend = f"{setting.caption} {panel.title} {setting.footer}"
    header = " ".join(cell.text for row in panel.header for cell in dict.fromkeys(row))
    has_own_space = bool(_STANDARD_SPACE.search(block.heading))
    has_space = has_own_space or bool(_STANDARD_SPACE.search(f"{header} {legend}"))
    named = _share_anatomical(panel)
    is_imaging = bool(_IMAGING.search(f"{header} {legend}"))
    if not (named >= 0.3 or has_space or (is_imaging and setting.is_brain_article)):
        is_bare_list = (
            setting.is_brain_article and block.basis != "content" and _spans_brain(points)
        )
        if not is_bare_list:
            return _REFUSED
    if not (
        setting.is_brain_article
        or is_imaging
        or (has_space and block.basis != "content")
        or named >= 0.5
    ):
        return _REFUSED
    if _measures_something_else(block, points, setting, has_own_space, has_space):
        return _REFUSED
    if block.basis == "content":
        siblings = [point for other in blocks for point in block_points(other, panel)]
        is_announced = has_space or headings.names_coordinates(legend)
        return Verdict(_content_convinces(panel, block, points, siblings, is_announced, named))
    return _judge_range(panel, block, points, f"{header} {legend}", setting, has_space)


def _measures_something_else(
    block: Block, points: list[Point], setting: Setting, has_own_space: bool, has_space: bool
) -> bool:
    if _spans_brain(points) and (has_space or not _OTHER_CAPTION.search(setting.caption)):
        return False
    is_named = has_own_space or re.search("co-?ord", block.heading, re.I)
    if _OTHER_MEASURE.search(block.heading) and not is_named and ">" not in block.heading:
        return True
    if _OTHER_CAPTION.search(setting.caption) and not has_own_space:
        return True
    # Small decimals are effects or movements, unless the table says what space they are in.
    largest = max(abs(value) for point in points for value in point)
    return largest < 10 and not has_space and not all(map(_is_whole, points))


def _judge_range(
    panel: Panel, block: Block, points: list[Point], words: str, setting: Setting, has_space: bool
) -> Verdict:
    if not has_space and (_ANIMAL.search(f"{setting.caption} {setting.article_title}")):
        if not re.search(
            r"human|patient|people", f"{setting.caption} {setting.article_title}", re.I
        ):
            return Verdict(False, "the coordinates seem to be those of an animal's brain")
    is_unsigned = all(min(point) >= 0 for point in points)
    if _OTHER_FRAME.search(block.heading) or (_OTHER_FRAME.search(words) and not has_space):
        return Verdict(False, "the coordinates seem not to be in a standard space")
    inside = sum(map(anatomy.is_in_brain, points)) / len(points)
    if is_unsigned:
        says_left = sum(
            anatomy.side_of(" ".join(cell.text for cell in row)) < 0 for row in panel.data
        )
        is_off_centre = min(min(point) for point in points) >= 10
        if inside < 0.7 or (is_off_centre and (says_left >= 2 or _OTHER_FRAME.search(words))):
            return Verdict(
                False, "no number is negative: they may be voxel indices, or have lost their signs"
            )
    if sum(map(anatomy.is_plausible, points)) < 0.6 * len(points):
        return Verdict(False, "most of the coordinates lie outside the brain")
    return Verdict(True)


def _content_convinces(
    panel: Panel,
    block: Block,
    points: list[Point],
    siblings: list[Point],
    is_announced: bool,
    named: float,
) -> bool:
    """Without a heading, the numbers must look like peaks and something must confirm it."""
    if sum(map(anatomy.is_in_brain, points)) < 0.8 * len(points):
        return False
    is_even = sum(len({value % 1 == 0 for value in point}) == 1 for point in points) >= 0.6 * len(
        points
    )
    is_signed = any(min(point) < 0 for point in siblings)
    if len(block.columns) == 1:
        is_located = is_announced or headings.names_location(block.heading)
        is_ordered = all(
            y <= x <= z or x <= y <= z for x, y, z in points
        )  # an estimate and its interval
        if is_ordered and (len(points) > 3 or not all(map(_is_whole, points))):
            return False
        if is_located and named >= 0.3:
            return is_signed or panel.role(block.columns[0]) != "other" and _reach(points) >= 20
        return is_signed and _reach(points) >= 15 and (is_announced or (named >= 0.3 and is_even))
    if not (is_even and is_signed and _reach(points) >= 15):
        return False
    if _sides_agree(panel, block) and named >= 0.3:
        return True
    is_unlabelled = len({panel.label(column) for column in block.columns}) == 1
    if is_announced:
        return is_unlabelled or (named >= 0.3 and _spans_brain(points))
    return is_unlabelled and named >= 0.5 and _spans_brain(points) and all(map(_is_whole, points))


def _sides_agree(panel: Panel, block: Block) -> bool:
    sided = [
        (side, point[0])
        for row in panel.data
        if (side := anatomy.side_of(" ".join(cell.text for cell in row)))
        for point in block.points(row)
        if point
    ]
    agreeing = sum(side * x > 0 for side, x in sided)
    return len({side for side, _ in sided}) == 2 and agreeing >= max(3, 0.9 * len(sided))


def _share_anatomical(panel: Panel) -> float:
    """Of the rows that hold words, the share that name a part of the brain."""
    labels = [
        " ".join(cell.text for cell in row if re.search(r"[^\W\d]\w", cell.text))
        for _, row in panel.body[:60]
    ]
    labels = list(filter(None, labels))
    return sum(map(anatomy.is_anatomical, labels)) / max(len(labels), 1)


def _is_whole(point: Point) -> bool:
    return all(value % 1 == 0 for value in point)


def _reach(points: list[Point]) -> float:
    return max(abs(value) for point in points for value in point)


def _is_tiny(points: list[Point]) -> bool:
    """Fractions of a unit cell, correlations, voxel sizes."""
    return sum(max(map(abs, point)) <= 2.5 for point in points) > 0.7 * len(points)


def _spans_brain(points: list[Point]) -> bool:
    """Whether the points spread over the brain as peaks do, and not as errors or effects."""
    far = sum(max(map(abs, point)) >= 20 for point in points)
    signed_axes = sum(any(point[axis] < 0 for point in points) for axis in range(3))
    return len(points) >= 3 and far >= 0.6 * len(points) and signed_axes >= 2
