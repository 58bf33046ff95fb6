import os
from pathlib import Path

import pytest

from focibase_ingestion import limits
from focibase_ingestion.inputs import walk
from support.coordinate_files import SLEUTH, only_input, write_files


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_files_come_in_the_order_given_and_folders_by_name():
    write_files(Path(), {"z.txt": b"z", "d/b.txt": b"b", "d/a/c.txt": b"c"})
    found = [(i.name, i.data) for i in walk([Path("z.txt"), Path("d")])]
    assert found == [("z.txt", b"z"), ("d/a/c.txt", b"c"), ("d/b.txt", b"b")]


def test_a_file_is_read_only_when_its_turn_comes():
    inputs = walk([write_files(Path("d"), {"a.txt": b"a", "b.txt": b"old"})])
    next(inputs)
    Path("d/b.txt").write_bytes(b"new")
    assert next(inputs).data == b"new"


def test_litter_is_skipped_and_hidden_folders_are_not_entered():
    litter = [".DS_Store", "._a.txt", "LICENSE.txt", "README.md", "map.nii.gz", "~$foci.xlsx"]
    write_files(Path("d"), dict.fromkeys([*litter, ".git/a.txt", "__MACOSX/a.txt", "a.txt"], b"1"))
    skipped = {i.name[2:] for i in walk([Path("d")]) if i.skipped and i.data is None}
    assert skipped == {*litter, ".git", "__MACOSX"}


def test_a_hidden_folder_or_a_pdf_is_read_when_named():
    write_files(Path(), {".data/a.txt": b"a", "paper.pdf": b"%PDF"})
    assert [i.data for i in walk([Path(".data"), Path("paper.pdf")])] == [b"a", b"%PDF"]


def test_only_found_files_without_a_data_suffix_are_optional():
    write_files(Path("d"), dict.fromkeys(["a.XML", "b.csv", "gold.json", "notes"], b"{}"))
    assert {i.name for i in walk([Path("d")]) if i.optional} == {"d/gold.json", "d/notes"}
    assert not only_input(Path("d/gold.json")).optional


def test_what_cannot_be_had_is_refused_with_its_cause(monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1_000_000)
    Path("empty/inner").mkdir(parents=True)
    Path("dangling").symlink_to("gone")
    Path("loop").symlink_to("loop")
    Path("big.txt").write_bytes(bytes(1_000_001))
    os.mkfifo("pipe")
    causes = {
        "gone": "no such file",
        "bad\0name": "no such file",
        "empty": "folder is empty",
        "dangling": "links to a missing file",
        "loop": "cannot be read",
        "big.txt": "size limit of 1 MB",
        "pipe": "pipe",
    }
    for found, cause in zip(walk(map(Path, causes)), causes.values(), strict=True):
        assert found.data is None
        assert cause in found.refusal


def test_an_unreadable_file_spares_its_neighbours(monkeypatch):
    real_open = os.open

    def deny(path, *arguments):
        if Path(path).name == "a.txt":
            raise PermissionError(13, "Permission denied")
        return real_open(path, *arguments)

    write_files(Path("d"), {"a.txt": b"a", "b.txt": b"b"})
    monkeypatch.setattr(os, "open", deny)
    denied, neighbour = walk([Path("d")])
    assert "permission denied" in denied.refusal
    assert neighbour.data == b"b"


def test_links_are_followed_but_never_in_a_loop_and_pipes_are_not_opened():
    write_files(Path(), {"d/a.txt": b"a", "other/b.txt": b"b", "outside.txt": b"c"})
    for name, target in (("self", "."), ("up", ".."), ("side", "../other")):
        Path("d", name).symlink_to(target)
    os.mkfifo("d/pipe.txt")
    assert [i.name for i in walk([Path("d")]) if not i.skipped] == ["d/a.txt", "d/side/b.txt"]


def test_names_are_valid_utf8():
    try:
        write_files(Path("d"), {os.fsdecode(b"caf\xe9.txt"): SLEUTH})
    except OSError:
        pytest.skip("this file system takes only UTF-8 names")
    assert only_input(Path("d")).name.encode() == b"d/caf?.txt"
