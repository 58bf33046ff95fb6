"""Find the rows of numbers on a page, from which tables are grown."""

import re
from itertools import pairwise

from focibase_ingestion.articles.pdf.lines import Line, Phrase, by_line, text_of
from focibase_ingestion.pdf.pages import PICTURE

SHORT = re.compile(
    r"(?!.* .*[\d)]\.$)"  # not the end of a sentence
    r"(?:[\W\d]|\b[^\W\d]{1,2}\b|(?<=\d)[LRAPSIa-e]|Inf)*+"
)
_NUMBER = re.compile(r"(?<![^\W\d_])(?<![\d.])\d+(?:\.\d+)?")
_TAIL = re.compile(rf"(?:[ (][-+{PICTURE}]?\d[\d.]*[,;)]?){{2,}}$")


def seeds_of(phrases: list[Phrase]) -> list[Line]:
    """Stretches of a line that hold three numbers, and no words between them."""
    seeds = []
    for line in by_line(phrases):
        runs: list[Line] = [[]]
        for phrase in line:
            if SHORT.fullmatch(phrase.text):
                runs[-1].append(phrase)
            else:
                runs.append([phrase] if _numbers_at_end(phrase) else [])
        seeds += [run for run in runs if sum(map(_numbers_in, run)) >= 3]
    return [seed for seed in seeds if not (_is_scale(seed) or _lies_in_prose(seed, phrases))]


def count_numbers(line: Line) -> int:
    """In the cells that hold little else."""
    is_words = len(line) == 1 and not SHORT.fullmatch(line[0].text)
    return 0 if is_words else sum(map(_numbers_in, line))


def _numbers_in(phrase: Phrase) -> int:
    if SHORT.fullmatch(phrase.text):
        return len(_NUMBER.findall(phrase.text))
    return _numbers_at_end(phrase)


def _numbers_at_end(phrase: Phrase) -> int:
    """A long name may run up to the numbers."""
    tail = None if phrase.paragraph else _TAIL.search(phrase.text[-80:])
    return len(_NUMBER.findall(tail[0])) if tail else 0


def _is_scale(seed: Line) -> bool:
    """The ticks of an axis or a colour bar rise in equal steps."""
    numbers = [float(n) for n in re.findall(r"-?\d+(?:\.\d+)?", text_of(seed))[:4]]
    steps = {round(b - a, 3) for a, b in pairwise(numbers)}
    return len(numbers) == 4 and len(steps) == 1 and steps != {0} and "," not in text_of(seed)


def _lies_in_prose(seed: Line, phrases: list[Phrase]) -> bool:
    return len(seed) == 1 and any(
        other.paragraph
        and 0.6 < (seed[0].baseline - other.baseline) / other.size < 2.2
        and abs(other.left - seed[0].left) < other.size
        for other in phrases
    )
