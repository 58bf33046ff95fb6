"""Is a pattern more frequent than its regions' and experiments' totals explain?

Tables of experiments by regions with the same totals are drawn by Curveball trades (Strona et al.
2014). The chain runs from the real table to a hub, and from the hub afresh for each permutation.
That makes the p-values exact however well the chain mixes (Besag and Clifford 1989).

The patterns were picked for being frequent, so a correction for those alone would be too mild.
Each permuted table is mined in turn, and its most surprising pattern sets the bar.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray

from focibase.methods import montecarlo
from focibase.methods.arrays import Floats, Ints, Mask
from focibase.methods.pamini.patterns import Members

_TRADES_A_REGION = 15
_BALANCING_ROUNDS = 100
_LEAST_DISPERSION = 0.05

Bits = NDArray[np.uint64]  # (regions, words): the experiments in which each is active


@dataclass(frozen=True)
class NullBlock:
    reached: Ints  # (patterns,): permutations with at least the real support
    summed_support: Ints  # (patterns,)
    highest: Floats  # (permutations,): the greatest surprise of any frequent pattern


@dataclass(frozen=True)
class Significance:
    null_support: Floats  # the mean over permutations
    p: Floats
    p_fwe: Floats


class PatternTest:
    """Of patterns of two or more regions. One region's support is the same in every permutation."""

    def __init__(self, active: Mask, patterns: Sequence[Members], min_support: int) -> None:
        padded = np.pad(active.T, ((0, 0), (0, -len(active) % 64)))
        self._bits: Bits = np.ascontiguousarray(np.packbits(padded, axis=1)).view(np.uint64)
        self._members = np.array([at for each in patterns for at in each], dtype=np.int64)
        self._ends = np.cumsum([0, *map(len, patterns)])
        self._min_support = min_support
        self._model = _chances(active)
        self._supports = _supports(self._bits, self._members, self._ends)

    def block(self, seed: int, start: int, stop: int) -> NullBlock:
        trades, hub = _TRADES_A_REGION * len(self._bits), self._bits.copy()
        _trade(hub, trades, montecarlo.stream(seed, 0))
        reached, summed = np.zeros((2, len(self._supports)), dtype=np.int64)
        highest = np.empty(stop - start)
        for number in range(start, stop):
            bits = hub.copy()
            _trade(bits, trades, montecarlo.stream(seed, number + 1))
            supports = _supports(bits, self._members, self._ends)
            reached += supports >= self._supports
            summed += supports
            highest[number - start] = _highest_surprise(bits, self._min_support, *self._model)
        return NullBlock(reached, summed, highest)

    def conclude(self, blocks: Sequence[NullBlock]) -> Significance:
        highest = np.concatenate([block.highest for block in blocks])
        surprises = [
            _surprise(self._members[start:stop], support, *self._model)
            for start, stop, support in zip(
                self._ends[:-1], self._ends[1:], self._supports, strict=True
            )
        ]
        return Significance(
            np.sum([block.summed_support for block in blocks], axis=0) / len(highest),
            (1 + np.sum([block.reached for block in blocks], axis=0)) / (1 + len(highest)),
            montecarlo.p_values(surprises, highest),
        )


def _chances(active: Mask) -> tuple[Floats, Floats, Floats]:
    """A Rasch model of the totals: each region's chance in an experiment with a given total, the
    number of experiments with each total, and the variance of each region's total.

    It only puts patterns on one scale. Since it depends on the totals alone, its faults cost
    power but never validity.
    """
    totals, counts = np.unique(active.sum(axis=1), return_counts=True)
    of_region, of_total = np.ones(active.shape[1]), np.ones(len(totals))

    def chances() -> Floats:
        odds = np.outer(of_region, of_total)
        return np.clip(odds / (1 + odds), 1e-4, 1 - 1e-4)

    for _ in range(_BALANCING_ROUNDS):
        of_region *= active.sum(axis=0) / (chances() @ counts)
        of_total *= totals / chances().sum(axis=0)
    fitted = chances()
    return fitted, counts.astype(np.float64), (fitted * (1 - fitted)) @ counts


@njit(cache=True, nogil=True)
def _surprise(
    members: Ints, support: int, chances: Floats, counts: Floats, variances: Floats
) -> float:
    """The signed root of the Poisson deviance, scaled to the variance that is left once the
    regions' totals are fixed. It rises with the support, and is roughly a z-score."""
    joint, expected, variance = np.ones(len(counts)), 0.0, 0.0
    for total in range(len(counts)):
        for region in members:
            joint[total] *= chances[region, total]
        expected += counts[total] * joint[total]
        variance += counts[total] * joint[total] * (1 - joint[total])
    for region in members:
        covariance = 0.0
        for total in range(len(counts)):
            covariance += counts[total] * joint[total] * (1 - chances[region, total])
        variance -= covariance**2 / variances[region]
    deviance = max(2 * (support * math.log(support / expected) - support + expected), 0.0)
    dispersion = max(variance / expected, _LEAST_DISPERSION)
    return math.copysign(math.sqrt(deviance / dispersion), support - expected)


@njit(cache=True, nogil=True)
def _highest_surprise(
    bits: Bits, min_support: int, chances: Floats, counts: Floats, variances: Floats
) -> float:
    """Visits the frequent patterns depth first, which needs no list of them."""
    regions, words = bits.shape
    shared = np.full((regions + 1, words), ~np.uint64(0))
    members = np.zeros(regions + 1, dtype=np.int64)
    depth, highest = 0, -np.inf
    while depth > 0 or members[0] < regions:
        if members[depth] == regions:
            depth -= 1
            members[depth] += 1
            continue
        support = 0
        for word in range(words):
            shared[depth + 1, word] = shared[depth, word] & bits[members[depth], word]
            support += _ones(shared[depth + 1, word])
        if support < min_support:
            members[depth] += 1
            continue
        depth += 1
        if depth > 1:
            highest = max(highest, _surprise(members[:depth], support, chances, counts, variances))
        members[depth] = members[depth - 1] + 1
    return highest


@njit(cache=True, nogil=True)
def _supports(bits: Bits, members: Ints, ends: Ints) -> Ints:
    supports = np.zeros(len(ends) - 1, dtype=np.int64)
    for pattern in range(len(supports)):
        for word in range(bits.shape[1]):
            shared = ~np.uint64(0)
            for at in range(ends[pattern], ends[pattern + 1]):
                shared &= bits[members[at], word]
            supports[pattern] += _ones(shared)
    return supports


@njit(cache=True, nogil=True)
def _trade(bits: Bits, trades: int, random: np.random.Generator) -> None:
    """In a trade, two regions pool the experiments that have just one of them, and deal again."""
    regions, words = bits.shape
    for _ in range(trades):
        first = int(random.random() * regions)
        second = (first + 1 + int(random.random() * (regions - 1))) % regions
        pooled = owed = 0
        for word in range(words):
            pooled += _ones(bits[first, word] ^ bits[second, word])
            owed += _ones(bits[first, word] & ~bits[second, word])
        for word in range(words):
            both = bits[first, word] & bits[second, word]
            pool = left = bits[first, word] ^ bits[second, word]
            dealt = np.uint64(0)
            while left:
                rest = left & (left - np.uint64(1))
                wins = random.random() * pooled < owed
                dealt |= (left ^ rest) * np.uint64(wins)
                left, pooled, owed = rest, pooled - 1, owed - wins
            bits[first, word], bits[second, word] = both | dealt, both | (pool ^ dealt)


@njit(cache=True, nogil=True)
def _ones(word: np.uint64) -> int:
    """LLVM knows this loop, and puts the processor's own bit count in its place."""
    count = 0
    while word:
        word &= word - np.uint64(1)
        count += 1
    return count
