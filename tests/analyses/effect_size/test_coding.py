"""How statistics, signs, designs and variables are read, and what is said at submit."""

import numpy as np
import pytest
from scipy import stats

import focibase
from focibase.analyses.effect_size import sentences
from focibase.analyses.effect_size.checking import check, code
from focibase.corpus.snapshots.store import find_snapshot
from support.effect_sizes import ingest_sdm, near_the_places
from support.samples import ingest, jats

T_AS_G = 0.9599 / np.sqrt(20)  # for one group of 20, by Hedges' table
THRESHOLD = stats.t.isf(0.001, 19)
ASSUMED = {"default_threshold_p": 0.001}


def read(lab, function=code, snapshot=None, **options):
    name = snapshot or lab.snapshot(f"s{len(lab.snapshots())}").name
    with lab.database.transaction() as connection:
        snapshot_id = find_snapshot(connection, name).id
        return function(connection, snapshot_id, focibase.EffectSize(**options))


def stock(lab, count=8, **columns):
    """Returns the ids, in the order of the columns' values."""
    peaks = {f"study{at}": [(-42, 18 + at, 28, 5), (38, -58, 44 + at, -4)] for at in range(count)}
    ingest_sdm(lab, peaks, **{"n1": [20] * count, "t_thr": [3] * count} | columns)
    return lab.experiments().sort_values("name").id.tolist()


def test_each_kind_of_statistic_and_sign_gives_its_range_of_t(lab):
    unknown = np.array([THRESHOLD, THRESHOLD + 3])
    of_z, of_p = stats.t.isf(stats.norm.sf(4), 19), stats.t.isf(1e-5, 19)
    cases = [
        ("5,t,", [5, 5]),
        ("-5,t,", [-5, -5]),
        ("5,t,-1", [-5, -5]),
        ("-5,t,-1", [-5, -5]),
        ("-4,z,", [-of_z, -of_z]),
        ("0.00001,p,-1", [-of_p, -of_p]),
        ("0.04,p,", unknown),
        ("0,p,", unknown),
        ("30,F,-1", -unknown[::-1]),
        ("30,F,", [-unknown[1], unknown[1]]),
        (",,-1", -unknown[::-1]),
        ("2,t,", [2, 2]),
        ("60,z,", [20 / T_AS_G] * 2),
        ("4,,", unknown),
    ]
    rows = [f"one,20,MNI,{at},10,20,{cells}" for at, (cells, _) in enumerate(cases)]
    rows += [f"other{at},20,MNI,-40,{at},20,4,t," for at in range(5)]
    header = "experiment,sample_size,space,x,y,z,statistic,statistic_kind,sign"
    ingest(lab, {"foci.csv": "\n".join([header, *rows])})
    studies = read(lab, **ASSUMED).studies
    own = studies.points[:, 0] >= 0
    assert studies.heights[own] / T_AS_G == pytest.approx(np.array([c[1] for c in cases]), rel=1e-3)
    named = read(lab, default_statistic="z", **ASSUMED).studies.heights[own][-1]
    assert named / T_AS_G == pytest.approx([of_z, of_z], rel=1e-3)

    result = lab.submit(focibase.EffectSize(iterations=5, mask=near_the_places(), **ASSUMED), "s0")
    said = " ".join(result.result().warnings)
    for phrase in (
        "no usable t, z or p for 3 foci of 1 experiment",
        "kind of statistic is not stated for 1 focus",
        "The p of 1 focus",
        "an F and no sign for 1 focus",
        "below the threshold for 1 focus",
        "g is above 5 at 1 focus",
        "One group, tested against zero, was assumed for 6 experiments",
    ):
        assert phrase in said
    methods = sentences.methods(result.result())
    for phrase in ("t (10), z (2) and p (1)", "For 5 foci without", "p < 0.001 was assumed for 6"):
        assert phrase in methods
    assert "At each peak" not in methods and "capped at 20 for 1 focus" in methods


def test_designs_and_thresholds_follow_the_variables(lab):
    ids = stock(lab)
    lab.edit(ids[0], variables={"n1": 12, "n2": 10}, sample_size=10, reason="Two groups")
    lab.edit(ids[1], sample_size=30, reason="Corrected")
    lab.edit(ids[2], variables={"t_thr": None, "z_thr": 3.0902}, reason="As z")
    lab.edit(ids[3], variables={"t_thr": None, "p_thr": 0.001}, reason="As p")
    coded = read(lab)
    order = np.argsort(coded.notes.experiments.names)
    design, threshold = coded.studies.design, coded.studies.threshold[order]
    assert (list(design.n1[order][:3]), list(design.n2[order][:2])) == ([12, 30, 20], [10, 0])
    assert threshold[0] == pytest.approx(3 * 0.9619 * np.sqrt(1 / 12 + 1 / 10), rel=1e-3)
    assert threshold[2:5] / T_AS_G == pytest.approx([THRESHOLD, THRESHOLD, 3], rel=1e-3)
    said = " ".join(read(lab, check))
    assert "n1 is not the sample size of 1" in said and "two groups are pooled with" in said
    assert "do not add up" not in said


def test_one_refusal_lists_all_that_is_missing_and_no_job_is_made(lab):
    ids = stock(lab, age=[30, "NA", 32, 33, 34, 35, 36, 37])
    lab.edit(ids[2], variables={"t_thr": None}, reason="r")
    lab.edit(ids[3], variables={"n1": None}, sample_size=None, reason="r")
    snapshot, jobs = lab.snapshot("gaps"), len(lab.jobs())
    with pytest.raises(focibase.FocibaseError) as refusal:
        lab.submit(focibase.EffectSize(moderators="age"), snapshot)
    lines = str(refusal.value).splitlines()
    ways_out = {3: "default_sample_size", 2: "default_threshold_p", 1: "skip_missing"}
    for line, (at, way_out) in zip(lines, ways_out.items(), strict=True):
        assert f'See "study{at}" (id {ids[at]}).' in line and way_out in line
    assert len(lab.jobs()) == jobs
    options = {"default_sample_size": 9, "skip_missing": True, "iterations": 5, **ASSUMED}
    done = lab.submit(
        focibase.EffectSize(moderators="age", mask=near_the_places(), **options), "gaps"
    )
    assert done.result().tables["moderators"].samples[0] == 7
    assert done.result().summary["subject_groups"] == 8


def test_unusable_values_are_refused(lab):
    ids = stock(lab)
    for variables, message in (
        ({"t_thr": 0.001}, "threshold of 1 experiment cannot"),
        ({"t_thr": "FWE"}, "threshold of 1 experiment cannot"),
        ({"t_thr": None, "p_thr": 3.1}, "threshold of 1 experiment cannot"),
        ({"p_thr": 0.001, "n2": 7.5}, "group sizes of 1 experiment"),
        ({"n2": -3}, "group sizes of 1 experiment"),
        ({"n2": 10, "n1": None}, "group sizes of 1 experiment"),
        ({"n1": 2, "n2": 2}, "group sizes of 1 experiment"),
    ):
        lab.edit(ids[0], variables=variables, reason="r")
        with pytest.raises(focibase.FocibaseError, match=message):
            read(lab, check)
    lab.edit(ids[:4], subject_group="the same people", reason="r")
    with pytest.raises(focibase.FocibaseError, match="has 5 independent samples"):
        read(lab, check)


def test_moderators_become_columns_or_are_refused(lab):
    age, site = list(range(10)), [1, 2, 3] * 3 + [3]
    odd = {"months": [12 * a for a in age], "mixed": [*age[1:], "adult"], "rare": ["a"] * 9 + ["b"]}
    ids = stock(lab, 10, age=age, site=site, **odd)
    terms = read(lab, moderators=["site", "age"], categorical="site").regression.terms
    assert [(t.name, t.reference) for t in terms] == [
        ("site=1", "3"),
        ("site=2", "3"),
        ("age", None),
    ]
    assert list(terms[0].values) == [site[int(a)] == 1 for a in terms[2].values]
    for moderators, message in (
        ("agee", 'Did you mean "age"'),
        ("n1", "does not differ"),
        (["age", "months"], "follows from the others"),
        ("mixed", "is a text for 1 experiment"),
        ("rare", 'Fewer than 3 samples have these values of "rare": "b"'),
        (["age", "age"], "twice"),
    ):
        with pytest.raises(focibase.FocibaseError, match=message):
            read(lab, check, "s0", moderators=moderators)
    lab.edit(ids[:2], subject_group="the same people", reason="r")
    assert 0.5 in read(lab, moderators="age").regression.terms[0].values
    assert any("averaged within each" in each for each in read(lab, check, moderators="age"))


def test_snapshots_that_distort_the_directions_draw_warnings(lab):
    peaks = {f"study{at}": [(-42, 18 + at, 28, 5 if at else -5)] for at in range(8)}
    ingest_sdm(lab, peaks, n1=[20] * 8, t_thr=[3] * 8)
    lab.edit(lab.experiments().sort_values("name").id[:2], subject_group="one", reason="r")
    assert any("two directions of one contrast" in each for each in read(lab, check))
    said = " ".join(read(lab, check, lab.snapshot("up", sign="positive").name, null="signs"))
    assert "without the sign filter" in said and "finds effects that are not there" in said


def test_a_threshold_in_the_text_is_suggested_and_not_used(lab):
    stock(lab)
    stated = "<p>Maps were thresholded at p &lt; 0.005 uncorrected at the voxel level.</p>"
    ingest(
        lab, {"a.xml": jats([(-44, 20, 30), (40, -48, 44), (2, 18, 48)], pmid="1", extra=stated)}
    )
    with pytest.raises(
        focibase.FocibaseError, match=r"suggest these thresholds: p_thr=0\.005 \(id"
    ):
        read(lab, check)
