"""Fits of data drawn from the model, and the comparison of restarts."""

import itertools

import numpy as np
import pytest

from focibase.images import brain_mask
from focibase.methods import grid
from focibase.methods.author_topic import held_out, scoring, stability
from focibase.methods.author_topic.activations import Activations, Spheres
from focibase.methods.author_topic.counts import Priors
from focibase.methods.author_topic.fitting import Settings, first_shares, fit
from support.topics import TASK_THETA, draw_foci


@pytest.fixture(scope="module")
def spheres():
    return Spheres(brain_mask(), 10)


def best_by_bic(data, settings, components):
    fits = {k: fit(data, first_shares(len(data.images), k, 0), settings) for k in components}

    def bic(k):
        return scoring.bic(data, fits[k].log_likelihood, k, scoring.resels(data, fits[k].beta))

    best = fits[max(fits, key=bic)]
    assert best.converged
    return best


def matched(found, beta):
    """θ in the order of the true components, and the least correlation of their maps."""
    k = len(beta)
    assert len(found.beta) == k
    partners, correlations = stability.match(np.corrcoef(beta, found.beta)[:k, k:])
    return found.theta[:, partners], correlations.min()


@pytest.mark.parametrize("algorithm", ["cvb", "em"])
@pytest.mark.parametrize("authors", ["tasks", "experiments"])
def test_theta_beta_and_k_come_back_from_voxels_drawn_from_the_model(algorithm, authors):
    random, mask = np.random.default_rng(0), np.ones((16, 16, 16), dtype=bool)
    centres = np.array([(4, 4, 4), (11, 11, 4), (8, 8, 12)])
    beta = np.exp(-((np.argwhere(mask) - centres[:, None]) ** 2).sum(axis=2) / 14)
    beta /= beta.sum(axis=1, keepdims=True)
    if authors == "tasks":
        theta = TASK_THETA
        authors_of = [sorted(random.choice(6, 1 + n % 3, replace=False)) for n in range(1200)]
    else:
        theta, authors_of = random.dirichlet([0.2] * 3, 1200), [[n] for n in range(1200)]
    images = [
        np.unique(random.choice(mask.size, 80, p=theta[own].mean(axis=0) @ beta)).astype(np.int32)
        for own in authors_of
    ]
    data = Activations(images, authors_of, len(theta), mask)
    found = best_by_bic(data, Settings(algorithm, Priors(0.2, 0.01), 3e-4, 200), (2, 3, 4))
    loadings, correlation = matched(found, beta)
    assert correlation > 0.97
    # An experiment's 80 voxels pin its own θ down less than a task's 16,000.
    assert np.abs(loadings - theta).mean() < (0.015 if authors == "tasks" else 0.03)


@pytest.mark.parametrize("authors", ["tasks", "experiments"])
def test_theta_beta_and_k_come_back_from_foci_with_the_papers_priors(authors, spheres):
    drawn = draw_foci(1, 120 if authors == "tasks" else 60)
    own = [[n] for n in range(len(drawn.foci))]
    authors_of, count = (drawn.tasks_of, 6) if authors == "tasks" else (own, len(own))
    data = Activations(list(map(spheres, drawn.foci)), authors_of, count, brain_mask(), True)
    beta = np.zeros((3, data.voxels))
    for (foci, networks), c in itertools.product(
        zip(drawn.foci, drawn.networks, strict=True), range(3)
    ):
        beta[c, spheres(foci[networks == c])] += 1
    theta, correlation = matched(best_by_bic(data, Settings(max_sweeps=200), range(1, 5)), beta)
    truth = drawn.theta if authors == "tasks" else drawn.mixtures
    assert correlation > 0.98
    # A voxel counts once however many of an experiment's foci reach it, which evens θ out a little.
    assert np.abs(theta - truth).mean() < (0.015 if authors == "tasks" else 0.05)


def test_tasks_that_do_not_differ_give_one_component(spheres):
    drawn = draw_foci(3, 40, np.ones((4, 1)))
    data = Activations(list(map(spheres, drawn.foci)), drawn.tasks_of, 4, brain_mask(), True)
    assert len(best_by_bic(data, Settings(), (1, 2)).beta) == 1


def test_stray_foci_do_not_keep_a_fit_swinging(spheres):
    random, brain = np.random.default_rng(0), grid.voxel_centres(np.argwhere(brain_mask()))
    drawn = draw_foci(1, 120)
    images = [spheres(np.vstack([foci, random.choice(brain, 2)])) for foci in drawn.foci]
    data = Activations(images, drawn.tasks_of, 6, brain_mask(), True)
    assert fit(data, first_shares(120, 3, 0, 0), Settings(max_sweeps=150)).converged
    assert not fit(data, first_shares(120, 3, 0, 0), Settings(max_sweeps=3)).converged


def test_restarts_are_matched_grouped_and_chosen():
    random, mask = np.random.default_rng(0), np.ones((8, 8, 8), dtype=bool)
    betas, thetas = random.dirichlet([0.3] * 512, (2, 3)), random.dirichlet([1] * 3, (2, 5))
    betas[1] = (betas[0] + betas[1]) / 2  # another solution, though a related one
    kinds, orders = [0, 1, 0, 0, 0], list(itertools.permutations(range(3)))[1:]
    pairs = list(zip(kinds, map(list, orders), strict=True))
    sketches = np.array([stability.sketch(betas[kind][order], mask) for kind, order in pairs])
    theta = np.array([thetas[kind][:, order] for kind, order in pairs])
    bounds = np.array([-5.0, -1.0, -4.0, -3.0, -6.0])

    found = stability.compare(sketches, theta, bounds, "bound")
    assert (found.chosen, found.examples, list(found.solution)) == (1, [1, 3], [1, 0, 1, 1, 1])
    np.testing.assert_allclose(found.theta, thetas[kinds][:, :, orders[1]])
    expected = [np.corrcoef(betas[0, c], betas[1, c])[0, 1] for c in orders[1]]
    np.testing.assert_allclose(found.correlations[0], expected, atol=1e-5)
    assert stability.compare(sketches, theta, bounds, "closest").chosen in (0, 2, 3, 4)

    theta[4, 0] = np.roll(theta[4, 0], 1)  # the same maps with other loadings
    assert list(stability.compare(sketches, theta, bounds, "bound").solution) == [1, 0, 1, 1, 2]


def test_the_chance_of_each_k_equals_a_count_over_all_draws():
    bics = {1: np.array([2.0]), 2: np.array([1.0, 2.0, 3.0, 5.0]), 4: np.array([0.0, 3.0, 4.0])}
    winners = [list(bics)[np.argmax(draw)] for draw in itertools.product(*bics.values())]
    expected = {k: winners.count(k) / len(winners) for k in bics}
    assert stability.chances_of_winning(bics) == pytest.approx(expected)


def test_folds_are_even_and_keep_a_subject_group_together():
    group = np.repeat(np.arange(10), 3)
    folds = held_out.assign_folds(group, 5, seed=0)
    assert list(np.bincount(folds)) == [6] * 5
    assert (np.ptp(folds.reshape(10, 3), axis=1) == 0).all()
    assert list(folds) != list(held_out.assign_folds(group, 5, seed=1))


def test_no_voxel_of_a_held_out_experiment_is_both_shown_and_scored(spheres):
    [foci] = draw_foci(0, 1).foci
    test = held_out.by_halves(spheres, foci, 0, 0)
    assert len(test.shown) and len(test.scored)
    assert sorted([*test.shown, *test.scored]) == list(spheres(foci))
