"""One restart: from a random start to θ and β."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from focibase.methods.arrays import Floats
from focibase.methods.author_topic import em, scoring
from focibase.methods.author_topic.activations import Activations
from focibase.methods.author_topic.bound import lower_bound
from focibase.methods.author_topic.convergence import Limits, converge
from focibase.methods.author_topic.counts import Counts, Priors
from focibase.methods.author_topic.cvb import Posterior

_START_CONCENTRATION = 100  # of the Dirichlet that each experiment's first φ is drawn from
_PAPERS_PRIORS = Priors(alpha=100, eta=0.01)


@dataclass(frozen=True)
class Settings:
    algorithm: str = "cvb"
    priors: Priors = _PAPERS_PRIORS
    tolerance: float = 1e-4
    max_sweeps: int = 1000  # for each phase
    bound: str = "exact"


class Sweeps(NamedTuple):
    """How many there were in each phase. EM has only the last."""

    thinned: int
    zero_order: int
    full: int


@dataclass(frozen=True)
class Fit:
    """Components are in order of the activations that they explain, most first."""

    theta: Floats  # (authors, K): Pr(component | author)
    beta: Floats  # (K, V): Pr(voxel | component)
    bound: float  # for EM, the log posterior
    log_likelihood: float
    sweeps: Sweeps
    converged: bool  # in the last phase


def first_shares(experiments: int, k: int, seed: int, *key: int) -> Floats:
    """Near-uniform, and one draw for a whole experiment: draws by voxel would average out."""
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(k, *key)))
    return random.dirichlet(np.full(k, _START_CONCENTRATION), experiments)


def fit(
    data: Activations, shares: Floats, settings: Settings, pause: Callable[[], None] = lambda: None
) -> Fit:
    """`pause` is called between sweeps, and may raise to stop the fit."""
    limits = Limits(settings.tolerance, settings.max_sweeps, pause)
    return (_fit_em if settings.algorithm == "em" else _fit_cvb)(data, shares, settings, limits)


def _fit_em(data: Activations, shares: Floats, settings: Settings, limits: Limits) -> Fit:
    state = em.Expectations(data, settings.priors, shares)
    sweeps, converged = converge(state, lambda _: state.sweep(), limits)
    theta, beta = estimates(data, state.means, em.pseudo_counts(settings.priors))
    likelihood = scoring.log_likelihood(data, theta, beta)
    objective = likelihood + em.log_prior(theta, beta, settings.priors)
    return Fit(theta, beta, objective, likelihood, Sweeps(0, 0, sweeps), converged)


def _fit_cvb(data: Activations, shares: Floats, settings: Settings, limits: Limits) -> Fit:
    """Zero-order sweeps go first: from the start, the second-order terms would fix thinly
    activated voxels to whichever component leads by chance."""
    shares, thinned = _head_start(data, shares, settings, limits)
    q = Posterior(data, settings.priors, shares)
    zero_order, _ = converge(q, partial(q.sweep, False), limits)
    full, converged = converge(q, partial(q.sweep, True), limits)
    bound = lower_bound(q, normal=settings.bound == "normal")
    theta, beta = estimates(data, q.means, settings.priors)
    likelihood = scoring.log_likelihood(data, theta, beta)
    return Fit(theta, beta, bound, likelihood, Sweeps(thinned, zero_order, full), converged)


def _head_start(
    data: Activations, shares: Floats, settings: Settings, limits: Limits
) -> tuple[Floats, int]:
    """Most sweeps go to leaving the uniform start, and an eighth of the voxels show that way as
    well as all. α shrinks with the counts that it is added to."""
    if (thinned := data.thinned) is None:
        return shares, 0
    priors = Priors(settings.priors.alpha * thinned.total / data.total, settings.priors.eta)
    q = Posterior(thinned, priors, shares)
    sweeps, _ = converge(q, partial(q.sweep, False), limits)
    return data.weights @ estimates(thinned, q.means, priors)[0], sweeps


def estimates(data: Activations, means: Counts, added: Priors) -> tuple[Floats, Floats]:
    """Eq. 16 and 17."""
    order = np.argsort(-means.by_component, kind="stable")
    theta = added.alpha + means.by_pair[:, order]
    beta = added.eta + data.over_mask(means.by_voxel)[order]
    return theta / theta.sum(axis=1, keepdims=True), beta / beta.sum(axis=1, keepdims=True)
