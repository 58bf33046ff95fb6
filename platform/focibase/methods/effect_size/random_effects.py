"""DerSimonian and Laird's random-effects regression, and Rubin's rules for pooling imputations."""

from dataclasses import dataclass

import numpy as np

from focibase.methods.arrays import Floats


@dataclass(frozen=True)
class Estimate:
    """The last axis of `value` and `variance` runs over the design's columns."""

    value: Floats
    variance: Floats
    tau2: Floats
    i2: Floats  # from 0 to 1

    @property
    def z(self) -> Floats:
        return self.value / np.sqrt(self.variance)


def regress(effects: Floats, variances: Floats, design: Floats) -> Estimate:
    """The last axis of the first two runs over the studies, as the design's first does."""
    products = (design[:, :, None] * design[:, None, :]).reshape(len(design), -1)

    def cross(weights: Floats) -> Floats:
        return (weights @ products).reshape(*weights.shape[:-1], *[design.shape[1]] * 2)

    def weighted_fit(weights: Floats) -> tuple[Floats, Floats]:
        square = cross(weights)
        inverse = np.asarray(1 / square if design.shape[1] == 1 else np.linalg.inv(square))
        return np.einsum("...jk,...k->...j", inverse, (weights * effects) @ design), inverse

    weights = 1 / variances
    fixed, inverse = weighted_fit(weights)
    q = np.einsum("...i,...i->...", weights, (effects - fixed @ design.T) ** 2)
    excess = np.maximum(q - (design.shape[0] - design.shape[1]), 0)
    tau2 = excess / (weights.sum(-1) - np.einsum("...jk,...jk->...", inverse, cross(weights**2)))
    value, inverse = weighted_fit(1 / (variances + tau2[..., None]))
    return Estimate(value, np.einsum("...jj->...j", inverse), tau2, excess / np.maximum(q, 1e-300))


def pool(each: Estimate) -> Estimate:
    """Over the second axis, which is that of the imputations."""
    between = each.value.var(axis=1, ddof=1) * (1 + 1 / each.value.shape[1])
    within = each.variance.mean(axis=1)
    return Estimate(each.value.mean(axis=1), within + between, each.tau2.mean(1), each.i2.mean(1))
