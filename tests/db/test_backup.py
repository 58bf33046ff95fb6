import zipfile

import numpy as np
import pytest

import focibase
from focibase.client.example import simulated_sleuth
from focibase.db.models import all_tables
from support.samples import ingest, jats, scalar, sleuth


def digests(lab):
    names = sorted(set(all_tables().tables) - {"lab", "workers"})
    digest = "select count(*) || coalesce(md5(string_agg(t::text, '' order by t::text)), '') from "
    return {name: scalar(lab, f"{digest} {name} t") for name in names}


def test_a_restored_lab_has_every_row_and_goes_on_working(lab, new_lab, cli, tmp_path):
    ingest(
        lab,
        {"a.txt": simulated_sleuth(12), "b.xml": jats([(1, 2, 30), (40, 5, 6)], pmid="1")},
        "wm",
    )
    lab.exclude(lab.experiments().head(1), "Patients")
    analysis = focibase.ALE(iterations=50, default_sample_size=20)
    result = lab.submit(analysis, lab.snapshot("v1")).result()
    assert cli("backup", tmp_path / "lab backup").returncode == 0

    outside = new_lab()
    assert "1 snapshot, 2 jobs" in outside.cli("restore", tmp_path / "lab backup").stdout
    restored = outside.connect()
    assert digests(restored) == digests(lab)
    again = restored.submit(analysis, "v1").result()
    assert again.job_id == result.job_id
    np.testing.assert_array_equal(again.maps["z"].get_fdata(), result.maps["z"].get_fdata())
    restored.add_experiment("New", [(1, 2, 3)], space="MNI", reason="Ids go on")
    assert len(restored.experiments()) == 14


def test_a_restored_snapshot_still_warns_of_its_deactivations(lab, new_lab, tmp_path):
    ingest(
        lab, {"signs.csv": "study,n,space,x,y,z,t\nA 2010,9,MNI,1,2,3,4\nA 2010,9,MNI,9,8,7,-4\n"}
    )
    lab.snapshot("mixed")
    lab.backup(tmp_path / "backup")
    outside = new_lab()
    focibase.restore(tmp_path / "backup", **vars(outside.servers))
    assert outside.connect().rows("select counts['negative'] from snapshot_entries").values == [
        (1,)
    ]


def test_restore_never_overwrites(lab, owner, tmp_path):
    ingest(lab, sleuth(("A", 10, [(1, 2, 3)])))
    lab.backup(tmp_path / "backup")
    before = digests(lab)
    done = owner.cli("restore", tmp_path / "backup")
    assert done.returncode == 1 and "has data" in done.stderr
    assert digests(lab) == before


@pytest.mark.parametrize("damage", ["cut short", "a table cut short", "not a backup"])
def test_a_damaged_backup_leaves_the_lab_empty_and_ready(lab, new_lab, tmp_path, damage):
    ingest(lab, sleuth(("A", 10, [(1, 2, 3)])))
    good, bad = tmp_path / "good", tmp_path / "bad"
    lab.backup(good)
    if damage == "a table cut short":
        with zipfile.ZipFile(good) as source, zipfile.ZipFile(bad, "w") as target:
            for name in source.namelist():
                data = source.read(name)
                target.writestr(name, data[:-30] if name.endswith("/revision_foci") else data)
    else:
        bad.write_bytes(good.read_bytes()[:-200] if damage == "cut short" else b"hello")
    outside = new_lab()
    with pytest.raises(focibase.FocibaseError, match="Nothing was changed"):
        focibase.restore(bad, **vars(outside.servers))
    assert outside.connect().experiments().empty
    focibase.restore(good, **vars(outside.servers))
    assert len(outside.connect().foci()) == 1
