"""Tables as other programs and other labs lay them out."""

import datetime
import io

import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st

from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from focibase_ingestion.reading import read
from support.coordinate_files import experiments, foci, lines_of, messages, outline, xlsx_of


def table(*lines, path="data/elm2009.txt"):
    return read("\n".join(lines).encode(), path=path)


def sizes(reading):
    return [len(experiment.foci) for experiment in experiments(reading)]


@pytest.mark.parametrize("header", ["Contrast ID", "contrast_no", "Experiment ID", "experiment_id"])
def test_numbers_part_contrasts_of_one_name_and_may_restart_in_each_paper(header):
    rows = ["Elm 2009,1,load,1,1,1", "Elm 2009,2,load,2,2,2", "Fir 2010,1,load,3,3,3"]
    reading = table(f"study,{header},contrast,x,y,z", *rows)
    assert sizes(reading) == [1, 1, 1] and len(reading.articles) == 2


def test_jale_parts_experiments_by_their_tags_but_not_by_what_describes_each_focus():
    header = "Article,Subjects,x,y,z,Space,Load,Site"
    rows = ["A,5,1,1,1,MNI,low,V1", "A,5,2,2,2,MNI,,V2", "A,5,3,3,3,MNI,high,V3"]
    reading = table(header, *rows, "A,5,4,4,4,MNI,high,V4", "B,5,5,5,5,MNI,high,V4")
    assert sizes(reading) == [2, 2, 1] and "'Load' changes under one name" in messages(reading)


def test_a_task_parts_contrasts_and_an_unread_condition_is_a_doubt():
    assert sizes(table("study,task,x,y,z", "A,go,1,1,1", "A,stop,2,2,2")) == [1, 1]
    (merged,) = experiments(table("study,condition,x,y,z", "A,go,1,1,1", "A,stop,2,2,2"))
    assert "'condition' changes" in merged.reasons[0]


def test_canlab():
    header = "x\ty\tz\tStudy\tContrast\tN\tCoordSys"
    rows = ["1\t2\t3\tElm09\t1\t9\tT88", "4\t5\t6\tElm09\t2\t9\tMNI"]
    reading = table("7\t\t\t", header, *rows)
    assert outline(reading) == [("Elm09: 1", 9, [(1, 2, 3)]), ("Elm09: 2", 9, [(4, 5, 6)])]
    assert [focus.space for focus in foci(reading)] == ["TAL", "MNI"] and not reading.problems


@pytest.mark.parametrize(
    "rows",
    [
        ["7,Elm,2009,9,go,,,", ",,,,,1,1,1", ",,,,,2,2,2", "7,Elm,2009,9,stop,,,", ",,,,,3,3,3"],
        ["7,Elm,2009,9,,,,", ",,,,go,,,", ",,,,,1,1,1", ",,,,,2,2,2", ",,,,stop,3,3,3"],
    ],
)
def test_a_heading_row_owns_the_foci_below_it(rows):
    reading = table("Study ID,Author,Year,N,Contrast,MNI x,MNI y,MNI z", *rows)
    assert outline(reading) == [
        ("Elm, 2009: go", 9, [(1, 1, 1), (2, 2, 2)]),
        ("Elm, 2009: stop", 9, [(3, 3, 3)]),
    ]
    assert len(reading.articles) == 1 and not reading.problems


def test_a_row_whose_coordinates_were_forgotten_is_no_heading_and_na_is_no_fault():
    reading = table("study,n,x,y,z", "A,5,,,", "A,5,1,2,3", "B,6,NA,NA,NA")
    assert lines_of(reading, "refused") == [2] and outline(reading)[1] == ("B", 6, [])


@pytest.mark.parametrize(("area", "region"), [("reward", None), ("left insula", "left insula")])
def test_an_area_is_a_region_only_if_it_is_in_the_brain(area, region):
    assert foci(table("study,area,x,y,z", f"A,{area},1,2,3"))[0].region == region


def test_a_cell_that_looks_like_sleuth_leaves_a_table_a_table():
    assert outline(table("name,n,x,y,z", '"a', '//Subjects=3",7,1,2,3'))[0][1:] == (7, [(1, 2, 3)])


PEAKS = [(-40, 20, 10), (56, -20, 6)]
SPM = "p(FWE-corr)\tequivk\tp(unc)\tT\tequivZ\tx,y,z {mm}"


@pytest.mark.parametrize(
    ("lines", "statistic", "size"),
    [
        (["x,y,z,t", "-40,20,10,4.6", "56,-20,6,3.9"], 4.6, None),
        (["-40 20 10", "56 -20 6"], None, None),
        (["-40, 20, 10, 4.6", "56, -20, 6, 3.9"], 4.6, None),
        (["Cluster Index\tZ\tx\ty\tz", "2\t4.6\t-40\t20\t10", "1\t3.9\t56\t-20\t6"], 4.6, None),
        (
            [
                "Cluster Index\tVoxels\tZ-MAX\tZ-MAX X (mm)\tZ-MAX Y (mm)\tZ-MAX Z (mm)\t"
                "Z-COG X (mm)\tZ-COG Y (mm)\tZ-COG Z (mm)\tCOPE-MAX X (mm)",
                "2\t90\t4.6\t-40\t20\t10\t1\t1\t1\t1",
                "1\t30\t3.9\t56\t-20\t6\t1\t1\t1\t1",
            ],
            4.6,
            90,
        ),
        (
            [
                "cluster,cluster,peak,peak,peak,,,",
                SPM.replace("\t", ","),
                "0.01,90,0.001,4.6,4.1,-40,20,10",
                ",,0.001,3.9,3.6,56,-20,6",
            ],
            4.6,
            90,
        ),
        (
            [
                "STATISTICS: p-values adjusted for search volume",
                SPM,
                "0.01\t90\t0.001\t4.6\t4.1\t-40  20  10",
                "\t\t0.001\t3.9\t3.6\t 56 -20   6",
                "Height threshold: T = 3.2, p = 0.001",
            ],
            4.6,
            90,
        ),
    ],
)
def test_a_table_that_names_no_study_is_named_by_its_file(lines, statistic, size):
    reading = table(*lines)
    assert outline(reading) == [("elm2009", None, PEAKS)] and reading.articles[0].year == 2009
    assert (foci(reading)[0].statistic, foci(reading)[0].cluster_size) == (statistic, size)
    assert not lines_of(reading, "refused")


def test_a_folder_that_is_named_after_a_paper_names_its_files():
    assert outline(table("1 2 3", path="Elm 2009/peaks.txt"))[0][0] == "Elm 2009: peaks"


def test_voxel_numbers_are_never_taken_for_millimetres_unseen():
    with pytest.raises(UnreadableInput, match="voxel numbers"):
        table("Z-MAX\tZ-MAX X (vox)\tZ-MAX Y (vox)\tZ-MAX Z (vox)", "4\t30\t40\t20")
    (doubted,) = experiments(table("x,y,z", *["30,41,22", "12,50,33"] * 2))
    assert "voxel numbers" in doubted.reasons[0]


@pytest.mark.parametrize(
    "column", ["key,x,y,z\na,1,2,3\nb,4,5,6", "who,x,y,z\nElm 2009,1,2,3\nFir 2010,4,5,6"]
)
def test_studies_under_an_unknown_header_are_not_made_one(column):
    with pytest.raises(UnknownFormat, match="which experiment a row belongs to"):
        table(column)


IDS = st.sampled_from([["Elm 2009", "Fir_2010"], ["12345678", "23456789"], ["1", "2"]])
POINTS = st.lists(st.tuples(*[st.integers(-80, 80)] * 3), min_size=2, max_size=4)


@given(IDS, POINTS, POINTS, st.sampled_from([" ", "\t", ",", ";"]))
def test_headerless_ids_and_coordinates(ids, first, second, delimiter):
    studies = dict(zip(ids, (first, second), strict=True))
    lines = [delimiter.join(map(str, (id_, *p))) for id_, points in studies.items() for p in points]
    assert outline(table(*lines)) == [(id_, None, points) for id_, points in studies.items()]


def test_four_numbers_that_may_be_read_in_two_ways_are_refused():
    with pytest.raises(UnknownFormat, match="add a header"):
        table("12 20 10 4", "40 -20 6 5")


def test_sheets_join_on_their_ids_also_through_a_third():
    reading = read(
        xlsx_of(
            papers=[
                ["Our review"],
                ["Study ID", "Author", "Year", "Space"],
                [7, "Elm", 2009, "TAL"],
            ],
            peaks=[["Contrast ID", "x", "y", "z"], [1, 1, 1, 1], [None, 2, 2, 2], [2, 3, 3, 3]],
            contrasts=[
                ["Contrast ID", "Study ID", "Contrast", "N", "Include"],
                [1, 7, "go", 9, "yes"],
                [2, 7, "stop", 8, 0],
            ],
        )
    )
    assert outline(reading) == [
        ("Elm, 2009: go", 9, [(1, 1, 1), (2, 2, 2)]),
        ("Elm, 2009: stop", 8, [(3, 3, 3)]),
    ]
    assert [bool(e.exclusion_reason) for e in experiments(reading)] == [False, True]
    assert {focus.space for focus in foci(reading)} == {"TAL"} and not reading.problems


def test_rows_that_do_not_join_are_reported_and_nothing_is_guessed():
    peaks = [["Study", "MNI x", "MNI y", "MNI z"], ["A", 1, 1, 1], ["B", 2, 2, 2], ["C", 3, 3, 3]]
    papers = [["Study", "N"], ["A", 5], ["B", 6], ["B", 7], ["D", 8]]
    reading = read(xlsx_of(peaks=peaks, papers=papers))
    assert [experiment.sample_size for experiment in experiments(reading)] == [5, None, None]
    for part in ("differ in 'N' for 'b'", "no row for 'c'", "no coordinates, first 'd'"):
        assert part in messages(reading)


def test_xls_is_read_like_xlsx():
    book, file = xlwt.Workbook(), io.BytesIO()
    rows = [["study", "n", "x", "y", "z"], ["A", 5, -1.5, 2, 3], ["A", 5, None, 2, 3]]
    for name in ("foci", "old"):
        sheet = book.add_sheet(name)
        for line, cells in enumerate(rows):
            for column, value in enumerate(cells):
                if value is None:
                    style = xlwt.easyxf(num_format_str="D-MMM")
                    sheet.write(line, column, datetime.date(1900, 2, 1), style)
                else:
                    sheet.write(line, column, value)
    sheet.visibility = 1
    book.save(file)
    reading = read(file.getvalue())
    assert (reading.format, outline(reading)) == ("xls", [("A", 5, [(-1.5, 2, 3)])])
    assert lines_of(reading, "refused") == [3] and "hidden" in messages(reading)
    with pytest.raises(UnreadableInput, match="damaged"):
        read(file.getvalue()[:1500])
