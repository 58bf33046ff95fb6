import numpy as np
import pytest
from scipy import sparse, stats

from focibase.images import brain_mask
from focibase.methods import grid, montecarlo
from focibase.methods.terms import association, correlation, evidence
from focibase.methods.terms.activation import ArticleFoci, active_at
from focibase.methods.terms.counting import active_counts
from focibase.methods.terms.runs import plane_runs

CENTRES = grid.voxel_centres(np.indices(grid.SHAPE).reshape(3, -1).T)


def random_foci(seed, articles, per_article, spread):
    random = np.random.default_rng(seed)
    points = random.normal(0, spread, (articles * per_article, 3))
    points[::2] = points[::2].round()  # these touch voxel centres at exactly the radius
    return ArticleFoci(points, np.arange(articles, dtype=np.int32).repeat(per_article), articles)


def plain_activation(foci, places, radius):
    active = np.zeros((foci.articles, len(places)), dtype=bool)
    for point, article in zip(foci.points, foci.article, strict=True):
        x, y, z = (places - point).T
        active[article] |= x * x + y * y + z * z <= radius**2
    return active


@pytest.mark.parametrize("radius", [2, 6.5, 10, 30])
def test_counts_equal_a_plain_measuring_of_distances(radius):
    foci = random_foci(0, articles=3, per_article=6, spread=9)
    foci.points[:4] = [(95, -130, -75), (-90, 90, 108), (0, 1e300, 0), (-1e300, 0, 0)]
    with np.errstate(over="ignore"):
        expected = plain_activation(foci, CENTRES, radius).sum(axis=0)
    np.testing.assert_array_equal(active_counts(foci, radius).ravel(), expected)
    covered = np.zeros(grid.SHAPE, dtype=int)
    for plane, runs in enumerate(plane_runs(foci, radius, 0, grid.SHAPE[0])):
        for _, j, start, stop, _ in runs:
            covered[plane, j, start:stop] += 1
    np.testing.assert_array_equal(covered.ravel(), expected)


def test_counts_go_beyond_a_byte():
    foci = ArticleFoci(np.zeros((1400, 3)), np.arange(0, 1400, 2, dtype=np.int32).repeat(2), 1400)
    assert np.unique(active_counts(foci, 10)).tolist() == [0, 700]


def test_activation_at_any_places_equals_a_plain_measuring():
    foci = random_foci(1, 40, 5, 12)
    places = np.random.default_rng(2).normal(0, 4, (30, 3)).round(1)
    expected = plain_activation(foci, places, 10)
    np.testing.assert_array_equal(active_at(foci, places, 10).toarray(), expected)


@pytest.mark.parametrize(
    "cells",
    [(8, 2, 10, 80), (0, 30, 25, 45), (1, 14, 3, 13000), (699, 762, 973, 11025), (5, 5, 5, 5)],
)
def test_a_table_has_the_textbooks_statistics(cells):
    a, b, c, d = cells
    table = association.Table(np.array([a]), np.array([a + c]), a + b, a + b + c + d)
    chi2 = stats.chi2_contingency([[a, b], [c, d]], correction=False)
    assert table.z()[0] == pytest.approx(np.sign(a * d - b * c) * np.sqrt(chi2.statistic))
    assert table.p(exact=False)[0] == pytest.approx(chi2.pvalue, rel=1e-8, abs=0)
    tails = [stats.fisher_exact([[a, b], [c, d]], side).pvalue for side in ("less", "greater")]
    assert table.p(exact=True)[0] == pytest.approx(min(1, 2 * min(tails)), rel=1e-8, abs=0)
    given, given_not = a / (a + b), c / (c + d)
    assert table.posterior(0.2)[0] == pytest.approx(0.2 * given / (0.2 * given + 0.8 * given_not))
    assert table.posterior(None)[0] == pytest.approx(a / (a + c))


def test_a_place_where_none_or_all_are_active_says_nothing():
    table = association.Table(np.array([0, 10]), np.array([0, 50]), 10, 50)
    assert table.z().tolist() == [0, 0] and table.p(exact=True).tolist() == [1, 1]
    assert table.posterior(0.5).tolist() == [0, 0.5]


def test_uniformity_is_a_one_way_test_against_the_mean_count():
    counts = np.array([0, 1, 2, 3, 14])
    z, exact_p = association.uniformity(counts, 40, exact=True)
    for at, count in enumerate(counts):
        chi2 = stats.chisquare([count, 40 - count], [4, 36])
        assert z[at] == pytest.approx(np.sign(count - 4) * np.sqrt(chi2.statistic))
        assert association.uniformity(counts, 40, exact=False)[1][at] == pytest.approx(chi2.pvalue)
        tails = [stats.binomtest(count, 40, 0.1, side).pvalue for side in ("less", "greater")]
        assert exact_p[at] == pytest.approx(min(1, 2 * min(tails)))


def test_discoveries_are_those_of_benjamini_and_hochberg():
    p = np.random.default_rng(0).random(2000) ** 3
    expected = stats.false_discovery_control(p) < 0.05
    assert 0 < expected.sum() < (p < 0.05).sum()
    np.testing.assert_array_equal(montecarlo.discovered(p, 0.05), expected)


def test_a_term_given_at_random_is_found_nowhere_by_the_exact_test_but_is_by_the_chi_square():
    random, mask = np.random.default_rng(0), brain_mask()
    points = random.choice(grid.voxel_centres(np.argwhere(mask)), 1000 * 5)
    foci = ArticleFoci(points, np.arange(1000, dtype=np.int32).repeat(5), 1000)
    active = active_counts(foci, 10)[mask]
    false_maps = {True: 0, False: 0}
    for _ in range(10):
        both = active_counts(foci.of(random.permutation(1000) < 20), 10)[mask]
        for exact in false_maps:
            p = association.Table(both, active, 20, 1000).p(exact)
            false_maps[exact] += (montecarlo.fdr_q(p) < 0.01).any()
    assert false_maps[True] == 0 and false_maps[False] >= 8


@pytest.fixture(scope="module")
def corpus():
    presence = np.random.default_rng(3).random((60, 7)) < 0.3
    return random_foci(4, 60, 4, 14), presence


def plain_z(corpus, places):
    foci, presence = corpus
    active = plain_activation(foci, places, 10)
    with np.errstate(invalid="ignore"):  # the root of the chi-square is that of n times phi
        phi = np.array([[pearson(term, place) for place in active.T] for term in presence.T])
    return np.nan_to_num(phi) * np.sqrt(foci.articles)


def pearson(first, second):
    return np.corrcoef(first, second)[0, 1]


def test_correlations_equal_those_of_whole_maps_however_the_planes_are_split(corpus):
    foci, presence = corpus
    random = np.random.default_rng(5)
    mask = (np.abs(CENTRES).max(axis=1) < 40) & (random.random(len(CENTRES)) < 0.004)
    image = random.normal(3, 2, len(CENTRES)) + CENTRES[:, 0] / 10
    expected = [pearson(z, image[mask]) for z in plain_z(corpus, CENTRES[mask])]
    given = (foci, sparse.csr_array(presence), 60, image.reshape(grid.SHAPE))
    sums = sum(
        correlation.slab_sums(*given, mask.reshape(grid.SHAPE), 10, *planes)
        for planes in ((0, 41), (41, 91))
    )
    np.testing.assert_allclose(correlation.correlations(sums, mask.sum()), expected, atol=1e-10)


def test_the_mean_z_of_a_sphere_is_weighted_by_the_images_positive_values(corpus):
    foci, presence = corpus
    image = np.random.default_rng(6).normal(2, 2, (9, 9, 9))
    affine = np.array([[3.0, 0, 0, -12], [0, 2, 0, -8], [0, 0, -2.5, 10], [0, 0, 0, 1]])
    centres = evidence.transformed(np.indices(image.shape).reshape(3, -1).T, affine)
    inside = (np.linalg.norm(centres, axis=1) <= 5) & (image.ravel() > 0)
    expected = np.average(plain_z(corpus, centres[inside]), axis=1, weights=image.ravel()[inside])
    places, weights = evidence.sphere(image, affine, (4, 4, 4), 5)
    counts = (sparse.csr_array(presence), presence.sum(axis=0), 60)
    z, _ = evidence.weighted_means(foci, *counts, places, weights, 10, 0.5)
    np.testing.assert_allclose(z, expected)


def test_maxima_are_30_mm_apart_only_within_a_cluster():
    image = np.zeros((40, 5, 5))
    image[:25, 2, 2] = 4
    image[[2, 10, 17], 2, 2] = 9, 8, 7  # 16 and 30 mm from the first
    image[25, 3, 3] = 5  # joined by a corner
    image[27, 2, 2] = 6  # a cluster of its own
    affine = np.diag([2.0, 2, 2, 1])
    found = evidence.local_maxima(image, image > 0, affine, 30, 0)
    assert [(m.cluster, m.point[0], m.height) for m in found] == [(1, 4, 9), (1, 34, 7), (2, 54, 6)]
    assert [m.cluster_mm3 for m in evidence.local_maxima(image, image > 0, affine, 30, 9)] == [
        208
    ] * 2
