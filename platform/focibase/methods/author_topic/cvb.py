"""The state of collapsed variational Bayes: φ, and the counts that follow from it."""

import numpy as np

from focibase.methods.arrays import Floats, aligned_zeros
from focibase.methods.author_topic.activations import LANE_FLAGS, Activations, Batches, Singles
from focibase.methods.author_topic.counts import Counts, Priors, block_of, summed, variance_of
from focibase.methods.author_topic.sweep import State, update_all
from focibase.methods.lanes import (
    LANES,
    add,
    kernel,
    load,
    spread,
    store,
    total,
    widen,
)


class Posterior:
    """φ takes nearly all the memory, so it has single precision. The counts have double
    precision, since they are kept by adding and subtracting."""

    def __init__(self, data: Activations, priors: Priors, shares: Floats) -> None:
        """All activations of an experiment begin with its row of shares, (experiments, K)."""
        self.data, self.priors, self.k = data, priors, shares.shape[1]
        self.phi = aligned_zeros(phi_bytes(data, self.k) // 4, np.float32)
        room = max(map(len, data.authors_of)) * self.k * data.batch_size * LANES
        self._room = [aligned_zeros(room, np.float32) for _ in range(4)]
        _fill(data.batches, shares, LANE_FLAGS, self.phi)
        self.recount()

    def recount(self) -> None:
        self.means, self.variances = (Counts.zeros(self.data, self.k) for _ in range(2))
        _count(self.data.batches, self.phi, self.means, self.variances)
        for counts in (self.means, self.variances):
            counts.by_component[:] = counts.by_voxel.sum(axis=0).sum(axis=1)
        self.means.by_author[:] = self.means.by_pair.sum(axis=1)
        self._variances_kept = True

    def sweep(self, second_order: bool = True, step: float = 1.0) -> None:
        """Update every φ once. The zero-order form leaves out the exponentials of Eq. 14."""
        if second_order and not self._variances_kept:
            self.recount()
        self._variances_kept = second_order
        constants = float(self.priors.alpha), float(self.priors.eta), self.data.voxels
        state = State(self.phi, self.means, self.variances, *constants, float(step), *self._room)
        update_all(self.data.batches, state, LANE_FLAGS, second_order)


def phi_bytes(data: Activations, k: int) -> int:
    return int(data.batches.first_row[-1]) * k * LANES * 4


@kernel
def _fill(batches: Batches, shares: Floats, flags: Singles, phi: Singles) -> None:
    for batch in range(len(batches.experiment)):
        _, lanes, authors, row, k = block_of(batches, batch, shares.shape[1])
        for pair in range(len(authors) * k):
            share = shares[batches.experiment[batch], pair % k] / len(authors)
            for e in range(len(lanes)):
                store(phi, row + pair * len(lanes) + e, load(flags, lanes[e]) * share)


@kernel
def _count(batches: Batches, phi: Singles, means: Counts, variances: Counts) -> None:
    for batch in range(len(batches.experiment)):
        cubes, _, authors, row, k = block_of(batches, batch, len(means.by_component))
        n = len(cubes)
        for c in range(k):
            for e in range(n):
                share = summed(phi, row + c * n + e, len(authors), k * n)
                add(means.by_voxel, cubes[e] * k + c, widen(share))
                add(variances.by_voxel, cubes[e] * k + c, widen(variance_of(share)))
        for author in authors:
            for e in range(n if len(authors) > 1 else 0):
                variances.by_author[author] += total(variance_of(summed(phi, row + e, k, n)))
            for c in range(k):
                mean = variance = widen(spread(0))
                for e in range(n):
                    own = load(phi, row + e)
                    mean, variance = mean + widen(own), variance + widen(variance_of(own))
                means.by_pair[author, c] += total(mean)
                variances.by_pair[author, c] += total(variance)
                row += n
