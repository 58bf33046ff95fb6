"""The sparse NeuroQuery fit against the paper's equations with dense arrays."""

from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import ndimage, sparse
from sklearn.decomposition import NMF

from focibase.analyses.neuroquery.neuroquery_spec import PENALTIES
from focibase.db.arrays import pack_arrays, unpack_arrays
from focibase.methods import grid
from focibase.methods.neuroquery import evaluation, smoothing
from focibase.methods.neuroquery.densities import Densities
from focibase.methods.neuroquery.encoder import Encoder
from focibase.methods.neuroquery.lattice import Lattice
from focibase.methods.neuroquery.regression import fit_plain, fit_reweighted, select_terms
from focibase.methods.neuroquery.ridge import RidgeSearch
from support import neuroquery as dense

CENTRES = grid.voxel_centres(np.indices(grid.SHAPE).transpose(1, 2, 3, 0))
MASK = np.linalg.norm((CENTRES - [6, -20, 10]) / [30, 40, 24], axis=-1) < 1
LATTICE = Lattice(MASK)
INSIDE = CENTRES[ndimage.binary_erosion(MASK)]


def densities_of(foci):
    article = np.repeat(np.arange(len(foci)), [len(each) for each in foci])
    return Densities.of_foci(LATTICE, LATTICE.cells(np.vstack(foci)), article, len(foci))


def corpus(articles, terms, seed=0):
    """The first four terms each bring foci to a place."""
    random = np.random.default_rng(seed)
    x = random.random((articles, terms)) * (random.random((articles, terms)) < 0.1)
    x[:, :4] = np.eye(4)[np.arange(articles) % 4] * random.uniform(0.5, 1.5, (articles, 1))
    x /= np.linalg.norm(x, axis=1, keepdims=True)
    places = np.array([(-8, -20, 10), (20, -20, 10), (6, 0, 10), (6, -42, 10)])
    foci = [
        np.vstack([places[n % 4] + random.normal(0, 3, (2, 3)), random.choice(INSIDE, 1 + n % 5)])
        for n in range(articles)
    ]
    return sparse.csr_array(x), densities_of(foci), x, dense.dense_densities(foci, MASK)


def assert_agrees(ours, theirs):
    """To single precision, relative to the largest value."""
    assert np.abs(theirs).max() > 0
    np.testing.assert_allclose(ours, theirs, rtol=0, atol=5e-5 * np.abs(theirs).max())


@pytest.fixture(scope="module", params=[(160, 70), (90, 200)], ids=["tall", "wide"])
def fits(request):
    features, densities, x, y = corpus(*request.param)
    plain = fit_plain(features, densities, PENALTIES)
    reweighted = fit_reweighted(features, densities, PENALTIES, plain, 2)
    related = smoothing.Smoothing(smoothing.embed_terms(features, 12, seed=0), 0.1)
    dense_plain, dense_fit = dense.dense_algorithm_1(x, y, PENALTIES)
    return SimpleNamespace(
        x=x,
        y=y,
        ridge=Encoder(features, densities, plain, None),
        model=Encoder(features, densities, reweighted, related),
        dense_plain=dense_plain,
        dense_fit=dense_fit,
        s=dense.dense_smoothing(related.embeddings),
    )


def test_densities_are_gaussians_that_sum_to_one(fits):
    densities, y = fits.model.densities, fits.y
    np.testing.assert_allclose(densities.combine(np.eye(len(y))).T, y, atol=1e-9)
    np.testing.assert_allclose(densities.scatter, len(y) * y.var(axis=0), atol=1e-9)
    np.testing.assert_allclose(densities.spreads, y.std(axis=1) * np.sqrt(y.shape[1]))
    np.testing.assert_allclose(densities.inner_products(y[:3].T), y @ y[:3].T, atol=1e-9)


def test_one_focus_has_the_width_of_the_paper_and_stays_where_it_is():
    density = densities_of([np.array([[6.0, -18, 12]])]).mean
    centres = LATTICE.centres(np.arange(len(density)))
    np.testing.assert_allclose(density @ centres, [6, -18, 12], atol=1e-3)
    fwhm = np.sqrt(8 * np.log(2) * density @ (centres - [6, -18, 12]) ** 2)
    np.testing.assert_allclose(fwhm, 9, atol=0.01)


@given(st.tuples(*[st.floats(-60, 60) | st.floats(-1e12, 1e12)] * 3))
def test_a_focus_is_dropped_or_goes_to_the_nearest_cell(point):
    [cell] = LATTICE.cells(np.array([point]))
    distance = np.linalg.norm(CENTRES[MASK] - point, axis=1).min()
    if cell < 0:
        assert distance > 1
    else:
        centre = grid.voxel_centres(2 * (LATTICE.corner + np.unravel_index(cell, LATTICE.shape)))
        assert np.abs(centre - point).max() <= 2 + 1e-9
        assert distance < 9


def test_a_linear_map_is_interpolated_exactly_and_fills_the_mask():
    slope = np.array([1.0, -2.0, 3.0])
    volume = LATTICE.on_grid(500 + LATTICE.centres(np.arange(len(LATTICE.voxels))) @ slope)
    core = ndimage.binary_erosion(MASK, np.ones((3, 3, 3)))
    np.testing.assert_allclose(volume[core], 500 + CENTRES[core] @ slope, rtol=1e-5)
    np.testing.assert_array_equal(volume > 300, MASK)


@pytest.mark.parametrize("shape", [(30, 8), (20, 40), (320, 300)], ids=["tall", "wide", "blocks"])
def test_the_leave_one_out_error_is_that_of_fitting_again_without_each_article(shape):
    features, densities, x, y = corpus(*shape)
    errors = []
    for left_out in range(len(x)):
        rest, own = np.delete(x, left_out, axis=0), np.zeros(len(x))
        centred = rest - rest.mean(axis=0)
        gram = centred @ centred.T + 0.5 * np.eye(len(rest))
        weights = np.linalg.solve(gram, centred @ (x[left_out] - rest.mean(axis=0)))
        own[np.arange(len(x)) != left_out] = weights - weights.mean() + 1 / len(rest)
        errors.append(((y[left_out] - own @ y) ** 2).sum())
    assert RidgeSearch(features, densities, [0.5]).errors == pytest.approx(
        np.mean(errors), rel=1e-4
    )


def test_cross_validated_errors_and_plain_ridge_agree(fits):
    ridge, expected = fits.ridge, fits.dense_plain
    search = RidgeSearch(ridge.features, ridge.densities, PENALTIES)
    np.testing.assert_allclose(search.errors, expected.errors, rtol=1e-4)
    by_gcv = RidgeSearch(ridge.features, ridge.densities, PENALTIES, gcv=True)
    np.testing.assert_allclose(by_gcv.errors, expected.gcv_errors, rtol=1e-4)
    assert PENALTIES[0] < ridge.regression.penalty == expected.penalty < PENALTIES[-1]
    assert_agrees(ridge.maps(np.eye(fits.x.shape[1])).T, expected.b)
    assert_agrees(ridge.intercept, expected.intercept)
    assert_agrees(ridge.regression.residual_variance, expected.variance)
    assert_agrees(ridge.regression.energies, expected.energies)
    assert_agrees(ridge.encode(fits.x[0]).z, dense.dense_z(expected, fits.x[0]))


def test_selected_terms_and_reweighted_ridge_agree(fits):
    fit, expected = fits.model.regression, fits.dense_fit
    assert list(fit.selected) == list(expected.selected) == [0, 1, 2, 3]
    assert fit.penalty == expected.penalty
    np.testing.assert_allclose(fit.penalty_weights, expected.w, rtol=1e-3)
    assert_agrees(fits.model.maps(np.eye(fits.x.shape[1])[:, :4]).T, expected.b)
    assert_agrees(fit.map_norms, np.linalg.norm(expected.b, axis=1))
    z = np.array([dense.dense_z(expected, term) for term in np.eye(4)])
    assert_agrees(fit.peak_z, z.max(axis=1))
    assert list(fit.peak_voxels) == list(z.argmax(axis=1))


def test_smoothed_z_maps_agree_after_storing(fits):
    stored = Encoder.from_arrays(unpack_arrays(pack_arrays(fits.model.arrays())))
    terms = np.eye(fits.x.shape[1])
    for query in (terms[1], terms[30], fits.x[7]):
        encoding, x = stored.encode(query), fits.s.T @ query
        assert_agrees(encoding.smoothed, x)
        assert_agrees(encoding.z, dense.dense_z(fits.dense_fit, x[:4]))
        assert_agrees(encoding.similarities, fits.x @ x / np.linalg.norm(x))
        assert encoding.map_shares.sum() == pytest.approx(1)
        raising = (x[:4] @ fits.dense_fit.m).clip(0) * fits.y[:, encoding.z.argmax()]
        assert_agrees(encoding.peak_shares, raising / raising.sum())
    nothing = stored.encode(0 * terms[0])
    assert not (nothing.z.any() or nothing.support or nothing.similarities.any())


def test_scores_agree_with_pairs_of_correlations(fits):
    features, densities, x, y = corpus(40, fits.x.shape[1], seed=1)
    scores = evaluation.score(fits.model, features, densities)
    maps = (x @ fits.s)[:, :4] @ fits.dense_fit.b
    predicted = maps + fits.dense_fit.intercept
    for ours, theirs in ((scores.matching, maps), (scores.matching_with_intercept, predicted)):
        r = np.corrcoef(theirs, y)[:40, 40:]
        np.testing.assert_allclose(ours, (r < np.diag(r)[:, None]).sum(axis=1) / 39, atol=0.013)
    assert scores.matching.mean() > 0.8

    def log_density(values):
        return np.log(0.9 * values.clip(0) / values.clip(0).sum() + 0.1 / len(values))

    for article, counts in enumerate(densities.foci.toarray()):
        gains = log_density(predicted[article]) - log_density(fits.y.mean(axis=0))
        expected = counts @ gains[LATTICE.nearest_voxel] / counts.sum()
        assert scores.log_likelihood_gain[article] == pytest.approx(expected, abs=1e-3)


def test_texts_that_say_nothing_score_as_chance(fits):
    _, densities, x, _ = corpus(40, fits.x.shape[1], seed=1)
    for rows in (0 * x, x[[0] * 40]):
        scores = evaluation.score(fits.model, sparse.csr_array(rows), densities)
        assert scores.matching.mean() == pytest.approx(0.5, abs=0.002)
        assert scores.matching_with_intercept.mean() == pytest.approx(0.5, abs=0.002)


def test_the_factorisation_is_as_good_as_scikit_learns(fits):
    features, (articles, terms) = fits.model.features, fits.x.shape

    def objective(u, v):
        error = ((fits.x - u @ v.T) ** 2).sum()
        return error + 0.1 * ((u**2).sum() + (v**2).sum()) + 0.01 * (u.sum() + v.sum())

    # It halves the squares, and multiplies each side's penalty by the other's length.
    total = 0.1 + 0.01 / 2
    options = {"alpha_W": total / terms, "alpha_H": total / articles, "l1_ratio": 0.005 / total}
    peer = NMF(12, init="nndsvd", max_iter=2000, random_state=0, **options)
    theirs = objective(peer.fit_transform(fits.x), peer.components_.T)
    u, v = smoothing.factorise(features, 12, seed=0)
    assert min(u.min(), v.min()) == 0
    assert objective(u, v) == pytest.approx(theirs, rel=0.01)
    np.testing.assert_array_equal(fits.model.smoothing.embeddings, v * np.linalg.norm(u, axis=0))


def test_no_term_is_selected_where_none_stands_out():
    selected, weights = select_terms(np.linspace(1, 2, 30), cutoff=2)
    assert len(selected) == len(weights) == 0


@given(st.integers(50, 20_000), st.integers(0, 2**63 - 1))
def test_the_folds_hold_out_each_article_once(articles, seed):
    folds = np.array([evaluation.held_out(articles, seed, fold) for fold in range(10)])
    assert (folds.sum(axis=0) == 1).all()
    assert np.ptp(folds.sum(axis=1)) <= 1
    assert folds[: evaluation.default_folds(articles)].sum() >= min(articles, 500)
