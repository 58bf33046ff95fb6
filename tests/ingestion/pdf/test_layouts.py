"""Planted foci are found, with their tables' labels and their places, however they are printed."""

import io
from dataclasses import replace

import pypdfium2
import pytest
from PIL import Image

from focibase_ingestion.articles.pdf import read_pdf
from focibase_ingestion.pdf.opening import picture_of
from support.articles import foci_of, points_of
from support.typesetting import (
    CONTRASTS,
    LONG_NAMES,
    SHORT_NAMES,
    Layout,
    draw_picture,
    draw_rows,
    drawn,
    random_layout,
    typeset,
)

LAYOUTS = {
    "one column": Layout(),
    "two columns": Layout(columns=2, font="Helvetica", rules="none", is_justified=False),
    "across two columns": Layout(columns=2, place="across", has_more_columns=True),
    "typewritten": Layout(font="Courier", columns=2, align="LEFT"),
    "turned": Layout(place="turned", font="Vera", is_stamped=True),
    "side by side": Layout(place="beside", order="region last", has_more_columns=True),
    "side by side, captions below": Layout(place="beside", caption="below", rules="none"),
    "continued": Layout(rows=70, padding=4, has_sections=True, is_stamped=True),
    "continued, no header": Layout(rows=70, columns=2, repeats_header=False, has_subpeaks=True),
    "continued, caption below": Layout(rows=70, caption="below", place="across", paragraphs=1),
    "wrapped, top": Layout(wrapped="TOP", has_sections=True),
    "wrapped, middle": Layout(wrapped="MIDDLE", rules="grid", columns=2),
    "wrapped, bottom": Layout(wrapped="BOTTOM", order="statistics first"),
    "label on its own line": Layout(caption="own line", is_centred=True, align="CENTER"),
    "caption in the margin": Layout(caption="side", place="across"),
    "one cell, commas": Layout(triplet="{}, {}, {}", has_decimals=True),
    "one cell, brackets": Layout(triplet="({}, {}, {})", minus="–", has_sections=True),
    "one cell, spaces": Layout(triplet="{} {} {}", minus="−", align="LEFT"),
}
HEADER = ["Region", "x", "y", "z", "t"]
ROWS = [["Insula", -38, 14, 2, 4.1], ["Amygdala", 22, -4, -18, 5.2], ["Putamen", 26, 6, 2, 3.9]]


def read(data):
    (article,) = read_pdf(data).articles
    return article


def points_by_table(article):
    return [
        [(f.x, f.y, f.z) for one in article.experiments if one.table == at for f in one.foci]
        for at in range(len(article.tables))
    ]


@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_tables_are_read_whole(layout):
    data, planted = typeset(layout)
    article = read(data)
    assert points_by_table(article) == planted
    assert [table.label for table in article.tables] == ["Table 1", "Table 2"]
    assert all(table.caption.endswith("peak of each cluster.") for table in article.tables)
    names = {*SHORT_NAMES, *LONG_NAMES, *[None] * layout.has_subpeaks}
    assert {focus.region for focus in foci_of(article)} <= names
    if layout.has_sections:
        assert [one.name for one in article.experiments] == CONTRASTS * 2
    assert article.space == "MNI"


def test_layouts_drawn_at_random_reach_the_promised_f1():
    right = total = 0
    for seed in range(1000, 1012):
        data, planted = typeset(replace(random_layout(seed), paragraphs=3), seed)
        found, gold = set(points_of(read(data))), {point for table in planted for point in table}
        right, total = right + len(found & gold), total + len(found) + len(gold)
    assert 2 * right / total >= 0.98


@pytest.mark.parametrize("name", ["continued", "turned"])
def test_each_focus_leads_to_its_row_on_the_page(name):
    data, _ = typeset(LAYOUTS[name])
    article, document = read(data), pypdfium2.PdfDocument(data)
    for experiment in article.experiments:
        for focus in experiment.foci:
            number, turn, left, top, right, bottom = article.tables[experiment.table].places[
                focus.line - 1
            ]
            page = document[number - 1]
            height = page.get_height()
            box = (
                (top, left, bottom, right) if turn else (left, height - bottom, right, height - top)
            )
            printed = page.get_textpage().get_text_bounded(*box).split()
            assert f"{focus.x:g} {focus.y:g} {focus.z:g}" in " ".join(printed)
    assert len({place.page for table in article.tables for place in table.places}) > 1


@pytest.mark.parametrize("turn", [0, 90, 180, 270])
def test_a_turned_page_is_read_and_pictured_upright(turn):
    def draw(canvas):
        canvas.translate(297, 420)
        canvas.rotate(turn)
        canvas.translate(-200, -680)
        draw_rows(canvas, [["Table 1. Peaks in MNI space"], HEADER, *ROWS])
        canvas.rect(170, 661, 20, 9, stroke=0, fill=1)  # in the row of the amygdala

    document = pypdfium2.PdfDocument(drawn(draw))
    document[0].set_rotation(90)  # which way a viewer shows it must not matter
    document.save(file := io.BytesIO())
    article = read(file.getvalue())
    assert points_of(article) == [tuple(row[1:4]) for row in ROWS]
    page, found, *box = article.tables[0].places[2]
    picture = Image.open(io.BytesIO(picture_of(file.getvalue(), page, found, box))).convert("L")
    assert picture.width == pytest.approx(2 * (box[2] - box[0]), abs=3)
    assert [picture.getpixel((2 * (x - 50), 14)) for x in (150, 180)] == [255, 0]


def test_panels_with_their_own_headers_are_contrasts():
    rows = [["Table 1. Peaks in MNI space."], [CONTRASTS[0]], HEADER, *ROWS[:2], []]
    article = read(
        drawn(lambda canvas: draw_rows(canvas, [*rows, [CONTRASTS[1]], HEADER, ROWS[2]]))
    )
    assert [one.name for one in article.experiments] == CONTRASTS


def test_a_column_between_x_and_z_is_y_but_doubted():
    header = ["Region", "x (mm)", "m)", "z (mm)", "t"]
    article = read(drawn(lambda c: draw_rows(c, [["Table 1. Peaks in MNI space"], header, *ROWS])))
    assert len(foci_of(article)) == 3
    assert "the column between x and z is not labelled y" in article.tables[0].reasons


def test_a_table_of_coordinates_that_gives_none_is_doubted():
    rows = [["Table 1. Peaks in MNI space"], ["Region", "x", "y", "t"]]
    rows += [[name, x, y, t] for name, x, y, _, t in ROWS]
    (table,) = read(drawn(lambda canvas: draw_rows(canvas, rows))).tables
    assert table.reasons and table.confidence < 0.8


def test_a_table_of_other_numbers_is_not_doubted():
    rows = [["Table 1. Reaction times of the participants"], ["Group", "Mean", "SD", "n"]]
    rows += [[name, 512, 40, 12] for name in ("Young", "Old", "All")]
    (table,) = read(drawn(lambda canvas: draw_rows(canvas, rows))).tables
    assert (table.kind, table.reasons) == ("other", [])


def test_a_table_that_is_a_picture_is_reported():
    def draw(canvas):
        draw_rows(
            canvas, [["Table 1. Peaks of activation in the brain, for faces and for places,"]]
        )
        draw_rows(canvas, [["in the whole group of participants."]], top=689)
        draw_picture(canvas, (50, 500, 300, 180))

    assert [table.kind for table in read(drawn(draw)).tables] == ["image"]
