"""Cut the lines of a table into cells, and find the columns that they stand in."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from itertools import pairwise

from focibase_ingestion.articles.pdf.lines import Line, Phrase
from focibase_ingestion.articles.pdf.sides import Span
from focibase_ingestion.pdf.pages import PICTURE, Word

_BARE = re.compile(rf"[-+{PICTURE}<>]?\.?\d[\d.,]*[*†‡LRAPSI]*")
_SIGN = re.compile(rf"[-+±{PICTURE}<>≤≥]")
_AXIS = re.compile(r"[xyzXYZ]")
_SPACE = 0.5  # em; wider than a space between words


def cut_cells(line: Line, *, part_numbers: bool) -> Line:
    """With `part_numbers`, even a mere space parts two numbers, or a number from the words."""
    words = [word for phrase in line for word in phrase.words]
    cells: list[list[Word]] = [words[:1]]
    for index, word in enumerate(words[1:], 1):
        last = next((w for w in reversed(cells[-1]) if not w.is_raised), cells[-1][-1])
        gap = (word.left - words[index - 1].right) / max(word.size, last.size)
        is_number = bool(_BARE.fullmatch(word.text.rstrip(",;)")))
        if word.is_raised or (is_number and _SIGN.fullmatch(last.text)):
            is_apart = gap > 0.85
        elif last.text[-1] in ",;" and (is_number or _SIGN.fullmatch(word.text)):
            is_apart = gap > 2.2
        elif part_numbers and _BARE.fullmatch(last.text) and (is_number or word.text == "-"):
            is_apart = gap > 0.2
        elif not (is_number or _BARE.fullmatch(last.text)) and _is_typed_space(last, word):
            is_apart = False
        else:
            is_apart = gap > _SPACE * (1 if part_numbers else 1.3)
        cells += [[]] if is_apart else []
        cells[-1].append(word)
    return [Phrase(cell) for cell in cells]


def _is_typed_space(last: Word, word: Word) -> bool:
    """On a typewriter, a space is as wide as each letter."""
    widths = [(each.right - each.left) / len(each.text) for each in (last, word)]
    return word.text != "-" and all(
        abs(width - (word.left - last.right)) < 0.03 * word.size for width in widths
    )


def find_columns(rows: Sequence[Line]) -> list[Span]:
    """From the cells of the rows of numbers."""
    columns = [
        part for span in _covered([c for row in rows for c in row]) for part in _parts(span, rows)
    ]
    return _with_triplets_whole(columns, rows)


def columns_under(cell: Phrase, columns: Sequence[Span]) -> range:
    """Empty if it stands between two."""
    slack = min(0.2 * cell.size, (cell.right - cell.left) / 3)
    first = bisect_right([right for _, right in columns], cell.left + slack)
    return range(first, max(first, bisect_left([left for left, _ in columns], cell.right - slack)))


def nearest_column(cell: Phrase, columns: Sequence[Span]) -> int:
    def overlap(at: int) -> float:
        return min(cell.right, columns[at][1]) - max(cell.left, columns[at][0])

    return max(range(len(columns)), key=overlap)


def split_at_columns(cell: Phrase, columns: Sequence[Span]) -> Line:
    """Labels in a tight header, such as "x y z" or "BA x", may be only a space apart."""
    parts: list[list[Word]] = [cell.words[:1]]
    axes = sum(bool(_AXIS.fullmatch(word.text)) for word in cell.words)
    for last, word in pairwise(cell.words):
        is_axis = axes >= 2 and (_AXIS.fullmatch(word.text) or _AXIS.fullmatch(last.text))
        is_wide = word.left - last.right > 0.42 * word.size
        before, own = (nearest_column(Phrase([each]), columns) for each in (last, word))
        parts += [[]] if before != own and (is_axis or is_wide) and not word.is_raised else []
        parts[-1].append(word)
    return [Phrase(part) for part in parts]


def _covered(cells: list[Phrase]) -> list[Span]:
    spans: list[Span] = []
    for cell in sorted(cells, key=lambda each: each.left):
        if spans and cell.left < spans[-1][1]:
            spans[-1] = (spans[-1][0], max(spans[-1][1], cell.right))
        else:
            spans.append((cell.left, cell.right))
    return spans


def _parts(span: Span, rows: Sequence[Line], depth: int = 0) -> list[Span]:
    """A few long cells may bridge the gap between two columns."""
    inside = [[c for c in row if span[0] <= (c.left + c.right) / 2 <= span[1]] for row in rows]
    gaps = [(a.right, b.left) for row in inside for a, b in pairwise(row)]
    cells = [cell for row in inside for cell in row]

    def score(cut: float) -> int:
        crossing = [cell for cell in cells if cell.left < cut < cell.right]
        # A cut through a number is never right.
        harm = sum(1 if cell.word_count else 4 for cell in crossing)
        return sum(left <= cut <= right for left, right in gaps) - harm

    cuts = sorted({round(edge, 1) for left, right in gaps for edge in (left + 0.2, right - 0.2)})
    best = max(cuts[:: len(cuts) // 60 + 1], key=score, default=None)
    if best is None or score(best) <= 0 or depth > 8:
        return [span]
    before = max((cell.right for cell in cells if cell.right <= best), default=best)
    after = min((cell.left for cell in cells if cell.left >= best), default=best)
    return _parts((span[0], before), rows, depth + 1) + _parts((after, span[1]), rows, depth + 1)


def _with_triplets_whole(columns: list[Span], rows: Sequence[Line]) -> list[Span]:
    """Three numbers that only spaces part may happen to line up after the first or second."""
    for at, (before, after) in enumerate(pairwise(columns)):
        held = [[c for c in row if before[0] <= (c.left + c.right) / 2 <= after[1]] for row in rows]
        triplets = [
            cells
            for cells in held
            if len(cells) == 3
            and all(_BARE.fullmatch(cell.text) for cell in cells)
            and all(b.left - a.right < a.size for a, b in pairwise(cells))
        ]
        if 2 * len(triplets) > len(rows) and max(map(len, held)) == 3:
            joined = (before[0], after[1])
            return _with_triplets_whole([*columns[:at], joined, *columns[at + 2 :]], rows)
    return columns


def join_hanging_signs(rows: Sequence[Line], header: Sequence[Line]) -> None:
    """A column of nothing but dashes, with no label of its own, holds the next numbers' signs."""
    cells = [cell for row in rows for cell in row]
    labels = [c for line in header[-1:] for c in line if c.word_count or not _AXIS.search(c.text)]
    for row in rows:
        for at in reversed(range(len(row) - 1)):
            dash, number = row[at : at + 2]
            is_near = number.left - dash.right < 2.5 * dash.size and number.text[:1].isdigit()
            if dash.text != "-" or not is_near or not _BARE.fullmatch(number.text):
                continue
            stacked = [c for c in (*cells, *labels) if c.overlaps(dash.left, dash.right)]
            if all(cell.text == "-" for cell in stacked):
                first, *rest = number.words
                row[at : at + 2] = [Phrase([first._replace(text=PICTURE + first.text), *rest])]
