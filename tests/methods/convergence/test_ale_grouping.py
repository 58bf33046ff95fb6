"""Clustering of experiments against SciPy, scikit-learn, planted groups and noise."""

import numpy as np
import pytest
from scipy import stats
from scipy.cluster import hierarchy
from sklearn import metrics

from focibase.methods.convergence.ale import grouping, subsampling
from focibase.methods.convergence.ale.similarity import Similarity
from support.meta_analysis import CENTRE, ball, plain_activation, sample_of, scattered

MASK = ball(14)
COUNTS = [1, 2, 3, 4, 5]


def planted(groups, seed=0):
    """Every experiment has two stray foci, and two at the places of its group."""
    random, truth = np.random.default_rng(seed), np.arange(24) % groups
    sample = scattered(seed, MASK, 24)
    for at, sign in enumerate((1, -1)):
        places = CENTRE + sign * 9 * np.eye(3, dtype=int)[truth]
        sample.voxels[at::4] = places + random.integers(-1, 2, (24, 3))
    return sample, truth


def choice_for(sample, shuffles=40):
    similarity = Similarity(sample, MASK, "pearson")
    observed = grouping.scores(similarity(sample.experiment), "ward", COUNTS)
    null = grouping.null_block(similarity, sample, "ward", COUNTS, 0, range(shuffles))
    return grouping.choose(observed, null, COUNTS, 0.05)


@pytest.mark.parametrize(("radius", "tolerance"), [(14, 1e-4), (22, 0.05)])
@pytest.mark.parametrize("kind", ["pearson", "spearman"])
def test_correlations_are_those_of_the_plain_maps(kind, radius, tolerance):
    """The larger mask is read at every second voxel."""
    sample, mask = scattered(1, ball(radius + 2), 8, foci=9), ball(radius)
    maps = plain_activation(sample, mask)
    if kind == "spearman":  # equal distances must tie, however the products were rounded
        maps = stats.rankdata(np.round(np.log(maps + 1e-300), 6), axis=1)
    found = Similarity(sample, mask, kind)(sample.experiment)
    assert found == pytest.approx(np.corrcoef(maps), abs=tolerance)


def test_a_map_that_misses_the_mask_correlates_with_nothing():
    sample = sample_of([[CENTRE], [CENTRE], [CENTRE + 10_000]])
    for kind in ("pearson", "spearman"):
        found = Similarity(sample, MASK, kind)(sample.experiment)
        assert found == pytest.approx(np.array([[1, 1, 0], [1, 1, 0], [0, 0, 1]]))


@pytest.mark.parametrize("seed", range(3))
def test_groups_and_scores_agree_with_scipy_and_scikit_learn(seed):
    maps = stats.zscore(np.random.default_rng(seed).normal(size=(20, 30)), axis=1) / np.sqrt(30)
    correlations = maps @ maps.T
    for linkage in ("average", "complete"):
        [groups] = grouping.partitions(correlations, linkage, [4])
        theirs = hierarchy.fcluster(hierarchy.linkage(maps, linkage, "correlation"), 4, "maxclust")
        assert metrics.adjusted_rand_score(groups, theirs) == 1
        assert list(np.bincount(groups)) == sorted(np.bincount(groups), reverse=True)
        widths = metrics.silhouette_samples(maps, groups, metric="correlation")
        assert grouping.silhouettes(correlations, groups) == pytest.approx(widths)
        score = metrics.calinski_harabasz_score(maps, groups)
        assert grouping.calinski_harabasz(correlations, groups) == pytest.approx(score)

    [groups] = grouping.partitions(correlations, "ward", [4])
    rivals = [hierarchy.fcluster(hierarchy.ward(maps), 4, "maxclust")]
    rivals += [np.where(np.arange(20) == at, to, groups) for at in range(20) for to in range(4)]
    best = max(metrics.calinski_harabasz_score(maps, r) for r in rivals if len(set(r)) == 4)
    assert metrics.calinski_harabasz_score(maps, groups) == pytest.approx(best)


def test_equal_maps_still_give_as_many_groups_as_were_asked_for():
    for linkage in ("ward", "average"):
        found = grouping.partitions(np.ones((10, 10)), linkage, COUNTS)
        assert [len(set(groups)) for groups in found] == COUNTS
    choice = choice_for(sample_of([[CENTRE]] * 10), shuffles=20)
    assert (choice.k, *choice.p_fwe[1:]) == (1, 1, 1, 1, 1)


@pytest.mark.parametrize("count", [2, 3])
def test_planted_groups_and_their_number_are_recovered(count):
    sample, truth = planted(count)
    choice = choice_for(sample)
    assert (choice.k, choice.p_fwe[count - 1]) == (count, 1 / 41)
    correlations = Similarity(sample, MASK, "pearson")(sample.experiment)
    [groups] = grouping.partitions(correlations, "ward", [count])
    assert metrics.adjusted_rand_score(groups, truth) == 1
    subsamples = subsampling.draw(24, 21, 20, seed=0)
    right, too_many = grouping.stability(correlations, "ward", [count, 6], subsamples)
    assert np.array_equal(right, np.bincount(subsamples.ravel()))
    assert too_many.sum() < 0.95 * right.sum()


def test_the_peaks_of_one_blob_are_shuffled_together():
    blobs = scattered(0, ball(8), 12, foci=1).voxels
    sample = sample_of([[blob, blob + 1, blob - 1] for blob in blobs])
    similarity = Similarity(sample, MASK, "pearson")
    observed = grouping.scores(similarity(sample.experiment), "average", COUNTS)
    null = grouping.null_block(similarity, sample, "average", COUNTS, 0, range(5))
    assert null == pytest.approx(np.tile(observed, (5, 1)))
    choice = grouping.choose(observed[1:], null[:, 1:], COUNTS[1:], 0.5)
    assert (choice.k, choice.is_significant) == (COUNTS[observed.argmax()], False)


def test_a_place_that_experiments_share_at_random_makes_no_groups():
    chosen = []
    for seed in range(15):
        sample = scattered(seed, MASK, 16)
        sample.voxels[np.random.default_rng(seed).random(64) < 0.15] = CENTRE
        chosen.append(choice_for(sample, shuffles=20).k)
    assert chosen.count(1) >= 12
