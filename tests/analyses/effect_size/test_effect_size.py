"""Effect-size jobs from ingest to report."""

import html

import numpy as np
import pytest

import focibase
from focibase.images import grid_image, read_volume
from focibase.methods import grid
from support.effect_sizes import FALLS, RISES, WITH_AGE, ingest_planted, near_the_places

HOSTILE = "<b>$\\faces$</b>"


def analysis(**options):
    return focibase.EffectSize(**{"iterations": 100, "mask": near_the_places()} | options)


def value(result, name, point):
    return result.maps[name].get_fdata()[tuple(grid.nearest_voxels(point))]


def distance(row, point):
    return np.linalg.norm(np.subtract([row.x, row.y, row.z], point))


@pytest.fixture(scope="module")
def result(module_lab):
    lab = module_lab
    ingest_planted(lab, "sim", rare_task=HOSTILE)
    lab.edit_article(lab.experiments().article_id[0], label=HOSTILE, reason="r")
    lab.add_atlas("balls", near_the_places(), {1: "planted"})
    chosen = analysis(moderators=["age", "task"], atlas="balls")
    return lab.submit(chosen, lab.snapshot("sim", collection="sim")).result()


def test_effects_of_both_signs_are_found_where_they_were_planted(result):
    falls, rises = result.tables["clusters"].sort_values("g").itertuples()
    assert distance(falls, FALLS) <= 4 and distance(rises, RISES) <= 4
    assert (falls.g, rises.g) == pytest.approx((-0.85, 0.85), abs=0.2)
    assert value(result, "z_voxel_fwe", FALLS) < -4 and value(result, "z_voxel_fwe", RISES) > 4
    assert value(result, "z_voxel_fwe", WITH_AGE) == 0
    assert value(result, "i2", WITH_AGE) > 0.7 > value(result, "i2", RISES)
    assert rises.region == "planted"


def test_the_planted_moderator_is_found_in_its_own_units_and_the_other_is_not(result):
    terms = result.tables["moderators"]
    assert list(terms.term) == ["age", f"task={HOSTILE}"] and terms.reference[1] == "words"
    [peak] = result.tables["moderator_peaks"].itertuples()
    assert (peak.term, peak.region) == ("age", "planted") and distance(peak, WITH_AGE) <= 7
    assert value(result, "age_slope", WITH_AGE) == pytest.approx(0.04, abs=0.01)
    effects = result.tables["moderator_effects"].merge(result.tables["studies"], on="sample")
    assert list(effects.sort_values("experiment").value.iloc[[0, -1]]) == [20, 70]


def test_tables_and_maps_agree(result):
    for peak in result.tables["peaks"].itertuples():
        for name, column in (("g", "g"), ("z", "peak_z"), ("i2", "i2"), ("p_fwe", "p_fwe")):
            at_peak = value(result, name, (peak.x, peak.y, peak.z))
            assert at_peak == pytest.approx(getattr(peak, column), abs=1e-5)
        own = result.tables["peak_effects"].query("cluster == @peak.cluster & rank == @peak.rank")
        assert len(own) == 30 and own.g.between(own.lower, own.upper).all()
        assert own.g @ own.weight == pytest.approx(peak.g, abs=0.03)
        assert own.g_without.mean() == pytest.approx(peak.g, abs=0.01)
        assert own.survives_without.all() and peak.robustness == 1 and peak.bias_p > 0.01


def test_studies_without_foci_count_and_no_warning_says_otherwise(module_lab, result):
    assert result.summary["experiments_without_foci"] >= 2
    assert [warning for warning in result.warnings if "snapshot has" in warning] == []
    assert any("finding nothing" in each and '"study14"' in each for each in result.warnings)
    ids = module_lab.experiments(where="focus_count > 0")
    others = module_lab.submit(
        analysis(null="signs"), module_lab.snapshot("loud", ids=list(ids.id))
    )
    assert value(others.result(), "g", RISES) > value(result, "g", RISES) + 0.01
    assert set(others.result().model.null_maxima) == {"permuted"}
    ale = module_lab.submit(focibase.MKDA(iterations=1, mask=near_the_places()), "sim").result()
    assert sum("pool them" in each or "without foci" in each for each in ale.warnings) == 2


def test_the_report_says_what_was_done_and_keeps_names_as_text(result, tmp_path):
    page = (result.save(tmp_path) / "report.html").read_text()
    assert HOSTILE not in page and len(list(tmp_path.glob("*.nii.gz"))) == len(result.maps)
    page = html.unescape(page)
    for phrase in (
        "positive in 1 cluster and negative in 1 cluster",
        "The effect varies with age.",
        "not calibrated",
        "for 30 one-sample tests.",
        "age and task (against words) took 30 samples",
        "as many random relocations",
    ):
        assert phrase in page
    assert "assumed" not in page.partition("<h2>Methods")[2]
    with pytest.raises(focibase.NotFound, match="no row with cluster 9 and rank 1"):
        result.model.plot_peak(9)


def test_a_second_contrast_on_the_same_people_adds_no_evidence(module_lab, result):
    lab = module_lab
    ingest_planted(lab, "two", names=("first", "again"))
    names = lab.experiments(collection="two").set_index("name").id
    for at in range(30):
        pair = [int(names[f"first{at:02}"]), int(names[f"again{at:02}"])]
        lab.edit(pair, subject_group=f"people {at}", reason="Same people")
    twice = lab.submit(analysis(null="signs"), lab.snapshot("two", collection="two")).result()
    assert (twice.summary["experiments"], twice.summary["subject_groups"]) == (60, 30)
    assert twice.summary["subjects"] == result.summary["subjects"]
    for name in ("g", "se", "score"):
        assert value(twice, name, RISES) == pytest.approx(value(result, name, RISES), rel=0.03)


def test_another_lab_with_one_worker_gets_the_same_numbers(result, new_lab):
    outside = new_lab()
    outside.start_worker(processes=1)
    lab = outside.connect()
    ingest_planted(lab, "first", names=("other",))  # so that ids differ
    ingest_planted(lab, "sim", rare_task=HOSTILE)
    again = lab.submit(
        analysis(moderators=["age", "task"]), lab.snapshot("sim", collection="sim")
    ).result()
    for name in result.maps:
        assert np.array_equal(again.maps[name].dataobj, result.maps[name].dataobj), name


def test_it_agrees_with_sdm_psi(module_lab, real_data):
    def theirs(name):
        return read_volume(real_data / "sdm/reference" / f"{name}.nii.gz").on_grid()

    mask = np.zeros(grid.SHAPE, dtype=np.uint8)
    mask[::4, ::4, ::4] = theirs("sdm_mask")[::4, ::4, ::4]
    module_lab.ingest([real_data / "sdm/input"], collection="real").wait()
    chosen = analysis(mask=grid_image(mask), iterations=1, moderators="age_mean_c")
    found = module_lab.submit(chosen, module_lab.snapshot("real", collection="real")).result()
    for own, name, least in (
        ("g", "mean/mod1_g", 0.85),
        ("z", "mean/mod1_z", 0.8),
        ("age_mean_c_slope", "age/mod3_g", 0.7),
    ):
        pair = found.maps[own].get_fdata()[mask > 0], theirs(name)[mask > 0]
        assert np.corrcoef(*pair)[0, 1] > least
    assert found.summary["foci_of_unknown_height"] == 226 and found.tables["peaks"].empty
