"""A minus sign is told by its shape, and one that is not certain casts doubt on its table."""

import re

import pypdfium2
import pytest

from focibase_ingestion.articles.pdf import read_pdf
from support.articles import points_of
from support.typesetting import Layout, draw_picture, draw_rows, drawn, typeset

ROWS = [["Table 1. Peaks of the brain in MNI space"], ["Region", "x", "y", "z", "t"]]
ROWS += [["Insula", 38, 14, -2, 4.1], ["Amygdala", 22, -4, -18, 5.2], ["Putamen", 26, 6, 2, 3.9]]


def doubts_of_signs(article):
    """The invented regions do not match their foci, which is doubted too."""
    return [[one for one in table.reasons if "posterior" not in one] for table in article.tables]


@pytest.mark.parametrize("triplet", [None, "{},{},{}"])
@pytest.mark.parametrize("minus", ["digit", "control", "letter"])
def test_a_minus_that_the_text_layer_misnames_is_certain(minus, triplet):
    data, planted = typeset(Layout(minus=minus, triplet=triplet, paragraphs=0))
    layer = pypdfium2.PdfDocument(data)[0].get_textpage().get_text_range()
    assert not re.search(r"[-−]\d", layer[layer.index("Table 1") : layer.index("References")])
    (article,) = read_pdf(data).articles
    assert points_of(article) == planted[0] + planted[1]
    assert doubts_of_signs(article) == [[], []]


@pytest.mark.parametrize("triplet", [None, "{}, {}, {}"])
@pytest.mark.parametrize("minus", ["missing font", "blot"])
def test_a_sign_of_unknown_shape_is_doubted(minus, triplet):
    data, planted = typeset(Layout(minus=minus, triplet=triplet, paragraphs=0))
    (article,) = read_pdf(data).articles
    assert all(doubts_of_signs(article))
    assert [table.confidence <= 0.6 for table in article.tables] == [True, True]
    assert set(points_of(article)) <= {*planted[0], *planted[1]}


def test_a_minus_drawn_as_a_line_is_read_and_doubted():
    def draw(canvas):
        draw_rows(canvas, ROWS)
        canvas.rect(214, 678.5, 5, 0.5, stroke=0, fill=1)

    (article,) = read_pdf(drawn(draw)).articles
    assert (-38, 14, -2) in points_of(article)
    assert article.tables[0].confidence <= 0.6


@pytest.mark.parametrize(("label", "x"), [("", -38), ("BA", 38)])
def test_a_dash_far_from_a_number_is_a_doubted_minus_unless_its_column_has_a_label(label, x):
    def draw(canvas):
        draw_rows(canvas, ROWS)
        draw_rows(canvas, [[label], ["–"]], top=688, lefts=[198])

    (article,) = read_pdf(drawn(draw)).articles
    assert points_of(article)[0] == (x, 14, -2)
    assert (article.tables[0].confidence <= 0.6) == (x < 0)


def test_text_recognised_in_a_scan_is_doubted():
    def draw(canvas):
        draw_picture(canvas)
        draw_rows(canvas, ROWS)

    (table,) = read_pdf(drawn(draw)).articles[0].tables
    assert table.confidence <= 0.5 and "scan" in table.reasons[0]
