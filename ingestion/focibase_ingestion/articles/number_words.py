"""Whole numbers in running text, as digits or as words. Patterns need `re.I`."""

import re
from collections.abc import Iterable

from focibase_ingestion.articles.prose import sentences_with

_UNITS = """one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen
    sixteen seventeen eighteen nineteen"""
_TENS = "twenty thirty forty fifty sixty seventy eighty ninety"
_VALUES = {word: value for value, word in enumerate(_UNITS.split(), 1)}
_VALUES |= {word: 10 * value for value, word in enumerate(_TENS.split(), 2)}

NUMBER_WORD = "|".join(sorted(_VALUES, key=len, reverse=True))
NUMBER = (
    r"(?<![\w.,=/±<>-])(?:[0-9]{1,2},[0-9]{3}|[0-9]{1,5}"
    rf"|(?a:{NUMBER_WORD}|a(?= hundred))"
    rf"(?:[- ]?(?a:hundred(?:[- ]and)?|{NUMBER_WORD})\b){{0,4}})"
)
_END_BEFORE_DIGITS = re.compile(r" (?=[0-9]+ [a-z])(?<=[a-z]{4}\. |.[0-9.][0-9]{2}\. |...\)\. )")


def counting_sentences(text: str, words: Iterable[str]) -> list[str]:
    """As `sentences_with`, but a sentence may also open with a number in digits."""
    return [part for one in sentences_with(text, words) for part in _END_BEFORE_DIGITS.split(one)]


def value_of(number: str) -> int:
    if number[0].isdigit():
        return int(number.replace(",", ""))
    total = 0
    for word in re.findall(f"hundred|{NUMBER_WORD}", number.lower()):
        total = max(total, 1) * 100 if word == "hundred" else total + _VALUES[word]
    return total
