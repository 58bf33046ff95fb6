"""Layouts in which a column could be lost without a word."""

import io

import openpyxl
import pytest

from focibase_ingestion.errors import UnknownFormat
from focibase_ingestion.reading import read


def experiments(data):
    reading = read(data if isinstance(data, bytes) else data.encode(), path="table.csv")
    return [each for article in reading.articles for each in article.experiments]


@pytest.mark.parametrize("axes", ["p FWE,x,y,z", "P,Z-MAX X (mm),Z-MAX Y (mm),Z-MAX Z (mm)"])
def test_results_of_spm_and_fsl_keep_the_columns_that_name_studies(axes):
    found = experiments(
        f"Study,N,Space,{axes}\nElm 2009,12,MNI,0.01,-42,10,30\nFir 2010,20,TAL,0.02,2,10,30\n"
    )
    assert [(e.sample_size, e.foci[0].space) for e in found] == [(12, "MNI"), (20, "TAL")]


def test_a_sign_and_an_exclusion_in_merged_cells_hold_for_the_rows_below():
    first, second, third = experiments(
        "Study,Include,Contrast,sign,x,y,z\nElm 2009,no,a,-1,-40,10,30\n,,,,1,2,3\n"
        ",,b,1,4,5,6\nFir 2010,yes,a,1,7,8,9\n"
    )
    assert [focus.sign for focus in first.foci] == [-1, -1]
    assert [bool(e.exclusion_reason) for e in (first, second, third)] == [True, True, False]


def test_coordinates_that_happen_to_rise_are_not_taken_for_ids():
    with pytest.raises(UnknownFormat, match="add a header"):
        experiments("0 -52 26 5.2\n0 48 -6 4.0\n4 20 40 6.1\n")


def test_the_size_of_a_contrast_goes_before_that_of_its_study():
    book, file = openpyxl.Workbook(), io.BytesIO()
    sheets = {
        "studies": [["study_id", "N"], ["Elm 2009", 12]],
        "contrasts": [
            ["study_id", "contrast_id", "N"],
            ["Elm 2009", "a", 10],
            ["Elm 2009", "b", 8],
        ],
        "foci": [
            ["study_id", "contrast_id", *"xyz"],
            ["Elm 2009", "a", 1, 2, 3],
            ["Elm 2009", "b", 4, 5, 6],
        ],
    }
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(file)
    assert [each.sample_size for each in experiments(file.getvalue())] == [10, 8]
