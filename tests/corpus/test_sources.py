"""One row for each paper, and one source that counts."""

import itertools

import pytest

import focibase
from support.labs import empty
from support.samples import ingest, jats, scalar, sleuth

EXTRACTED = [(-44, 20, 30), (40, 22, 30)]
TYPED = sleuth(("Example, 2015: load", 18, [(-44, 20, 31)], "PubMedId=1"))


def counted_foci(lab, name, **filters):
    return sorted(map(tuple, lab.snapshot(name, **filters).foci()[["x", "y", "z"]].values))


def test_the_same_bytes_are_stored_once_and_join_each_collection(lab):
    ingest(lab, {"a.txt": TYPED}, "first")
    again = ingest(lab, {"b.txt": TYPED, "c.txt": TYPED}, "second")
    assert list(again.tables["inputs"].outcome) == ["duplicate", "duplicate"]
    assert scalar(lab, "select count(*) from foci") == 1
    assert sorted(lab.sql("select * from collection_experiments").collection) == ["first", "second"]


def test_a_curated_file_outranks_an_extraction_until_a_curator_chooses(lab):
    ingest(lab, {"a.xml": jats(EXTRACTED, pmid="1")}, "xml")
    ingest(lab, TYPED, "typed")
    [article] = lab.sql("select id from articles").id
    assert counted_foci(lab, "all") == [(-44, 20, 31)]
    assert counted_foci(lab, "one collection", collection="xml") == EXTRACTED
    lab.choose_source(article, "jats", reason="The file has a typo")
    assert counted_foci(lab, "chosen") == EXTRACTED
    with pytest.raises(focibase.NotFound, match=r"a\.xml"):
        lab.choose_source(article, "neurosynth", reason="r")


def test_a_later_source_or_reading_never_displaces_a_curators_work(lab):
    files = {"a.xml": jats(EXTRACTED, pmid="1")}
    ingest(lab, files)
    lab.edit(lab.experiments(), remove_foci=2, reason="A table of another contrast")
    ingest(lab, TYPED)
    assert "curator" in ingest(lab, files, again=True).tables["inputs"].message[0]
    assert counted_foci(lab, "s") == EXTRACTED[:1]


def test_excluding_never_lets_in_the_copy_from_another_source(lab):
    other = sleuth(("Other", 9, [(5, 5, 5)]))
    ingest(lab, {"a.xml": jats(EXTRACTED, pmid="1"), "b.txt": TYPED, "c.txt": other})
    lab.exclude(lab.experiments(where="not preferred"), "A copy")
    assert counted_foci(lab, "copy excluded") == [(-44, 20, 31), (5, 5, 5)]
    lab.exclude(lab.experiments(where="preferred and pmid = '1'"), "Patients")
    assert counted_foci(lab, "paper excluded") == [(5, 5, 5)]


def test_reading_again_applies_a_space_and_doubles_nothing(lab):
    text = sleuth(("A", 10, [(10, 20, 30)]), space=None)
    ingest(lab, text, "wm")
    assert "--again" in ingest(lab, text, space="TAL").tables["inputs"].message[0]
    ingest(lab, text, space="TAL", again=True)
    assert list(lab.foci(collection="wm").reported_space) == ["TAL"]
    assert scalar(lab, "select count(*) from articles") == 1


@pytest.mark.parametrize(
    ("first", "second", "articles"),
    [
        ({"pmid": "1"}, {"pmid": "1", "title": "Retitled"}, 1),
        ({"pmcid": "PMC9"}, {"pmcid": "PMC9", "pmid": "1"}, 1),
        ({"doi": "10.1000/A"}, {"doi": "10.1000/a", "title": "Holding Digits in Mind."}, 1),
        ({"doi": "10.1000/a"}, {"doi": "10.1000/a", "title": "Pain in the insula"}, 2),
        ({"doi": "10.1000/a", "pmid": "1"}, {"doi": "10.1000/a", "pmid": "2"}, 2),
        ({"pmcid": "PMC9", "pmid": "1"}, {"pmcid": "PMC9", "pmid": "2"}, 2),
        ({}, {"extra": "<p>No identifiers.</p>"}, 2),
    ],
)
def test_which_descriptions_are_one_article(lab, first, second, articles):
    result = ingest(lab, {"a.xml": jats(EXTRACTED, **first), "b.xml": jats(EXTRACTED, **second)})
    assert result.summary["stored"] == 2
    assert scalar(lab, "select count(*) from articles") == articles


def test_the_order_of_ingesting_does_not_matter(lab):
    files = [
        jats(EXTRACTED, pmid="1"),
        jats([(-44, 20, 32), (40, 22, 32)], pmcid="PMC9"),
        jats([], pmid="1", pmcid="PMC9"),  # shows that the other two are one paper
    ]
    hashes = set()
    for order in itertools.permutations(files):
        empty(lab)
        for text in order:
            ingest(lab, text)
        assert scalar(lab, "select count(*) from articles") == 1
        hashes.add(lab.snapshot("s").content_hash)
    assert len(hashes) == 1


def test_repeats_and_implausible_foci_are_stored_and_flagged(lab):
    foci = [(10, 20, 30), (10, 20, 30), (6, 36, -118)]
    problems = ingest(lab, sleuth(("A", 10, foci), ("B", 10, foci))).tables["problems"]
    assert list(lab.experiments().repeated) == [False, True]
    assert list(lab.foci().repeated) == [False, True, False] * 2
    assert list(lab.foci().implausible) == [False, False, True] * 2
    assert list(problems.line) == [6, 8, 12]


def test_one_bad_file_never_spoils_a_batch(lab, tmp_path):
    (tmp_path / "good.txt").write_text(TYPED)
    (tmp_path / "broken.xml").write_text(jats(EXTRACTED)[:400])
    (tmp_path / "partly.txt").write_text(sleuth(("A", 10, [(1, 2, 3), (4, "five", 6)])))
    (tmp_path / "notes.json").write_text('{"to do": []}')
    result = lab.ingest([tmp_path, tmp_path / "absent.txt"]).result()
    inputs = result.tables["inputs"]
    assert dict(zip(inputs.name.str.rpartition("/")[2], inputs.outcome, strict=True)) == {
        "good.txt": "stored",
        "broken.xml": "refused",
        "partly.txt": "partly stored",
        "notes.json": "skipped",
        "absent.txt": "refused",
    }
    assert list(result.tables["problems"].query("severity == 'refused'").line) == [5]
    assert scalar(lab, "select count(*) from foci") == 2
