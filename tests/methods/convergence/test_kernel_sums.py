from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage, stats

from focibase.methods import clusters, grid, montecarlo
from focibase.methods.convergence import mkda, tfce
from focibase.methods.convergence.ale.kernel import gaussian_kernels, lowest_level, to_ale
from focibase.methods.convergence.dense_bound import DenseScreen
from focibase.methods.convergence.relocation import Relocation
from focibase.methods.convergence.summation import KernelSum
from focibase.methods.convergence.vector_sums import VectorSums
from focibase.methods.convergence.voxel_null import sum_and_histograms
from support.meta_analysis import CENTRE, ball, largest_size, plain_tfce, sample_of, scattered

seeds = st.integers(0, 2**32)


def ragged_mask(random):
    """A box with holes, which often touches the edge of the grid."""
    mask = np.zeros(grid.SHAPE, dtype=bool)
    corner = np.clip(random.integers(-20, 110, 3), 0, np.array(grid.SHAPE) - 1)
    box = mask[tuple(slice(c, c + random.integers(1, 30)) for c in corner)]
    box[:] = random.random(box.shape) < 0.7
    box[0, 0, 0] = True
    return mask, corner


@given(seeds, st.sampled_from([None, 1.0, 7.0, 25.0]))
def test_the_fast_sum_equals_the_plain_one_at_every_floor(seed, radius):
    random = np.random.default_rng(seed)
    mask, corner = ragged_mask(random)
    foci = [corner + random.integers(-20, 45, (random.integers(1, 25), 3)) for _ in range(6)]
    foci[0][0] = (30_000, -30_000, 5)
    sample = sample_of(foci, random.choice([1, 3, 12, 30, 5000], 6))
    pooled = sample.pooled()
    kernels = gaussian_kernels(pooled.sample_sizes)
    if radius:
        kernels = mkda.sphere_kernels(sample, radius, weighted=bool(seed % 2))
    expected = sum_and_histograms(pooled, kernels, mask)[0].ravel()
    summed, top = KernelSum(kernels, pooled.group, mask), int(expected.max())
    for floor in (1, 2, top // 20 + 1, top // 2 + 1, max(top, 1), top + 1, 2**31 - 1):
        indices, levels, peak = summed.at_least(pooled.voxels, floor)
        assert np.array_equal(indices, np.flatnonzero(expected >= floor))
        assert np.array_equal(levels, expected[indices])
        assert peak == top


def test_the_screen_keeps_a_voxel_that_only_the_rims_of_kernels_lift_to_the_floor():
    rim = [CENTRE + 8 * step for step in np.vstack([np.eye(3, dtype=int), -np.eye(3, dtype=int)])]
    pooled = sample_of([[CENTRE]] * 5 + [[place] for place in rim], 12).pooled()
    kernels, mask = gaussian_kernels(pooled.sample_sizes), ball(20)
    level = int(sum_and_histograms(pooled, kernels, mask)[0][tuple(CENTRE)])
    indices, levels, _ = KernelSum(kernels, pooled.group, mask).at_least(pooled.voxels, level)
    assert (list(indices), list(levels)) == ([np.ravel_multi_index(CENTRE, grid.SHAPE)], [level])


@pytest.mark.parametrize("sizes", [[4, 12, 20, 300], [20]])
@pytest.mark.parametrize("share", [1e-4, 0.02, 0.6])
def test_the_fast_sum_equals_the_plain_one_where_foci_are_dense(share, sizes):
    mask, random = ball(25), np.random.default_rng(3)
    foci = [CENTRE + random.integers(-30, 31, (60, 3)) for _ in range(150)]
    pooled = sample_of(foci, random.choice(sizes, 150)).pooled()
    kernels = gaussian_kernels(pooled.sample_sizes)
    expected = sum_and_histograms(pooled, kernels, mask)[0]
    floor, summed = (
        int(np.quantile(expected[mask], 1 - share)),
        KernelSum(kernels, pooled.group, mask),
    )
    for _ in range(2):  # what one sum leaves behind must not reach the next
        indices, levels, _ = summed.at_least(pooled.voxels, floor)
        assert np.array_equal(indices, np.flatnonzero(expected >= floor))
        assert np.array_equal(levels, expected.flat[indices])


@settings(max_examples=25)
@given(seeds, st.sampled_from([3, 20, 5000]))
def test_the_dense_screen_keeps_every_voxel_at_the_floor_and_few_below(seed, size):
    """With one focus to a group, the bound has no slack but its own."""
    random, mask = np.random.default_rng(seed), np.zeros(grid.SHAPE, dtype=bool)
    mask[:12, :10, :16] = True
    foci = np.vstack([random.integers(-14, 28, (1500, 3)), [(30_000, -30_000, 5)]])
    pooled = sample_of(foci[:, None], size).pooled()
    kernels = gaussian_kernels(pooled.sample_sizes)
    levels = sum_and_histograms(pooled, kernels, mask)[0][:12, :10, :16]
    floor = int(random.choice(levels[levels > np.median(levels)]))
    screen = DenseScreen.where_quicker(kernels, len(foci), mask[:12, :10, :16], floor)
    passed = set(map(tuple, screen.passing(pooled.voxels.T)))
    highest = levels.reshape(12, 10, 2, 8).max(axis=3)
    needed, allowed = (set(map(tuple, np.argwhere(highest >= s * floor))) for s in (1, 0.98))
    assert needed <= passed <= allowed


def test_kernels_of_too_many_kinds_for_tables_are_summed_whole():
    mask, random = ball(10), np.random.default_rng(0)
    pooled = sample_of(CENTRE + random.integers(-9, 10, (300, 1, 3)), np.arange(1, 301)).pooled()
    kernels = gaussian_kernels(pooled.sample_sizes)
    expected = sum_and_histograms(pooled, kernels, mask)[0]
    top = int(expected.max())
    indices, _, peak = KernelSum(kernels, pooled.group, mask).at_least(pooled.voxels, top)
    assert not VectorSums.fit(kernels)
    assert (list(indices), peak) == ([expected.argmax()], top)


def test_the_fast_sum_reaches_the_far_corner_of_the_grid():
    mask, corner = np.ones(grid.SHAPE, dtype=bool), np.array(grid.SHAPE) - 1
    pooled = sample_of([[corner, corner - 2], [corner + 1], [(0, 0, 0)]], 20).pooled()
    kernels = gaussian_kernels(pooled.sample_sizes)
    expected = sum_and_histograms(pooled, kernels, mask)[0].ravel()
    indices, levels, _ = KernelSum(kernels, pooled.group, mask).at_least(pooled.voxels, 1000)
    assert np.array_equal(indices, np.flatnonzero(expected >= 1000))
    assert np.array_equal(levels, expected[indices])


def test_thousands_of_coinciding_foci_do_not_overflow():
    pooled = sample_of([[CENTRE]] * 20_000, 1000).pooled()
    kernels = gaussian_kernels(pooled.sample_sizes)
    _, _, peak = KernelSum(kernels, pooled.group, ball(2)).at_least(pooled.voxels, 1000)
    assert peak == 20_000 * int(kernels.profiles[0, 0])


@given(st.integers(1, 2**27), st.integers(24, 37))
def test_a_level_survives_the_trip_through_its_ale_value(level, exponent):
    assert lowest_level(float(to_ale(level, 2.0**-exponent)), 2.0**-exponent) == level


@settings(max_examples=25)
@given(seeds, st.floats(0.05, 0.6))
def test_sparse_labelling_agrees_with_scipy_and_does_not_wrap_around_the_grid(seed, density):
    random = np.random.default_rng(seed)
    above = np.zeros(grid.SHAPE, dtype=bool)
    edges = np.ix_(*[[0, 1, 2, 3, -4, -3, -2, -1]] * 3)
    above[edges] = random.random((8, 8, 8)) < density
    weights = random.random(above.sum())
    size, mass = clusters.largest_cluster(np.flatnonzero(above).astype(np.int32), weights)
    assert size == largest_size(above)
    assert mass == pytest.approx(np.bincount(ndimage.label(above)[0][above], weights).max())


@settings(max_examples=10)
@given(seeds, st.sampled_from([0, 2]))
def test_tfce_equals_the_plain_integral(seed, decimals):
    small = np.random.default_rng(seed).normal(1, 2, (9, 8, 7)).round(decimals)
    heights = np.zeros(grid.SHAPE)
    heights[-9:, :8, -7:] = small
    expected = plain_tfce(small, np.unique(small[small > 0]))
    assert np.allclose(tfce.enhance(heights)[-9:, :8, -7:], expected, rtol=1e-10)


@settings(max_examples=10)
@given(seeds)
def test_the_highest_tfce_of_binned_heights_is_that_of_the_whole_map(seed):
    random = np.random.default_rng(seed)
    indices = np.flatnonzero(ball(6)).astype(np.int32)
    bins, by_bin = random.integers(40, size=len(indices)), np.sort(random.normal(1, 2, 50).clip(0))
    heights = np.zeros(grid.SHAPE)
    heights.flat[indices] = by_bin[bins]
    assert tfce.highest(indices, bins, by_bin) == tfce.enhance(heights).max()
    assert tfce.highest(indices[:0], bins[:0], by_bin) == 0


def test_tfce_copes_with_more_clusters_than_16_bits_can_number():
    heights = np.zeros(grid.SHAPE)
    heights[::2, ::2, ::2] = 3.0
    assert np.array_equal(tfce.enhance(heights), heights**3 / 3)


def test_tfce_of_a_plateau_is_known_and_opposite_faces_do_not_touch():
    heights = np.zeros(grid.SHAPE)
    heights[:4, :, 0] = heights[:4, :, -1] = 3.0
    assert np.allclose(tfce.enhance(heights)[heights > 0], np.sqrt(4 * 109) * 27 / 3)


def test_relocation_keeps_each_focus_as_far_from_the_mask_as_it_was():
    mask = ball(5)
    pooled = scattered(0, ball(14), 10, foci=30).pooled()
    distance = np.ceil(ndimage.distance_transform_edt(~mask))
    moved = Relocation(pooled, mask).draw(montecarlo.stream(1, 0))
    before = distance[tuple(pooled.voxels.T)]
    assert np.array_equal(distance[tuple(moved.T)], before)
    assert np.array_equal(moved[before > 6], pooled.voxels[before > 6])
    assert (moved != pooled.voxels).any(axis=1)[before <= 6].mean() > 0.95


def test_relocation_draws_every_set_of_distinct_voxels_equally_often():
    mask = ball(1)
    relocation = Relocation(sample_of([np.argwhere(mask)[:3]]).pooled(), mask)
    # The three draws choose among 5, 6 and 7 voxels, so these are all the equally likely cases.
    cases = (np.array(list(np.ndindex(5, 6, 7))) + 0.5) / (5, 6, 7)
    streams = [SimpleNamespace(random=lambda _, case=case: case) for case in cases]
    sets = Counter(frozenset(map(tuple, relocation.draw(stream))) for stream in streams)
    assert {len(each) for each in sets} == {3}
    assert list(sets.values()) == [6] * 35


@given(st.lists(st.integers(0, 8), min_size=1, max_size=120), st.sampled_from([0.01, 0.05, 0.25]))
def test_a_value_is_above_the_critical_one_exactly_if_its_p_is_below_alpha(null, alpha):
    values = np.arange(10)
    passing = montecarlo.p_values(values, null) < alpha
    assert np.array_equal(passing, values > montecarlo.critical_value(null, alpha))
    assert montecarlo.p_values(9, null) == 1 / (1 + len(null))


@given(st.lists(st.floats(1e-9, 1), min_size=1, max_size=50))
def test_fdr_agrees_with_scipy(p):
    assert np.allclose(montecarlo.fdr_q(np.array(p)), stats.false_discovery_control(p))
    assert np.array_equal(
        montecarlo.discovered(np.array(p), 0.3), montecarlo.fdr_q(np.array(p)) < 0.3
    )
