import bz2
import gzip
import lzma
import random
import zipfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from focibase_ingestion import limits
from focibase_ingestion.inputs import walk
from support.coordinate_files import SLEUTH, gzip_of, npz_of, tar_of, xlsx_of, zip_of

FILES = {"a.txt": SLEUTH, "d/b.xml": b"<b/>"}
PACKERS = {
    "zip": zip_of,
    "tar": tar_of,
    "tgz": lambda files: gzip_of(tar_of(files)),
    "tar.bz2": lambda files: bz2.compress(tar_of(files)),
    "tar.xz": lambda files: lzma.compress(tar_of(files), preset=0),
}


@pytest.fixture(scope="module")
def walked(tmp_path_factory):
    """Walks bytes saved as "batch", a name that tells nothing, and gives the inputs by name."""
    folder = tmp_path_factory.mktemp("archives")

    def walk_bytes(data):
        (folder / "batch").write_bytes(data)
        return {i.name.removeprefix(f"{folder}/"): i for i in walk([folder / "batch"])}

    return walk_bytes


def contents(inputs):
    return {name: found.data for name, found in inputs.items() if found.data is not None}


@pytest.mark.parametrize("inner", PACKERS)
@pytest.mark.parametrize("outer", PACKERS)
def test_archives_nest(walked, outer, inner):
    data = PACKERS[outer]({"in": PACKERS[inner](FILES), "z.json": b"{}", "c.txt.gz": gzip_of(b"c")})
    assert contents(walked(data)) == {
        "batch/in/a.txt": SLEUTH,
        "batch/in/d/b.xml": b"<b/>",
        "batch/z.json": b"{}",
        "batch/c.txt.gz": b"c",
    }


def test_workbooks_and_matrices_are_not_archives(walked):
    documents = {"a.xlsx": xlsx_of(foci=[[1]]), "b.npz": npz_of([[1]])}
    assert list(contents(walked(tar_of(documents))).values()) == list(documents.values())


@pytest.mark.parametrize("pack", [zip_of, tar_of])
def test_litter_and_optional_members(walked, pack):
    names = ["./a.txt", "__MACOSX/._a.txt", "__MACOSX/._b.txt", "d/.DS_Store", "notes.json"]
    found = walked(pack(dict.fromkeys(names, b"1")))
    assert {name for name, i in found.items() if i.skipped} == {
        "batch/__MACOSX",
        "batch/d/.DS_Store",
    }
    assert [name for name, i in found.items() if i.optional] == ["batch/notes.json"]


@pytest.mark.parametrize("pack", [zip_of, tar_of])
def test_nothing_is_written_under_a_member_name(tmp_path, monkeypatch, pack):
    (tmp_path / "d").mkdir()
    monkeypatch.chdir(tmp_path / "d")
    Path("batch").write_bytes(pack({"../up.txt": b"1", str(tmp_path / "absolute.json"): b"2"}))
    assert [found.data for found in walk([Path("batch")])] == [b"1", b"2"]
    assert sorted(path.name for path in tmp_path.rglob("*")) == ["batch", "d"]


def test_a_corrupt_member_spares_the_others(walked):
    found = walked(zip_of(FILES, zipfile.ZIP_STORED).replace(b"10 20 30", b"10 20 31"))
    assert "damaged" in found["batch/a.txt"].refusal
    assert contents(found) == {"batch/d/b.xml": b"<b/>"}


def test_a_wrong_digit_in_a_compressed_tar_never_comes_out(walked):
    stored = gzip.compress(tar_of(FILES), compresslevel=0)
    found = walked(stored.replace(b"10 20 30", b"10 20 31"))
    assert list(found) == ["batch"]
    assert "damaged" in found["batch"].refusal


@pytest.mark.parametrize(
    "damage",
    [
        lambda tar: tar[:1024],
        lambda tar: tar[:1100],
        lambda tar: tar[:1024] + b"?" * 512 + tar[1536:],
        lambda tar: gzip_of(tar)[:-20_000],
        lambda tar: tar + tar,
    ],
)
def test_a_tar_that_is_not_read_to_its_end_says_so(walked, damage):
    found = walked(damage(tar_of({"a.txt": SLEUTH, "b.txt": random.Random(0).randbytes(60_000)})))
    assert found["batch/a.txt"].data == SLEUTH
    assert found["batch"].refusal


def encrypted():
    data = bytearray(zip_of({"a.txt": SLEUTH}))
    data[data.index(b"PK\x01\x02") + 8] |= 1
    return bytes(data)


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (zip_of(FILES)[:-30], "cut short"),
        (gzip_of(SLEUTH)[:-5], "cut short"),
        (zip_of({}), "empty"),
        (encrypted(), "encrypted"),
        (zip_of({"a.txt": SLEUTH}, zipfile.ZIP_BZIP2), "other than deflate"),
    ],
    ids=["zip", "gzip", "empty", "encrypted", "method"],
)
def test_an_unusable_archive_is_refused_with_its_cause(walked, data, cause):
    (found,) = walked(data).values()
    assert cause in found.refusal


def test_nesting_is_limited(walked):
    data = SLEUTH
    for _ in range(limits.MAX_NESTING):
        data = zip_of({"in": data})
    assert list(contents(walked(data)).values()) == [SLEUTH]
    (found,) = walked(gzip_of(data)).values()
    assert "nested deeper than the limit of 5" in found.refusal


@pytest.mark.parametrize(
    "pack",
    [
        lambda bomb: zip_of({"bomb": bomb} | FILES),
        lambda bomb: tar_of({"bomb": gzip_of(bomb)} | FILES),
    ],
)
def test_a_bomb_is_refused_and_spares_its_neighbours(walked, monkeypatch, pack):
    monkeypatch.setattr(limits, "EXPANSION_FREE_BYTES", 10_000)
    found = walked(pack(bytes(3_000_000)))
    assert "expansion limit" in found["batch/bomb"].refusal
    assert len(contents(found)) == 2


@pytest.mark.parametrize("pack", PACKERS.values(), ids=PACKERS)
@pytest.mark.parametrize("name", ["big.txt", "big.json"])
def test_a_member_over_the_size_limit_is_refused_alone(walked, monkeypatch, pack, name):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    found = walked(pack({name: bytes(1001)} | FILES))
    assert "size limit" in found[f"batch/{name}"].refusal
    assert len(contents(found)) == 2


@pytest.mark.parametrize(
    ("limit", "value", "cause"),
    [("MAX_MEMBERS", 10, "limit of 10 files"), ("MAX_UNPACKED_BYTES", 1500, "unpacks to more")],
)
def test_limits_count_across_nested_archives(walked, monkeypatch, limit, value, cause):
    monkeypatch.setattr(limits, limit, value)
    found = walked(zip_of({f"{number}.zip": zip_of(FILES) for number in range(8)}))
    assert [name for name, i in found.items() if i.refusal] == ["batch"]
    assert cause in found["batch"].refusal


@pytest.mark.parametrize("name", PACKERS)
@given(place=st.floats(0, 1), byte=st.integers(0, 255), cut=st.booleans())
def test_damage_never_raises_and_each_input_has_one_outcome(walked, name, place, byte, cut):
    data = bytearray(PACKERS[name](FILES | {"in.zip": zip_of(FILES), "z.json": b"{}"}))
    at = int(place * (len(data.rstrip(b"\0")) - 1))
    data[at : None if cut else at + 1] = [byte]
    found = walked(bytes(data))
    assert found
    for i in found.values():
        assert [i.data, i.refusal, i.skipped].count(None) == 2
        assert b"\0" not in f"{i.name}{i.refusal}".encode()
