"""Frequent sets of regions, by the Apriori algorithm (Agrawal and Srikant 1994)."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, groupby, islice

import numpy as np

from focibase.methods.arrays import Mask

MOST_PATTERNS = 20_000

Members = tuple[int, ...]  # indices of regions, rising


@dataclass(frozen=True)
class Pattern:
    members: Members
    support: int  # the experiments in which all members are active
    closedness: int  # the least support that is lost by adding a region
    expected_support: float  # if each region were active independently, at its own rate


def lowest_workable_support(active: Mask, min_support: int, most: int = MOST_PATTERNS) -> int:
    """From `min_support` up, the first that gives at most so many patterns. It never lists more."""
    regions = _experiment_sets(active)

    def fits(support: int) -> bool:
        return next(islice(_apriori(regions, support), most, None), None) is None

    if fits(min_support):
        return min_support
    return bisect_left(range(len(active) + 1), True, min_support, key=fits)


def frequent_patterns(active: Mask, min_support: int) -> list[Pattern]:
    """`active` is (experiments, regions). By falling support, and then by falling size."""
    regions = _experiment_sets(active)
    rates, patterns = active.mean(axis=0), []
    for members, shared in _apriori(regions, min_support):
        others = (each for at, each in enumerate(regions) if at not in members)
        extended = max(((shared & other).bit_count() for other in others), default=0)
        expected = len(active) * float(rates[list(members)].prod())
        support = shared.bit_count()
        patterns.append(Pattern(members, support, support - extended, expected))
    return sorted(patterns, key=lambda each: (-each.support, -len(each.members), each.members))


def _experiment_sets(active: Mask) -> list[int]:
    """The experiments of each region, as the bits of one integer."""
    return [int.from_bytes(np.packbits(column).tobytes(), "big") for column in active.T]


def _apriori(regions: list[int], min_support: int) -> Iterator[tuple[Members, int]]:
    """Each frequent pattern with its experiments, by rising size."""
    candidates: Iterator[tuple[Members, int]] = (((at,), each) for at, each in enumerate(regions))
    while True:
        level = {}
        for members, shared in candidates:
            if shared.bit_count() >= min_support:
                level[members] = shared
                yield members, shared
        if not level:
            return
        candidates = _joined(level)


def _joined(level: dict[Members, int]) -> Iterator[tuple[Members, int]]:
    """Unions of patterns that differ in their last region alone, so that each arises once."""
    for _, siblings in groupby(level, key=lambda members: members[:-1]):
        for first, second in combinations(siblings, 2):
            yield (*first, second[-1]), level[first] & level[second]
