"""A lab stored by each release opens whole in this one. record.py makes such labs."""

import json
from contextlib import closing

import pytest
from playwright.sync_api import sync_playwright

import focibase
from focibase.db.schema import known_revisions
from support import released
from support.labs import OutsideLab
from support.system import program

SCHEMAS = sorted(path.stem for path in released.LABS.glob("*.json"))


@pytest.fixture(scope="module", params=SCHEMAS)
def stored(request, _running_lab):
    """Restoring builds the old schema, loads the rows, and runs every later migration on them."""
    stem = released.LABS / request.param
    with closing(OutsideLab.beside(_running_lab.servers)) as outside:
        focibase.restore(stem.with_suffix(".backup"), **vars(outside.servers))
        yield outside.connect(), json.loads(stem.with_suffix(".json").read_text())


def test_the_newest_schema_has_a_stored_lab():
    assert SCHEMAS[-1] == known_revisions()[-1]


def test_no_released_migration_has_changed(stored):
    assert stored[1]["migrations"].items() <= released.migration_hashes().items()


def test_every_table_and_view_has_the_rows_that_it_had(stored):
    lab, record = stored
    now = {
        name: [columns, released.rows_hash(lab, name, columns)]
        for name, (columns, _) in record["relations"].items()
    }
    assert now == record["relations"]


def test_maps_are_the_same_and_models_still_work(stored):
    lab, record = stored
    assert released.map_hashes(lab) == record["maps"]
    fitted = lab.rows("select kind, job_id from models").values
    models = {kind: lab.job(job_id).result().model for kind, job_id in fitted}
    [(predicted,)] = lab.rows("select id from jobs where kind = 'neuroquery-prediction'").values
    result = lab.job(predicted).result()
    again = models["neuroquery"].predict(result.spec.text).z.get_fdata()
    assert abs(again - result.maps["z"].get_fdata()).max() < 1e-4 < again.max()


def test_the_report_of_every_job_opens_offline_without_errors(stored, tmp_path):
    lab = stored[0]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program("chromium"))
        page, faults = browser.new_context(offline=True).new_page(), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("requestfailed", lambda request: faults.append(request.url))
        for job_id in lab.jobs().id:
            result = lab.job(job_id).result()
            page.goto(result.report(tmp_path / f"{job_id}.html").as_uri())
            broken = page.eval_on_selector_all("img", "all => all.filter(i => !i.naturalWidth)")
            assert not faults and not broken and page.inner_text(".finding"), result.kind
            if result.snapshot_id:
                version = f"focibase {result.provenance['engine_version']}"
                assert version in page.inner_text("section:has(.references)"), result.kind
        browser.close()
