"""The Neurosynth and NeuroQuery releases in one lab."""

import numpy as np
import pandas as pd
import pytest

from support.samples import scalar


@pytest.fixture(scope="module")
def both(module_lab, real_data):
    names = ("neurosynth", "neuroquery")
    module_lab.results([module_lab.ingest(real_data / name, collection=name) for name in names])
    return module_lab


@pytest.fixture(scope="module")
def raw(real_data):
    def table(release, kind):
        [path] = (real_data / release).glob(f"*_{kind}.tsv.gz")
        return pd.read_csv(path, sep="\t", low_memory=False)

    return table


def test_a_shared_paper_is_one_article_and_counts_once(both, raw):
    neurosynth, neuroquery = (
        set(raw(name, "metadata").id) for name in ("neurosynth", "neuroquery")
    )
    assert len(neurosynth & neuroquery) == 8682
    assert scalar(both, "select count(*) from articles") == len(neurosynth | neuroquery)
    older, newer = raw("neurosynth", "coordinates"), raw("neuroquery", "coordinates")
    assert scalar(both, "select count(*) from foci") == len(older) + len(newer)
    counts = both.snapshot("all").counts
    assert counts["articles"] == len({*older.id, *newer.id})
    assert counts["foci"] == len(newer) + (~older.id.isin(newer.id)).sum()


def test_neuroquery_takes_the_space_that_neurosynth_gives(both, raw):
    spaces = raw("neurosynth", "metadata").set_index("id").space
    stored = both.sql(
        """select cast(e.pmid as integer) as id, f.reported_space, f.x <> f.reported_x as moved
           from experiments e join foci f on f.experiment_id = e.id
           where e.origin = 'neuroquery'"""
    )
    expected = stored.id.map(spaces).fillna("UNKNOWN")
    assert set(expected) == {"MNI", "TAL", "UNKNOWN"}
    np.testing.assert_array_equal(stored.reported_space, expected)
    np.testing.assert_array_equal(stored.moved, expected == "TAL")
