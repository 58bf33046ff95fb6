import datetime
from contextlib import contextmanager

import openpyxl
import pytest

import focibase
from support.samples import ingest, jats, sleuth


@contextmanager
def editing(path):
    workbook = openpyxl.load_workbook(path)

    def put(sheet, row, **values):
        header = [cell.value for cell in workbook[sheet][1]]
        for name, value in values.items():
            workbook[sheet].cell(row, header.index(name) + 1).value = value

    yield workbook, put
    workbook.save(path)


def test_an_untouched_sheet_changes_nothing(lab, ids, tmp_path):
    awkward = sleuth(("=1+1 \x01 ∩ é", 9, [(0.1 + 0.2, -1 / 3, 1e-7)], "Task: 2-1"), space="TAL")
    ingest(lab, {"a.txt": awkward, "b.xml": jats([(-44, 20, 30), (4, 4, 4)])})
    path = lab.edit_sheet(tmp_path / "edit.xlsx")
    with editing(path) as (workbook, _):
        cells = [cell for row in workbook["experiments"] for cell in row]
        kinds = [cell.data_type for cell in cells if str(cell.value).startswith("=")]
        assert kinds == ["s", "s"]  # the experiment's name, and its article's label
    assert lab.apply_sheet(path, reason="r").table.empty


def test_the_preview_shows_what_applying_then_does(lab, ids, tmp_path):
    path = lab.edit_sheet(tmp_path / "edit.xlsx", collection="wm")
    article = lab.experiment(ids[2]).article_id
    with editing(path) as (workbook, put):
        put("experiments", 2, sample_size=14, tags="adults; verbal", subject_group="Cohort")
        put("experiments", 3, status="Excluded", exclusion_reason="Patients")
        put("experiments", 5, id="new1", name="Typed", article_id=article, subject_group="Cohort")
        put("foci", 2, x="−42,5")
        put("foci", 9, experiment_id="new1", x=1, y=2, z=3, space="MNI")
        workbook["foci"].delete_rows(3)
    preview = lab.preview_sheet(path)
    assert preview.id is None and lab.experiment(ids[0]).sample_size == 12

    change = lab.apply_sheet(path, reason="Second reading")
    assert list(change.table.field) == list(preview.table.field)
    after = lab.experiments(collection="wm")
    assert list(after.focus_count) == [3, 2, 1, 1] and after.tags[0] == ["adults", "verbal"]
    assert after.exclusion_reason[1] == "Patients" and after.revision[2] == 1
    assert after.subject_group_id[0] == after.subject_group_id[3]
    assert list(lab.foci(ids=ids[0]).x) == [-42.5, 0, -36]


def test_all_faults_are_listed_by_row_and_nothing_is_saved(lab, ids, tmp_path):
    path = lab.edit_sheet(tmp_path / "edit.xlsx")
    with editing(path) as (_, put):
        put("experiments", 2, name="A sound change")
        put("experiments", 3, sample_size="many")
        put("experiments", 4, tasks=datetime.datetime(2026, 2, 1))
        put("foci", 2, y="=A1")
        put("foci", 9, experiment_id=999999, x=1, y=2, z=3, space="MNI")
    with pytest.raises(focibase.FocibaseError) as refusal:
        lab.apply_sheet(path, reason="r")
    for place in ('"experiments", row 3', '"experiments", row 4', '"foci", row 2', '"foci", row 9'):
        assert place in str(refusal.value)
    assert list(lab.experiments().revision) == [1, 1, 1]


def test_a_stale_row_is_refused_only_if_it_was_edited(lab, ids, tmp_path):
    path = lab.edit_sheet(tmp_path / "edit.xlsx")
    lab.edit(ids[0], sample_size=15, reason="Meanwhile")
    with editing(path) as (_, put):
        put("experiments", 4, sample_size=31)
    lab.apply_sheet(path, reason="r")
    assert list(lab.experiments().sample_size) == [15, 12, 31]
    with editing(path) as (_, put):
        put("experiments", 2, name="Late")
    with pytest.raises(focibase.StaleEdit, match="Meanwhile"):
        lab.apply_sheet(path, reason="r")


def test_another_file_is_refused_with_advice(lab, ids, tmp_path):
    lab.snapshot("s").export(tmp_path / "export.xlsx")
    with pytest.raises(focibase.FocibaseError, match="focibase sheet"):
        lab.preview_sheet(tmp_path / "export.xlsx")
    with pytest.raises(focibase.FocibaseError, match="Cannot read"):
        lab.preview_sheet(tmp_path / "absent.xlsx")


@pytest.mark.parametrize(
    ("sheet", "cells", "advice"),
    [
        ("experiments", {"exclusion_reason": "Patients"}, "Set its status to excluded"),
        ("experiments", {"article": "Gamma, 2020"}, "only there to read"),
        ("experiments", {"sample_size": "1,250"}, "sample_size is '1,250'"),
        ("foci", {"experiment": "Renamed"}, "not here"),
        ("foci", {"statistic": "1,250"}, "Write 1250 or 1.250"),
    ],
)
def test_an_edit_that_cannot_be_saved_as_meant_is_refused(lab, ids, tmp_path, sheet, cells, advice):
    path = lab.edit_sheet(tmp_path / "edit.xlsx")
    with editing(path) as (_, put):
        put(sheet, 2, **cells)
    with pytest.raises(focibase.FocibaseError, match=advice):
        lab.apply_sheet(path, reason="r")


@pytest.mark.parametrize(("sheet", "header"), [("foci", "mean age"), ("experiments", None)])
def test_an_added_column_that_is_no_variable_is_refused(lab, ids, tmp_path, sheet, header):
    path = lab.edit_sheet(tmp_path / "edit.xlsx")
    with editing(path) as (workbook, _):
        workbook[sheet]["P1"], workbook[sheet]["P3"] = header, 24.5
    with pytest.raises(focibase.FocibaseError, match=f'row 3: the column "{header or "P"}"'):
        lab.apply_sheet(path, reason="r")


def test_new_rows_are_added_once_and_thousands_stay_thousands(lab, ids, tmp_path):
    path = lab.edit_sheet(tmp_path / "edit.xlsx")
    with editing(path) as (_, put):
        put("experiments", 5, id="new1", name="More", article_id=lab.experiment(ids[0]).article_id)
        put("foci", 9, experiment_id="new1", x=1, y=2, z=3, space="MNI", cluster_size="1,250")
    [new] = lab.apply_sheet(path, reason="r").created
    assert lab.foci(ids=new).cluster_size[0] == 1250
    with pytest.raises(focibase.FocibaseError, match=f"before, as experiment {new}"):
        lab.apply_sheet(path, reason="r")
