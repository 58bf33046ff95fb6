import datetime
import re
from collections import Counter

import pytest

from focibase_ingestion import limits
from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from focibase_ingestion.reading import read
from support.coordinate_files import (
    experiments,
    foci,
    lines_of,
    messages,
    outline,
    unzipped,
    xlsx_of,
    zip_of,
)

HEADER = ["Experiment", "Subjects", "X", "Y", "Z", "Space"]
ROW = ["A", 5, 1, 2, 3, "MNI"]
SHEET = "xl/worksheets/sheet1.xml"


def edited(workbook, pattern, replacement):
    parts = unzipped(workbook)
    parts[SHEET], count = re.subn(pattern, replacement, parts[SHEET])
    assert count
    return zip_of(parts)


def test_the_real_sheet(real_data):
    reading = read((real_data / "sheets" / "bvFTD_ALL.xlsx").read_bytes())
    assert Counter(focus.space for focus in foci(reading)) == {"MNI": 1368, "TAL": 42}
    assert len(experiments(reading)) == 31
    assert not reading.problems


def test_text_numbers_are_read_and_dates_are_refused():
    rows = [HEADER, ["A", "5", "−1.5", 2, 3, "MNI"], ["A", 5, datetime.date(2020, 5, 1), 2, 3]]
    reading = read(xlsx_of(foci=rows))
    assert outline(reading) == [("A", 5, [(-1.5, 2, 3)])]
    assert lines_of(reading, "refused") == [3]


def test_a_table_away_from_the_corner_keeps_its_layout_and_row_numbers():
    reading = read(xlsx_of(foci=[[], [None, *HEADER, "Modality"], [None, *ROW, "PET"]]))
    assert experiments(reading)[0].tags == ["PET"]
    assert foci(reading)[0].line == 3


def test_a_formula_gives_its_stored_result_or_is_refused():
    workbook = xlsx_of(foci=[HEADER, ["A", 5, "=2*4", 2, 3, "MNI"], [None, None, "=1", "=2", "=3"]])
    reading = read(edited(workbook, rb"<f>2\*4</f><v ?(/>|></v>)", b"<f>2*4</f><v>8</v>"))
    assert outline(reading) == [("A", 5, [(8, 2, 3)])]
    assert lines_of(reading, "refused") == [3]
    assert "no stored result" in messages(reading)


def test_a_wrong_declared_range_loses_no_rows():
    workbook = edited(xlsx_of(foci=[HEADER, ROW, ROW]), rb'ref="A1:F3"', b'ref="A1:B2"')
    assert len(foci(read(workbook))) == 2


def test_every_visible_sheet_is_read_and_the_others_are_named():
    sheets = {
        "notes": [["hello"]],
        "one": [HEADER, ROW],
        "old": [HEADER, ROW],
        "two": [HEADER, ROW],
    }
    reading = read(xlsx_of(hidden=["old"], **sheets))
    assert len(experiments(reading)) == 2
    for part in ("sheet 'notes': not read", "sheet 'old': not read, as it is hidden", "2 sheets"):
        assert part in messages(reading)


def test_a_workbook_without_coordinates_is_of_unknown_format():
    with pytest.raises(UnknownFormat, match="no columns headed x, y and z"):
        read(xlsx_of(catalogue=[["study", "year"], ["A", 2001]]))


@pytest.mark.parametrize(
    ("pattern", "replacement", "cause"),
    [
        (b"</sheetData>", b"", "damaged"),
        (b"<worksheet", b'<!DOCTYPE w [<!ENTITY a "b">]><worksheet', "entities"),
    ],
)
def test_a_broken_workbook_is_refused(pattern, replacement, cause):
    with pytest.raises(UnreadableInput, match=cause):
        read(edited(xlsx_of(foci=[HEADER, ROW]), pattern, replacement))


@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [
        ("EXPANSION_FREE_BYTES", 10_000, "expansion limit"),
        ("MAX_FILE_BYTES", 1_000_000, "size limit of 1 MB"),
        ("MAX_SHEET_CELLS", 10, "limit of 10 cells"),
    ],
)
def test_a_workbook_past_a_limit_is_refused_by_its_name(monkeypatch, limit, value, cause):
    padded = edited(
        xlsx_of(foci=[HEADER, ROW]), b"</sheetData>", b" " * 2_000_000 + b"</sheetData>"
    )
    monkeypatch.setattr(limits, limit, value)
    with pytest.raises(UnreadableInput, match=cause):
        read(padded)
