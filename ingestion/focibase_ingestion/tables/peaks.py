"""Walk down the rows of a table and collect its peaks, each under its contrast."""

import re
from dataclasses import dataclass, field

from focibase_ingestion.records import Focus
from focibase_ingestion.tables import anatomy, contrasts, details
from focibase_ingestion.tables.alignment import Aligner
from focibase_ingestion.tables.blocks import Block
from focibase_ingestion.tables.grid import Row
from focibase_ingestion.tables.markup import PICTURE
from focibase_ingestion.tables.numbers import Point, axis_values
from focibase_ingestion.tables.panels import Panel

_SUMMARY = re.compile(
    r"\(?(?:s\.?d\.?|s\.?e\.?m?\.?|std\.?(?: dev\w*)?|standard (?:dev|err)\w+|range)\)?", re.I
)


@dataclass(slots=True)
class Peak:
    focus: Focus
    contrast: tuple[str, ...]
    block: Block
    side: int  # that its labels give: -1 left, 1 right, 0 neither

    @property
    def point(self) -> Point:
        return self.focus.x, self.focus.y, self.focus.z


@dataclass(slots=True)
class Harvest:
    """The peaks of a table, and the rows (from 1) that gave trouble."""

    peaks: list[Peak] = field(default_factory=list)
    unread_rows: list[int] = field(default_factory=list)
    shifted_rows: list[int] = field(default_factory=list)
    pictured_rows: list[int] = field(default_factory=list)
    stub_labels: list[str] = field(default_factory=list)
    has_statistics: bool = False


def collect_peaks(layouts: list[tuple[Panel, list[Block]]], caption: str) -> Harvest:
    harvest = Harvest()
    sections: list[contrasts.Sections] = []
    titles = {panel.title for panel, _ in layouts}
    title = ""
    for panel, blocks in layouts:
        # A header repeated after a page break leaves the section open.
        if len(sections) != len(blocks) or panel.title not in ("", title):
            sections = [contrasts.Sections.under(caption) for _ in blocks]
        title = panel.title or title
        is_contrast = len(titles) > 1 or contrasts.names_contrast(title)
        reader = _PanelReader(panel, blocks, caption, harvest, sections)
        reader.read(title if is_contrast and not anatomy.is_place_heading(title) else "")
    return harvest


class _PanelReader:
    def __init__(
        self,
        panel: Panel,
        blocks: list[Block],
        caption: str,
        harvest: Harvest,
        sections: list[contrasts.Sections],
    ) -> None:
        self._panel, self._blocks, self._harvest, self._sections = panel, blocks, harvest, sections
        self._details = details.find_details(panel, blocks)
        self._groups = contrasts.group_names(panel, blocks)
        self._stub_columns = contrasts.stub_columns(panel, blocks, self._details, caption)
        self._stubs = contrasts.Stubs(panel, self._stub_columns)
        self._regions = [""] * len(blocks)
        harvest.stub_labels += [panel.label(column) for column in self._stub_columns]
        harvest.has_statistics |= any(one.statistic is not None for one in self._details)

    def read(self, title: str) -> None:
        aligner = Aligner(self._panel, self._blocks)
        for index, printed in self._panel.body:
            if any(_SUMMARY.fullmatch(cell.text) for cell in printed[:2]):
                continue
            row, is_in_doubt = aligner.aligned(printed, index)
            if is_in_doubt:
                self._harvest.shifted_rows.append(index + 1)
            points = [self._new_points(block, row, index) for block in self._blocks]
            if not any(map(any, points)):
                self._see_other_row(row, index)
                continue
            self._stubs.see(row)
            for at, found in enumerate(points):
                self._add_peaks(at, found, row, index, title)

    def _new_points(self, block: Block, row: Row, index: int) -> list[Point | None]:
        cells = [row[column] for column in block.columns]
        if all(cell.row != index for cell in cells):
            return []  # they reach down from a row that was already read
        if len(row) > 1 and row[0] is row[-1]:
            return []  # a heading that quotes the coordinates of a seed
        points = block.points(row)
        own = [cell for cell in dict.fromkeys(cells) if cell.width <= 3]
        count = sum(len(re.findall(r"\d+(?:[.,]\d+)?", cell.text)) for cell in own)
        is_bare = not any(re.search(r"[^\W\d]{3}", cell.text) for cell in own)
        if is_bare and not any(points) and count >= 2:
            self._harvest.unread_rows.append(index + 1)
        elif points and any(PICTURE in cell.text for cell in cells):
            self._harvest.pictured_rows.append(index + 1)
        return points

    def _see_other_row(self, row: Row, index: int) -> None:
        own = [column for column, cell in enumerate(row) if cell.text and cell.row == index]
        cell = row[own[0]] if own else None
        if cell and own[0] in self._stub_columns and cell.width == 1 and len(own) > 1:
            self._stubs.see(row)
            return
        for at, block in enumerate(self._blocks):
            if self._sections[at].see(row, index, block, is_alone=len(self._blocks) == 1):
                self._stubs.clear()
                self._regions[at] = ""
            elif (
                cell
                and anatomy.is_anatomical(cell.text)
                and not any(axis_values(other.text) for other in row)
            ):
                self._regions[at] = contrasts.one_line(cell.text)

    def _add_peaks(
        self, at: int, points: list[Point | None], row: Row, index: int, title: str
    ) -> None:
        block, columns, sections = self._blocks[at], self._details[at], self._sections[at]
        names = [title, *sections.names(), *self._stubs.names(), *self._groups[at]]
        contrast = tuple(dict.fromkeys(filter(None, names)))
        for rank, point in enumerate(points or [None]):
            place = rank, len(points)
            region = details.region_text(row, columns.region, place)
            own_side = anatomy.side_of(region)
            if region and not details.is_side(region):
                self._regions[at] = region
            if point is None:
                continue
            focus = Focus(*point, "UNKNOWN", line=index + 1, region=self._regions[at] or None)
            details.describe(focus, row, block, columns, place)
            if columns.side is not None:
                own_side = anatomy.side_of(details.region_text(row, columns.side, place))
            side = own_side if len(points) == 1 else 0
            self._harvest.peaks.append(Peak(focus, contrast, block, side or sections.side))
