"""The variational lower bound on the log likelihood (Eq. 1, with Eq. 7 and 8)."""

import numpy as np
from scipy.special import gammaln, ndtr

from focibase.methods.arrays import Floats, Ints, Mask
from focibase.methods.author_topic.activations import Singles
from focibase.methods.author_topic.counts import summed
from focibase.methods.author_topic.cvb import Posterior
from focibase.methods.lanes import LANES, kernel, load, spread, store, widen

# The second-order expansion of E[log Γ(η + N)] errs by several nats a voxel where N is nearly
# always 0, enough to reorder restarts. Below this mean, N's own distribution is used instead.
_SMALL_MEAN = 8
_LARGEST_SMALL_COUNT = 27  # exceeded with a probability of 2e-8 at most
_CHUNK = 1 << 18


def lower_bound(q: Posterior, *, normal: bool = False) -> float:
    """`normal` gives each voxel's count a normal distribution, as the authors' program does."""
    q.recount()
    (alpha, eta), data, means, variances = q.priors, q.data, q.means, q.variances
    by_voxel = _normal_by_voxel(q) if normal else _exact_by_voxel(q)
    choice_of_author = sum(
        len(image) * np.log(len(authors))
        for image, authors in zip(data.images, data.authors_of, strict=True)
    )
    return float(
        by_voxel.sum()
        - _expanded(data.voxels * eta, means.by_component, variances.by_component).sum()
        + _expanded(alpha, means.by_pair, variances.by_pair).sum()
        - _expanded(q.k * alpha, means.by_author, variances.by_author).sum()
        - choice_of_author
        + _entropy(q.phi)
    )


def _exact_by_voxel(q: Posterior) -> Floats:
    means, variances = q.means.by_voxel, q.variances.by_voxel
    by_voxel, small = np.zeros_like(means), means < _SMALL_MEAN
    _exact_where_small(q, np.asarray(small.any(axis=2)), by_voxel)
    by_voxel[~small] = _expanded(q.priors.eta, means[~small], variances[~small])
    return by_voxel


def _normal_by_voxel(q: Posterior) -> Floats:
    """log Γ(η + N) − log Γ(η) is the sum of log(η + n) over n < N, and P(N > n) is taken to be
    Φ((mean − n) / SD). N cannot exceed the number of experiments that activate the voxel."""
    means, variances = q.data.over_mask(q.means.by_voxel), q.data.over_mask(q.variances.by_voxel)
    deviations = np.sqrt(np.maximum(variances, 1e-30))
    most = np.rint(means.sum(axis=0))
    expected = np.zeros_like(means)
    for n in range(int(most.max())):
        at = np.flatnonzero(most > n)
        expected[:, at] += np.log(q.priors.eta + n) * ndtr((means[:, at] - n) / deviations[:, at])
    return expected


def _expanded(prior: float, mean: Floats, variance: Floats) -> Floats:
    """E[log Γ(prior + N)] − log Γ(prior), to second order."""
    x = prior + mean
    trigamma = 1 / x**2 + 1 / (x + 1) ** 2 + 1 / (x + 1.5) - 1 / (12 * (x + 1.5) ** 3)
    return np.asarray(gammaln(x) - gammaln(prior) + variance * trigamma / 2)


def _entropy(phi: Singles) -> float:
    chunks = (phi[start : start + _CHUNK] for start in range(0, len(phi), _CHUNK))
    return -sum(float(np.sum(p * np.log(p + np.float32(1e-30)), dtype=np.float64)) for p in chunks)


def _exact_where_small(q: Posterior, wanted: Mask, out: Floats) -> None:
    batches, eta = q.data.batches, q.priors.eta
    sizes = np.diff(batches.first_entry)
    order = np.argsort(batches.cube, kind="stable")
    batch = np.repeat(np.arange(len(sizes)), sizes)[order]
    rows = batches.first_row[batch] * q.k + order - batches.first_entry[batch]
    authors = np.diff(batches.first_author)[batches.experiment[batch]]
    starts = np.searchsorted(batches.cube[order], np.arange(q.data.cubes + 1))
    values = gammaln(eta + np.arange(_LARGEST_SMALL_COUNT + 1)) - gammaln(eta)
    chances = np.zeros((len(values), LANES))
    _expect(q.phi, starts, rows, sizes[batch], authors, wanted, values, chances, out)


@kernel
def _expect(
    phi: Singles,
    starts: Ints,
    rows: Ints,
    steps: Ints,
    authors: Ints,
    wanted: Mask,
    values: Floats,
    chances: Floats,
    out: Floats,
) -> None:
    """E[values[N]], where N counts the heads of a coin for each activation of the voxel."""
    k, nothing = wanted.shape[1], widen(spread(0))
    for cell in range(wanted.size):
        cube, c = cell // k, cell % k
        if not wanted[cube, c]:
            continue
        store(chances, 0, nothing + 1)
        top = 0
        for e in range(starts[cube], starts[cube + 1]):
            heads = widen(summed(phi, rows[e] + c * steps[e], authors[e], k * steps[e]))
            if top + 1 < len(values):
                top += 1
                store(chances, top, nothing)
            # The small addend keeps chances clear of subnormal numbers, which are slow.
            lower = nothing
            for count in range(top + 1):
                chance = load(chances, count)
                store(chances, count, chance + (lower - chance) * heads + 1e-100)
                lower = chance
        expected = nothing
        for count in range(1, top + 1):
            expected = expected + load(chances, count) * values[count]
        store(out, cell, expected)
