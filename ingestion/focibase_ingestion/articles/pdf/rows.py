"""The printed lines of a table as rows of cells: wrapped cells joined, and the header's spans."""

import re
from collections import Counter
from dataclasses import dataclass, field

from focibase_ingestion.articles.pdf.columns import (
    columns_under,
    cut_cells,
    find_columns,
    join_hanging_signs,
    nearest_column,
    split_at_columns,
)
from focibase_ingestion.articles.pdf.lines import Line, Phrase
from focibase_ingestion.articles.pdf.regions import Region, is_panel_title
from focibase_ingestion.articles.pdf.seeds import count_numbers
from focibase_ingestion.articles.pdf.sides import Span
from focibase_ingestion.pdf.pages import Box
from focibase_ingestion.tables import contrasts, headings

_RUNS_ON = re.compile(r"(?:[,;/(&+-]|\b(?:and|of|to|the|into|in))$")
_SEQUEL = re.compile(r"[a-z]{3}|[(/&]|(?:of|to|in) ")


@dataclass(slots=True, eq=False)
class Entry:
    """A cell, with a phrase for each piece of it."""

    columns: range
    phrases: list[Phrase]


@dataclass(slots=True, eq=False)
class PrintedRow:
    entries: list[Entry]
    is_header: bool = False
    has_numbers: bool = False

    @property
    def box(self) -> Box:
        phrases = [phrase for entry in self.entries for phrase in entry.phrases]
        return (
            min(phrase.left for phrase in phrases),
            min(phrase.baseline - 0.9 * phrase.size for phrase in phrases),
            max(phrase.right for phrase in phrases),
            max(phrase.baseline + 0.3 * phrase.size for phrase in phrases),
        )

    def at(self, column: int) -> Entry | None:
        return next((entry for entry in self.entries if column in entry.columns), None)


@dataclass(slots=True)
class Part:
    """What one page has of a table."""

    region: Region
    columns: list[Span]
    rows: list[PrintedRow] = field(default_factory=list)


def read_part(region: Region, like: Part | None = None) -> Part:
    """`like` gives the columns of a table that this one continues without a header."""
    is_data = [count_numbers(line) >= 3 and not _names_axes(line) for line in region.lines]
    first = is_data.index(True) if any(is_data) else 0
    lines = [cut_cells(line, part_numbers=d) for line, d in zip(region.lines, is_data, strict=True)]
    data = [line for line, flag in zip(lines, is_data, strict=True) if flag] or lines
    join_hanging_signs(data, [line for line in lines[:first] if len(line) > 1])
    columns = (like and _shifted(like.columns, data)) or find_columns(data)
    end = 0 if like else _header_end(region, lines[:first], columns)
    count = len(columns)
    columns = _with_empty_columns(columns, lines, end)
    part = Part(region, columns)
    for index, line in enumerate(lines):
        is_header = index < end or (not is_data[index] and _names_axes(line))
        is_header &= not (index == 0 and len(line) == 1 and is_panel_title(line))
        if is_header:
            line = [piece for cell in line for piece in split_at_columns(cell, columns)]
        entries = _entries(line, columns, is_data[index])
        if is_header and len(columns) > count and entries[0].columns[:2] == range(2):
            entries[0].columns = entries[0].columns[1:]  # a wide label over the first numbers
        part.rows.append(PrintedRow(entries, is_header, is_data[index]))
    if end and not part.rows[0].is_header:  # under the header, it ranks with the later panels
        part.rows.insert(end - 1, part.rows.pop(0))
    _widen_spans(part)
    part.rows = _with_wrapped_cells(_with_stacked_labels(part.rows))
    return part


def fits(region: Region, like: Part) -> bool:
    rows = [cut_cells(line, part_numbers=True) for line in region.lines if count_numbers(line) >= 3]
    return bool(rows and _shifted(like.columns, rows))


def _shifted(columns: list[Span], rows: list[Line]) -> list[Span] | None:
    """Those columns, moved to where these rows stand, if the rows then keep to them."""
    own = find_columns(rows)
    if len(own) == len(columns):
        return own
    wide = [at for at, (left, right) in enumerate(columns) if right - left > 4 * rows[0][0].size]
    for shift in (
        0.0,
        *(own[-1][side] - columns[-1][side] for side in (1, 0)),
        own[0][0] - columns[0][0],
    ):
        moved = [(left + shift, right + shift) for left, right in columns]
        if all(_keeps_to(row, moved, wide) for row in rows):
            return moved
    return None


def _keeps_to(row: Line, columns: list[Span], wide: list[int]) -> bool:
    """Each number stands in a column of its own, unless that is wide enough for x, y and z."""
    places = [columns_under(cell, columns) for cell in row if not cell.word_count]
    counts = Counter(place.start for place in places)
    return all(len(place) == 1 for place in places) and all(
        count == 1 or (count == 3 and at in wide) for at, count in counts.items()
    )


def _names_axes(line: Line) -> bool:
    letters = [word.text.strip("(),").lower() for phrase in line for word in phrase.words]
    axes = "".join(
        letter if letter in ("x", "y", "z") else "" if letter == "mm" else "." for letter in letters
    )
    return "xyz" in axes and len(line) > 1


def _header_end(region: Region, lines: list[Line], columns: list[Span]) -> int:
    """Between the header and the first numbers, there may be headings of sections."""
    several = [at for at, line in enumerate(lines) if len(line) > 1]
    if not several:
        return 0
    width = columns[-1][1] - columns[0][0]
    named = [at for at, line in enumerate(lines) if _names_axes(line)]
    top = lines[(named or several)[0]][0].baseline
    under = [rule[1] for rule in region.rules if rule[2] - rule[0] > 0.9 * width and rule[1] > top]
    end = (named or several)[0] + 1
    while end < len(lines) and not (under and lines[end][0].baseline > under[0]):
        is_narrow = (
            lines[end][0].left > columns[0][1] and len(columns_under(lines[end][0], columns)) <= 3
        )
        is_ruled_off = bool(under) and under[0] < region.lines[len(lines)][0].baseline
        if not (len(lines[end]) > 1 or is_narrow or is_ruled_off):
            break
        end += 1
    return end


def _with_empty_columns(columns: list[Span], lines: list[Line], header_end: int) -> list[Span]:
    """Headings of sections, and labels with nothing under them, may stand left of all numbers."""
    outer = [line[0] for line in lines if line[0].right < columns[0][0] - line[0].size]
    outer += [
        line[0]
        for line in lines
        if line[0].word_count and line[0].left < columns[0][0] - 6 * line[0].size
    ]
    if outer:
        right = min(max(cell.right for cell in outer), columns[0][0] - 1)
        return [(min(cell.left for cell in outer), right), *columns]
    return columns


def _entries(line: Line, columns: list[Span], has_numbers: bool) -> list[Entry]:
    entries: list[Entry] = []
    for cell in line:
        under = columns_under(cell, columns)
        if not under or (has_numbers and not cell.word_count):
            under = range(at := nearest_column(cell, columns), at + 1)
        if entries and under.start < entries[-1].columns.stop:
            last = entries[-1]
            if under.start > last.columns.start:
                last.columns = range(last.columns.start, under.start)
            elif under.stop > last.columns.stop:
                under = range(last.columns.stop, under.stop)
            else:
                last.phrases.append(cell)
                continue
        entries.append(Entry(under, [cell]))
    return entries


def _widen_spans(part: Part) -> None:
    """A heading spans the columns of the rule under it, or else the x, y and z that it is over."""
    width = part.columns[-1][1] - part.columns[0][0]
    for index, row in enumerate(part.rows):
        below = [each for each in part.rows[index + 1 : index + 4] if each.is_header]
        if not below or row.has_numbers:
            continue
        spans = []
        for left, top, right, _ in part.region.rules:
            if row.box[1] < top < below[0].box[1] + 3 and right - left < 0.9 * width:
                ruled = [
                    at
                    for at, (a, b) in enumerate(part.columns)
                    if left - 2 < (a + b) / 2 < right + 2
                ]
                spans += [range(ruled[0], ruled[-1] + 1)] if ruled else []
        spans += [span for each in below for span in _axis_spans(each, len(part.columns))]
        for span in spans:
            over = [
                e
                for e in row.entries
                if e.columns.start < span.stop and e.columns.stop > span.start
            ]
            if len(over) == 1 and len(over[0].columns) <= len(span):
                over[0].columns = span


def _axis_spans(row: PrintedRow, count: int) -> list[range]:
    labels = [(entry := row.at(at)) and entry.phrases[0].text for at in range(count)]
    axes = "".join(headings.axis_of(label or "") or "." for label in labels)
    return [range(*found.span()) for found in re.finditer("xyz", axes)]


def _with_stacked_labels(rows: list[PrintedRow]) -> list[PrintedRow]:
    """The lines of a label in the header become one cell, in the lowest of its rows."""
    for index, row in enumerate(rows):
        for entry in list(row.entries) if row.is_header else ():
            for lower in rows[index + 1 : index + 5]:
                if not lower.is_header:
                    break
                if other := lower.at(entry.columns.start):
                    is_alike = len(other.columns) > 1 or len(entry.columns) == 1
                    if other.columns == entry.columns and is_alike:
                        other.phrases[:0] = [] if _heads_sections(entry, other) else entry.phrases
                        row.entries.remove(entry)
                    break
    return [row for row in rows if row.entries]


def _heads_sections(upper: Entry, lower: Entry) -> bool:
    """As "Contrast" does over an indented "Region". It is no part of the label under it."""
    above, below = upper.phrases[-1], lower.phrases[0]
    is_indented = below.left - above.left > 0.4 * below.size
    is_centred = abs(below.left + below.right - above.left - above.right) < 0.5 * below.size
    return upper.columns.start == 0 and is_indented and not is_centred and below.text[:1].isupper()


def _with_wrapped_cells(rows: list[PrintedRow]) -> list[PrintedRow]:
    kept: list[PrintedRow] = []
    for index, row in enumerate(rows):
        above = kept[-1] if kept and not kept[-1].is_header else None
        below = next((each for each in rows[index + 1 : index + 2] if each.has_numbers), None)
        if row.is_header:
            kept.append(row)
        elif below and not row.has_numbers and _leads_into(row, below, above):
            _join(row, below, before=True)
        elif above and _goes_on_from(row, above):
            _join(row, above, before=False)
        else:
            if (
                above
                and row.has_numbers
                and not above.has_numbers
                and _leads_into(above, row, None)
            ):
                _join(kept.pop(), row, before=True)
            kept.append(row)
    return kept


def _distance(upper: PrintedRow, lower: PrintedRow) -> float:
    last = max((e.phrases[-1] for e in upper.entries), key=lambda phrase: phrase.baseline)
    return (min(e.phrases[0].baseline for e in lower.entries) - last.baseline) / last.size


def _leads_into(row: PrintedRow, below: PrintedRow, above: PrintedRow | None) -> bool:
    """Numbers may be set at the middle or the foot of a cell of several lines."""
    if _distance(row, below) < 0.85:
        return above is None or _distance(above, row) > _distance(row, below)
    first, own = row.entries[0], below.at(row.entries[0].columns.start)
    if own is None or len(row.entries) > 1 or contrasts.names_contrast(first.phrases[0].text):
        return False
    upper, lower = first.phrases[-1], own.phrases[0]
    is_parted = first.phrases[0].text[:1].isupper() and _SEQUEL.match(lower.text)
    return bool(is_parted) and upper.style == lower.style and _distance(row, below) < 1.35


def _goes_on_from(row: PrintedRow, above: PrintedRow) -> bool:
    distance = _distance(above, row)
    if distance < 0.85 and not (row.has_numbers and above.has_numbers):
        return True
    owners = [above.at(entry.columns.start) for entry in row.entries]
    if distance > 1.7 or not all(owners):
        return False
    signs = []
    for entry, owner in zip(row.entries, filter(None, owners), strict=True):
        upper, lower = owner.phrases[-1], entry.phrases[0]
        if _RUNS_ON.search(upper.text) and upper.text != "-":
            signs.append(True)
        elif (
            row.has_numbers or lower.left < owner.phrases[0].left - 1 or lower.style != upper.style
        ):
            return False
        else:
            is_open = upper.text.count("(") > upper.text.count(")")
            is_lower = _SEQUEL.match(lower.text) and not contrasts.is_comparison(lower.text)
            is_hung = lower.left > owner.phrases[0].left + 1 or owner.phrases[0].text[:1].isupper()
            signs.append(is_open or bool(is_lower and is_hung))
    return all(signs) if row.has_numbers else any(signs)


def _join(row: PrintedRow, into: PrintedRow, *, before: bool) -> None:
    for entry in row.entries:
        if owner := into.at(entry.columns.start):
            owner.phrases = (
                entry.phrases + owner.phrases if before else owner.phrases + entry.phrases
            )
        else:
            into.entries.append(Entry(entry.columns[:1], entry.phrases))
    into.entries.sort(key=lambda entry: entry.columns.start)
    into.has_numbers |= row.has_numbers
