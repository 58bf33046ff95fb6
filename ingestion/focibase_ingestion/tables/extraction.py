"""From a grid to the peaks that it holds, and the reasons to doubt them."""

from dataclasses import dataclass, field, replace

from focibase_ingestion.records import ExperimentKind
from focibase_ingestion.tables import headings, purpose, sources
from focibase_ingestion.tables.columns import find_blocks
from focibase_ingestion.tables.doubts import OTHER_STUDIES, SINGLE_SUBJECTS, Doubt, doubts_about
from focibase_ingestion.tables.grid import Grid
from focibase_ingestion.tables.lookalikes import Judge, Setting
from focibase_ingestion.tables.numbers import triplets
from focibase_ingestion.tables.panels import Panel, count_header_rows, split_panels
from focibase_ingestion.tables.peaks import Harvest, Layout, Peak, collect_peaks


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
    if not (turned.peaks or turned.header):  # a header alone: its peaks were left out
        return extraction
    for peak in turned.peaks:
        peak.focus.line = peak.block.columns[0] + 1
    doubts = [
        replace(doubt, reason=doubt.reason.replace(" in row", " in column"))
        for doubt in turned.doubts
    ]
    return replace(turned, header_rows=extraction.header_rows, doubts=doubts)


def _may_run_sideways(grid: Grid) -> bool:
    """Whether the axes, or the word for them, label rows, or the header holds the peaks."""
    stubs = {cell.text for row in grid.rows for cell in row[:2] if len(cell.text) < 40}
    if any(map(headings.names_coordinates, stubs)):
        return True
    if {"x", "y", "z"} <= set(map(headings.axis_of, stubs)):
        return True
    return any(sum(bool(triplets(cell.text)) for cell in set(row)) > 1 for row in grid.rows[:3])


def _read_rows(grid: Grid, setting: Setting) -> Extraction:
    panels = split_panels(grid)
    extraction = Extraction(count_header_rows(grid, panels))
    layouts, refusals = _layouts(panels, setting)
    extraction.doubts = [Doubt(0.5, f"coordinates were left out: {why}") for why in refusals]
    if not layouts:
        if not refusals and setting.is_brain_article and _promises_coordinates(grid, panels):
            doubt = Doubt(0.5, "the header names coordinates, but none could be read")
            extraction.doubts.append(doubt)
        return extraction
    harvest = collect_peaks(layouts, setting.caption)
    extraction.header = " ".join(dict.fromkeys(panel.header_text for panel, _ in layouts))
    caption, header = setting.caption, extraction.header
    if purpose.lists_chosen_regions(caption, header, setting.footer, harvest.has_statistics):
        extraction.kind = "roi"
    else:
        extraction.doubts += _drop_cited_peaks(harvest) + _pool_subjects(harvest)
        extraction.doubts += _doubts_about_results(harvest, caption, header)
    extraction.peaks = harvest.peaks
    if harvest.peaks:
        doubts = doubts_about(harvest, f"{caption} {setting.footer}")
        extraction.doubts = list(dict.fromkeys(extraction.doubts + doubts))
    return extraction


def _drop_cited_peaks(harvest: Harvest) -> list[Doubt]:
    """Cited peaks with statistics stay, since the article may have analysed those data anew."""
    named = {peak.contrast for peak in harvest.peaks}
    cited = {contrast for contrast in named if any(map(sources.is_citation, contrast))}
    dropped = cited - {peak.contrast for peak in harvest.peaks if peak.focus.statistic is not None}
    harvest.peaks = [peak for peak in harvest.peaks if peak.contrast not in dropped]
    left_out = Doubt(0.5, "coordinates were left out: they seem to be the foci of other studies")
    return [left_out] * bool(dropped) + [OTHER_STUDIES] * (cited != dropped)


def _pool_subjects(harvest: Harvest) -> list[Doubt]:
    """As an experiment each, single subjects would count as much as whole studies."""
    people = sources.people_among({name for peak in harvest.peaks for name in peak.contrast})
    for peak in harvest.peaks:
        peak.contrast = tuple(name for name in peak.contrast if name not in people)
    return [SINGLE_SUBJECTS] if people else []


def _doubts_about_results(harvest: Harvest, caption: str, header: str) -> list[Doubt]:
    doubts = []
    if len({bool(peak.contrast) for peak in harvest.peaks}) > 1:
        doubts.append(Doubt(0.75, "only some foci stand under the name of a contrast"))
    if harvest.peaks and not harvest.has_statistics:
        if purpose.may_list_chosen_regions(caption, header):
            doubts.append(Doubt(0.75, "the foci may be regions of interest rather than results"))
        if sources.speaks_of_other_studies(purpose.first_sentence(caption)):
            doubts.append(OTHER_STUDIES)
    return doubts


def _layouts(panels: list[Panel], setting: Setting) -> tuple[list[Layout], list[str]]:
    """The panels that hold coordinates, and the doubtful reasons for which any were refused."""
    layouts: list[Layout] = []
    refusals: list[str] = []
    if len(panels) > 1 and not panels[0].header:
        headed = replace(panels[0], header=panels[1].header)  # it may be set a section too low
        if any(block.is_signed(headed) for block in find_blocks(headed)):
            panels = [headed, *panels[1:]]
    for panel in panels:
        blocks = find_blocks(panel)
        if blocks:
            judge = Judge(panel, setting)
            accepted = judge.accepted(blocks)
            refusals += judge.doubts if len(accepted) < len(blocks) else []
            blocks = accepted
        if not blocks and layouts:
            # A later header may leave the coordinates unlabelled, where they stay in place.
            before = layouts[-1][1]
            blocks = [
                block
                for block in before
                if not any(map(panel.label, block.columns)) and block.all_points(panel)
            ]
        if blocks:
            layouts.append((panel, blocks))
        elif layouts and any(_has_negative_peaks(panel, layout) for layout in layouts[-1:]):
            refusals.append(f"the header before row {panel.body[0][0] + 1} does not name them")
    return layouts, list(dict.fromkeys(refusals))


def _has_negative_peaks(panel: Panel, earlier: Layout) -> bool:
    points = (point for block in earlier[1] for point in block.all_points(panel))
    return any(min(point) <= -10 for point in points)


def _promises_coordinates(grid: Grid, panels: list[Panel]) -> bool:
    labels = {cell.text for row in grid.rows[:4] for cell in row if len(cell.text) < 40}
    if any(map(headings.names_coordinates, labels)):
        return True
    has_axes = {"x", "y", "z"} <= set(map(headings.axis_of, labels))
    return has_axes and not any(map(find_blocks, panels))
