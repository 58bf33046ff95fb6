"""A new version of a file takes the place of the old."""

import pytest

import focibase
from support.samples import ingest, scalar, sleuth

ELM = ("Elm, 2009: words", 12, [(-44, 20, 30), (44, 30, 28), (0, 18, 48), (-36, -52, 46)])
FIR = ("Fir, 2010: faces", 14, [(40, -50, -18), (22, -4, -18)])
GUM = ("Gum, 2012: tones", 16, [(56, -20, 6)])
OAK = ("Oak, 2015: pain", 20, [(38, 4, 2)])


def version(lab, *blocks, name="wm.txt", collection="wm"):
    return ingest(lab, {name: sleuth(*blocks)}, collection)


def names(lab, **filters):
    return sorted(name[:3] for name in lab.experiments(**filters).name)


def last_change(lab):
    return scalar(lab, "select max(id) from changes where action = 'ingest'")


@pytest.fixture
def first(lab):
    """The ids of the first version's experiments."""
    version(lab, ELM, FIR, GUM, name="old/wm.txt")
    return lab.experiments().id.tolist()


def test_it_keeps_ids_and_curation_says_what_changed_and_can_be_undone(lab, first):
    excluded = lab.exclude(first[1], "Patients")
    lab.edit(first[0], add_tags="verbal", sample_size=11, reason="Methods")
    before = lab.snapshot("before", collection="wm")
    corrected = (*ELM[:2], [(-44, 20, 32), *ELM[2][1:]])
    message = version(lab, OAK, corrected, FIR).tables["inputs"].message[0]
    for part in ("1 experiment unchanged", "1 changed (“Elm", "1 added (“Oak", "1 removed (“Gum"):
        assert part in message
    now = lab.experiments(collection="wm")
    assert now.id.tolist()[:2] == first[:2] and names(lab) == ["Elm", "Fir", "Oak"]
    assert (now.tags[0], now.sample_size[0], now.status[1]) == (["verbal"], 11, "excluded")
    assert lab.foci(ids=first[0]).z[0] == 32 and list(now.line) == [6, 13, 2]
    assert set(lab.history(change=last_change(lab)).field) == {"focus 1", "created", "retired"}
    assert scalar(lab, "select count(distinct article_id) from experiments") == 3

    lab.revert(last_change(lab), reason="Not yet")
    assert lab.snapshot("after", collection="wm").content_hash == before.content_hash
    assert lab.experiments().id.tolist() == first and lab.experiments().line[0] == 2
    version(lab, OAK, corrected, FIR)
    lab.revert(excluded, reason="They are healthy")
    assert lab.snapshot("again", collection="wm").counts["experiments"] == 3


def test_curation_survives_many_versions_and_a_return_to_the_first(lab, first):
    original = lab.snapshot("original").content_hash
    edit = lab.edit(first[0], correct_foci={1: (-45, 20, 30)}, reason="Erratum")
    for blocks in ([OAK, ELM, FIR, GUM], [GUM, FIR, ELM], [ELM, FIR, GUM]):
        result = version(lab, *blocks)
        assert result.tables["problems"].empty and lab.foci(ids=first[0]).x[0] == -45
    lab.revert(edit, reason="Another table")
    assert lab.snapshot("now").content_hash == original


def test_where_both_changed_a_field_the_curators_value_stays_and_waits_for_review(lab, first):
    lab.edit(first[1], sample_size=15, reason="Methods")
    problems = version(lab, ELM, (FIR[0], 13, FIR[2]), GUM).tables["problems"]
    assert "a curator changed the sample size" in problems.message[0]
    assert lab.experiment(first[1]).sample_size == 15
    assert lab.review_queue().experiment_id.tolist() == [first[1]]


def test_splits_merges_and_typed_experiments_are_kept(lab):
    more = ("Fir, 2010: houses", 14, [(26, -44, -10)])
    version(lab, ELM, FIR, more, GUM)
    elm, fir, houses, gum = lab.experiments().id
    lab.split(elm, {"Elm left": [1, 4], "Elm other": [2, 3]}, reason="Two contrasts")
    lab.merge([fir, houses], reason="One contrast")
    article = lab.experiment(gum).article_id
    lab.add_experiment("Typed", [(1, 2, 3)], space="MNI", article=article, reason="Supplement")
    before = lab.snapshot("before", collection="wm")
    version(lab, OAK, ELM, FIR, more, GUM)
    assert list(before.diff(lab.snapshot("after", collection="wm")).dropna(axis=1).name) == [OAK[0]]
    version(lab, OAK, FIR, more)
    assert names(lab, collection="wm") == ["Fir", "Oak", "Typ"]


def test_renamed_experiments_keep_their_ids_and_their_article(lab, first):
    article = lab.experiment(first[0]).article_id
    lab.edit_article(article, pmid=5, reason="Looked up")
    version(lab, ("Elm A et al., 2009: nouns", *ELM[1:]), FIR, GUM)
    renamed = lab.experiment(first[0])
    assert renamed.name.endswith("nouns") and renamed.article_id == article


def test_it_is_found_without_a_collection_but_not_from_another(lab, first):
    before = lab.snapshot("before", collection="wm").content_hash
    version(lab, ELM, FIR, OAK, collection="other")
    assert lab.snapshot("after", collection="wm").content_hash == before
    version(lab, GUM, ELM, FIR, ("Ash, 2020", 9, [(1, 1, 1)]), collection=None)
    assert names(lab, collection="wm") == ["Ash", "Elm", "Fir", "Gum"]


def test_a_file_of_the_same_name_with_other_experiments_replaces_nothing(lab, first):
    decreases = [(name, size, [(-8, -56, -30)]) for name, size, _ in (ELM, FIR, GUM)]
    version(lab, *decreases, name="decreases/wm.txt")
    message = version(lab, ELM, OAK).tables["inputs"].message[0]
    assert "only 1 of its 3 experiments" in message
    assert lab.snapshot("s").counts["experiments"] == 7


def test_files_of_one_name_that_come_together_both_stay(lab):
    ingest(lab, {"all/foci.txt": sleuth(ELM, FIR, GUM), "some/foci.txt": sleuth(ELM, FIR)}, "wm")
    assert lab.snapshot("s").counts["experiments"] == 3
    assert lab.snapshot("some", source="some/*").counts["experiments"] == 2


def test_a_version_that_the_lab_has_elsewhere_is_pointed_out(lab, first):
    version(lab, ELM, FIR, OAK, collection="other")
    assert "another version of this file" in version(lab, ELM, FIR, OAK).tables["inputs"].message[0]


def test_an_undoing_that_would_lose_later_work_is_refused(lab, first):
    version(lab, ELM, FIR, GUM, OAK)
    lab.edit(lab.experiments(named="oak"), sample_size=21, reason="Methods")
    with pytest.raises(focibase.StaleEdit):
        lab.revert(last_change(lab), reason="r")
    assert len(lab.experiments()) == 4


def test_a_real_file_with_one_more_study(lab, real_data):
    (path,) = (real_data / "sleuth").glob("*/Working Memory.txt")
    ingest(lab, {path.name: path.read_bytes()}, "wm")
    before = lab.experiments().id.tolist()
    lab.exclude(before[:3], "Patients")
    more = path.read_bytes() + b"\n\n// Oak, 2015: pain\n// Subjects=20\n38 4 2\n"
    ingest(lab, {path.name: more}, "wm")
    assert lab.experiments().id.tolist()[:-1] == before
    assert lab.snapshot("s").counts["experiments"] == len(before) - 3 + 1


def test_with_one_file_a_study_the_folder_tells_studies_apart(lab):
    table = "x,y,z\n-40,20,30\n40,22,30\n2,10,{}\n"
    ingest(lab, {"Elm 2009/peaks.csv": table.format(50)}, "wm")
    ingest(lab, {"Fir 2010/peaks.csv": table.format(40)}, "wm")
    assert names(lab) == ["Elm", "Fir"]


def test_a_study_that_is_merely_nearby_is_no_version(lab):
    ingest(lab, {"peaks.csv": "x,y,z\n-40,20,30\n40,22,30\n2,10,50\n-30,-60,44\n"}, "wm")
    ingest(lab, {"peaks.csv": "x,y,z\n-44,24,28\n-2,16,46\n30,-80,0\n10,-10,4\n"}, "wm")
    assert len(lab.experiments()) == 2


@pytest.mark.parametrize("dropped", [0, 1])
def test_a_merged_experiment_waits_for_review_when_the_file_drops_a_half(lab, dropped):
    halves = [FIR, ("Fir, 2010: houses", 14, [(26, -44, -10)])]
    version(lab, *halves, ELM, GUM)
    merged = lab.experiments().id[0]
    lab.merge(lab.experiments().id[:2].tolist(), reason="One contrast")
    version(lab, halves[1 - dropped], ELM, GUM)
    assert lab.sql(
        "select id, focus_count from experiments where status = 'unreviewed'"
    ).values.tolist() == [[merged, 3]]


def test_split_parts_wait_for_review_when_the_file_corrects_the_whole(lab, first):
    lab.split(first[0], {"Elm left": [1, 4], "Elm other": [2, 3]}, reason="Two contrasts")
    version(lab, (ELM[0], 30, ELM[2]), FIR, GUM)
    rows = lab.experiments().set_index("name")
    assert rows.sample_size["Elm left"] == 30
    assert rows.status["Elm other"] == "unreviewed"


def test_a_snapshot_warns_of_an_excluded_experiment_that_came_back(lab, first):
    lab.exclude([first[0]], reason="Patients")
    version(lab, FIR, GUM)
    assert not any("was excluded" in text for text in lab.snapshot("gone").warnings)
    version(lab, ELM, name="more.txt")
    assert any("was excluded" in text for text in lab.snapshot("back").warnings)


def test_excluding_the_copy_that_does_not_count_is_pointed_out(lab, first):
    version(lab, ELM, name="other.txt")
    lab.edit(first[0], tags=["verbal"], reason="From the paper")
    lab.exclude([scalar(lab, "select max(id) from experiments")], reason="Patients")
    assert any("was excluded" in text for text in lab.snapshot("all").warnings)


def test_a_refreshed_snapshot_follows_a_new_reading_and_keeps_one_contrast_a_paper(lab, first):
    before = lab.snapshot("before", one_contrast_per="paper")
    ingest(lab, {"old/wm.txt": sleuth(ELM, FIR, GUM)}, "wm", again=True)
    elm = lab.experiments().id[0]
    assert elm not in first
    lab.split(elm, {"Elm left": [1, 4, 3], "Elm other": [2]}, reason="Two contrasts")
    after = before.derive("after", refresh=True)
    assert sorted(after.experiments().name) == ["Elm left", FIR[0], GUM[0]]


def test_a_version_that_drops_the_given_space_is_pointed_out(lab):
    ingest(lab, sleuth(ELM, FIR, space=None), "wm", space="TAL")
    result = ingest(lab, sleuth(ELM, FIR, GUM, space=None), "wm")
    assert "ingested with --space TAL" in "".join(result.tables["problems"].message)


def test_another_nameless_study_in_the_same_place_inherits_no_exclusion(lab):
    def nameless(*blocks):
        return version(lab, *(("", *block[1:]) for block in blocks))

    nameless(ELM, FIR, GUM)
    lab.exclude(lab.experiments(named="Experiment 3"), "Patients")
    nameless(ELM, FIR, OAK)
    assert lab.experiments().status.tolist() == ["accepted"] * 3
