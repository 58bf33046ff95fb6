"""What is kept with each focus, and how contrasts and kinds of table are named."""

import pytest

from support.articles import foci_of, read_table


def test_a_focus_keeps_its_row_and_what_the_row_says():
    article = read_table(
        """Region | Side | BA | Cluster size (mm<sup>3</sup>) | MNI | < | < | p | t(19)
        ^ | ^ | ^ | ^ | x | y | z | ^ | ^
        =
        Go > stop | < | < | < | < | < | < | < | <
        Insula | L | 13 | 1,204 | -36 | 20 | 2 | 0.01 | 5.25*
        | R | 13 | | 38 | 18 | -4 | 0.02 | -4.1"""
    )
    first, second = foci_of(article)
    assert (first.region, first.statistic, first.statistic_kind) == ("Insula", 5.25, "t")
    assert (first.cluster_size, first.cluster_size_unit, first.sign) == (1204, "mm3", None)
    assert (second.region, second.cluster_size, second.sign) == ("Insula", None, -1)
    (table,) = article.tables
    assert table.header_rows == 2
    assert table.cells[first.line - 1][4:7] == ["-36", "20", "2"]
    assert (article.experiments[0].name, article.experiments[0].table) == ("Go > stop", 0)
    assert (table.confidence, table.reasons) == (1, [])


@pytest.mark.parametrize(
    ("label", "kind"),
    [("Z", "z"), ("Peak Z-score", "z"), ("Tmax", "t"), ("F(2, 38)", "F"), ("p (FWE)", "p")],
)
def test_kind_of_statistic(label, kind):
    (focus,) = foci_of(read_table(f"Area | x | y | z | {label}\n=\nIFG | -42 | 18 | 24 | 0.04"))
    assert (focus.statistic, focus.statistic_kind) == (0.04, kind)


def test_blocks_side_by_side_keep_their_own_details():
    left, right = foci_of(
        read_table(
            """Left | k | x | y | z | Z | Right | k | x | y | z | Z
            =
            Insula | 50 | -36 | 20 | 2 | 4.4 | Putamen | 9 | 24 | 4 | -2 | 3.3"""
        )
    )
    assert (left.region, left.cluster_size, left.statistic) == ("Insula", 50, 4.4)
    assert (right.region, right.cluster_size, right.statistic) == ("Putamen", 9, 3.3)


def test_several_peaks_in_a_cell_get_their_own_statistics():
    article = read_table(
        """Area | Z (L/R) | Coordinates (L/R)
        =
        Insula | 4.4/3.3 | -36, 20, 2/38, 18, -4
        Putamen | na/3.1 | na/24, 4, -2"""
    )
    assert [focus.statistic for focus in foci_of(article)] == [4.4, 3.3, 3.1]


def test_cluster_numbers_are_no_sizes():
    article = read_table("Cluster | Area | x | y | z\n=\n1 | IFG | -42 | 18 | 24")
    assert foci_of(article)[0].cluster_size is None


def test_nested_headings_name_the_contrast_and_give_its_sign():
    article = read_table(
        """Area | x | y | z
        =
        <bold>Patients (n = 14)</bold> | | |
        Activations | | |
        IFG | -42 | 18 | 24
        Deactivations | | |
        PCC | -4 | -52 | 26
        <bold>Negative pictures</bold> | | |
        Amygdala | 24 | -4 | -18"""
    )
    assert [(one.name, one.foci[0].sign, one.sample_size) for one in article.experiments] == [
        ("Patients (n = 14): Activations", 1, 14),
        ("Patients (n = 14): Deactivations", -1, 14),
        ("Negative pictures", None, None),
    ]


@pytest.mark.parametrize(
    ("caption", "statistic", "kind"),
    [
        ("Regions of interest", False, "roi"),
        ("MNI coordinates of the seeds used for connectivity analysis", False, "roi"),
        ("Nodes of the default mode network", False, "roi"),
        ("Estimated locations of the fNIRS channels", False, "roi"),
        ("Peaks used as seeds", True, "roi"),
        ("Coordinates of ROIs defined by the localizer", True, "roi"),
        ("ROI analysis: faces > houses", True, "results"),
        ("Region of interest (ROI) results", True, "results"),
        ("Significant activations within regions of interest", True, "results"),
        ("Seed-based functional connectivity", True, "results"),
        ("Regions showing greater connectivity with the seed", False, "results"),
        ("Peaks for faces. ROIs are in bold.", True, "results"),
        ("Local maxima", False, "results"),
    ],
)
def test_chosen_regions_are_told_from_findings(caption, statistic, kind):
    drawing = f"Area | x | y | z{' | t' * statistic}\n=\nIFG | -42 | 18 | 24{' | 4.4' * statistic}"
    article = read_table(drawing, caption)
    assert (article.tables[0].kind, article.experiments[0].kind) == (kind, kind)


def test_seeds_beside_their_findings_are_no_findings():
    article = read_table(
        """Seed | < | < | Area | Peak | < | < | t
        x | y | z | ^ | x | y | z | ^
        =
        0 | -52 | 26 | IFG | -42 | 18 | 24 | 4.4""",
        "Altered connectivity",
    )
    assert [(one.kind, one.foci[0].x) for one in article.experiments] == [
        ("roi", 0),
        ("results", -42),
    ]
