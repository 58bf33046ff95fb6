import subprocess
import sys

import pytest

from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.inputs import walk
from focibase_ingestion.reading import read
from focibase_ingestion.records import Article, Decision

RIS = """TY  - JOUR
AU  - Elm, A.B.
AU  - Müller K
TI  - Working memory in
  <i>older</i> adults &amp; children
T2  - Brain Notes
PY  - 2009///
VL  - 12
IS  - 3
SP  - 101
EP  - 109
DO  - https://doi.org/10.1000/bn%282009%2912.
AB  - We scanned people.
ER - the emergency room - was near.
KW  - memory
ageing
ER  -
"""
MEDLINE = """PMID- 19000001
OWN - NLM
IS  - 1234-5678 (Print)
VI  - 12
IP  - 3
DP  - 2009 Mar
TI  - Working memory in
      older adults & children
PG  - 101-109
LID - 10.1000/bn(2009)
      12 [doi]
AB  - We scanned people.
FAU - Elm, A.B.
AU  - Elm AB
FAU - Müller, K
AU  - Müller K
JT  - Brain Notes
CIN - Brain Notes. 2010;13:1. PMID: 20000002
MH  - *Memory/physiology
PMC - PMC300
"""
WOS = """FN Clarivate Analytics Web of Science
VR 1.0
PT J
AU Elm, AB
   Muller, K
AF Elm, A.B.
   Müller, K
TI Working memory in
   older adults & children
SO Brain Notes
CR Fir B, 2001, BRAIN, V1, P1, DOI 10.1000/cited
PY 2009
VL 12
IS 3
BP 101
EP 109
DI 10.1000/bn(2009)12
PG 9
UT WOS:000221807500019
ER

EF
"""
FORMATS = {"ris": RIS, "medline": MEDLINE, "wos": WOS}


def ris(*lines):
    return read("\n".join(["TY  - JOUR", "TI  - A title", *lines, "ER  - ", ""]).encode())


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
def test_each_format_gives_one_article_for_each_record(kind, encoding, line_end):
    text = (FORMATS[kind] * 2).replace("\n", line_end)
    reading = read(text.encode(encoding), path="search.csv")
    assert (reading.format, reading.origin) == (kind, "search")
    first, second = reading.articles
    assert first == second
    assert first.title == "Working memory in older adults & children"
    assert first.authors == ["Elm, A.B.", "Müller, K"]
    assert (first.journal, first.year, first.doi) == ("Brain Notes", 2009, "10.1000/bn(2009)12")
    assert (first.volume, first.issue, first.pages) == ("12", "3", "101-109")
    assert len(reading.problems) == (encoding == "cp1252")


def test_fields_of_one_format():
    (article,) = read(RIS.encode()).articles
    assert article.abstract == "We scanned people. ER - the emergency room - was near."
    assert article.keywords == ["memory", "ageing"]
    reading = read((MEDLINE + "PT  - Retracted Publication\n").encode())
    (article,) = reading.articles
    assert (article.pmid, article.pmcid, article.mesh_terms) == ("19000001", "PMC300", ["Memory"])
    assert (reading.database, article.retracted) == ("PubMed", True)


@pytest.mark.parametrize("start", ["OWN - ERIC", "PMC - PMC300\nPMID- 19000001"])
def test_medline_records_that_do_not_start_with_a_pmid(start):
    reading = read("".join(f"{start}\nTI  - Paper {n}\nAU  - Elm A\n\n" for n in "123").encode())
    assert [article.title for article in reading.articles] == ["Paper 1", "Paper 2", "Paper 3"]


@pytest.mark.parametrize(
    ("lines", "pmid", "database"),
    [
        (["AN  - 19000001", "DP  - NLM"], "19000001", "PubMed"),
        (["C2  - 19000001", "DB  - Scopus"], "19000001", "Scopus"),
        (["C5  - 19000001", "U2  - L2029880245", "DB  - Medline"], "19000001", "Embase"),
        (["ID  - 19000001", "DB  - Ovid MEDLINE(R) <2009>"], "19000001", "MEDLINE"),
        (["AN  - 19000001", "DB  - cmedm", "DP  - EBSCOhost"], "19000001", "MEDLINE"),
        (["AN  - CN-00778158", "C3  - PUBMED 19000001,EMBASE 5"], "19000001", "Cochrane Library"),
        (["UR  - https://pubmed.ncbi.nlm.nih.gov/19000001/"], "19000001", "PubMed"),
        (["N1  - Accession Number: 2008-1. PMID: 19000001 Release Date"], "19000001", None),
        (["AN  - 19000001"], None, None),
        (["AN  - 19000001", "DB  - Embase", "DP  - Ovid Technologies"], None, "Embase"),
        (["AN  - 19000001", "DB  - Medline"], None, "MEDLINE"),
        (["AN  - 19000001", "DB  - ccm", "DP  - EBSCOhost"], None, "CINAHL"),
        (["ID  - 889", "DB  - Ovid MEDLINE(R)"], None, "MEDLINE"),
        (["C2  - 3012345", "DP  - NLM"], None, "PubMed"),
        (["N1  - Comment in: Brain. 2010;1:1. PMID: 19000001"], None, None),
    ],
)
def test_only_a_pmid_is_taken_for_one(lines, pmid, database):
    reading = ris(*lines)
    assert (reading.articles[0].pmid, reading.database) == (pmid, database)


def test_a_library_of_several_databases_names_none():
    text = "".join(RIS.replace("ER  -", f"DB  - {name}\nER  -") for name in ("Scopus", "ERIC"))
    assert read(text.encode()).database is None


def test_faulty_records_are_reported_with_their_lines():
    text = RIS + "TY  - JOUR\nVL  - 3\nER  - \nTY  - JOUR\nTI  - Cut\nDO  - 10.1000/hal"
    reading = read(text.encode())
    assert [(p.severity, p.line) for p in reading.problems] == [("refused", 18), ("warning", 21)]
    assert reading.articles[1:] == [Article(title="Cut")]
    with pytest.raises(UnreadableInput, match="line 1: the record has no title"):
        read(b"TY  - JOUR\nER  - \n")


def test_stray_lines_between_records_belong_to_none():
    reading = read(f"1.\n{RIS}NL  - Brain N\n\nLink to the Ovid Full Text\n2.\n{RIS}".encode())
    assert (reading.articles, reading.problems) == (read(RIS.encode()).articles * 2, [])


def test_rayyan_gives_each_reviewer_a_decision():
    reading = ris(
        'N1  - RAYYAN-INCLUSION: {"Ann"=>"Excluded", "Bo"=>"Maybe", "Cy"=>"Later"} | '
        "RAYYAN-LABELS: fmri | RAYYAN-EXCLUSION-REASONS: wrong population | USER-NOTES: {}"
    )
    assert reading.articles[0].decisions == [
        Decision("exclude", "abstract", "Ann", "wrong population"),
        Decision("maybe", "abstract", "Bo"),
    ]
    assert "'Later' is unknown" in reading.problems[0].message


def test_covidence_shows_exclusions_at_the_full_text():
    (article,) = ris("N1  - Exclusion reason: Wrong study design; Ann: no control").articles
    assert article.decisions == [Decision("exclude", "full_text", None, "Wrong study design")]


def test_exports_in_a_folder_are_expected_to_be_read(tmp_path):
    for name in ("a.ris", "b.nbib", "c.ciw"):
        (tmp_path / name).write_text("damaged")
    assert [found.optional for found in walk([tmp_path])] == [False] * 3


def test_coordinates_and_citations_are_read_without_loading_the_article_readers():
    script = (
        "import sys; from focibase_ingestion.reading import read;"
        f"read({RIS.encode()!r}); read(b'study,x,y,z\\nElm,1,2,3', path='a.csv');"
        "sys.exit('focibase_ingestion.articles' in sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    "pagination",
    ["<MedlinePgn>101-109</MedlinePgn>", "<StartPage>101</StartPage><EndPage>109</EndPage>"],
)
def test_pubmed_xml_gives_the_same_place_as_medline_text(pagination):
    xml = (
        "<PubmedArticle><MedlineCitation><PMID>19</PMID><Article><Journal><JournalIssue>"
        "<Volume>12</Volume><Issue>3</Issue></JournalIssue></Journal>"
        f"<Pagination>{pagination}</Pagination></Article></MedlineCitation></PubmedArticle>"
    )
    (article,) = read(xml.encode()).articles
    assert (article.volume, article.issue, article.pages) == ("12", "3", "101-109")
