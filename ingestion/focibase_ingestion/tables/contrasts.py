"""Name the contrast of each peak from stub columns and column groups."""

import re

from focibase_ingestion.tables import anatomy, headings, sources
from focibase_ingestion.tables.blocks import Block
from focibase_ingestion.tables.details import PERSON, DetailColumns, is_side, share
from focibase_ingestion.tables.grid import Cell, Row
from focibase_ingestion.tables.numbers import is_placeholder
from focibase_ingestion.tables.panels import Panel

_COMPARISON = re.compile(r"[<>≥≤∩](?! ?0?\.\d)|\w (?:[Vv]s|[Vv]ersus|minus)\b|\w ?× ?[^\W\d]")
_WHOLE_COMPARISON = re.compile(r"\w[^<>()]*(?:[<>]| vs\.? )[^<>()]*\w")
_EFFECT = re.compile(r"\beffects?\b|interaction|correlat|conjunction|modulation|contrast", re.I)
_ANALYSIS = re.compile(
    r"\bseed|connectiv|activation|\btask\b|\bgroup\b|patients|controls|condition|analysis"
    r"|increase|decrease|network|\bppi\b|epilep|\b[rv]oi\b|small.volume"
    r"|dementia|\blesions?\b|stimulation|\b(?:r?tms|tdcs)\b|locali[sz]er",
    re.I,
)
_SEEDED = re.compile(r"\bseed|connectiv|\bppi\b|coupling|psychophysiological", re.I)
_CONTINUED = re.compile(r"[ ,(]*\bcont(?:inued|'?d|\.)[).]*$", re.I)
_COORDINATE_WORDS = re.compile(
    r"\b(?:co-?ord\w*|mni\w*|talai?r\w*|tournoux|tal|stereota\w+|peaks?|local|maxim\w+|max|voxels?"
    r"|locations?|position|cent(?:er|re) of (?:mass|gravity)|cm|mm|space|x\W*y\W*z|[xyz]|left|right"
    r"|hemispheres?|[lr]h?|side|in|of|cluster|level|midline|medial|bilateral|152"
    r"|other|additional|secondary|sub-?peaks?|(?:ipsi|contra)(?:lateral|lesional))\b|\W",
    re.I,
)
_BRACKETED = re.compile(r"\([^()]*\)?")
_COUNT = re.compile(r"\bno?\b|number|#|%", re.I)


def one_line(text: str) -> str:
    return _CONTINUED.sub("", " ".join(text[:500].split())).rstrip(":")


def is_comparison(text: str) -> bool:
    return bool(_COMPARISON.search(text))


def names_effect(text: str) -> bool:
    return is_comparison(text) or bool(_EFFECT.search(text))


def names_contrast(text: str) -> bool:
    return names_effect(text) or bool(_ANALYSIS.search(text))


def is_seeded(caption: str) -> bool:
    """Whether a table may hold one map for each of several seed regions."""
    return bool(_SEEDED.search(caption))


def stub_columns(
    panel: Panel, blocks: list[Block], details: list[DetailColumns], caption: str
) -> list[int]:
    """The columns whose values name contrasts."""
    used: set[int | None] = {column for block in blocks for column in block.columns}
    used |= {at for one in details for at in (one.region, one.side, one.size, one.statistic)}
    return [
        column
        for column in range(panel.width)
        if column not in used
        and panel.texts(column)
        and _is_stub(panel, column, blocks, details[0].region, caption)
    ]


def _is_stub(
    panel: Panel, column: int, blocks: list[Block], region: int | None, caption: str
) -> bool:
    texts, label, role = panel.texts(column), panel.label(column).lower(), panel.role(column)
    worded = list(filter(anatomy.is_worded, texts))
    if 2 * sum(map(is_comparison, worded)) > len(texts) and role != "p":
        return True
    if column > min(blocks[0].columns):
        is_named = re.fullmatch(r"(?:contrast|comparison|condition|group|task)s?", label)
        return bool(is_named) and len(blocks) == 1 and len(worded) * 2 > len(texts)
    if share(texts, sources.is_citation) > 0.5:
        return True
    if share(texts, lambda text: sources.identifies_person(one_line(label), text)) > 0.5:
        return True
    if share(worded, anatomy.is_place_heading) > 0.7 and "seed" not in label:
        return False
    is_anatomy = share(texts, anatomy.is_anatomical) > 0.5 and not PERSON.fullmatch(label)
    if role == "contrast":
        return not _COUNT.search(label) and (not is_anatomy or region is not None)
    if region is None or column > region or role not in (None, "region") or "cluster" in label:
        return False
    places = sum(max(len(blocks[0].points(row)), 1) for row in panel.data)  # cells may stack peaks
    is_grouping = len(set(texts)) < places and len(worded) > 0.7 * len(texts)
    return is_grouping and (not is_anatomy or is_seeded(caption))


class Stubs:
    """The values of the stub columns, each in force until the next."""

    def __init__(self, panel: Panel, columns: list[int]) -> None:
        self._labels = {column: one_line(panel.label(column)) for column in columns}
        self._values: dict[int, str] = {}
        self._lines: dict[int, list[str]] = {}

    def clear(self) -> None:
        self._values = {}

    def see(self, row: Row) -> None:
        for column, label in self._labels.items():
            text = one_line(row[column].text)
            is_worded = anatomy.is_worded(text)
            if is_side(text) if is_worded else is_placeholder(text):
                continue
            if is_worded and column in self._values and _continues(self._values[column], text):
                continue
            is_name = is_worded and not sources.identifies_person(label, text)
            value = text if is_name else f"{label} {text}"
            if value != self._values.get(column):
                self._values = {at: kept for at, kept in self._values.items() if at < column}
                self._values[column] = value
            self._lines[column] = row[column].text.split("\n")

    def names(self, rank: int, count: int) -> list[str]:
        """For one of the peaks that a row stacks, whose comparisons may be stacked with them."""
        names = []
        for column, value in sorted(self._values.items()):
            lines = self._lines[column]
            is_stacked = len(lines) == count > 1 and all(map(_WHOLE_COMPARISON.fullmatch, lines))
            names.append(one_line(lines[rank]) if is_stacked else value)
        return names


def _continues(name: str, text: str) -> bool:
    """Whether a bracket is the rest of a wrapped name, and not the way that names begin."""
    if not name.startswith("("):
        return text.startswith("(")
    return bool(_BRACKETED.fullmatch(text)) and not _BRACKETED.fullmatch(name)


def group_names(panel: Panel, blocks: list[Block], caption: str) -> list[list[str]]:
    """For each block, the headings above it that say more than "coordinates" and a side."""
    names = []
    for at, block in enumerate(blocks):
        edge = max(blocks[at - 1].columns) + 1 if at else 1
        left = range(edge, min(block.columns)) if len(blocks) > 1 else range(0)
        cells = dict.fromkeys(_cell_above(row, block, left) for row in panel.header)
        texts = [one_line(cell.text) for cell in cells if cell and not _is_axis(cell, block)]
        if len(blocks) == 1:
            names.append(list(filter(is_comparison, texts)))
        else:
            names.append([text for text in texts if _names_group(text, caption)])
    return names


def says_more_than_position(heading: str) -> bool:
    return bool(_COORDINATE_WORDS.sub("", heading))


def _names_group(text: str, caption: str) -> bool:
    is_region = anatomy.is_anatomical(text) and not names_contrast(text)
    return says_more_than_position(text) and (not is_region or is_seeded(caption))


def _is_axis(cell: Cell, block: Block) -> bool:
    return len(block.columns) == 3 and cell.width < 3 and bool(headings.axis_of(cell.text))


def _cell_above(row: Row, block: Block, left: range) -> Cell | None:
    """A group's name may stand, without a span, over the first column of its group."""
    for column in (*block.columns, *reversed(left)):
        if row[column].text:
            role = headings.role_of(row[column].text)
            return row[column] if column in block.columns or role in (None, "contrast") else None
    return None
