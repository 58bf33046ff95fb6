"""Words as lines and phrases, and which of them are running text."""

import re
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import pairwise
from statistics import median

from focibase_ingestion import limits
from focibase_ingestion.pdf.pages import Page, Word
from focibase_ingestion.tables.markup import normalise

LABEL = re.compile(
    r"""(?x)(?P<label>
        (?i:(?:supplement\w*|suppl?\.?|supporting(?:[ ]information)?
            |extended[ ]data|appendix|online|SI)[ ])?
        (?:e?[Tt]able|T[ ]?A[ ]?B[ ]?L[ ]?E|Tab\.)[ ]?
        (?:[A-Z][ .-]?)?(?:\d{1,2}(?:\.\d)?[a-dA-D]?|[IVX]{1,5})
        |(?i:S\d{1,2}[ ]table)|(?:APPENDIX|Appendix)(?:[ ][A-Z1-9])?(?=$|[.:])
    )(?P<end>[ ]?[.:|—-]+(?!\d)[ ]*|,[ ](?=[Rr]elated|[Cc]ont)|[ ]+(?=[^a-z]|[a-z][A-Z]|cont)|$)"""
)
FIGURE = re.compile(r"(?i:(?:supplement\w* )?fig(?:ure|\.)?|F I G U R E) ?S?\d+ ?(?:[.:|]|[A-Z]|$)")
_STAMP = re.compile(r"(?i)downloaded (?:from|by)|please cite this|this content downloaded")
_PAGE_NUMBER = re.compile(r"(?i)\W*(?:page |[a-z]{1,2})?\d+(?: ?(?:of|/) ?\d+)?\W*")
_OF_A_TABLE = re.compile(
    r"(?i)coordinates|\bx\W+y\W+z\b|(?<![\w.-])-?\d\d?(?:(?:, ?| )-?\d{1,3}(?![\d.])){2}"
)
_PROSE_WORD = re.compile(r"[^\W\d]{2}\S*")
_GAP = 0.95  # em; wider than a space in justified text, and narrower than a gutter
_MARGIN = 0.1  # of the page's height


@dataclass(slots=True, eq=False)
class Phrase:
    """Words that follow each other on a line, with no wide gap."""

    words: list[Word]
    left: float = field(init=False)
    right: float = field(init=False)
    baseline: float = field(init=False)
    size: float = field(init=False)
    text: str = field(init=False)  # without raised marks
    word_count: int = field(init=False)  # leaving out numbers and single letters
    paragraph: "list[Phrase] | None" = None  # of running text

    def __post_init__(self) -> None:
        self.left, self.right = self.words[0].left, max(word.right for word in self.words)
        main = max(self.words, key=lambda word: (not word.is_raised, len(word.text)))
        self.baseline, self.size = main.baseline, main.size
        self.text = " ".join(word.text for word in self.words if not word.is_raised)
        self.word_count = len(_PROSE_WORD.findall(self.text))

    @property
    def style(self) -> str:
        return max(self.words, key=lambda word: len(word.text)).style

    def overlaps(self, left: float, right: float) -> bool:
        return self.left < right and self.right > left


Line = list[Phrase]


def phrases_of(page: Page) -> list[Phrase]:
    """From the top down. A page with too many gives none, and is marked as overfull."""
    phrases = []
    for line in _lines(page.words):
        phrases.append(line[:1])
        for last, word in pairwise(line):
            if (gap := word.left - last.right) > _GAP * word.size and gap > _GAP * last.size:
                phrases.append([])
            phrases[-1].append(word)
    if len(phrases) > limits.MAX_PAGE_PHRASES:
        page.is_overfull = True
        return []
    whole = [Phrase(_joined(words)) for words in _with_small_print(phrases)]
    whole.sort(key=lambda phrase: (phrase.baseline, phrase.left))
    return _with_loose_lines_whole(whole)


def _with_loose_lines_whole(phrases: list[Phrase]) -> list[Phrase]:
    """Justifying a narrow column may stretch its spaces as wide as the gaps between cells."""
    baselines = [phrase.baseline for phrase in phrases]
    waiting = [phrase for phrase in phrases if len(phrase.words) >= 4]
    whole: dict[Phrase, Phrase] = {}
    while waiting:
        full = waiting.pop()
        for step in (1.2 * full.size, -1.2 * full.size):
            first, last = (
                bisect_left(baselines, full.baseline + step + slack * full.size)
                for slack in (-0.3, 0.3)
            )
            pieces = [p for p in phrases[first:last] if p.overlaps(full.left, full.right)]
            if len(pieces) > 1 and not any(piece in whole for piece in pieces):
                words = sorted((w for p in pieces for w in p.words), key=lambda word: word.left)
                if _is_stretched(words, full):
                    waiting.append(line := Phrase(words))
                    whole |= dict.fromkeys(pieces, line)
    return list(dict.fromkeys(whole.get(phrase, phrase) for phrase in phrases))


def _is_stretched(words: list[Word], like: Phrase) -> bool:
    gaps = [(b.left - a.right) / like.size for a, b in pairwise(words)]
    is_flush = abs(words[0].left - like.left) + abs(words[-1].right - like.right) < 0.4 * like.size
    small = sum(word.text[0].islower() and len(word.text) > 1 for word in words)
    return is_flush and max(gaps) < min(3.5, 1.5 * median(gaps)) and small >= len(words) / 3


def by_line(phrases: Iterable[Phrase]) -> list[list[Phrase]]:
    lines: list[list[Phrase]] = []
    for phrase in sorted(phrases, key=lambda each: each.baseline):
        if not lines or phrase.baseline - lines[-1][0].baseline > 0.35 * phrase.size:
            lines.append([])
        lines[-1].append(phrase)
    return [sorted(line, key=lambda phrase: phrase.left) for line in lines]


def text_of(line: Iterable[Phrase]) -> str:
    return " ".join(phrase.text for phrase in line)


def _lines(words: list[Word]) -> list[list[Word]]:
    lines: list[list[Word]] = []
    for word in sorted(words, key=lambda each: each.baseline):
        if not lines or word.baseline - lines[-1][0].baseline > 0.09 * word.size:
            lines.append([])
        lines[-1].append(word)
    return [sorted(line, key=lambda word: word.left) for line in lines]


def _with_small_print(runs: list[list[Word]]) -> list[list[Word]]:
    """Join the runs that touch although their baselines differ, as powers and indices do."""
    runs.sort(key=lambda run: run[0].baseline)
    group = list(range(len(runs)))

    def leader(at: int) -> int:
        while group[at] != at:
            group[at] = at = group[group[at]]
        return at

    for at, run in enumerate(runs):
        for other in range(at + 1, min(len(runs), at + 60)):
            first, second = run[0], runs[other][0]
            if (rise := second.baseline - first.baseline) > 1.25 * first.size:
                break
            size, smaller = max(first.size, second.size), min(first.size, second.size)
            if rise > 0.55 * size:
                continue
            gap = max(second.left - run[-1].right, first.left - runs[other][-1].right)
            is_level = rise < 0.3 * size and size < 1.4 * smaller and gap < _GAP * size
            if is_level or (0.45 * size < smaller < 0.88 * size and gap < 0.45 * size):
                group[leader(other)] = leader(at)
    joined: dict[int, list[Word]] = defaultdict(list)
    for at, run in enumerate(runs):
        joined[leader(at)] += run
    return [sorted(words, key=lambda word: word.left) for words in joined.values()]


def _joined(pieces: list[Word]) -> list[Word]:
    """Pieces that touch are one word. Small raised ones stay apart, as marks."""
    size = max(
        piece.size
        for piece in pieces
        if len(piece.text) > 1 or len(pieces) < 4 or piece is pieces[0]
    )
    main = min(pieces, key=lambda piece: abs(piece.size - size) - 1e-3 * len(piece.text))
    words: list[Word] = []
    for piece in pieces:
        text = piece.text if piece.text.isascii() else normalise(piece.text)
        is_small = piece.size < 0.88 * size and text != "-"
        is_raised = is_small and main.baseline - piece.baseline > 0.15 * size
        last = words[-1] if words else None
        is_index = is_small and piece.baseline - main.baseline > 0.08 * size
        is_raised |= bool(is_index and last and last.text[-1].isdigit())
        if last and last.is_raised == is_raised and piece.left - last.right < 0.13 * size:
            if not (text == last.text and piece.left - last.left < 0.1 * size):  # printed twice
                words[-1] = last._replace(text=last.text + text, right=max(piece.right, last.right))
        elif text:
            is_same = text == piece.text and not is_raised
            words.append(piece if is_same else piece._replace(text=text, is_raised=is_raised))
    return words or pieces


def mark_paragraphs(phrases: list[Phrase]) -> None:
    """Running text is three or more lines of words, of like width, one under another."""
    stacks: list[list[Phrase]] = []
    growing: list[list[Phrase]] = []
    for phrase in phrases:
        if phrase.word_count < 4 and not (len(phrase.words) >= 7 and phrase.word_count):
            continue
        growing = [s for s in growing if phrase.baseline - s[-1].baseline < 2.6 * phrase.size]
        stack = next((s for s in growing if _continues(s[-1], phrase)), None)
        if stack is None:
            stacks.append(stack := [])
            growing.append(stack)
        stack.append(phrase)
    for stack in stacks:
        if len(stack) >= 3 and median(len(phrase.text) for phrase in stack) >= 28:
            for phrase in stack:
                phrase.paragraph = stack


def _continues(above: Phrase, phrase: Phrase) -> bool:
    size = phrase.size
    is_below = phrase.baseline - above.baseline > 0.6 * size and abs(size - above.size) < 0.1 * size
    return is_below and abs(phrase.left - above.left) < 3.2 * size


def split_off_margins(pages: list[tuple[Page, list[Phrase]]]) -> list[str]:
    """Take running heads, page numbers and download stamps off the pages, and return their text."""

    def key(page: Page, line: list[Phrase]) -> tuple[str, int]:
        return re.sub(r"\d+", "", text_of(line)).strip(), round(line[0].baseline / 8)

    edges = []
    for page, phrases in pages:
        edge = _MARGIN * page.height
        outer = (p for p in phrases if not edge < p.baseline < page.height - edge)
        lines = by_line(outer)
        labels = (line[0].baseline for line in lines if LABEL.match(line[0].text))
        top = next(labels, edge)  # no running head stands under a caption
        edges.append([line for line in lines if not top <= line[0].baseline <= edge])
    seen = Counter(
        key(page, line) for (page, _), lines in zip(pages, edges, strict=True) for line in lines
    )
    texts = []
    for (page, phrases), lines in zip(pages, edges, strict=True):
        gone = {phrase for phrase in phrases if _STAMP.match(phrase.text)}
        # From the inside out, as whatever adjoins the page's own text belongs to it.
        for line in sorted(lines, key=lambda each: abs(each[0].baseline - page.height / 2)):
            text, (words, _) = text_of(line), key(page, line)
            is_repeated = seen[key(page, line)] > 1 and len(line) <= 3 and len(words) > 8
            is_table = LABEL.match(text) or _OF_A_TABLE.search(text)
            is_head = is_repeated and not is_table and not _adjoins(line, phrases, gone, page)
            if is_head or _PAGE_NUMBER.fullmatch(text):
                gone.update(line)
        texts += [phrase.text for phrase in phrases if phrase in gone]
        phrases[:] = [phrase for phrase in phrases if phrase not in gone]
    return texts


def _adjoins(line: list[Phrase], phrases: list[Phrase], gone: set[Phrase], page: Page) -> bool:
    inwards = (1 if line[0].baseline < page.height / 2 else -1) / line[0].size
    return any(
        0.5 < (other.baseline - line[0].baseline) * inwards < 1.7
        and other not in gone
        and other.overlaps(line[0].left, line[-1].right)
        for other in phrases
    )
