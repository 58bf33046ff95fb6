"""How far a table reaches to the left and right, with text or another table beside it."""

import re
from dataclasses import dataclass
from itertools import pairwise

from focibase_ingestion.articles.pdf.lines import LABEL, Line, Phrase, by_line, text_of
from focibase_ingestion.articles.pdf.seeds import count_numbers
from focibase_ingestion.pdf.pages import Box

Span = tuple[float, float]

_MOST_STARTS = 40  # bounds the work on an absurd page
_SENTENCE_BREAK = re.compile(r"[a-z\d)]{4}\. [A-Z][a-z]+ [a-z]")


@dataclass(slots=True)
class Sides:
    width: float  # of the page
    phrases: list[Phrase]  # that no table has taken yet
    captions: set[Phrase]
    rules: list[Box]

    def parted(self, seeds: list[Line]) -> list[Line]:
        """Two tables side by side may have nothing but numbers between them."""
        starts = [
            p
            for p in self.phrases
            if p.left > 0.3 * self.width and (p in self.captions or p in (p.paragraph or [])[1:3])
        ][:_MOST_STARTS]
        found = []
        for seed in seeds:
            parts = [seed[:1]]
            for before, after in pairwise(seed):
                between = (p for p in starts if before.right < p.left < after.left + after.size)
                parts += [[]] * any(self._follows_gutter(start, after) for start in between)
                parts[-1].append(after)
            found += parts if len(parts) == 1 else [p for p in parts if count_numbers(p) >= 3]
        return found

    def span(self, seed: Line, bottom: float) -> Span:
        """Between whatever stands beside it, and no wider than its rules."""
        spans = [self._by_text(seed, bottom), self._by_captions(seed, bottom)]
        spans.append(self._by_rules(seed, bottom, min(right for _, right in spans)))
        spans.append(self._by_baselines(seed, bottom))
        return max(left for left, _ in spans), min(right for _, right in spans)

    def _follows_gutter(self, start: Phrase, cell: Phrase) -> bool:
        """Whether a caption or a column of text starts there, beside another or beside numbers."""
        level = (p for p in self.phrases if abs(p.baseline - start.baseline) < 1.5 * cell.size)
        beside = [phrase for phrase in level if phrase.right < start.left]
        is_pair = start in self.captions and not self.captions.isdisjoint(beside)
        top, bottom = sorted((start.baseline, cell.baseline))
        return bool(is_pair or (start.paragraph and count_numbers(beside) >= 3)) and not any(
            top <= p.baseline <= bottom and p.overlaps(start.left - cell.size / 2, start.left - 1)
            for p in self.phrases
        )

    def _by_text(self, seed: Line, bottom: float) -> Span:
        top, size = seed[0].baseline, seed[0].size
        beside = [p for p in self.phrases if top - 3 * size < p.baseline < bottom + 2 * size]
        paragraphs = {p.paragraph[0]: p.paragraph for p in beside if p.paragraph}
        columns = {key for key, lines in paragraphs.items() if _is_column(lines, top, bottom)}
        text = [p for p in beside if p.paragraph and p.paragraph[0] in columns]
        return (
            max((p.right for p in text if p.right < seed[0].left), default=0.0),
            min((p.left for p in text if p.left > seed[-1].right), default=self.width),
        )

    def _by_captions(self, seed: Line, bottom: float) -> Span:
        top, size, start = seed[0].baseline, seed[0].size, seed[0].left
        above = [p for p in self.phrases if p in self.captions and p.baseline < top]
        own = max(
            (caption for caption in above if caption.left < start),
            key=lambda caption: (round(caption.baseline), caption.left),
            default=None,
        )
        if own is None:
            return self._by_captions_below(seed)
        level = [c for c in self.captions if own.baseline - 2 * size < c.baseline < bottom]
        after = [c.left - size / 2 for c in level if c.left > max(own.right, start + 3 * size)]
        is_second = any(caption.right < own.left for caption in level)
        return own.left - size if is_second else 0.0, min(after, default=self.width)

    def _by_captions_below(self, seed: Line) -> Span:
        size = seed[0].size
        lefts = [
            c.left for c in self.captions if c.baseline > seed[0].baseline and LABEL.match(c.text)
        ]
        before = [left - 1.5 * size for left in lefts if left < seed[0].left]
        after = [left - size / 2 for left in lefts if before and left > seed[-1].right]
        return max(before) if len(before) > 1 else 0.0, min(after, default=self.width)

    def _by_rules(self, seed: Line, bottom: float, limit: float) -> Span:
        top, size, start, end = seed[0].baseline, seed[0].size, seed[0].left, seed[-1].right
        middle = (start + min(end, limit)) / 2
        covering = [
            rule
            for rule in self.rules
            if rule[0] < middle < rule[2]
            # Not the rule under "Coordinates", which is no wider than the numbers.
            and (rule[0] < start - 2 * size or (rule[0] < start and rule[2] > end + 6 * size))
        ]
        near = [
            *[rule for rule in covering if top - 14 * size < rule[1] < top][-2:],
            *[rule for rule in covering if top < rule[1] < bottom + 4 * size][-1:],
        ]
        if not near:
            return 0.0, self.width
        return min(rule[0] for rule in near) - size, max(rule[2] for rule in near) + size

    def _by_baselines(self, seed: Line, bottom: float) -> Span:
        """The lines in the other column of a page seldom stand level with the table's rows."""
        middle, size = self.width / 2, seed[0].size
        top, bottom = seed[0].baseline - 3 * size, bottom + 2 * size
        near = [phrase for phrase in self.phrases if top < phrase.baseline < bottom]
        is_crossed = any(p.overlaps(middle - 3, middle + 3) for p in near) or any(
            a < middle < c and top - 10 * size < b < bottom for a, b, c, _ in self.rules
        )
        if is_crossed or seed[0].left < middle < seed[-1].right:
            return 0.0, self.width
        is_left = seed[0].left < middle
        own = {round(p.baseline) for p in near if (p.left < middle) == is_left}
        others = by_line(p for p in near if (p.left < middle) != is_left)
        full = [line for line in others if line[0].word_count > 5 or count_numbers(line) >= 3]
        astray = [line for line in others if round(line[0].baseline) not in own]
        if not full or 2 * len(astray) <= len(others):
            return 0.0, self.width
        return (0.0, middle) if is_left else (middle, self.width)


def _is_column(paragraph: list[Phrase], top: float, bottom: float) -> bool:
    """Unlike a table's column of names, text is justified, has sentences, or goes on past it."""
    size = paragraph[0].size
    flush = sum(
        abs(a.right - b.right) < 0.15 * size and a.text != b.text for a, b in pairwise(paragraph)
    )
    beyond = sum(not top - size < line.baseline < bottom + 3.5 * size for line in paragraph)
    sentences = len(_SENTENCE_BREAK.findall(text_of(paragraph)))
    return (flush >= 2 and 2 * flush >= len(paragraph) - 1) or beyond >= 3 or sentences >= 2
