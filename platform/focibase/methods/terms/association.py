"""Statistics of the 2 by 2 table of articles: with a term or not, active or not."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import njit
from scipy import special

from focibase.methods.arrays import Floats, Ints


@dataclass(frozen=True)
class Table:
    """Counts of articles. They broadcast, so one table holds many voxels or many terms."""

    active_with_term: Any
    active: Any
    with_term: Any  # above 0, and below articles
    articles: int

    @property
    def given_term(self) -> Floats:
        """P(activation | term)."""
        return np.asarray(self.active_with_term / self.with_term)

    @property
    def given_no_term(self) -> Floats:
        return np.asarray((self.active - self.active_with_term) / (self.articles - self.with_term))

    def posterior(self, prior: float | None) -> Floats:
        """P(term | activation), or 0 where no article is active. None is the term's own share."""
        belief = self.with_term / self.articles if prior is None else prior
        joint = self.given_term * belief
        return _ratio(joint, joint + self.given_no_term * (1 - belief))

    def z(self) -> Floats:
        """The signed root of Pearson's chi-square, without a continuity correction."""
        active, with_term, articles = self.active * 1.0, self.with_term * 1.0, float(self.articles)
        excess = self.active_with_term * articles - active * with_term
        margins = active * (articles - active) * (with_term * (articles - with_term))
        return _ratio(excess, np.sqrt(margins / articles))

    def p(self, exact: bool) -> Floats:
        """Two-sided: twice the tail of Fisher's exact test, or else from the chi-square."""
        if not exact:
            return _normal_p(self.z())
        counts = np.broadcast_arrays(self.active_with_term, self.active, self.with_term)
        both, active, with_term = (np.array(each, dtype=np.int64).ravel() for each in counts)
        log_factorials = special.gammaln(np.arange(self.articles + 1) + 1)
        return np.asarray(_exact_p(both, active, with_term, log_factorials))


def uniformity(active: Ints, articles: int, exact: bool) -> tuple[Floats, Floats]:
    """z and two-sided p of each voxel's count against the mean count of all the voxels."""
    rate = active.mean() / articles
    counts = np.arange(active.max() + 1)
    z = _ratio(counts - active.mean(), np.sqrt(articles * rate * (1 - rate)))
    if not exact:
        return z[active], _normal_p(z)[active]
    tails = special.bdtr(counts, articles, rate), special.bdtrc(counts - 1, articles, rate)
    return z[active], np.minimum(2 * np.minimum(*tails), 1)[active]


def _normal_p(z: Floats) -> Floats:
    return np.asarray(special.erfc(np.abs(z) / math.sqrt(2)))


def _ratio(above: Any, below: Any) -> Floats:
    above, below = np.broadcast_arrays(above, below)
    return np.asarray(np.divide(above, below, out=np.zeros(above.shape), where=below > 0))


@njit(cache=True, nogil=True, error_model="numpy")
def _exact_p(both: Ints, active: Ints, with_term: Ints, log_factorials: Floats) -> Floats:
    """Sums the hypergeometric tail outwards from the count. scipy.stats takes minutes for a map."""
    articles = len(log_factorials) - 1
    p = np.empty(len(both))
    for at in range(len(both)):
        a, b, c = both[at], with_term[at] - both[at], active[at] - both[at]
        d = articles - a - b - c
        log_chance = -log_factorials[articles]
        for margin, cell in ((a + b, a), (c + d, b), (a + c, c), (b + d, d)):
            log_chance += log_factorials[margin] - log_factorials[cell]
        if a * d < b * c:
            a, b, c, d = b, a, d, c
        term = tail = 1.0
        while b > 0 and c > 0 and term > 1e-9 * tail:
            a, d = a + 1, d + 1
            term *= (b * c) / (a * d)
            b, c = b - 1, c - 1
            tail += term
        p[at] = min(2 * tail * math.exp(log_chance), 1.0)
    return p
