import numpy as np
import pytest
from scipy.stats import multivariate_normal
from sklearn.mixture import GaussianMixture

from focibase.methods import grid
from focibase.methods.pamini import regions, search
from focibase.methods.pamini.mixture import Mixture, bic
from focibase.methods.pamini.starts import Starts
from support.pamini_simulations import SIMULATIONS, analyse

EVERYWHERE = np.ones(grid.SHAPE, dtype=bool)


def foci(name="2"):
    return np.vstack(SIMULATIONS[name].experiments(0))


def spheres(means, deviations, weights=None):
    weights = np.full(len(means), 1 / len(means)) if weights is None else np.array(weights)
    covariances = np.array([np.diag(np.broadcast_to(sd, 3) ** 2.0) for sd in deviations])
    return Mixture(weights, np.array(means, dtype=float), covariances)


@pytest.mark.filterwarnings("ignore:Best performing initialization did not converge")
@pytest.mark.parametrize(
    ("k", "restart", "iterations"), [(1, 0, 3), (5, 0, 1), (4, 1, 60), (9, 1, 9)]
)
def test_em_takes_scikit_learns_path_from_the_same_start(k, restart, iterations):
    points = foci()
    start = Starts(points, 3).draw(k, restart, np.random.default_rng(k))
    peer = GaussianMixture(
        k,
        tol=0,
        reg_covar=0,
        max_iter=iterations,
        weights_init=start.weights,
        means_init=start.means,
        precisions_init=np.linalg.inv(start.covariances),
    ).fit(points)
    fit, order = search.fit_from(points, start, 0, 0, iterations), np.argsort(-peer.weights_)
    assert fit.log_likelihood == pytest.approx(peer.score(points) * len(points), abs=1e-7)
    assert bic(fit.log_likelihood, k, len(points)) == pytest.approx(peer.bic(points), abs=1e-6)
    np.testing.assert_allclose(fit.mixture.means, peer.means_[order], atol=1e-7)
    np.testing.assert_allclose(fit.mixture.covariances, peer.covariances_[order], atol=1e-6)
    np.testing.assert_allclose(
        fit.mixture.posteriors(points), peer.predict_proba(points)[:, order], atol=1e-8
    )
    assert not fit.converged


@pytest.mark.parametrize("count", [5, 128, 256, 257, 700])
def test_the_likelihood_is_that_of_the_mixture_returned_whatever_the_blocks(count):
    points = np.random.default_rng(count).normal(0, 30, (count, 3))
    fit, _ = search.restart(points, min(count // 4, 60), range(2), 0, 3, 1e-3)
    densities = [
        weight * multivariate_normal(mean, covariance).pdf(points)
        for weight, mean, covariance in zip(*vars(fit.mixture).values(), strict=True)
    ]
    assert fit.converged and fit.mixture.weights.sum() == pytest.approx(1)
    assert fit.log_likelihood == pytest.approx(np.log(np.sum(densities, axis=0)).sum(), abs=1e-7)


def test_the_likelihood_never_falls_while_gaussians_rest_on_the_bound():
    points = np.vstack([foci(), np.linspace((30, 0, 0), (50, 20, 10), 30)])
    start = spheres([(0, 0, 0), (40, 10, 5), (-54, 17, 28)], [40, 8, 8])
    fits = [search.fit_from(points, start, 3, 0, iterations) for iterations in range(1, 25)]
    assert np.diff([fit.log_likelihood for fit in fits]).min() > -1e-8
    assert np.linalg.eigvalsh(fits[-1].mixture.covariances).min() == pytest.approx(9)


def test_a_gaussian_that_starts_far_from_every_focus_stays_finite():
    fit = search.fit_from(foci(), spheres([(0, 0, 0), (900, 900, 900)], [40, 3]), 3, 1e-5)
    assert all(np.isfinite(part).all() for part in vars(fit.mixture).values())


def test_restarts_give_the_same_best_however_they_are_shared_out():
    whole, all_likelihoods = search.restart(foci(), 7, range(12), 5, 3, 1e-4)
    parts = [search.restart(foci(), 7, part, 5, 3, 1e-4) for part in (range(5), range(5, 12))]
    np.testing.assert_array_equal(np.concatenate([each for _, each in parts]), all_likelihoods)
    best = search.likeliest(fit for fit, _ in parts)
    np.testing.assert_array_equal(best.mixture.means, whole.mixture.means)
    assert set(search.restart(foci(), 7, range(12), 6, 3, 1e-4)[1]).isdisjoint(all_likelihoods)


@pytest.mark.parametrize(
    "odd",
    [
        np.tile((30.0, -20, 10), (40, 1)),
        np.tile((-54.0, 17, 28), (25, 1)),
        np.linspace((30, -20, 0), (30, -20, 24), 25),
        np.linspace((20, -40, 0), (45, -10, 20), 40),
        np.array([(30 + 3 * i, -20 + 3 * j, 12.0) for i in range(6) for j in range(6)]),
    ],
    ids=["a pile", "a pile in a region", "a line", "a slanting line", "a plane"],
)
def test_repeated_and_aligned_foci_make_no_region_and_hide_none(odd):
    simulation = SIMULATIONS["2"]
    outcome = analyse([*simulation.experiments(0), *odd[:, None]], max_regions=8, restarts=20)
    assert len(outcome.means) == 4
    assert outcome.distances(simulation.centres).max() < 4


def test_foci_that_all_lie_on_a_line_give_only_collapsed_gaussians():
    outcome = analyse(list(np.linspace((0, 0, 0), (20, 10, 0), 16)[:, None]), 4, 4)
    assert set(outcome.roles) == {"collapsed"} and not outcome.supports


def test_noise_is_judged_along_the_axes_and_still_competes_for_foci():
    slanted = np.array([[361, 300, 0], [300, 361, 0], [0, 0, 25]])  # 25.7 mm along the diagonal
    mixture = spheres([(0, 0, 0), (0, 0, 0), (60, 0, 0)], [4, (5, 5, 21), 1])
    mixture.covariances[2] = slanted
    random = np.random.default_rng(0)
    pairs = zip(mixture.means, mixture.covariances, strict=True)
    drawn = np.vstack([random.multivariate_normal(*pair, 50) for pair in pairs])
    roles = regions.roles(mixture, drawn, 3, 20)
    assert list(roles) == ["region", "noise", "region"]

    points = np.array([(0, 0, 0), (0, 0, 8), (0, 0, 14), (60, 0, 0), (61, 0, 0), (62, 0, 0)])
    owner = np.array([0, 1, 2, 0, 1, 3])
    found = regions.assign(mixture, roles == "region", points, owner, 5, 0.5)
    assert list(found.region) == [2, 2, 0, 1, 1, 1]
    assert found.active.tolist() == [[1, 1], [1, 1], [0, 0], [1, 0], [0, 0]]
    strict = regions.assign(mixture, roles == "region", points, owner, 5, 0.8)
    assert list(strict.region) == [2, 0, 0, 1, 1, 1]


@pytest.mark.parametrize("fwhm", [1, 2])
def test_a_gaussian_is_cut_to_so_many_full_widths_at_half_maximum(fwhm):
    labels, heights = regions.draw(spheres([(10, -20, 6)], [(12, 8, 10)]), EVERYWHERE, fwhm)
    inside = grid.voxel_centres(np.argwhere(labels))
    widths = fwhm * 2.3548 * np.array([12, 8, 10])
    np.testing.assert_allclose(inside.mean(axis=0), (10, -20, 6))
    assert len(inside) * 8 == pytest.approx(np.pi / 6 * widths.prod(), rel=0.03)
    assert heights.max() == 1
    assert heights[labels > 0].min() == pytest.approx(0.5 ** (fwhm**2), abs=0.01)


@pytest.mark.parametrize("name", ["1", "2", "3", "4A", "4B", "4D", "5"])
def test_the_papers_simulations_give_the_planted_centres_and_supports(name):
    simulation = SIMULATIONS[name]
    outcome = analyse(simulation.experiments(0), *((12, 10) if name == "4D" else (8, 20)))
    assert len(outcome.means) == 4
    assert outcome.distances(simulation.centres).max() < 4
    for letters in [*simulation.planted, *["TP"] * (name == "3")]:
        planted = simulation.support(letters)
        # The paper too loses experiments where regions overlap (up to 10%) or have long tails.
        leeway = 0.15 * planted if name in ("4D", "5") else 2
        assert abs(outcome.support(simulation.centres, letters) - planted) <= leeway


def test_simulation_4c_has_too_few_foci_to_part_its_nearest_regions():
    simulation = SIMULATIONS["4C"]
    outcome = analyse(simulation.experiments(0), 8, 20)
    halfway = simulation.centres[[0, 2]].mean(axis=0, keepdims=True)
    assert len(outcome.means) < 4 and outcome.distances(halfway) < 4
