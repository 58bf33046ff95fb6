"""Fit the retrieval model: two ridge regressions of profiles on words, and then a metric."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import linalg, sparse

from focibase.methods.neuroquery import evaluation
from focibase.methods.neuroquery.densities import Densities
from focibase.methods.neuroquery.lattice import Floats
from focibase.methods.neuroquery.profiles import Profiles, unit_rows
from focibase.methods.neuroquery.regression import quotient
from focibase.methods.neuroquery.retrieval import Learnt, Retriever, featured, reported
from focibase.methods.neuroquery.ridge import Design, Pause

COMPONENTS = 300
IDF_POWER = 0.5
REWEIGHTING = 1.0  # the power of a feature's map length, by which the second ridge weighs it
WHITENING = 0.25  # the power of a component's variance, by which the metric divides it
PREDICTABILITY = 0.15  # the power of a direction's predicted variance, by which it multiplies it
_MOST_TO_VALIDATE = 2000


def fit_retriever(
    counts: sparse.csr_array,
    parts: sparse.csr_array,
    densities: Densities,
    penalties: Sequence[float],
    seed: int,
    pause: Pause | None = None,
) -> tuple[Retriever, Floats]:
    """Also the matching of the fifth of these articles on which the penalties were chosen."""
    profiles = Profiles(densities.lattice).of(reported(densities))
    mean = profiles.mean(axis=0, dtype=np.float64).astype(np.float32)
    profiles -= mean
    lengths = np.sqrt(np.einsum("ij,ij->i", profiles, profiles))
    profiles *= quotient(np.ones_like(lengths), lengths)[:, None]
    basis = _principal_components(profiles, seed)
    targets = profiles @ basis
    del profiles

    first, second, matching, slope = _choose_penalties(
        counts, parts, targets, penalties, seed, pause
    )
    weights = _rarities(counts, parts)
    design = featured(counts, parts, weights)
    weights = _reweighted(weights, *_ridges(design, targets, [first], pause))
    design = featured(counts, parts, weights)
    [coefficients] = _ridges(design, targets, [second], pause)
    fitted = Design(design).times(coefficients)
    residuals = targets - targets.mean(axis=0) - fitted
    covariance = residuals.T @ residuals / len(targets)
    learnt = Learnt(
        mean_profile=mean,
        basis=basis,
        amplitude=float(lengths.mean()) * slope,
        feature_weights=weights,
        penalty=second,
        coefficients=coefficients.astype(np.float32),
        metric=_metric(targets, fitted),
        residual_variance=np.maximum((basis @ covariance * basis).sum(axis=1), 0),
        targets=targets,
    )
    return Retriever(counts, densities, parts, learnt), matching


def _principal_components(profiles: Floats, seed: int) -> Floats:
    """Places × components, without those that are only rounding."""
    from sklearn.utils.extmath import randomized_svd  # slow to import; predictions never do

    random = np.random.RandomState(np.random.MT19937(seed))
    count = min(COMPONENTS, *profiles.shape)
    _, values, right = randomized_svd(
        profiles, count, n_oversamples=50, n_iter=2, random_state=random
    )
    return np.ascontiguousarray(right[values > 1e-3 * values[0]].T)


def _choose_penalties(
    counts: sparse.csr_array,
    parts: sparse.csr_array,
    targets: Floats,
    penalties: Sequence[float],
    seed: int,
    pause: Pause | None,
) -> tuple[float, float, Floats, float]:
    """By matching in a random fifth. That is blind to scale, so the fifth also gives a slope."""
    order = np.random.default_rng([seed, 2]).permutation(len(targets))
    unseen = order < min(len(order) // 5, _MOST_TO_VALIDATE)
    wanted = unit_rows(targets[unseen])

    def best(weights: Floats) -> tuple[Floats, float, Floats, Floats]:
        design, tried = featured(counts, parts, weights), []
        mean_text = design[~unseen].mean(axis=0)
        for penalty, fit in zip(
            penalties, _ridges(design[~unseen], targets[~unseen], penalties, pause), strict=True
        ):
            predicted = (design[unseen] @ fit - mean_text @ fit).astype(np.float32)
            matching = evaluation.matching_of(wanted @ predicted.T, slice(None))
            tried.append((matching, float(penalty), fit.astype(np.float32), predicted))
        return max(reversed(tried), key=lambda each: each[0].mean())  # of equals, the largest

    rarities = _rarities(counts[~unseen], parts)
    _, first, fit, _ = best(rarities)
    matching, second, _, predicted = best(_reweighted(rarities, fit))
    along = np.sum(predicted * (targets[unseen] - targets[~unseen].mean(axis=0)), dtype=float)
    slope = along / np.square(predicted).sum(dtype=float) if along > 0 else 0.0
    return first, second, matching, float(slope)


def _rarities(counts: sparse.csr_array, parts: sparse.csr_array) -> Floats:
    articles = ((counts @ parts) > 0).sum(axis=0)
    return np.asarray((1 - np.log(np.maximum(articles, 1) / counts.shape[0])) ** IDF_POWER)


def _reweighted(weights: Floats, coefficients: Floats) -> Floats:
    """A feature that said little of place in the first ridge takes little room in the second."""
    lengths = np.linalg.norm(coefficients, axis=1) ** REWEIGHTING
    return weights * quotient(lengths, lengths.max(keepdims=True))


def _ridges(
    features: sparse.csr_array, targets: Floats, penalties: Sequence[float], pause: Pause | None
) -> Iterator[Floats]:
    """Features × components for each penalty, with an intercept."""
    design, centred = Design(features), targets - targets.mean(axis=0, dtype=np.float64)
    gram, right = design.gram(), features.T @ centred if design.is_tall else centred
    for penalty in penalties:
        if pause:
            pause()
        shifted = gram.copy()
        shifted[np.diag_indices_from(shifted)] += penalty
        factor = linalg.cho_factor(shifted.T, overwrite_a=True, check_finite=False)
        solved = linalg.cho_solve(factor, right, check_finite=False)
        yield np.ascontiguousarray(solved if design.is_tall else features.T @ solved)


def _metric(targets: Floats, fitted: Floats) -> Floats:
    """Part of the way to canonical correlation analysis, whose whole way amplifies noise."""
    scales = np.square(targets.astype(np.float64)).mean(axis=0) ** -WHITENING
    variances, directions = np.linalg.eigh((fitted * scales).T @ (fitted * scales))
    stretched = directions * np.maximum(variances, 0) ** PREDICTABILITY
    return np.asarray(scales[:, None] * stretched, dtype=np.float32)
