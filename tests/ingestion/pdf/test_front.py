"""Title, authors, year, DOI and text. A wrong title or DOI is worse than none."""

import pytest

from focibase_ingestion.articles.pdf import read_pdf
from support.typesetting import ABSTRACT, AUTHORS, DOI, METHODS, TITLE, Layout, drawn, typeset

PROSE = [(9, "The participants lay still in the scanner while they saw the pictures of faces")] * 6
HEAD = [(16, "Faces and places in the temporal lobe"), (11, "Ada N. Okafor and Claire Moreau")]


def article_of(*pages):
    """Each page is a list of lines, each with its size."""

    def drawing(lines):
        def draw(canvas):
            top = 740
            for size, text in lines:
                canvas.setFont("Times-Roman", size)
                canvas.drawString(50, top := top - 1.3 * size, text)

        return draw

    return read_pdf(drawn(*map(drawing, pages))).articles[0]


@pytest.mark.parametrize("layout", [Layout(), Layout(font="Vera", columns=2, is_stamped=True)])
def test_a_journal_article_gives_its_details_and_text(layout):
    (article,) = read_pdf(typeset(layout)[0]).articles
    assert (article.title, article.authors) == (TITLE, AUTHORS)
    assert (article.year, article.doi, article.abstract) == (2014, DOI, ABSTRACT)
    assert METHODS in article.body
    for left_out in ("Downloaded", "Invented Brains", "Ito K", "Precuneus"):
        assert left_out not in article.body
    assert {one.sample_size for one in article.experiments} == {24}


@pytest.mark.parametrize(
    "lines",
    [
        [(9, "References"), (9, "doi:10.5555/cited.12")],
        [(8, "Ito K, Berg L (2004) Faces in the brain. J Mem 12."), (8, "doi:10.5555/cited.12")],
        [(8, "See the commentary at doi:10.5555/cited.12")],
        [(9, "and they were taken from an older set of faces (doi:10.5555/cited.12) for this")],
    ],
)
def test_the_doi_of_another_work_is_not_taken(lines):
    assert article_of(HEAD + PROSE + lines, [(8, "doi:10.5555/later.13"), *PROSE]).doi is None


@pytest.mark.parametrize(
    "masthead",
    [
        [(16, "RAPID REPORT")],
        [
            (7, "Brain and Invented Cognition 149 (2015) 10-17"),
            (18, "Brain and Invented Cognition"),
        ],
        [(18, "Brain and Invented Cognition"), (8, "journal homepage: journal.example")],
    ],
)
def test_a_masthead_is_no_part_of_the_title(masthead):
    article = article_of(masthead + HEAD + PROSE)
    assert (article.title, article.authors) == (HEAD[0][1], ["Okafor, Ada N.", "Moreau, Claire"])


@pytest.mark.parametrize("top", [[], [(14, "Ada N. Okafor, Pieter Smit and Claire Moreau")]])
def test_a_page_without_a_title_gives_none(top):
    assert article_of(top + PROSE[:4]).title is None


def test_a_link_to_the_references_on_a_cover_page_does_not_end_the_text():
    assert PROSE[0][1] in article_of([*HEAD, (12, "References")], PROSE[:3]).body
