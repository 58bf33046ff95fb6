import nibabel as nib
import numpy as np
import pytest

import focibase
from focibase.atlases.reading import read_atlas
from support.labs import run_cli
from support.samples import ingest, sleuth


def image_of(*values):
    return nib.Nifti1Image(np.array([0, *values], dtype=np.float32).reshape(-1, 1, 1), np.eye(4))


@pytest.mark.parametrize(
    "text",
    [
        "1 Area 44\n2 Insula_L 2\n",
        "index\tname\n1\tArea 44\n2\tInsula_L\n",
        "index\tabbreviation\tname\r\n1\tA44\tArea 44\r\n2\tIns\tInsula_L\r\n",
        'id,name,colour\n1,"Area 44",red\n2,Insula_L,blue\n',
        "# colours\n0 Unknown 0 0 0 0\n1 Area 44 70 130 180 0\n\n2 Insula_L 245 245 24 0\n9 Unused",
    ],
)
def test_the_usual_lists_of_labels_are_read(text, tmp_path):
    (tmp_path / "labels").write_text(text)
    assert read_atlas(image_of(1, 2), tmp_path / "labels").regions == {1: "Area 44", 2: "Insula_L"}


@pytest.mark.parametrize(
    ("values", "text", "message"),
    [
        ((1, 2), "0 First\n1 Second", "do not name: 2"),
        ((1, 2), "1 A\n2 B\n2 C", "twice"),
        ((1, 2), "First\nSecond", "no line of a number"),
        ((0.25, 1), "1 A", "not probabilities"),
    ],
)
def test_labels_that_could_misname_a_region_are_refused(values, text, message, tmp_path):
    (tmp_path / "labels").write_text(text)
    with pytest.raises(focibase.UsageError, match=message):
        read_atlas(image_of(*values), tmp_path / "labels")


def test_a_name_keeps_its_content_until_it_is_deleted(lab):
    lab.add_atlas("mine", image_of(1, 2))
    assert list(lab.add_atlas("mine", image_of(1, 2)).region) == ["1", "2"]
    with pytest.raises(focibase.FocibaseError, match="Another atlas"):
        lab.add_atlas("mine", image_of(2, 1))
    lab.delete_atlas("mine")
    assert lab.atlases().empty


def test_a_replaced_atlas_never_passes_for_the_old_one(lab):
    ingest(lab, sleuth(("A, 2020: a", 12, [(0, 0, 0)])))
    snapshot, analysis = lab.snapshot("s"), focibase.MKDA(iterations=1, atlas="mine")
    with pytest.raises(focibase.NotFound, match="add-atlas"):
        lab.submit(analysis, snapshot)
    lab.add_atlas("mine", image_of(1), {1: "Old"})
    old = lab.submit(analysis, snapshot).result()
    lab.delete_atlas("mine")
    lab.add_atlas("mine", image_of(1), {1: "New"})
    assert lab.submit(analysis, snapshot).wait().id != old.job_id
    with pytest.raises(focibase.FocibaseError, match="has been replaced"):
        lab.submit(old.spec, snapshot)


def test_the_commands_add_list_and_delete(lab, tmp_path):
    image_of(1, 2).to_filename(tmp_path / "mine.nii.gz")
    (tmp_path / "mine.txt").write_text("1 Front\n2 Back\n")

    def cli(*arguments):
        return run_cli(*arguments, env=lab.servers.as_environment(), cwd=tmp_path).stdout

    assert "2 regions: Front, Back" in cli(
        "add-atlas", "mine", "mine.nii.gz", "--labels", "mine.txt"
    )
    assert "mine.nii.gz" in cli("atlases")
    assert "Deleted" in cli("delete-atlas", "mine")
