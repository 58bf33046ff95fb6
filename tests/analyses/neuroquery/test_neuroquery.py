"""NeuroQuery as a job, on a simulated literature of a lab's size."""

import json

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

import focibase
from focibase.analyses.neuroquery.neuroquery_spec import PENALTIES
from focibase.analyses.neuroquery.queries import read_text
from focibase.client.example import simulated_sleuth
from focibase.images import brain_mask, grid_image
from focibase.methods import grid
from focibase.terms.vocabularies import add_vocabulary
from support import neuroquery as dense
from support.coordinate_files import RELEASE, npz_of, write_files
from support.neuroquery import TOPICS, as_files, literature, peak_of
from support.samples import ingest, jats, scalar

ARTICLES = literature(200)
SETTINGS = {"fields": ["title", "abstract"], "factors": 8}


@pytest.fixture(scope="module")
def stocked(module_lab):
    others = {
        "no-text.txt": simulated_sleuth(experiments=1).replace("// Task: simulated\n", ""),
        "outside.xml": jats([(78, 78, 78), (-78, 78, 78), (76, 74, 78)], pmid="999"),
    }
    ingest(module_lab, as_files(ARTICLES) | others, "main")
    module_lab.snapshot("all", collection="main")
    return module_lab


def by_pmid(lab, name, condition):
    chosen = f"select id from articles where {condition.replace('pmid', 'cast(pmid as int)')}"
    return lab.snapshot(name, where=f"article_id in ({chosen})")


def fit(lab, snapshot="all", **parameters):
    return lab.submit(focibase.NeuroQuery(**SETTINGS | parameters), snapshot).result(timeout=300)


@pytest.fixture(scope="module")
def result(stocked):
    return fit(stocked, evaluate=True, held_out=by_pmid(stocked, "fifth", "pmid between 1 and 40"))


@pytest.fixture(scope="module")
def model(result):
    return result.model


def dense_tfidf(papers, terms, among):
    """Eq. 1 and the average of the fields. No simulated term is part of another word."""
    counts = np.array([[[text.count(t) for t in terms] for text in p.values()] for p in papers])
    weighted = counts * (1 - np.log(counts[among].any(axis=1).mean(axis=0)))
    return (weighted / np.linalg.norm(weighted, axis=2, keepdims=True)).mean(axis=1)


def at_4_mm(image):
    return image.get_fdata()[::2, ::2, ::2][brain_mask()[::2, ::2, ::2]]


def test_the_whole_path_agrees_with_the_dense_equations(result, model):
    papers, foci = zip(*ARTICLES, strict=True)
    x = dense_tfidf(papers, model.vocabulary, slice(None))
    plain, expected = dense.dense_algorithm_1(
        x, dense.dense_densities(foci, brain_mask()), PENALTIES
    )
    assert model.selected_terms == [model.vocabulary[j] for j in expected.selected]
    assert result.summary["ridge_penalty"] == pytest.approx(plain.penalty)
    assert result.summary["reweighted_penalty"] == pytest.approx(expected.penalty)
    coefficients = [at_4_mm(model.term_map(t, coefficients=True)) for t in model.selected_terms]
    np.testing.assert_allclose(coefficients, expected.b, atol=1e-4 * expected.b.max())
    smoothed = x[0] @ dense.dense_smoothing(model.encoder.smoothing.embeddings)
    z = dense.dense_z(expected, smoothed[expected.selected])
    np.testing.assert_allclose(at_4_mm(model.predict(papers[0]).z), z, atol=0.01)


def test_nothing_is_learned_from_held_out_articles(stocked, result):
    """Their scores are those of a model from a snapshot that never had them."""
    apart = fit(stocked, by_pmid(stocked, "rest", "pmid between 41 and 200")).model
    papers, foci = zip(*ARTICLES, strict=True)
    x = dense_tfidf(papers, apart.vocabulary, slice(40, None))[:40]
    maps = apart.encoder.maps(apart.encoder.smooth(x.T)).T + apart.encoder.intercept
    mean = dense.dense_densities(foci[40:], brain_mask()).mean(axis=0)
    lattice = apart.encoder.densities.lattice
    gains = []
    for predicted, points in zip(maps.clip(0), foci[:40], strict=True):
        ratio = (0.9 * predicted / predicted.sum() + 0.1 / len(mean)) / (
            0.9 * mean + 0.1 / len(mean)
        )
        gains.append(np.log(ratio[lattice.nearest_voxel[lattice.cells(points)]]).mean())
    stored = result.sql(
        """select log_likelihood_gain from neuroquery_held_out join articles a on a.id = article_id
           where job_id = :job_id and model = 'neuroquery' order by cast(pmid as int)"""
    )
    np.testing.assert_allclose(stored.log_likelihood_gain, gains, atol=2e-3)


def test_the_evaluation_finds_the_planted_signal(result):
    scores = result.tables["evaluation"].set_index("model")
    assert list(scores.index) == ["neuroquery", "ridge"]
    assert list(scores.articles) == [40, 40]
    # A quarter of the other articles share the topic, so 0.885 is the most to expect.
    assert scores.matching_accuracy.between(0.8, 0.95).all()
    assert (scores.log_likelihood_gain > 0).all()
    for name in ("matching_accuracy", "matching_accuracy_with_intercept", "log_likelihood_gain"):
        assert result.summary[name] == pytest.approx(scores[name]["neuroquery"])
        assert result.summary[f"ridge_{name}"] == pytest.approx(scores[name]["ridge"])


def test_the_model_is_the_same_with_and_without_an_evaluation(stocked, model):
    first, second = model.encoder.arrays(), fit(stocked).model.encoder.arrays()
    assert first.keys() == second.keys()
    for name in first:
        np.testing.assert_array_equal(first[name], second[name])


def test_what_was_left_out_is_counted_and_a_small_corpus_is_called_so(result):
    summary, warnings = result.summary, " ".join(result.warnings)
    assert (summary["articles"], summary["foci"]) == (200, 1200)
    assert (summary["articles_without_text"], summary["foci_outside_mask"]) == (1, 3)
    assert "3 foci, and with them 1 whole article" in warnings
    assert "The corpus is small" in warnings
    assert "Do not trust" not in warnings


@pytest.mark.parametrize("topic", TOPICS)
def test_a_topic_maps_to_its_place_and_a_rare_word_through_its_topic(result, model, topic):
    place, _, rare = TOPICS[topic]
    row = result.tables["terms"].set_index("term").loc[topic]
    assert np.linalg.norm(row[["x", "y", "z"]].to_numpy(float) - place) < 12
    prediction = model.predict(rare.upper())
    assert prediction.recognised == [rare]
    assert rare not in model.selected_terms
    assert prediction.terms.term[0] == topic
    assert np.linalg.norm(peak_of(prediction.z) - place) < 12
    assert not any("distant" in warning for warning in prediction.warnings)
    assert rare in ARTICLES[int(prediction.articles.pmid[0]) - 1][0]["abstract"]
    assert prediction.articles.similarity.is_monotonic_decreasing


def test_phrases_and_other_forms_of_a_word_are_recognised(model):
    terms = model.predict("Faces, and yet more faces, with monetary gains.").terms
    found = terms[terms.occurrences > 0].set_index("term").occurrences
    assert dict(found) == {"face": 2, "monetary gain": 1, "monetary": 1, "gain": 1}
    assert np.linalg.norm(terms.weight_in_query) == pytest.approx(1)
    assert terms.weight_in_map.sum() == pytest.approx(1)


def test_a_word_of_no_topic_warns_of_distant_terms(model):
    commonest = max(dense.FILLER, key=lambda w: sum(w in a["abstract"] for a, _ in ARTICLES))
    assert "distant from the text" in model.predict(commonest).warnings[0]


def test_unknown_words_are_named(model):
    assert model.predict("the pain of prosopagnossia").warnings[0] == (
        'Not in the vocabulary, and so ignored: prosopagnossia. Did you mean "prosopagnosia"?'
    )


@pytest.mark.parametrize("text", ["", "xyzzy", "the of", "\0\ud800", {}, {"title": None}])
def test_a_text_without_terms_gives_an_empty_map_and_says_so(model, text):
    prediction = model.predict(text)
    assert not prediction.z.get_fdata().any()
    assert prediction.terms.empty and prediction.articles.empty
    assert prediction.warnings[0].startswith("No term of the text was recognised")


@pytest.mark.parametrize(
    ("text", "message"),
    [(["face"], "not as list"), (None, "as a string"), ({"titel": "x"}, 'Did you mean "title"')],
)
def test_what_is_no_text_is_refused(model, text, message):
    with pytest.raises(focibase.UsageError, match=message):
        model.predict(text)


def test_a_kept_prediction_is_in_sql_and_is_made_once(stocked, result, model):
    text = "aphasia'; drop table jobs; --\0"
    kept, direct = stocked.predict(result, text).result(), model.predict(text)
    assert stocked.predict(result.job_id, text).id == kept.job_id
    np.testing.assert_allclose(kept.maps["z"].get_fdata(), direct.z.get_fdata(), atol=1e-4)
    pd.testing.assert_frame_equal(kept.tables["terms"], direct.terms, check_dtype=False, atol=1e-6)
    assert list(kept.tables["articles"].pmid) == list(direct.articles.pmid)
    assert set(direct.warnings) <= set(kept.warnings)
    query = """select map_value(m.id, -50, 18, 16) from predictions p join maps m using (job_id)
               where p.model_job_id = :id and p.text like 'aphasia''%'"""
    assert scalar(stocked, query, id=result.job_id) > 3
    assert stocked.predict(result, "xyzzy").result().summary["recognised_terms"] == 0


def test_plain_ridge_maps_every_term_within_a_mask_and_its_predictions_outlive_it(
    stocked, tmp_path
):
    mask = brain_mask().copy()
    mask[45:] = False  # the right hemisphere is left
    analysis = focibase.NeuroQuery(
        variant="ridge", mask=grid_image(mask.astype("u1")), max_terms=40
    )
    ridge = stocked.submit(analysis, "all").result()
    assert ridge.summary["selected_terms"] == len(ridge.model.vocabulary) == 40
    assert any("Only the 40 commonest" in warning for warning in ridge.warnings)
    filler = next(word for word in dense.FILLER if word in ridge.model.vocabulary)
    assert "peak comes mostly from one article (PMID" in ridge.model.predict(filler).warnings[0]
    kept = stocked.predict(ridge, "face").result()
    assert not any("one article" in warning for warning in kept.warnings)
    assert not kept.maps["z"].get_fdata()[~mask].any()
    assert np.linalg.norm(peak_of(kept.maps["z"]) - TOPICS["face"][0]) < 12
    stocked.delete_jobs([ridge.job_id])
    page = kept.report(tmp_path / "kept.html").read_text()
    assert f"the model of job {ridge.job_id}" in page
    assert "reweighted" not in page
    with pytest.raises(focibase.NotFound, match="no job"):
        stocked.predict(ridge, "pain")


def test_foci_that_have_nothing_to_do_with_the_text_are_not_predicted(stocked):
    files = as_files(literature(100, seed=1, shuffle=True))
    renumbered = {name: xml.replace('"pmid">', '"pmid">700') for name, xml in files.items()}
    ingest(stocked, renumbered, "null")
    null = fit(stocked, stocked.snapshot("null", collection="null"), evaluate=True, folds=5)
    held = null.tables["held_out"]
    assert held.groupby(["model", "fold"]).size().tolist() == [10] * 10
    assert held.article_id.nunique() == null.summary["held_out_articles"] == 50
    assert null.summary["matching_accuracy"] == pytest.approx(0.5, abs=0.12)
    assert any("no better than by chance" in warning for warning in null.warnings)
    assert null.model.predict("face").warnings[-1].endswith("Do not trust the maps.")


def test_a_word_list_with_synonyms_is_kept_in_the_model(stocked):
    entries = {term: [] for term in [*TOPICS, *dense.FILLER]} | {"pain": ["nociception"]}
    with stocked.database.transaction() as connection:
        add_vocabulary(connection, "ours", entries, "typed", "tester")
    listed = fit(stocked, vocabulary="ours", smoothing=0).model
    assert set(listed.vocabulary) <= set(entries)
    prediction = listed.predict("nociception")
    assert (prediction.recognised, len(prediction.warnings)) == (["pain"], 1)  # the small corpus
    assert np.linalg.norm(peak_of(prediction.z) - TOPICS["pain"][0]) < 12
    unmapped = next(term for term in listed.vocabulary if term not in listed.selected_terms)
    assert "the map is empty" in listed.predict(unmapped).warnings[0]


def test_weights_of_a_release_serve_as_they_are_but_topics_do_not(stocked, tmp_path):
    papers, foci = zip(*ARTICLES[:60], strict=True)
    terms = [*TOPICS, *dense.FILLER[:10], "monetary", "monetary gain"]
    weights = np.array([[term in paper["abstract"] for term in terms] for paper in papers]) / 4
    points = [f"{8000 + n}\t{x}\t{y}\t{z}" for n, each in enumerate(foci) for x, y, z in each]
    files = {
        "metadata.tsv": "\n".join(["id\tspace", *(f"{8000 + n}\tMNI" for n in range(60))]).encode(),
        "coordinates.tsv": "\n".join(["id\tx\ty\tz", *points]).encode(),
    }
    for name, kind in (("terms", "tfidf"), ("LDA", "weight")):
        files[f"vocab-{name}_vocabulary.txt"] = "\n".join(terms).encode()
        files[f"vocab-{name}_source-abstract_type-{kind}_features.npz"] = npz_of(weights)
    write_files(tmp_path, {f"{RELEASE}_{name}": data for name, data in files.items()})
    stocked.ingest(tmp_path, collection="release").wait()
    snapshot = stocked.snapshot("release", collection="release")
    with pytest.raises(focibase.FocibaseError, match="topic weights"):
        stocked.submit(focibase.NeuroQuery(features="LDA"), snapshot)
    ridge = stocked.submit(focibase.NeuroQuery(variant="ridge"), snapshot).result().model
    assert set(ridge.encoder.features.data) == {0.25}
    assert set(ridge.predict("monetary gain").recognised) == {"monetary", "monetary gain"}


def test_a_corpus_that_cannot_be_fitted_says_why(stocked):
    with pytest.raises(focibase.FocibaseError, match=r"too small.*with 20 of the 50"):
        fit(stocked, by_pmid(stocked, "few", "pmid <= 20"))
    for parameters, message in [
        ({"min_articles": 150}, "too small.*Lower min_articles"),
        ({"cutoff": 50}, "No term's map stands out"),
        ({"evaluate": True, "held_out": "all"}, "leaves 0 articles to fit"),
        (
            {"mask": grid_image(np.pad(np.ones((2, 2, 2), "u1"), [(40, 49), (50, 57), (40, 49)]))},
            "mask",
        ),
    ]:
        with pytest.raises(focibase.JobFailed, match=message):
            fit(stocked, **parameters)
    failed = scalar(stocked, "select max(id) from jobs")
    with pytest.raises(focibase.FocibaseError, match="has no model"):
        stocked.predict(failed, "face")


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"folds": 2}, "Set evaluate"),
        ({"variant": "ridge", "smoothing": 0.5}, "no smoothing"),
        ({"penalties": [0]}, "penalties"),
        ({"penalties": []}, "penalties"),
        ({"evaluate": True, "folds": 2, "held_out": "a"}, "not both"),
    ],
)
def test_parameters_that_do_not_fit_together_are_refused(parameters, message):
    with pytest.raises(focibase.UsageError, match=message):
        focibase.NeuroQuery(**parameters)


def test_the_saved_result_has_its_terms_scores_and_methods(result, tmp_path):
    folder = result.save(tmp_path)
    assert set(pd.read_csv(folder / "terms.tsv", sep="\t").term) >= set(TOPICS)
    summary = json.loads((folder / "summary.json").read_text())
    assert summary["selected_terms"] == len(result.tables["terms"])
    page = (folder / "report.html").read_text()
    assert "200 articles with 1,200 foci" in page
    assert f"was {summary['matching_accuracy']:.3f}" in page


def test_the_command_saves_a_map_and_a_report_and_keeps_text_as_text(cli, result, model, tmp_path):
    text = "<script>alert(1)</script> prosopagnosia $\\x$"
    out, page = tmp_path / "new folder" / "z.nii.gz", tmp_path / "z.html"
    done = cli("predict", result.job_id, text, "--out", out, "--report", page, "--keep")
    assert done.returncode == 0, done.stderr
    assert "Recognised: prosopagnosia" in done.stdout and "Kept as job" in done.stdout
    assert "Warning: Not in the vocabulary" in done.stderr
    image = nib.load(out)
    np.testing.assert_array_equal(image.affine, grid.AFFINE)
    np.testing.assert_allclose(image.get_fdata(), model.predict(text).z.get_fdata(), atol=1e-4)
    assert "<script>alert" not in page.read_text()
    assert "comes mostly from: face" in page.read_text()


def test_the_command_refuses_bad_usage(cli, stocked, result, tmp_path):
    ingest_job = scalar(stocked, "select min(id) from jobs")
    for arguments, message in [
        ([result.job_id, "face", "--out", tmp_path / "z.png"], ".nii.gz"),
        ([ingest_job, "face"], "cannot predict"),
    ]:
        done = cli("predict", *arguments)
        assert (done.returncode, message in done.stderr) == (2, True), done.stderr
    assert not list(tmp_path.iterdir())


def test_a_paper_is_read_from_plain_text_or_xml(tmp_path):
    path = tmp_path / "paper"
    path.write_text(as_files(ARTICLES[:1])["1.xml"])
    assert read_text(path).items() > ARTICLES[0][0].items()
    path.write_text("Café pain", encoding="utf-16")
    assert read_text(path) == "Café pain"
    for data in (b"%PDF-1.7", b"<html><p>pain</p></html>"):
        path.write_bytes(data)
        with pytest.raises(focibase.UsageError, match="XML of one article"):
            read_text(path)
    with pytest.raises(focibase.UsageError, match="Cannot read"):
        read_text(tmp_path)
