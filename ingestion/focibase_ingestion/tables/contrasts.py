"""Name the contrast of each peak from section rows, stub columns and column groups."""

import re
from dataclasses import dataclass, field

from focibase_ingestion.tables import anatomy, headings
from focibase_ingestion.tables.blocks import Block
from focibase_ingestion.tables.details import DetailColumns, is_side, is_worded, share
from focibase_ingestion.tables.grid import Cell, Row
from focibase_ingestion.tables.numbers import axis_values, is_placeholder
from focibase_ingestion.tables.panels import Panel, filled_cells

_COMPARISON = re.compile(r"[<>≥≤∩](?! ?0?\.\d)|\bvs\b|\bversus\b|\bminus\b|\w ?× ?[^\W\d]", re.I)
_EFFECT = re.compile(
    r"\bseed|\beffects?\b|interaction|correlat|conjunction|contrast|connectiv|activation|\btask\b"
    r"|\bgroup\b|patients|controls|condition|analysis|increase|decrease|network|\bppi\b|\bepilep",
    re.I,
)
_SEEDED = re.compile(r"\bseed|connectiv|\bppi\b|coupling|psychophysiological", re.I)
_NOTHING_FOUND = re.compile(
    r"\W*(?:none|nil|n\.? ?s\.?|n/a|(?:no|not|non)\W+(?:\w+\W+){0,2}?"
    r"(?:signif|supra|surviv|activ|cluster|region|voxel|area|effect|differ|result).*|)\W*",
    re.I | re.S,
)
_CONTINUED = re.compile(r"\W*\bcont(?:inued|'?d|\.)\W*$", re.I)
_COORDINATE_WORDS = re.compile(
    r"\b(?:co-?ord\w*|mni\w*|talai?r\w*|tournoux|tal|stereota\w+|peaks?|local|maxim\w+|max|voxels?"
    r"|locations?|position|cent(?:er|re) of (?:mass|gravity)|cm|mm|space|x\W*y\W*z|[xyz]|left|right"
    r"|hemispheres?|[lr]h?|side|in|of|cluster|level|(?:ipsi|contra)lateral|midline|medial|bilateral)\b|\W|\d",
    re.I,
)


def one_line(text: str) -> str:
    return " ".join(_CONTINUED.sub("", text[:500]).split()).rstrip(":")


def names_contrast(text: str) -> bool:
    return bool(_COMPARISON.search(text) or _EFFECT.search(text))


@dataclass(slots=True)
class Sections:
    """The headings in force, outermost first, as the rows of a table go by."""

    is_seeded: bool  # regions as headings are then seeds, each with its own map
    side: int = 0
    _levels: list[Cell] = field(default_factory=list)
    _pending: list[Cell] = field(default_factory=list)

    @classmethod
    def under(cls, caption: str) -> "Sections":
        return cls(bool(_SEEDED.search(caption)))

    def see(self, row: Row, index: int, block: Block, is_alone: bool) -> bool:
        """Take note of a row without peaks, and say whether it began a contrast."""
        cells = [cell for cell in filled_cells(row) if cell.row == index]
        worded = [cell for cell in cells if is_worded(cell.text) or _COMPARISON.search(cell.text)]
        worded = [cell for cell in worded if not _NOTHING_FOUND.fullmatch(cell.text)]
        is_empty_result = any(_NOTHING_FOUND.fullmatch(cell.text) for cell in cells)
        if not is_alone and len(worded) > 1:
            above = [cell for cell in worded if cell.column <= block.columns[-1]]
            worded = above[-1:] if all(cell.width > 1 for cell in above[-1:]) else worded
        has_values = any(axis_values(cell.text) for cell in cells[1:])
        began = False
        if worded and (not has_values or _COMPARISON.search(worded[0].text)):
            began = self._see_heading(worded[0], is_bare=len(cells) == 1)
        if is_empty_result or has_values:
            self.names()
        return began

    def _see_heading(self, cell: Cell, is_bare: bool) -> bool:
        text = one_line(cell.text)
        if anatomy.is_place_heading(text) and not _COMPARISON.search(text):
            self.side = anatomy.side_of(text) or (self.side if not is_side(text) else 0)
            if not (self.is_seeded and re.search("insula|cingul", text, re.I)):
                return False
        elif not names_contrast(text):
            is_seed = self.is_seeded and is_bare and (cell.width > 1 or bool(cell.style))
            if (anatomy.is_anatomical(text) and not is_seed) or not (is_bare or cell.width > 1):
                return False
        self.side = 0
        self._pending.append(cell)
        return True

    def names(self) -> list[str]:
        """Settle the headings met since the last peak: n of them replace the n innermost."""
        if self._pending:
            first = self._pending[0]
            alike = [at for at, cell in enumerate(self._levels) if _rank(cell) == _rank(first)]
            kept = alike[0] if len(alike) == 1 else max(len(self._levels) - len(self._pending), 0)
            self._levels = (self._levels[:kept] + self._pending)[-4:]
            self._pending = []
        return [one_line(cell.text) for cell in self._levels]


def _rank(heading: Cell) -> tuple[object, ...]:
    numbering = re.match(r"\(?(?:([a-z])|([A-Z])|(\d+))[.)] ", heading.text)
    return heading.column, heading.style, heading.text.isupper(), numbering and numbering.lastindex


def stub_columns(
    panel: Panel, blocks: list[Block], details: list[DetailColumns], caption: str
) -> list[int]:
    """The columns whose values name contrasts."""
    used = {column for block in blocks for column in block.columns}
    used |= {
        at
        for one in details
        for at in (one.region, one.side, one.size, one.statistic)
        if at is not None
    }
    first_block = min(blocks[0].columns)
    first_region = details[0].region
    stubs = []
    for column in range(panel.width):
        texts = panel.texts(column)
        if column in used or not texts:
            continue
        label = panel.label(column)
        is_named = panel.role(column) == "contrast"
        is_anatomy = share(texts, anatomy.is_anatomical) > 0.5
        if (
            share(texts, anatomy.is_place_heading) > 0.7
            and share(texts, is_worded) > 0.7
            and "seed" not in label.lower()
        ):
            continue
        if share(texts, lambda text: is_worded(text) and _COMPARISON.search(text)) > 0.5:
            stubs.append(column)
        elif column > first_block:
            if (
                re.fullmatch(r"(?:contrast|comparison|condition)s?", label, re.I)
                and len(blocks) == 1
            ):
                stubs.append(column)
        elif is_named and not re.search(r"\bn\b|\bno\b|number|#|%", label, re.I):
            if not is_anatomy or first_region is not None:
                stubs.append(column)
        elif (
            first_region is not None
            and column < first_region
            and panel.role(column) in (None, "region")
        ):
            is_grouping = len(set(texts)) < len(panel.data) and share(texts, is_worded) > 0.7
            if (
                is_grouping
                and (not is_anatomy or _SEEDED.search(caption))
                and "cluster" not in label.lower()
            ):
                stubs.append(column)
    return stubs


class Stubs:
    """The values of the stub columns, each in force until the next."""

    def __init__(self, panel: Panel, columns: list[int]) -> None:
        self._labels = {column: one_line(panel.label(column)) for column in columns}
        self._values: dict[int, str] = {}

    def clear(self) -> None:
        self._values = {}

    def see(self, row: Row) -> None:
        for column, label in self._labels.items():
            text = one_line(row[column].text)
            if is_placeholder(text) and not is_worded(text) or (is_worded(text) and is_side(text)):
                continue
            if text[0] == "(" and column in self._values:
                continue  # the rest of a name that was wrapped over two rows
            value = text if is_worded(text) else f"{label} {text}"
            if value != self._values.get(column):
                self._values = {at: kept for at, kept in self._values.items() if at < column}
                self._values[column] = value

    def names(self) -> list[str]:
        return [self._values[column] for column in sorted(self._values)]


def group_names(panel: Panel, blocks: list[Block]) -> list[list[str]]:
    """For each block, the headings above it that say more than "coordinates" and a side."""
    names = []
    for at, block in enumerate(blocks):
        edge = max(blocks[at - 1].columns) + 1 if at else 0
        cells = [_cell_above(row, block, edge, len(blocks) > 1) for row in panel.header]
        texts = [one_line(cell.text) for cell in dict.fromkeys(cells) if cell]
        names.append(
            [
                text
                for text in texts
                if (
                    _COORDINATE_WORDS.sub("", text)
                    or _COMPARISON.search(text)
                    or re.fullmatch(r"[LR]\d+", text)
                )
                and not (len(block.columns) == 3 and headings.axis_of(text) and len(text) < 16)
                and (len(blocks) > 1 or _COMPARISON.search(text))
            ]
        )
    return names


def _cell_above(row: Row, block: Block, edge: int, look_left: bool) -> Cell | None:
    """A group's name may stand, without a span, over the first column of its group."""
    first = min(block.columns)
    nearby = [*block.columns, *(reversed(range(max(edge, 1), first)) if look_left else ())]
    for column in nearby:
        if row[column].text:
            is_own = column in block.columns or headings.role_of(row[column].text) in (
                None,
                "contrast",
            )
            return row[column] if is_own else None
    return None
