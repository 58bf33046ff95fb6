"""Search exports become searches, and each paper one article."""

import datetime

import pytest

import focibase
from focibase.corpus.intake.searches import Search
from support.reviews import paper, ris, searched
from support.samples import ingest, jats, scalar, sleuth

FOCI = [(-44, 20, 30), (40, 22, 28), (0, 14, 48)]


@pytest.mark.parametrize(
    ("text", "database", "query", "route"),
    [
        ("Scopus: TITLE(n-back) AND a:b", "Scopus", "TITLE(n-back) AND a:b", "database"),
        ("Web of Science", "Web of Science", None, "database"),
        ("PsycINFO (Ovid): memory", "PsycINFO (Ovid)", "memory", "database"),
        (
            '"working memory"[tiab] AND 2000:2020[dp]',
            None,
            '"working memory"[tiab] AND 2000:2020[dp]',
            None,
        ),
        ("memory AND fmri", None, "memory AND fmri", None),
        ("Citation searching", "Citation searching", None, "other"),
    ],
)
def test_a_search_is_described_by_its_database_and_query(text, database, query, route):
    search = Search.described(text, None)
    assert (search.database, search.query, search.route) == (database, query, route)


def test_the_same_file_again_corrects_its_search_and_counts_once(lab):
    files = {"export.ris": ris(map(paper, range(5)))}
    assert "--collection" in ingest(lab, files).warnings[0]
    ingest(lab, files, "wm")
    ingest(lab, files, "wm", search="Embase: memory", searched_on="2024-03-01")
    ingest(lab, files, "wm", again=True)
    [search] = lab.screening("wm").searches().itertuples()
    assert (search.database, search.query, search.records) == ("Embase", "memory", 5)
    assert search.searched_on == datetime.date(2024, 3, 1)
    assert len(lab.articles()) == lab.prisma("wm").counts["identified"] == 5


def test_search_is_not_silently_dropped_for_other_files(lab):
    result = ingest(lab, jats(FOCI), "wm", search="PubMed: memory")
    assert "--search was not applied" in result.warnings[0]
    assert lab.screening("wm").searches().empty


def test_a_later_search_adds_only_what_is_new(lab):
    first = searched(lab, [paper(n) for n in range(4)])
    screening = lab.screening("wm")
    screening.decide(first, "exclude")
    shouted = paper(2, DO=None)
    shouted["TI"] = shouted["TI"].upper() + "."
    searched(lab, [paper(1), shouted, paper(7), paper(7, DO=None)], "Embase")
    assert list(screening.next().doi) == [paper(7)["DO"]]
    counts = lab.prisma("wm").counts
    assert (counts["identified"], counts["duplicates"], counts["screened"]) == (8, 3, 4)
    assert counts["sources"] == {"Embase": 4, "Scopus": 4}


def test_reverting_an_ingest_withdraws_its_search_and_decisions(lab):
    searched(lab, [paper(1), paper(2)])
    sheet = f"title,doi,decision\n{paper(1)['TI']},{paper(1)['DO']},exclude\n"
    ingest(lab, {"decided.csv": sheet}, "wm")
    counts = lab.prisma("wm").counts
    assert (counts["identified"], counts["duplicates"], counts["excluded"]) == (2, 0, 1)
    lab.revert(lab.history().change_id.max(), reason="Wrong file")
    assert len(lab.screening("wm").searches()) == 1
    assert len(lab.screening("wm").next()) == 2


def test_a_match_can_be_undone_and_redone(lab):
    [article] = searched(lab, [paper(1, DO=None)])
    searched(lab, [paper(1)], "Embase")
    screening = lab.screening("wm")
    screening.decide(article, "exclude")
    before = lab.articles("wm")
    change = lab.separate(lab.records(article).id[1], reason="Another paper")
    after = lab.articles("wm")
    assert list(after.doi.fillna("")) == ["", paper(1)["DO"]]
    assert list(screening.next().id) == [after.id[1]]
    assert screening.duplicates().empty
    lab.revert(change, reason="One after all")
    assert lab.articles("wm").equals(before)
    with pytest.raises(focibase.UsageError, match="not all"):
        lab.separate(lab.records(article).id, reason="All")


def test_a_coordinate_file_is_offered_to_the_record_of_its_author_and_year(lab):
    wanted, namesake = searched(lab, [paper(11), paper(11 + 350)])  # both Brandt, 1991
    ingest(lab, sleuth(("Brandt, 1991: load", 12, FOCI)), "wm")
    screening, bare = lab.screening("wm"), int(lab.experiments().article_id[0])
    assert list(screening.duplicates()["first"]) == [wanted, namesake]
    assert lab.link_coordinate_files("wm").id is None
    apart = screening.keep_apart(namesake, bare)
    assert list(screening.duplicates()["first"]) == [wanted]
    lab.revert(apart, reason="Look again")
    assert len(screening.duplicates()) == 2
    screening.decide(namesake, "exclude")
    [pair] = screening.duplicates().itertuples()
    lab.revert(screening.merge(pair.second, pair.first), reason="By the other way")
    lab.link_coordinate_files("wm")
    assert list(lab.experiments().article_id) == [wanted]
    assert screening.duplicates().empty


def test_a_full_text_without_identifiers_is_queued_beside_its_record(lab):
    [record] = searched(lab, [paper(1, DO=None, AU="Example, A.", PY=2015)])
    ingest(lab, jats(FOCI, title=paper(1)["TI"]), "wm")
    assert list(lab.screening("wm").duplicates()["first"]) == [record]


@pytest.mark.parametrize("suffix", ["ris", "csv"])
def test_an_export_brings_records_and_decisions_to_another_review(lab, tmp_path, suffix):
    ids = searched(lab, [paper(1, TI="=1+1 and other sums"), paper(2), paper(3)])
    screening = lab.screening("wm")
    screening.decide(ids[:2], "include")
    screening.decide(ids[1], "exclude", "No fMRI", "full_text")
    lab.ingest(lab.export_articles(tmp_path / f"wm.{suffix}", "wm"), "copy").wait()
    assert lab.articles("copy").equals(lab.articles("wm"))
    assert lab.prisma("copy").counts["reasons"] == {"No fMRI": 1}


def test_the_published_search_gives_its_records_and_articles(lab, real_data):
    folder = real_data / "screening" / "semantic-children"
    lab.ingest(sorted(folder.glob("*.ris")), "children").wait()
    counts = lab.prisma("children").counts
    assert counts["identified"] == 1419
    assert abs(scalar(lab, "select count(*) from articles") - 894) <= 5
    assert counts["identified"] - counts["duplicates"] == len(lab.articles("children"))
