import json

import nibabel as nib
import numpy as np
import pandas as pd
import pytest

import focibase
from focibase.images import grid_image
from focibase.methods import grid
from support.pamini_simulations import LETTERS, SIMULATIONS
from support.samples import cli_json, ingest, scalar, sleuth

SIMULATION = SIMULATIONS["3"]
QUICK = focibase.PaMiNI(max_regions=8, restarts=20, min_support=3, permutations=500)


def as_sleuth(experiments, name):
    return sleuth(
        *((f"{name} {at}", None, np.round(foci, 2)) for at, foci in enumerate(experiments))
    )


def snapshot_of(lab, name, experiments):
    ingest(lab, as_sleuth(experiments, name), collection=name)
    return lab.snapshot(name, collection=name)


def fitting_steps(lab, job_id):
    return scalar(lab, "select count(*) from steps where job_id = :id and name = 'fit'", id=job_id)


def pattern_of(result, letters):
    regions = result.tables["regions"]
    distances = np.linalg.norm(SIMULATION.centres[:, None] - regions[[*"xyz"]].to_numpy(), axis=2)
    assert distances.min(axis=1).max() < 4
    numbers = regions.region[distances.argmin(axis=1)[[LETTERS.index(each) for each in letters]]]
    return ",".join(map(str, sorted(numbers)))


def at(image, point):
    return image.get_fdata()[tuple(grid.nearest_voxels(point))]


@pytest.fixture(scope="module")
def result(module_lab):
    return module_lab.submit(
        QUICK, snapshot_of(module_lab, "s3", SIMULATION.experiments(0))
    ).result()


def test_simulation_3_gives_the_papers_supports(result):
    patterns = result.tables["patterns"].set_index("regions")
    for letters, planted in {"FT": 33, "PO": 25, "TP": 20, "FTP": 13, "TPO": 10, "FTPO": 3}.items():
        assert abs(patterns.support[pattern_of(result, letters)] - planted) <= 2
    assert (
        patterns.p_fwe[pattern_of(result, "PO")] < 0.05 < patterns.p_fwe[pattern_of(result, "TO")]
    )
    assert patterns.query("size == 1").p.isna().all()
    mixtures = result.tables["mixtures"]
    assert list(mixtures.k) == list(range(1, 9))
    assert result.summary["k"] == mixtures.k[mixtures.bic.idxmin()]
    assert result.summary["regions"] == mixtures.regions[mixtures.bic.idxmin()] == 4


def test_sql_leads_from_a_pattern_to_its_experiments_and_their_foci(result):
    recounted = result.sql(
        """select p.support,
                  (select count(*) from pattern_experiments e
                   where (e.job_id, e.pattern) = (p.job_id, p.pattern)) as listed,
                  (select count(*) from (
                       select from assignments a
                       where a.job_id = p.job_id and a.region = any(p.region_numbers)
                       group by experiment_id having count(distinct region) = p.size) s) as by_foci
           from patterns p where job_id = :job_id"""
    )
    assert len(recounted) == 15 and (recounted.nunique(axis=1) == 1).all()
    foci = result.sql(
        """select a.posterior, sqrt((a.x - r.x) ^ 2 + (a.y - r.y) ^ 2 + (a.z - r.z) ^ 2) as mm
           from assignments a join regions r using (job_id, region) where job_id = :job_id"""
    )
    assert len(foci) == result.summary["foci_assigned"] == result.tables["regions"].foci.sum()
    assert foci.posterior.min() >= 0.5 and foci.mm.max() < 20
    names = set(result.model.experiments(pattern_of(result, "FTPO")).experiment)
    assert names >= {"s3 52", "s3 53", "s3 54"}


def test_the_map_and_a_patterns_image_show_their_regions(result, tmp_path):
    centres, labels = result.tables["regions"][[*"xyz"]].to_numpy(), result.maps["regions"]
    assert [at(labels, centre) for centre in centres] == [1, 2, 3, 4]
    image = nib.load(result.model.save([4, 2], tmp_path / "pattern.nii.gz"))
    assert [at(image, centre) > 0.8 for centre in centres] == [False, True, False, True]
    heights, numbers = image.get_fdata(), result.model.image("2, 4", labels=True).get_fdata()
    assert heights[heights > 0].min() >= 0.5
    np.testing.assert_array_equal(heights > 0, np.isin(labels.get_fdata(), [2, 4]))
    np.testing.assert_array_equal(numbers, labels.get_fdata() * (heights > 0))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"pattern": "1,9"}, "no region 9. Job .* found 4 regions"),
        ({"pattern": 0}, "no region 0"),
        ({"pattern": "1;2"}, "not a pattern"),
        ({"pattern": []}, "not a pattern"),
        ({"pattern": [1.5]}, "not a pattern"),
        ({"fwhm": 0}, "fwhm is 0"),
        ({"path": "pattern.png"}, "End it with .nii.gz"),
    ],
)
def test_a_bad_request_for_an_image_is_explained(result, tmp_path, monkeypatch, arguments, message):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(focibase.FocibaseError, match=message):
        result.model.save(**{"pattern": "1,2", "path": "pattern.nii"} | arguments)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"k": 9}, "Raise max_regions to 9"),
        ({"max_sd": 2}, "Set max_sd"),
        ({"K": 2}, "no parameter"),
    ],
)
def test_parameters_that_cannot_work_are_refused(parameters, message):
    with pytest.raises(focibase.UsageError, match=message):
        QUICK.replace(**parameters)


def test_other_thresholds_and_another_k_fit_nothing(module_lab, result):
    changes = {"k": 7, "min_posterior": 0.9, "max_sd": 60, "min_support": 8}
    again = module_lab.submit(result.spec.replace(**changes), "s3").result()
    assert fitting_steps(module_lab, again.job_id) == 0 < fitting_steps(module_lab, result.job_id)
    assert list(again.tables["mixtures"].bic) == list(result.tables["mixtures"].bic)
    assert again.tables["mixtures"].regions[0] == 1 > result.tables["mixtures"].regions[0]
    assert (again.summary["k"], again.summary["best_k"]) == (7, result.summary["k"])
    assert len(again.tables["regions"]) == 7 and again.tables["patterns"].support.min() >= 8
    assert again.tables["assignments"].dropna().posterior.min() >= 0.9


@pytest.mark.parametrize(
    "change", [{"seed": 1}, {"restarts": 3}, {"min_sd": 2}, {"tolerance": 0.01}]
)
def test_what_changes_the_fit_reuses_nothing(module_lab, result, change):
    again = module_lab.submit(QUICK.replace(max_regions=2, **change), "s3").result()
    assert again.summary["mixtures_reused"] == 0
    assert any("lowest at the largest K" in warning for warning in again.warnings)


def test_reused_mixtures_give_what_one_worker_fits_afresh_in_another_lab(
    module_lab, result, new_lab
):
    more = QUICK.replace(max_regions=9, k=6)
    here = module_lab.submit(more, "s3").result()
    assert fitting_steps(module_lab, here.job_id) == 1
    outside = new_lab()
    outside.start_worker()
    lab = outside.connect()
    there = lab.submit(more, snapshot_of(lab, "s3", SIMULATION.experiments(0))).result()
    for name in ("mixtures", "regions", "patterns"):
        pd.testing.assert_frame_equal(here.tables[name], there.tables[name], check_exact=True)
    lab.delete_jobs([there.job_id])
    assert scalar(lab, "select count(*) from mixtures") == 0


def test_an_explosion_is_refused_with_advice_that_works_without_fitting_again(module_lab):
    random = np.random.default_rng(0)
    places = np.array([(x, y, 10) for x in (-45, -15, 15, 45) for y in (-70, -35, 0, 35)])
    kept = [places if number < 6 else places[random.random(16) < 0.6] for number in range(30)]
    snapshot = snapshot_of(module_lab, "dense", [at + random.normal(0, 3, at.shape) for at in kept])
    spec = focibase.PaMiNI(max_regions=17, restarts=4, min_support=2, permutations=20)
    with pytest.raises(
        focibase.JobFailed, match=r"20,000 patterns\. Set min_support to 7"
    ) as refusal:
        module_lab.submit(spec, snapshot).wait()
    advised = int(str(refusal.value).partition("Set min_support to ")[2].split()[0])
    job = module_lab.submit(spec.replace(min_support=None), snapshot)
    summary, warnings = job.result().summary, job.result().warnings
    assert (summary["regions"], summary["min_support"]) == (16, advised)
    assert any(f"raised to {advised}" in warning for warning in warnings)
    assert fitting_steps(module_lab, job.id) == 0


def test_a_mask_limits_the_foci_and_an_atlas_names_the_centres(module_lab, result, tmp_path):
    y = grid.voxel_centres(np.moveaxis(np.indices(grid.SHAPE), 0, -1))[..., 1]
    grid_image(np.where(y > 5, 1, 2).astype(np.int32)).to_filename(tmp_path / "halves.nii.gz")
    module_lab.add_atlas("halves", tmp_path / "halves.nii.gz", {1: "Front", 2: "Back"})
    spec = QUICK.replace(mask=grid_image((y > -21).astype(np.int32)), atlas="halves")
    front = module_lab.submit(spec, "s3").result()
    assert list(front.tables["regions"].sort_values("y")["name"]) == ["Back", "Front"]
    foci = front.tables["assignments"]
    assert list(foci.gaussian.isna()) == list(foci.y < -21)
    assert f"{(foci.y < -21).sum()} foci outside the mask, left out." in front.warnings


def test_odd_foci_are_reported_and_a_result_with_no_region_is_still_saved(module_lab, tmp_path):
    line = np.linspace((0, 0, 0), (20, 10, 0), 12)
    experiments = [*([focus, (0, 0, 0)] for focus in line), [(140, 0, 0)]]
    odd = module_lab.submit(QUICK, snapshot_of(module_lab, "line", experiments)).result()
    for part in ("1 focus far outside", "out 10 repeats", "up to K = 3, not 8", "collapsing"):
        assert any(part in warning for warning in odd.warnings), part
    assert odd.tables["regions"].empty and odd.tables["patterns"].empty
    assert "form no region" in (odd.save(tmp_path) / "report.html").read_text()
    with pytest.raises(focibase.JobFailed, match="Set k to 3 or less"):
        module_lab.submit(QUICK.replace(k=4), "line").wait()
    with pytest.raises(focibase.JobFailed, match=r"has 3 foci\. Add experiments"):
        module_lab.submit(QUICK, snapshot_of(module_lab, "few", [np.eye(3) * 9])).wait()


def test_the_commands_save_the_promised_files(result, cli, tmp_path):
    commonest = result.tables["regions"].experiments[0]
    settings = ["max_regions=8", "restarts=20", f"min_support={commonest}"]
    arguments = [part for setting in settings for part in ("--set", setting)]
    assert cli("run", "pamini", "--snapshot", "s3", *arguments, "--out", tmp_path).returncode == 0
    assert nib.load(tmp_path / "regions.nii.gz").shape == grid.SHAPE
    assert len(pd.read_csv(tmp_path / "regions.tsv", sep="\t")) == 4
    assert list(pd.read_csv(tmp_path / "patterns.tsv", sep="\t").regions) == [1]
    assert json.loads((tmp_path / "summary.json").read_text())["mixtures_reused"] == 8
    assert "no two are active together" in (tmp_path / "report.html").read_text()

    done = cli("pattern", result.job_id, "1,2", "--out", tmp_path / "p.nii.gz", "--format", "json")
    assert len(cli_json(done)) == result.tables["patterns"].set_index("regions").support["1,2"]
    saved = nib.load(tmp_path / "p.nii.gz").get_fdata()
    np.testing.assert_array_equal(saved, result.model.image("1,2").get_fdata())
    refused = cli("pattern", result.job_id - 1, "1,2")
    assert refused.returncode == 2 and "Give a pamini job" in refused.stderr


def test_working_memory_is_led_by_the_fronto_parietal_core(module_lab, real_data):
    file = real_data / "sleuth" / "18. Executive Function - Niendam" / "Working Memory.txt"
    module_lab.ingest(file, collection="wm").wait()
    spec = focibase.PaMiNI(max_regions=18, restarts=40, min_support=10, permutations=100)
    found = module_lab.submit(spec, module_lab.snapshot("wm", collection="wm")).result()
    # The paper's lateral prefrontal cortex, intraparietal sulcus and pre-SMA, from other data.
    core = np.array([(-44, 20, 27), (46, 27, 25), (-34, -51, 47), (37, -50, 47), (0, 17, 47)])
    centres = found.tables["regions"][[*"xyz"]].to_numpy()
    distances = np.linalg.norm(centres[:, None] - core, axis=2)
    assert 10 <= len(centres) <= 14
    assert distances[:7].min(axis=0).max() < 16
    # Lateral prefrontal cortex is long, and can be split in two.
    in_core = set(np.flatnonzero(distances.min(axis=1) < 30) + 1)
    for pattern in found.tables["patterns"].query("size > 1").regions[:10]:
        assert set(map(int, pattern.split(","))) <= in_core & set(range(1, 8))
