"""The two applications of Ngo et al., on public data."""

import pytest

import focibase
from support.samples import scalar

JUNCTION = (-39, 6, 30)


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


def test_coactivation_of_the_inferior_frontal_junction_in_neurosynth(module_lab, real_data):
    module_lab.ingest(real_data / "neurosynth", collection="neurosynth").wait()
    snapshot = module_lab.snapshot("neurosynth", collection="neurosynth")
    analysis = focibase.AuthorTopic(
        authors="experiments", point=JUNCTION, radius=6, components=2, restarts=1, tolerance=0.005
    )
    result = module_lab.submit(analysis, snapshot).result()
    near = scalar(module_lab, "select count(*) from experiments_near('neurosynth', -39, 6, 30, 6)")
    assert result.summary["experiments"] == near > 500
    assert result.tables["restarts"].converged.all()
    loadings = result.tables["experiment_loadings"]
    assert len(loadings) == 2 * near and loadings.probability.std() > 0.15
    for name in ("k2_c1", "k2_c2"):
        query = "select map_value(id, -39, 6, 30) from maps where job_id = :id and name = :name"
        at_seed = scalar(module_lab, query, id=result.job_id, name=name)
        assert at_seed > 5 / result.summary["mask_voxels"]
