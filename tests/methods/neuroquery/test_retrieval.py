"""The retrieval model and its scores, against dense formulas."""

from itertools import combinations

import numpy as np
import pytest
from scipy import sparse
from sklearn.linear_model import Ridge
from sklearn.metrics import roc_auc_score

from focibase.methods.neuroquery import evaluation
from focibase.methods.neuroquery.densities import Densities
from focibase.methods.neuroquery.lattice import Lattice
from focibase.methods.neuroquery.profiles import Profiles
from focibase.methods.neuroquery.retrieval import Retriever
from focibase.methods.neuroquery.retrieval_fit import fit_retriever
from focibase.terms.phrases import containing, parts_of_terms
from support.neuroquery import FILLER, TOPICS, mixed_literature, places_as_labels

LATTICE = Lattice(places_as_labels(18) > 0)
TERMS = sorted({word for _, words, _ in TOPICS.values() for word in words} | {*FILLER[:20]})
PARTS = parts_of_terms(TERMS)


def corpus(count, seed):
    texts, foci = zip(*mixed_literature(count, seed), strict=True)
    counts = [[text["abstract"].count(term) for term in TERMS] for text in texts]
    article = np.arange(count).repeat([len(each) for each in foci])
    densities = Densities.of_foci(LATTICE, LATTICE.cells(np.vstack(foci)), article, count)
    return sparse.csr_array(np.array(counts, dtype=float)), densities


def unit(rows):
    return rows / np.linalg.norm(rows, axis=1, keepdims=True)


def cubes():
    """The centre of each place, and of each cell, in mm from the box's corner."""
    shape = [-(-size // 2) for size in LATTICE.shape]
    places = np.column_stack(np.unravel_index(Profiles(LATTICE).places, shape)) * 8 + 2
    return places, np.indices(LATTICE.shape).reshape(3, -1).T * 4


def dense_profiles(densities):
    places, cells = cubes()
    apart = [
        ((places[:, None] - cells[row > 0]) ** 2).sum(axis=2) for row in densities.foci.toarray()
    ]
    return unit(np.sqrt([(0.5 ** (each / 6.5**2)).sum(axis=1) for each in apart]))


@pytest.mark.parametrize("articles", [24, 120])  # fewer than the features, and more
def test_ranks_are_those_of_the_dense_model(articles):
    (counts, densities), (texts, candidates) = corpus(articles, 0), corpus(16, 1)
    model, _ = fit_retriever(counts, PARTS, densities, [2.0], 0)

    mean = dense_profiles(densities).mean(axis=0)
    y = unit(dense_profiles(densities) - mean)
    basis = np.linalg.svd(y, full_matrices=False)[2][: model.learnt.basis.shape[1]].T
    words, asked = ((each @ PARTS).toarray() ** 0.3 for each in (counts, texts))
    weights = np.sqrt(1 - np.log(np.maximum((words > 0).sum(axis=0), 1) / articles))
    weights *= np.linalg.norm(Ridge(2).fit(unit(words * weights), y).coef_, axis=0)
    ridge = Ridge(2).fit(unit(words * weights), y @ basis)
    fitted, predicted = (
        ridge.predict(unit(each * weights)) - (y @ basis).mean(axis=0) for each in (words, asked)
    )
    scales = np.mean((y @ basis) ** 2, axis=0) ** -0.25
    _, values, directions = np.linalg.svd(fitted * scales, full_matrices=False)
    metric = scales[:, None] * directions.T * values**0.3
    placed = unit(unit(dense_profiles(candidates) - mean) @ basis @ metric)
    appeal = 0.06 * np.log(np.exp(placed @ unit(fitted @ metric).T / 0.06).mean(axis=1))
    expected = placed @ unit(predicted @ metric).T - appeal[:, None]
    np.testing.assert_allclose(model.ranker(candidates)(texts), expected, atol=0.01)


def test_a_candidates_fit_owes_nothing_to_the_other_candidates_or_texts():
    (counts, densities), (texts, candidates) = corpus(60, 0), corpus(12, 1)
    model, _ = fit_retriever(counts, PARTS, densities, [1.0, 10.0], 0)
    alone = Retriever.from_arrays({k: np.asarray(v) for k, v in model.arrays().items()})
    fit = alone.ranker(candidates.subset(np.array([5])))(texts[[7]])
    assert fit[0, 0] == pytest.approx(model.ranker(candidates)(texts)[5, 7], abs=1e-5)


def test_a_lone_term_is_mapped_as_the_mean_of_its_articles():
    counts, densities = corpus(60, 0)
    model, _ = fit_retriever(counts, PARTS, densities, [2.0], 0)
    lone, fit = np.array(TERMS) == "heat", model.learnt
    x = unit((counts @ PARTS).toarray() ** 0.3 * fit.feature_weights)
    x -= x.mean(axis=0)
    weights = x @ np.linalg.solve(
        x.T @ x + 2 * np.eye(x.shape[1]), x[counts @ lone > 0].mean(axis=0)
    )
    y = fit.targets @ fit.basis.T
    residuals = y - Ridge(2).fit(x, y).predict(x)
    z = weights @ y / np.linalg.norm(weights) / residuals.std(axis=0)
    expected = Profiles(LATTICE).on_lattice(z[:, None])[:, 0]
    np.testing.assert_allclose(model.encode(lone * 1.0).z, expected, atol=0.01)
    assert model.encode(np.ones(len(TERMS))).map_shares.sum() == pytest.approx(1)


def test_foci_that_owe_nothing_to_the_text_are_ranked_by_chance():
    (counts, densities), (texts, candidates) = corpus(200, 0), corpus(400, 1)
    shuffled = np.random.default_rng(0).permutation
    model, _ = fit_retriever(counts[shuffled(200)], PARTS, densities, [1.0, 10.0], 0)
    scores = evaluation.score(model, texts[shuffled(400)], candidates)
    assert scores.matching.mean() == pytest.approx(0.5, abs=0.04)
    assert scores.recall_at_100.mean() == pytest.approx(0.25, abs=0.06)


def test_a_smooth_map_comes_back_to_the_lattice_at_its_place():
    places, cells = cubes()
    centre = cells[LATTICE.cells(np.array([TOPICS["pain"][0]]))[0]]  # far from the mask's edge
    coarse, fine = (
        np.exp(-((at - centre) ** 2).sum(axis=1) / 72) for at in (places, cells[LATTICE.voxels])
    )
    assert np.abs(Profiles(LATTICE).on_lattice(coarse[:, None])[:, 0] - fine).max() < 0.15


def test_recall_is_the_mean_over_all_draws_of_the_candidates(monkeypatch):
    monkeypatch.setattr(evaluation, "CANDIDATES", 5)
    fits = np.random.default_rng(0).random((9, 9))
    expected = [
        np.mean(
            [
                sum(np.array(drawn) > fits[n, n]) < 2
                for drawn in combinations(np.delete(fits[:, n], n), 4)
            ]
        )
        for n in range(9)
    ]
    np.testing.assert_allclose(
        evaluation.recall(evaluation.matching_of(fits, slice(None)), 2), expected
    )


def test_the_area_under_the_curve_counts_ties_half():
    random = np.random.default_rng(0)
    values, reference = random.integers(5, size=200) * 1.0, random.random(200) < 0.2
    assert evaluation.area_under_curve(values, reference) == pytest.approx(
        roc_auc_score(reference, values)
    )


def test_phrases_share_their_words():
    terms = ["face", "faces", "fusiform face area", "face area", "surface"]
    parts = parts_of_terms(terms)
    assert (parts @ parts.T).toarray()[2].tolist() == [1, 1, 6, 3, 0]
    assert containing(terms, ["Face areas"]).tolist() == [False, False, True, True, False]
    assert containing(terms, ["face"]).tolist() == [True, True, True, True, False]
