import csv

import openpyxl
import pytest

import focibase
from support.labs import empty
from support.samples import ingest, jats, sleuth

NAMES = ["=HYPERLINK(1)", "'-quoted", "Task: first", "Subjects=3", 'a "b", c;\nd', "Same", "Same"]


@pytest.fixture
def snapshot(lab):
    ingest(lab, jats([(-44, 20, 30), (40, 20, 30)], pmid="1"))
    ingest(lab, sleuth(("Old, 1999: words", 7, [(-30.25, 1e-5, 8), (1, 2, 3)]), space="TAL"))
    for number, name in enumerate(NAMES):
        foci = [(number, 0.1, -2)] * 2
        lab.add_experiment(name, foci, space="MNI", sample_size=10, tasks="n-back", reason="r")
    return lab.snapshot("s")


def contents(snapshot):
    foci = snapshot.foci().groupby("experiment_id")[["x", "y", "z"]]
    experiments = snapshot.experiments().set_index("experiment_id")
    return sorted(
        (points.values.tolist(), experiments.sample_size[id_], experiments.tasks[id_])
        for id_, points in foci
    )


@pytest.mark.parametrize("suffix", ["txt", "json", "csv", "tsv", "xlsx"])
def test_importing_an_export_gives_the_same_foci_back(lab, snapshot, tmp_path, suffix):
    exported, counts = contents(snapshot), snapshot.counts
    names = sorted(" ".join(name.split()) for name in snapshot.experiments().name)
    snapshot.export(tmp_path / f"s.{suffix}")
    empty(lab)
    assert lab.ingest(tmp_path).result().summary["stored"] == 1
    back = lab.snapshot("back")
    assert contents(back) == exported and back.counts == counts
    if suffix == "txt":
        assert back.experiments().name.is_unique
    else:
        assert sorted(back.experiments().name) == names
        assert set(back.foci().reported_space) == {"MNI", "TAL"}


def test_cells_that_begin_like_a_formula_stay_text(snapshot, tmp_path):
    snapshot.export(tmp_path / "s.csv")
    snapshot.export(tmp_path / "s.xlsx")
    rows = list(csv.DictReader((tmp_path / "s.csv").read_text("utf-8-sig").splitlines(True)))
    assert "'=HYPERLINK(1)" in {row["experiment"] for row in rows} and rows[0]["x"] == "-44.0"
    cells = [cell for row in openpyxl.load_workbook(tmp_path / "s.xlsx").active for cell in row]
    assert {cell.data_type for cell in cells if cell.value == "=HYPERLINK(1)"} == {"s"}


def test_sleuth_text_says_what_it_cannot_hold(lab, ids, tmp_path):
    lab.edit(ids[:2], subject_group="same", sample_size=None, space="UNKNOWN", reason="r")
    snapshot = lab.snapshot("s")
    warnings = " ".join(snapshot.export(tmp_path / "s.txt"))
    for loss in ("without a sample size", "6 foci in an unknown space", "shared subjects"):
        assert loss in warnings
    snapshot.export(tmp_path / "s.txt", default_sample_size=17)
    assert (tmp_path / "s.txt").read_text().count("Subjects=17") == 2
    with pytest.raises(focibase.UsageError, match="nimads"):
        snapshot.export(tmp_path / "s.pdf")


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_a_sheet_keeps_the_details_of_a_focus(lab, tmp_path, suffix):
    sheet = "experiment,x,y,z,space,t,volume mm3,sign\nA,1,2,3,MNI,4.5,80,-1\nA,4,5,6,MNI,,,down\n"
    problems = ingest(lab, {"a.csv": sheet}).tables["problems"]
    assert problems.message.str.contains("sign 'down'").sum() == 1
    lab.snapshot("s").export(tmp_path / f"s.{suffix}")
    empty(lab)
    lab.ingest(tmp_path).wait()
    query = "select statistic, statistic_kind, cluster_size, cluster_size_unit, sign from foci"
    rows = lab.rows(f"{query} order by position").values
    assert rows == [(4.5, "t", 80, "mm3", -1), (None,) * 5]
