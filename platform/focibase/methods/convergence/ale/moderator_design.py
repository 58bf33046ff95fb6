"""A moderator's values as weights of the subject groups, and how they may be permuted.

A group that reports more foci is more active everywhere, and a larger one has a higher kernel. So
groups are compared, and permuted, only within strata that are alike in both.
"""

from dataclasses import dataclass

import numpy as np

from focibase.methods import montecarlo
from focibase.methods.arrays import Floats, Ints
from focibase.methods.convergence.sample import PooledFoci

_FEWEST_IN_A_STRATUM = 5
_UNLIKE_RATIO = 1.5  # of two halves' geometric means
# Activation grows at most in proportion to the foci. Without the penalty, a difference of one
# focus could explain away any effect, even one that consists of that very focus.
_RIDGE = 1.0


@dataclass(frozen=True)
class Design:
    weights: Floats  # (groups, columns): orthonormal, or 0; each sums to 0 in every stratum
    stratum: Ints  # (groups,), numbered from 0
    retained: float  # the share of the moderator's variance that is left to test

    @property
    def terms(self) -> int:
        """0 if nothing is left to test."""
        return int(self.weights.any(axis=0).sum())

    @property
    def directions(self) -> int:
        """Differences among several categories have no sign."""
        return 2 if self.weights.shape[1] == 1 else 1

    @property
    def degrees_of_freedom(self) -> int:
        return len(self.stratum) - int(self.stratum.max() + 1) - self.terms

    def permuted(self, seed: int, iteration: int) -> Floats:
        keys = montecarlo.stream(seed, iteration).random(len(self.stratum))
        weights = np.empty_like(self.weights)
        shuffled = np.lexsort((keys, self.stratum))
        weights[np.argsort(self.stratum, kind="stable")] = self.weights[shuffled]
        return weights


def design(foci: PooledFoci, columns: Floats) -> Design:
    """`columns` has a row for each subject group: one number, or its shares in three or more
    categories."""
    nuisance = np.log(np.column_stack([np.bincount(foci.group), foci.sample_sizes]))
    stratum = np.empty(len(columns), dtype=np.int64)
    for number, members in enumerate(_strata(nuisance, np.arange(len(columns)))):
        stratum[members] = number
    nuisance, rest = _centred(nuisance, stratum), _centred(columns, stratum)
    penalised = nuisance.T @ nuisance + _RIDGE * np.eye(2)
    rest = rest - nuisance @ np.linalg.solve(penalised, nuisance.T @ rest)
    variance = float(np.sum((columns - columns.mean(axis=0)) ** 2))
    basis, lengths, turn = np.linalg.svd(rest, full_matrices=False)
    kept = lengths**2 > 1e-9 * variance
    # The sign makes a single weight rise with the moderator.
    weights = (basis * np.where(turn[:, 0] < 0, -1, 1) * kept)[:, : max(len(kept) - 1, 1)]
    return Design(weights, stratum, float(np.sum(lengths[kept] ** 2)) / variance)


def _strata(nuisance: Floats, members: Ints) -> list[Ints]:
    """Halve the groups by the column in which the halves differ most, until they are alike."""
    widest, halves = np.log(_UNLIKE_RATIO) + 1e-9, None
    for column in nuisance[members].T:
        values, counts = np.unique(column, return_counts=True)
        below = np.cumsum(counts)
        smaller = np.minimum(below, len(members) - below)
        if smaller.max() >= _FEWEST_IN_A_STRATUM:
            is_low = column <= values[smaller.argmax()]
            if (gap := column[~is_low].mean() - column[is_low].mean()) > widest:
                widest, halves = gap, (members[is_low], members[~is_low])
    return [s for half in halves for s in _strata(nuisance, half)] if halves else [members]


def _centred(columns: Floats, stratum: Ints) -> Floats:
    means = [np.bincount(stratum, column) / np.bincount(stratum) for column in columns.T]
    return columns - np.column_stack(means)[stratum]
