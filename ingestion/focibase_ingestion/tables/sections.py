"""Follow the section rows of a table, and tell contrasts from lobes, clusters and wrapped text."""

import re

from focibase_ingestion.tables import anatomy, contrasts
from focibase_ingestion.tables.blocks import Block
from focibase_ingestion.tables.details import is_side
from focibase_ingestion.tables.grid import Cell, Row
from focibase_ingestion.tables.numbers import axis_values
from focibase_ingestion.tables.panels import filled_cells

_NOTHING_FOUND = re.compile(
    r"(?!non\W*significant (?:trends|peaks))"
    r"\W*+(?:none|nil|n\.? ?s\.?|n/a|(?:no|not|non)\W+(?:\w+\W+){0,2}?"
    r"(?:signif|supra|surviv|activ|cluster|region|voxel|area|effect|differ|result).*|)\W*+",
    re.I | re.S,
)
_THRESHOLD = re.compile(r"\(?(?:[pqkn]|p ?\(?(?:fwe|fdr|\w*corr)\w*\)?) ?[<>=≤≥]", re.I)
_CLUSTER = re.compile(r"(?:[\w-]+ )?cluster(?: ?#? ?\d+\b| [ivx]+\b| size| of \d)", re.I)
_MASK = re.compile(r"(.*?)\b(?:(masks?)|[rv]ois?|svc\)?)(?: ?\([^()]*\))?", re.I)
_WHOLE_BRAIN = re.compile(r"whole.brain", re.I)
_MEASURE = re.compile(r"\d+(?:\.\d+)? ?[Tsh%°]")
_DEEPEST = 4


class Sections:
    """The headings in force, outermost first, as the rows of a table go by."""

    def __init__(self, caption: str, has_whole_brain: bool) -> None:
        self._has_whole_brain = has_whole_brain
        self.side = 0  # that the last heading of a hemisphere gave
        self._is_seeded = contrasts.is_seeded(caption)
        self._levels: list[Cell] = []
        self._pending: list[Cell] = []
        self._seed: Cell | None = None  # a region that is a seed if other regions follow it
        self._has_peaks = False
        self._has_regions = False  # named in the rows of the peaks
        self._latest: Cell | None = None  # the last heading seen

    def see(self, row: Row, index: int, block: Block, is_alone: bool) -> bool:
        """Take note of a row without peaks, and say whether it began a contrast."""
        cells = [cell for cell in filled_cells(row) if cell.row == index]
        said = [cell for cell in cells if not _NOTHING_FOUND.fullmatch(cell.text)]
        has_values = any(axis_values(cell.text) for cell in said[1:])
        worded = [
            cell for cell in said if _may_be_heading(cell) and not _THRESHOLD.match(cell.text)
        ]
        if not is_alone:
            above = [cell for cell in worded if cell.width > 1 and cell.column <= block.columns[-1]]
            worded = above[-1:] or worded
        began = False
        if worded and (not has_values or contrasts.is_comparison(worded[0].text)):
            is_bare = said == cells and all(anatomy.is_place_heading(c.text) for c in worded[1:])
            began = self._see_heading(worded[0], is_bare)
        if has_values or said != cells:
            self._settle()
        return began

    def names(self, region: str) -> list[str]:
        """The contrast of a peak whose row names that region."""
        if is_side(region) and self._may_end_in_region():
            self._pending.pop()  # over rows that say only "Left" and "Right", it is their region
        self._has_regions |= anatomy.is_anatomical(region)
        if self._seed and anatomy.is_anatomical(region):
            self._pending.append(self._seed)
            self.side = 0
        self._seed, self._has_peaks = None, True
        self._settle()
        return [contrasts.one_line(cell.text) for cell in self._levels]

    def _may_end_in_region(self) -> bool:
        if self._is_seeded or not self._has_regions or self._pending[-1:] != [self._latest]:
            return False
        text = contrasts.one_line(self._pending[-1].text)
        return not (contrasts.names_contrast(text) or self._is_search_volume(text))

    def _see_heading(self, cell: Cell, is_bare: bool) -> bool:
        text = contrasts.one_line(cell.text)
        self._latest = cell
        is_volume = self._is_search_volume(text)
        if is_volume and self._has_whole_brain:
            return self._begin(cell)  # its peaks must not pass for those of the whole brain
        if is_volume or _CLUSTER.match(text):
            self.side = 0
            return False
        is_place = anatomy.is_place_heading(text) and not contrasts.is_comparison(text)
        if is_place or (anatomy.is_anatomical(text) and not contrasts.names_contrast(text)):
            is_specific = not is_place or re.search("insula|cingul", text, re.I)
            if self._is_seeded and is_bare and is_specific and not text.islower():
                self._seed = cell
            self.side = anatomy.side_of(text) if is_side(text) else 0
            return False
        if not contrasts.names_contrast(text) and cell.width == 1 and not cell.style:
            # A table that has sections opens with one.
            is_wrapped = self._has_peaks and not self._levels and not text[:1].isupper()
            if is_wrapped or not is_bare:
                return False
        return self._begin(cell)

    def _begin(self, heading: Cell) -> bool:
        self.side, self._seed = 0, None
        self._pending.append(heading)
        return True

    def _is_search_volume(self, text: str) -> bool:
        """Whether a heading only says where the peaks of the contrast in force were sought."""
        mask = _MASK.fullmatch(text)
        if not mask or self._is_seeded or contrasts.names_effect(text):
            return False
        return bool(mask[2]) or anatomy.is_anatomical(mask[1])

    def _settle(self) -> None:
        """New headings replace the one that looks like them, or else as many as they are."""
        if self._pending:
            first = _look(self._pending[0])
            alike = [at for at, cell in enumerate(self._levels) if _look(cell) == first]
            kept = alike[0] if len(alike) == 1 else max(len(self._levels) - len(self._pending), 0)
            self._levels = (self._levels[:kept] + self._pending)[-_DEEPEST:]
            self._pending = []


def heads_whole_brain(row: Row) -> bool:
    return any(_WHOLE_BRAIN.search(cell.text) for cell in filled_cells(row))


def _may_be_heading(cell: Cell) -> bool:
    if anatomy.is_worded(cell.text) or contrasts.is_comparison(cell.text):
        return True
    return cell.column == 0 and bool(_MEASURE.fullmatch(cell.text))  # a field strength, a delay


def _look(heading: Cell) -> tuple[object, ...]:
    numbering = re.match(r"\(?(?:([a-z])|([A-Z])|(\d+))[.)] ", heading.text)
    return heading.column, heading.style, numbering and numbering.lastindex
