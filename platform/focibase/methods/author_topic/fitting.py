"""One restart: from a random start to θ and β."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np

from focibase.methods.author_topic import em, scoring
from focibase.methods.author_topic.activations import Activations
from focibase.methods.author_topic.bound import lower_bound
from focibase.methods.author_topic.counts import Counts, Priors
from focibase.methods.author_topic.cvb import Posterior
from focibase.methods.sample import Floats

_START_CONCENTRATION = 100  # of the Dirichlet that each experiment's first φ is drawn from
_SWEEPS_PER_CHECK = 5
_PAPERS_PRIORS = Priors(alpha=100, eta=0.01)


@dataclass(frozen=True)
class Settings:
    algorithm: str = "cvb"
    priors: Priors = _PAPERS_PRIORS
    tolerance: float = 1e-4
    max_sweeps: int = 1000  # for each phase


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
    return (_fit_em if settings.algorithm == "em" else _fit_cvb)(data, shares, settings, pause)


def _fit_em(
    data: Activations, shares: Floats, settings: Settings, pause: Callable[[], None]
) -> Fit:
    state = em.Expectations(data, settings.priors, shares)
    sweeps, converged = _converge(state, state.sweep, settings, pause)
    theta, beta = estimates(data, state.means, em.pseudo_counts(settings.priors))
    likelihood = scoring.log_likelihood(data, theta, beta)
    objective = likelihood + em.log_prior(theta, beta, settings.priors)
    return Fit(theta, beta, objective, likelihood, Sweeps(0, 0, sweeps), converged)


def _fit_cvb(
    data: Activations, shares: Floats, settings: Settings, pause: Callable[[], None]
) -> Fit:
    """Zero-order sweeps go first: from the start, the second-order terms would fix thinly
    activated voxels to whichever component leads by chance."""
    shares, thinned = _head_start(data, shares, settings, pause)
    q = Posterior(data, settings.priors, shares)
    zero_order, _ = _converge(q, partial(q.sweep, second_order=False), settings, pause)
    full, converged = _converge(q, q.sweep, settings, pause)
    bound = lower_bound(q)
    theta, beta = estimates(data, q.means, settings.priors)
    likelihood = scoring.log_likelihood(data, theta, beta)
    return Fit(theta, beta, bound, likelihood, Sweeps(thinned, zero_order, full), converged)


def _head_start(
    data: Activations, shares: Floats, settings: Settings, pause: Callable[[], None]
) -> tuple[Floats, int]:
    """Most sweeps go to leaving the uniform start, and an eighth of the voxels show that way as
    well as all. α shrinks with the counts that it is added to."""
    if (thinned := data.thinned) is None:
        return shares, 0
    priors = Priors(settings.priors.alpha * thinned.total / data.total, settings.priors.eta)
    q = Posterior(thinned, priors, shares)
    sweeps, _ = _converge(q, partial(q.sweep, second_order=False), settings, pause)
    return data.weights @ estimates(thinned, q.means, priors)[0], sweeps


def estimates(data: Activations, means: Counts, added: Priors) -> tuple[Floats, Floats]:
    """Eq. 16 and 17."""
    order = np.argsort(-means.by_component, kind="stable")
    theta = added.alpha + means.by_pair[:, order]
    beta = added.eta + data.over_mask(means.by_voxel)[order]
    return theta / theta.sum(axis=1, keepdims=True), beta / beta.sum(axis=1, keepdims=True)


def _converge(
    state: Posterior | em.Expectations,
    sweep: Callable[[], None],
    settings: Settings,
    pause: Callable[[], None],
) -> tuple[int, bool]:
    """Until a sweep moves less than the tolerance of any author's activations, and of all
    activations, to other components. The start is near a saddle, where the movement is small but
    grows, so it must also be falling."""
    sweeps, last = 0, 0.0
    while sweeps < settings.max_sweeps:
        pairs, voxels = state.means.by_pair.copy(), state.means.by_voxel.copy()
        count = min(_SWEEPS_PER_CHECK, settings.max_sweeps - sweeps)
        for _ in range(count):
            pause()
            sweep()
        sweeps += count
        voxels -= state.means.by_voxel
        by_author = np.abs(state.means.by_pair - pairs).sum(axis=1) / (1 + state.means.by_author)
        by_voxel = np.abs(voxels, out=voxels).sum() / state.data.total
        moved = max(by_author.max(), by_voxel) / 2 / count
        if not np.isfinite(by_voxel + moved):
            raise FloatingPointError("the counts of the author-topic model are not finite")
        if moved < settings.tolerance and (moved <= last or moved < 1e-7):  # or mere rounding
            return sweeps, True
        last = moved
    return sweeps, False
