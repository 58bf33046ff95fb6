"""Files as their authors typed them, all the way into the database."""

import json
from collections import Counter

from support.samples import scalar


def test_each_collection_holds_all_of_its_sleuth_file(lab, real_data):
    truth = json.loads((real_data / "sleuth" / "truth.json").read_text(encoding="utf-8"))
    lab.results([lab.ingest(real_data / "sleuth" / name, collection=name) for name in truth])
    stored = lab.rows(
        """select collection, count(*), sum(sample_size),
                  sum((select count(*) from foci where experiment_id = e.id))
           from collection_experiments join experiments e on e.id = experiment_id group by 1"""
    )
    assert {name: counts for name, *counts in stored.values} == {
        name: [known["experiments"], known["subjects_sum"], known["foci"]]
        for name, known in truth.items()
    }


def test_every_article_is_stored(lab, real_data):
    folder = real_data / "articles"
    outcomes = lab.ingest(folder).result().tables["inputs"]
    assert Counter(outcomes.outcome[outcomes.name.str.endswith(".xml")]) == {"stored": 59}
    # 43 files have coordinates, and one paper is there in both formats.
    assert scalar(lab, "select count(distinct source_id) from experiments") == 43
    assert scalar(lab, "select count(distinct article_id) from experiments") == 42


# Experiments, foci, and foci in Talairach space.
FAULTS = {
    "01": (3, 4, 0), "02": (5, 7, 0), "03": (5, 7, 0), "04": (2, 3, 2), "06": (3, 4, 2),
    "07": (4, 5, 0), "08": (1, 4, 0), "09": (2, 1, 0), "11": (2, 3, 0), "12": (2, 2, 1),
    "13": (3, 3, 1), "14": (2, 3, 0), "15": (1, 2, 0), "16": (3, 3, 0), "17": (1, 1, 0),
    "19": (2, 2, 0), "20": (2, 3, 1), "21": (1, 1, 0), "24": (1, 2, 0),
}  # fmt: skip


def test_each_kind_of_fault_gives_its_right_counts(lab, real_data):
    paths = {key: next((real_data / "faults").glob(f"{key}_*")) for key in FAULTS}
    found = {}
    for key, path in (paths | {"sdm": real_data / "sdm" / "input"}).items():
        summary = lab.ingest(path, collection=key).result().summary
        assert not summary["refused"] + summary["partly_stored"], key
        snapshot = lab.snapshot(key, collection=key)
        spaces = snapshot.foci().reported_space
        found[key] = (snapshot.counts["experiments"], len(spaces), (spaces == "TAL").sum())
    assert found == FAULTS | {"sdm": (50, 687, 0)}
