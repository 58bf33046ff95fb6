"""Decide whether three numbers a row are positions in a standard human brain."""

import re
from dataclasses import dataclass

from focibase_ingestion.tables import anatomy, contrasts, headings
from focibase_ingestion.tables.blocks import Block
from focibase_ingestion.tables.grid import row_text
from focibase_ingestion.tables.numbers import Point
from focibase_ingestion.tables.panels import Panel

# All for text in lower case.
_IMAGING = re.compile(
    r"activat|voxel|cluster|\bbrain|\bf?mri\b|\bbold\b|\brois?\b|regions? of interest|brodmann"
    r"|\bba\b|connectiv|gr[ae]y matter|hemisph|\br?cbf\b|\bseed|dipole|cortic"
)
_FINDINGS = re.compile(r"activat|\bregions\b|\bareas\b|cluster|\bpeaks\b|maxima|\bfoci\b")
# What else is measured along three axes, as a heading and as a caption names it.
_OTHER_HEADING = re.compile(
    r"translation|rotation|displacement|motion|movement|accelerat|velocit|\bforces?\b|\berrors?\b"
    r"|deviation|distance|\bshifts?\b|offset|fwhm|smoothness|resolution|voxel size|matrix|\bfov\b"
    r"|field of view|dimension|diameter|\bdeg(?:rees?)?\b|°|\bpixels?\b|å|\bdifferences?\b|δ"
    r"|\bsize|extent|width|slices|weights"
)
_OTHER_CAPTION = re.compile(
    r"head (?:motion|movement)|(?:motion|realignment|scan\w*|acquisition|imaging|sequence) param"
    r"|(?:registration|locali[sz]ation|targeting|set-?up|positioning) (?:error|accuracy)"
    r"|displacement|acceleration|docking|\batomic|tristimulus|torque"
    r"|^(?:the )?(?:sizes?|dimensions) of"
)
_OTHER_THINGS = re.compile(
    r"\breach|stimul(?:i|us)\b|screen|\bhand\b|gaze|marker|landmark|sensor\b|speaker|\bobject"
)
# Headings that rule out positions, even where the numbers and a word beside them suggest some.
_NEVER_POSITIONS = re.compile(r"\((?:°|deg\w*|m?s|%)\)|\bci\b|confidence int|latenc|amplitude")
_COUNTED = re.compile(r"(?:number|\bno?\b\.?|#) (?:of )?(?:coord|foci|peaks)")
_DEVIATION = re.compile(r"offset|\berrors?\b|distance|deviation|displacement|discrepanc")
_INTERVAL = re.compile(r"quartile|\biqr\b|confidence int|\bci\b|percentile")
_OTHER_UNIT = re.compile(r"\((?:cm|m|px|pixels?|[μµn]m|m/s.?|n|g)\)")
_OTHER_FRAME = re.compile(
    r"bregma|paxinos|interaural|mid-?commissural|to (?:the )?mcp\b|ac.?pc (?:coord|mid)"
    r"|voxel ind(?:ex|ices)"
    r"|(?:matrix|array|scanner|head) (?:indices|coord)|in voxel (?:space|units|coord)"
    r"|(?:coordinate|position|location|peak)[^.]{0,40} in native|\bnasion"
)
_ANIMAL = re.compile(
    r"\b(?:rats?|mice|mouse|murine|(?:rodent|macaque|monkey|marmoset|baboon|dog|pig|primate)s?"
    r"|canine|sheep)\b"
)
_PEOPLE = re.compile(r"human|\bman\b|volunteer|participant|people")
_DATE = re.compile(r"[0-3]?\d([-/])[0-3]?\d\1\d\d")
_LAST_BRODMANN_AREA = 52
_ANIMAL_REACH = 45  # mm; no coordinate in a laboratory animal's brain is larger


@dataclass(slots=True)
class Setting:
    """The words around a table."""

    caption: str = ""
    footer: str = ""
    article_title: str = ""
    is_brain_article: bool = True


class Judge:
    """Weighs the blocks of one panel against its words and their own numbers."""

    def __init__(self, panel: Panel, setting: Setting) -> None:
        self.doubts: list[str] = []  # why a curator should look at a refused block all the same
        self._panel, self._setting = panel, setting
        self._caption = setting.caption.lower()
        self._words = f"{setting.caption} {panel.header_text} {setting.footer}".lower()
        self._has_space = bool(headings.spaces_named(self._words))
        self._named = _share_anatomical(panel)

    def accepted(self, blocks: list[Block]) -> list[Block]:
        convincing = [block for block in blocks if self._convinces(block)]
        if not convincing:
            return []
        shapes = {len(block.columns) for block in convincing}
        return [
            block
            for block in blocks
            if block in convincing
            or (
                (block.basis != "content" or len(block.columns) in shapes)
                and self._is_companion(block)
            )
        ]

    def _convinces(self, block: Block) -> bool:
        points = block.all_points(self._panel)
        if not points or _is_tiny(points) or not self._is_about_brain(points):
            return False
        if self._measures_something_else(block, points) or self._lists_areas(block, points):
            return False
        if block.basis == "content" and not self._content_convinces(block, points):
            is_alike = self._named >= 0.5 and _looks_like_peaks(points) and _is_even(points)
            if is_alike and not block.heading:
                self.doubts.append("no heading names them, and too little else confirms them")
            return False
        doubt = self._doubt_about_frame(block, points) or self._doubt_about_range(points)
        self.doubts += [doubt] if doubt else []
        return not doubt

    def _is_about_brain(self, points: list[Point]) -> bool:
        is_imaging = bool(_IMAGING.search(self._words))
        if not self._setting.is_brain_article:
            is_named = self._has_space or self._named >= 0.5
            return is_named and (is_imaging or _looks_like_peaks(points))
        if self._has_space or self._named >= 0.3:
            return True
        if self._panel.has_statistics and _looks_like_peaks(points):
            return True
        if _OTHER_THINGS.search(self._caption) and not _FINDINGS.search(self._caption):
            return False
        return is_imaging or _looks_like_peaks(points)

    def _measures_something_else(self, block: Block, points: list[Point]) -> bool:
        heading = block.heading.lower()
        if self._is_other_quantity(block, points):
            return True
        if headings.spaces_named(heading):
            return False
        is_peaked = _looks_like_peaks(points)
        is_announced = self._has_space or _FINDINGS.search(self._caption)
        is_result = self._panel.has_statistics and self._named >= 0.3
        is_result &= _reach(points) >= (10 if all(map(_is_whole, points)) else 20)
        if _OTHER_CAPTION.search(self._caption) and not (is_result or (is_peaked and is_announced)):
            return True
        if is_peaked:
            return False
        if _OTHER_HEADING.search(heading) and not re.search("co-?ord|[<>]|peak|locat", heading):
            return True
        # Small numbers are effects or movements, unless the table shows them to be deep peaks.
        is_deep = self._has_space or (self._panel.has_statistics and self._named >= 0.3)
        is_deep = is_deep or (self._named >= 0.3 and all(map(_is_whole, points)))
        return _reach(points) < 10 and not is_deep

    def _is_other_quantity(self, block: Block, points: list[Point]) -> bool:
        """Whether the words just above the numbers overrule the look of coordinates."""
        heading = block.heading.lower()
        is_result = self._panel.has_statistics and self._named >= 0.3
        if _DEVIATION.search(heading) and _reach(points) < 10 and not is_result:
            return True
        if block.basis != "axes" and _COUNTED.search(heading) and not _is_signed(points):
            return True
        if self._has_space and block.basis == "axes":
            return False
        # Further up, a time or a percentage may name a contrast.
        lowest = self._panel.heads[block.columns[0]][-2 if block.basis == "axes" else -1 :]
        label = " ".join(cell.text for cell in lowest).lower()
        if not headings.names_coordinates(label) and (found := _NEVER_POSITIONS.search(label)):
            return block.basis != "axes" or found[0].startswith(("(°", "(deg"))
        # "Scanner X", "Scanner Y" and "Scanner Z"
        is_lettered = block.basis == "axes" and all(
            contrasts.says_more_than_position(self._panel.label(at)) for at in block.columns
        )
        is_confirmed = self._panel.has_statistics or headings.names_coordinates(self._words)
        return is_lettered and not (is_confirmed or _is_signed(points))

    def _lists_areas(self, block: Block, points: list[Point]) -> bool:
        """A heading such as "Talairach label" may stand over Brodmann areas."""
        is_labels = self._panel.role(block.columns[0]) in ("area", "region")
        is_list = all(0 < x < y < z <= _LAST_BRODMANN_AREA for x, y, z in points)
        is_named = re.search("co-?ord|x.{1,2}y", block.heading.lower()) and not any(
            map(anatomy.is_worded, self._panel.texts(block.columns[0]))
        )
        return len(block.columns) == 1 and is_labels and is_list and not is_named

    def _doubt_about_frame(self, block: Block, points: list[Point]) -> str | None:
        heading = block.heading.lower()
        if _OTHER_UNIT.search(heading) and (_reach(points) < 12 or self._named < 0.3):
            return "they are not in millimetres"
        if _OTHER_FRAME.search(heading if self._has_space else self._words):
            return "they seem not to be in a standard space"
        topic = f"{self._caption} {self._setting.article_title.lower()}"
        if not self._has_space and _reach(points) <= _ANIMAL_REACH and _ANIMAL.search(topic):
            return None if _PEOPLE.search(topic) else "they seem to be from an animal's brain"
        return None

    def _doubt_about_range(self, points: list[Point]) -> str | None:
        if not _is_signed(points):
            rows = (row_text(row) for row in self._panel.data)
            is_left = sum(anatomy.side_of(row) < 0 for row in rows) >= 2
            is_off_centre = min(map(min, points)) >= 10
            is_indexed = is_off_centre and (is_left or _OTHER_FRAME.search(self._words))
            if is_indexed or _share_in_brain(points) < 0.7:
                return "none is negative, so they are voxel indices or have lost their signs"
        if sum(map(anatomy.is_plausible, points)) < 0.6 * len(points):
            return "most of them lie outside the brain"
        return None

    def _content_convinces(self, block: Block, points: list[Point]) -> bool:
        """Without a heading, the numbers must look like peaks and something must confirm it."""
        is_announced = headings.names_coordinates(self._words)
        is_named = self._named >= 0.3
        if is_named and self._lies_front_right(block, points):
            return True
        if len(block.columns) == 1:
            if not self._may_be_triplets(block, points):
                return False
            if is_named and headings.names_location(block.heading):
                return True
            return _is_signed(points) and (is_announced or (is_named and _is_even(points)))
        if not (_is_even(points) and _is_signed(points) and _fills_brain(points)):
            return False
        if is_named and self._sides_agree(block):
            return True
        if len({self._panel.label(column) for column in block.columns}) == 1:
            is_plain = self._named >= 0.5 and len(points) >= 3 and all(map(_is_whole, points))
            return _looks_like_peaks(points) and (is_announced or is_plain)
        is_listed = re.search(r"co-?ordinat", self._caption) and len(points) >= 3
        return bool(is_listed) and is_named and _looks_like_peaks(points)

    def _lies_front_right(self, block: Block, points: list[Point]) -> bool:
        """A short table may lack any minus sign. "Peak" and a statistic then have to do."""
        labels = {self._panel.label(column) for column in block.columns}
        is_peak = len(labels) == 1 and re.search(r"peak|maxim|foc(?:i|us)\b", labels.pop(), re.I)
        if not (is_peak and self._panel.has_statistics and _fills_brain(points)):
            return False
        rows = [row_text(row) for row in self._panel.data]
        is_denied = any(anatomy.side_of(row) < 0 or anatomy.lies_behind(row) for row in rows)
        return all(map(_is_whole, points)) and not (is_denied or _is_signed(points))

    def _may_be_triplets(self, block: Block, points: list[Point]) -> bool:
        """Rule out dates, lists of areas, and estimates with their intervals."""
        if any(map(_DATE.fullmatch, self._panel.texts(block.columns[0]))):
            return False
        is_list = all(0 < x < y < z for x, y, z in points)
        if is_list and not (len(points) == 1 and anatomy.side_of(block.heading) > 0):
            return False
        is_interval = all(y < x < z and abs(y + z - 2 * x) <= (z - y) / 4 for x, y, z in points)
        is_interval |= all(y < x < z for x, y, z in points) and bool(_INTERVAL.search(self._words))
        return _fills_brain(points) and not (is_interval and len(points) > 1)

    def _is_companion(self, block: Block) -> bool:
        """A few peaks of the right hemisphere convince only beside a block that does."""
        points = block.all_points(self._panel)
        if not points or _is_signed(points) or _OTHER_HEADING.search(block.heading.lower()):
            return False
        role = self._panel.role(block.columns[0])
        if block.basis == "content" and role not in (None, "contrast", "side"):
            return False
        if len(block.columns) == 1:
            return self._may_be_triplets(block, points)
        is_one = len({self._panel.label(column) for column in block.columns}) == 1
        return _fills_brain(points) and (
            block.basis != "content" or (is_one and bool(block.heading))
        )

    def _sides_agree(self, block: Block) -> bool:
        sided = [
            (side, point[0])
            for row in self._panel.data
            if (side := anatomy.side_of(row_text(row)))
            for point in block.points(row)
            if point
        ]
        agreeing = sum(side * x > 0 for side, x in sided)
        return len({side for side, _ in sided}) == 2 and agreeing >= max(3, 0.9 * len(sided))


def _share_anatomical(panel: Panel) -> float:
    """Of the first rows that hold words, the share that name a part of the brain."""
    rows = [
        [cell.text for cell in row if anatomy.is_worded(cell.text)] for _, row in panel.body[:30]
    ]
    named = [any(map(anatomy.is_anatomical, texts)) for texts in rows if texts]
    return sum(named) / max(len(named), 1)


def _is_whole(point: Point) -> bool:
    return all(value % 1 == 0 for value in point)


def _is_even(points: list[Point]) -> bool:
    """Whether the three numbers are mostly given to the same precision."""
    even = sum(len({value % 1 == 0 for value in point}) == 1 for point in points)
    return even >= 0.6 * len(points)


def _is_signed(points: list[Point]) -> bool:
    return min(map(min, points)) < 0


def _reach(points: list[Point]) -> float:
    return max(max(map(max, points)), -min(map(min, points)))


def _is_tiny(points: list[Point]) -> bool:
    """Fractions of a unit cell, correlations, voxel sizes."""
    return sum(max(map(abs, point)) <= 2.5 for point in points) > 0.7 * len(points)


def _share_in_brain(points: list[Point]) -> float:
    return sum(map(anatomy.is_in_brain, points)) / len(points)


def _fills_brain(points: list[Point]) -> bool:
    return _reach(points) >= 15 and _share_in_brain(points) >= 0.8


def _looks_like_peaks(points: list[Point]) -> bool:
    """Whether the points lie far out and on both sides of zero, unlike errors and sizes."""
    far = sum(max(map(abs, point)) >= 20 for point in points)
    return far >= 0.6 * len(points) and _is_signed(points) and _share_in_brain(points) >= 0.6
