"""What a row says about its peak: region, hemisphere, statistic, cluster size and sign."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

from focibase_ingestion.records import Focus
from focibase_ingestion.tables import anatomy, headings, purpose
from focibase_ingestion.tables.blocks import Block
from focibase_ingestion.tables.grid import Row
from focibase_ingestion.tables.numbers import is_placeholder, quantities, triplets
from focibase_ingestion.tables.panels import Panel

_SIDE_ONLY = re.compile(
    r"\W*+(?:(?:left|right|bilat\w*|midline|mid|medial|and|hemispheres?|[lrbm][ht]?)\b\W*+)++", re.I
)
_NEGATIVE = re.compile(
    r"de-?activat|\bnegative(?:ly)? (?:correl|assoc|relat|effect|bold|conn|modul)|\bdecreas"
    r"|anti-?correl|\binverse|^(?:negative|neg\.?|↓)$",
    re.I,
)
_POSITIVE = re.compile(
    r"(?<!de)(?<!de-)activations?\b|\bpositive(?:ly)? (?:correl|assoc|relat|effect|bold|conn|modul)"
    r"|\bincreas|^(?:positive|pos\.?|↑)$",
    re.I,
)
_INLINE_STATISTIC = re.compile(r"\b([ZzTtF])(?: ?\([\d, ]+\))? ?[=:] ?(-?\d{1,4}\.\d+)")
PERSON = re.compile(r"(?:subject|participant|patient|case)s?", re.I)  # "S1" is then no region
_SAMPLE = 16
_KIND_ORDER = ["t", "z", "F"]


@dataclass(slots=True)
class DetailColumns:
    """The columns that describe the peaks of one block."""

    region: int | None = None
    side: int | None = None
    statistic: int | None = None
    statistic_kind: str | None = None
    size: int | None = None
    size_unit: Literal["voxels", "mm3"] | None = None
    direction: int | None = None


def share(texts: list[str], test: Callable[[str], object]) -> float:
    """The share that pass the test, judged from a sample spread over the texts."""
    sample = texts[:: len(texts) // _SAMPLE + 1]
    return sum(map(bool, map(test, sample))) / len(sample) if sample else 0.0


def is_side(text: str) -> bool:
    return len(text) < 30 and bool(_SIDE_ONLY.fullmatch(text))


def sign_of(text: str) -> Literal[-1, 1] | None:
    """The direction of an effect where the words give exactly one."""
    if _NEGATIVE.search(text):
        rest = re.sub(r"(?:decreas\w+|negative) (?:\w+ ){0,2}activ\w+", "", text, flags=re.I)
        return None if _POSITIVE.search(rest) else -1
    return 1 if _POSITIVE.search(text) else None


def find_details(panel: Panel, blocks: list[Block]) -> list[DetailColumns]:
    taken = {column for block in blocks if len(block.columns) == 3 for column in block.columns}
    texts = {column: panel.texts(column) for column in range(panel.width) if column not in taken}
    texts = {column: values for column, values in texts.items() if values}
    sides = [column for column, values in texts.items() if share(values, is_side) > 0.8]
    directions = [
        column
        for column, values in texts.items()
        if share(values, lambda text: len(text) < 14 and sign_of(text)) > 0.8
    ]
    regions = _region_columns(
        panel, {at: values for at, values in texts.items() if at not in sides}
    )
    numeric = [
        column
        for column, values in texts.items()
        if (column,) not in [block.columns for block in blocks]
        and share(values, lambda text: any(value is not None for value in quantities(text))) > 0.3
    ]
    kind, statistics = _statistic_columns(panel, numeric)
    sizes = [column for column in numeric if _is_size(panel, column)]
    found = []
    # Statistics and sizes belong to the peaks that were found, never to their seeds.
    findings = [block for block in blocks if not purpose.heads_seeds(block.heading)] or blocks
    for block in blocks:
        if block not in findings:
            found.append(DetailColumns())
            continue
        size = _column_for(block, findings, sizes, panel, is_shared=False)
        found.append(
            DetailColumns(
                region=_column_for(block, findings, regions, panel, is_shared=True),
                side=_column_for(block, findings, sides, panel, is_shared=True),
                statistic=_column_for(block, findings, statistics, panel, is_shared=False),
                statistic_kind=kind,
                size=size,
                size_unit=None if size is None else _size_unit(panel.heading(size)),
                direction=_column_for(block, findings, directions, panel, is_shared=True),
            )
        )
    return found


def _region_columns(panel: Panel, texts: dict[int, list[str]]) -> list[int]:
    """The column that names regions best, or one for each block where they are repeated."""
    scores = {}
    for column, values in texts.items():
        if share(values, anatomy.is_worded) > 0.5 and not PERSON.fullmatch(panel.label(column)):
            is_seed = re.search("seed", panel.label(column), re.I)
            named = share(values, anatomy.is_anatomical) + (panel.role(column) == "region") / 2
            is_broad = share(values, anatomy.is_place_heading) > 0.9 or panel.role(column) == "area"
            if named > 0.3:
                variety = len(set(values)) / len(panel.data)
                scores[column] = named + variety / 2 - is_broad / 2 - bool(is_seed)
    if not scores:
        return []
    best = max(scores, key=lambda column: scores[column])

    def label(column: int) -> str:
        return re.sub("left|right", "", panel.label(column).lower())

    twins = [column for column in scores if label(column) == label(best) and abs(column - best) > 1]
    return sorted([best, *twins])


def _statistic_columns(panel: Panel, numeric: list[int]) -> tuple[str | None, list[int]]:
    by_kind: dict[str, list[int]] = {}
    for column in numeric:
        if panel.role(column) == "statistic":
            kind = headings.statistic_kind(panel.label(column)) or headings.statistic_kind(
                panel.heading(column)
            )
            by_kind.setdefault(kind or "", []).append(column)
    if by_kind:
        kind = next((kind for kind in by_kind if kind in _KIND_ORDER), next(iter(by_kind)))
        return kind or None, by_kind[kind]
    return "p", [column for column in numeric if panel.role(column) == "p"]


def _is_size(panel: Panel, column: int) -> bool:
    if panel.role(column) is None and re.fullmatch(r"clusters?|voxel", panel.label(column), re.I):
        # Under a bare "Cluster", numbers that count up from one are names.
        values = [value for text in panel.texts(column) for value in quantities(text) if value]
        return max(values, default=0) > 2 * len(panel.data) and all(
            value % 1 == 0 for value in values
        )
    return panel.role(column) == "size"


def _size_unit(heading: str) -> Literal["voxels", "mm3"] | None:
    if re.search(r"vox|\bk ?[ec]?\b(?! ?\(mm)", heading, re.I):
        return "voxels"
    return "mm3" if re.search(r"mm ?[3³]|[μµu]l\b", heading, re.I) else None


def _column_for(
    block: Block, blocks: list[Block], columns: list[int], panel: Panel, is_shared: bool
) -> int | None:
    """Which of the columns with one role goes with a block."""
    if len(blocks) == 1 and (is_shared or len({panel.heading(at) for at in columns}) < 3):
        return columns[0] if columns else None
    for cell in reversed(panel.heads[block.columns[0]]):
        span = range(cell.column, cell.column + cell.width)
        within = [column for column in columns if column in span]
        if within and sum(other.columns[0] in span for other in blocks) == 1:
            return within[0]
    if columns and len(columns) % len(blocks) == 0 and len(blocks) > 1:
        return columns[blocks.index(block) * len(columns) // len(blocks)]
    return columns[0] if is_shared and columns else None


def describe(
    focus: Focus, row: Row, block: Block, columns: DetailColumns, place: tuple[int, int]
) -> None:
    """Add statistic, size and sign. `place` is the peak's rank in its cell, and their number."""
    rank, count = place

    def value(column: int | None) -> float | None:
        if column is None:
            return None
        values = quantities(row[column].text)
        if len(values) != count:
            # In "na/12, 4, 6" the gap has a statistic's place, but no peak.
            parts = row[block.columns[0]].text.split("/")
            if len(parts) == len(values):
                values = [
                    value for value, part in zip(values, parts, strict=True) if triplets(part)
                ]
        if len(values) == count:
            return values[rank]
        return values[0] if len(values) == 1 and rank == 0 else None

    focus.statistic = value(columns.statistic)
    kind = columns.statistic_kind
    if count == 1 and (inline := _INLINE_STATISTIC.findall(row[block.columns[0]].text)):
        letter, number = inline[-1]
        if float(number) not in (focus.x, focus.y, focus.z):
            focus.statistic, kind = float(number), "F" if letter == "F" else letter.lower()
    if focus.statistic is not None:
        focus.statistic_kind = kind
    size = value(columns.size)
    if size is not None and size > 0:
        focus.cluster_size, focus.cluster_size_unit = size, columns.size_unit
    if focus.statistic is not None and focus.statistic < 0:
        focus.sign = -1
    elif columns.direction is not None:
        focus.sign = sign_of(row[columns.direction].text)


def region_text(row: Row, column: int | None, place: tuple[int, int]) -> str:
    if column is None or is_placeholder(row[column].text):
        return ""
    rank, count = place
    lines = row[column].text.split("\n")
    return lines[rank] if len(lines) == count else " ".join(lines)
