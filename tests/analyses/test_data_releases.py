"""One lab with real articles and both data releases, as each takes long to ingest."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

from focibase import AuthorTopic, Decode, ReverseInference
from support.samples import scalar

# Each term's peak lies near one of these: insula, S2, mid-cingulate; fusiform face area; ventral
# striatum; left temporal and inferior frontal cortex.
TEXTBOOK = {
    "pain": [(38, 6, 2), (-38, 6, 2), (54, -24, 22), (-54, -24, 22), (0, 12, 36)],
    "face": [(40, -52, -18)],
    "reward": [(10, 10, -6), (-10, 10, -6)],
    "language": [(-54, -42, 4), (-50, 20, 14)],
}
POINTS = [(38, 4, 2), (40, -52, -18), (12, 10, -6), (-52, -40, 2), (0, -90, 10), (-24, -10, 34)]


@pytest.fixture(scope="module")
def literature(module_lab, real_data):
    for name in ("neuroquery", "articles", "neurosynth"):
        module_lab.ingest(real_data / name, collection=name).wait(progress=False)
        module_lab.snapshot(name, collection=name)
    return module_lab


@pytest.fixture(scope="module")
def inferred(literature):
    return literature.submit(ReverseInference(terms=list(TEXTBOOK)), "neuroquery").result()


def map_value(result, name, point):
    query = "select map_value(id, :x, :y, :z) from maps where job_id = :job_id and name = :name"
    return result.sql(query, name=name, **dict(zip("xyz", point, strict=True))).iloc[0, 0]


def test_posteriors_equal_a_direct_count_from_the_raw_files(inferred, real_data):
    folder = real_data / "neuroquery"
    ids = pd.read_csv(next(folder.glob("*metadata*")), sep="\t").id
    foci = pd.read_csv(next(folder.glob("*coordinates*")), sep="\t", usecols=["id", *"xyz"])
    terms = next(folder.glob("*vocabulary.txt")).read_text().splitlines()
    counts = sum(sparse.load_npz(path) for path in folder.glob("*.npz"))
    for point in POINTS:
        active = ids.isin(foci.id[((foci[["x", "y", "z"]].values - point) ** 2).sum(axis=1) <= 100])
        for term in TEXTBOOK:
            has = counts[:, [terms.index(term)]].toarray().ravel() > 0
            expected = active[has].mean() / (active[has].mean() + active[~has].mean())
            assert map_value(inferred, f"{term}_posterior", point) == pytest.approx(expected)


def test_terms_peak_where_textbooks_say(inferred):
    for row in inferred.tables["terms"].itertuples():
        distances = np.linalg.norm(np.subtract(TEXTBOOK[row.term], (row.x, row.y, row.z)), axis=1)
        assert distances.min() < 10, row


def test_terms_at_and_the_term_filter_agree_with_the_maps(literature, inferred):
    for point in POINTS[:2]:
        query = "select * from terms_at('neuroquery', {}, {}, {}, 10)".format(*point)
        rows = literature.sql(query).set_index("term")
        for term in TEXTBOOK:
            for column, name in (("posterior", "posterior"), ("z", "association_z")):
                expected = map_value(inferred, f"{term}_{name}", point)
                assert rows[column][term] == pytest.approx(expected)
    chosen = literature.experiments(term="face", collection="neuroquery")
    assert chosen.article_id.nunique() == rows.with_term["face"]


def test_the_amygdala_decodes_to_emotion_and_fear(literature, real_data):
    region = real_data / "reference" / "amygdala_roi.nii.gz"
    terms = literature.submit(Decode(region=region), "neuroquery").result().tables["terms"]
    assert {"amygdala", "emotion", "emotional", "fear"} <= set(terms.term[:6])
    literature.add_vocabulary("cognitive", real_data / "vocabularies" / "cogat_aliases.csv")
    job = literature.submit(Decode(region=region, vocabulary="cognitive"), "neuroquery")
    terms = list(job.result().tables["terms"].term)
    assert {"emotion", "fear"} <= set(terms[:4]) and "amygdala" not in terms


def test_real_articles_give_terms_by_their_own_text(literature):
    texts = literature.sql(
        """select frozen_article_id, string_agg(concat_ws('. ', title, abstract, keywords), '. ') t
           from snapshot_texts where snapshot = 'articles' group by 1"""
    ).t
    having = sum(bool(re.search(r"\bmemor(y|ies)\b", text, re.I)) for text in texts)
    result = literature.submit(
        ReverseInference(terms="memory", min_articles=3), "articles"
    ).result()
    row = result.tables["terms"].iloc[0]
    assert result.summary["features"] == "text" and row.with_term == having >= 3
    point = (row.x, row.y, row.z)
    decoded = literature.submit(Decode(point=point, min_articles=3), "articles").result()
    rows = literature.sql("select * from terms_at('articles', {}, {}, {}, 10, 3)".format(*point))
    in_python, in_sql = (t.set_index("term").z.to_dict() for t in (decoded.tables["terms"], rows))
    assert in_python == pytest.approx(in_sql) and len(in_sql) > 300
    assert in_sql["memory"] == pytest.approx(row.peak_z)


@pytest.fixture(scope="module")
def raw(real_data):
    def table(release, kind):
        [path] = (real_data / release).glob(f"*_{kind}.tsv.gz")
        return pd.read_csv(path, sep="\t", low_memory=False)

    return table


def test_a_shared_paper_is_one_article_and_counts_once(literature, raw):
    neurosynth, neuroquery = (
        set(raw(name, "metadata").id) for name in ("neurosynth", "neuroquery")
    )
    assert len(neurosynth & neuroquery) == 8682
    released = "where origin in ('neurosynth', 'neuroquery')"
    assert scalar(
        literature, f"select count(distinct article_id) from article_records {released}"
    ) == len(neurosynth | neuroquery)
    older, newer = raw("neurosynth", "coordinates"), raw("neuroquery", "coordinates")
    assert scalar(
        literature,
        f"select count(*) from foci join experiments e on e.id = experiment_id {released}",
    ) == len(older) + len(newer)
    counts = literature.snapshot("both", collection=["neurosynth", "neuroquery"]).counts
    assert counts["articles"] == len({*older.id, *newer.id})
    assert counts["foci"] == len(newer) + (~older.id.isin(newer.id)).sum()


def test_neuroquery_takes_the_space_that_neurosynth_gives(literature, raw):
    spaces = raw("neurosynth", "metadata").set_index("id").space
    stored = literature.sql(
        """select cast(e.pmid as integer) as id, f.reported_space, f.x <> f.reported_x as moved
           from experiments e join foci f on f.experiment_id = e.id
           where e.origin = 'neuroquery'"""
    )
    expected = stored.id.map(spaces).fillna("UNKNOWN")
    assert set(expected) == {"MNI", "TAL", "UNKNOWN"}
    np.testing.assert_array_equal(stored.reported_space, expected)
    np.testing.assert_array_equal(stored.moved, expected == "TAL")


def test_coactivation_of_the_inferior_frontal_junction_in_neurosynth(literature):
    analysis = AuthorTopic(
        authors="experiments",
        point=(-39, 6, 30),
        radius=6,
        components=2,
        restarts=1,
        tolerance=0.005,
    )
    result = literature.submit(analysis, "neurosynth").result()
    near = scalar(literature, "select count(*) from experiments_near('neurosynth', -39, 6, 30, 6)")
    assert result.summary["experiments"] == near > 500
    assert result.tables["restarts"].converged.all()
    loadings = result.tables["experiment_loadings"]
    assert len(loadings) == 2 * near and loadings.probability.std() > 0.15
    for name in ("k2_c1", "k2_c2"):
        query = "select map_value(id, -39, 6, 30) from maps where job_id = :id and name = :name"
        at_seed = scalar(literature, query, id=result.job_id, name=name)
        assert at_seed > 5 / result.summary["mask_voxels"]
