"""NIMADS, NiMARE's legacy JSON and NeuroStore parquet."""

import sys

import pytest

from focibase_ingestion import bundles
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.reading import read
from support.coordinate_files import (
    annotation,
    experiments,
    foci,
    json_of,
    lines_of,
    messages,
    neurostore_files,
    outline,
    points,
    read_paths,
    studyset,
)


def annotated(document, notes):
    return read(bundles.pack("nimads", {"s.json": json_of(document), "a.json": json_of(notes)}))


@pytest.mark.parametrize(
    ("path", "counts", "tags"),
    [
        ("nimads/nimads_studyset.json", (38, 27, 212), 1),
        ("nimads/decision_making", (93, 144, 1223), 3),
        ("nimads/nidm_pain_studyset.json", (21, 21, 267), 0),
        ("neurostore-parquet", (4, 8, 47), 0),
    ],
)
def test_real_studysets(real_data, path, counts, tags):
    reading = read_paths(real_data / path)
    assert (len(reading.articles), len(experiments(reading)), len(foci(reading))) == counts
    assert len({tag for e in experiments(reading) for tag in e.tags}) == tags
    assert not lines_of(reading, "refused")


def test_the_real_legacy_dataset_agrees_with_its_nimads_form(real_data):
    legacy, nimads = (
        experiments(read_paths(real_data / "nimads" / f"nidm_pain_{name}.json"))
        for name in ("dset", "studyset")
    )
    assert len(legacy) == 21
    for first, second in zip(legacy, nimads, strict=True):
        assert first.sample_size == second.sample_size
        assert sorted(points(first)) == sorted(points(second))  # the files differ in order


def test_a_studyset():
    reading = read(json_of(studyset()))
    assert (reading.format, reading.origin) == ("nimads", "curated")
    assert outline(reading) == [
        ("a1", 12, [(1, 2, 3), (4, 5, 6)]),
        ("a2", 20, [(7, 8, 9)]),
        ("a3", None, [(-1, -2, -3)]),
    ]
    titled, labelled = reading.articles
    assert (titled.title, titled.pmid) == ("Faces in the fusiform gyrus", "11111111")
    assert titled.authors == ["Adler A", "Brandt B"]
    assert (labelled.title, labelled.label, labelled.year) == (None, "Chen, 2003", 2003)


def test_points_keep_their_own_space_and_statistic_and_bad_ones_are_placed():
    document = studyset()
    document["studies"][1]["analyses"][0]["points"] = [
        {"coordinates": [1, 2, 3], "space": "TAL", "values": [{"kind": "T", "value": 4.5}]},
        {"coordinates": [1, None, 3], "space": "MNI"},
        {"x": "4", "y": 5, "z": 6, "space": None},
        "a-bare-id",
    ]
    reading = read(json_of(document))
    kept = [(f.x, f.space, f.statistic, f.statistic_kind) for f in experiments(reading)[2].foci]
    assert kept == [(1, "TAL", 4.5, "t"), (4, "UNKNOWN", None, None)]
    assert len(lines_of(reading, "refused")) == 2
    assert "study 's2', analysis 'a3', point 2" in messages(reading)


def test_several_sample_sizes_give_their_mean_and_a_reason():
    document = studyset()
    document["studies"][1]["metadata"] = {"sample_sizes": [10, 14]}
    experiment = experiments(read(json_of(document)))[2]
    assert experiment.sample_size == 12
    assert "10, 14" in experiment.reasons[0]


def test_an_id_is_taken_for_a_pmid_only_with_a_warning():
    document = studyset()
    document["studies"][1]["id"] = "22222222"
    reading = read(json_of(document))
    assert reading.articles[1].pmid == "22222222"
    assert "taken for PMIDs" in messages(reading)


def test_notes_become_tags_and_tasks():
    notes = annotation(
        a1={"pain": True, "heat": False, "age": 30, "task": "n-back", "empty": None},
        a3={"included": False, "sample_size": 9},
        gone={"pain": True},
    )
    reading = annotated(studyset(), notes)
    first, second, third = experiments(reading)
    assert (first.tags, first.tasks, second.tags) == (["pain", "age=30"], ["n-back"], [])
    assert "included=false" in third.tags
    assert third.reasons
    assert third.sample_size == 9
    assert "not included" in messages(reading)
    assert "'gone'" in messages(reading)


def test_a_note_on_a_shared_analysis_id_needs_its_study():
    document = studyset()
    document["studies"][1]["analyses"][0]["id"] = "a1"
    notes = annotation(a1={"vague": True})
    notes["notes"].append({"analysis": "a1", "study": "s2", "note": {"exact": True}})
    reading = annotated(document, notes)
    assert [e.tags for e in experiments(reading)] == [[], [], ["exact"]]
    assert "fit no single analysis" in messages(reading)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (json_of(annotation(a1={})), "studyset was not found"),
        (json_of({"studies": ["s1", "s2"]}), "nested form"),
        (json_of(studyset())[:-9], "not valid JSON .*line 1"),
        (b"// saved today\n" + json_of(studyset()), "before its JSON"),
    ],
)
def test_an_unusable_json_file_is_refused_and_not_passed_over(data, cause):
    with pytest.raises(UnreadableInput, match=cause) as caught:
        read(data)
    assert caught.type is UnreadableInput


def test_a_legacy_dataset():
    contrasts = {
        "1-a": {
            "coords": {"space": "TAL", "x": [1, 4], "y": [2, 5], "z": [3, 6], "z_stat": [3.1, 4]},
            "metadata": {"sample_sizes": [8], "pmid": 11},
            "labels": {"cogat__pain": 1, "cogat__heat": 0, "tfidf__brain": 0.2},
        },
        "2": {"coords": {"space": "MNI", "x": [1, 4], "y": [2], "z": [3, 6]}},
    }
    reading = read(json_of({"s-1": {"contrasts": contrasts}}))
    assert outline(reading) == [("s-1-1-a", 8, [(1, 2, 3), (4, 5, 6)]), ("s-1-2", None, [])]
    assert [(f.space, f.statistic) for f in foci(reading)] == [("TAL", 3.1), ("TAL", 4)]
    assert (reading.articles[0].pmid, experiments(reading)[0].tags) == ("11", ["cogat__pain"])
    assert "cannot be paired" in messages(reading)
    assert "'tfidf'" in messages(reading)


def test_a_study_hidden_by_a_repeated_key_is_reported():
    study = '{"contrasts": {"1": {"coords": {"x": [X], "y": [2], "z": [3]}}}}'
    reading = read(f'{{"s": {study.replace("X", "1")}, "s": {study.replace("X", "9")}}}'.encode())
    assert lines_of(reading, "refused") == [None]
    assert "'s' occurs twice" in messages(reading)


def test_a_parquet_studyset():
    reading = read(bundles.pack("neurostore", neurostore_files()))
    assert reading.origin == "extracted"
    assert reading.articles[0].authors == ["Adler, Ann", "Chen, Cai"]
    first, second = experiments(reading)
    assert (points(first), first.tasks, first.tags) == ([(1, 2, 3)], ["Stroop"], ["pain"])
    assert (first.sample_size, first.sample_size_origin) == (18, "extracted")
    assert (second.sample_size, second.sample_size_origin) == (14, "file")
    assert [(f.space, f.statistic) for f in foci(reading)] == [("TAL", 4.5), ("UNKNOWN", None)]
    assert lines_of(reading, "refused") == [2]


@pytest.mark.parametrize(
    ("name", "data", "cause"),
    [
        ("coordinates.parquet", None, "coordinates.parquet is missing"),
        ("studies.parquet", b"PAR1 cut short", "studies.parquet is damaged"),
        ("studyset.json", b'{"version": 2}', "version '2'"),
    ],
)
def test_an_unusable_parquet_studyset(name, data, cause):
    files = {key: value for key, value in (neurostore_files() | {name: data}).items() if value}
    with pytest.raises(UnreadableInput, match=cause):
        read(bundles.pack("neurostore", files))


def test_without_pyarrow_the_message_names_it(monkeypatch):
    bundle = bundles.pack("neurostore", neurostore_files())
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(UnreadableInput, match="pip install pyarrow"):
        read(bundle)
