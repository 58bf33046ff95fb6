"""Each invented layout gives its peaks and contrasts, in every style of markup."""

from pathlib import Path

import pytest

from support.articles import STYLES, named_drawings, points_of, read_table

PEAKS = {"A": (-42, 18, 24), "B": (36, -58, 44), "C": (-8, -82, 4), "D": (24, -4, -18)}
PEAKS |= {"E": (-54, -40, 8), "F": (6, 22, 38)}
LAYOUTS, LOOKALIKES = (
    {
        f"{path.stem}: {name}": case
        for path in sorted(Path(__file__).parent.glob(f"*{kind}.txt"))
        for name, case in named_drawings(path).items()
    }
    for kind in ("layouts", "lookalikes")
)


def expected_contrasts(text):
    if "," in text:
        return [[tuple(map(float, point.split(","))) for point in text.split()]]
    return [[PEAKS[letter] for letter in contrast] for contrast in text.split()]


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout_gives_its_peaks_by_contrast(name):
    case = dict(LAYOUTS[name])
    expected = expected_contrasts(case.pop("expect"))
    for style in case.pop("only", "").split() or STYLES:
        article = read_table(**case, style=style)
        assert [points_of(experiment) for experiment in article.experiments] == expected, style


@pytest.mark.parametrize("name", LOOKALIKES)
def test_lookalike_is_kept_as_a_table_without_foci(name):
    for style in STYLES:
        article = read_table(**LOOKALIKES[name], style=style)
        assert points_of(article) == [], style
        assert [table.kind for table in article.tables] == ["other"]
