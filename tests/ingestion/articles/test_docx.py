"""Word files: their tables, captions and text."""

import io
import json
import random
import re
import zipfile
from xml.sax.saxutils import escape

import pytest

from focibase_ingestion.articles.docx import read_docx
from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from support.articles import points_of

NAMESPACE = "http://schemas.openxmlformats.org/wordprocessingml/2006/main"
POINTS = [(-34, 18, 4), (22, -4, -18)]
RAISED = '<w:vertAlign w:val="superscript"/>'


def run(text, look=""):
    return f"<w:r><w:rPr>{look}</w:rPr><w:t>{escape(text)}</w:t></w:r>"


def paragraph(text, style=""):
    content = text if text.startswith("<") else run(text)
    return f'<w:p><w:pPr><w:pStyle w:val="{style}"/></w:pPr>{content}</w:p>'


def cell(text, properties=""):
    lines = "".join(map(paragraph, text.split("\n")))
    return f"<w:tc><w:tcPr>{properties}</w:tcPr>{lines}</w:tc>"


def row(*cells, properties=""):
    made = "".join(one if one.startswith("<w:tc>") else cell(one) for one in cells)
    return f"<w:tr><w:trPr>{properties}</w:trPr>{made}</w:tr>"


def table(*rows):
    return f"<w:tbl>{''.join(rows)}</w:tbl>"


def span(text, width):
    return cell(text, f'<w:gridSpan w:val="{width}"/>')


HEADER = row("Region", "x", "y", "z", "t", properties="<w:tblHeader/>")
INSULA = row("Left insula", "-34", "18", "4", "5.1")
AMYGDALA = row("Right amygdala", "22", "-4", "-18", "4.4")
TABLE = table(HEADER, INSULA, AMYGDALA)
CAPTION, NOTE = "Table S1. Activations for faces", "Note. Peaks are in MNI space."


def document(*blocks):
    namespaces = f'xmlns:w="{NAMESPACE}" xmlns:mc="urn:compatibility"'
    return f"<w:document {namespaces}><w:body>{''.join(blocks)}</w:body></w:document>"


def packed(main, styles=None):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as package:
        package.writestr("word/document.xml", main)
        if styles:
            package.writestr(
                "word/styles.xml", f'<w:styles xmlns:w="{NAMESPACE}">{styles}</w:styles>'
            )
    return buffer.getvalue()


def read(data):
    with zipfile.ZipFile(io.BytesIO(data)) as package:
        return read_docx(data, package)


def article_of(*blocks, styles=None):
    (article,) = read(packed(document(*blocks), styles)).articles
    return article


BOX = f"<w:txbxContent>{paragraph(CAPTION)}{TABLE}{paragraph(NOTE)}</w:txbxContent>"
LAYOUTS = {
    "above": [paragraph(CAPTION), paragraph(""), TABLE, paragraph(NOTE)],
    "below": [TABLE, paragraph(CAPTION), paragraph(NOTE)],
    "label alone": [*map(paragraph, CAPTION.split(". ")), TABLE, paragraph(NOTE)],
    "in rows": [table(row(span(CAPTION, 5)), HEADER, INSULA, AMYGDALA, row(span(NOTE, 5)))],
    "continued": [
        *(paragraph(CAPTION), table(HEADER, INSULA)),
        *(paragraph("Table S1 (continued)"), table(HEADER, AMYGDALA), paragraph(NOTE)),
    ],
    "split": [paragraph(CAPTION), table(HEADER, INSULA), table(AMYGDALA), paragraph(NOTE)],
    "framed": [table(row(f"<w:tc>{paragraph(CAPTION)}{TABLE}{paragraph(NOTE)}</w:tc>"))],
    "text box": [
        paragraph(f"<w:r><mc:Choice>{BOX}</mc:Choice><mc:Fallback>{BOX}</mc:Fallback></w:r>")
    ],
    "listed in the contents": [
        *(paragraph(CAPTION + " 2"), paragraph("Figure S1. The task 3")),
        f"<w:sdt><w:sdtContent>{paragraph(CAPTION)}{TABLE}</w:sdtContent></w:sdt>",
        paragraph(NOTE),
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_table_is_read_once_with_its_legends(layout):
    reading = read(packed(document(*LAYOUTS[layout])))
    assert (reading.format, reading.origin, reading.problems) == ("docx", "extracted", [])
    (found,) = reading.articles[0].tables
    assert (found.label, found.caption, found.footer) == ("Table S1", "Activations for faces", NOTE)
    assert (points_of(reading.articles[0]), found.space) == (POINTS, "MNI")


def test_a_cover_sheet_does_not_hide_the_peaks():
    peaks = table(HEADER, row("A", "-34", "18", "4", "5.1"), row("B", "22", "-4", "-18", "4.4"))
    assert points_of(article_of(paragraph("Supplement"), paragraph(CAPTION), peaks)) == POINTS


def test_merged_and_skipped_cells_keep_their_columns():
    article = article_of(
        table(
            row(cell("Region", '<w:vMerge w:val="restart"/>'), span("MNI", 3), "t"),
            row(cell("", "<w:vMerge/>"), "x", "y", "z", ""),
            INSULA,
            row("22", "-4", "-18", "4.4", properties='<w:gridBefore w:val="1"/>'),
        )
    )
    assert article.tables[0].cells[0] == ["Region", "MNI", "MNI", "MNI", "t"]
    assert article.tables[0].cells[1][0] == "Region"
    assert points_of(article) == POINTS


def test_headings_spaced_out_in_one_cell_go_to_their_columns():
    header = row("Region", "x", span("y     z    t", 3))
    assert points_of(article_of(table(header, INSULA, AMYGDALA))) == POINTS


def test_empty_paragraphs_keep_stacked_values_in_line():
    header = row("Contrast", "Region", "k", "x", "y", "z")
    stacked = row(
        *("Faces >\nhouses", "Insula\n\nAmygdala", "120\n\n40"),
        *("-34\n-38\n22", "18\n20\n-4", "4\n8\n-18"),
    )
    (experiment,) = article_of(paragraph(CAPTION), table(header, stacked)).experiments
    assert experiment.name == "Faces > houses"
    assert [focus.x for focus in experiment.foci] == [-34, -38, 22]
    assert (experiment.foci[2].region, experiment.foci[2].cluster_size) == ("Amygdala", 40)


@pytest.mark.parametrize(
    "content",
    [
        "<w:r><w:noBreakHyphen/><w:t>34</w:t></w:r>",
        "<w:r><w:softHyphen/><w:t>34</w:t></w:r>",
        '<w:r><w:sym w:font="Symbol" w:char="F02D"/></w:r>' + run("34"),
        run("\uf02d\uf033\uf034", '<w:rFonts w:ascii="Symbol"/>'),
        run("-3") + run("4", "<w:b/>") + run("1", RAISED),
        run("-34") + run("2", '<w:rStyle w:val="Mark"/>'),
        run("-34") + run("9", "<w:vanish/>"),
        f"<w:del><w:r><w:delText>7</w:delText><w:noBreakHyphen/></w:r></w:del><w:ins>{run('-34')}</w:ins>",
        f"<w:moveFrom>{run('12')}</w:moveFrom><w:moveTo>{run('-34')}</w:moveTo>",
        "<w:r><w:instrText>REF 12</w:instrText></w:r>" + run("-34"),
    ],
)
def test_a_value_is_read_as_it_prints(content):
    peaks = table(HEADER, row("Left insula", content, "18", "4", "5.1"), AMYGDALA)
    styles = f'<w:style w:styleId="Mark"><w:rPr>{RAISED}</w:rPr></w:style>'
    assert points_of(article_of(paragraph(CAPTION), peaks, styles=styles)) == POINTS


@pytest.mark.parametrize("sign", ['<w:sym w:font="Wingdings" w:char="F0A7"/>', "<w:object/>"])
def test_a_sign_that_cannot_be_read_is_doubted(sign):
    odd = row("Right amygdala", "22", "-4", f"<w:r>{sign}</w:r>" + run("18"), "4.4")
    article = article_of(paragraph(CAPTION), table(HEADER, INSULA, odd), paragraph(NOTE))
    assert article.tables[0].confidence < 0.8


def test_a_deleted_row_is_out():
    deleted = row("Cuneus", "8", "-80", "20", "3.3", properties="<w:del/>")
    assert points_of(article_of(table(HEADER, INSULA, deleted, AMYGDALA))) == POINTS


@pytest.mark.parametrize("content", ["<w:r><w:drawing/></w:r>", "Insula\t-34\t18\t4"])
def test_a_caption_without_a_word_table_is_reported(content):
    reading = read(packed(document(paragraph(CAPTION), paragraph(content))))
    assert reading.articles[0].tables[0].kind == "image"
    assert reading.problems[0].message.startswith("Table S1 is not in the file as a Word table")


def test_peaks_typed_with_tabs_and_no_caption_are_reported():
    lines = ["Region\tx\ty\tz", "Insula\t-34\t18\t4", "Amygdala\t22\t-4\t-18"]
    (problem,) = read(packed(document(*map(paragraph, lines)))).problems
    assert "Convert Text to Table" in problem.message


def test_a_manuscript():
    article = article_of(
        paragraph("Supplementary material for: Faces in the brain", "Title"),
        *map(paragraph, ["doi:10.1000/own", "Abstract", "We showed faces.", "Methods"]),
        *map(paragraph, ["Adults had fMRI.", "References", "https://doi.org/10.1000/cited"]),
        *(paragraph(CAPTION), TABLE),
    )
    assert (article.title, article.doi) == ("Faces in the brain", "10.1000/own")
    assert (article.abstract, article.body) == ("We showed faces.", "Methods\nAdults had fMRI.")
    assert points_of(article) == POINTS


def test_no_title_or_doi_is_guessed():
    article = article_of(
        paragraph("Supplementary Online Materials", "Title"),
        paragraph("We followed Roe (doi:10.1000/cited)."),
        TABLE,
    )
    assert (article.title, article.doi) == (None, None)


def test_entities_are_refused(tmp_path):
    declared = f'<!DOCTYPE d [<!ENTITY e SYSTEM "{(tmp_path / "other.txt").as_uri()}">]>'
    with pytest.raises(UnreadableInput, match="entities"):
        read(packed(declared + document(paragraph("<w:r><w:t>&e;</w:t></w:r>"))))


@pytest.mark.parametrize(
    ("main", "error", "message"),
    [
        (document(TABLE)[:-30], UnreadableInput, "word/document.xml, line 1: .*save it again"),
        (document("<w:sdt>" * 300 + "</w:sdt>" * 300), UnreadableInput, "too deep"),
        (document(paragraph(CAPTION) * 1001), UnreadableInput, "limit"),
        (document(paragraph("")), UnknownFormat, "without text"),
    ],
    ids=["cut short", "deep", "captions", "empty"],
)
def test_bad_files(main, error, message):
    with pytest.raises(error, match=message):
        read(packed(main))


def test_damaged_files_end_in_an_outcome():
    chance = random.Random(18)
    odd = ["<w:vMerge/>", "<w:hMerge/>", '<w:gridSpan w:val="999999999"/>', "<w:tbl/>", "<w:tr/>"]
    odd += ["<w:tc/>", "<w:p/>", "<w:br/>", "<w:del/>", '<w:sym w:char="D800"/>', TABLE, BOX]
    for attempt in range(400):
        pieces = re.split("(?=<)", document(*chance.choice(list(LAYOUTS.values()))))
        for _ in range(chance.randint(1, 12)):
            pieces.insert(chance.randrange(3, len(pieces) - 1), chance.choice(odd))
        data = bytearray(packed("".join(pieces)))
        if attempt % 4 == 0:
            data[chance.randrange(len(data) - 90)] ^= 0xFF  # before the directory
        try:
            assert len(read(bytes(data)).articles) == 1
        except UnreadableInput as error:
            assert str(error)


def test_a_real_supplement(real_data):
    name = "PintosLobo_tables1-4.docx"
    labels = json.loads((real_data / "pdf" / "gold.json").read_text(encoding="utf-8"))[name]
    (article,) = read((real_data / "pdf" / name).read_bytes()).articles
    gold = [tuple(one) for printed in labels["tables"] for one in printed["foci"]]
    assert points_of(article) == gold
    with_foci = [found.label for found in article.tables if found.kind == "results"]
    assert with_foci == [printed["label"] for printed in labels["tables"]]
