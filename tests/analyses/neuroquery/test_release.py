"""NeuroQuery on its own release: fits from the files, and a small one as a job."""

import shutil
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import focibase
from focibase.analyses.neuroquery.model import DISTANT_BELOW
from focibase.analyses.neuroquery.neuroquery_spec import PENALTIES
from focibase.images import brain_mask
from focibase.methods.neuroquery import evaluation
from focibase.methods.neuroquery.densities import Densities
from focibase.methods.neuroquery.encoder import Encoder
from focibase.methods.neuroquery.lattice import Lattice
from focibase.methods.neuroquery.regression import fit_plain, fit_reweighted
from focibase.methods.neuroquery.retrieval_fit import fit_retriever
from focibase.methods.neuroquery.smoothing import Smoothing, embed_terms
from focibase.terms.features import TermFeatures
from focibase.terms.phrases import parts_of_terms


@pytest.fixture(scope="module")
def release(real_data):
    folder = real_data / "neuroquery"
    [vocabulary] = folder.glob("*vocabulary.txt")
    tables = {path.name: pd.read_csv(path, sep="\t") for path in sorted(folder.glob("*.tsv.gz"))}
    counts = {path.name: sparse.csr_array(sparse.load_npz(path)) for path in folder.glob("*.npz")}
    foci, metadata = tables.values()
    return SimpleNamespace(
        vocabulary=vocabulary, tables=tables, counts=counts, foci=foci, pmids=metadata.id.to_numpy()
    )


def from_the_files(release, training):
    """The terms of five training articles, and every article's features and density."""
    terms = release.vocabulary.read_text().splitlines()
    counted = SimpleNamespace(value_kind="count")
    features = TermFeatures(counted, terms, release.pmids, training, release.counts)
    having = features.presence()[training].sum(axis=0)
    features = features.with_terms(having >= 5)
    x = features.tfidf(1 - np.log(having[having >= 5] / training.sum()))
    lattice = Lattice(brain_mask())
    cells = lattice.cells(release.foci[["x", "y", "z"]].to_numpy())
    article = pd.Index(release.pmids).get_indexer(release.foci.id)
    y = Densities.of_foci(lattice, cells[cells >= 0], article[cells >= 0], len(training))
    return np.array(features.terms), x, y


@pytest.fixture(scope="module")
def fitted(release):
    """The default fit on all articles. With fewer terms or articles, rare terms' maps change."""
    terms, x, y = from_the_files(release, np.ones(len(release.pmids), dtype=bool))
    fit = fit_reweighted(x, y, PENALTIES, fit_plain(x, y, PENALTIES), 2)
    encoder = Encoder(x, y, fit, Smoothing(embed_terms(x, 300, seed=0), 0.1))
    return SimpleNamespace(
        encode=lambda term: encoder.encode((terms == term).astype(float)),
        terms=terms,
        x=x,
        y=y,
        selected=fit.selected,
        places=y.lattice.centres(np.arange(len(y.lattice.voxels))),
    )


def test_unseen_articles_are_matched_to_their_foci(release):
    """For speed, on the terms of 100 articles and without smoothing."""
    training = release.pmids % 10 != 0
    _, x, y = from_the_files(release, training)
    x = x[:, (x[training] > 0).sum(axis=0) >= 100]
    given = (x[training], y.subset(training))
    fit = fit_reweighted(*given, PENALTIES, fit_plain(*given, PENALTIES), 2)
    scores = evaluation.score(Encoder(*given, fit, None), x[~training], y.subset(~training))
    assert scores.matching.mean() >= 0.72
    assert scores.log_likelihood_gain.mean() > 0


def test_retrieval_puts_a_quarter_of_unseen_articles_in_the_top_ten_of_a_thousand(release):
    """For speed, on the terms of 30 articles and with one penalty."""
    training = release.pmids % 10 != 0
    *_, y = from_the_files(release, training)
    counts = sum(release.counts.values())
    keep = (counts[training] > 0).sum(axis=0) >= 30
    parts = parts_of_terms(np.array(release.vocabulary.read_text().splitlines())[keep])
    counts = counts[:, keep]
    model, _ = fit_retriever(counts[training], parts, y.subset(training), [3.0], 0)
    fits = model.ranker(y.subset(~training))(counts[~training])
    assert evaluation.recall(evaluation.matching_of(fits, slice(None)), 10).mean() >= 0.26


def test_prosopagnosia_maps_to_the_fusiform_gyrus(fitted):
    x, y, z = fitted.places[fitted.encode("prosopagnosia").z.argmax()]
    assert np.linalg.norm([abs(x) - 40, y + 52, z + 18]) < 12


def test_aphasia_maps_to_left_language_areas(fitted):
    z = fitted.encode("aphasia").z
    assert (fitted.places[z > 3, 0] < 0).mean() > 0.8
    for place in [(-50, 18, 16), (-56, -40, 4)]:  # Broca's area, and the posterior temporal lobe
        assert z[np.linalg.norm(fitted.places - place, axis=1).argmin()] > 3


def test_calculation_and_arithmetic_agree(fitted):
    others = ["prosopagnosia", "aphasia", "adhd", "empathy", "grasping", "melody", "gambling"]
    r = np.corrcoef([fitted.encode(term).z for term in ("arithmetic", "calculation", *others)])
    assert r[0, 1] > max(0.7, *r[0, 2:])


def test_maps_that_draw_the_warning_of_distant_terms_fit_their_terms_articles_worse(fitted):
    """On rare terms without a map of their own, and none of those that the limit was set on."""
    articles = (fitted.x > 0).sum(axis=0)
    usable = (articles >= 30) & (articles <= 100)
    usable &= ~np.isin(fitted.terms, ["adhd", "autism", "calculation", "fear"])
    usable[fitted.selected] = False
    fits = {True: [], False: []}
    for term in np.random.default_rng(0).choice(np.flatnonzero(usable), 150, replace=False):
        encoding, has = fitted.encode(fitted.terms[term]), fitted.x[:, [term]].toarray() > 0
        own = fitted.y.combine(has / has.sum())[:, 0] - fitted.y.mean
        fits[encoding.support < DISTANT_BELOW].append(np.corrcoef(encoding.z, own)[0, 1])
    assert stats.mannwhitneyu(fits[True], fits[False], alternative="less").pvalue < 0.001


def test_two_thousand_articles_give_a_model_that_beats_the_mean_map(release):
    """GCV takes the smallest penalty here, and then predicts worse than the mean map."""
    order = np.random.default_rng(0).permutation(len(release.pmids))
    training, unseen = order < 2000, order >= len(order) - 500
    _, x, y = from_the_files(release, training)
    given = (x[training], y.subset(training))
    fit = fit_reweighted(*given, PENALTIES, fit_plain(*given, PENALTIES), 2)
    scores = evaluation.score(Encoder(*given, fit, None), x[unseen], y.subset(unseen))
    assert fit.penalty > PENALTIES[0] and scores.log_likelihood_gain.mean() > 0


def test_a_few_hundred_articles_of_the_release_fit_as_a_job(lab, release, tmp_path):
    keep = release.pmids % 45 == 0
    shutil.copy(release.vocabulary, tmp_path)
    for name, matrix in release.counts.items():
        sparse.save_npz(tmp_path / name, matrix[keep])
    for name, table in release.tables.items():
        table[table.id.isin(release.pmids[keep])].to_csv(tmp_path / name, sep="\t", index=False)
    lab.ingest(tmp_path).wait()
    result = lab.submit(focibase.NeuroQuery(variant="ridge"), lab.snapshot("part")).result()
    assert (result.summary["features"], result.summary["articles"]) == (
        "neuroquery7547",
        keep.sum(),
    )
    assert any("The corpus is small" in warning for warning in result.warnings)
    assert result.model.predict("Working-memory").recognised == ["working memory"]
    terms, x, y = from_the_files(release, keep)
    given = (x[keep], y.subset(keep))
    direct = Encoder(*given, fit_plain(*given, PENALTIES), None).encode((terms == "pain") * 1.0)
    z = result.model.predict("pain").z.get_fdata()
    np.testing.assert_allclose(z, y.lattice.on_grid(direct.z), atol=0.01)
