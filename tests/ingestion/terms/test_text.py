from collections import Counter

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from focibase.terms.stemming import stemmed
from focibase_ingestion.terms import collection
from focibase_ingestion.terms.collection import TextCollection
from focibase_ingestion.terms.counting import TermCounter
from focibase_ingestion.terms.words import key_of, stems_of, words_of

WORDS = [
    "face",
    "faces",
    "working",
    "memory",
    "theory",
    "of",
    "mind",
    "and",
    "n",
    "back",
    "2",
    "pain",
    "painful",
    ",",
    "free",
    "will",
]
texts = st.lists(st.sampled_from(WORDS), max_size=14).map(" ".join)


def counts(terms, text, **options):
    return {terms[at]: n for at, n in TermCounter(terms, **options).count(text).items()}


def collection_of(articles):
    rows = [
        (article, field, *stemmed(text))
        for article, fields in enumerate(articles)
        for field, text in enumerate(fields)
        if text
    ]
    return TextCollection(len(articles), 2, rows)


def test_the_stems_that_labs_have_stored_stay_as_they_are():
    assert stemmed("Theory of Mind in Alzheimer’s disease: the 2-back task and faces.") == (
        "theory of_mind in_alzheimer disease . the_2 back task and faces",
        "theori mind alzheim diseas -. -2 back task -and face",
    )


@pytest.mark.parametrize(
    ("term", "text"),
    [
        ("face", "Unfamiliar FACES"),
        ("theory mind", "a Theory-of-Mind task"),
        ("theory of mind", "theories of the mind"),
        ("n-back", "the n‐back task"),
        ("2-back", "a 2 back task"),
        ("go/no-go", "Go/No–Go trials"),
        ("parkinson disease", "in Parkinson's disease"),
        ("sjogren", "Sjögren syndrome"),
        ("conflict", "con\u00adﬂict"),
        ("free will", "belief in free will"),
        ("region of interest", "regions of interest"),
        ("limbic system", "the limbic\nsystem"),
    ],
)
def test_a_term_is_found_however_it_is_written(term, text):
    assert counts([term], text) == {term: 1}


@pytest.mark.parametrize(
    ("term", "text"),
    [
        ("face", "the cortical surface"),
        ("pain", "Spain paints"),
        ("working memory", "while working. Memory was"),
        ("working memory", "working; memory"),
        ("working memory", "working and memory"),
        ("working memory", "working\n\nmemory"),
        ("free will", "free recall"),
        ("2-back", "a 1-back task"),
        ("vitamin a", "vitamin D"),
        ("the", "the"),
    ],
)
def test_a_look_alike_is_not_found(term, text):
    assert counts([term], text) == {}


def test_the_exact_spelling_wins_among_terms_of_one_stem():
    assert counts(["faces", "face"], "faces, face, facing") == {"faces": 1, "face": 2}
    assert counts(["faces", "face"], "faces, face, facing", stemmed=False) == {
        "faces": 1,
        "face": 1,
    }


def test_a_phrase_counts_its_words_too_unless_told_not_to():
    terms, text = ["memory", "working memory"], "working memory and memory"
    assert counts(terms, text) == {"memory": 2, "working memory": 1}
    assert counts(terms, text, nested=False) == {"memory": 1, "working memory": 1}


def test_a_synonym_counts_once_for_its_term():
    synonyms = {"stroop task": ["stroop", "colour word task"]}
    text = "the Stroop task, or colour-word task"
    assert counts(["stroop task"], text, synonyms=synonyms) == {"stroop task": 2}


@given(st.text(max_size=40))
def test_any_text_gives_a_stem_for_each_word_and_its_words_read_the_same_again(text):
    words, stems = stemmed(text)
    assert len(words.split()) == len(stems.split()) == len(words_of(text))
    assert stems_of(" ".join(words_of(text))) == stems.split()


@given(st.lists(st.tuples(texts, texts), min_size=1, max_size=6), st.sampled_from([3, 1000]))
def test_counting_all_texts_at_once_equals_counting_each(articles, block):
    terms = ["face", "working memory", "theory of mind", "n back", "pain, face", "free will", "x"]
    synonyms = {"face": ["face pain", "2 back"]}
    keys = [[key_of(name) for name in (term, *synonyms.get(term, ()))] for term in terms]
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(collection, "_WORDS_PER_BLOCK", block)
        matrices = collection_of(articles).count(keys)
    counter = TermCounter(terms, synonyms)
    for field, matrix in enumerate(matrices):
        expected = [[counter.count(a[field])[at] for at in range(len(terms))] for a in articles]
        np.testing.assert_array_equal(matrix.toarray(), expected)


@given(st.lists(st.tuples(texts, texts), min_size=1, max_size=6), st.sampled_from([3, 1000]))
def test_common_terms_are_those_of_a_plain_count(articles, block):
    having = Counter()
    for article in articles:
        grams = set()
        for stems in map(stems_of, article):
            grams |= {(stem,) for stem in stems if len(stem) > 1}
            grams |= {tuple(stems[at : at + 2]) for at in range(len(stems) - 1)}
        having.update(gram for gram in grams if not any(stem[0] == "-" for stem in gram))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(collection, "_WORDS_PER_BLOCK", block)
        found = collection_of(articles).common_terms(2)
    assert set(found) == {gram for gram, count in having.items() if count >= 2}
    assert all(key_of(spelling) == key for key, spelling in found.items())


def test_a_field_that_two_sources_give_counts_a_term_as_often_as_either_has_it():
    texts = ["Pain, pain and faces", "Pain and memory"]
    both = TextCollection(1, 1, [(0, 0, *stemmed(text)) for text in texts])
    [counts] = both.count([[key_of(term)] for term in ("pain", "face", "memory")])
    assert counts.toarray().tolist() == [[2, 1, 1]]
    assert both.common_terms(2) == {}


def test_a_term_is_shown_in_its_most_frequent_spelling():
    found = collection_of([("Theory of mind", "memories"), ("theory of mind, theory mind", "")] * 2)
    assert sorted(found.common_terms(2).values()) == [
        "memories",
        "mind",
        "theory",
        "theory of mind",
    ]
