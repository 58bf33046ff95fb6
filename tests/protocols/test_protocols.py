"""A protocol writes its folder, says what changed, and gives a bundle that reproduces."""

import hashlib
import json
import zipfile

import docx
import numpy as np
import openpyxl
import pytest

import focibase
from focibase.images import grid_image
from support.every_method import PLACES, places_as_labels, stock
from support.samples import ingest, jats, scalar, sleuth

PROTOCOL = """
title = "Where <b>faces</b> are seen"
figures = ["slices.svg"]

[selections.main]
collection = "simulated"
task = ["face", "pain"]

[selections.faces]
from = "main"
variables = {topic = "face"}
sample_size = [10, inf]

[selections.pain]
from = "main"
task = "pain"

[analyses.main]
method = "ale"
selection = "main"
iterations = 100
mask = "mask.nii.gz"
atlas = "places"

[analyses.contrast]
method = "ale-contrast"
selection = "faces"
other = "pain"
iterations = 100
cluster_forming_p = 0.01
mask = "mask.nii.gz"
"""


@pytest.fixture(scope="module")
def folder(module_lab, tmp_path_factory):
    path = tmp_path_factory.mktemp("protocol")
    stock(module_lab)
    ingest(module_lab, {"private.xml": jats([(1, 2, 3)], title="Unpublished pilot")}, "private")
    first = module_lab.experiments(task="face").id[0]
    module_lab.edit(first, name="=1+1", reason="Named")
    grid_image((places_as_labels() > 0).astype(np.uint8)).to_filename(path / "mask.nii.gz")
    (path / "plan.toml").write_text(PROTOCOL)
    focibase.run_protocol(module_lab, path / "plan.toml", path / "out")
    (path / "first.zip").write_bytes((path / "out" / "bundle.zip").read_bytes())
    return path


def rezipped(folder, change, *, with_hashes=True):
    with zipfile.ZipFile(folder / "first.zip") as bundle:
        files = {name: bundle.read(name) for name in bundle.namelist()}
    manifest = json.loads(files.pop("bundle.json"))
    change(files, manifest)
    if with_hashes:
        manifest["files"] = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    with zipfile.ZipFile(folder / "changed.zip", "w") as bundle:
        for name, data in (files | {"bundle.json": json.dumps(manifest)}).items():
            bundle.writestr(name, data)
    return folder / "changed.zip"


def move_a_focus(files, _manifest):
    experiments = json.loads(files["selections/main.json"])
    experiments[0]["foci"][0] |= dict(zip("xyz", map(float, PLACES["speech"]), strict=True))
    files["selections/main.json"] = json.dumps(experiments).encode()


def test_the_folder_has_what_a_paper_needs(module_lab, folder):
    out = folder / "out"
    for name in (
        "main/report.html",
        "main/slices.svg",
        "contrast/tables.xlsx",
        "prisma.pdf",
        "checklist.docx",
    ):
        assert (out / name).stat().st_size
    count = len(module_lab.experiments(task=["face", "pain"]))
    studies = docx.Document(out / "studies.docx").tables[0]
    assert len(studies.rows) == count + 1 and studies.rows[0].cells[-1].text == "topic"
    cells = [cell for row in openpyxl.load_workbook(out / "studies.xlsx").active for cell in row]
    assert [cell.data_type for cell in cells if cell.value == "=1+1"] == ["s"]
    assert json.loads((out / "prisma.json").read_text())["experiments"] == count
    assert "activation likelihood estimation" in (out / "methods.txt").read_text()
    assert "author = {Eickhoff, S. B. and Laird, A. R." in (out / "references.bib").read_text()


def test_the_bundle_has_no_text_of_an_article_and_nothing_that_was_not_selected(module_lab, folder):
    with zipfile.ZipFile(folder / "first.zip") as bundle:
        held = b" ".join(map(bundle.read, bundle.namelist()))
    abstract = scalar(module_lab, "select min(abstract) from articles where title like 'face%'")
    title = scalar(module_lab, "select min(title) from articles where title like 'speech%'")
    assert not [text for text in (abstract, title, "Unpublished pilot") if text.encode() in held]


def test_it_reproduces_in_an_empty_lab_and_leaves_its_corpus_alone(folder, new_lab):
    other = new_lab()
    lab = other.connect()
    other.start_worker()
    outcome = focibase.reproduce(lab, folder / "first.zip")
    assert outcome.differences == {"main": [], "contrast": []}
    assert list(outcome.results["main"].tables["clusters"].region.sort_values()) == ["face", "pain"]
    assert lab.experiments().empty
    assert focibase.reproduce(lab, folder / "first.zip").matches and len(lab.jobs()) == 2


def test_other_foci_do_not_reproduce(module_lab, folder, cli):
    done = cli("reproduce", rezipped(folder, move_a_focus))
    assert done.returncode == 1 and "main: ale.nii.gz differs in" in done.stdout
    assert "contrast: the same maps" in done.stdout


def naming_a_path(_files, manifest):
    manifest["analyses"]["main"]["parameters"]["mask"] = "mask.nii.gz"


def cutting_an_image(files, _manifest):
    name = next(name for name in files if name.startswith("images/") and name.endswith(".gz"))
    files[name] = files[name][:200]


@pytest.mark.parametrize(
    ("change", "with_hashes", "message"),
    [
        (move_a_focus, False, "selections/main.json changed after"),
        (naming_a_path, True, "mask must be an image of the bundle"),
        (cutting_an_image, True, "not a whole NIfTI"),
        (lambda _, manifest: manifest.update(format=2), True, "later focibase"),
        (lambda _, manifest: manifest["selections"].append("../x"), True, "names that no protocol"),
        (
            lambda files, _: files.update({"selections/pain.json": b"[{}]"}),
            True,
            "article is needed",
        ),
    ],
)
def test_a_damaged_bundle_is_refused_before_anything_is_stored(
    module_lab, folder, change, with_hashes, message
):
    before = len(module_lab.history())
    with pytest.raises(focibase.FocibaseError, match=message):
        focibase.reproduce(module_lab, rezipped(folder, change, with_hashes=with_hashes))
    assert len(module_lab.history()) == before


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "iterations = 100\nmask",
            "iteration = 100\nmask",
            r'\[analyses.main\].*mean "iterations"',
        ),
        ('other = "pain"', 'other = "pian"', r'\[analyses.contrast\].*Did you mean "pain"'),
        ('task = "pain"', 'task = "speech"', r"\[selections.pain\].*would be empty"),
        ("[analyses.main]", '[analyses."../main"]', "cannot be a name"),
        ("[analyses.main]", "[analyses.main", "line 18"),
    ],
)
def test_a_fault_in_a_protocol_is_named_by_its_place(module_lab, folder, old, new, message):
    (folder / "bad.toml").write_text(PROTOCOL.replace(old, new))
    before = len(module_lab.snapshots())
    with pytest.raises(focibase.FocibaseError, match=message):
        focibase.run_protocol(module_lab, folder / "bad.toml", folder / "bad")
    assert len(module_lab.snapshots()) == before and not (folder / "bad").exists()


def test_a_second_run_does_only_what_has_changed_and_says_what_that_is(module_lab, folder):
    out, jobs = folder / "out", len(module_lab.jobs())
    (out / "main" / "notes.txt").write_text("mine")
    again = focibase.run_protocol(module_lab, folder / "plan.toml", out)
    assert again.changes[0].startswith("Nothing has changed") and len(module_lab.jobs()) == jobs
    assert (out / "main" / "report.html").exists()
    x, y, z = PLACES["speech"]
    new = sleuth(
        *(
            (f"Reviewer, {1980 + n}: asked", 40, [(x, y, z + n / 10)], "Task: pain")
            for n in range(20)
        )
    )
    ingest(module_lab, {"asked.txt": new}, "simulated")
    (folder / "plan.toml").write_text(PROTOCOL.partition("[analyses.contrast]")[0])
    changes = "\n".join(focibase.run_protocol(module_lab, folder / "plan.toml", out).changes)
    assert "Selection main: added “Reviewer, 1980: asked”" in changes
    assert "Selection faces" not in changes and "contrast: no longer in the protocol" in changes
    assert changes.count("is new") == 1
    assert (out / "main" / "notes.txt").read_text() == "mine" and not (out / "contrast").exists()


def test_files_that_it_did_not_write_are_not_overwritten(module_lab, folder, tmp_path):
    (tmp_path / "methods.txt").write_text("mine")
    with pytest.raises(focibase.FocibaseError, match="not from an earlier run"):
        focibase.run_protocol(module_lab, folder / "plan.toml", tmp_path)
    assert [each.name for each in tmp_path.iterdir()] == ["methods.txt"]
