"""How well a model predicts the foci of articles that it has not seen (section 2.5)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, stats

from focibase.methods.neuroquery.densities import Densities
from focibase.methods.neuroquery.encoder import TextEncoder
from focibase.methods.neuroquery.lattice import Floats
from focibase.methods.neuroquery.regression import quotient
from focibase.methods.neuroquery.retrieval import Retriever
from focibase.methods.neuroquery.ridge import Pause, blocks

PARTS = 10
CANDIDATES = 1000  # among which recall is measured, as in the literature
UNIFORM_SHARE = 0.1  # of every density, so that one focus where it is 0 does not score −∞
_ENOUGH_HELD_OUT = 500  # for a standard error near 0.01
_TIE = 1e-5  # of the range of a map's correlations; closer ones differ by rounding


@dataclass(frozen=True)
class Scores:
    """Each has an entry for each held-out article."""

    matching: Floats  # the share of other articles that its map fits worse than its own
    matching_with_intercept: Floats
    log_likelihood_gain: Floats  # over the mean density, in nats a focus
    recall_at_10: Floats  # the chance that its own foci rank so high among the candidates
    recall_at_100: Floats


def default_folds(articles: int) -> int:
    return min(PARTS, -(-_ENOUGH_HELD_OUT * PARTS // articles))


def held_out(articles: int, seed: int, fold: int) -> NDArray[np.bool_]:
    """A random tenth. The ten folds of a seed cover every article once."""
    return np.random.default_rng(seed).permutation(articles) % PARTS == fold


def score(
    encoder: TextEncoder,
    features: sparse.csr_array,
    densities: Densities,
    pause: Pause | None = None,
) -> Scores:
    """A retriever compares texts and foci in its own way. Other models do so by correlation."""
    matching, with_intercept, gain = np.zeros((3, len(densities)))
    baseline = _log_density(encoder.densities.mean[:, None])
    fits = encoder.ranker(densities) if isinstance(encoder, Retriever) else None
    for block in blocks(len(densities), pause):
        maps, predicted = encoder.predict(features[block])
        own = fits(features[block]) if fits else correlations(maps, densities)
        matching[block] = matching_of(own, block)
        with_intercept[block] = matching_of(correlations(predicted, densities), block)
        foci = densities.foci[block].tocoo()
        voxels = densities.lattice.nearest_voxel[foci.col]
        gains = (_log_density(predicted) - baseline)[voxels, foci.row]
        gain[block] = np.bincount(foci.row, gains * foci.data) / foci.sum(1)
    return Scores(matching, with_intercept, gain, recall(matching, 10), recall(matching, 100))


def correlations(maps: Floats, densities: Densities) -> Floats:
    """Articles × maps, but for each map's own spread, which does not change their order."""
    return quotient(densities.inner_products(maps - maps.mean(axis=0)), densities.spreads[:, None])


def matching_of(fits: Floats, own: slice) -> Floats:
    """Against every other article, where the paper draws one. A tie counts half."""
    lead = np.diagonal(fits[own]) - fits
    ties = np.abs(lead) <= _TIE * np.ptp(fits, axis=0)
    return (((lead > 0) & ~ties).sum(axis=0) + (ties.sum(axis=0) - 1) / 2) / (len(fits) - 1)


def recall(matching: Floats, top: int) -> Floats:
    """The mean over all ways to draw the other candidates, so that no one draw decides it."""
    others = len(matching) - 1
    ahead = np.ceil((1 - matching) * others - 1e-3)
    chances = stats.hypergeom.cdf(top - 1, others, ahead, min(others, CANDIDATES - 1))
    return np.asarray(np.clip(chances, 0, 1))


def area_under_curve(values: Floats, reference: NDArray[np.bool_]) -> float:
    """The chance that a voxel of the reference has a higher value than one outside it."""
    inside, outside = int(reference.sum()), int((~reference).sum())
    ranks = stats.rankdata(values.astype(np.float64))[reference]
    return float((ranks.sum() - inside * (inside + 1) / 2) / (inside * outside))


def correlation(first: Floats, second: Floats) -> float | None:
    """None where a map is flat."""
    if not np.ptp(first) or not np.ptp(second):
        return None
    return float(np.corrcoef(first, second)[0, 1])


def median(scores: list[float | None]) -> float | None:
    known = [each for each in scores if each is not None]
    return float(np.median(known)) if known else None


def _log_density(maps: Floats) -> Floats:
    positive = np.maximum(maps, 0)
    shares = quotient(positive, positive.sum(axis=0, dtype=np.float64))
    return np.log((1 - UNIFORM_SHARE) * shares + UNIFORM_SHARE / len(maps))
