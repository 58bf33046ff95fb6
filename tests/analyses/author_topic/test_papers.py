"""The components of self-generated thought that Ngo et al. found, on their data."""

import pytest

import focibase


@pytest.fixture(scope="module")
def thought(module_lab, real_data):
    module_lab.ingest(
        real_data / "self-generated-thought", collection="thought", space="MNI"
    ).wait()
    snapshot = module_lab.snapshot("thought", collection="thought")
    return module_lab.submit(focibase.AuthorTopic(components=[1, 2], restarts=5), snapshot).result()


def test_two_components_set_navigation_and_memory_against_stories(thought):
    loadings = thought.model.loadings(2)
    component = loadings[loadings.loc["NAV"].idxmax()]
    assert component["NAV"] >= 0.8 and component["ABM"] > 0.55 and component["TOMstory"] < 0.35


def test_the_rival_optima_are_reported(thought):
    assert len(thought.tables["solutions"].query("k == 2")) > 1
    assert thought.tables["task_loadings"].query("k == 2 and task == 'DMN'").fragile.all()
    warnings = " ".join(thought.warnings)
    assert "DMN" in warnings and "The best K is fragile" in warnings
