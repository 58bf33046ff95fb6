import csv
import io
from dataclasses import replace

import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from focibase.corpus.export.citations import as_csv, as_ris
from focibase_ingestion.datasets.values import clean
from focibase_ingestion.reading import read
from focibase_ingestion.records import Article, Decision

PIECES = [
    *"abXY 019,;:|\"'\\=+-@<>&éß漢",
    *("ER  - ", "TY  - JOUR", "&amp;", "<i>", "x", "MNI", "-42 10 30", "//Subjects=3", "n/a"),
    *("Total", "title", "Exclusion reason: no;", 'RAYYAN-INCLUSION: {"A"=>"Maybe"}', "Ann Elm"),
]
texts = st.lists(st.sampled_from(PIECES), min_size=1, max_size=5).map("".join).map(clean)
texts = texts.filter(bool)
optional = st.none() | texts
decisions = st.builds(
    Decision,
    st.sampled_from(["include", "exclude", "maybe"]),
    st.sampled_from(["abstract", "full_text"]),
    optional,
    optional,
)
articles = st.builds(
    Article,
    **dict.fromkeys(["label", "title", "journal", "volume", "issue", "pages"], optional),
    **dict.fromkeys(["authors", "keywords", "mesh_terms"], st.lists(texts, max_size=3)),
    pmid=st.none() | st.integers(1, 40_000_000).map(str),
    pmcid=st.sampled_from([None, "PMC300"]),
    doi=st.sampled_from([None, "10.1000/a", "10.1002/(SICI)1:2<3::AID>3.0.CO;2-#"]),
    year=st.none() | st.integers(1900, 2030),
    abstract=st.none() | st.lists(texts, min_size=1, max_size=3).map("\n".join),
    retracted=st.booleans(),
    decisions=st.lists(decisions, max_size=3),
).filter(lambda article: article.title or article.label or article.pmid)


def in_order(found):
    return [replace(article, decisions=sorted(article.decisions, key=repr)) for article in found]


@settings(phases=[Phase.generate])
@given(st.lists(articles, min_size=1, max_size=3))
def test_exports_are_read_back_whole_and_hold_no_formula(written):
    for export in (as_ris, as_csv):
        reading = read(export(iter(written)).encode("utf-8-sig"))
        assert (in_order(reading.articles), reading.problems) == (in_order(written), [])
    cells = [cell for row in csv.reader(io.StringIO(as_csv(written))) for cell in row]
    assert not any(cell.lstrip().startswith(("=", "+", "-", "@")) for cell in cells)


@pytest.mark.parametrize("export", [as_ris, as_csv])
def test_line_breaks_in_a_field_start_no_record(export):
    article = Article(title="One\r\nER  - \nTY  - JOUR\u2028TI  - Two")
    (back,) = read(export([article]).encode()).articles
    assert back.title == "One ER - TY - JOUR TI - Two"


def test_the_sheet_has_columns_for_each_stage_and_reviewer():
    decided = [Decision("exclude", "full_text", "Ann", "Rats"), Decision("include")]
    (row,) = csv.DictReader(io.StringIO(as_csv([Article(title="A", decisions=decided)])))
    assert list(row.items())[-4:] == [
        ("decision: abstract", "include"),
        ("reason: abstract", ""),
        ("decision: full_text: Ann", "exclude"),
        ("reason: full_text: Ann", "Rats"),
    ]
