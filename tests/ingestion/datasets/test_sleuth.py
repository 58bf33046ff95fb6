import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.reading import read
from support.coordinate_files import experiments, foci, lines_of, messages, outline, points


def sleuth(*lines, reference="//Reference=MNI"):
    return read("\n".join([reference, *lines]).encode())


@pytest.mark.parametrize("folder", ["sleuth", "second-set/sleuth"])
def test_every_real_file_matches_its_counts(real_data, folder):
    truth = json.loads((real_data / folder / "truth.json").read_text(encoding="utf-8"))
    assert truth
    for name, expected in truth.items():
        reading = read((real_data / folder / name).read_bytes())
        found = experiments(reading)
        assert len(found) == expected["experiments"], name
        assert len(foci(reading)) == expected["foci"], name
        assert sum(e.sample_size for e in found) == expected["subjects_sum"], name
        assert {focus.space for focus in foci(reading)} == {expected["space"]}, name
        assert not lines_of(reading, "refused"), name
        doubts = ("second Reference", "blank line inside a run of foci")
        assert any(e.reasons for e in found) == any(d in expected["notes"] for d in doubts), name


def test_a_real_file_with_tasks_and_no_sample_sizes(real_data):
    (path,) = (real_data / "self-generated-thought").glob("*.txt")
    reading = read(path.read_bytes(), "MNI")
    assert (len(experiments(reading)), len(foci(reading))) == (179, 1845)
    assert len({task for e in experiments(reading) for task in e.tasks}) == 7
    assert "179 of 179 experiments have no sample size" in messages(reading)


def test_a_focus_keeps_its_line_and_text():
    (focus,) = foci(read(b"//Reference=Talairach\r\n//A\r//Subjects=5\n\n.16\t -.5  3\t\n"))
    assert (focus.x, focus.y, focus.z, focus.space) == (0.16, -0.5, 3, "TAL")
    assert (focus.line, focus.text) == (5, ".16\t -.5  3")


@pytest.mark.parametrize(
    "row",
    [
        "−1.5\u00a02\u20093",
        "-1,5 2 3",
        "-1.5,2,3",
        "-1.5, +2, 3",
        "-1,5;2;3",
        "– 1.5 2 3",
        "(-1.5, 2, 3)",
        '"-1,5"\t2\t3',
        "-1.5 2 3 // amygdala",
        "-1.5e0 2. 3,,",
    ],
)
def test_ways_of_typing_a_focus(row):
    assert outline(sleuth("//A", "//Subjects=5", row)) == [("A", 5, [(-1.5, 2, 3)])]


@pytest.mark.parametrize(
    "row", ["1 2", "1 2 3 4", "1,2 3", "1 2 nan", "1 2 1e999", "1 2 3²", "1\x002 3 4", "x y z"]
)
def test_a_bad_row_is_refused_by_line_and_spares_the_rest(row):
    reading = sleuth("//A", "//Subjects=5", "1 1 1", row, "2 2 2")
    assert outline(reading) == [("A", 5, [(1, 1, 1), (2, 2, 2)])]
    assert lines_of(reading, "refused") == [5]
    assert "line 5" in experiments(reading)[0].reasons[0]


def test_headers_start_blocks_and_blank_lines_do_not():
    reading = sleuth("//A", "//Subjects=5", "", "1 1 1", "", "2 2 2", "//Subjects= 6", "3 3 3")
    assert outline(reading) == [("A", 5, [(1, 1, 1), (2, 2, 2)]), ("Experiment 2", 6, [(3, 3, 3)])]


def test_repeated_blocks_and_foci_and_implausible_foci_are_kept():
    block = ["//A", "//Subjects=5", "1 1 1", "1 1 1", "6 36 -318"]
    assert [len(e.foci) for e in experiments(sleuth(*block, *block))] == [3, 3]


def test_header_lines_come_in_any_order():
    reading = sleuth("//Subjects=5", "//Task: go; stop", "//A", "//wrapped", "//Task=rest", "1 1 1")
    assert outline(reading) == [("A wrapped", 5, [(1, 1, 1)])]
    assert experiments(reading)[0].tasks == ["go", "stop", "rest"]


def test_a_stray_subjects_line_is_no_experiment():
    reading = sleuth("//Subjects=0", "//A", "//Subjects=5", "1 1 1")
    assert outline(reading) == [("A", 5, [(1, 1, 1)])]
    assert lines_of(reading, "warning") == [2]


@pytest.mark.parametrize("gap", [[], [""]])
def test_a_block_without_foci_does_not_leak_into_the_next(gap):
    reading = sleuth("//A", "//Subjects=5", *gap, "//B", "//Subjects=6", "1 1 1")
    assert outline(reading) == [("A", 5, []), ("B", 6, [(1, 1, 1)])]
    assert "'A' has no foci" in messages(reading)


def test_a_title_is_not_part_of_the_first_name():
    reading = read(b"//Our review\n//Reference=MNI\n//A\n//Subjects=5\n1 1 1")
    assert outline(reading) == [("A", 5, [(1, 1, 1)])]


def test_a_commented_focus_does_not_split_its_block():
    reading = sleuth("//A", "//Subjects=5", "1 1 1", "// 2 2 2", "3 3 3")
    assert outline(reading) == [("A", 5, [(1, 1, 1), (3, 3, 3)])]
    assert lines_of(reading, "warning") == [5]


@pytest.mark.parametrize("value", ["0", "-3", "12/14", "7.5", "many", "", "9" * 10])
def test_an_unusable_sample_size_is_not_guessed(value):
    reading = sleuth("//A", f"//Subjects={value}", "1 1 1")
    assert outline(reading) == [("A", None, [(1, 1, 1)])]
    assert 3 in lines_of(reading, "warning")


def test_a_file_saved_by_a_spreadsheet():
    data = b'//Reference=MNI,,\n"//Adler, 2001: ""go""",,\n//Subjects=5,,\n1,2,3\n,,\n'
    assert outline(read(data)) == [('Adler, 2001: "go"', 5, [(1, 2, 3)])]


def test_a_second_reference_is_neither_obeyed_nor_dropped():
    block = ["//A", "//Subjects=5", "1 1 1"]
    reading = sleuth(*block, "// Reference=TAL", *block, *block, "//Reference=MNI", *block)
    assert {focus.space for focus in foci(reading)} == {"MNI"}
    assert [e.name for e in experiments(reading)] == ["A"] * 4
    assert [e.confidence for e in experiments(reading)] == [None, 0.5, 0.5, None]
    assert "line 5" in experiments(reading)[1].reasons[0]
    assert lines_of(reading, "warning") == [5]


def test_where_every_block_has_a_reference_each_holds():
    block = ["//A", "//Subjects=5", "1 1 1", ""]
    reading = sleuth(*block, "// Reference=TAL", *block, "//Reference=MNI", *block)
    assert [focus.space for focus in foci(reading)] == ["MNI", "TAL", "MNI"]
    assert not reading.problems and not any(e.reasons for e in experiments(reading))


def test_an_empty_line_among_foci_is_a_doubt_unless_every_line_has_one():
    lines = ["//A", "//Subjects=5", "1 1 1", "2 2 2"]
    reading = sleuth(*lines, "", "3 3 3")
    (experiment,) = experiments(reading)
    assert (len(experiment.foci), experiment.confidence) == (3, 0.5)
    assert lines_of(reading, "warning") == [7]
    assert not sleuth(*("\n" + line for line in lines)).problems


@pytest.mark.parametrize("nothing", ["NA", "n/a", "NA\tNA\tNA", "No significant clusters"])
def test_na_is_a_contrast_without_peaks(nothing):
    reading = sleuth("//A", "//Subjects=5", nothing, "//B", "//Subjects=5", "1 1 1")
    assert outline(reading) == [("A", 5, []), ("B", 5, [(1, 1, 1)])] and not reading.problems
    assert lines_of(sleuth("//A", "//Subjects=5", "1 1 1", nothing), "refused") == [5]


def test_an_unknown_reference_is_not_taken_for_a_space():
    reading = sleuth("//A", "//Subjects=5", "1 1 1", reference="//Reference=MNI2TAL")
    assert foci(reading)[0].space == "UNKNOWN"
    assert "'MNI2TAL' is not known" in messages(reading)


def test_a_file_with_no_experiment_is_unreadable():
    with pytest.raises(UnreadableInput, match="holds no experiment"):
        sleuth()


def papers(*headers):
    lines = [line for header in headers for line in (*header.split("\n"), "//Subjects=5", "1 1 1")]
    return [(a.label, a.year, len(a.experiments)) for a in sleuth(*lines).articles]


def test_blocks_join_by_author_and_year():
    assert papers(
        "//Adler, 2001: a", "//Chen et al., 2003b; b", "//adler(2001) c", "//Chen2003b: d"
    ) == [("Adler, 2001", 2001, 2), ("Chen et al., 2003b", 2003, 2)]


@pytest.mark.parametrize(
    "names",
    [
        ("//Author here", "//Author here"),
        ("//Author, 2000: a", "//Author, 2000: b"),
        ("//Adler, 2001a: a", "//Adler, 2001b: a"),
        ("//(1) Wang, 2016: a", "//(2) Wang, 2016: b"),
        ("//Delay 2000 ms > rest", "//Delay 2000 ms > fixation"),
        ("//Adler_2001_Chen_2003", "//Adler_2001"),
        ("//Adler, 2001: a\n//Chen, 2003: b", "//Adler, 2001: c"),
        ("//PubMedId=11\n//Adler, 2001: a", "//PubMedId=12\n//Adler, 2001: b"),
        ("//DOI=10.1000/a\n//PubMedId=11\n//A", "//DOI=10.1000/a\n//PubMedId=12\n//B"),
    ],
)
def test_blocks_stay_apart_unless_the_paper_is_clearly_the_same(names):
    assert len(papers(*names)) == 2


def test_blocks_join_by_identifier():
    reading = sleuth(
        *("// DOI=https://doi.org/10.1000/AB", "//one", "1 1 1"),
        *("// DOI=10.1000/ab", "// PubMedId=123", "//two", "2 2 2"),
        *("// PubMedId=PMC9", "//three", "3 3 3"),
    )
    assert [(a.doi, a.pmid, len(a.experiments)) for a in reading.articles] == [
        ("10.1000/AB", "123", 2),
        (None, None, 1),
    ]
    assert "'PMC9' is not a PMID" in messages(reading)


NUMBER = st.integers(-20_000, 20_000).map(lambda hundredths: hundredths / 100)
BLOCK = st.tuples(
    st.sampled_from(["Müller, 2005: a > b", "Pérez et al., 2010; c – d", "Author here", "17-2"]),
    st.integers(1, 500),
    st.lists(st.tuples(NUMBER, NUMBER, NUMBER), min_size=1, max_size=4),
)


@given(
    blocks=st.lists(BLOCK, min_size=1, max_size=5),
    line_end=st.sampled_from(["\n", "\r\n", "\r", "\t\n", "\r\r\n", "\n \n"]),
    separator=st.sampled_from([" ", "\t", "\t ", ", "]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252", "mac_roman"]),
)
def test_what_is_written_is_read_back(blocks, line_end, separator, encoding):
    lines = ["//Reference=MNI"]
    for name, size, rows in blocks:
        lines += [f"// {name}", f"// Subjects={size}", *(separator.join(map(str, r)) for r in rows)]
    assert outline(read(line_end.join(lines).encode(encoding))) == blocks


@given(st.lists(st.sampled_from(["//A", "//Subjects=3", "", "1 2 3", "4 5", "//Task: t", "junk"])))
def test_every_row_is_kept_or_refused(lines):
    lines = ["//Z", "//Subjects=3", "1 2 3", *lines]
    reading = sleuth(*lines)
    kept = [focus.line for focus in foci(reading)]
    rows = [number for number, line in enumerate(lines, 2) if line and line[0] != "/"]
    assert sorted(kept + lines_of(reading, "refused")) == rows
    assert all(point == (1, 2, 3) for e in experiments(reading) for point in points(e))
