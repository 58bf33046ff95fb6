import csv
from collections import Counter
from dataclasses import replace
from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from focibase.corpus.duplicates.same_records import Pair, find_duplicates
from focibase_ingestion.reading import read
from focibase_ingestion.records import Article

TITLE = "Working memory and the β rhythm in type 1 diabetes: a functional imaging study"
PAPER = Article(
    title=TITLE,
    authors=["Müller, Karl", "Elm, Ann"],
    journal="Journal of Brain Research",
    year=2009,
    volume="12",
    pages="101-109",
)
NO_PLACE = {"volume": None, "pages": None}
ABSTRACT = replace(PAPER, volume="11", issue="Suppl. 1", pages="S44")


def groups(count, pairs):
    group = list(range(count))
    for pair in pairs:
        if pair.is_sure:
            group = [group[pair.first] if g == group[pair.second] else g for g in group]
    return group


def verdicts(*records):
    return [pair.is_sure for pair in find_duplicates(records)]


@pytest.mark.parametrize(
    "changes",
    [
        {"title": TITLE.upper().replace("Β", "BETA") + ". [German]", "authors": ["Mueller, K."]},
        {"title": TITLE.partition(":")[0], "journal": "J Brain Res", "pages": "101-9"},
        {"title": TITLE.replace("rhythm", "rythm"), **NO_PLACE},
        {"title": f"RETRACTED: {TITLE}"},
        {"title": f"{TITLE}.[Erratum appears in J Brain Res. 2010;13:5]"},
        {"year": 2008, "journal": "J. Brain Res.", **NO_PLACE},
        {"authors": [], "journal": None, **NO_PLACE},
        {"volume": "1)"},
    ],
)
def test_one_paper_as_another_database_gives_it(changes):
    assert verdicts(PAPER, replace(PAPER, **changes)) == [True]


def test_identifiers_join_records_that_have_nothing_else():
    both = replace(PAPER, pmid="19", doi="10.1000/A")
    records = [Article(pmid="19"), Article(doi="10.1000/a"), Article(), Article(), both]
    assert find_duplicates(records) == [Pair(0, 4, True, "same PMID"), Pair(1, 4, True, "same DOI")]


@pytest.mark.parametrize(
    "other",
    [
        *(
            replace(PAPER, title=form.format(TITLE), **NO_PLACE)
            for form in ("Erratum: {}", "Correction to: {}", "Comment on “{}”", "{}: Reply")
        ),
        replace(PAPER, title=f"Corrigendum to {TITLE}"),
        replace(PAPER, title=f"{TITLE}. Part II", **NO_PLACE),
        replace(PAPER, title=TITLE.replace("type 1", "type 2"), **NO_PLACE),
        replace(PAPER, title=TITLE.replace("Working", "Verbal"), **NO_PLACE),
        replace(PAPER, authors=["Oak, Bo"], **NO_PLACE),
        replace(PAPER, journal="bioRxiv", **NO_PLACE),
        replace(PAPER, year=2014, **NO_PLACE),
        ABSTRACT,
    ],
)
def test_related_papers_are_not_merged(other):
    assert True not in verdicts(PAPER, other)


def test_a_doi_outweighs_pages_and_subtitles_but_not_a_supplement():
    paper = replace(PAPER, doi="10.1000/a")
    assert verdicts(paper, replace(paper, title=TITLE.partition(":")[0], pages="e77")) == [True]
    assert verdicts(paper, replace(ABSTRACT, doi="10.1000/a")) == [False]


def test_a_record_that_fits_two_papers_goes_to_a_person():
    bare = replace(PAPER, **NO_PLACE)
    assert True not in verdicts(PAPER, bare, replace(PAPER, volume="13", pages="7"))
    assert verdicts(replace(PAPER, pmid="1"), PAPER, replace(PAPER, pmid="2")) == [False] * 3


def test_chapters_that_share_the_doi_of_their_book():
    chapters = [
        Article(doi="10.1000/book", title=title, authors=[author])
        for title, author in [("The ageing brain", "Elm"), ("Sleep in birds", "Fir")] * 2
    ]
    pairs = find_duplicates([*chapters, Article(doi="10.1000/book")])
    assert [pair[:2] for pair in pairs if pair.is_sure] == [(0, 2), (1, 3)]
    assert [pair.second for pair in pairs if not pair.is_sure] == [4, 4]


def test_short_titles_need_more_evidence():
    editorial = Article(title="Editorial", year=2009, journal="Brain")
    assert verdicts(editorial, editorial) == []


def test_many_copies_are_one_group():
    assert verdicts(*[PAPER] * 300) == [True] * 299


def test_known_records_are_not_paired_with_each_other():
    assert [pair[:2] for pair in find_duplicates([PAPER] * 3, known=2)] == [(0, 2), (1, 2)]
    assert find_duplicates([PAPER] * 2, known=2) == find_duplicates([]) == []


def some(*values):
    return st.sampled_from([None, *values])


@given(
    st.lists(
        st.builds(
            Article,
            pmid=some(None, "1", "2"),
            doi=some("10.1000/a", "10.1000/b"),
            title=some(TITLE, f"Erratum: {TITLE}", f"{TITLE}. Part I", f"{TITLE}. Part II"),
            authors=st.sampled_from([[], PAPER.authors]),
            year=some(2009),
            volume=some("12"),
            pages=some("101", "S44"),
        ),
        max_size=12,
    ),
    st.integers(0, 4),
)
def test_no_chain_joins_different_papers_and_no_doubt_is_asked_twice(records, known):
    pairs = find_duplicates(records, known)
    assert all(pair.first < pair.second and pair.second >= known for pair in pairs)
    group = groups(len(records), pairs)
    asked = [frozenset((group[p.first], group[p.second])) for p in pairs if not p.is_sure]
    assert all(len(between) == 2 for between in asked)
    assert len(set(asked)) == len(asked)
    for (a, own), (b, other) in combinations(zip(records, group, strict=True), 2):
        if own == other and a.pmid and b.pmid:
            assert a.pmid == b.pmid
        elif own == other and a.title and b.title:
            assert ("Erratum" in a.title) == ("Erratum" in b.title)
            assert {a.title[-3:], b.title[-3:]} != {"t I", " II"}


def test_the_labelled_review(real_data):
    path = real_data / "citations" / "duplicates_labelled.csv"
    with path.open(encoding="utf-8", newline="") as file:
        is_kept = [row["source"] == "unique" for row in csv.DictReader(file)]
    group = groups(len(is_kept), find_duplicates(read(path.read_bytes()).articles))
    kept = Counter(g for g, keep in zip(group, is_kept, strict=True) if keep)
    assert len(kept) / kept.total() >= 0.995
    assert 1 - (len(set(group)) - len(kept)) / is_kept.count(False) >= 0.98


def test_three_databases_of_one_search(real_data):
    paths = sorted((real_data / "screening" / "semantic-children").glob("*.ris"))
    records = [article for path in paths for article in read(path.read_bytes()).articles]
    assert len(records) - sum(verdicts(*records)) == pytest.approx(894, abs=3)
