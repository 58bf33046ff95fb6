"""PDFs, web pages and supplements join their article, and each table counts once."""

import io

import openpyxl
import pytest

import focibase
from focibase_ingestion.articles.supplements import article_among, is_named_as_supplement
from support.papers import DOI, EXTRA, MAIN, TITLE, jats, pdf, supplement
from support.samples import ingest, scalar


def counted(lab, name="all", **filters):
    foci = lab.snapshot(name, **filters).foci()
    return sorted(foci.x.astype(int))


def xs(*tables):
    return sorted(row[1] for rows in tables for row in rows)


@pytest.mark.parametrize("doi", [DOI, None])
@pytest.mark.parametrize("order", [1, -1])
def test_a_pdf_joins_the_xml_by_doi_or_title_and_does_not_count_beside_it(lab, doi, order):
    for name, data in [("a.pdf", pdf(MAIN + EXTRA, doi=doi)), ("a.xml", jats(MAIN))][::order]:
        ingest(lab, {name: data})
    assert lab.sql("select title, doi from articles").values.tolist() == [[TITLE, DOI]]
    assert counted(lab) == xs(MAIN)


def test_a_title_that_was_misread_gives_way_to_that_of_the_xml(lab):
    ingest(lab, {"a.pdf": pdf(MAIN, title="Annals of a Journal of Neuroscience")})
    result = ingest(lab, {"a.xml": jats(MAIN)})
    assert lab.sql("select title from articles").title.tolist() == [TITLE]
    assert "Check that they are one paper" in "".join(result.tables["problems"].message)


@pytest.mark.parametrize("path", ["elm/mmc1.pdf", "elm/supplements/tables.pdf"])
def test_a_supplement_joins_by_folder_and_takes_subjects_and_space_from_the_article(lab, path):
    other = pdf(MAIN[:2], title="Faces of another paper than that one", doi="10.1000/fir")
    ingest(lab, {path: supplement(), "elm/paper.pdf": pdf(MAIN), "fir/paper.pdf": other})
    query = "select e.* from experiments e join articles a on a.id = article_id where doi = :doi"
    rows = lab.sql(query, doi=DOI)
    assert (rows.sample_size.tolist(), rows.preferred.tolist()) == ([18, 18], [True, True])
    assert rows.subject_group_id.nunique() == 1
    assert set(lab.sql("select reported_space from foci").reported_space) == {"MNI"}
    assert counted(lab) == xs(MAIN, EXTRA, MAIN[:2])


def test_a_supplement_without_its_article_is_pointed_out_and_joins_by_the_option(lab):
    ingest(lab, {"a.xml": jats(MAIN)})
    assert "--supplement-of" in ingest(lab, {"tables.pdf": supplement()}).warnings[0]
    with pytest.raises(focibase.FocibaseError, match="No articles have the identifier"):
        ingest(lab, {"tables.pdf": supplement()}, supplement_of="10.1000/none")
    ingest(lab, {"tables.pdf": supplement()}, supplement_of=DOI)
    assert scalar(lab, "select count(*) from articles") == 1
    assert counted(lab) == xs(MAIN, EXTRA)


def test_a_supplement_counts_once_in_two_formats_and_curating_it_displaces_nothing(lab):
    book, file = openpyxl.Workbook(), io.BytesIO()
    above = [("Exported in 2020",), ("Table S1",), ("Activations for faces",)]
    for row in [*above, ("Region", "x", "y", "z"), *EXTRA, ("Total", 54, -58, -4)]:
        book.active.append(row)
    book.save(file)
    ingest(lab, {"a.xml": jats(MAIN), "a_supp.xlsx": file.getvalue(), "s.pdf": supplement(doi=DOI)})
    lab.accept(lab.sql("select id from experiments where name ~ 'faces'"))
    assert counted(lab) == xs(MAIN, EXTRA)
    assert scalar(lab, "select sum(focus_count) from experiments where preferred") == 6


def test_a_supplement_whose_table_the_xml_has_does_not_count(lab):
    ingest(lab, {"a.xml": jats(MAIN + EXTRA), "a_supplement.pdf": supplement()})
    assert counted(lab) == xs(MAIN, EXTRA)


def test_coordinates_in_sentences_wait_for_review_and_count_once_accepted(lab):
    ingest(lab, {"a.xml": jats(MAIN)}, "wm")
    assert counted(lab, "before") == xs(MAIN)
    [table] = lab.review_queue().query("name == 'Running text'").table_id
    with pytest.raises(focibase.FocibaseError, match="rows 1 to 1"):
        lab.accept_text(table, "Amygdala", rows=[2])
    lab.accept_text(table, "Amygdala")
    assert counted(lab, collection="wm") == xs(MAIN, [("", -22)])
    assert lab.experiments().sample_size.tolist() == [18, 18]
    assert "Running text" not in set(lab.review_queue().name)


def test_a_focus_leads_to_its_place_and_the_review_shows_the_printed_table(lab, tmp_path):
    ingest(lab, {"a.pdf": pdf(MAIN)})
    first = lab.sql("select page, box from focus_origins order by position").iloc[0]
    left, top, right, bottom = first.box
    assert first.page == 1
    assert left < 62 and right > 305 and top < 842 - 521 < bottom + 1
    assert "As printed on page 1" in lab.review_sheet(tmp_path / "review.html").read_text()
    assert scalar(lab, "select size from article_groups") == 18
    assert scalar(lab, "select correction from article_thresholds") == "FWE"


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        *((name, True) for name in ("1-s2.0-S1-mmc1.docx", "41598_2017_1_MOESM1_ESM.pdf")),
        *((name, True) for name in ("pone.0012.s002.xlsx", "Elm 2009 SI.pdf", "Suppl/a.pdf")),
        *((name, False) for name in ("Suppression.pdf", "Si 2019 faces.pdf", "support/a.pdf")),
        ("Elm with supplement.pdf", False),
    ],
)
def test_supplements_are_told_by_their_names(path, expected):
    assert is_named_as_supplement(path) is expected


def test_a_supplement_never_joins_an_article_of_another_name():
    articles = {"p/Elm2009_PNAS.pdf": 1, "p/Fir2010.pdf": 2}
    assert article_among("p/Fir2010_supplement.pdf", articles) == 2
    assert article_among("p/Elm2009_Neuron_supplement.pdf", articles) is None
    assert article_among("p/Gum2012_supplement.pdf", {"p/Fir2010.pdf": 2}) is None


def test_a_file_that_was_taken_for_a_paper_becomes_a_supplement_when_read_again(lab):
    files = {"tables.pdf": pdf(EXTRA, "Table 4", "Further tables", None, [])}
    ingest(lab, {"a.xml": jats(MAIN)} | files)
    assert "add --again" in ingest(lab, files, supplement_of=DOI).warnings[0]
    assert ingest(lab, files, supplement_of=DOI, again=True).warnings == []
    assert scalar(lab, "select count(*) from articles") == 1
    assert counted(lab) == xs(MAIN, EXTRA)
