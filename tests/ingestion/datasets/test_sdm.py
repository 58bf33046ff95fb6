import pytest

from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.inputs import walk
from support.coordinate_files import (
    SDM,
    experiments,
    foci,
    messages,
    only_input,
    outline,
    read_paths,
    write_files,
    zip_of,
)


def test_a_folder_gives_sizes_thresholds_signs_and_null_studies(tmp_path):
    reading = read_paths(write_files(tmp_path, SDM))
    assert outline(reading) == [
        ("Elm2009old", 19, [(-4, 2, 1), (4, 8, 6)]),
        ("Elm2009young", 12, [(6, -2, 60)]),
        ("Gum2012", 11, []),
    ]
    assert [(f.statistic, f.sign, f.space) for f in foci(reading)] == [
        (4.25, 1, "MNI"),
        (-3.5, -1, "MNI"),
        (None, -1, "TAL"),
    ]
    assert experiments(reading)[0].variables == {
        "n1": 9,
        "n2": 10,
        "t_thr": 3.1,
        "drug": "none yet",
    }
    assert len(reading.articles) == 2 and not reading.problems


def test_one_named_file_and_an_archive_give_the_same_set(tmp_path):
    folder = write_files(tmp_path / "sdm", SDM | {"notes.csv": b"a,b\n1,2"})
    (tmp_path / "sdm.zip").write_bytes(zip_of(SDM))
    assert only_input(folder / "sdm_table.txt").data == only_input(tmp_path / "sdm.zip").data
    assert [found.optional for found in walk([folder])] == [True, False]


def test_what_does_not_fit_is_reported(tmp_path):
    files = {k: v for k, v in SDM.items() if "Gum" not in k} | {"Ash.fsl_mni.txt": b"1,2,3,4\n1,2"}
    reading = read_paths(write_files(tmp_path, files))
    for part in ("'1,2' was not read", "has no row in sdm_table.txt", "empty Gum2012.no_peaks.txt"):
        assert part in messages(reading)
    with pytest.raises(UnreadableInput, match="two files of peaks"):
        read_paths(write_files(tmp_path, {"Ash.spm_mni.txt": b"1,2,3,4"}))
