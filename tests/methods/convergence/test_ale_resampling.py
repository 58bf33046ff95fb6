"""Fail-safe N and subsampling give what a new ALE of each sample would."""

import itertools

import numpy as np
import pytest
from scipy import ndimage

from focibase.methods import clusters, grid
from focibase.methods.convergence import ale
from focibase.methods.convergence.ale import fail_safe, subsampling
from focibase.methods.convergence.ale.kernel import to_ale
from support.meta_analysis import CENTRE, ball, sample_of, scattered

MASK, P = ball(16), 0.001
ACROSS = np.array([1, 0, 0])


def two_effects():
    """Eight of 16 experiments report one place, and four another."""
    sample = scattered(0, MASK, 16, foci=3, planted=CENTRE + 7 * ACROSS, planting=8)
    sample.voxels[1:15:3] = CENTRE - 7 * ACROSS + np.random.default_rng(0).integers(-1, 2, (5, 3))
    return sample


def significant(sample, threshold):
    labels = ndimage.label(ale.estimate(sample, MASK).p < P)[0]
    return (labels > 0) & (np.bincount(labels.ravel())[labels] >= threshold)


@pytest.mark.parametrize("seed", range(3))
def test_each_voxel_gets_the_size_of_its_cluster(seed):
    above = np.random.default_rng(seed).random(grid.SHAPE) < 0.1 * (seed + 1)
    labels = ndimage.label(above)[0][above]
    found = clusters.extents(np.flatnonzero(above).astype(np.int32))
    assert np.array_equal(found, np.bincount(labels)[labels])


def test_fail_safe_n_is_the_count_before_a_new_ale_first_loses_the_cluster():
    sample, most = two_effects(), 30
    labels = clusters.label(significant(sample, 20))
    thresholds = fail_safe.size_thresholds(sample.groups, {0: 20, most: 110})
    noisy = fail_safe.with_noise(sample, MASK, most, seed=1, noise_set=2)
    forming = fail_safe.forming_ales(noisy, sample.groups, MASK, P)
    of_cluster, of_voxel = fail_safe.survived(noisy, MASK, labels, forming, thresholds)

    maps = np.array(
        [
            significant(fail_safe.with_noise(sample, MASK, n, 1, 2), thresholds[n])[labels > 0]
            for n in range(1, most + 1)
        ]
    )
    held = np.array([maps[:, labels[labels > 0] == c].any(axis=1) for c in (1, 2)])
    assert of_cluster.tolist() == held.cumprod(axis=1).sum(axis=1).tolist()
    assert 0 < of_cluster[1] < of_cluster[0]
    # Kernels are rounded a little differently in a larger sample.
    assert np.mean(of_voxel == maps.cumprod(axis=0).sum(axis=0)) > 0.98


def test_noise_is_like_the_real_experiments_but_for_its_place():
    outside = CENTRE + 40 * ACROSS
    sample = sample_of([[CENTRE], [CENTRE, CENTRE + 1, CENTRE + 2], [CENTRE, outside]], [9, 20, 31])
    noisy = fail_safe.with_noise(sample, MASK, 600, seed=0, noise_set=0)
    assert np.array_equal(noisy.select(range(3)).voxels, sample.pooled().voxels)
    noise = noisy.select(range(3, 603))
    inside = grid.in_mask(noise.voxels, MASK)
    kinds = np.column_stack([noise.sample_sizes, np.bincount(noise.experiment, inside)])
    kinds, counts = np.unique(kinds, axis=0, return_counts=True)
    assert kinds.tolist() == [[9, 1], [20, 3], [31, 1]]
    assert counts.min() > 160
    assert noise.voxels[inside].std(axis=0) == pytest.approx(np.argwhere(MASK).std(axis=0), rel=0.1)
    other = fail_safe.with_noise(sample, MASK, 600, seed=0, noise_set=1)
    assert not np.array_equal(other.voxels[6:100], noisy.voxels[6:100])


def test_thresholds_pass_through_the_simulated_counts():
    assert fail_safe.simulated_counts(50, 1) == [0, 1]
    assert fail_safe.simulated_counts(10, 70) == [0, 10, 30, 70]
    thresholds = fail_safe.size_thresholds(10, {0: 80, 30: 100, 70: 90})
    assert (len(thresholds), *thresholds[[0, 10, 30, 70]]) == (71, 80, 90, 100, 90)


@pytest.mark.parametrize(("count", "size", "most"), [(5, 3, 99), (6, 3, 15), (9, 4, 60), (4, 4, 9)])
def test_no_two_subsamples_are_alike(count, size, most):
    possible = set(itertools.combinations(range(count), size))
    drawn = subsampling.draw(count, size, most, seed=3)
    assert len(drawn) == len(set(map(tuple, drawn)) & possible) == min(most, len(possible))


def test_the_tally_is_that_of_a_new_ale_of_each_subsample():
    plain = two_effects()
    sample = ale.Sample(plain.voxels, plain.experiment, plain.sample_sizes, np.r_[0, 0:15])
    whole, subsamples = ale.estimate(sample, MASK), subsampling.draw(15, 9, 20, seed=0)
    labels = clusters.label(significant(sample, 20))
    tally = subsampling.tally(sample, whole, labels, subsamples, P, 25)
    parts = [sample.select(np.isin(sample.group, groups)) for groups in subsamples]
    maps = np.array([significant(part, 25)[MASK] for part in parts])
    assert np.abs(tally.voxels - maps.sum(axis=0)).sum() <= 0.002 * maps.sum()
    found = [maps[:, labels[MASK] == c].any(axis=1).sum() for c in range(1, labels.max() + 1)]
    assert tally.clusters.tolist() == found
    assert 0 < min(found) < 20


def test_the_null_of_subsamples_is_the_same_in_any_blocks():
    sample = two_effects()
    whole, subsamples = ale.estimate(sample, MASK), subsampling.draw(16, 9, 3, seed=0)

    def null(*block):
        return subsampling.null_sizes(sample, whole, subsamples, P, 5, range(*block), 30)

    assert np.array_equal(null(30), np.concatenate([null(7), null(7, 21), null(21, 30)]))
    part = sample.select(subsamples[1])
    forming = ale.estimate(part, MASK).ale_at(P)
    assert to_ale(subsampling.floors(whole, subsamples, P)[1], whole.unit) == pytest.approx(
        forming, abs=2e-5
    )
    own = ale.null_block(part, MASK, forming, 5, 10, 20).max_cluster_size
    assert own.any()
    assert np.abs(null(10, 20) - own).max() <= 1
