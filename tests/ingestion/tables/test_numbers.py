import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from focibase_ingestion.tables.markup import normalise
from focibase_ingestion.tables.numbers import axis_values, quantities, triplets

MINUS_SIGNS = ["-", "−", "–", "—", "‐", "‑", "‒", "－", "\uf02d", "\xad", "− ", "-\u200b"]
coordinates = st.one_of(st.integers(-110, 110), st.integers(-1100, 1100).map(lambda n: n / 10))
points = st.tuples(coordinates, coordinates, coordinates)


@given(coordinates, st.sampled_from(MINUS_SIGNS), st.sampled_from(["", "*", "†", " mm", " ± 3.2"]))
def test_a_value_keeps_its_sign_in_every_spelling(value, minus, suffix):
    assert axis_values(normalise(str(value).replace("-", minus) + suffix)) == (value,)


@given(
    st.lists(points, min_size=1, max_size=4),
    st.sampled_from([", ", ",", " ", "; "]),
    st.sampled_from(["{}", "({})", "[{}]"]),
    st.sampled_from(["\n", " / ", " and "]),
    st.sampled_from(MINUS_SIGNS),
)
def test_printed_triplets_are_read_back(peaks, gap, brackets, between, minus):
    text = between.join(brackets.format(gap.join(map(str, peak))) for peak in peaks)
    assert triplets(normalise(text.replace("-", minus))) == tuple(peaks)


@given(st.text("0123456789-+±.,;:/() \nxyzLRAPSe=^×\ufffc٣", max_size=30))
def test_any_text_gives_finite_numbers_or_none(text):
    values = [*axis_values(text), *quantities(text), *(n for one in triplets(text) for n in one)]
    assert all(value is None or math.isfinite(value) for value in values)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("-20/22, -7/-4, -32/-30", [(-20, -7, -32), (22, -4, -30)]),
        ("-20/22, -7, -32", [(-20, -7, -32), (22, -7, -32)]),
        ("±20, -7, -32", [(-20, -7, -32), (20, -7, -32)]),
        ("-20,5; -7,0; 32,5", [(-20.5, -7, 32.5)]),
        ("-20 ± 3, -7 ± 4, 32 ± 2", [(-20, -7, 32)]),
        ("-20 (3), -7 (4), 32 (2)", [(-20, -7, 32)]),
        ("15 45 45 (Z: 4.84)", [(15, 45, 45)]),
        ("BA 6 -20, -7, 62", [(-20, -7, 62)]),
        ("-\n20, -7, 62", [(-20, -7, 62)]),
        ("[-48, -09, +33]", [(-48, -9, 33)]),
    ],
)
def test_awkward_triplets(text, expected):
    assert list(triplets(text)) == expected


@pytest.mark.parametrize(
    "text",
    [
        *("3 × 3 × 3", "BA 44, 45, 47", "F(2, 4, 46)", "0.5 (0.2, 0.9)", "12, 14", "1,234,567"),
        *("-4 2, 12, 30", "-42, 1 2, 30", "10, 20, 30%"),
        # The first number has lost its minus, so the rest must not pass for a peak.
        *("\ufffd42, 18, 24", "?42, 18, 24", "âˆ’42, 18, 24", "_42, 18, 24", "42, \ufffd18, 24"),
        "\ufffd42, 18, 24, 4.5",
    ],
)
def test_other_numbers_are_no_triplets(text):
    assert triplets(text) == ()


@pytest.mark.parametrize("text", ["18-22", "-40 to -30", "<0.001", "n.s.", "BA 6", "?42", "nan"])
def test_other_text_is_no_axis_value(text):
    assert axis_values(text) == ()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("73,321", [73321]),
        ("1 204", [1204]),
        ("4,52", [4.52]),
        ("- 4.52*", [-4.52]),
        (".037", [0.037]),
        ("1.2e-07", [1.2e-7]),
        ("3 × 10^-4", [3e-4]),
        ("t(19) = 5.1", [5.1]),
        ("<0.001", [None]),
        ("Inf", [None]),
        ("na/4.3", [None, 4.3]),
    ],
)
def test_statistics_and_sizes(text, expected):
    assert quantities(text) == expected
