"""The permutation tests keep their error rates, also where a simpler null would not."""

from dataclasses import replace

import numpy as np
import pytest

from focibase.methods import grid, montecarlo
from focibase.methods.effect_size import correction, lattice, permutation
from focibase.methods.effect_size.bounds import Bounds, Kernel, Studies, bounds_on
from focibase.methods.effect_size.hedges import Design
from focibase.methods.effect_size.random_effects import Estimate

BOX = np.zeros(grid.SHAPE, dtype=bool)
BOX[30:61, 40:71, 30:51] = True
PLACES = grid.voxel_centres(np.argwhere(BOX))
NODES = lattice.around(np.argwhere(BOX))
KERNEL = Kernel(12, np.ones(grid.SHAPE))


def scattered_activations(random, count=12):
    design = Design(random.integers(10, 40, count) * 1.0, np.zeros(count))
    owner = np.repeat(np.arange(count), random.integers(2, 12, count))
    threshold = design.g(design.t_of_p(0.001))
    g = threshold[owner] * (1 + random.exponential(0.3, len(owner)))
    points = random.choice(PLACES, len(owner))
    return Studies(design, threshold, np.arange(count), owner, points, np.column_stack([g, g]))


def thresholded(random, true):
    """At 20 places, effects of 30 samples of unlike size, known only above a t of 3."""
    variance = 1 / random.integers(10, 50, 30)
    g, limit = random.normal(true, np.sqrt(variance), (20, 30)), 3 * np.sqrt(variance)
    known = np.abs(g) > limit
    return Bounds(np.where(known, g, -limit), np.where(known, g, limit), variance, variance / 2)


def rejects(statistic, maxima):
    return montecarlo.p_values(np.abs(statistic).max(), maxima) < 0.05


def test_flipping_signs_errs_in_5_percent_when_large_effects_average_zero():
    random = np.random.default_rng(0)
    tests = (
        permutation.mean_test(thresholded(random, random.normal(0, 0.7, 30)), seed, 100)
        for seed in range(300)
    )
    assert 0.02 < np.mean([rejects(*test) for test in tests]) < 0.085


def test_moving_the_peaks_holds_where_only_activations_were_reported():
    by_signs = by_places = 0
    for seed in range(25):
        studies = scattered_activations(np.random.default_rng(seed))
        score, flipped = permutation.mean_test(bounds_on(NODES, studies, KERNEL), seed, 20)
        inputs = (NODES, studies, KERNEL, PLACES, seed + 100)
        by_signs += rejects(score, flipped)
        by_places += rejects(score, [permutation.moved_maximum(*inputs, at) for at in range(20)])
    assert by_places <= 4 < by_signs


def test_moved_peaks_are_scored_as_the_real_ones_are():
    studies = scattered_activations(np.random.default_rng(1))
    studies = replace(studies, sample=np.arange(12) // 2, points=studies.points * 0 + PLACES[777])
    score, _ = permutation.mean_test(bounds_on(NODES, studies, KERNEL), 0, 1)
    moved = permutation.moved_maximum(NODES, studies, KERNEL, PLACES[777:778], 0, 0)
    assert moved == pytest.approx(score.max()) and moved >= score.max()


def test_a_flip_that_changes_nothing_ties_with_the_data():
    g = np.random.default_rng(2).uniform(0.9, 1.1, (1, 4))
    score, maxima = permutation.mean_test(Bounds(g, g, np.full(4, 0.05), np.zeros(4)), 0, 2000)
    assert montecarlo.p_values(score[0], maxima) == pytest.approx(2 / 2**4, abs=0.02)


def test_a_real_moderator_is_found_and_does_not_lend_its_effect_to_a_correlate():
    random, real_found, other_found = np.random.default_rng(3), [], []
    for seed in range(200):
        real = random.normal(size=30)
        other, bounds = real + random.normal(size=30), thresholded(random, 0.7 + 0.4 * real)
        for found, columns in ((real_found, [real]), (other_found, [real, other])):
            design = np.column_stack([np.ones(30), *columns])
            found.append(rejects(*permutation.slope_test(bounds, design, seed, 100)))
    assert np.mean(real_found) > 0.9 and 0.015 < np.mean(other_found) < 0.09


def test_a_voxel_must_pass_every_null_and_touching_clusters_of_two_signs_stay_apart():
    score = np.where(NODES.nodes[:, 0] < 21, 90.0, -80.0) * (NODES.nodes[:, 1] < 25)
    ones = np.ones(len(NODES))
    estimate, low = Estimate(score / 100, ones, ones, ones), np.linspace(1, 2, 100)
    found = correction.correct(BOX, estimate, score, [low], 0.05)
    assert [np.sign(cluster.peak_z_value) for cluster in found.clusters] == [-1, 1]
    assert (found.z_voxel_fwe[found.labels == 2] > 0).all() and not found.labels[~BOX].any()
    stricter = correction.correct(BOX, estimate, score, [low, low + 83], 0.05)
    assert [cluster.peak_value for cluster in stricter.clusters] == [90]
    assert ((np.abs(stricter.score) > stricter.threshold) == (stricter.labels > 0)).all()
