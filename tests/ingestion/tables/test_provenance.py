"""Only what the article found in its group, and in a known space, passes without a doubt."""

import pytest

from support.articles import points_of, read_table

ROWS = "=\nIFG | -42 | 18 | 24\nIPL | 36 | -58 | 44\n"
PLAIN = f"Region | x | y | z\n{ROWS}"
TESTED = "Region | x | y | z | t\n=\nIFG | -42 | 18 | 24 | 4.4\n"
ROI_ANALYSIS = "ROI analysis of reading"


@pytest.mark.parametrize("label", ["Study", "Source"])
def test_the_foci_of_other_studies_are_left_out_for_review(label):
    rows = "(Elm et al.,1996) | 26 | 42 | 32\n| -48 | 19 | 23\nvan Oak & Ash 2001 | 45 | 21 | 15"
    article = read_table(f"{label} | x | y | z\n=\n{rows}", caption="Prefrontal activations")
    assert article.experiments == []
    assert article.tables[0].reasons == [
        "coordinates were left out: they seem to be the foci of other studies"
    ]


def test_seeds_taken_from_other_studies_are_kept():
    drawing = "Study | Region | x | y | z\n=\nElm et al. (1996) | IFG | -42 | 18 | 24"
    (experiment,) = read_table(drawing, caption="Seed regions").experiments
    assert (experiment.kind, points_of(experiment)) == ("roi", [(-42, 18, 24)])


@pytest.mark.parametrize(
    ("drawing", "caption", "footer", "kind"),
    [
        (PLAIN, ROI_ANALYSIS, "Each ROI was defined in the localizer.", "roi"),
        (PLAIN, ROI_ANALYSIS, "Peaks are listed. Each ROI was defined by an atlas.", "results"),
        (TESTED, ROI_ANALYSIS, "Each ROI was defined in the localizer.", "results"),
        (TESTED, "Coordinates of the maxima within the ROIs", "", "results"),
    ],
)
def test_regions_of_interest_are_told_from_the_peaks_in_them(drawing, caption, footer, kind):
    assert read_table(drawing, caption, footer).tables[0].kind == kind


def test_a_region_of_interest_before_the_whole_brain_keeps_its_name():
    rows = "Amygdala ROI | < | < | <\nAmygdala | 24 | -4 | -18\nWhole-brain analysis | < | < | <"
    article = read_table(f"Region | x | y | z\n=\n{rows}\nIFG | -42 | 18 | 24")
    assert [one.name for one in article.experiments] == ["Amygdala ROI", "Whole-brain analysis"]


def test_a_letter_of_another_axis_is_not_taken_for_a_sign():
    article = read_table(f"{PLAIN}Insula | 38R | 12R | 4S")
    assert points_of(article) == [(-42, 18, 24), (36, -58, 44)]
    assert article.tables[0].reasons == ["numbers that could not be read as coordinates in row 4"]


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ({"caption": "Peaks reported in previous studies"}, "other studies"),
        ({"drawing": f"ROI | x | y | z\n{ROWS}", "caption": ROI_ANALYSIS}, "regions of interest"),
        ({"drawing": f"{PLAIN}Faces | | |\nCuneus | -8 | -82 | 4"}, "only some foci"),
        ({"drawing": "Subject no. | x | y | z\n=\n1 | -42 | 18 | 24"}, "single subjects"),
        ({"footer": "Positive x values lie in the left hemisphere."}, "a positive x"),
        ({"footer": "x is the distance to the right (-) or left (+)."}, "a positive x"),
        ({"footer": "Talairach and Tournoux coordinates are reported."}, "the text says MNI"),
        (
            {"caption": "MNI peaks", "text": "Peaks were converted from MNI to Talairach space."},
            "a conversion to Talairach",
        ),
    ],
)
def test_words_that_cast_doubt_send_the_table_to_review(words, reason):
    (table,) = read_table(**{"drawing": PLAIN} | words).tables
    assert table.confidence < 0.8
    assert reason in " ".join(table.reasons)


@pytest.mark.parametrize(
    "footer",
    [
        "Positive and negative x values lie right and left of the midline.",
        "Positive x is right and negative x is left.",
        "x runs from left (-) to right (+).",
    ],
)
def test_a_note_of_the_usual_signs_draws_no_doubt(footer):
    assert read_table(PLAIN, footer=footer).tables[0].reasons == []
