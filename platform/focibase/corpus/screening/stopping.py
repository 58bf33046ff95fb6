"""When screening may stop: the test of Callaghan and Müller-Hansen (2020).

https://doi.org/10.1186/s13643-020-01521-4
"""

import math
from collections.abc import Sequence
from fractions import Fraction

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaln


def chance_of_missing(labels: Sequence[bool], total: int, recall: float = 0.95) -> float:
    """The p-value of "less than `recall` of the relevant records have been found".

    `labels` are the decisions in the order made, True for an inclusion, and `total` counts all
    records, read or not. Each run of the latest decisions is taken for a random sample of the
    records that were unread before it. If recall were still too low, how likely is so poor a
    yield? The smallest answer counts.
    """
    if not 0 < recall <= 1:
        raise ValueError(f"recall must be above 0 and at most 1, not {recall}")
    latest_first = np.asarray(labels, dtype=bool)[::-1]
    unread = total - len(latest_first)
    if unread < 0:
        raise ValueError(f"there are {len(latest_first)} decisions, but only {total} records")
    found = int(latest_first.sum())
    # The fewest that must be unread for recall to be too low. As a fraction, 19 / 0.95 is 20.
    missing = math.floor(found / Fraction(recall).limit_denominator(10**6)) + 1 - found
    if missing > unread:
        return 0.0
    # Of the runs that hold k inclusions, the longest gives the smallest p.
    runs = np.append(np.flatnonzero(latest_first), len(latest_first))
    return float(_chances(runs, unread, missing).min())


def _chances(runs: NDArray[np.intp], unread: int, missing: int) -> NDArray[np.float64]:
    """For each k, the chance that runs[k] draws hold at most k of k + missing relevant records.

    That is the chance that at least `missing` of them lie among the unread. The terms of this
    tail follow from each other, and it is summed from whichever side they shrink on.
    """
    inclusions = np.arange(len(runs))
    relevant, pool = inclusions + missing, runs + unread
    is_upper = missing * pool > relevant * unread
    left = np.where(is_upper, missing, missing - 1).astype(float)  # relevant and unread
    drawn = relevant - left
    is_possible = drawn <= runs
    logs = _log_ways(unread, left) + _log_ways(runs, np.minimum(drawn, runs))
    term = np.exp(np.where(is_possible, logs - _log_ways(pool, relevant), -np.inf))
    tail = term.copy()
    while (term > 1e-13 * tail).any():
        up = (unread - left) * drawn / np.maximum((left + 1) * (runs - drawn + 1), 1)
        down = left * (runs - drawn) / np.maximum((unread - left + 1) * (drawn + 1), 1)
        term *= np.maximum(np.where(is_upper, up, down), 0)
        tail += term
        step = np.where(is_upper, 1, -1)
        left, drawn = left + step, drawn - step
    return np.clip(np.where(is_upper, tail, 1 - tail), 0, 1)


def _log_ways(among: NDArray[np.intp] | int, chosen: NDArray[np.number]) -> NDArray[np.float64]:
    return np.asarray(gammaln(among + 1) - gammaln(chosen + 1) - gammaln(among - chosen + 1))
