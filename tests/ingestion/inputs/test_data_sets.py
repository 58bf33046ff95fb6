import pytest

from focibase_ingestion import bundles, limits
from focibase_ingestion.inputs import walk
from focibase_ingestion.reading import read
from support import coordinate_files as made
from support.coordinate_files import (
    RELEASE,
    SLEUTH,
    annotation,
    experiments,
    json_of,
    only_input,
    read_paths,
    studyset,
    write_files,
)

DATA_SETS = {
    "neurosynth": made.release_files,
    "neurostore": made.neurostore_files,
    "pubget": made.pubget_files,
    "nimads": lambda: {
        "s.json": json_of(studyset()),
        "a.json": json_of(annotation(a1={"b": True})),
    },
}


def under(folder, files):
    return {f"{folder}/{name}": data for name, data in files.items()}


@pytest.mark.parametrize("name", DATA_SETS)
def test_a_data_set_is_the_same_bytes_however_it_arrives(tmp_path, name):
    files = DATA_SETS[name]()
    folder = write_files(tmp_path / "plain", files)
    bundle = only_input(folder).data
    assert read(bundle).format == name
    backwards = dict(reversed(files.items()))
    packed = {
        "a.zip": made.zip_of(under("top", files)),
        "b.tgz": made.gzip_of(made.tar_of(backwards)),
        "c.zip": made.zip_of({"in.tar": made.tar_of(under("./x/y", files))}),
        "saved": bundle,
    }
    assert [i.data for i in walk([write_files(tmp_path / "packed", packed)])] == [bundle] * 4
    assert only_input(*(folder / file for file in backwards)).data == bundle
    assert only_input(folder / next(iter(files))).data == bundle
    assert only_input(folder, folder / next(iter(files))).data == bundle


def test_data_sets_side_by_side_and_other_files_stay_apart(tmp_path):
    other = {name.replace("synth", "query"): data for name, data in made.release_files().items()}
    own = {"foci.txt": SLEUTH, "coordinates.csv": b"study,x,y,z\nA,1,2,3"}
    write_files(tmp_path, made.release_files() | other | DATA_SETS["nimads"]() | own)
    formats = sorted(read(found.data).format for found in walk([tmp_path]))
    assert formats == ["csv", "neuroquery", "neurosynth", "nimads", "sleuth"]
    assert only_input(tmp_path / "coordinates.csv").data == own["coordinates.csv"]


def test_naming_several_files_of_a_release_chooses_its_features(tmp_path):
    write_files(tmp_path, made.release_files())
    named = [tmp_path / f"{RELEASE}_{table}.tsv.gz" for table in ("coordinates", "metadata")]
    assert read_paths(*named).feature_sets == []


def test_a_data_set_over_the_limit_names_its_largest_file(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 1000)
    write_files(tmp_path, made.pubget_files() | {"text.csv": bytes(900)})
    assert "'text.csv', is over the size limit" in only_input(tmp_path).refusal


PUBGET_ARTICLES = {
    "articlesets/articleset_00000.xml": b"<pmc-articleset/>",
    "articles/0a1/pmcid_501/article.xml": b"<article/>",
    "articles/0a1/pmcid_501/tables/table_000.csv": b"Name,x,y,z\nV1,1,2,3",
}


def test_a_whole_pubget_run_is_one_input(tmp_path):
    files = (
        PUBGET_ARTICLES
        | under("subset_allArticles_extractedData", made.pubget_files() | {"links.csv": b"pmcid"})
        | under("subset_articlesWithCoords_extractedData", made.pubget_files() | {"text.csv": b""})
        | {"subset_allArticles-voc_1a_vectorizedText/pmcid.txt": b"501"}
    )
    write_files(tmp_path, under("query_1", files) | {"run.tar": made.tar_of(under("q", files))})
    bundle = bundles.pack("pubget", made.pubget_files())
    assert only_input(tmp_path / "query_1").data == only_input(tmp_path / "run.tar").data == bundle
    assert only_input(tmp_path / "query_1" / "articlesets").data == b"<pmc-articleset/>"


def test_a_pubget_run_without_tables_gives_its_articles_only(tmp_path):
    found = walk([write_files(tmp_path, PUBGET_ARTICLES)])
    assert [i.data for i in found if not i.skipped] == [b"<article/>", b"<pmc-articleset/>"]


def tags(found):
    return experiments(read(found.data))[0].tags


def test_each_annotation_joins_its_own_studyset(tmp_path):
    documents = {
        "1.json": studyset(),
        "2.json": studyset() | {"id": "other"},
        "3.json": annotation(a1={"one": True}),
        "4.json": annotation(a1={"two": True}) | {"studyset": "other"},
        "5.json": annotation(a1={"more": True}),
    }
    write_files(tmp_path, {name: json_of(document) for name, document in documents.items()})
    assert [tags(found) for found in walk([tmp_path])] == [["one", "more"], ["two"]]
    assert tags(only_input(tmp_path / "1.json", tmp_path / "5.json")) == ["more"]


def test_an_annotation_elsewhere_joins_only_when_both_are_named(tmp_path):
    notes = annotation(a1={"far": True}) | {"studyset": None}
    write_files(tmp_path, {"a/s.json": json_of(studyset()), "b/n.json": json_of(notes)})
    assert tags(only_input(tmp_path / "a/s.json", tmp_path / "b/n.json")) == ["far"]
    assert len(list(walk([tmp_path]))) == 2
