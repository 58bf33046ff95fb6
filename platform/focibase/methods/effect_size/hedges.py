"""Hedges' g and its variance from a t statistic and the sizes of one or two groups."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from focibase.methods.arrays import Floats

FEWEST_DEGREES = 3  # with fewer degrees of freedom, g has no finite variance


@dataclass(frozen=True)
class Design:
    """n2 is 0 where one group was tested against zero."""

    n1: Floats
    n2: Floats

    @property
    def degrees(self) -> Floats:
        return self.n1 + self.n2 - 1 - (self.n2 > 0)

    @property
    def base_variance(self) -> Floats:
        """The variance of g is base_variance + variance_growth * g²."""
        return 1 / self.n1 + (self.n2 > 0) / np.maximum(self.n2, 1)

    @property
    def variance_growth(self) -> Floats:
        return 1 - (self.degrees - 2) / (self.degrees * self._correction**2)

    def g(self, t: ArrayLike) -> Floats:
        return np.asarray(self._correction * np.sqrt(self.base_variance) * np.asarray(t))

    def t_of_p(self, p: ArrayLike) -> Floats:
        """The t that leaves p in its upper tail."""
        # Where the tail is too thin for SciPy, it gives an infinity of the wrong sign.
        return np.copysign(special.stdtrit(self.degrees, p), np.subtract(0.5, p))

    def t_of_z(self, z: ArrayLike) -> Floats:
        """The t with the same upper tail as a positive z."""
        tail = special.ndtr(-np.minimum(z, 37))  # beyond 37 it underflows
        return np.maximum(self.t_of_p(tail), z)

    @property
    def _correction(self) -> Floats:
        half = self.degrees / 2
        return np.exp(special.gammaln(half) - special.gammaln(half - 0.5)) / np.sqrt(half)
