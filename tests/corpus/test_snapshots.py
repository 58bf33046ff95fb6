import threading

import numpy as np
import pandas as pd
import psycopg
import pytest

import focibase
from focibase.client.example import simulated_sleuth
from focibase.db.connection import driver
from support.samples import ingest, jats, scalar, sleuth


def test_edits_exclusions_and_ingests_change_neither_a_snapshot_nor_its_analysis(lab):
    files = {"a.txt": simulated_sleuth(8), "b.xml": jats([(-44, 20, 30), (4, 4, 4)], pmid="1")}
    ingest(lab, files)
    snapshot = lab.snapshot("v1")
    analysis = focibase.ALE(iterations=40, default_sample_size=20)
    first = lab.submit(analysis, snapshot).result()
    before = (snapshot.experiments(), snapshot.foci(), first.maps["z"].get_fdata(), first.summary)

    ids = lab.experiments().id.tolist()
    ingest(
        lab,
        {"b.xml": files["b.xml"], "c.txt": sleuth(("X", 9, [(1, 1, 1)], "PubMedId=1"))},
        again=True,
    )
    lab.edit(ids[0], foci=[(0, 0, 0)], sample_size=99, reason="r")
    lab.exclude(ids[1], "r")
    lab.edit(ids[2:4], subject_group="shared", reason="r")
    lab.delete_jobs([first.job_id])  # or it would be handed back

    second = lab.submit(analysis, "v1").result()
    assert second.job_id != first.job_id
    assert lab.get_snapshot("v1").content_hash == snapshot.content_hash
    assert snapshot.derive("hashed anew").content_hash == snapshot.content_hash
    pd.testing.assert_frame_equal(snapshot.experiments(), before[0])
    pd.testing.assert_frame_equal(snapshot.foci(), before[1])
    np.testing.assert_array_equal(second.maps["z"].get_fdata(), before[2])
    assert second.summary == before[3]
    assert lab.snapshot("v2").content_hash != snapshot.content_hash


@pytest.mark.parametrize(
    "statement",
    [
        "update revision_foci set x = 0",
        "delete from revision_foci",
        "truncate revision_foci",
        """insert into revision_foci select (jsonb_populate_record(f, '{"revision_id": 0}')).*
           from revision_foci f limit 1""",
        "update revisions set sample_size = 1",
        "delete from revisions",
        "truncate experiment_entries cascade",
        "delete from experiment_entries",
        "delete from article_entries",
        "update article_records set abstract = 'x'",
        "update sources set name = 'x'",
        "update snapshot_entries set revision_ids = revision_ids[1:1]",
        "update snapshots set content_hash = 'x'",
        """insert into revision_foci (revision_id, position, x, y, z, reported_x, reported_y,
               reported_z, reported_space, implausible, outside_brain, repeated)
           select id, focus_count + 1, 0, 0, 0, 0, 0, 0, 'MNI', false, false, false
           from revisions""",
    ],
)
def test_the_database_refuses_to_alter_what_a_snapshot_holds(lab, owner, ids, statement):
    lab.snapshot("s")
    with (
        pytest.raises(psycopg.IntegrityError),
        owner.connect().database.transaction() as connection,
    ):
        driver(connection).execute(statement)


def test_the_same_files_give_the_same_hash_and_result_in_another_lab_with_one_worker(lab, new_lab):
    files = {"a.txt": simulated_sleuth(9), "b.xml": jats([(-44, 20, 30), (4, 4, 4)], pmid="1")}
    outside = new_lab()
    outside.start_worker(processes=1)
    other = outside.connect()
    ingest(lab, files)
    for name in reversed(files):
        ingest(other, {f"renamed {name}": files[name]})
    assert lab.snapshot("here").content_hash == other.snapshot("there").content_hash

    analysis = focibase.ALE(iterations=1100, default_sample_size=20)
    here, there = lab.submit(analysis, "here").result(), other.submit(analysis, "there").result()
    assert scalar(lab, "select count(*) from steps where job_id = :id", id=here.job_id) > 3
    assert here.summary == there.summary
    pd.testing.assert_frame_equal(here.tables["clusters"], there.tables["clusters"])
    for name in here.maps:
        np.testing.assert_array_equal(here.maps[name].get_fdata(), there.maps[name].get_fdata())


@pytest.mark.parametrize(
    "fields",
    [
        {"sample_size": 13},
        {"space": "TAL"},
        {"correct_foci": {1: (-44, 20, 30.5)}},
        {"add_tasks": "span"},
        {"name": "Renamed"},
    ],
)
def test_the_hash_follows_the_content_there_and_back(lab, ids, fields):
    original = lab.snapshot("before").content_hash
    change = lab.edit(ids[0], reason="r", **fields)
    assert lab.snapshot("edited").content_hash != original
    lab.revert(change, reason="r")
    assert lab.snapshot("reverted").content_hash == original


def test_the_hash_covers_subject_groups_articles_and_texts(lab, ids):
    hashes = [lab.snapshot("0").content_hash]
    lab.edit(ids[:2], subject_group="same people", reason="r")
    hashes.append(lab.snapshot("1").content_hash)
    articles = lab.experiments().article_id.unique()
    lab.merge_articles(articles, reason="r")
    hashes.append(lab.snapshot("2").content_hash)
    lab.edit_article(articles[0], pmid=3, reason="r")
    ingest(lab, jats([], pmid="3"))
    hashes.append(lab.snapshot("3").content_hash)
    assert len(set(hashes)) == 4
    assert list(lab.get_snapshot("2").diff("3").change) == ["text added"]
    joined = "select count(*) from snapshot_experiments s join articles a on a.id = article_id"
    assert scalar(lab, f"{joined} where snapshot = '0'") == 3


def test_a_snapshot_taken_during_edits_holds_all_of_each_or_none(lab, ids):
    lab.edit(ids, sample_size=1, reason="r")
    stop = threading.Event()

    def keep_editing():
        with focibase.connect(**vars(lab.servers)) as editor:
            for size in range(2, 1000):
                editor.edit(ids, sample_size=size, reason="r")
                if stop.is_set():
                    return

    editing = threading.Thread(target=keep_editing)
    editing.start()
    sizes = []
    try:
        while len(set(sizes)) < 8 and editing.is_alive():
            held = lab.snapshot(f"s{len(sizes)}", where="sample_size > 0").experiments()
            assert len(held) == 3 and held.sample_size.nunique() == 1
            sizes.append(held.sample_size[0])
    finally:
        stop.set()
        editing.join()
    assert len(set(sizes)) == 8


def test_a_name_can_be_used_again_only_for_the_same_content(lab, ids):
    assert lab.snapshot("s").id == lab.snapshot("s").id
    with pytest.raises(focibase.FocibaseError, match="other content"):
        lab.snapshot("s", task="span")
    assert list(lab.snapshots().name) == ["s"]


def test_the_inclusion_counts_add_up_and_give_the_reasons(lab, ids):
    ingest(lab, jats([], pmid="8"), "wm")
    lab.exclude(ids[0], "Patients")
    lab.edit(ids[1], kind="roi", reason="Seeds")
    flow = lab.snapshot("s", collection="wm").inclusion().fillna("")
    assert flow[["stage", "reason", "articles", "experiments", "foci"]].values.tolist() == [
        ["without coordinates", "", 1, 0, 0],
        ["considered", "", 2, 3, 7],
        ["left out", "coordinates chosen in advance", 1, 1, 2],
        ["left out", "excluded: Patients", 1, 1, 4],
        ["included", "", 1, 1, 1],
    ]
    assert lab.snapshot("with", include_roi=True).counts["experiments"] == 2
    with pytest.raises(focibase.FocibaseError, match=r"empty.*Patients"):
        lab.snapshot("none", ids=ids[0])


def test_deriving_keeps_the_frozen_state_unless_refreshed(lab, ids):
    parent = lab.snapshot("v1")
    lab.edit(ids[2], sample_size=5, reason="r")
    lab.exclude(ids[1], "r")
    [part] = lab.split(ids[0], {"a": [1], "b": [2, 3, 4]}, reason="r").created
    ingest(lab, sleuth(("Later", 40, [(9, 9, 9)])))
    assert list(parent.derive("large", sample_size=(20, None)).experiments().sample_size) == [30]
    assert parent.derive("near", near=(22, -4, -18), radius=0).counts["foci"] == 2

    refreshed = parent.derive("v2", refresh=True)
    assert list(refreshed.experiments().experiment_id) == [ids[0], ids[2], part]
    diff = parent.diff(refreshed)
    assert list(diff[diff.change == "removed"].experiment_id) == [ids[1]]
    assert list(diff[diff.change == "added"].experiment_id) == [part]
    assert diff[diff.field == "sample_size"][["before", "after"]].values.tolist() == [[30, 5]]
    assert parent.diff(parent).empty


def test_a_snapshot_is_deleted_only_when_no_job_uses_it(lab, ids):
    job = lab.submit(focibase.ALE(iterations=20), lab.snapshot("s")).wait()
    with pytest.raises(focibase.FocibaseError, match="used by 1 job"):
        lab.delete_snapshot("s")
    lab.delete_jobs([job.id])
    lab.delete_snapshot("s")
    assert lab.snapshots().empty and scalar(lab, "select count(*) from map_planes") == 0


def test_experiments_near_measures_millimetres_on_the_frozen_foci(lab, ids):
    lab.snapshot("s")
    lab.edit(ids[0], foci=[(0, 0, 0)], reason="r")
    near = "select experiment_id, distance from experiments_near(:name, -41, 24, 30, :radius)"
    assert lab.rows(near, name="s", radius=5).values == [(ids[0], 5.0)]
    assert lab.rows(near, name="s", radius=4.99).values == []
    with pytest.raises(focibase.QueryError, match="no snapshot"):
        lab.rows(near, name="typo", radius=1)
