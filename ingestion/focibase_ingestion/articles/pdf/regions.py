"""Find where on a page each table lies, with its caption and notes. Rows of numbers lead to it."""

import re
from dataclasses import dataclass, field
from itertools import islice

from focibase_ingestion.articles.pdf.lines import FIGURE, LABEL, Line, Phrase, by_line, text_of
from focibase_ingestion.articles.pdf.seeds import SHORT, count_numbers, seeds_of
from focibase_ingestion.articles.pdf.sides import Sides, Span
from focibase_ingestion.pdf.opening import check_time
from focibase_ingestion.pdf.pages import Box, Page

_NOTE = re.compile(r"(?i)(?:notes?|abbreviations?|legend|key)\b|[*†‡§]+ ?\w")
_PANEL = re.compile(r"\(?[Aa][.)] [A-Z]|[A-Z][\w -]+ > [A-Za-z][\w -]+$")
_MOST_CAPTIONS = 100  # bounds the work on an absurd page
_WIDEST_GAP = 9.0  # em, between two lines of a table


@dataclass(slots=True, eq=False)
class Region:
    page: Page
    span: Span
    lines: list[Line]
    rules: list[Box]
    caption: list[Line] = field(default_factory=list)
    notes: list[Line] = field(default_factory=list)
    is_caption_below: bool = False


def is_caption(phrase: Phrase, phrases: list[Phrase]) -> bool:
    """Not a sentence whose "Table 2." has come to stand at the start of a line."""
    if not (LABEL.match(phrase.text) or FIGURE.match(phrase.text)):
        return False
    above = [
        other
        for other in phrases
        if 0.6 < (phrase.baseline - other.baseline) / phrase.size < 1.45
        and other.overlaps(phrase.left, phrase.right)
        and other.word_count >= 4
        and abs(other.size - phrase.size) < 0.2
    ]
    return not above or above[0].text.endswith((".", ":"))


def is_panel_title(line: Line) -> bool:
    """As "A. Faces > Places" is, over the header of the first of several panels."""
    text = text_of(line)
    return len(text) < 70 and not _ends(line) and bool(_PANEL.match(text))


class TableFinder:
    def __init__(self, page: Page, phrases: list[Phrase], deadline: float) -> None:
        self._page, self.free, self._deadline = page, list(phrases), deadline
        self._rules = _long_rules(page.rules)
        found = (phrase for phrase in phrases if is_caption(phrase, phrases))
        self.captions = set(islice(found, _MOST_CAPTIONS))

    def regions(self) -> list[Region]:
        """Takes their phrases out of `free`."""
        regions, tried = [], set[Phrase]()
        for seed in self._sides().parted(seeds_of(self.free)):
            check_time(self._deadline)
            if tried.isdisjoint(seed):
                region = self._grow(seed)
                own = {p for line in (*region.caption, *region.lines, *region.notes) for p in line}
                tried |= own | set(seed)
                if region.lines:
                    self.free = [phrase for phrase in self.free if phrase not in own]
                    regions.append(region)
        return regions

    def _sides(self) -> Sides:
        return Sides(self._page.width, self.free, self.captions, self._rules)

    def _grow(self, seed: Line) -> Region:
        numbers = (seed[0].left, seed[-1].right)
        lines = by_line(
            phrase for phrase in self.free if phrase.overlaps(*numbers) or phrase in seed
        )
        first = _index_of(seed, lines)
        last = self._last_row(lines, first)
        span = self._sides().span(seed, lines[last][0].baseline)
        lines = by_line(
            p for p in self.free if span[0] <= (p.left + p.right) / 2 <= span[1] or p in seed
        )
        first = _index_of(seed, lines)
        last = self._last_row(lines, first)
        rules = [rule for rule in self._rules if rule[0] < span[1] and rule[2] > span[0]]
        start, caption = self._head(lines, first, rules)
        end = self._end(lines, last, rules, span)
        notes = self._paragraph(lines, end, rules) if self._has_notes(lines, end) else []
        below = end + len(notes)
        is_below = not caption and self._has_caption_below(lines, below, rules)
        if is_below:
            caption = self._paragraph(lines, below, rules)
        elif not caption:
            start, caption = self._caption_outside(lines, start, first, span, rules)
        if caption and not _ends(last_line := caption[-1]):
            # Its short last line may lie to the left of a centred table.
            caption += by_line(
                p
                for p in self.free
                if abs(p.left - last_line[0].left) < 1 and p.right < span[0]
                if 0.8 < (p.baseline - last_line[0].baseline) / p.size < 1.5
            )
        return Region(self._page, span, lines[start:end], rules, caption, notes, is_below)

    def _caption_outside(
        self, lines: list[Line], start: int, first: int, span: Span, rules: list[Box]
    ) -> tuple[int, list[Line]]:
        """One in the margin beside the table, or above a table that is narrower than the page."""
        top, size = lines[start][0].baseline, lines[first][0].size
        for label in reversed([p for p in self.free if p in self.captions and p.left < span[0]]):
            is_near = top - 12 * size < label.baseline < lines[first][0].baseline
            if not (is_near and LABEL.match(label.text)):
                continue
            own = by_line(
                p
                for p in self.free
                if p.baseline > label.baseline - size / 2 and label.left - size < p.left < span[0]
            )
            if any(count_numbers(line) >= 3 for line in own):
                continue  # it has a table of its own
            above = [line for line in own if line[0].baseline < lines[first][0].baseline]
            if any(line[-1].right > span[0] + size for line in above):
                inside = [at for at in range(start, first) if lines[at][0].left < span[0]]
                return max(inside, default=start - 1) + 1, above
            if label.baseline > top - 3 * size:
                return start, self._paragraph(own, 0, [])
        return start, []

    def _stops(self, lines: list[Line], at: int) -> bool:
        return not self.captions.isdisjoint(lines[at]) or _is_prose(
            lines[at], lines[max(at - 2, 0) : at + 3]
        )

    def _last_row(self, lines: list[Line], first: int) -> int:
        last, limit = first, self._next_side_caption(lines[first][0])
        for at in range(first + 1, len(lines)):
            if lines[at][0].baseline > limit:
                break
            if self._stops(lines, at) or _gap(lines, at) > _WIDEST_GAP or at - last > 25:
                break
            last = at if count_numbers(lines[at]) >= 3 else last
        return last

    def _next_side_caption(self, cell: Phrase) -> float:
        """The height at which the next table starts, if captions stand in the margin."""
        narrow = [
            caption.baseline
            for caption in self.captions
            if caption.right < min(cell.left, caption.left + 125) and caption.word_count > 1
        ]
        if not any(0 < cell.baseline - height < 8 * cell.size for height in narrow):
            return self._page.height
        return min((h - cell.size for h in narrow if h > cell.baseline), default=self._page.height)

    def _head(self, lines: list[Line], first: int, rules: list[Box]) -> tuple[int, list[Line]]:
        """Where the table starts, and the caption above it."""
        start, has_prose = first, False
        for at in reversed(range(max(first - 40, 0), first)):
            if label := next((p for p in lines[at] if p in self.captions), None):
                if not LABEL.match(label.text):
                    break
                caption = self._caption(lines[at:first], rules)
                return at + len(caption), caption
            has_prose |= _is_prose(lines[at], lines[max(at - 2, 0) : at + 3])
            if _gap(lines, at + 1) > _WIDEST_GAP or (
                has_prose and count_numbers(lines[at]) >= 3 and len(lines[at]) > 2
            ):
                break
            has_prose |= len(lines[at]) == 1 and _gap(lines, at + 1) > 1.5 and _ends(lines[at])
            start = start if has_prose or first - at > 12 else at
        return start, []

    def _caption(self, lines: list[Line], rules: list[Box]) -> list[Line]:
        """Up to the first rule, or the first line with several cells."""
        for at in range(1, len(lines)):
            above, line = lines[at - 1], lines[at]
            # Some journals draw a rule between the label and the caption.
            is_label = at == 1 and len(text_of(above)) < 14
            is_ruled = _rule_between(rules, above, line) and not is_label
            wide = max(p.right for each in lines[:at] for p in each) - lines[0][0].left
            indent, size = line[0].left - above[0].left, line[0].size
            is_centred = abs(indent + line[-1].right - above[-1].right) < size
            is_over = not is_label and (_ends(above) or _gap(lines, at) > 1.6)
            is_indented = not is_centred and (
                line[0].left - lines[0][0].left > 0.45 * max(wide, 200)
                or (is_over and indent > 1.5 * size)
            )
            is_cells = len(line) > 1 and not any(p.paragraph for p in line)
            if is_ruled or is_cells or is_indented or (_ends(above) and is_panel_title(line)):
                return lines[:at]
        return lines[:1] if len(lines) == 1 else lines

    def _end(self, lines: list[Line], last: int, rules: list[Box], span: Span) -> int:
        """Lines after the last numbers still belong, down to a rule or to what reads as notes."""
        width = max(p.right for p in lines[last]) - min(
            line[0].left for line in lines[max(last - 5, 0) : last + 1]
        )
        for at in range(last + 1, len(lines)):
            is_wide = len(lines[at]) == 1 and lines[at][0].right - lines[at][0].left > 0.6 * width
            is_ruled = _rule_between(
                [r for r in rules if r[2] - r[0] > 0.8 * width], lines[at - 1], lines[at]
            )
            is_note = _NOTE.match(text_of(lines[at])) or lines[at][0].words[0].is_raised
            if self._stops(lines, at) or is_wide or is_ruled or is_note or _gap(lines, at) > 2.6:
                return at
        return len(lines)

    def _has_notes(self, lines: list[Line], end: int) -> bool:
        if end == len(lines) or not self.captions.isdisjoint(lines[end]):
            return False
        is_small = lines[end][0].size < 1.08 * lines[end - 1][0].size or _gap(lines, end) < 1.9
        return _gap(lines, end) < 3.2 and (is_small or bool(_NOTE.match(text_of(lines[end]))))

    def _has_caption_below(self, lines: list[Line], at: int, rules: list[Box]) -> bool:
        """If it is nearer to this table than to whatever follows it."""
        if (
            at == len(lines)
            or lines[at][0] not in self.captions
            or not LABEL.match(lines[at][0].text)
        ):
            return False
        after = at + len(self._paragraph(lines, at, rules))
        return _gap(lines, at) < 4 and (after == len(lines) or _gap(lines, after) > _gap(lines, at))

    def _paragraph(self, lines: list[Line], start: int, rules: list[Box]) -> list[Line]:
        end = start + 1
        while (
            end < min(len(lines), start + 20)
            and _gap(lines, end) < 1.9
            and lines[end][0].size < 1.06 * lines[start][0].size
            and self.captions.isdisjoint(lines[end])
            and len(lines[end]) <= 2
            and not _rule_between(rules, lines[end - 1], lines[end])
        ):
            end += 1
        return lines[start:end]


def _index_of(seed: Line, lines: list[Line]) -> int:
    return next(at for at, line in enumerate(lines) if seed[-1] in line)


def _ends(line: Line) -> bool:
    return line[-1].text.endswith(".")


def _gap(lines: list[Line], at: int) -> float:
    """To the line above, in em."""
    return (lines[at][0].baseline - lines[at - 1][0].baseline) / lines[at][0].size


def _is_prose(line: Line, around: list[Line]) -> bool:
    """Not a long name or heading, whose neighbours in the stack stand beside numbers."""
    for phrase in line:
        if phrase.paragraph and not any(SHORT.fullmatch(other.text) for other in line):
            stacked = [each for each in around if not set(each).isdisjoint(phrase.paragraph)]
            is_long = sum(len(other.text) > 38 for each in stacked for other in each) >= 2
            if (
                len(stacked) >= 3
                and is_long
                and not any(len(e) > 1 and count_numbers(e) >= 3 for e in stacked)
            ):
                return True
    return False


def _rule_between(rules: list[Box], above: Line, below: Line) -> bool:
    top, bottom = above[0].baseline + 0.2 * above[0].size, below[0].baseline - 0.4 * below[0].size
    return any(top < (rule[1] + rule[3]) / 2 < bottom for rule in rules)


def _long_rules(pieces: list[Box]) -> list[Box]:
    """Word processors draw a rule cell by cell. From the top down."""
    rules: list[Box] = []
    for left, top, right, bottom in sorted(
        pieces, key=lambda box: (round(box[1] + box[3]), box[0])
    ):
        if rules and abs(rules[-1][1] - top) < 1 and rules[-1][0] <= left < rules[-1][2] + 1.6:
            rules[-1] = (*rules[-1][:2], max(right, rules[-1][2]), rules[-1][3])
        else:
            rules.append((left, top, right, bottom))
    return rules
