import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import hypergeom
from sklearn.metrics import roc_auc_score

from focibase.corpus.screening.ranking import Ranker
from focibase.corpus.screening.stopping import chance_of_missing


def planted(count, seed=0):
    """Every tenth text takes a quarter of its words from a topic of its own."""
    random = np.random.default_rng(seed)
    labels = np.arange(count) % 10 == 0
    texts = [
        " ".join(
            f"t{random.integers(30)}" if label and at < 10 else f"w{random.integers(500)}"
            for at in random.permutation(40)
        )
        for label in labels
    ]
    return texts, labels


@pytest.mark.parametrize(
    ("included", "excluded", "question"),
    [([0], [1], None), ([0, 10], [], None), ([], [], "T1, t2 and t3?"), ([], [1, 2], "t1 t2 t3")],
)
def test_a_planted_topic_comes_first(included, excluded, question):
    areas = []
    for seed in range(8):
        texts, labels = planted(300, seed)
        scores = Ranker(texts).scores(included, excluded, question)
        areas.append(roc_auc_score(labels[20:], scores[20:]))
    assert np.mean(areas) > 0.97


def test_exclusions_alone_push_their_like_down():
    texts, labels = planted(300)
    assert roc_auc_score(labels[20:], Ranker(texts).scores([], [0, 10])[20:]) < 0.03


def test_thousands_of_decisions_in_any_order_give_the_same_scores():
    texts, labels = planted(3000)
    included, excluded = np.flatnonzero(labels[:2500]), np.flatnonzero(~labels[:2500])
    scores = Ranker(texts).scores([*included], [*excluded])
    assert np.array_equal(scores, Ranker(texts).scores([*included[::-1]], [*excluded[::-1]]))
    assert roc_auc_score(labels[2500:], scores[2500:]) > 0.99


def test_nothing_to_learn_from_gives_equal_scores():
    ranker = Ranker(["working memory", "pain"])
    assert ranker.scores([], []).tolist() == ranker.scores([], [], "unheard").tolist() == [0, 0]
    assert ranker.scores([], [], "Pain").argmax() == 1


@given(
    st.lists(st.sampled_from(["", "a", "pain", "pain and memory", "记忆"]), max_size=6), st.data()
)
def test_any_texts_and_labels_give_finite_scores(texts, data):
    labels = [data.draw(st.sampled_from([None, True, False])) for _ in texts]
    included, excluded = ([i for i, x in enumerate(labels) if x is kind] for kind in (True, False))
    scores = Ranker(texts).scores(included, excluded, data.draw(st.sampled_from([None, "pain"])))
    assert scores.shape == (len(texts),)
    assert np.isfinite(scores).all()


def test_half_of_a_real_search_holds_nearly_all_inclusions(real_data):
    table = pd.read_csv(real_data / "screening" / "semantic-children.csv", keep_default_na=False)
    ranker, labels = Ranker([*table["title"] + "\n" + table["abstract"]]), table["included"] == 1
    read = []
    while len(read) < len(table) / 2:
        included, excluded = ([i for i in read if labels[i] == kind] for kind in (True, False))
        order = np.argsort(-ranker.scores(included, excluded, "semantic processing in children"))
        read += [*order[~np.isin(order, read)][:15]]
    assert labels[read].sum() >= 0.95 * labels.sum()


def slow_chance(labels, total, percent):
    found, chances = sum(labels), [1.0]
    for run in range(len(labels) + 1):
        inclusions = sum(labels[len(labels) - run :])
        pool = total - len(labels) + run
        relevant = found * 100 // percent + 1 - (found - inclusions)
        chances.append(0 if relevant > pool else hypergeom.cdf(inclusions, pool, relevant, run))
    return min(chances)


@given(st.lists(st.booleans(), max_size=40), st.integers(0, 30), st.integers(0, 60), st.data())
def test_the_stopping_rule_is_the_published_formula(start, barren, unread, data):
    labels, percent = start + [False] * barren, data.draw(st.sampled_from([50, 80, 95, 100]))
    total = len(labels) + unread
    expected = slow_chance(labels, total, percent)
    assert chance_of_missing(labels, total, percent / 100) == pytest.approx(expected, abs=1e-9)


@pytest.mark.parametrize("total", [1300, 2000, 20_000])
def test_the_stopping_rule_in_a_long_review(total):
    labels = [*(np.random.default_rng(0).random(1200) < np.linspace(0.9, 0, 1200) ** 3)]
    expected = slow_chance(labels, total, 95)
    assert chance_of_missing(labels, total) == pytest.approx(expected, rel=1e-7)


def test_a_worked_example_and_the_ends():
    # One more relevant record among 100 would have turned up in 90 draws 9 times in 10.
    assert chance_of_missing([True] * 5 + [False] * 90, 105) == pytest.approx(0.1)
    assert chance_of_missing([], 10) == pytest.approx(1)
    assert chance_of_missing([True, False], 2) == 0
    with pytest.raises(ValueError, match="only 1 records"):
        chance_of_missing([True, False], 1)
    with pytest.raises(ValueError, match="not 95"):
        chance_of_missing([True], 2, 95)
