"""How well a model predicts the foci of articles that it has not seen (section 2.5)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from focibase.methods.neuroquery.densities import Densities
from focibase.methods.neuroquery.encoder import Encoder
from focibase.methods.neuroquery.lattice import Floats
from focibase.methods.neuroquery.regression import quotient
from focibase.methods.neuroquery.ridge import Pause, blocks

PARTS = 10
UNIFORM_SHARE = 0.1  # of every density, so that one focus where it is 0 does not score −∞
_ENOUGH_HELD_OUT = 500  # for a standard error near 0.01
_TIE = 1e-5  # of the range of a map's correlations; closer ones differ by rounding


@dataclass(frozen=True)
class Scores:
    """Each has an entry for each held-out article."""

    matching: Floats  # the share of other articles that its map fits worse than its own
    matching_with_intercept: Floats
    log_likelihood_gain: Floats  # over the mean density, in nats a focus


def default_folds(articles: int) -> int:
    return min(PARTS, -(-_ENOUGH_HELD_OUT * PARTS // articles))


def held_out(articles: int, seed: int, fold: int) -> NDArray[np.bool_]:
    """A random tenth. The ten folds of a seed cover every article once."""
    return np.random.default_rng(seed).permutation(articles) % PARTS == fold


def score(
    encoder: Encoder, features: sparse.csr_array, densities: Densities, pause: Pause | None = None
) -> Scores:
    scores = Scores(*np.zeros((3, len(densities))))
    baseline = _log_density(encoder.densities.mean[:, None])
    for block in blocks(len(densities), pause):
        maps = encoder.maps(encoder.smooth(features[block].toarray().T))
        predicted = maps + encoder.intercept[:, None].astype(np.float32)
        scores.matching[block] = _matching(maps, densities, block)
        scores.matching_with_intercept[block] = _matching(predicted, densities, block)
        foci = densities.foci[block].tocoo()
        voxels = densities.lattice.nearest_voxel[foci.col]
        gains = (_log_density(predicted) - baseline)[voxels, foci.row]
        scores.log_likelihood_gain[block] = np.bincount(foci.row, gains * foci.data) / foci.sum(1)
    return scores


def _matching(maps: Floats, densities: Densities, own: slice) -> Floats:
    """Against every other article, where the paper draws one. A tie counts half."""
    # Correlations but for the map's own spread, which does not change their order.
    fits = quotient(densities.inner_products(maps - maps.mean(axis=0)), densities.spreads[:, None])
    lead = np.diagonal(fits[own]) - fits
    ties = np.abs(lead) <= _TIE * np.ptp(fits, axis=0)
    return (((lead > 0) & ~ties).sum(axis=0) + (ties.sum(axis=0) - 1) / 2) / (len(densities) - 1)


def _log_density(maps: Floats) -> Floats:
    positive = np.maximum(maps, 0)
    shares = quotient(positive, positive.sum(axis=0, dtype=np.float64))
    return np.log((1 - UNIFORM_SHARE) * shares + UNIFORM_SHARE / len(maps))
