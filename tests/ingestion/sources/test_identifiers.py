import pytest
from hypothesis import given
from hypothesis import strategies as st

from focibase_ingestion.sources.identifiers import read_identifiers

SICI = "10.1002/(sici)1097-0193(1999)8:2/3<86::aid-hbm4>3.0.co;2-s"


def read(*lines):
    return [one.text if one.kind else None for one in read_identifiers(lines)]


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        (12345, ["12345"]),
        (12345.0, ["12345"]),
        ("PMID: 12345", ["12345"]),
        ("26,507,433", ["26507433"]),
        ("https://pubmed.ncbi.nlm.nih.gov/12345/", ["12345"]),
        ("pmc 12345", ["PMC12345"]),
        ("PMCID: PMC12345", ["PMC12345"]),
        ("https://pmc.ncbi.nlm.nih.gov/articles/PMC12345/", ["PMC12345"]),
        ("https://doi.org/10.1016/S1053-8119%2803%2900169-1", ["10.1016/S1053-8119(03)00169-1"]),
        ("doi: 10.1000/ABC.", ["10.1000/ABC"]),
        (SICI, [SICI]),
        (f'"1","{SICI}",PMC2;3', ["1", SICI, "PMC2", "3"]),
        ("10.1000/a;10.1000/b", ["10.1000/a", "10.1000/b"]),
        ("https://pubmed.ncbi.nlm.nih.gov/1/ https://pubmed.ncbi.nlm.nih.gov/2/", ["1", "2"]),
        ("PMID: 1, PMC 2\t10.1000/a,10.1000/b", ["1", "PMC2", "10.1000/a", "10.1000/b"]),
        ("Owen,2005,15846822", [None]),
        ("2.65E+07", [None]),
        ("-5", [None]),
        ("# a remark", []),
        (float("nan"), []),
    ],
)
def test_a_line_gives_its_identifiers_or_is_refused_whole(line, expected):
    assert read(line) == expected


def test_bare_digits_are_pmids_unless_they_stand_under_the_heading_pmcid():
    assert read("pmid", "7", "PMC ID", "7", "PMC8", "10.1000/a") == [
        "7",
        "PMC7",
        "PMC8",
        "10.1000/a",
    ]


def test_a_refused_line_is_named_by_its_number():
    [_, refused] = read_identifiers(["1", "", "Owen 2005"], "line")
    assert refused.problem.startswith("line 3: 'Owen 2005' is not a PMID")


@given(st.text("0123456789PMCpmidoi./,;: \"'\0\ud800é", max_size=30))
def test_whatever_is_taken_is_storable_and_reads_as_itself(line):
    for one in read_identifiers([line]):
        assert "\0" not in one.text and one.text.encode()
        assert bool(one.kind) != bool(one.problem)
        if one.kind in ("pmid", "pmcid"):
            assert list(read_identifiers([one.text])) == [one]
