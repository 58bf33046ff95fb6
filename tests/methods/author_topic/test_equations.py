"""The kernels against the papers' equations, written out with plain loops."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numba import njit
from scipy import ndimage, stats

from focibase.methods import grid, lanes
from focibase.methods.author_topic import em, fitting, scoring
from focibase.methods.author_topic.activations import Activations, Spheres
from focibase.methods.author_topic.bound import lower_bound
from focibase.methods.author_topic.counts import Priors
from focibase.methods.author_topic.cvb import Posterior
from support import topics as plain
from support.meta_analysis import CENTRE, ball

ONE_TASK = [[0], [1], [0], [2], [1]]
SEVERAL_TASKS = [[0], [0, 1], [1, 2], [0, 1, 2], [2]]
OWN_AUTHORS = [[0], [1], [2], [3], [4]]
each_design = pytest.mark.parametrize("authors", [ONE_TASK, SEVERAL_TASKS, OWN_AUTHORS], ids=str)


def shares_for(data, k):
    return np.random.default_rng(0).dirichlet(np.ones(k), len(data.images))


def assert_same(phi, expected, atol):
    assert phi.keys() == expected.keys()
    np.testing.assert_allclose([phi[at] for at in expected], list(expected.values()), atol=atol)


@each_design
@pytest.mark.parametrize(
    ("priors", "batch_size", "step"),
    [(Priors(100, 0.01), 32, 1), (Priors(0.5, 0.3), 1, 1), (Priors(2, 0.05), 3, 0.5)],
)
def test_sweeps_equal_equation_14(authors, priors, batch_size, step):
    data = plain.tiny(1, authors, most=14, batch_size=batch_size)
    shares = shares_for(data, 3)
    q, phi = Posterior(data, priors, shares), plain.first_phi(data, shares)
    for second_order in (False, True, True):
        q.sweep(second_order, step)
        for batch in plain.batches_of(data):
            new = {at: plain.plain_update(data, phi, at, *priors, second_order) for at in batch}
            phi |= {at: step * new[at] + (1 - step) * phi[at] for at in batch}
        assert_same(plain.phi_of(q), phi, atol=1e-4)
    theta, beta = plain.plain_estimates(data, phi, *priors)
    order = np.argsort(-sum(phi.values()).sum(axis=0))
    ours = fitting.estimates(data, q.means, priors)
    np.testing.assert_allclose(ours[0], theta[:, order], atol=1e-5)
    np.testing.assert_allclose(ours[1], beta[order], atol=1e-5)


@each_design
def test_where_sweeps_end_every_activation_satisfies_equation_14_at_once(authors):
    data, priors = plain.tiny(2, authors, side=3, most=15), Priors(1, 0.2)
    q = Posterior(data, priors, shares_for(data, 2))
    for _ in range(1500):
        q.sweep()
    phi = plain.phi_of(q)
    assert np.ptp([p.sum(axis=0)[0] for p in phi.values()]) > 0.3  # not the uniform saddle
    assert_same(phi, {at: plain.plain_update(data, phi, at, *priors) for at in phi}, atol=1e-4)


@given(
    seed=st.integers(0, 1000),
    k=st.integers(1, 9),
    authors=st.lists(st.sets(st.integers(0, 3), min_size=1).map(sorted), min_size=1, max_size=6),
    alpha=st.sampled_from([0.1, 100, 1e6]),
    eta=st.sampled_from([1e-4, 0.01, 100]),
)
def test_sweeps_keep_phi_a_distribution_and_the_counts_true(seed, k, authors, alpha, eta):
    data = plain.tiny(seed, authors, side=5, most=60, batch_size=4)
    q = Posterior(data, Priors(alpha, eta), shares_for(data, k))
    for _ in range(10):
        q.sweep()
    phi = np.array(list(plain.phi_of(q).values()))
    assert len(phi) == data.total and phi.min() >= 0
    np.testing.assert_allclose(phi.sum(axis=(1, 2)), 1, atol=1e-5)
    kept = [*q.means, *q.variances]
    assert math.isfinite(lower_bound(q))  # which counts afresh
    for running, fresh in zip(kept, [*q.means, *q.variances], strict=True):
        np.testing.assert_allclose(running, fresh, atol=1e-3)


@pytest.mark.parametrize("eta", [0.01, 1])
def test_the_bound_equals_a_sum_over_all_assignments_and_lies_below_the_evidence(eta):
    images = [np.array(each, dtype=np.int32) for each in ([0, 1, 90], [1, 90], [1, 500])]
    data = Activations(images, [[0], [0, 1], [1]], 2, np.ones((10, 10, 10), dtype=bool))
    q = Posterior(data, Priors(20, eta), shares_for(data, 2))
    for _ in range(2):
        expected, evidence = plain.enumerated_bound(data, plain.phi_of(q), 20, eta)
        assert lower_bound(q) == pytest.approx(expected, abs=0.005)
        assert expected < evidence
        q.sweep()


def test_the_authors_bound_differs_by_a_normal_approximation_of_each_voxels_count():
    images = [np.array(each, dtype=np.int32) for each in ([0, 1], [1], [1, 500])]
    data = Activations(images, [[0]] * 3, 1, np.ones((10, 10, 10), dtype=bool))
    q, gap = Posterior(data, Priors(20, 0.01), np.tile([0.7, 0.3], (3, 1))), 0
    for experiments, p in itertools.product((1, 3, 1), (0.7, 0.3)):
        exact = stats.binom(experiments, p)
        normal = stats.norm(exact.mean(), exact.std())
        gap += sum(math.log(0.01 + n) * (normal.sf(n) - exact.sf(n)) for n in range(experiments))
    assert abs(gap) > 1
    assert lower_bound(q, normal=True) - lower_bound(q) == pytest.approx(gap, abs=1e-4)


def test_the_bound_holds_at_a_voxel_that_many_experiments_activate():
    mask, images = np.ones((20, 20, 20), dtype=bool), [np.array([7], dtype=np.int32)] * 40
    data = Activations(images, [[0]] * 40, 1, mask)
    q = Posterior(data, Priors(100, 0.01), np.tile([0.9, 0.1], (40, 1)))

    def rising(prior, count):
        return math.lgamma(prior + count) - math.lgamma(prior)

    expected = -40 * (0.9 * math.log(0.9) + 0.1 * math.log(0.1)) - rising(200, 40)
    for n in range(41):
        joint = sum(rising(0.01, m) - rising(80, m) + rising(100, m) for m in (n, 40 - n))
        expected += math.comb(40, n) * 0.9**n * 0.1 ** (40 - n) * joint
    assert lower_bound(q) == pytest.approx(expected, abs=0.005)


@each_design
@pytest.mark.parametrize(
    ("priors", "added"), [((100, 0.01), (99, 0.01)), ((3, 1.5), (2, 0.5)), ((0.5, 1), (0.5, 1))]
)
def test_em_equals_its_equations_and_never_lowers_its_objective(authors, priors, added):
    data, priors = plain.tiny(3, authors), Priors(*priors)
    shares, objectives = shares_for(data, 3), []
    state, gamma = em.Expectations(data, priors, shares), plain.first_phi(data, shares)
    for _ in range(12):
        theta, beta = plain.plain_estimates(data, gamma, *added)
        ours = fitting.estimates(data, state.means, em.pseudo_counts(priors))
        order = np.argsort(-sum(gamma.values()).sum(axis=0))
        np.testing.assert_allclose(ours[0], theta[:, order], atol=1e-5)
        np.testing.assert_allclose(ours[1], beta[order], atol=1e-5)
        assert ours[1].min() > 0
        objectives.append(scoring.log_likelihood(data, *ours) + em.log_prior(*ours, priors))
        state.sweep()
        gamma = plain.plain_e_step(data, theta, beta)
    assert np.diff(objectives).min() > -1e-6 and objectives[-1] > objectives[0]


def test_likelihood_and_bic_equal_equation_20():
    data, random = plain.tiny(4, SEVERAL_TASKS), np.random.default_rng(0)
    theta, beta = random.dirichlet([1, 1], 3), random.dirichlet(np.ones(data.voxels), 2)
    expected = sum(
        math.log(sum(theta[t, c] * beta[c, v] for t in tasks for c in (0, 1)) / len(tasks))
        for image, tasks in zip(data.images, SEVERAL_TASKS, strict=True)
        for v in image
    )
    assert scoring.log_likelihood(data, theta, beta) == pytest.approx(expected)
    penalty = (3 * (2 - 1) + 11) / 2 * math.log(sum(map(len, data.images)))
    assert scoring.bic(data, expected, 2, 11) == pytest.approx(expected - penalty)


def test_resels_follow_the_known_smoothness_of_the_roughest_component():
    random, mask = np.random.default_rng(0), np.ones((60, 60, 60), dtype=bool)
    fwhm_mm = np.array([[8, 10, 12], [14, 14, 14]])
    fields = [
        ndimage.gaussian_filter(random.normal(size=mask.shape), sigma, mode="wrap")
        for sigma in fwhm_mm / 2 / math.sqrt(8 * math.log(2))
    ]
    np.testing.assert_allclose(scoring.smoothness(fields[0], mask), fwhm_mm[0], rtol=0.04)
    half = Activations([np.arange(mask.size // 2, dtype=np.int32)], [[0]], 1, mask)
    expected = 2 * (mask.size / 2 * 8) / (8 * 10 * 12)
    assert scoring.resels(half, np.reshape(fields, (2, -1))) == pytest.approx(expected, rel=0.12)


def test_an_experiment_counts_less_for_each_of_its_tasks_in_equation_22():
    theta = np.array([[1.0, 0.0], [0.2, 0.8], [0.5, 0.5], [0.0, 1.0]])
    loadings = scoring.by_task(theta, [[0], [0, 1], [1], []], 2)
    np.testing.assert_allclose(loadings, np.array([[1.1, 0.4], [0.6, 0.9]]) / 1.5)


@pytest.mark.parametrize("radius", [2, 7, 10])
def test_an_image_is_the_masks_voxels_within_the_radius_of_any_focus(radius):
    mask = ball(12)
    foci = grid.voxel_centres(np.add(CENTRE, [(0, 0, 0), (2, 1, 0), (0, 13, 0), (500, 0, 0)]))
    distances = np.linalg.norm(grid.voxel_centres(np.argwhere(mask)) - foci[:, None], axis=2)
    expected = np.flatnonzero((distances <= radius).any(axis=0))
    np.testing.assert_array_equal(Spheres(mask, radius)(foci), expected)


def test_thinning_keeps_every_second_voxel_along_each_axis():
    data = plain.tiny(5, ONE_TASK, side=5, most=90, smooth=True)
    for image, thinned in zip(data.images, data.thinned.images, strict=True):
        voxels = np.argwhere(data.mask)[image]
        expected = voxels[(voxels % 2 == 0).all(axis=1)]
        np.testing.assert_array_equal(2 * np.argwhere(data.thinned.mask)[thinned], expected)


def test_the_kernels_exponential_has_six_digits():
    @njit
    def exponentiate(values):
        for row in range(len(values) // 8):
            lanes.store(values, row, lanes.exp(lanes.load(values, row)))

    values = np.linspace(-45, 45, 8000, dtype=np.float32)
    expected = np.exp(np.clip(values, -40, 40).astype(float))
    exponentiate(values)
    np.testing.assert_allclose(values, expected, rtol=5e-6)
