"""Tell which experiment of a file's new version is which of the old."""

import math
from collections import defaultdict
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple

from focibase.corpus.history.drafts import Point

_NEAR_MM = 10  # converting between MNI and Talairach space moves a focus by less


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
        if index not in pairs and each.name in free:
            pairs[index] = free.pop(each.name)


def are_alike(old: Listed, new: Listed) -> bool:
    """Whether half of the foci are still there, if need be with one number corrected."""
    fewer, more = sorted((old.points, new.points), key=len)
    kept = sum(any(_is_corrected(a, b) for b in more) for a in fewer)
    return bool(fewer) and 2 * kept >= len(fewer)


def _is_corrected(first: Point, second: Point) -> bool:
    equal = sum(a == b for a, b in zip(first, second, strict=True))
    return equal >= 2 or math.dist(first, second) <= _NEAR_MM


def _share_most_foci(old: Listed, new: Listed) -> bool:
    return 2 * len(set(old.points).intersection(new.points)) > max(len(old.points), len(new.points))
