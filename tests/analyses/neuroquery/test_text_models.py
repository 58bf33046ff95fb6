"""Retrieval, GCLDA and the paper's evaluations as jobs, on a literature with planted topics."""

import html

import nibabel as nib
import numpy as np
import pytest
from sklearn.metrics import roc_auc_score

import focibase
from focibase.images import grid_image
from focibase.methods import grid
from focibase.methods.neuroquery import evaluation
from support.neuroquery import (
    TOPICS,
    as_files,
    dense_densities,
    mixed_literature,
    peak_of,
    places_as_labels,
)
from support.samples import ingest, scalar

ARTICLES = mixed_literature(160)
LABELS, MASK = places_as_labels(), places_as_labels(18) > 0
PLACES = {topic: np.array(place) for topic, (place, _, _) in TOPICS.items()}
SHARED = {"fields": ["title", "abstract"], "mask": grid_image(MASK.astype(np.uint8))}
JUDGED = {"evaluate": True, "held_out": "first", "without": "topic words", "atlas": "places"}
REFITTED = {"pairs": [("faces", "speech")], "rare_terms": "pain", "rare_sizes": [6, 20]}


def ball(topic):
    return grid_image((list(TOPICS).index(topic) + 1 == LABELS).astype(np.float32))


def having(*words):
    return [n for n, (text, _) in enumerate(ARTICLES) if all(w in text["abstract"] for w in words)]


@pytest.fixture(scope="module")
def stocked(module_lab):
    ingest(module_lab, as_files(ARTICLES), "main")
    module_lab.snapshot("all", collection="main")
    by_pmid(module_lab, "first", range(40))
    by_pmid(module_lab, "rest", range(40, 160))
    names = {1: "Face_R", 2: "Speech_L", 3: "Pain, dorsal part", 4: "Zzyzx"}
    module_lab.add_atlas("places", grid_image(LABELS), names)
    module_lab.add_vocabulary(
        "topic words", terms=[w for _, ws, _ in TOPICS.values() for w in ws] + ["monetary", "gain"]
    )
    return module_lab


def by_pmid(lab, name, numbers):
    pmids = ", ".join(f"'{number + 1}'" for number in numbers)
    return lab.snapshot(
        name, where=f"article_id in (select id from articles where pmid in ({pmids}))"
    )


def fit(lab, snapshot="all", kind=focibase.NeuroQuery, **parameters):
    return lab.submit(kind(**SHARED | parameters), snapshot).result(timeout=300)


@pytest.fixture(scope="module")
def retrieval(stocked):
    maps = {"heat": ball("pain"), "portrait": ball("reward")}
    more = {"labelled_maps": maps, "reverse_inference": 5}
    return fit(stocked, variant="retrieval", **JUDGED, **REFITTED, **more)


@pytest.fixture(scope="module")
def reweighted(stocked):
    return fit(stocked, factors=5, cutoff=0, **JUDGED, **REFITTED)


@pytest.fixture(scope="module")
def gclda(stocked):
    parameters = {"topics": 6, "regions": 1, "symmetric": False, "iterations": 200}
    return fit(stocked, kind=focibase.GCLDA, **parameters, **JUDGED)


@pytest.fixture(params=["retrieval", "reweighted", "gclda"])
def any_fit(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(params=["retrieval", "gclda"])
def two_way(request):
    return request.getfixturevalue(request.param)


def test_unseen_articles_are_matched_by_their_topic_words_and_by_nothing_else(any_fit):
    summary = any_fit.summary
    assert summary["matching_accuracy"] > 0.8 and summary["log_likelihood_gain"] > 0.3
    assert abs(summary["matching_accuracy_without"] - 0.5) < 0.15
    assert summary["recall_candidates"] == 40 and summary["recall_at_100"] == 1
    assert summary["recall_at_10"] > 0.7 > summary["recall_at_10_without"]
    own = any_fit.tables["held_out"].query("model == @any_fit.spec.model_name")
    assert summary["recall_at_10"] == pytest.approx(
        (np.ceil((1 - own.matching) * 39 - 1e-6) < 10).mean()
    )


def test_held_out_articles_are_scored_by_a_model_that_is_that_of_the_rest_alone(stocked, two_way):
    unjudged = {"evaluate": False, "held_out": None, "without": None, "atlas": None}
    unjudged |= {"labelled_maps": None, "reverse_inference": 0} | SHARED
    kept = {k: v for k, v in two_way.parameters.items() if k not in REFITTED}
    rest = fit(stocked, "rest", type(two_way.spec), **kept | unjudged).model
    assert rest.vocabulary == two_way.model.vocabulary
    scored = two_way.tables["held_out"].set_index("article_id")
    ids = two_way.model_arrays()["article_ids"]
    unseen, whole = np.isin(ids, scored.index), two_way.model.encoder
    scores = evaluation.score(rest.encoder, whole.features[unseen], whole.densities.subset(unseen))
    np.testing.assert_allclose(
        scores.log_likelihood_gain, scored.log_likelihood_gain[ids[unseen]], atol=1e-4
    )


def test_a_pair_is_predicted_by_a_fit_without_its_articles(stocked, reweighted):
    both = having("face", "speech")
    rest = by_pmid(stocked, "apart", sorted(set(range(160)) - set(both)))
    model = fit(stocked, rest, factors=5, cutoff=0).model
    query = model._vocabulary.vectorise(["face, speech"])[1][:, None]
    added = model.encoder.maps(model.encoder.smooth(query))[:, 0]
    observed = dense_densities([ARTICLES[n][1] for n in both], MASK).mean(axis=0)
    [row] = reweighted.tables["pairs"].query("model == 'neuroquery'").itertuples()
    assert (row.term, row.articles, row.training_articles) == ("face", len(both), 160 - len(both))
    expected = np.corrcoef(added + model.encoder.intercept, observed)[0, 1]
    assert row.correlation == pytest.approx(expected, abs=1e-3)
    assert row.correlation == reweighted.summary["pairs_correlation"] > row.correlation_of_mean


def test_drawn_pairs_have_the_papers_share_of_the_articles_and_share_fits(stocked):
    result = fit(stocked, variant="ridge", pairs=5)
    assert len(result.tables["pairs"]) == 5 > result.summary["pair_fits"]
    for row in result.tables["pairs"].itertuples():
        assert 0.037 < row.articles / 160 < 0.075 and row.training_articles >= 120
        assert row.articles == len(having(row.term, row.other_term))


def test_maps_of_a_term_made_rare_near_its_whole_map_as_it_gains_articles(retrieval, reweighted):
    for result in (retrieval, reweighted):
        rare = result.tables["rare_terms"]
        assert set(rare.all_articles) == {len(having("pain"))}
        r = rare.pivot(index="model", columns="articles", values="correlation")
        assert r[6]["reverse inference"] < r[20]["reverse inference"] < 1
        assert (r[20] > 0.7).all() and (r < 0.9999).all(axis=None)


def test_each_label_is_scored_against_its_region(any_fit):
    rows = any_fit.tables["agreement"].query("model == @any_fit.spec.model_name")
    areas = rows.query("reference == 'atlas'").set_index("label").auc
    assert (areas[["face", "speech", "pain"]] > 0.9).all() and np.isnan(areas["zzyzx"])
    assert any("no AUC" in warning and "zzyzx" in warning for warning in any_fit.warnings)
    voxels = np.s_[::2, ::2, ::2]
    values = any_fit.model.predict("pain").map.get_fdata()[voxels][MASK[voxels]]
    expected = roc_auc_score(LABELS[voxels][MASK[voxels]] == 3, values)
    assert areas["pain"] == pytest.approx(expected, abs=2e-3)
    assert any_fit.summary["atlas_auc"] == pytest.approx(areas.median())


def test_a_users_maps_and_reverse_inference_serve_as_references(stocked, retrieval):
    rows = retrieval.tables["agreement"].set_index(["reference", "label"])
    assert rows.auc["labelled_maps", "heat"] > 0.9 > 0.6 > rows.auc["labelled_maps", "portrait"]
    inferred = rows.loc["reverse_inference"]
    assert len(inferred) == 5 and (inferred.auc > 0.9).all()
    term = inferred.index[0]
    table = fit(stocked, kind=focibase.ReverseInference, terms=f'"{term}"').tables["terms"]
    assert inferred.voxels[term] == pytest.approx(table.voxels[0] / 8, rel=0.1)


def test_labelled_maps_come_from_a_folder_and_are_checked(tmp_path):
    nib.save(ball("pain"), tmp_path / "painful_heat.nii.gz")
    spec = focibase.GCLDA(labelled_maps=tmp_path)
    assert spec.labelled_maps.labels == ["painful heat"]
    assert (
        spec.labelled_maps.sha256
        != focibase.GCLDA(labelled_maps={"a": ball("pain")}).labelled_maps.sha256
    )
    for maps, message in [
        (tmp_path / "nowhere", "not a folder"),
        ({"all": grid_image(np.ones(grid.SHAPE, "f4"))}, "Threshold it"),
        ({"less": grid_image(-ball("pain").get_fdata())}, "no voxel above zero"),
        ([1], "1 to 500 maps"),
    ]:
        with pytest.raises(focibase.UsageError, match=message):
            focibase.GCLDA(labelled_maps=maps)


@pytest.mark.parametrize("topic", TOPICS)
def test_a_topic_leads_to_its_place_and_back(two_way, topic):
    prediction = two_way.model.predict(TOPICS[topic][1][-1])
    assert np.linalg.norm(peak_of(prediction.map) - PLACES[topic]) < 10
    readings = two_way.model.decode(ball(topic)), two_way.model.decode(foci=PLACES[topic])
    for answer in (prediction, *readings):
        assert answer.terms.term[0] in " ".join(TOPICS[topic][1])
        assert {int(pmid) - 1 for pmid in answer.articles.pmid} <= set(having(topic))


def test_an_empty_text_and_places_that_say_nothing(two_way, reweighted):
    prediction = two_way.model.predict("qqq")
    assert not prediction.map.get_fdata().any() and prediction.articles.empty
    assert "1 focus" in two_way.model.decode(foci=[PLACES["pain"], (70, 70, 70)]).warnings[0]
    signed = grid_image(ball("pain").get_fdata() - ball("face").get_fdata())
    assert two_way.model.decode(signed).terms.equals(two_way.model.decode(ball("pain")).terms)
    for question, message in [
        ({}, "either"),
        ({"foci": [(70, 70, 70)]}, "No focus lies"),
        ({"foci": [(1, 2)]}, "three numbers"),
        ({"foci": [(1, 2, np.nan)]}, "three numbers"),
        ({"image": [(1, 2, 3)]}, "as foci="),
        ({"image": grid_image(-ball("pain").get_fdata())}, "no value above zero"),
    ]:
        with pytest.raises(focibase.UsageError, match=message):
            two_way.model.decode(**question)
    with pytest.raises(focibase.UsageError, match="cannot read maps"):
        reweighted.model.decode(foci=PLACES["pain"])


def test_the_tables_and_maps_of_gclda_account_for_every_word_and_focus(gclda):
    tables, summary = gclda.tables, gclda.summary
    assert list(gclda.maps) == list(tables["topics"]["map"]) == [f"topic_{n}" for n in range(1, 7)]
    assert tables["topics"].foci.is_monotonic_decreasing
    for table in ("topics", "regions", "article_topics"):
        assert tables[table].foci.sum() == summary["foci"] == sum(len(f) for _, f in ARTICLES)
    assert tables["topic_terms"].words.sum() == tables["topics"].words.sum() == summary["words"]
    np.testing.assert_allclose(tables["topic_terms"].groupby("topic").probability.sum(), 1)
    for row in tables["topics"].query("foci > 100").itertuples():
        assert np.linalg.norm(peak_of(gclda.maps[row.map]) - PLACES[row.terms[0]]) < 5
        assert gclda.maps[row.map].get_fdata().sum() == pytest.approx(1)
    assert tables["sweeps"].sweep.max() == 200 and len(tables["topics"].query("foci > 100")) >= 3


def test_a_chain_that_stops_early_is_said_to_be_unsettled(stocked, gclda):
    early = fit(stocked, kind=focibase.GCLDA, topics=4, iterations=4)
    assert [any("not settled" in w for w in each.warnings) for each in (early, gclda)] == [
        True,
        False,
    ]


def test_the_commands_answer_both_ways_and_keep_their_answers(cli, stocked, two_way, tmp_path):
    out, page = tmp_path / "map.nii.gz", tmp_path / "page.html"
    done = cli("predict", two_way.job_id, "heat", "--out", out, "--keep")
    assert done.returncode == 0, done.stderr
    kept = stocked.job(scalar(stocked, "select max(id) from jobs")).result()
    np.testing.assert_allclose(
        next(iter(kept.maps.values())).get_fdata(), nib.load(out).get_fdata(), atol=1e-5
    )
    for question, asked in [
        ([out], {"image": out}),
        (["--focus", "-2,10,40"], {"foci": [(-2, 10, 40)]}),
    ]:
        done = cli("nearest", two_way.job_id, *question, "--keep")
        assert done.returncode == 0 and "pain" in done.stdout, done.stderr
        kept = stocked.job(scalar(stocked, "select max(id) from jobs")).result()
        expected = two_way.model.decode(**asked)
        assert list(kept.tables["terms"].term) == list(expected.terms.term)
        assert list(kept.tables["articles"].pmid) == list(expected.articles.pmid)
        assert ("topics" in kept.tables) == (two_way.kind == "gclda")
    assert f"Nearest to the 1 focus: {expected.terms.term[0]}" in kept.report(page).read_text()
    for question in ([], ["--focus", "1,2"], [out, "--focus", "1,2,3"]):
        assert cli("nearest", two_way.job_id, *question).returncode == 2


def test_the_report_says_what_was_done(two_way, tmp_path):
    page = html.unescape(two_way.report(tmp_path / "report.html").read_text())
    assert f"top 10 for {two_way.summary['recall_at_10']:.0%} of texts" in page
    assert f"atlas places was {two_way.summary['atlas_auc']:.2f}" in page
    is_gclda = two_way.kind == "gclda"
    assert ("Rubin TN" in page, "never seen together" in page) == (is_gclda, not is_gclda)
    assert "Dockès" not in page and "mirrored in the midline" not in page


def test_evaluations_that_cannot_be_run_say_why(stocked, reweighted):
    stocked.add_vocabulary("foreign", terms=["zzyzx"])
    for parameters, message in [
        ({"pairs": ["face", "zzyzx"]}, '"zzyzx" is not a term'),
        ({"pairs": ["face", "portrait"]}, "also occur apart"),
        ({"rare_terms": "pain", "rare_sizes": 100}, "cannot be made as rare"),
        ({"rare_terms": ["monetary gain", "gain"]}, "would erase"),
        ({"evaluate": True, "without": "foreign"}, "nothing to erase"),
        ({"kind": focibase.GCLDA, "topics": 1000}, "Lower topics"),
    ]:
        with pytest.raises(focibase.JobFailed, match=message):
            fit(stocked, **parameters)
    with pytest.raises(focibase.NotFound):
        fit(stocked, atlas="nowhere")
    with pytest.raises(focibase.UsageError, match="cannot read maps"):
        stocked.submit(focibase.MapToText(model=reweighted, foci=[(0, 0, 0)]), "all")


@pytest.mark.parametrize(
    ("kind", "parameters", "message"),
    [
        ("NeuroQuery", {"without": "anatomy"}, "Set evaluate"),
        ("NeuroQuery", {"variant": "retrieval", "penalty_by": "gcv"}, "no penalty_by"),
        ("NeuroQuery", {"pairs": [["a"]]}, "pairs of terms"),
        ("NeuroQuery", {"pairs": -1}, "pairs of terms"),
        ("NeuroQuery", {"rare_sizes": 8}, "Name some"),
        ("NeuroQuery", {"rare_terms": "a", "rare_sizes": 2}, "would be dropped"),
        ("GCLDA", {"regions": 3}, "come in pairs"),
        ("MapToText", {"model": 1}, "either image or foci"),
    ],
)
def test_parameters_that_do_not_fit_together_are_refused(kind, parameters, message):
    with pytest.raises(focibase.UsageError, match=message):
        getattr(focibase, kind)(**parameters)
