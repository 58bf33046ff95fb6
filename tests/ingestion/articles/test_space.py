import pytest

from support.articles import foci_of, jats, read_one, read_table, table_wrap

PLAIN = "Area | x | y | z\n=\nIFG | -42 | 18 | 24"
NORMALISED = "Images were normalised to the MNI template. "


@pytest.mark.parametrize(
    ("text", "space"),
    [
        (NORMALISED, "MNI"),
        ("Scans were warped to the Montréal Neurological Institute brain.", "MNI"),
        ("Data were registered to the ICBM152 template.", "MNI"),
        ("Volumes were transformed into Talairach space (Talairach and Tournoux, 1988).", "TAL"),
        ("Images were aligned to the TT_N27 template.", "TAL"),
        ("Brains were warped into Tailarach space.", "TAL"),
        (NORMALISED + "MNI coordinates were converted to Talairach space.", "TAL"),
        (NORMALISED + "Peaks were converted with mni2tal.", "TAL"),
        (NORMALISED + "Coordinates were transformed from MNI space with Brett's formula.", "TAL"),
        (NORMALISED + "All coordinates are reported in Talairach space.", "TAL"),
        (NORMALISED + "Talairach coordinates are reported throughout.", "TAL"),
        (NORMALISED + "Regions were labelled with the Talairach Daemon.", "MNI"),
        (NORMALISED + "Peaks were located with the atlas of Talairach and Tournoux.", "MNI"),
        (NORMALISED + "Coordinates were not converted to Talairach space.", "MNI"),
        (NORMALISED + "Seeds from a previous study were given in Talairach coordinates.", "MNI"),
        (
            "For labelling, MNI coordinates were converted to Talairach space. "
            "All coordinates are reported in MNI space.",
            "MNI",
        ),
        (
            NORMALISED + "Seed coordinates were converted from Talairach to MNI space.",
            "MNI",
        ),
        ("Images were normalised to Talairach space using the MNI template.", "MNI"),
        ("Data were warped to Talairach space. Peaks were then converted to MNI space.", "MNI"),
        ("Patients came from the Montreal Neurological Institute and Hospital.", "UNKNOWN"),
        ("FreeSurfer applies a Talairach transform.", "UNKNOWN"),
        ("Images were normalised to a study template. Digital signals were amnio.", "UNKNOWN"),
    ],
)
def test_space_from_the_text(text, space):
    article = read_table(PLAIN, text=text)
    assert (article.space, article.tables[0].space, foci_of(article)[0].space) == (space,) * 3
    evidence = article.tables[0].space_evidence
    assert evidence is None if space == "UNKNOWN" else evidence in text


def test_the_evidence_is_the_sentence():
    text = "We used SPM (Friston et al. 1995). Scans (e.g. T1) were warped to MNI space. Then more."
    evidence = read_table(PLAIN, text=text).tables[0].space_evidence
    assert evidence == "Scans (e.g. T1) were warped to MNI space."


def test_each_table_has_its_own_space():
    first = table_wrap("Area | Talairach\n=\nIFG | -42, 18, 24")
    second = table_wrap(
        PLAIN, footer="Coordinates are in MNI space; labels from Talairach's atlas."
    )
    article = read_one(jats(f"<p>fMRI.</p>{first}{second}"))
    assert [focus.space for focus in foci_of(article)] == ["TAL", "MNI"]


def test_a_table_follows_the_others_when_it_is_silent():
    first = table_wrap("Area | Talairach\n=\nIPL | 36, -58, 44")
    article = read_one(jats(f"<p>{NORMALISED}</p>{first}{table_wrap(PLAIN)}"))
    assert [table.space for table in article.tables] == ["TAL", "TAL"]
    assert all(table.confidence < 0.8 for table in article.tables)


def test_of_two_spaces_in_a_cell_the_first_is_kept():
    (focus,) = foci_of(read_table("Area | Talairach (MNI)\n=\nIFG | -40, 14, 25 (-42, 18, 24)"))
    assert (focus.x, focus.space) == (-40, "TAL")


def test_references_say_nothing_of_the_space():
    references = "<ref-list><ref>Talairach J. Co-planar stereotaxic atlas.</ref></ref-list>"
    article = read_one(jats(f"<p>An fMRI study.</p>{table_wrap(PLAIN)}{references}"))
    assert article.space == "UNKNOWN"
    assert article.tables[0].confidence < 0.8


@pytest.mark.parametrize(
    ("header", "footer"),
    [
        ("x y z", "BA, Brodmann area; L, left; Talairach and Tournoux coordinates are given."),
        ("x y z", "Brodmann areas and Talairach and Tournoux (T and T) coordinates of peaks."),
        ("x y z", "BA = Brodmann area; positions after Talairach and Tournoux."),
        ("Coordinates (T and T)", ""),
    ],
)
def test_a_table_that_says_talairach_against_the_methods_is_doubted(header, footer):
    drawing = f"Area | {header}\n=\nIFG | -42, 18, 24"
    (table,) = read_table(drawing, footer=footer, text=NORMALISED).tables
    assert (table.space, table.confidence < 0.8) == ("TAL", True)
    assert "the text says MNI" in " ".join(table.reasons)


def test_a_note_on_labels_leaves_the_space_to_the_methods():
    footer = "BA, Brodmann area, as labelled in the atlas of Talairach and Tournoux."
    assert read_table(PLAIN, footer=footer, text=NORMALISED).space == "MNI"
