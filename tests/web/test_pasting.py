import pytest
from hypothesis import given
from hypothesis import strategies as st

from focibase.client.reviewing.pasting import read_pasted

BOTH = [(-34, 22, -2), (40, -52, 46)]


def points(*arguments, **options):
    return [point for line in read_pasted(*arguments, **options) for point in line.points]


@pytest.mark.parametrize(
    "text",
    [
        "-34 22 -2\n40 -52 46",
        "(−34, 22, −2)\r\n(40, –52, 46)",
        "-34,22,-2\n40,-52,46",
        "x = -34, y = 22, z = -2\nx = 40, y = -52, z = 46",
        "Left insula 13 − 34 22 − 2 4.51\nRight parietal lobule 7/40 40 − 52 46 3.90",
        "Insula 120 5,1 -34 22 -2\nParietal 4,25 40 -52 46",
        "Region k x y z t\nInsula 85 -34 22 -2 4.5\nWords > rest\nParietal 310 40 -52 46 6.0*",
        "Region\tBA\tx\ty\tz\tk\nInsula\t13\t-34\t22\t-2\t12\nParietal\t\t40\t-52\t46\t30",
        "Region\tz\ty\tx\nInsula\t-2\t22\t-34\nParietal\t46\t-52\t40",
        "Region\tMNI (x, y, z)\tt\nInsula\t-34, 22, -2\t4\nParietal\t40, -52, 46\t5",
        "Insula\t-\t-34\t22\t-2\nParietal\t-\t40\t-52\t46",
    ],
)
def test_tables_from_anywhere(text):
    assert points(text) == BOTH


def test_merged_cells_of_a_web_page_do_not_shift_the_columns():
    html = """<table><tr><th rowspan=2>Region<th colspan=3>Left<th colspan=3>Right
        <tr><th>x<th>y<th>z<th>x<th>y<th>z
        <tr><td rowspan=2>Insula<td>−34<td>22<td>−2<td><td><td>
        <tr><td><td><td><td>40<td>−52<td>46</table>"""
    assert points("what the browser made of it", html) == BOTH


def test_what_could_be_read_in_two_ways_is_left_to_the_curator():
    text = "Insula 13 34 22 2\nParietal 7 40 52 46"
    assert [line.doubt for line in read_pasted(text)] == ["not read"] * 2
    assert points(text, x_at=2) == points(text, x_at=-3) == [(34, 22, 2), (40, 52, 46)]
    assert read_pasted("10 20 300")[0].doubt == "outside the brain"


@given(
    st.lists(
        st.tuples(st.integers(-55, 55), st.integers(-80, -1), st.integers(-10, 50)), min_size=1
    ),
    st.sampled_from([" ", "\t", ", ", "; "]),
    st.sampled_from(["-", "−", "–"]),
)
def test_typed_foci_come_back_as_typed(foci, gap, minus):
    lines = [gap.join(["Cuneus", *map(str, focus), "4.25"]).replace("-", minus) for focus in foci]
    assert points("\n".join(lines)) == foci


@given(st.text(" \t\n-−.,019xyz<>/tabler\0"), st.booleans())
def test_any_text_gives_at_most_a_third_of_its_digits_as_foci(text, as_html):
    assert 3 * len(points(text, f"<table>{text}" * as_html)) <= sum(map(str.isdigit, text))
