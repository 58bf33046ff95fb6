"""Small pieces of the sentences that messages and reports are made of."""

import math
from collections.abc import Iterable
from difflib import get_close_matches

P_COLUMNS = ("p", "p_fwe")  # in the tables of Monte Carlo tests
_PLURALS = {"focus": "foci", "process": "processes"}


def counted(number: int, noun: str) -> str:
    """As in "1 focus" and "1,204 foci"."""
    return f"{number:,} {noun if number == 1 else _PLURALS.get(noun, noun + 's')}"


def listed(items: Iterable[object], most: int = 10) -> str:
    """The first few items, and how many more there are."""
    texts = [str(item) for item in items]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more


def choices(wanted: str, known: Iterable[str]) -> str:
    """A sentence that helps with a name that does not exist."""
    names = sorted(known)
    if not names:
        return "There are none yet."
    near = get_close_matches(wanted, names, n=1)
    guess = f'Did you mean "{near[0]}"? ' if near else ""
    return f"{guess}The choices are: {listed(names, most=25)}."


def duration(seconds: float) -> str:
    if seconds < 90:
        return f"{seconds:.0f} s"
    return f"{seconds / 60:.0f} min" if seconds < 5400 else f"{seconds / 3600:.1f} h"


def p_at_floor(p: float, smallest_p: float) -> str | None:
    """As in "< 0.0001", for a p-value that is as small as its test can give."""
    if p > smallest_p * (1 + 1e-9):
        return None
    unit = 10.0 ** math.floor(math.log10(smallest_p))
    return f"< {(math.floor(smallest_p / unit + 1e-9) + 1) * unit:.1g}"
