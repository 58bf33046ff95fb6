"""Cross-validation: the perplexity of experiments that a fit has not seen (Ngo et al. 2016)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from focibase.methods.arrays import Floats, Ints
from focibase.methods.author_topic import scoring
from focibase.methods.author_topic.activations import Activations, Positions, Spheres
from focibase.methods.author_topic.fitting import Fit

# No K is 0, so these streams are apart from those of the starts.
_FOLD_KEY, _HALF_KEY = (0, 0), (0, 1)


@dataclass(frozen=True)
class HeldOut:
    """An experiment is scored by its tasks' θ. One that is its own author has no θ, so a part of
    it is shown to the model, and only the rest is scored."""

    scored: Positions
    authors: Sequence[int] = ()
    shown: Positions | None = None

    def log_likelihood(self, fit: Fit, alpha: float) -> float:
        if self.shown is None:
            mixture = fit.theta[list(self.authors)].mean(axis=0)
        else:
            mixture = scoring.mixture_of(self.shown, fit.beta, alpha)
        return scoring.image_log_likelihood(self.scored, mixture, fit.beta)


def assign_folds(group: Ints, folds: int, seed: int) -> Ints:
    """Each experiment's fold. Those on the same subjects stay together."""
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=_FOLD_KEY))
    return (random.permutation(int(group.max()) + 1) % folds)[group]


def by_tasks(data: Activations, experiment: int) -> HeldOut:
    return HeldOut(data.images[experiment], data.authors_of[experiment])


def by_halves(spheres: Spheres, points_mm: Floats, seed: int, experiment: int) -> HeldOut:
    """Foci are split, not voxels: half of a sphere would give the other half away."""
    key = (*_HALF_KEY, experiment)
    random = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key))
    shown = spheres(random.permutation(points_mm)[: len(points_mm) // 2])
    return HeldOut(np.setdiff1d(spheres(points_mm), shown), shown=shown)


def perplexity(log_likelihood: float, activations: int) -> float | None:
    """A uniform guess scores the number of voxels in the mask. Lower is better."""
    return float(np.exp(-log_likelihood / activations)) if activations else None
