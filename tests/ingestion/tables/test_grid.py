import pytest
from hypothesis import given
from hypothesis import strategies as st
from lxml import etree

from focibase_ingestion.tables.grid import OversizedTable, read_grid


def texts(xml):
    return [[cell.shown for cell in row] for row in read_grid(etree.fromstring(xml)).rows]


def cell(markup):
    return texts(f"<table><tr><td>{markup}</td></tr></table>")[0][0]


@st.composite
def tilings(draw):
    """Rectangles (row, column, height, width) that cover a grid, in reading order."""
    rows, columns = draw(st.integers(1, 5)), draw(st.integers(1, 5))
    owners, tiles = {}, []
    for row in range(rows):
        for column in (at for at in range(columns) if (row, at) not in owners):
            free = next((at for at in range(column, columns) if (row, at) in owners), columns)
            # The first row is unspanned, so that a cell starts in every column.
            width = draw(st.integers(1, free - column)) if row else 1
            height = draw(st.integers(1, rows - row))
            for down in range(height):
                owners |= {(row + down, column + at): f"c{len(tiles)}" for at in range(width)}
            tiles.append((row, column, height, width))
    return tiles, [[owners[row, column] for column in range(columns)] for row in range(rows)]


@given(tilings())
def test_xhtml_and_cals_spans_give_the_grid_they_describe(tiling):
    tiles, expected = tiling
    xhtml, cals = [""] * len(expected), [""] * len(expected)
    for number, (row, column, height, width) in enumerate(tiles):
        xhtml[row] += f'<td rowspan="{height}" colspan="{width}">c{number}</td>'
        span = f'namest="n{column}" nameend="n{column + width - 1}" morerows="{height - 1}"'
        cals[row] += f"<entry {span}>c{number}</entry>"
    specs = "".join(f'<colspec colname="n{at}"/>' for at in range(5))
    assert texts(f"<table><tr>{'</tr><tr>'.join(xhtml)}</tr></table>") == expected
    rows = "</row><row>".join(cals)
    assert texts(f"<tgroup>{specs}<tbody><row>{rows}</row></tbody></tgroup>") == expected


def test_cals_names_place_cells_and_spans():
    assert texts(
        """<tgroup><colspec colname="a"/><colspec colname="c" colnum="3"/><colspec colname="d"/>
        <spanspec spanname="both" namest="c" nameend="d"/><tbody>
        <row><entry>1</entry><entry spanname="both">2</entry></row>
        <row><entry colname="d">3</entry></row></tbody></tgroup>"""
    ) == [["1", "", "2", "2"], ["", "", "", "3"]]


def test_parts_are_stacked_and_alternatives_read_once():
    part = "<table><tr><td>{}</td></tr></table>".format
    xml = f"<w>{part(1)}<alternatives><graphic/>{part(2)}{part(2)}</alternatives></w>"
    assert texts(xml) == [["1"], ["2"]]


def test_spans_that_overshoot_or_make_no_sense_are_trimmed():
    assert texts(
        """<table><tr><td colspan="100">a</td></tr>
        <tr><td rowspan="9" colspan="x">b</td><td colspan="0" rowspan="-2">c</td></tr></table>"""
    ) == [["a", "a"], ["b", "c"]]


@pytest.mark.parametrize(
    "rows",
    [
        '<tr><td colspan="1000000000">a</td></tr>',
        '<tr><td rowspan="1000000000">a</td></tr>',
        '<tr><td colspan="999" rowspan="999">a</td></tr>' + "<tr/>" * 999,
        '<tr><td colspan="999">' + "a" * 1000 + "</td></tr>",
    ],
    ids=["columns", "rows", "area", "text"],
)
def test_absurd_spans_are_refused(rows):
    with pytest.raises(OversizedTable, match=r"more than|wider than"):
        texts(f"<table>{rows}</table>")


@pytest.mark.parametrize(
    ("markup", "expected"),
    [
        ("−<hsp/>12", "- 12"),
        ("a<break/>b<p>c</p>\n d", "a\nb\nc\nd"),
        ("12<sup>1</sup>", "12^1"),
        ("mm<sup>3</sup>", "mm³"),
        ("10<sup>−4</sup>", "10^-4"),
        ('<glyph name="sbnd"/>12', "-12"),
        ("<tex-math>$-12\\,\\pm 3$</tex-math>", "-12 ± 3"),
        ("1\u20092\xa03\u200b4", "1 2 34"),
    ],
)
def test_inline_markup(markup, expected):
    assert cell(markup) == expected


def test_a_row_span_ends_with_the_header_as_it_does_in_a_browser():
    head = '<tr><th rowspan="2">Area</th><th rowspan="2">BA</th><th>x</th><th>y</th><th>z</th></tr>'
    row = "<tr><td>IFG</td><td>45</td><td>-42</td><td>18</td><td>24</td></tr>"
    rows = texts(f"<table><thead>{head}</thead><tbody>{row}</tbody></table>")
    assert rows[1] == ["IFG", "45", "-42", "18", "24"]
