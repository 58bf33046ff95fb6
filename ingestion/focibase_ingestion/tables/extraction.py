"""From a grid to the peaks that it holds, and the reasons to doubt them."""

from dataclasses import dataclass, field, replace

from focibase_ingestion.records import ExperimentKind
from focibase_ingestion.tables import headings, purpose
from focibase_ingestion.tables.blocks import Block, block_points, find_blocks
from focibase_ingestion.tables.doubts import Doubt, doubts_about
from focibase_ingestion.tables.grid import Grid
from focibase_ingestion.tables.lookalikes import Setting, judge
from focibase_ingestion.tables.numbers import triplets
from focibase_ingestion.tables.panels import Panel, count_header_rows, split_panels
from focibase_ingestion.tables.peaks import Peak, collect_peaks


@dataclass(slots=True)
class Extraction:
    header_rows: int = 0
    header: str = ""  # all the text of the headers
    kind: ExperimentKind = "results"
    peaks: list[Peak] = field(default_factory=list)
    doubts: list[Doubt] = field(default_factory=list)


def extract_peaks(grid: Grid, setting: Setting) -> Extraction:
    extraction = _read_rows(grid, setting)
    if extraction.peaks or not _may_run_sideways(grid):
        return extraction
    turned = _read_rows(grid.transposed(), setting)
    for peak in turned.peaks:
        peak.focus.line = peak.block.columns[0] + 1
    if not turned.peaks:
        return extraction
    doubts = [
        replace(doubt, reason=doubt.reason.replace(" in row", " in column"))
        for doubt in turned.doubts
    ]
    return replace(turned, header_rows=extraction.header_rows, doubts=doubts)


def _may_run_sideways(grid: Grid) -> bool:
    """Whether the axes, or the word for them, label rows, or the header holds the peaks."""
    stubs = [cell.text for row in grid.rows for cell in row[:2]]
    if {"x", "y", "z"} <= set(map(headings.axis_of, stubs)):
        return True
    if any(len(text) < 40 and headings.names_coordinates(text) for text in stubs):
        return True
    return any(sum(bool(triplets(cell.text)) for cell in set(row)) > 1 for row in grid.rows[:3])


def _read_rows(grid: Grid, setting: Setting) -> Extraction:
    panels = split_panels(grid)
    extraction = Extraction(count_header_rows(grid, panels))
    layouts: list[tuple[Panel, list[Block]]] = []
    for panel in panels:
        found = find_blocks(panel)
        verdicts = [judge(panel, found, block, setting) for block in found]
        blocks = [
            block for block, verdict in zip(found, verdicts, strict=True) if verdict.is_accepted
        ]
        if not blocks and layouts and not any(map(panel.label, layouts[-1][1][0].columns)):
            blocks = [block for block in layouts[-1][1] if block_points(block, panel)]
        if blocks:
            layouts.append((panel, blocks))
        extraction.doubts += [
            Doubt(0.5, f"numbers were left out: {verdict.doubt}")
            for verdict in verdicts
            if verdict.doubt
        ]
    if layouts:
        harvest = collect_peaks(layouts, setting.caption)
        cells = (cell for panel, _ in layouts for row in panel.header for cell in row)
        texts = [
            *(panel.title for panel, _ in layouts),
            *(cell.text for cell in dict.fromkeys(cells)),
        ]
        extraction.header = " ".join(" ".join(dict.fromkeys(texts)).split())
        extraction.peaks = harvest.peaks
        extraction.doubts += doubts_about(harvest, f"{setting.caption} {setting.footer}")
        if purpose.lists_chosen_regions(setting.caption, extraction.header, harvest.has_statistics):
            extraction.kind = "roi"
    elif not extraction.doubts and setting.is_brain_article and _promises_coordinates(grid):
        extraction.doubts.append(Doubt(0.5, "the header names coordinates, but none could be read"))
    extraction.doubts = list(dict.fromkeys(extraction.doubts))
    return extraction


def _promises_coordinates(grid: Grid) -> bool:
    labels = [cell.text for row in grid.rows[:4] for cell in row if len(cell.text) < 40]
    return any(map(headings.names_coordinates, labels))
