"""A job that is asked for again gets the old numbers, and today's warnings."""

import numpy as np
import pandas as pd

import focibase
from focibase.client.example import simulated_sleuth
from support.every_method import run_every_method, stock
from support.samples import ingest, jats, scalar


def steps_of(lab, result):
    return scalar(lab, "select count(*) from steps where job_id = :id", id=result.job_id)


def test_the_same_question_gets_the_same_job(lab):
    ingest(lab, simulated_sleuth(4))
    jobs = [lab.submit(focibase.MKDA(iterations=20), lab.snapshot(name)) for name in "ab"]
    assert jobs[0].id == jobs[1].id


def test_after_a_retraction_every_method_warns_and_computes_nothing_again(lab):
    stock(lab)
    earlier = run_every_method(lab)
    article = lab.experiments(task="face").article_id[0]
    change = lab.edit_article(article, retracted=True, reason="Notice")
    for old, new in zip(earlier, run_every_method(lab), strict=True):
        assert "1 retracted article" in new.warnings[0]
        assert lab.job(old.job_id).result().warnings == new.warnings
        if new.kind in ("neuroquery-prediction", "map-to-text"):
            continue  # of the new job's model
        assert steps_of(lab, new) == 1 and new.summary == old.summary
        assert list(new.tables) == list(old.tables) and list(new.maps) == list(old.maps)
        for name, table in old.tables.items():
            pd.testing.assert_frame_equal(new.tables[name], table)
        for name in old.maps:
            np.testing.assert_array_equal(new.maps[name].dataobj, old.maps[name].dataobj)
    lab.revert(change, reason="Another paper")
    assert lab.job(new.job_id).result().warnings == old.warnings


def test_subject_groups_that_were_linked_since_show_in_a_conjunction(lab):
    ingest(lab, simulated_sleuth(20))
    ids = lab.experiments().id.tolist()

    def conjunction(version):
        first = lab.snapshot(f"first {version}", ids=ids[:10])
        second = lab.snapshot(f"second {version}", ids=ids[10:])
        return lab.submit(focibase.ALEConjunction(other=second, iterations=100), first).result()

    apart = conjunction(1)
    for pair in zip(ids[:10], ids[10:], strict=True):
        lab.edit(pair, subject_group=f"Sample {pair[0]}", reason="The same people")
    for linked in (conjunction(1), conjunction(2)):
        assert linked.summary == apart.summary | {"shared_subject_groups": 10} != apart.summary
        assert "share 10 subject groups" in " ".join(linked.warnings)
        assert steps_of(lab, linked) == 1
    assert '"second 2": Only 10' in " ".join(linked.warnings) and "second 1" not in str(
        linked.warnings
    )
    held = "select revision_id from snapshot_experiments where snapshot like '% 2'"
    assert set() < set(linked.tables["contributions"].revision_id) <= set(lab.sql(held).revision_id)


def test_a_size_that_was_confirmed_since_is_no_longer_called_extracted(lab):
    ingest(lab, {"a.xml": jats([(-44, 20, 30), (4, 4, 4)], pmid="1")})
    lab.accept(lab.experiments())

    def warnings(name):
        return str(lab.submit(focibase.ALE(iterations=20), lab.snapshot(name)).result().warnings)

    assert "extracted from the text" in warnings("before")
    lab.edit(lab.experiments(), sample_size=18, reason="Checked")
    assert "extracted from the text" not in warnings("after")
