"""A PDF that cannot be read ends in a clear outcome."""

import io
import random
import re

import pypdfium2
import pytest
from reportlab import rl_config

from focibase_ingestion import limits
from focibase_ingestion.articles.pdf import read_pdf, reader
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.pdf.opening import picture_of, read_pages
from support.articles import foci_of
from support.typesetting import Layout, draw_picture, draw_rows, drawn, typeset

SHORT = Layout(paragraphs=0)


def with_page(data, draw):
    document = pypdfium2.PdfDocument(data)
    document.import_pages(pypdfium2.PdfDocument(drawn(draw)))
    document.save(file := io.BytesIO())
    return file.getvalue()


def crowd(canvas):
    canvas.setFont("Helvetica", 1)
    for line in range(limits.MAX_PAGE_WORDS // 100 + 1):
        canvas.drawString(20, 20 + 3 * line, "ab " * 100)


def scatter(canvas):
    canvas.setFont("Helvetica", 1)
    for line in range(limits.MAX_PAGE_PHRASES // 50 + 1):
        canvas.drawString(20, 20 + 3 * line, "Table 1.      " * 50)


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: drawn(draw_picture, draw_picture), "probably a scan"),
        (lambda: typeset(SHORT, password="secret")[0], "needs a password"),
        (lambda: typeset(SHORT)[0][:900], "is damaged"),
        (lambda: drawn(*[lambda canvas: None] * (limits.MAX_PDF_PAGES + 1)), "limit of 500 pages"),
    ],
)
def test_the_cause_is_named(make, cause):
    with pytest.raises(UnreadableInput, match=cause):
        read_pdf(make())


def test_reading_stops_at_the_limit_of_time(monkeypatch):
    monkeypatch.setattr(limits, "MAX_PDF_SECONDS", 0.001)
    with pytest.raises(UnreadableInput, match=r"more than the limit of 0\.001 seconds"):
        read_pdf(typeset(SHORT)[0])


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (crowd, "page 2 has too many objects"),
        (scatter, "page 2 has too many objects"),
        (draw_picture, "only pictures: 2;"),
    ],
)
def test_a_page_that_is_not_read_is_named_and_the_others_are_read(draw, message):
    reading = read_pdf(with_page(typeset(SHORT)[0], draw))
    assert [message in problem.message for problem in reading.problems] == [True]
    assert len(foci_of(reading.articles[0])) == 15


def test_a_picture_of_a_page_that_is_not_there_is_refused():
    with pytest.raises(UnreadableInput):
        picture_of(drawn(lambda canvas: draw_rows(canvas, [["a"]])), 2, 0, (0, 0, 50, 50))


def outcome_of(data):
    try:
        return "read" if read_pdf(data).articles else "nothing"
    except UnreadableInput:
        return "refused"


def test_damaged_bytes_end_in_outcomes(monkeypatch):
    monkeypatch.setattr(rl_config, "pageCompression", 0)  # so that damage reaches the drawing
    chance, sound = random.Random(0), typeset(SHORT)[0]
    digits = [match.start() for match in re.finditer(rb"\d", sound)]
    outcomes = set()
    for damage in (10, 30, 100, 300, 1000, 3000):
        data = bytearray(sound)
        for at in chance.choices(digits, k=damage):
            data[at] = chance.choice(b"0123456789-. (\xff")
        outcomes.add(outcome_of(bytes(data)))
    assert outcomes == {"read", "refused"}


def test_scrambled_words_end_in_outcomes(monkeypatch):
    """Past PDFium, so that many more pages can be tried."""
    pages, details = read_pages(typeset(Layout(paragraphs=0, wrapped="TOP", has_sections=True))[0])
    monkeypatch.setattr(reader, "read_pages", lambda data: (pages, details))
    chance, sound, outcomes = random.Random(0), pages[0].words, set()
    texts = ["Table 3.", "x", "y", "z", "-", "\ufffc", "\ufffd", "\xad", "12", "(", "References"]
    for _ in range(120):
        rate, pages[0].words = chance.choice([0.03, 0.2, 0.7]), []
        for word in sound:
            shift = chance.uniform(-60, 60)
            changes = [
                {"text": chance.choice(texts)},
                {"left": word.left + shift, "right": word.right + shift},
                {"right": word.left},
                {"baseline": word.baseline + shift / 6},
                {"size": chance.choice([0.6, 4, 30])},
            ]
            if chance.random() > rate / 2:
                change = chance.choice(changes) if chance.random() < rate else {}
                pages[0].words.append(word._replace(**change))
        outcomes.add(outcome_of(b""))
    assert "read" in outcomes and outcomes <= {"read", "refused"}
