import csv
import io
import json

import openpyxl
import pytest

from focibase_ingestion.citations.names import split_names, standard_names
from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from focibase_ingestion.reading import read
from focibase_ingestion.records import Decision

SHEETS = ("covidence", "embase", "pubmed", "rayyan", "scopus", "zotero")


def workbook(*sheets):
    book = openpyxl.Workbook()
    for rows in sheets:
        sheet = book.create_sheet()
        for row in rows:
            sheet.append(row)
    file = io.BytesIO()
    book.save(file)
    return file.getvalue()


def saved(rows, delimiter=",", encoding="utf-8"):
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(rows)
    return text.getvalue().encode(encoding)


def table(text):
    return [line.split(",") for line in text.split("\n")]


def test_real_exports_give_their_counts(real_data):
    folder = real_data / "citations"
    counts = json.loads((folder / "counts.json").read_text())
    for name, expected in counts.items():
        reading = read((folder / name).read_bytes())
        assert reading.format == expected["format"].replace("nbib", "medline"), name
        assert (len(reading.articles), reading.problems) == (expected["records"], []), name
        assert all(article.title and article.year for article in reading.articles), name
    searches = (real_data / "screening" / "semantic-children").glob("*.ris")
    assert sum(len(read(path.read_bytes()).articles) for path in searches) == 1419


@pytest.mark.parametrize("name", SHEETS)
def test_real_sheets_read_alike_however_they_are_saved(real_data, name):
    data = (real_data / "citations" / "csv" / f"{name}.csv").read_bytes()
    reading = read(data)
    assert (reading.format, len(reading.articles), reading.problems) == ("citations", 10, [])
    rows = list(csv.reader(io.StringIO(data.decode("utf-8-sig"), newline="")))
    for other in (saved(rows, ";", "utf-8-sig"), saved(rows, "\t", "utf-16"), workbook(rows)):
        assert read(other) == reading


@pytest.mark.parametrize("name", ["embase", "scopus", "rayyan", "pubmed"])
def test_a_search_reads_alike_as_a_sheet_and_as_tagged_text(real_data, name):
    sheet, tagged = (
        read((real_data / "citations" / kind / f"{name}.{kind}").read_bytes()).articles
        for kind in ("csv", "ris")
    )
    by_doi = {article.doi: article for article in tagged}
    for article in sheet:
        other = by_doi[article.doi]
        for field in ("pmid", "year", "volume", "decisions"):
            assert getattr(article, field) == getattr(other, field)
        assert article.title.rstrip(".") == other.title.rstrip(".")
        assert article.authors[0].split(",")[0] == other.authors[0].split(",")[0]


def test_web_of_science_quotes_nothing_in_its_tab_delimited_text():
    text = (
        "PT\tAU\tTI\tSO\tPY\tPM\tUT\n"
        'J\tElm, AB; Fir, C\t"Where is it\tBRAIN\t2009\t19000001\tWOS:1\t\n'
        'J\tOak, D\tThe word "no\tBRAIN\t2010\t\tWOS:000221807\t\n'
        'J\tYew, E\t"Hot" and "cold"\tBRAIN\t2011\t\tWOS:3\t\n'
    )
    reading = read(text.encode("utf-16"))
    assert (reading.format, reading.database, reading.problems) == ("wos", "Web of Science", [])
    assert [a.title for a in reading.articles] == [
        '"Where is it',
        'The word "no',
        '"Hot" and "cold"',
    ]
    assert [a.pmid for a in reading.articles] == ["19000001", None, None]


def test_embase_with_a_row_for_each_field():
    record = [["TITLE", "Paper"], ["AUTHOR NAMES", "Elm A.", "Fir B."], ["MEDLINE PMID", "19"], []]
    reading = read(saved([["SEARCH QUERY", "brain"], *record, *record]))
    assert [(a.title, a.authors, a.pmid) for a in reading.articles] == [
        ("Paper", ["Elm, A.", "Fir, B."], "19")
    ] * 2


def test_long_cells_and_abstracts_that_name_axes():
    abstract = "We report; x; y; z; in MNI.\n" + "word " * 40_000
    (article,) = read(saved([["Title", "Abstract"], ["Paper", abstract]])).articles
    assert article.abstract == abstract.strip()


@pytest.mark.parametrize("text", ["title\nOne paper\nAnother", "id,Title\n7,One paper\n8,Another"])
def test_titles_are_enough(text):
    articles = read(text.encode()).articles
    assert [(a.title, a.pmid) for a in articles] == [("One paper", None), ("Another", None)]


def test_faulty_rows_are_reported_with_their_lines():
    text = (
        'title,pmid,pages\n"Two\nlines",19,3-9\nA comma, unquoted,20,1\n,,5\n'
        'title,pmid,pages\nRounded,1.9E+07,03-Sep\n"Cut off,2'
    )
    reading = read(text.encode())
    found = [(a.title, a.pmid, a.pages) for a in reading.articles]
    assert found == [("Two lines", "19", "3-9"), ("Rounded", None, None)]
    problems = [(problem.severity, problem.line) for problem in reading.problems]
    assert problems == [("refused", 4), ("refused", 5), ("warning", 7), ("refused", 8)]
    with pytest.raises(UnreadableInput, match="without any record"):
        read(b"title,doi\n")


@pytest.mark.parametrize(
    "text",
    [
        "title,pmid,xx,yy,zz\nPaper,19,-42,10,30",
        "title,doi,abstract,LR,AP,SI\nPaper,,Text,−42,10,30",
        "title,year,a,b,c\nPaper,2009,42,10,30",
        "title,journal,abstract,xcoord,ycoord,zcoord\nPaper,Brain,Text,42,10,30",
        "title,journal,year,a,b,c\nPaper,Brain,2009,42,10,30\n,,,8,12,20",
        "title,year,x,y\nPaper,2009,4,1",
        "title,year,peak\nPaper,2009,-42 10 30",
        "title,year,contrast,n\nPaper,2009,A > B,12",
        "Title\nA paper\nAbstract\nWe scanned people.",
        "Title\nA paper\n-42 10 30",
    ],
)
def test_what_may_hold_foci_is_not_taken_for_citations(text):
    for data in (text.encode(), workbook(table(text))):
        with pytest.raises(UnknownFormat, match="x, y and z"):
            read(data)


def test_dates_and_numbered_criteria_are_no_foci():
    data = b'title,year,added,failed\nPaper,2009,8/15/24 8:09,"1, 2, 5"'
    assert read(data).format == "citations"


def test_rows_wider_than_their_header_are_not_shifted():
    with pytest.raises(UnreadableInput, match="line 2: the row has 3 cells"):
        read(b'"title","year"\n"1","Paper",2009\n"2","Another",2010')


def test_a_table_whose_rows_start_like_tags_holds_foci():
    assert read(b"study\tx\ty\tz\nPT\t1\t2\t3\nAU\t4\t5\t6").origin == "curated"


def test_a_sheet_of_papers_beside_foci_only_describes_them():
    papers = table("study,title,year\nElm,Paper,2009")
    assert read(workbook(papers, table("study,x,y,z\nElm,-42,10,30"))).origin == "curated"
    with pytest.raises(UnknownFormat):
        read(workbook(papers, table("study,xx,yy,zz\nElm,-42,10,30")))
    assert read(b"Title,My review\n\ntitle,year,x,y,z\nPaper,2009,1,2,3").origin == "curated"


def test_decisions_of_a_plain_sheet():
    text = (
        "title,Decision,Stage,Reviewer,Exclusion reason\nA,Include,,Ann,\n"
        "B,excluded,Full-text,Bo,No foci\nC,,,,\nD,ask,,,\nE,ask,,,\nF,yes,2,,"
    )
    reading = read(text.encode())
    assert [article.decisions for article in reading.articles] == [
        [Decision("include", "abstract", "Ann")],
        [Decision("exclude", "full_text", "Bo", "No foci")],
        *[[]] * 4,
    ]
    unknown, stage = reading.problems
    assert (unknown.line, stage.line) == (5, 7)
    assert "'ask' is unknown" in unknown.message
    assert "(2 records)" in unknown.message


def test_a_column_for_each_stage_and_columns_that_are_unclear():
    reading = read(b"title,abstract decision,full text decision,reason,llm_decision\nA,1,0,Rats,1")
    assert reading.articles[0].decisions == [
        Decision("include"),
        Decision("exclude", "full_text", None, "Rats"),
    ]
    assert "no decisions were taken from 'llm_decision'" in reading.problems[0].message


@pytest.mark.parametrize(
    ("cell", "names"),
    [
        ("Elm AB, van Fir C, O'Oak DE.", ["Elm, AB", "van Fir, C", "O'Oak, DE"]),
        ("Elm, A., Fir, B. C., & Oak, D.", ["Elm, A.", "Fir, B. C.", "Oak, D."]),
        ("Elm, Ann and Dos Fir, Bo", ["Elm, Ann", "Dos Fir, Bo"]),
        ("Elm, Ann Marie", ["Elm, Ann Marie"]),
        ("Ann M De Elm, Bo Fir, et al.", ["De Elm, Ann M", "Fir, Bo"]),
        ("Elm A. B.Fir C.", ["Elm, A. B.", "Fir, C."]),
        ("Elm, Ann (5897); The Brain Consortium", ["Elm, Ann", "The Brain Consortium"]),
        ("[No author name available]", []),
    ],
)
def test_authors_start_with_their_surname(cell, names):
    assert standard_names(split_names(cell)) == names
