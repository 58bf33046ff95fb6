import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from focibase.methods.convergence import comparison, mkda, ranking
from focibase.methods.convergence.ale import specific
from focibase.methods.convergence.ale.kernel import gaussian_kernels
from support.meta_analysis import (
    CENTRE,
    ball,
    plain_activation,
    plain_ale,
    plain_spheres,
    sample_of,
    scattered,
)

MASK = ball(12)
LEFT, RIGHT = CENTRE + np.array([6, 0, 0]), CENTRE - np.array([6, 0, 0])


def compare(first, second, statistic, mask=MASK, iterations=999, cuts=(), by_voxel=False, seed=0):
    both = comparison.join(first, second)
    kernels = gaussian_kernels(both.pooled().sample_sizes)
    if statistic == "chi_square":
        kernels = mkda.sphere_kernels(both, 8)
    design = comparison.Comparison(both, first.groups, kernels, statistic)
    slabs = [
        comparison.permute(design, ranking.slab(mask, *bounds), 0.01, seed, iterations)
        for bounds in itertools.pairwise([0, *cuts, mask.sum()])
    ]
    return comparison.conclude(statistic, slabs, mask, 0.05, by_voxel)


@given(st.integers(0, 2**32), st.integers(1, 300), st.sampled_from([3, 1000]), st.booleans())
def test_a_tail_holds_the_draws_whose_own_p_is_below_the_forming_p(seed, draws, spread, lower):
    values = np.random.default_rng(seed).integers(spread, size=(5, draws), dtype=np.int32)
    builder = ranking.TailBuilder(draws, 0.05, -1 if lower else 1)
    builder.add(values[:2])
    builder.add(values[2:])
    tail = builder.finish(np.arange(5))
    as_extreme = stats.rankdata(values if lower else -values, method="max", axis=1)
    assert np.array_equal(tail.as_extreme, as_extreme[:, 0])
    for draw, voxels in enumerate(np.split(tail.extreme, tail.starts[1:-1])):
        assert np.array_equal(voxels, np.flatnonzero(as_extreme[:, draw] / draws < 0.05))


@pytest.mark.parametrize("p", [0.0005, 0.001, 0.003, 0.005, 0.01])
def test_the_fewest_iterations_are_just_enough(p):
    fewest = ranking.fewest_iterations(p)
    assert 1 / (fewest + 1) < p <= 1 / fewest


def test_p_and_thresholds_agree_with_all_relabellings_of_the_plain_difference():
    mask, first, second = ball(3), scattered(0, ball(7), 4), scattered(1, ball(7), 6)
    activation = plain_activation(comparison.join(first, second), mask)
    null = np.array(
        [
            plain_ale(activation[list(chosen)]) - plain_ale(np.delete(activation, chosen, axis=0))
            for chosen in itertools.combinations(range(10), 4)
        ]
    )
    result = compare(first, second, "ale", mask, iterations=20_000)
    assert np.allclose(result.difference[mask], null[0], atol=1e-8)
    higher, lower = (
        np.mean(null >= null[0] - 1e-11, axis=0),
        np.mean(null <= null[0] + 1e-11, axis=0),
    )
    assert np.allclose(result.p[mask], np.minimum(2 * np.minimum(higher, lower), 1), atol=0.025)
    for threshold, maxima in zip(result.voxel_fwe_thresholds, (null, -null), strict=True):
        assert np.quantile(maxima.max(axis=1), 0.96) <= threshold
        assert threshold <= np.quantile(maxima.max(axis=1), 0.99)


def test_the_balanced_difference_is_the_mean_over_subsamples_of_equal_size():
    first, second = scattered(0, MASK, 12, planted=CENTRE, planting=6), scattered(1, MASK, 4)
    activation = plain_activation(first, MASK)
    subsamples = [plain_ale(activation[list(c)]) for c in itertools.combinations(range(12), 4)]
    expected = np.mean(subsamples, axis=0) - plain_ale(plain_activation(second, MASK))
    balanced = compare(first, second, "balanced_ale", iterations=200)
    assert np.allclose(balanced.difference[MASK], expected, atol=5e-5)
    assert np.array_equal(balanced.p, compare(first, second, "ale", iterations=200).p)


def test_the_chi_square_agrees_with_scipy():
    first, second = scattered(0, MASK, 11), scattered(1, MASK, 17)
    z = compare(first, second, "chi_square", iterations=200).z[MASK]
    one, two = (plain_spheres(each, MASK, 8).sum(axis=0) for each in (first, second))
    for a, b in set(zip(one, two, strict=True)) - {(0, 0)}:
        table = stats.chi2_contingency([[a, 11 - a], [b, 17 - b]], correction=False)
        expected = np.sqrt(table.statistic) * np.sign(a / 11 - b / 17)
        assert np.allclose(z[(one == a) & (two == b)], expected)
    assert not z[one + two == 0].any()


@pytest.mark.parametrize("by_voxel", [False, True])
@pytest.mark.parametrize("statistic", ["ale", "balanced_ale", "chi_square"])
def test_differences_are_found_in_both_directions(statistic, by_voxel):
    first = scattered(0, MASK, 18, foci=2, planted=LEFT, planting=16)
    second = scattered(1, MASK, 30, foci=2, planted=RIGHT, planting=27)
    result = compare(first, second, statistic, by_voxel=by_voxel)
    found = [result.clusters[result.labels[tuple(place)] - 1] for place in (LEFT, RIGHT)]
    assert result.labels[tuple(LEFT)] and result.labels[tuple(RIGHT)]
    assert found[0].peak_z_value > 0 > found[1].peak_z_value
    assert (found[0].peak_value, found[1].peak_value) == (
        result.difference.max(),
        result.difference.min(),
    )
    assert found[0].peak_x < 0 < found[1].peak_x
    assert found[0].p_fwe == 2 / 1000
    sizes = [cluster.voxels for cluster in result.clusters]
    assert sizes == sorted(sizes, reverse=True)


def test_slabs_can_be_cut_anywhere():
    samples = scattered(0, MASK, 12, planted=LEFT, planting=12), scattered(1, MASK, 14)
    whole, cut = compare(*samples, "ale"), compare(*samples, "ale", cuts=(1, 3000, 3500))
    assert np.array_equal(whole.z, cut.z)
    assert whole.clusters and whole.clusters == cut.clusters
    assert whole.cluster_size_thresholds == cut.cluster_size_thresholds
    assert whole.voxel_fwe_thresholds == cut.voxel_fwe_thresholds


def test_a_sample_does_not_differ_from_itself():
    sample = scattered(0, MASK, 12, planted=LEFT, planting=12)
    result = compare(sample, sample, "ale", iterations=400)
    assert not result.difference.any() and not result.clusters
    assert np.abs(result.z).max() < 0.3


def test_specific_coactivation_ignores_what_the_whole_corpus_reports():
    base = scattered(0, MASK, 300, foci=3, planted=RIGHT, planting=300).pooled().voxels
    random = np.random.default_rng(1)
    chosen = sample_of([[LEFT, *random.choice(base, 3)] for _ in range(20)])
    results = []
    for cuts in ((0, MASK.sum()), (0, 2500, MASK.sum())):
        tails = [
            specific.simulate(chosen, base, ranking.slab(MASK, *bounds), 0.01, 0, 300)
            for bounds in itertools.pairwise(cuts)
        ]
        results.append(specific.conclude(chosen, tails, MASK, 0.05))
    whole, cut = results
    assert whole.ale[tuple(RIGHT)] > 0.05
    assert whole.labels[tuple(LEFT)] == 1 and whole.p[tuple(RIGHT)] > 0.05
    assert np.allclose(whole.ale[MASK], plain_ale(plain_activation(chosen, MASK)), atol=1e-8)
    assert np.array_equal(whole.p, cut.p) and whole.clusters == cut.clusters
