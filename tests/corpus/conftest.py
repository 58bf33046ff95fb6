import pytest

from support.samples import ingest, sleuth

FOCI = [(-44, 20, 30), (44, 30, 28), (0, 18, 48), (-36, -52, 46)]


@pytest.fixture
def ids(lab):
    """Of three experiments in the collection "wm". The first two are from one paper."""
    text = sleuth(
        ("Alpha, 2001: letters", 12, FOCI, "Task: n-back"),
        ("Alpha, 2001: faces", 12, [(40, -50, -18), (22, -4, -18)], "Task: n-back"),
        ("Beta, 2014: digits", 30, [(-30, 0, 56)], "Task: span"),
    )
    ingest(lab, text, "wm")
    return lab.experiments().id.tolist()
