import numpy as np
import pytest
from scipy import stats

from focibase.methods import montecarlo
from focibase.methods.convergence import mkda
from focibase.methods.convergence.relocation import Relocation
from focibase.methods.convergence.sample import Sample
from support.meta_analysis import (
    CENTRE,
    ball,
    largest_size,
    plain_spheres,
    reference_sample,
    reference_volume,
    sample_of,
    scattered,
    volume_of,
)

MASK = ball(17)


@pytest.mark.parametrize("radius", [1, 6, 7.5, 10])
def test_density_counts_the_groups_within_the_radius(radius):
    sample = scattered(0, ball(20), 9)
    near, roots = plain_spheres(sample, MASK, radius), np.sqrt(sample.sample_sizes)
    equal = mkda.estimate(sample, MASK, mkda.sphere_kernels(sample, radius))
    weighted = mkda.estimate(sample, MASK, mkda.sphere_kernels(sample, radius, weighted=True))
    assert np.array_equal(equal.density[MASK], near.sum(axis=0))
    assert np.allclose(weighted.density[MASK], roots / roots.mean() @ near, rtol=1e-3)


def test_p_is_binomial_when_all_experiments_cover_as_much():
    sample = sample_of([[CENTRE + np.array([shift, 0, 0])] for shift in range(-4, 5)])
    estimate = mkda.estimate(sample, MASK, mkda.sphere_kernels(sample, 10))
    expected = stats.binom.sf(estimate.density[MASK] - 1, 9, ball(5).sum() / MASK.sum())
    assert np.allclose(estimate.p[MASK], expected, rtol=1e-9, atol=0)


@pytest.mark.parametrize("weighted", [False, True])
def test_a_planted_effect_is_found(weighted):
    sample = scattered(1, MASK, 24, foci=2, planted=CENTRE, planting=14)
    kernels = mkda.sphere_kernels(sample, 8, weighted)
    estimate = mkda.estimate(sample, MASK, kernels)
    null = mkda.null_block(sample, MASK, kernels, estimate.level_at(0.001), 0, 0, 100)
    for by_voxel in (False, True):
        corrected = mkda.correct(estimate, null, 0.001, 0.05, by_voxel)
        assert corrected.labels[tuple(CENTRE)] == 1
        assert not corrected.labels[~ball(7)].any()
    surviving = estimate.density > corrected.voxel_fwe_threshold
    assert np.array_equal(corrected.z_voxel_fwe > 0, surviving)


def test_an_iteration_equals_the_plain_analysis_of_its_foci():
    sample = scattered(2, MASK, 15)
    pooled = sample.pooled()
    null = mkda.null_block(sample, MASK, mkda.sphere_kernels(sample, 10), 5, 3, 10, 14)
    for row in range(4):
        voxels = Relocation(pooled, MASK).draw(montecarlo.stream(3, 10 + row))
        moved = Sample(voxels, pooled.group, sample.sample_sizes, sample.group)
        density = volume_of(plain_spheres(moved, MASK, 10).sum(axis=0), MASK)
        assert null.max_level[row] == density.max()
        assert null.max_cluster_size[row] == largest_size(density >= 5)


def test_real_data_agree_with_nimare(real_data):
    sample = reference_sample(real_data)
    mask = reference_volume(real_data, "MNI152_2x2x2_brainmask") > 0
    estimate = mkda.estimate(sample, mask, mkda.sphere_kernels(sample, 10))
    assert np.array_equal(estimate.density, reference_volume(real_data, "calculation_mkda"))
