"""Find where on a page each table lies, with its caption and notes. Rows of numbers lead to it."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from focibase_ingestion.articles.pdf.lines import FIGURE, LABEL, Phrase, by_line, text_of
from focibase_ingestion.pdf.pages import PICTURE, Box, Page

Line = list[Phrase]
Span = tuple[float, float]

_NUMBER = re.compile(r"(?<![^\W\d_])(?<![\d.])\d+(?:\.\d+)?")
_SHORT = re.compile(
    r"(?!.* .*[\d)]\.$)"  # not the end of a sentence
    rf"(?:[\W\d{PICTURE}]|\b[^\W\d]{{1,2}}\b|(?<=\d)[LRAPSIa-e]|Inf)*"
)
_NOTE = re.compile(r"(?i)(?:notes?|abbreviations?|legend|key)\b|[*†‡§]+ ?\w")
_WIDEST_GAP = 6.0  # em, between two lines of a table


@dataclass(slots=True, eq=False)
class Region:
    page: Page
    span: Span
    lines: list[Line]
    rules: list[Box]
    caption: list[Line] = field(default_factory=list)
    notes: list[Line] = field(default_factory=list)
    is_caption_below: bool = False


def count_numbers(line: Line) -> int:
    """In the cells that hold little else."""
    return sum(len(_NUMBER.findall(p.text)) for p in line if _SHORT.fullmatch(p.text)) + sum(
        _numbers_at_end(p) for p in line if len(line) > 1 and not _SHORT.fullmatch(p.text)
    )


def _numbers_at_end(phrase: Phrase) -> int:
    """A long name may run up to the numbers."""
    tail = re.search(rf"(?:[ (][-+{PICTURE}]?\d[\d.]*[,;)]?){{2,}}$", phrase.text[-80:])
    return len(_NUMBER.findall(tail[0])) if tail and not phrase.paragraph else 0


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


class TableFinder:
    def __init__(self, page: Page, phrases: list[Phrase]) -> None:
        self._page, self.free = page, list(phrases)
        self._rules = _long_rules(page.rules)
        self.captions = {phrase for phrase in phrases if is_caption(phrase, phrases)}

    def regions(self) -> list[Region]:
        """Takes their phrases out of `free`."""
        regions, tried = [], set[Phrase]()
        for seed in self._seeds():
            if tried.isdisjoint(seed):
                region = self._grow(seed)
                own = {p for line in (*region.caption, *region.lines, *region.notes) for p in line}
                tried |= own | set(seed)
                if region.lines:
                    self.free = [phrase for phrase in self.free if phrase not in own]
                    regions.append(region)
        return regions

    def _seeds(self) -> list[Line]:
        """Stretches of a line that hold three numbers, and no words between them."""
        seeds: list[Line] = []
        for line in by_line(self.free):
            run: Line = []
            for phrase in line:
                if not _SHORT.fullmatch(phrase.text):
                    run = []
                if _SHORT.fullmatch(phrase.text) or _numbers_at_end(phrase):
                    run.append(phrase)
                    if count_numbers([*run, Phrase([phrase.words[0]._replace(text="")])]) >= 3:
                        seeds += [] if seeds and seeds[-1] is run else [run]
        return [seed for seed in seeds if not (_is_scale(seed) or self._lies_in_prose(seed))]

    def _lies_in_prose(self, seed: Line) -> bool:
        return len(seed) == 1 and any(
            other.paragraph
            and 0.6 < (seed[0].baseline - other.baseline) / other.size < 2.2
            and abs(other.left - seed[0].left) < other.size
            for other in self.free
        )

    def _grow(self, seed: Line) -> Region:
        numbers = (seed[0].left, seed[-1].right)
        lines = by_line(phrase for phrase in self.free if phrase.overlaps(*numbers))
        first = _index_of(seed, lines)
        last = self._last_row(lines, first)
        span = self._span(seed, lines[last][0].baseline)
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
        return Region(self._page, span, lines[start:end], rules, caption, notes, is_below)

    def _caption_outside(
        self, lines: list[Line], start: int, first: int, span: Span, rules: list[Box]
    ) -> tuple[int, list[Line]]:
        """One in the margin beside the table, or above a table that is narrower than the page."""
        top, size = lines[start][0].baseline, lines[first][0].size
        for label in reversed([p for p in self.free if p in self.captions and p.left < span[0]]):
            is_near = top - 4 * size < label.baseline < lines[first][0].baseline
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
            return start, self._paragraph(own, 0, [])
        return start, []

    def _stops(self, lines: list[Line], at: int) -> bool:
        return not self.captions.isdisjoint(lines[at]) or _is_prose(
            lines[at], lines[max(at - 2, 0) : at + 3]
        )

    def _last_row(self, lines: list[Line], first: int) -> int:
        last = first
        for at in range(first + 1, len(lines)):
            if self._stops(lines, at) or _gap(lines, at) > _WIDEST_GAP or at - last > 25:
                break
            last = at if count_numbers(lines[at]) >= 3 else last
        return last

    def _span(self, seed: Line, bottom: float) -> Span:
        """Between whatever stands beside it, and no wider than its rules."""
        top, size = seed[0].baseline, seed[0].size
        start, end = seed[0].left, seed[-1].right
        left, right = 0.0, self._page.width
        for phrase in self.free:
            is_beside = top - 3 * size < phrase.baseline < bottom + 2 * size
            if is_beside and phrase.paragraph and _is_column(phrase.paragraph, top, bottom):
                left = max(left, phrase.right) if phrase.right < start else left
                right = min(right, phrase.left) if phrase.left > end else right
        above = [c for c in self.captions if c.baseline < top and c in self.free]
        own = max(
            (c for c in above if c.left < start),
            key=lambda c: (round(c.baseline), c.left),
            default=None,
        )
        for caption in self.captions:
            is_level = own and own.baseline - 2 * size < caption.baseline < bottom
            if own and is_level and caption.left > max(own.right, start + 3 * size):
                right = min(right, caption.left - size / 2)
            elif (
                own
                and caption is not own
                and caption.right < own.left
                and caption.baseline < bottom
            ):
                is_neighbour = own.baseline - caption.baseline < 2 * size
                left = max(left, own.left - size) if is_neighbour else left
        middle = (start + min(end, right)) / 2
        covering = [
            r for r in self._rules if r[0] < min(start - 2 * size, middle) and r[2] > middle
        ]
        near = [
            *[r for r in covering if top - 14 * size < r[1] < top][-2:],
            *[r for r in covering if top < r[1] < bottom + 4 * size][-1:],
        ]
        if near:
            left = max(left, min(r[0] for r in near) - size)
            right = min(right, max(r[2] for r in near) + size)
        return left, right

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
            if is_ruled or is_cells or is_indented:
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


def _is_scale(seed: Line) -> bool:
    """The ticks of an axis or a colour bar rise in equal steps."""
    numbers = [float(n) for n in re.findall(r"-?\d+(?:\.\d+)?", text_of(seed))[:4]]
    steps = {round(b - a, 3) for a, b in pairwise(numbers)}
    return len(numbers) == 4 and len(steps) == 1 and steps != {0} and "," not in text_of(seed)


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
        if phrase.paragraph and not any(_SHORT.fullmatch(other.text) for other in line):
            stacked = [each for each in around if not set(each).isdisjoint(phrase.paragraph)]
            is_long = sum(len(other.text) > 38 for each in stacked for other in each) >= 2
            if (
                len(stacked) >= 3
                and is_long
                and not any(len(e) > 1 and count_numbers(e) >= 3 for e in stacked)
            ):
                return True
    return False


def _is_column(paragraph: list[Phrase], top: float, bottom: float) -> bool:
    """Unlike a table's own column of names, text is justified, or goes on past the table."""
    size = paragraph[0].size
    flush = sum(abs(a.right - b.right) < 0.15 * size for a, b in pairwise(paragraph))
    beyond = sum(not top - size < line.baseline < bottom + 3.5 * size for line in paragraph)
    return (flush >= 2 and 2 * flush >= len(paragraph) - 1) or beyond >= 3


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
