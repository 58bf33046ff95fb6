"""What stands behind the mean at a few places: each sample's effect, bias, and leave-one-out."""

from dataclasses import dataclass

import numpy as np

from focibase.methods.arrays import Floats
from focibase.methods.effect_size import imputation, permutation
from focibase.methods.effect_size.bounds import Bounds
from focibase.methods.effect_size.random_effects import regress


@dataclass(frozen=True)
class SampleEffects:
    """A row for each place and a column for each sample."""

    lower: Floats
    upper: Floats
    g: Floats  # the mean of its imputations
    se: Floats  # from sampling and from imputation
    weight: Floats  # its share of the random-effects weights


@dataclass(frozen=True)
class LeftOut:
    """The mean without each sample, in the same layout."""

    g_without: Floats
    z_without: Floats
    statistic_without: Floats


def sample_effects(bounds: Bounds, design: Floats, draws: Floats) -> SampleEffects:
    effects = np.concatenate(list(imputation.impute(bounds, design, draws)))
    variances = bounds.variance_of(effects)
    weights = 1 / (variances + regress(effects, variances, design).tau2[..., None])
    return SampleEffects(
        bounds.lower,
        bounds.upper,
        np.clip(effects.mean(axis=1), bounds.lower, bounds.upper),  # against rounding
        np.sqrt(variances.mean(axis=1) + effects.var(axis=1, ddof=1)),
        (weights / weights.sum(axis=2, keepdims=True)).mean(axis=1),
    )


def bias_test(bounds: Bounds, draws: Floats) -> tuple[Floats, Floats]:
    """The slope of g on its standard error, and the slope's z; NaN if all samples are of one size.

    The standard error is that of a zero effect. The usual one grows with g, which would make a
    funnel lopsided without any bias.
    """
    error = np.sqrt(bounds.base_variance)
    if error.std() < 1e-9:
        return np.full(len(bounds.lower), np.nan), np.full(len(bounds.lower), np.nan)
    design = np.column_stack([np.ones_like(error), (error - error.mean()) / error.std()])
    found = imputation.estimate(bounds, design, draws)
    return found.value / error.std(), found.z


def leave_one_out(bounds: Bounds, draws: Floats) -> LeftOut:
    samples = bounds.lower.shape[1]
    fits = [
        imputation.estimate(bounds.of_samples(kept), np.ones((samples - 1, 1)), draws[:, kept])
        for kept in ~np.eye(samples, dtype=bool)
    ]
    first, second = (a.sum(axis=1, keepdims=True) - a for a in permutation.mean_scores(bounds))
    return LeftOut(
        np.column_stack([fit.value for fit in fits]),
        np.column_stack([fit.z for fit in fits]),
        first / np.sqrt(second),
    )
