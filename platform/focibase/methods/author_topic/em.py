"""Expectation-maximisation for the same model (Eq. 1 and 2 of Ngo et al. 2016)."""

import numpy as np

from focibase.methods.arrays import Floats
from focibase.methods.author_topic.activations import LANE_FLAGS, Activations, Batches, Singles
from focibase.methods.author_topic.counts import Counts, Priors
from focibase.methods.lanes import LANES, add, kernel, load, spread, total, widen


def pseudo_counts(priors: Priors) -> Priors:
    """What the M-step adds to the expected counts.

    The paper adds prior − 1, which gives the posterior mode. Below 1 the density is unbounded and
    that formula gives negative probabilities; at 1 it gives zeros. There the mode is taken over
    log-odds instead, which adds the prior itself. Either way each sweep raises the objective.
    """
    return Priors(*(prior - 1 if prior > 1 else prior for prior in priors))


def log_prior(theta: Floats, beta: Floats, priors: Priors) -> float:
    """Up to a constant. With the log likelihood it makes the objective of EM."""
    added = pseudo_counts(priors)
    return float(added.alpha * np.log(theta).sum() + added.eta * np.log(beta).sum())


class Expectations:
    """The expected counts, from which each sweep takes θ and β. γ is never stored."""

    def __init__(self, data: Activations, priors: Priors, shares: Floats) -> None:
        """Begins with γ equal to the φ that CVB begins with."""
        self.data, self.k, self._added = data, shares.shape[1], pseudo_counts(priors)
        flat = np.ones((data.cubes, self.k, LANES), dtype=np.float32)
        self._expect(shares, flat, np.ones((data.authors, self.k)))

    def sweep(self) -> None:
        added, means = self._added, self.means
        theta = (added.alpha + means.by_pair) / (self.k * added.alpha + means.by_author[:, None])
        totals = self.data.voxels * added.eta + means.by_component
        beta = (added.eta + means.by_voxel).astype(np.float32)
        self._expect(self.data.weights @ theta / totals, beta, theta)

    def _expect(self, mixtures: Floats, beta: Singles, theta: Floats) -> None:
        """A component's count in an experiment goes to its authors in proportion to their θ."""
        self.means = means = Counts.zeros(self.data, self.k)
        by_experiment = np.zeros_like(mixtures)
        _assign(self.data.batches, mixtures, beta, LANE_FLAGS, means.by_voxel, by_experiment)
        weights = self.data.weights
        means.by_pair[:] = theta * (weights.T @ (by_experiment / (weights @ theta)))
        means.by_component[:] = means.by_pair.sum(axis=0)
        means.by_author[:] = means.by_pair.sum(axis=1)


@kernel
def _assign(
    batches: Batches,
    mixtures: Floats,
    beta: Singles,
    flags: Singles,
    by_voxel: Floats,
    by_experiment: Floats,
) -> None:
    k = mixtures.shape[1]
    for batch in range(len(batches.experiment)):
        experiment = batches.experiment[batch]
        for entry in range(batches.first_entry[batch], batches.first_entry[batch + 1]):
            row, likelihood = batches.cube[entry] * k, spread(0)
            for c in range(k):
                likelihood = likelihood + mixtures[experiment, c] * load(beta, row + c)
            scale = load(flags, batches.lanes[entry]) / likelihood
            for c in range(k):
                gamma = mixtures[experiment, c] * load(beta, row + c) * scale
                add(by_voxel, row + c, widen(gamma))
                by_experiment[experiment, c] += total(gamma)
