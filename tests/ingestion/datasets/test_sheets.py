import csv
import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from focibase_ingestion.reading import read
from support.coordinate_files import experiments, foci, lines_of, messages, outline

JALE = "Experiment,Subjects,X,Y,Z,Space,Contrast,Age"
EXPORT = (
    "experiment,experiment_id,article,pmid,pmcid,doi,title,year,sample_size,subject_group,tasks,"
    "tags,kind,x,y,z,space,region,statistic,statistic_kind,cluster_size"
)


def table(*lines):
    return read("\n".join(lines).encode())


@pytest.mark.parametrize(
    "text",
    [
        "study,n,x,y,z\nA,5,-1.5,2,3",
        "Z\tY\tX\tSample size\tStudy\n3\t2\t−1.5\t5\tA",
        "sep=;\nStudy;N;X (mm);Y (mm);Z (mm)\nA;5;-1,5;2;3",
        'study,n,x,y,z\n"A", "5","-1,5",2.0,3',
        "Reference|Participants|Coordinates\nA|n=5|(-1.5, 2, 3)",
        "Peak coordinates\nfrom our review\n\n,study,n,x,y,z,\n,A,5.0,-1.5,2,3,\n,,,,,,",
        "Study,N,Coordinates,,\n,,x,y,z\nA,5,-1.5,2,3",
        "study,n,x,y,z\nstudy,n,x,y,z\nA,5,-1.5,2,3",
        "A,5,-1.5,2,3,MNI",
        "Studie,Probanden,a,b,c,Raum\nA,5,-1.5,2,3,MNI",
        "Studie,Probanden,x,y,z,Raum\nA,5,-1.5,2,3,MNI",
    ],
)
def test_forms_of_one_table(text):
    reading = table(text)
    assert outline(reading) == [("A", 5, [(-1.5, 2, 3)])]
    assert not lines_of(reading, "refused")


@pytest.mark.parametrize(
    ("header", "space"),
    [
        ("study,MNI x,MNI y,MNI z", "MNI"),
        ("study,x_tal,y_tal,z_tal", "TAL"),
        ("study,Talairach x,y,z", "TAL"),
        (",Talairach coordinates,,\nstudy,x,y,z", "TAL"),
        ("study,x,y,z", "UNKNOWN"),
    ],
)
def test_the_header_may_give_the_space(header, space):
    assert foci(table(header, "A,1,2,3"))[0].space == space


def test_a_second_z_column_is_the_statistic():
    (focus,) = foci(table("study,Z,x,y,z,k", 'A,4.2,1,2,3,"1,250"'))
    assert (focus.z, focus.statistic, focus.statistic_kind) == (3, 4.2, "z")
    assert (focus.cluster_size, focus.cluster_size_unit) == (1250, "voxels")


@pytest.mark.parametrize(
    ("text", "error", "cause"),
    [
        ("x,y,z\n1,2,3", UnknownFormat, "which experiment"),
        ("a,b\n1,2", UnknownFormat, "headed x, y and z"),
        ("id\ttable_id\tpeak_id\tx\ty\tz\n1\t1\t1\t1\t2\t3", UnknownFormat, "release"),
        ("study,x,y,z", UnreadableInput, "no row holds a focus"),
        ("study,mni x,mni y,mni z,tal x,tal y,tal z", UnreadableInput, "more than one set"),
        ("study,x,y,z\nA,1,2,3\nstudy,z,y,x\nB,3,2,1", UnreadableInput, "line 3: a second table"),
    ],
)
def test_an_unclear_table_is_not_guessed_at(text, error, cause):
    with pytest.raises(error, match=cause):
        table(text)


@pytest.mark.parametrize(
    "row",
    ["A,5,1,,3", "A,5,1,n/a,3", "A,5,1,5,2,3", "Adler, 2001,5,1,2,3", "Total,9,1,2,3", "Note"],
)
def test_a_bad_row_is_refused_by_line(row):
    reading = table("study,n,x,y,z", "A,5,1,1,1", row, "B,6,2,2,2")
    assert outline(reading) == [("A", 5, [(1, 1, 1)]), ("B", 6, [(2, 2, 2)])]
    assert lines_of(reading, "refused") == [3]


def test_a_cluster_size_that_may_group_thousands_is_not_guessed():
    reading = table("study;x;y;z;k", "A;1,5;2;3;1.250")
    assert foci(reading)[0].cluster_size is None
    assert "'1.250' was left out" in messages(reading)


def test_rows_above_the_header_are_not_lost_in_silence():
    assert lines_of(table("A,1,2,3", "study,x,y,z", "Z,4,5,6"), "refused") == [1]
    assert lines_of(table("A,5,l,2,3,MNI", "A,5,l,2,3,MNI", "A,5,1,2,3,MNI"), "refused") == [1, 2]


def test_a_stray_quote_swallows_no_rows():
    reading = table("study,x,y,z", '"A,1,1,1', "B,2,2,2", 'C",3,3,3', '"D\nd",4,4,4', "E,5,5,5")
    assert [focus.line for focus in foci(reading)] == [2, 3, 4, 5, 7]


def test_unread_columns_and_short_rows_are_reported():
    reading = table("study,x,y,z,BA", "A,1,2,3,9", "A,1,2,3,9", "A,2,3,9")
    assert "'BA'" in messages(reading)
    assert 4 in lines_of(reading, "warning")


def test_rows_group_by_paper_contrast_and_sample_size():
    reading = table(
        "author,year,contrast,n,x,y,z",
        "Adler,2001,go,5,1,1,1",
        "Adler,2001,stop,5,2,2,2",
        "Adler,2001,go,5,3,3,3",
        "Adler,2002,go,5,4,4,4",
        "Adler,2002,go,6,5,5,5",
    )
    assert [(e.name, len(e.foci)) for e in experiments(reading)] == [
        ("Adler, 2001: go", 2),
        ("Adler, 2001: stop", 1),
        ("Adler, 2002: go", 1),
        ("Adler, 2002: go", 1),
    ]
    assert [(a.year, len(a.experiments)) for a in reading.articles] == [(2001, 2), (2002, 2)]
    assert lines_of(reading, "warning") == [4, 6, None]


def test_blank_cells_continue_the_rows_above_but_never_another_paper():
    reading = table(
        "study,pmid,contrast,n,space,x,y,z",
        "A,11,go,5,TAL,1,1,1",
        ",,,,,2,2,2",
        ",,stop,,,3,3,3",
        "B,,go,,,4,4,4",
    )
    assert [(e.name, e.sample_size, len(e.foci)) for e in experiments(reading)] == [
        ("A: go", 5, 2),
        ("A: stop", None, 1),
        ("B: go", None, 1),
    ]
    assert [focus.space for focus in foci(reading)] == ["TAL", "TAL", "TAL", "UNKNOWN"]
    assert [article.pmid for article in reading.articles] == ["11", None]


def test_jale_experiments_are_parted_by_empty_rows():
    reading = table(
        JALE,
        *("A_2001,5,1,1,1,MNI,go,30", "A_2001,5,2,2,2,MNI,stop,30", ""),
        *("A_2001,5,3,3,3,MNI,rest,30", ""),
        *("B_2002,6,4,4,4,TAL,go", ",,5,5,5"),
    )
    assert [(e.name, len(e.foci), e.tags) for e in experiments(reading)] == [
        ("A_2001", 2, ["go", "stop", "Age=30"]),
        ("A_2001", 1, ["rest", "Age=30"]),
        ("B_2002", 2, ["go"]),
    ]
    assert [focus.space for focus in foci(reading)[3:]] == ["TAL", "TAL"]
    assert lines_of(reading, "warning") == [3]


def test_an_empty_row_that_alone_parts_two_experiments_is_reported():
    reading = table(
        JALE, "A,5,1,1,1,MNI", "", "A,5,2,2,2,MNI", "A,5,2,2,2,MNI", "", "B,5,3,3,3,MNI"
    )
    assert len(experiments(reading)) == 3
    assert lines_of(reading, "warning") == [4]


@pytest.mark.parametrize("gaps", [("", "\n", ""), ("\n", "\n", "\n")])
def test_stray_empty_rows_and_double_spacing_part_nothing(gaps):
    rows = ["A,5,1,1,1,MNI", "B,5,2,2,2,MNI", "B,5,3,3,3,MNI"]
    reading = table(JALE, *map(str.__add__, rows, gaps), "C,5,4,4,4,MNI")
    assert [len(e.foci) for e in experiments(reading)] == [1, 2, 1]


def test_every_column_of_an_export():
    reading = table(
        EXPORT,
        "'-go,1,Adler 2001,11,PMC22,10.1000/a,'=Faces,2001,5,g,a; b,'@c;d,roi,"
        "-1,2,3,TAL,V1,4.5,t,80",
        "'-go,2,Adler 2001,11,PMC22,10.1000/a,'=Faces,2001,,g,,,results,,,,,,,,",
        "'tis,3,,,,,,,7,,,,results,4,5,6,UNKNOWN,,,,",
    )
    paper, nameless = reading.articles
    assert (paper.label, paper.title, paper.year) == ("Adler 2001", "=Faces", 2001)
    assert (paper.pmid, paper.pmcid, paper.doi) == ("11", "PMC22", "10.1000/a")
    first, empty = paper.experiments
    assert (first.name, first.kind, first.subject_group) == ("-go", "roi", "g")
    assert (first.tasks, first.tags) == (["a", "b"], ["@c", "d"])
    (focus,) = first.foci
    assert (focus.x, focus.space, focus.region) == (-1, "TAL", "V1")
    assert (focus.statistic, focus.statistic_kind, focus.cluster_size) == (4.5, "t", 80)
    assert (empty.name, empty.foci, empty.sample_size) == ("-go", [], None)
    assert (nameless.pmid, nameless.experiments[0].name) == (None, "'tis")
    assert not lines_of(reading, "refused")


NAME = st.text('ab,;"|é> =-', min_size=1, max_size=8).map(lambda text: " ".join(text.split()))
POINT = st.tuples(*[st.floats(-200, 200)] * 3)


@given(
    rows=st.lists(
        st.tuples(NAME.filter(bool), st.none() | st.integers(1, 99), st.lists(POINT, max_size=3)),
        min_size=1,
        max_size=5,
    ),
    delimiter=st.sampled_from(",;\t"),
)
def test_an_export_is_read_back(rows, delimiter):
    text = io.StringIO()
    writer = csv.writer(text, delimiter=delimiter)
    writer.writerow(["experiment", "experiment_id", "sample_size", "x", "y", "z"])
    for number, (name, size, located) in enumerate(rows):
        escaped = f"'{name}" if name[0] in "=+-@" else name
        writer.writerows([escaped, number, size, *point] for point in located or [("", "", "")])
    assert outline(table(text.getvalue())) == rows


@given(st.lists(st.lists(st.sampled_from(["", "A", "B", "5", "MNI", '"', "Total"]), max_size=8)))
def test_every_row_is_kept_or_refused(rows):
    lines = [",".join(row) for row in rows]
    for header in ("Study,Subjects,X,Y,Z,Space", "study,contrast,x,y,z,n"):
        reading = table(header, "A,5,1,2,3,MNI", *(line.replace('"', 'a"') for line in lines))
        kept = [focus.line for focus in foci(reading)]
        filled = [2, *(number for number, row in enumerate(rows, 3) if any(row))]
        accounted = sorted(kept + lines_of(reading, "refused"))
        headings = [line for line in filled[1:-1] if not any(rows[line - 3][2:5])]
        assert accounted == [n for n in filled if n in accounted or n not in headings]
