"""Each step from a peak to a pooled effect, against a plain formula or a peer."""

import numpy as np
import pytest
from scipy import optimize, stats

from focibase.methods import grid
from focibase.methods.effect_size import censored, diagnostics, imputation, lattice
from focibase.methods.effect_size.bounds import Bounds, Kernel, Studies, bounds_on
from focibase.methods.effect_size.hedges import Design
from focibase.methods.effect_size.random_effects import Estimate, pool


def censored_at(threshold, effects, n=20):
    """Effects beyond the threshold are known, and the others are not."""
    known, count = np.abs(effects) > threshold, effects.shape[1]
    lower, upper = np.where(known, effects, -threshold), np.where(known, effects, threshold)
    return Bounds(lower, upper, np.ones(count) / n, np.zeros(count))


def mean_of(bounds, seed=0, imputations=50):
    count = bounds.lower.shape[1]
    draws = imputation.quantiles(seed, imputations, count)
    return imputation.estimate(bounds, np.ones((count, 1)), draws)


@pytest.mark.parametrize(("n1", "n2"), [(12, 0), (9, 14)])
def test_g_is_unbiased_and_has_the_variance_that_is_claimed(n1, n2):
    random, design = np.random.default_rng(0), Design(np.array(n1), np.array(n2))
    first, second = random.normal(0.8, 1, (100_000, n1)), random.normal(0, 1, (100_000, n2))
    test = stats.ttest_ind(first, second, axis=1) if n2 else stats.ttest_1samp(first, 0, axis=1)
    g = design.g(test.statistic)
    assert g.mean() == pytest.approx(0.8, abs=0.005)
    claimed = design.base_variance + design.variance_growth * g**2
    assert claimed.mean() == pytest.approx(g.var(), rel=0.02)


def test_z_and_p_become_the_t_of_the_same_tail():
    design = Design(np.array([16.0, 10]), np.array([0.0, 12]))
    assert design.t_of_p(0.001) == pytest.approx([3.733, 3.552], abs=1e-3)  # printed t tables
    assert stats.t.sf(design.t_of_z(5.0), [15, 20]) == pytest.approx(stats.norm.sf(5))


@pytest.mark.parametrize("n", [4, 6, 12, 30, 30_000])
def test_t_never_falls_as_z_grows(n):
    z = np.linspace(0.1, 60, 600)
    t = np.minimum(Design(np.array(n), np.array(0)).t_of_z(z), 1e6)
    assert (t >= z).all() and (np.diff(t) >= 0).all()


def test_bounds_equal_a_sum_over_every_peak_and_place():
    random = np.random.default_rng(1)
    stretch = random.uniform(0.7, 1.7, grid.SHAPE)
    points = np.vstack([random.uniform(-25, 25, (7, 3)), [(95, 0, 0), (1e9, 0, -1e9)]])
    heights = np.sort(random.normal(0, 1.5, (9, 2)))
    owner, threshold = np.array([0, 0, 0, 0, 1, 1, 3, 3, 3]), np.array([0.7, 0.5, 0.9, 0.6])
    design = Design(np.full(4, 20.0), np.zeros(4))
    studies = Studies(design, threshold, np.array([0, 0, 1, 2]), owner, points, heights)
    nodes = lattice.Lattice(np.argwhere(random.random(lattice.SHAPE) < 0.1))
    found = bounds_on(nodes, studies, Kernel(20, stretch))

    at_peaks = stretch[tuple(np.clip(grid.nearest_voxels(points), 0, 90).T)]
    distance = np.linalg.norm(grid.voxel_centres(2 * nodes.nodes)[:, None] - points, axis=2)
    distance *= (stretch[tuple(2 * nodes.nodes.T)][:, None] + at_peaks) / 2
    near = np.where(distance < 30, 0.5 ** ((distance / 10) ** 2), 0)
    for side, column, sign in ((found.lower, 0, -1), (found.upper, 1, 1)):
        each = near * heights[:, column] + (1 - near) * sign * threshold[owner]
        plain = np.tile(sign * threshold, (len(nodes), 1))
        for at in range(4):
            weights = near**2 * (owner == at)
            reached = weights.any(axis=1)
            plain[reached, at] = np.average(each[reached], 1, weights[reached])
        assert side == pytest.approx(np.column_stack([plain[:, :2].mean(axis=1), plain[:, 2:]]))


def test_interpolation_is_exact_for_a_plane_up_to_the_edges_of_the_grid():
    voxels = np.vstack([np.random.default_rng(2).integers(0, 91, (200, 3)), [(90, 108, 90)]])
    nodes = lattice.around(voxels)
    found = nodes.interpolate(2 * nodes.nodes @ [1.0, -2, 5], voxels)
    assert found == pytest.approx(voxels @ [1, -2, 5])


@pytest.mark.parametrize(
    "ends", [(-3, 3), (-0.21, 0.3), (0.2, 0.3), (-9, -8), (12, 40), (35, 36), (-60, 1)]
)
def test_truncated_moments_equal_scipys(ends):
    expected = stats.truncnorm.stats(*ends)
    assert censored.truncated_moments(*map(float, ends)) == pytest.approx(
        expected, abs=1e-3 if ends[0] > 30 else 1e-5
    )


@pytest.mark.parametrize("seed", range(5))
def test_the_fit_is_the_maximum_that_a_general_optimiser_finds(seed):
    random = np.random.default_rng(seed)
    design = np.column_stack([np.ones(25), random.normal(size=25)])
    variance = random.uniform(0.02, 0.1, 25)
    middle = random.normal(design @ [0.5, 0.2], 0.15 * (seed + 1))
    lower, upper = middle - random.uniform(0, 0.6, 25), middle + random.uniform(0.01, 0.6, 25)

    def loss(values):
        centre = design @ values[:2]
        normal = stats.norm(centre, np.sqrt(variance + values[2]))
        return np.mean(centre**2) / 2 - np.log(normal.cdf(upper) - normal.cdf(lower)).sum()

    limits = [(-1, 1), (-0.6, 0.6), (0, 2)]
    best = optimize.minimize(loss, [0.4, 0.1, 0.3], method="SLSQP", bounds=limits, tol=1e-12).x
    used = np.ones((1, 25), dtype=bool)
    coefficients, tau2 = censored.fit(lower[None], upper[None], variance[None], design, used)
    assert [*coefficients[0], tau2[0]] == pytest.approx(best, abs=1e-3)


@pytest.mark.parametrize(
    ("columns", "pymare"),  # the estimate, its error, τ² and I² of PyMARE 0.0.13
    [
        (1, [0.4897127711, 0.2038334139, 0.2020433199, 0.7662213047]),
        (2, [0.1933717909, 0.0762466678, 0.1251279092, 0.6725803067]),
    ],
)
def test_known_effects_give_pymares_result(columns, pymare):
    effects = np.array([[0.1, 0.9, -0.4, 1.3, 0.5, 0.2, 1.8]])
    variances = np.array([0.04, 0.1, 0.07, 0.2, 0.02, 0.05, 0.3])
    design = np.column_stack([np.ones(7), [9, 12, 7, 11, 10, 13, 15]][:columns])
    known = Bounds(effects, effects, variances, np.zeros(7))
    found = imputation.estimate(known, design, imputation.quantiles(0, 50, 7))
    assert np.r_[found.value, found.variance**0.5, found.tau2, found.i2] == pytest.approx(pymare)


def test_pooling_adds_the_variance_between_imputations():
    values, zeros = np.array([[[1.0], [2], [6]]]), np.zeros((1, 3))
    pooled = pool(Estimate(values, np.full((1, 3, 1), 0.5), zeros, zeros))
    assert (pooled.value.item(), pooled.variance.item()) == pytest.approx((3, 0.5 + 7 * 4 / 3))


def test_silent_studies_correct_the_mean_of_those_that_passed_their_threshold():
    effects = np.random.default_rng(3).normal(0.6, np.sqrt(1 / 20 + 0.04), (100, 60))
    assert effects[effects > 0.75].mean() > 0.9
    assert mean_of(censored_at(0.75, effects)).value.mean() == pytest.approx(0.6, abs=0.05)


def test_one_peak_does_not_pull_the_silent_studies_after_it():
    found = mean_of(censored_at(0.77, np.array([[1.3] + [0.0] * 19, [0.0] * 20])))
    assert found.value == pytest.approx([1.3 / 20, 0], abs=0.01) and found.z[0] < 1
    assert mean_of(censored_at(0.77, np.zeros((1, 20)))).z == pytest.approx(0, abs=0.01)


def test_imputations_stay_by_the_near_bound_of_an_outlier():
    lower, upper = np.array([[9.0, 9, -30] + [-0.1] * 9]), np.array([[30.0, 30, -9] + [0.1] * 9])
    bounds = Bounds(lower, upper, np.full(12, 0.01), np.zeros(12))
    [effects] = imputation.impute(bounds, np.ones((12, 1)), imputation.quantiles(0, 50, 12))
    assert ((effects >= lower) & (effects <= upper)).all()
    assert np.abs(effects[0, :, :3]).mean() < 12


def test_reversing_every_sign_reverses_the_result_and_the_seed_hardly_matters():
    effects = np.random.default_rng(4).normal(0.5, 0.35, (50, 30))
    found, other = mean_of(censored_at(0.7, effects)), mean_of(censored_at(0.7, -effects), seed=9)
    assert other.value == pytest.approx(-found.value, abs=0.005)
    assert other.z == pytest.approx(-found.z, rel=0.04)


def test_the_bias_test_finds_larger_effects_in_small_studies_and_keeps_its_error_rate():
    random = np.random.default_rng(5)
    design = Design(random.integers(8, 80, 30) * 1.0, np.zeros(30))
    error, draws = np.sqrt(design.base_variance), imputation.quantiles(0, 10, 30)

    def tested(true):
        g = design.g(stats.nct.rvs(design.degrees, true / error, size=(400, 30), random_state=6))
        return diagnostics.bias_test(Bounds(g, g, error**2, design.variance_growth), draws)

    assert 0.01 < (np.abs(tested(np.full(30, 0.8))[1]) > 1.96).mean() < 0.08
    slope, z = tested(3 * error)
    assert (z > 1.96).mean() > 0.8 and slope.mean() == pytest.approx(3, rel=0.2)
    assert np.isnan(diagnostics.bias_test(censored_at(0.7, np.ones((1, 30))), draws)).all()


def test_leaving_out_a_sample_equals_an_analysis_without_it():
    effects = np.random.default_rng(7).normal(0.6, 0.5, (3, 9))
    found = diagnostics.leave_one_out(censored_at(0, effects), imputation.quantiles(0, 10, 9))
    without = np.delete(effects, 4, axis=1)
    assert found.g_without[:, 4] == pytest.approx(without.mean(axis=1))
    assert found.z_without[:, 4] == pytest.approx(mean_of(censored_at(0, without)).z)
    score = without.sum(axis=1) / np.linalg.norm(without, axis=1)
    assert found.statistic_without[:, 4] == pytest.approx(score)
