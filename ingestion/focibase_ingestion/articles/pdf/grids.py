"""Join the parts of each table over pages, and give it the grid that the table rules read."""

import re
from collections.abc import Iterable
from difflib import SequenceMatcher
from itertools import pairwise

from focibase_ingestion.articles.pdf.lines import LABEL, Line, Phrase, text_of
from focibase_ingestion.articles.pdf.regions import Region
from focibase_ingestion.articles.pdf.rows import Entry, Part, fits, read_part
from focibase_ingestion.articles.pdf.seeds import count_numbers
from focibase_ingestion.articles.pdf.text import unwrapped
from focibase_ingestion.articles.printed import PrintedTable
from focibase_ingestion.records import RowPlace, SourceTable
from focibase_ingestion.tables import anatomy, headings
from focibase_ingestion.tables.doubts import Doubt
from focibase_ingestion.tables.grid import NO_CELL, Cell, Grid

_CONTINUED = re.compile(r"(?i)\W*cont(?:inued|'?d|\.)?\b")
_RECOGNISED = Doubt(0.5, "the page is a scan, whose digits and minus signs a machine has read")
_ROWS_IN_NOTES = Doubt(0.6, "numbers under the table may be rows that were left out")
_NO_Y = Doubt(0.85, "the column between x and z is not labelled y")
_SIGNED_TRIPLET = re.compile(
    r"(?<![\w.])(?=(?:\d+[,; ]+){0,2}[^\w\s.,(<]\d)(?:[^\w\s.]?\d{1,3}(?:[,;) ]+|$)){3}"
)


def label_and_caption(lines: list[Line]) -> tuple[str, str]:
    text = unwrapped([text_of(line) for line in lines])
    if not (found := LABEL.match(text)):
        return "", text
    label = re.sub(r"(?i)t ?a ?b ?l ?e ?", "Table ", found["label"]).strip()
    return label.replace("APPENDIX", "Appendix"), text[found.end() :].strip()


def tables_of(regions: Iterable[Region]) -> list[tuple[PrintedTable, list[Region]]]:
    """`regions` are in reading order. Numbers that are no table, as on an axis, are dropped."""
    tables: list[list[Part]] = []
    for region in regions:
        part, earlier = read_part(region), tables[-1] if tables else None
        label = label_and_caption(region.caption)[0]
        has_header = any(row.is_header for row in part.rows)
        if earlier and _continues(part, earlier, label, has_header):
            earlier.append(part if has_header else read_part(region, like=earlier[-1]))
        elif label or _looks_like_peaks(part):
            tables.append([part])
    return [(_printed(parts), [part.region for part in parts]) for parts in tables]


def _continues(part: Part, earlier: list[Part], label: str, has_header: bool) -> bool:
    last = earlier[-1]
    if not 0 <= part.region.page.number - last.region.page.number <= 1:
        return False
    own = next(filter(None, (label_and_caption(each.region.caption)[0] for each in earlier)), "")
    if label and own:
        return label == own
    if last.region.is_caption_below or (label and not part.region.is_caption_below):
        return False
    if has_header:
        is_open = not last.region.notes or "continued" in text_of(last.region.notes[0]).lower()
        is_alike = SequenceMatcher(None, _labels(part), _labels(earlier[0])).ratio() > 0.8
        return _labels(part) == _labels(earlier[0]) or (is_alike and _is_at_top(part) and is_open)
    is_as_full = len(part.columns) >= len(last.columns) - 2
    return (is_as_full or _is_at_top(part)) and fits(part.region, last)


def _is_at_top(part: Part) -> bool:
    return part.rows[0].box[1] < 0.15 * part.region.page.height


def _labels(part: Part) -> list[str]:
    return [_texts(entry)[0] for row in part.rows if row.is_header for entry in row.entries]


def _looks_like_peaks(part: Part) -> bool:
    labels = _labels(part)
    if any(map(headings.names_coordinates, labels)) or set("xyz") <= set(
        map(headings.axis_of, labels)
    ):
        return True
    rows = [row for row in part.rows if row.has_numbers]
    named = sum(any(anatomy.is_anatomical(_texts(e)[0]) for e in row.entries) for row in rows)
    return len(part.columns) >= 2 and named >= max(3, len(rows) / 2)


def _printed(parts: list[Part]) -> PrintedTable:
    captions = [label_and_caption(part.region.caption) for part in parts if part.region.caption]
    label, caption = captions[0] if captions else ("", "")
    notes = [text_of(line) for part in parts for line in part.region.notes]
    footer = unwrapped([note for note in notes if not _CONTINUED.match(note)])
    record = SourceTable(label, caption or footer, footer if caption else "")
    grid, width = Grid(), max(len(part.columns) for part in parts)
    has_bare_stub = any(map(_has_bare_stub, parts))
    doubts = [_RECOGNISED] * any(part.region.page.is_recognised for part in parts)
    below = (line for part in parts for line in part.region.notes)
    doubts += [_ROWS_IN_NOTES] * any(len(line) > 1 and count_numbers(line) >= 3 for line in below)
    for part in parts:
        grid.starts.add(len(grid.rows))
        page = part.region.page
        if len(part.columns) == width - 1 and has_bare_stub and not _has_bare_stub(part):
            _move_right(part)
        margin = min((row.box[0] for row in part.rows if not row.is_header), default=0)
        for row in part.rows:
            cells = [NO_CELL] * width
            for at in range(len(part.columns)):
                cells[at] = Cell(row=len(grid.rows), column=at)
            for entry in row.entries:
                style = _style(entry.phrases[0], margin) if entry.columns.start < 2 else ""
                cell = Cell(
                    *_texts(entry), len(grid.rows), entry.columns.start, len(entry.columns), style
                )
                for at in entry.columns:
                    cells[at] = cell
            if row.is_header:
                grid.marked_headers.add(len(grid.rows))
                doubts += [_NO_Y] * (_supply_y(cells) and _NO_Y not in doubts)
            grid.rows.append(cells)
            left, top, right, bottom = (round(edge, 1) for edge in row.box)
            record.places.append(RowPlace(page.number, page.turn, left, top, right, bottom))
    record.cells = [[cell.shown for cell in row] for row in grid.rows]
    return PrintedTable(record, grid, doubts=doubts)


def _has_bare_stub(part: Part) -> bool:
    """Whether the first column has only the headings of sections, which some pages may lack."""
    return not any(row.at(0) for row in part.rows if row.has_numbers)


def _move_right(part: Part) -> None:
    part.columns = [(0, 0), *part.columns]
    for entry in (entry for row in part.rows for entry in row.entries):
        entry.columns = range(entry.columns.start + 1, entry.columns.stop + 1)


def _supply_y(header: list[Cell]) -> bool:
    """A word processor clips a label that does not fit its cell."""
    for before, cell, after in zip(header, header[1:], header[2:], strict=False):
        if [headings.axis_of(each.text) or "" for each in (before, cell, after)] == ["x", "", "z"]:
            cell.text = "y"
            return True
    return False


def seems_to_hold_peaks(table: PrintedTable) -> bool:
    """By its header, and by rows with three whole numbers."""
    grid = table.grid
    labels = [cell.text for at in grid.marked_headers for cell in grid.rows[at]]
    axes = set(map(headings.axis_of, labels)) & set("xyz")
    is_named = len(axes) >= 2 or any(map(headings.names_coordinates, labels))
    texts = [" ".join(cell.text for cell in dict.fromkeys(row)) for row in grid.rows]
    signed = sum(bool(_SIGNED_TRIPLET.search(text)) for text in texts)
    named = sum(map(anatomy.is_anatomical, texts))
    return (is_named and bool(signed or named)) or min(signed, named) >= max(3, len(texts) / 3)


def _style(phrase: Phrase, margin: float) -> str:
    return "indent " * (0.4 < (phrase.left - margin) / phrase.size < 4) + phrase.style


def _texts(entry: Entry) -> tuple[str, str]:
    """Without its raised marks, and with them."""
    bare, shown = [], []
    for phrase in entry.phrases:
        bare.append("")
        shown.append("")
        for last, word in pairwise([phrase.words[0], *phrase.words]):
            is_power = (
                word.is_raised and word.text in ("2", "3") and last.text.endswith(("mm", "cm"))
            )
            if is_power:
                text = {"2": "²", "3": "³"}[word.text]
                bare[-1], shown[-1] = bare[-1] + text, shown[-1] + text
            elif word.is_raised:
                shown[-1] += f"^{word.text}"
            else:
                bare[-1], shown[-1] = f"{bare[-1]} {word.text}", f"{shown[-1]} {word.text}"
    return re.sub(r" ([,;)\]])", r"\1", unwrapped(bare)), unwrapped(shown)
