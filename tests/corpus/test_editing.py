import pytest

import focibase
from support.samples import ingest, jats, scalar, sleuth


def reported(lab, id_):
    return lab.experiment(id_).foci[["reported_x", "reported_y", "reported_z"]].values.tolist()


def state(lab):
    experiments = lab.sql(
        """select id, article_id, name, status, sample_size, sample_size_origin, subject_group_id,
                  tasks, tags, preferred from experiments order by id"""
    )
    foci = lab.sql("select experiment_id, x, y, z, line from foci order by experiment_id, position")
    articles = lab.sql("select id, pmid, label from articles where id in "
                       "(select article_id from experiments) order by id")  # fmt: skip
    return [frame.to_dict("records") for frame in (experiments, foci, articles)]


def test_an_edit_is_recorded_with_who_when_and_why(lab, ids):
    lab.edit(ids[0], sample_size=14, correct_foci={2: (44, 30, 26)}, reason="Erratum")
    rows = lab.history(experiment=ids[0]).query("action == 'edit'").set_index("field")
    assert set(rows.author) == {"tester"} and set(rows.reason) == {"Erratum"}
    assert rows.made_at.notna().all()
    assert list(rows.loc["sample_size", ["before", "after"]]) == [12, 14]
    assert rows.loc["focus 2", "after"] == "(44, 30, 26) MNI"
    assert set(rows.index) == {"sample_size", "sample_size_origin", "focus 2"}


def test_a_corrected_space_converts_the_reported_numbers_anew(lab, ids):
    lab.edit(ids[2], space="talairach", reason="Methods say so")
    [focus] = lab.foci(ids=ids[2]).itertuples()
    assert (focus.reported_x, focus.reported_y, focus.reported_z) == (-30, 0, 56)
    # Lancaster's matrix takes MNI back to Talairach.
    assert 0.9357 * focus.x + 0.0029 * focus.y - 0.0072 * focus.z - 1.0423 == pytest.approx(-30)
    assert 0.0103 * focus.x + 0.0752 * focus.y + 0.8967 * focus.z + 3.6475 == pytest.approx(56)


def test_foci_that_stay_keep_their_lines(lab, ids):
    lines = lab.experiment(ids[0]).foci.line.tolist()
    lab.edit(ids[0], foci=[(0, 18, 48), (1, 2, 3)], reason="Retyped")
    assert lab.experiment(ids[0]).foci.line.fillna(0).tolist() == [lines[2], 0]


EDITS = {
    "exclude": lambda lab, ids: lab.exclude(ids[:2], "Patients"),
    "foci": lambda lab, ids: lab.edit(ids[0], remove_foci=1, add_foci=[(1, 2, 3)], reason="r"),
    "labels": lambda lab, ids: lab.edit(ids, add_tags="adults", remove_tasks="span", reason="r"),
    "group": lambda lab, ids: lab.edit(ids[1:], subject_group="Cohort A", reason="r"),
    "no size": lambda lab, ids: lab.edit(ids[0], sample_size=None, reason="r"),
    "split": lambda lab, ids: lab.split(ids[0], {"a": [1, 4], "b": [2, 3]}, reason="r"),
    "merge": lambda lab, ids: lab.merge(ids[:2], reason="r"),
    "add": lambda lab, ids: lab.add_experiment("New", [(1, 2, 3)], space="MNI", reason="r"),
    "move": lambda lab, ids: lab.edit(
        ids[0], article=lab.experiment(ids[2]).article_id, reason="r"
    ),
    "link": lambda lab, ids: lab.edit_article(
        lab.experiment(ids[0]).article_id, pmid=5, reason="r"
    ),
    "merge articles": lambda lab, ids: lab.merge_articles(
        lab.experiments().article_id.unique(), reason="r"
    ),
}


@pytest.mark.parametrize("edit", EDITS.values(), ids=EDITS)
def test_every_kind_of_change_can_be_reverted_and_brought_back(lab, ids, edit):
    before = state(lab)
    change = edit(lab, ids)
    after = state(lab)
    assert after != before
    undone = lab.revert(change, reason="Mistake")
    assert state(lab) == before
    lab.revert(undone, reason="It was right")
    assert state(lab) == after


def test_a_revert_keeps_later_edits_of_other_fields_and_refuses_to_undo_those_of_the_same(lab, ids):
    size = lab.edit(ids[0], sample_size=20, reason="r")
    name = lab.edit(ids[0], name="First", reason="r")
    lab.edit(ids[0], name="Second", reason="r")
    lab.revert(size, reason="r")
    assert (lab.experiment(ids[0]).sample_size, lab.experiment(ids[0]).name) == (12, "Second")
    with pytest.raises(focibase.StaleEdit, match="name"):
        lab.revert(name, reason="r")


def test_a_reverted_ingest_can_be_ingested_again(lab):
    text = sleuth(("A", 10, [(1, 2, 3)]))
    ingest(lab, text)
    lab.revert(lab.history().change_id.iloc[-1], reason="Wrong file")
    assert lab.experiments().empty
    assert ingest(lab, text).summary["stored"] == 1
    assert len(lab.experiments()) == 1


@pytest.mark.parametrize("handle", ["id", "object", "rows"])
def test_a_stale_edit_by_a_second_curator_is_refused(lab, ids, handle):
    with focibase.connect(**vars(lab.servers), author="second") as second:
        rows, one = second.experiments(), second.experiment(ids[0])
        lab.edit(ids[0], sample_size=15, reason="From the paper")
        with pytest.raises(focibase.StaleEdit, match=r"tester.*From the paper"):
            second.edit({"id": ids, "object": one, "rows": rows}[handle], sample_size=9, reason="r")
        assert lab.experiments().sample_size.tolist() == [15, 12, 30]
        fresh = second.experiment(ids[0])
        second.edit(fresh, sample_size=9, reason="Looked again")
        second.accept(fresh)  # its own edit does not make it stale


def test_split_parts_share_subjects_and_collections_and_hold_every_focus(lab, ids):
    whole = reported(lab, ids[0])
    with pytest.raises(focibase.UsageError, match="These do not: 4"):
        lab.split(ids[0], {"a": [1], "b": [2, 3]}, reason="r")
    [new] = lab.split(ids[0], {"a": [1], "b": [2, 3, 4]}, reason="r").created
    assert reported(lab, ids[0]) + reported(lab, new) == whole
    assert lab.experiments(collection="wm", ids=[ids[0], new]).subject_group_id.nunique() == 1
    assert lab.snapshot("s", collection="wm").counts == {"articles": 2, "experiments": 4, "foci": 7}


def test_a_merge_asks_which_sample_size_holds(lab, ids):
    lab.edit(ids[1], sample_size=11, reason="r")
    with pytest.raises(focibase.UsageError, match="differ in sample_size"):
        lab.merge(ids[:2], reason="r")
    lab.merge(ids[:2], sample_size=11, reason="r")
    assert lab.experiments().focus_count.tolist() == [6, 1]


def test_an_added_experiment_counts_beside_those_of_its_article(lab):
    ingest(lab, {"a.xml": jats([(-44, 20, 30), (40, 20, 30)], pmid="1")}, "wm")
    lab.add_experiment(
        "Missed", [(1, 2, 3)], space="MNI", article={"pmid": 1}, reason="In a figure"
    )
    assert lab.snapshot("s", collection="wm").counts == {"articles": 1, "experiments": 2, "foci": 3}


def test_merged_entries_of_one_file_both_go_on_counting(lab, ids):
    lab.merge_articles(lab.experiments().article_id.unique(), reason="One paper")
    assert lab.snapshot("s").counts == {"articles": 1, "experiments": 3, "foci": 7}


def test_an_identifier_in_use_points_to_the_merge_and_two_pmids_never_merge(lab, ids):
    first, second = lab.experiments().article_id.unique()
    lab.edit_article(first, pmid="PMID: 11", doi="https://doi.org/10.1000/abc", reason="r")
    assert lab.article(first).fields["doi"] == "10.1000/abc"
    with pytest.raises(focibase.FocibaseError, match=f"merge-articles {first} {second}"):
        lab.edit_article(second, pmid=11, reason="r")
    lab.edit_article(second, pmid=12, reason="r")
    with pytest.raises(focibase.UsageError, match="different PMIDs"):
        lab.merge_articles([first, second], reason="r")


def test_an_edit_that_changes_nothing_or_is_wrong_leaves_no_trace(lab, ids):
    changes = scalar(lab, "select count(*) from changes")
    assert lab.edit(ids[0], sample_size=12, reason="r").id is None
    for wrong in [{"sample_size": 0}, {"size": 3}, {"remove_foci": 9}, {"foci": [(1, 2)]}]:
        with pytest.raises(focibase.UsageError):
            lab.edit(ids[0], reason="r", **wrong)
    with pytest.raises(focibase.UsageError, match="reason"):
        lab.exclude(ids[0], " ")
    with pytest.raises(focibase.NotFound):
        lab.exclude([ids[0], 10**9], "r")
    assert scalar(lab, "select count(*) from changes") == changes


def test_objects_print_their_text_as_text(lab, ids):
    change = lab.edit(ids[0], name="<script>x</script>", reason="r")
    experiment = lab.experiment(ids[0])
    for shown in (experiment, lab.article(experiment.article_id), change):
        assert "<script>x</script>" in repr(shown)
        assert "&lt;script&gt;" in shown._repr_html_() and "<script>" not in shown._repr_html_()
