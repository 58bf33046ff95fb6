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
