"""Files as their authors typed them, all the way into the database."""

import json
from collections import Counter

import numpy as np
import pandas as pd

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


def test_quickstart_on_the_n_back_file_finds_the_fronto_parietal_network(
    lab, cli, real_data, tmp_path
):
    [path] = (real_data / "sleuth").glob("*/nback-Owen-ALL-Updated.txt")
    assert cli("quickstart", path, "--out", tmp_path).returncode == 0
    peaks = pd.read_csv(tmp_path / "peaks.tsv", sep="\t")[["x", "y", "z"]].to_numpy()
    # Lateral prefrontal and parietal cortex on both sides, and the pre-supplementary motor area.
    for place in [(-44, 20, 30), (44, 34, 26), (-36, -52, 46), (40, -48, 46), (0, 18, 48)]:
        assert np.linalg.norm(peaks - place, axis=1).min() < 15, place


def test_every_article_is_stored(lab, real_data):
    folder = real_data / "articles"
    outcomes = lab.ingest(folder).result().tables["inputs"]
    assert Counter(outcomes.outcome[outcomes.name.str.endswith(".xml")]) == {"stored": 59}
    assert scalar(lab, "select count(distinct article_id) from experiments") == 43
