"""Tell which experiment of a file's new version is which of the old."""

import math
import operator
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from focibase.corpus.history.drafts import Point

_NEAR_MM = 10  # converting between MNI and Talairach space moves a focus by less
_BY_POSITION = re.compile(r"Experiment \d+")  # what readers call one that has no name


class Listed(NamedTuple):
    name: str
    points: list[Point]


def pair_up(old: Sequence[Listed], new: Sequence[Listed]) -> dict[int, int]:
    """By index in `new`, the index in `old`. The surest pairs are made first."""
    pairs: dict[int, int] = {}
    rounds: list[tuple[Callable[[Listed], Hashable], Callable[[Listed, Listed], bool]]] = [
        (lambda each: (each.name, frozenset(each.points)), lambda *_: True),
        (lambda each: each.name, are_alike),
        (lambda each: frozenset(each.points), lambda a, _: bool(a.points)),
        (lambda _: None, _share_most_foci),
    ]
    for key, fit in rounds:
        free: dict[Hashable, list[int]] = defaultdict(list)
        taken = set(pairs.values())
        for index, each in enumerate(old):
            free[key(each)] += [] if index in taken else [index]
        for index, each in enumerate(new):
            waiting = [] if index in pairs else free[key(each)]
            if (partner := next((i for i in waiting if fit(old[i], each)), None)) is not None:
                waiting.remove(partner)
                pairs[index] = partner
    return pairs


def pair_namesakes(old: Sequence[Listed], new: Sequence[Listed], pairs: dict[int, int]) -> None:
    """Add those whose foci were all replaced. Only for files that are known to be versions."""
    taken = set(pairs.values())
    free = {each.name: index for index, each in enumerate(old) if index not in taken}
    for index, each in enumerate(new):
        if index not in pairs and each.name in free and not _BY_POSITION.fullmatch(each.name):
            pairs[index] = free.pop(each.name)


def are_alike(old: Listed, new: Listed) -> bool:
    """Whether half of the foci stay, if need be with a number corrected, or all moved a little."""
    fewer, more = sorted((old.points, new.points), key=len)
    kept = sum(any(sum(map(operator.eq, a, b)) >= 2 for b in more) for a in fewer)
    converted = len(fewer) == len(more) and all(d <= _NEAR_MM for d in map(math.dist, fewer, more))
    return bool(fewer) and (2 * kept >= len(fewer) or converted)


def _share_most_foci(old: Listed, new: Listed) -> bool:
    return 2 * len(set(old.points).intersection(new.points)) > max(len(old.points), len(new.points))
