"""Nothing counts twice, and nothing drops out unseen."""

import random
from itertools import pairwise

import numpy as np
import pytest

import focibase
from focibase.corpus.authors import author_and_year
from focibase.methods.grid import talairach_to_mni
from support.coordinate_files import SDM, write_files
from support.labs import empty
from support.samples import ingest, jats, scalar, sleuth

FOCI = [(-44, 20, 30), (44, 30, 28), (0, 18, 48), (-36, -52, 46), (30, -60, -30), (12, -18, 6)]
UP, DOWN = ("Elm, 2009: more", 12, FOCI[:3]), ("Elm, 2009: less", 12, FOCI[3:])
FIR = ("Fir, 2010: faces", 14, [(40, -50, -18)])


def held(lab, **options):
    name = f"s{scalar(lab, 'select count(*) from snapshots')}"
    return sorted(lab.snapshot(name, **options).experiments().name)


def test_two_files_about_one_paper_both_count_and_a_copy_counts_once(lab):
    copy = ("Elm et al. 2009; increases", 12, FOCI[2::-1])
    ingest(lab, {"up.txt": sleuth(UP, FIR), "down.txt": sleuth(DOWN, copy, FIR)})
    snapshot = lab.snapshot("all")
    assert snapshot.counts == {"articles": 2, "experiments": 3, "foci": 7}
    assert lab.experiments().preferred.sum() == 3
    warnings = " ".join(lab.submit(focibase.ALE(iterations=20), snapshot).result().warnings)
    assert "2 experiments (a copy of" in warnings and "1 article count as separate" in warnings
    assert held(lab, source="up.txt") == [UP[0], FIR[0]] and len(held(lab, source="down.txt")) == 3


def test_one_equal_focus_under_two_names_is_two_experiments(lab):
    ingest(lab, {"a.txt": sleuth(FIR), "b.txt": sleuth(("Fir, 2010: houses", *FIR[1:]))})
    assert len(held(lab)) == 2


@pytest.mark.parametrize("work", ["exclude", "correct", "merge"])
def test_a_curators_work_on_the_copy_that_counts_never_lets_the_other_in(lab, work):
    ingest(lab, {"a.txt": sleuth(DOWN, UP, FIR), "b.txt": sleuth(UP)})
    down, up = lab.experiments(source="a.txt", named="elm").id
    assert lab.experiment(up).fields["preferred"]
    if work == "exclude":
        lab.exclude(up, "Patients")
    elif work == "correct":
        lab.edit(up, correct_foci={1: (-4, 20, 30)}, reason="Typo")
    else:
        lab.merge([down, up], reason="One contrast")
    assert lab.snapshot("s").counts["foci"] == (4 if work == "exclude" else 7)
    assert lab.snapshot("accepted", status="accepted").counts == lab.get_snapshot("s").counts


def test_a_filter_finds_an_experiment_by_either_copy(lab):
    ingest(lab, {"a.txt": sleuth((*UP, "Task: span")), "b.txt": sleuth((*UP, "Task: n-back"))})
    assert held(lab, task="span") == held(lab, task="n-back") == [UP[0]]


def test_a_chosen_file_counts_alone(lab):
    ingest(lab, {"a.txt": sleuth(UP, DOWN), "b.txt": sleuth(UP)})
    lab.choose_source(lab.experiments().article_id[0], "b.txt", reason="The other is a draft")
    assert held(lab) == [UP[0]] and lab.experiments().preferred.tolist() == [False, False, True]


def test_a_name_alone_joins_papers_only_in_one_collection_and_never_against_identifiers(lab):
    ingest(lab, {"a.txt": sleuth((*UP, "PubMedId=1"))}, "one")
    ingest(lab, {"b.txt": sleuth(DOWN)}, "two")
    ingest(lab, {"c.txt": sleuth((*DOWN[:2], [(1, 1, 1)], "PubMedId=2"))}, "one")
    sheets = {f"{x}.csv": f"study,x,y,z\nStudy 1,{x},2,3" for x in (1, 2)}
    ingest(lab, sheets, "one")
    assert scalar(lab, "select count(*) from articles") == 5


def random_blocks(rng):
    def point():
        return tuple(rng.randint(-60, 60) for _ in range(3))

    papers = [(f"{name}, {2000 + rng.randrange(3)}", rng.random() < 0.4) for name in "ABCDEF"]
    return [
        (f"{label}: contrast {n}", rng.randint(8, 30), [point() for _ in range(rng.randint(1, 5))])
        + ((f"PubMedId={number}",) if is_linked and rng.random() < 0.7 else ())
        for number, (label, is_linked) in enumerate(papers, 1)
        for n in range(rng.randint(1, 3))
    ]


@pytest.mark.parametrize("seed", range(5))
def test_splitting_joining_reordering_and_repeating_files_changes_no_snapshot(lab, seed):
    rng = random.Random(seed)
    blocks = random_blocks(rng)
    ingest(lab, {"whole.txt": sleuth(*blocks)}, "wm")
    expected = lab.snapshot("whole", collection="wm")
    assert expected.counts["experiments"] == len(blocks)
    empty(lab)
    rng.shuffle(blocks)
    cuts = [0, *sorted(rng.sample(range(1, len(blocks)), 3)), len(blocks)]
    parts = {f"part {a}.txt": sleuth(*blocks[a:b]) for a, b in pairwise(cuts)}
    steps = [
        parts,
        dict(reversed(parts.items())),
        {"subset.txt": sleuth(*rng.sample(blocks, 4))},
        {"joined.txt": "\n".join(parts.values())},
        {"joined.txt": sleuth(*reversed(blocks))},
    ]
    for number, files in enumerate(steps):
        ingest(lab, files, "wm", again=number == 1)
        assert lab.snapshot(str(number), collection="wm").content_hash == expected.content_hash


def test_a_group_that_a_sheet_names_holds_across_files(lab):
    row = "study,contrast,subject_group,x,y,z\n{0} 2009,{1},patients,{1},2,3".format
    ingest(lab, {"a.csv": row("Elm", 1), "b.csv": row("Elm", 2), "c.csv": row("Fir", 3)})
    first, second, third = lab.experiments().subject_group_id
    assert first == second != third


@pytest.mark.parametrize(
    "label",
    [
        "Müller T S, 1997",
        "mueller1997b",
        "(3) Muller et al. (1997)",
        "T. Müller & Fir 1997(b)",
        "van Muller_1997",
    ],
)
def test_spellings_of_one_author_and_year(label):
    def cited(text):
        return author_and_year({"label": text, "year": None})

    assert cited(label).fits(cited("Muller, 1997"))
    assert not cited(label).fits(cited("Miller, 1997"))
    assert not cited("Muller T, 1997").fits(cited("Muller K, 1997"))


@pytest.mark.parametrize("change", ["regrouped", "rounded", "converted"])
def test_the_same_foci_are_found_and_mended_in_one_step(lab, change):
    moved = {
        "regrouped": FOCI,
        "rounded": np.add(FOCI, 0.4),
        "converted": talairach_to_mni(FOCI).round(),
    }
    ingest(lab, {"a.txt": sleuth(UP, DOWN, FIR, space="TAL")}, "wm")
    ingest(lab, {"b.txt": sleuth(("Elmm A B, 2010: all", 12, moved[change]))}, "wm")
    checks = lab.checks(collection="wm")
    assert (
        checks["shared_foci"][["foci", "converted"]].values.tolist()
        == [[3, change == "converted"]] * 2
    )
    assert checks["same_paper"][["evidence", "merge"]].values.tolist() == [
        ["author, year and foci", True]
    ]
    assert "most of the foci of one from another file" in lab.snapshot("before").describe()
    change = lab.merge_duplicates(collection="wm", reason="One paper")
    after = lab.snapshot("after")
    assert after.counts["articles"] == after.experiments().subject_group_id.nunique() == 2
    assert not after.warnings and all(rows.empty for rows in lab.checks().values())
    lab.revert(change, reason="r")
    assert lab.snapshot("before").counts["articles"] == 3


def test_a_name_that_fits_two_papers_is_listed_but_not_merged(lab):
    two = [
        (f"{name}, 2009{letter}", 9, [FOCI[n]])
        for n, (name, letter) in enumerate([("Elm", "a"), ("Elm", "b"), ("Fir", "")])
    ]
    ingest(
        lab,
        {
            "a.txt": sleuth(*two),
            "b.txt": sleuth(("Elm A, 2009", 9, FOCI[4:5]), ("Fir B, 2009", 9, FOCI[5:])),
        },
    )
    found = lab.checks()["same_paper"]
    assert found["merge"].tolist() == [False, False, True]
    assert lab.merge_duplicates(reason="r", keep_apart=found.article_id[2]).id is None


def test_two_real_files_share_nineteen_papers(lab, real_data):
    names = ("Working Memory.txt", "nback-Owen-ALL-Updated.txt")
    lab.ingest([next((real_data / "sleuth").glob(f"*/{name}")) for name in names]).wait()
    assert lab.checks()["same_paper"]["merge"].sum() == 19
    lab.merge_duplicates(reason="One paper")
    twice = "select article_id from article_sources group by 1 having count(*) > 1"
    assert len(lab.sql(twice)) == 19


def test_each_paper_is_one_sample_and_earlier_links_hold(lab):
    ingest(
        lab, sleuth(UP, DOWN, FIR, ("Gum, 2012: a", 9, FOCI[:1]), ("Gum, 2012: b", 9, FOCI[1:2]))
    )
    ids = lab.experiments().id
    lab.edit(ids[1:3], subject_group="cohort", reason="The same people")
    lab.pool_papers(article="Elm 2009", reason="One group")
    groups = lab.experiments().subject_group_id
    assert groups[:3].nunique() == 1 and groups.nunique() == 3
    lab.pool_papers(reason="One group")
    result = lab.submit(focibase.ALE(iterations=20), lab.snapshot("s")).result()
    assert result.summary["subject_groups"] == 2


def test_one_contrast_for_each_sample_or_paper(lab):
    ingest(lab, sleuth(UP, (*DOWN[:2], FOCI[3:5]), FIR))
    assert len(held(lab, one_contrast_per="sample")) == 3
    assert held(lab, one_contrast_per="paper") == [UP[0], FIR[0]]
    lab.pool_papers(reason="One group")
    chosen = lab.snapshot("all").derive("one", one_contrast_per="sample", prefer="LESS")
    assert sorted(chosen.experiments().name) == [DOWN[0], FIR[0]]
    assert "1 experiment, another contrast of the sample counts" in chosen.describe()
    with pytest.raises(focibase.UsageError, match="one_contrast_per"):
        lab.snapshot("odd", prefer="less")


@pytest.fixture
def release(tmp_path):
    """It gives PMID 1 a DOI that is another paper's."""
    name = "data-neurosynth_version-7_{}.tsv".format
    files = {
        name(
            "metadata"
        ): b"id\tdoi\tspace\ttitle\tauthors\tyear\n1\t10.1000/b\tMNI\tOn words\tElm A\t2009",
        name("coordinates"): b"id\ttable_id\tpeak_id\tx\ty\tz\n1\t1\t1\t5\t5\t5",
    }
    return write_files(tmp_path / "release", files)


@pytest.mark.parametrize("release_first", [True, False])
@pytest.mark.parametrize(("block", "articles"), [(FIR, 2), (UP, 1)])
def test_a_releases_doi_matches_only_if_the_author_agrees(
    lab, release, release_first, block, articles
):
    steps = [
        lambda: lab.ingest(release).wait(),
        lambda: ingest(lab, sleuth((*block, "DOI=10.1000/b"))),
    ]
    for step in steps if release_first else reversed(steps):
        step()
    assert lab.snapshot("s").counts["articles"] == articles


def test_the_article_itself_corrects_a_releases_doi(lab, release):
    lab.ingest(release).wait()
    ingest(lab, sleuth((*FIR, "DOI=10.1000/a")))
    result = ingest(lab, {"a.xml": jats([], pmid="1", doi="10.1000/a")})
    assert "corrected to 10.1000/a" in result.tables["problems"].message[0]
    assert lab.sql("select pmid, doi from articles").values.tolist() == [["1", "10.1000/a"]]
    assert "10.1000/b" in list(lab.sql("select before from history where field = 'doi'").before)


def test_text_from_another_collection_leaves_a_selection_alone(lab):
    ingest(lab, sleuth((*UP, "PubMedId=1")), "wm")
    before = lab.snapshot("before", collection="wm").content_hash
    paper = {"a.xml": jats([], pmid="1")}
    ingest(lab, paper, "other")
    assert lab.snapshot("after", collection="wm").content_hash == before
    ingest(lab, paper)  # into no collection, and so for the whole lab
    assert lab.snapshot("text", collection="wm", term="memory").content_hash != before


def test_an_sdm_folder_is_written_as_it_was_read(lab, tmp_path):
    lab.ingest(write_files(tmp_path / "in", SDM)).wait()
    before = lab.snapshot("s")
    assert "shared subjects" not in " ".join(before.export(tmp_path / "out", "sdm"))
    with pytest.raises(focibase.FocibaseError, match="new or empty folder"):
        before.export(tmp_path / "in", "sdm")
    empty(lab)
    lab.ingest(tmp_path / "out").wait()
    assert lab.snapshot("s").content_hash == before.content_hash


def test_sdm_gets_a_t_for_a_z_and_is_told_what_is_missing(lab, tmp_path):
    ingest(lab, "study,n,x,y,z,z value,space\n../Elm 2009,11,1,2,3,-3.0902,MNI\n,,4,5,6,,")
    warnings = " ".join(lab.snapshot("s").export(tmp_path / "out", "sdm"))
    first, second = (tmp_path / "out" / "elm2009.other_mni.txt").read_text().split()
    assert float(first.split(",")[3]) == pytest.approx(-4.144, abs=1e-3)  # both p = 0.001
    assert second == "4,5,6,p" and "without a threshold" in warnings


def test_variables_have_history_and_change_the_hash(lab):
    ingest(lab, sleuth(UP))
    plain = lab.snapshot("plain").content_hash
    change = lab.edit(lab.experiments(), variables={"age": 24, "group": "2"}, reason="Coded")
    assert change.table.after[0] == {"age": 24, "group": "2"}
    assert lab.snapshot("coded").content_hash != plain
    lab.edit(lab.experiments(), variables={"age": None, "group": None}, reason="Wrong paper")
    assert lab.snapshot("cleared").content_hash == plain
