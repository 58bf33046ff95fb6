"""Whatever may have been misread must lower the confidence and say why."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from support.articles import (
    METHODS,
    STYLES,
    foci_of,
    jats,
    points_of,
    read_one,
    read_table,
    table_wrap,
)

SOUND = "Area | x | y | z | t\n=\nL IFG | -42 | 18 | 24 | 4.4\nR IPL | 36 | -58 | 44 | 3.9\n"


@pytest.mark.parametrize(
    ("row", "peaks", "reason"),
    [
        ("Cuneus | ?8 | -82 | 4 | 3.1", [], "could not be read as coordinates in the row “Cuneus"),
        (
            "Cuneus | -8 -12 | 82-70 | 4 6 | 3.1",
            [],
            "could not be read as coordinates in the row “Cuneus",
        ),
        (
            "Cuneus | -8, -82.4 | < | < | 3.1",
            [],
            "could not be read as coordinates in the row “Cuneus",
        ),
        (
            "Cuneus | 8 - | 82 | 4 | 3.1",
            [(8, -82, 4)],
            "stray dash read as a minus sign in focus 3",
        ),
        (
            "Cuneus | -8-12 | -82-70 | 4 6 | 3.1",
            [],
            "could not be read as coordinates in the row “Cuneus",
        ),
        ("Cuneus | -8 | | 4 | 3.1", [], "could not be read as coordinates in the row “Cuneus"),
        ("SFG | -8 | 54 | 318 | 3.1", [(-8, 54, 318)], "outside the brain in focus 3"),
        ("L insula | 38 | 4 | 2 | 3.1", [(38, 4, 2)], "contradicts the hemisphere in focus 3"),
        ("Cuneus | -8 | 72 | 4 | 3.1", [(-8, 72, 4)], "posterior region has a positive y"),
        ("-8 | -82 | 4 | 3.1", [(-8, -82, 4)], "out of line with their columns in focus 3"),
        ("Insula | 38 | 4 | 3.17 | ", [(38, 4, 3.17)], "a z that looks like a statistic"),
        ("Insula | <inline-graphic/>38 | 4 | 2 | 3.1", [(-38, 4, 2)], "read as a minus"),
        ("Cuneus | ∧8 | ∧82 | 4 | 3.1", [(-8, -82, 4)], "read as a minus"),
        ("Cuneus | 8, ⫺82, 4 | < | < | 3.1", [(8, -82, 4)], "read as a minus"),
        ("Cuneus | -8 mm (L) | 82 mm (P) | 4 mm (S) | 3.1", [(-8, -82, 4)], "read as a minus"),
        ("Cuneus | -8 mm [R] | 82 mm [P] | 4 mm [S] | 3.1", [(8, -82, 4)], "read as a minus"),
    ],
)
def test_a_troubled_row_sends_its_table_to_review(row, peaks, reason):
    article = read_table(SOUND + row)
    (experiment,) = article.experiments
    assert points_of(article)[2:] == peaks
    assert experiment.confidence < 0.8
    assert reason in " ".join(experiment.reasons)
    assert len(experiment.reasons) == len(article.tables[0].reasons)
    assert "row 4" not in " ".join(experiment.reasons)


@pytest.mark.parametrize(
    ("drawing", "footer", "reason"),
    [
        (SOUND, "Coordinates are in RAI order.", "right to left"),
        ("Study | x | y | z\n=\nOwen 2005 | -42 | 18 | 24", "", "other studies"),
        ("Subject | x | y | z\n=\nS01 | -42 | 18 | 24", "", "single subjects"),
        ("Area | x | y | z\n=\nIFG | 66 | 72 | 48\nIPL | 71 | 64 | 58", "", "voxel indices"),
        ("Area | MNI coordinates\n=\nIFG | see the figure", "", "none could be read"),
    ],
)
def test_a_doubtful_table_says_why(drawing, footer, reason):
    (table,) = read_table(drawing, footer=footer).tables
    assert table.confidence < 0.8
    assert reason in " ".join(table.reasons)


def test_a_table_that_repeats_another_is_doubted():
    table = SOUND + "Cuneus | -8 | -82 | 4 | 3.1"
    article = read_one(jats(f"<p>{METHODS}</p>{table_wrap(table)}{table_wrap(table, label='T2')}"))
    assert [one.reasons for one in article.tables] == [
        [],
        ["the table repeats the foci of Table 1"],
    ]


@pytest.mark.parametrize(
    ("caption", "kind", "confidence"),
    [("Activated regions", "image", 0), ("Demographic data", "other", None)],
)
def test_a_picture_that_may_hold_foci_goes_to_review(caption, kind, confidence):
    picture = f"<table-wrap><caption><p>{caption}</p></caption><graphic/></table-wrap>"
    (table,) = read_one(jats(f"<p>{METHODS}</p>{picture}")).tables
    assert (table.kind, table.confidence) == (kind, confidence)


@pytest.mark.parametrize(("kind", "confidences"), [("reply", [0.5]), ("translation", [])])
def test_tables_of_attached_articles_do_not_pass_as_the_papers(kind, confidences):
    attached = f'<sub-article article-type="{kind}"><body>{table_wrap(SOUND)}</body></sub-article>'
    article = read_one(jats(f"<p>{METHODS}</p>", back=attached))
    assert [one.confidence for one in article.experiments] == confidences


CELLS = [
    *("", "", "<", "^", "x", "y", "z", "t", "k", "BA", "MNI", "Region", "Contrast", "Seed", "L"),
    *(
        "Insula",
        "A > B",
        "n.s.",
        "-",
        "-42",
        "18",
        "24",
        "4.4",
        "-42, 18, 24",
        "1¶2",
        "±8",
        "x y z",
    ),
]


@settings(max_examples=150)
@given(
    st.lists(st.lists(st.sampled_from(CELLS), min_size=1, max_size=7), min_size=1, max_size=7),
    st.sampled_from(["", "Area | x | y | z | t\n=\n", "Area | MNI\n=\n"]),
    st.sampled_from(STYLES),
)
def test_any_table_gives_a_rectangle_and_foci_that_its_rows_print(rows, header, style):
    article = read_table(header + "\n".join(" | ".join(row) + " |" for row in rows), style=style)
    (table,) = article.tables
    assert len({len(row) for row in table.cells}) <= 1
    assert 0 <= table.header_rows <= len(table.cells)
    assert (table.kind in ("results", "roi")) == bool(article.experiments)
    for focus in foci_of(article):
        assert f"{abs(focus.x):g}" in " ".join(table.cells[focus.line - 1])
