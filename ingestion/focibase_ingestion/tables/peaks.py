"""Walk down the rows of a table and collect its peaks, each under its contrast."""

import re
from dataclasses import dataclass, field

from focibase_ingestion.records import Focus
from focibase_ingestion.tables import anatomy, contrasts, details, headings
from focibase_ingestion.tables.alignment import Aligner
from focibase_ingestion.tables.blocks import LARGEST_SPREAD, Block, Points
from focibase_ingestion.tables.grid import Row
from focibase_ingestion.tables.markup import PICTURE
from focibase_ingestion.tables.numbers import Point, axis_values, has_guessed_sign
from focibase_ingestion.tables.panels import Panel
from focibase_ingestion.tables.sections import Sections, heads_whole_brain

Layout = tuple[Panel, list[Block]]

_SPREAD_LABEL = re.compile(r"\W*(?:s\.?[de]\.?m?|std?\.? ?(?:dev\w*)?|standard \w+|range)\W*", re.I)
_NUMBER = re.compile(r"\d+(?:\.\d+)?")
_TRAILING_DASH = re.compile(r"\d ?-$")
_WORD = re.compile(r"[^\W\d]{3}")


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
    guessed_sign_rows: list[int] = field(default_factory=list)
    stub_labels: list[str] = field(default_factory=list)
    has_statistics: bool = False


def collect_peaks(layouts: list[Layout], caption: str) -> Harvest:
    harvest = Harvest()
    sections: list[Sections] = []
    last_title = ""
    has_whole_brain = any(heads_whole_brain(row) for panel, _ in layouts for _, row in panel.body)
    for (panel, blocks), title in zip(layouts, _titles(layouts), strict=True):
        # A header repeated after a page break leaves the section open.
        if len(sections) != len(blocks) or title not in ("", last_title):
            sections = [Sections(caption, has_whole_brain) for _ in blocks]
        last_title = title or last_title
        _PanelReader((panel, blocks), caption, harvest, sections).read(last_title)
    return harvest


def _titles(layouts: list[Layout]) -> list[str]:
    """The contrast that each header names, in a row of its own or in its top left corner."""
    titles = [contrasts.one_line(panel.title) for panel, _ in layouts]
    corners = [contrasts.one_line(panel.label(0)) for panel, _ in layouts]
    if len(set(corners)) > 1:
        named = ["" if headings.role_of(text) == "region" else text for text in corners]
        titles = [title or corner for title, corner in zip(titles, named, strict=True)]
    differ = len(layouts) > 1
    return [
        title
        if (contrasts.names_effect(title) or differ) and not anatomy.is_place_heading(title)
        else ""
        for title in titles
    ]


class _PanelReader:
    def __init__(
        self, layout: Layout, caption: str, harvest: Harvest, sections: list[Sections]
    ) -> None:
        self._panel, self._blocks = layout
        self._harvest, self._sections = harvest, sections
        self._details = details.find_details(*layout)
        self._groups = contrasts.group_names(*layout, caption)
        self._stub_columns = contrasts.stub_columns(*layout, self._details, caption)
        self._stubs = contrasts.Stubs(self._panel, self._stub_columns)
        # For each block, what its column of regions last said. It may name a contrast instead.
        self._regions = [""] * len(self._blocks)
        harvest.stub_labels += [self._panel.label(column) for column in self._stub_columns]
        harvest.has_statistics |= self._panel.has_statistics

    def read(self, title: str) -> None:
        aligner = Aligner(self._panel, self._blocks)
        for index, printed in self._panel.body:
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

    def _new_points(self, block: Block, row: Row, index: int) -> Points:
        cells = [cell for cell in dict.fromkeys(row[at] for at in block.columns) if cell.text]
        if all(cell.row != index for cell in cells):
            return ()  # they reach down from a row that was already read
        if len(row) > 1 and (row[0] is row[-1] or (row[0] in cells and 0 not in block.columns)):
            return ()  # a heading, which may quote the position of a seed
        points = block.points(row)
        text = " ".join(cell.text for cell in cells if cell.width <= 3)
        if _gives_spread(row, block, points):
            return ()
        if points == ((0, 0, 0),):
            points = ()  # stands for "nothing found" far more often than for the origin
        is_parted = "-\n" in text or any(_TRAILING_DASH.search(cell.text) for cell in cells[:-1])
        is_guessed = PICTURE in text or has_guessed_sign([cell.text for cell in cells])
        if points and (is_guessed or (None not in points and is_parted)):
            self._harvest.guessed_sign_rows.append(index + 1)
        if _leaves_numbers_unread(text, points, block):
            self._harvest.unread_rows.append(index + 1)
        return points

    def _see_other_row(self, row: Row, index: int) -> None:
        own = [column for column, cell in enumerate(row) if cell.text and cell.row == index]
        if not own:
            return
        if _holds_stray_peak([row[column].text for column in own]):
            self._harvest.unread_rows.append(index + 1)
        first = row[own[0]]
        if own[0] in self._stub_columns and first.width == 1 and len(own) > 1:
            self._stubs.see(row)
            return
        is_parent = anatomy.is_anatomical(first.text) and not any(
            axis_values(cell.text) for cell in row
        )
        for at, block in enumerate(self._blocks):
            if self._sections[at].see(row, index, block, is_alone=len(self._blocks) == 1):
                self._stubs.clear()
                self._regions[at] = ""
            elif is_parent:
                self._regions[at] = contrasts.one_line(first.text)

    def _add_peaks(self, at: int, points: Points, row: Row, index: int, title: str) -> None:
        block, columns, sections = self._blocks[at], self._details[at], self._sections[at]
        section = sections.names(details.region_text(row, columns.region, (0, 1)))
        for rank, point in enumerate(points or [None]):
            place = rank, len(points)
            label = details.region_text(row, columns.region, place)
            if label and not details.is_side(label):
                self._regions[at] = label
            if point is None:
                continue
            region, effect = self._regions[at], ""
            if not anatomy.is_anatomical(region) and contrasts.names_effect(region):
                region, effect = "", region
            focus = Focus(*point, "UNKNOWN", line=index + 1, region=region or None)
            details.describe(focus, row, block, columns, place)
            if columns.side is not None:
                label = details.region_text(row, columns.side, place)
            side = anatomy.side_of(label) if len(points) == 1 and not effect else 0
            names = [title, *section, *self._stubs.names(*place), effect, *self._groups[at]]
            contrast = tuple(dict.fromkeys(filter(None, names)))
            self._harvest.peaks.append(Peak(focus, contrast, block, side or sections.side))


def _holds_stray_peak(texts: list[str]) -> bool:
    """Whether three neighbouring cells, outside the coordinate columns, look like a peak."""
    values = [(axis_values(text) or (None,))[0] for text in texts]
    return any(
        anatomy.is_in_brain((x, y, z)) and min(x, y, z) < 0 and x % 1 == y % 1 == z % 1 == 0
        for x, y, z in zip(values, values[1:], values[2:], strict=False)
        if x is not None and y is not None and z is not None
    )


def _gives_spread(row: Row, block: Block, points: Points) -> bool:
    """Whether the row holds the standard deviations of the mean position above it."""
    if not points or not points[-1] or not all(0 <= n < LARGEST_SPREAD for n in points[-1]):
        return False
    if len(block.columns) == 3 and all(row[at].text[:1] in ("(", "±") for at in block.columns):
        return True
    return any(_SPREAD_LABEL.fullmatch(cell.text) for cell in row[: min(block.columns)])


def _leaves_numbers_unread(text: str, points: Points, block: Block) -> bool:
    if any(points) and (len(block.columns) == 3 or "±" in text or "(" in text):
        return False
    spare = len(_NUMBER.findall(text)) - 3 * len(points)
    if _WORD.search(text):
        return spare >= 3 and block.basis != "content"
    return spare >= (3 if any(points) else 2) and not (any(points) and re.search(r"\d,\d", text))
