"""What a release offered is still there. surface.txt only ever gains lines."""

import pytest

from support.surface import recorded, surface


@pytest.fixture(scope="module")
def offered(module_lab):
    return surface(module_lab)


def test_nothing_that_was_offered_is_lost(offered):
    assert sorted(recorded() - offered) == []


def test_all_that_is_offered_is_recorded(offered):
    advice = "Record it: PYTHONPATH=tests uv run python -m support.surface"
    assert sorted(offered - recorded()) == [], advice
