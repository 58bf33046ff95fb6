"""Join the parts of each table over pages, and give it the grid that the table rules read."""

import re
from itertools import pairwise

from focibase_ingestion.articles.pdf.lines import LABEL, Phrase, text_of
from focibase_ingestion.articles.pdf.regions import Line, Region
from focibase_ingestion.articles.pdf.rows import Entry, Part, fits, read_part
from focibase_ingestion.articles.pdf.text import unwrapped
from focibase_ingestion.articles.printed import PrintedTable
from focibase_ingestion.records import RowPlace, SourceTable
from focibase_ingestion.tables import anatomy, headings
from focibase_ingestion.tables.doubts import Doubt
from focibase_ingestion.tables.grid import NO_CELL, Cell, Grid

_CONTINUED = re.compile(r"(?i)\W*cont(?:inued|'?d|\.)?\b")
_RECOGNISED = Doubt(0.5, "the page is a scan, whose digits and minus signs a machine has read")


def label_and_caption(lines: list[Line]) -> tuple[str, str]:
    text = unwrapped([text_of(line) for line in lines])
    if not (found := LABEL.match(text)):
        return "", text
    label = re.sub(r"(?i)t ?a ?b ?l ?e ?", "Table ", found["label"]).strip()
    return label.replace("APPENDIX", "Appendix"), text[found.end() :].strip()


def tables_of(regions: list[Region]) -> list[tuple[PrintedTable, list[Region]]]:
    """`regions` are in reading order. Numbers that are no table, as on an axis, are dropped."""
    tables: list[list[Part]] = []
    for region in regions:
        part, earlier = read_part(region), tables[-1] if tables else None
        label, caption = label_and_caption(region.caption)
        has_header = any(row.is_header for row in part.rows)
        if earlier and _continues(part, earlier, label, caption, has_header):
            earlier.append(part if has_header else read_part(region, like=earlier[-1]))
        elif label or _looks_like_peaks(part):
            tables.append([part])
    return [(_printed(parts), [part.region for part in parts]) for parts in tables]


def _continues(part: Part, earlier: list[Part], label: str, caption: str, has_header: bool) -> bool:
    last = earlier[-1]
    if not 0 <= part.region.page.number - last.region.page.number <= 1:
        return False
    own = label_and_caption(earlier[0].region.caption)[0]
    if label and own:
        return label == own
    if has_header:
        return _labels(part) == _labels(earlier[0]) or (
            bool(own) and _looks_like_peaks(part) and _is_at_top(part)
        )
    return fits(part.region, last) and len(part.columns) >= len(last.columns) - 2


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
    named = sum(anatomy.is_anatomical(_texts(row.entries[0])[0]) for row in rows)
    return len(part.columns) >= 2 and named >= max(3, len(rows) / 2)


def _printed(parts: list[Part]) -> PrintedTable:
    captions = [label_and_caption(part.region.caption) for part in parts if part.region.caption]
    label, caption = captions[0] if captions else ("", "")
    notes = [text_of(line) for part in parts for line in part.region.notes]
    footer = unwrapped([note for note in notes if not _CONTINUED.match(note)])
    record = SourceTable(label, caption or footer, footer if caption else "")
    grid, width = Grid(), max(len(part.columns) for part in parts)
    for part in parts:
        grid.starts.add(len(grid.rows))
        page = part.region.page
        margin = min(row.entries[0].phrases[0].left for row in part.rows if not row.is_header)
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
            grid.rows.append(cells)
            left, top, right, bottom = (round(edge, 1) for edge in row.box)
            record.places.append(RowPlace(page.number, page.turn, left, top, right, bottom))
    record.cells = [[cell.shown for cell in row] for row in grid.rows]
    is_scan = any(part.region.page.is_recognised for part in parts)
    return PrintedTable(record, grid, doubts=[_RECOGNISED] * is_scan)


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
