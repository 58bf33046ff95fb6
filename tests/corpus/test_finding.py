import re

import nibabel as nib
import numpy as np
import pytest

import focibase
from focibase.images import brain_mask, grey_mask, read_volume
from focibase.methods import grid
from support.samples import ingest, jats, sleuth

IMAGE_TABLE = """<table-wrap><label>Table 2</label>
    <caption><p>Peak MNI coordinates of activations</p></caption>
    <graphic href="t2.png"/></table-wrap>"""


def test_each_filter_selects_what_it_says(lab, ids):
    lab.edit(ids[1], tags="faces", reason="r")
    lab.exclude(ids[2], "r")
    box = nib.Nifti1Image(
        np.ones((3, 3, 3), "u1"), nib.affines.from_matvec(np.eye(3), (21, -5, -19))
    )
    cases = [
        ({"collection": "wm"}, [0, 1, 2]),
        ({"task": "n-back"}, [0, 1]),
        ({"task": ["n-back", "span"], "tag": "faces"}, [1]),
        ({"year": (2010, None)}, [2]),
        ({"year": 2001}, [0, 1]),
        ({"sample_size": (13, 30)}, [2]),
        ({"status": "excluded"}, [2]),
        ({"near": (-40, 20, 33), "radius": 5}, [0]),
        ({"near": (-40, 20, 33), "radius": 4.9}, []),
        ({"region": box}, [1]),
        ({"where": "name like '%: letters' -- a comment"}, [0]),
        ({"where": "true) or (true", "task": "span"}, [2]),
    ]
    for filters, expected in cases:
        assert lab.experiments(**filters).id.tolist() == [ids[i] for i in expected], filters


def test_a_mistyped_name_is_an_error_that_suggests_the_right_one(lab, ids):
    with pytest.raises(focibase.NotFound, match='Did you mean "n-back"'):
        lab.experiments(task=["span", "nback"])
    with pytest.raises(focibase.NotFound, match="wm"):
        lab.snapshot("s", collection="WM")
    with pytest.raises(focibase.UsageError, match='Did you mean "task"'):
        lab.experiments(tasks="span")


def test_search_reads_the_body_and_the_term_filter_does_not(lab):
    foci = [(-44, 20, 30), (40, 20, 30)]
    ingest(
        lab, {"a.xml": jats(foci, pmid="1"), "b.xml": jats(foci, pmid="2", title="Painful heat")}
    )
    ingest(lab, jats([], pmid="2", title="A second text of the same paper"))
    assert sorted(lab.search("basements").pmid) == ["1", "2"]
    assert list(lab.search('"working memory" -pain').pmid) == ["1"]
    assert lab.search("'; drop table foci; --").empty
    assert list(lab.experiments(term="pain").pmid) == ["2"]
    assert lab.experiments(term="basement").empty


def test_the_review_queue_puts_doubts_first_and_empties_as_it_is_worked(lab, ids, tmp_path):
    foci = [(-44, 20, 30), (40, 20, 30), (0, 10, 50)]
    title = "&lt;script&gt;alert(1)&lt;/script&gt;"
    ingest(lab, jats(foci, pmid="1", title=title, extra=IMAGE_TABLE), "xml")
    queue = lab.review_queue()
    assert list(queue.focus_count) == [0, 3]
    assert len(lab.review_queue(collection="xml")) == 2 and lab.review_queue(collection="wm").empty

    sheet = lab.review_sheet(tmp_path / "review.html").read_text()
    assert sheet.count('class="taken"') == 3 and "data:image/png" in sheet
    assert title in sheet and "<script>alert" not in sheet

    lab.accept(queue)
    marked = lab.mark_reviewed(queue.table_id[0])
    assert lab.review_queue().empty
    lab.revert(marked, reason="r")
    assert len(lab.review_queue()) == 1


def test_each_check_finds_its_fault_and_the_snapshot_says_so(lab, ids):
    assert all(rows.empty for rows in lab.checks().values())
    assert lab.snapshot("clean").warnings == []
    job = lab.submit(focibase.ALE(iterations=20), "clean").wait()
    blocks = [("No size", None, [(0, 0, 110)]), ("Copy", 8, [(22, -4, -18), (40, -50, -18)])]
    ingest(lab, sleuth(*blocks, space=None))
    lab.edit_article(lab.experiment(ids[2]).article_id, retracted=True, reason="Notice")

    checks = lab.checks()
    assert list(checks["missing_sample_size"].name) == ["No size"]
    assert list(checks["unknown_space"].foci) == [1, 2]
    assert list(checks["outside_brain"].reported_z) == [110]
    assert checks["duplicates"][["name", "same_foci_as"]].values.tolist() == [["Copy", ids[1]]]
    assert checks["retracted"][["snapshots", "job_ids"]].values.tolist() == [[["clean"], [job.id]]]
    warnings = " ".join(lab.snapshot("faulty").warnings)
    for fault in ("retracted", "same foci", "3 foci in an unknown", "sample size", "outside"):
        assert fault in warnings


def test_the_brain_mask_is_nilearns():
    from nilearn.datasets import load_mni152_brain_mask

    theirs = load_mni152_brain_mask(resolution=2)
    np.testing.assert_array_equal(brain_mask(), read_volume(theirs).on_grid() != 0)
    assert brain_mask().sum() == theirs.get_fdata().sum()


def test_the_grey_mask_holds_the_deep_nuclei_and_no_deep_white_matter():
    def inside(*points):
        both_sides = [*points, *[(-x, y, z) for x, y, z in points]]
        return set(grid.in_mask(grid.nearest_voxels(both_sides), grey_mask()))

    pallidum, thalamus, amygdala, accumbens = (
        (18, -2, -2),
        (12, -18, 8),
        (22, -4, -18),
        (10, 10, -8),
    )
    midbrain, midline = [(4, -16, -12), (0, -30, -10)], [(0, 18, 48), (0, -56, 30)]
    assert inside(pallidum, thalamus, amygdala, accumbens, *midbrain, *midline) == {True}
    assert inside((26, -14, 34), (20, 30, 14)) == {False}


def test_filters_by_article_name_source_and_all_tags(lab, ids):
    ingest(
        lab, {"more/pain_1.txt": sleuth(("Gamma, 2020: 50% heat", 9, [(1, 2, 3)], "PubMedId=7"))}
    )
    lab.edit(ids[:2], add_tags="adults", reason="r")
    lab.edit(ids[1:], add_tags="visual", reason="r")
    everything, last = lab.snapshot("all"), int(lab.experiments().id.max())
    cases = [
        ({"article": "alpha et al. 2001"}, ids[:2]),
        ({"article": [lab.experiment(ids[2]).article_id, "PMID 7"]}, [ids[2], last]),
        ({"named": ["FACES", "%"]}, [ids[1], last]),
        ({"source": "pain_*"}, [last]),
        ({"source": "sample.txt"}, ids),
        ({"all_tags": ["adults", "visual"]}, ids[1:2]),
    ]
    for number, (filters, expected) in enumerate(cases):
        assert lab.experiments(**filters).id.tolist() == expected
        assert (
            everything.derive(str(number), **filters).experiments().experiment_id.tolist()
            == expected
        )
    for filters in ({"article": "Delta 2001"}, {"source": "pain.txt"}, {"all_tags": "adult"}):
        with pytest.raises(focibase.NotFound):
            lab.experiments(**filters)


def test_checks_look_at_what_a_snapshot_with_the_filters_would_hold(lab):
    ingest(lab, {"a.xml": jats([(-44, 20, 30), (4, 8, 50), (0, 0, 90)], pmid="1")}, "xml")
    ingest(lab, sleuth(("Example, 2015", None, [(-44, 20, 30)], "PubMedId=1")), "typed")

    def failed(**filters):
        return [name for name, rows in lab.checks(**filters).items() if len(rows)]

    assert failed() == failed(collection="typed") == ["missing_sample_size"]
    assert failed(collection="xml") == ["outside_brain"]


def test_a_focus_has_one_number_in_the_warning_the_sheet_and_the_edit(lab, tmp_path):
    ingest(lab, {"a.xml": jats([(-44, 20, 30), (40, 22, 300), (4, 8, 50)])})
    queue = lab.review_queue()
    assert "focus 2 (40, 22, 300)" in queue.reasons[0][0]
    sheet = lab.review_sheet(tmp_path / "review.html").read_text()
    assert re.search(r"</span>2</div></td>\s*<td>[^<]*</td><td>40</td>", sheet)
    assert not re.search(r"[Rr]ow \d|>Row<", sheet)
    lab.edit(queue, correct_foci={2: (40, 22, 30)}, reason="Typo")
    assert not lab.foci().implausible.any()
