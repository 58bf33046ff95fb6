"""Real articles against their model-labelled foci, and recorded replies of the services."""

import json

import pytest

from focibase_ingestion.articles import read_articles
from focibase_ingestion.errors import UnreadableInput
from support.articles import foci_of, points_of


@pytest.fixture(scope="module")
def labelled(real_data):
    folder = real_data / "articles"
    gold = json.loads((folder / "gold.json").read_text(encoding="utf-8"))
    return [
        (read_articles((folder / name).read_bytes()).articles[0], labels)
        for name, labels in gold.items()
    ]


def test_foci_agree_with_the_labels(labelled):
    pairs = [
        (
            set(points_of(article)),
            {tuple(one) for table in labels["tables"] for one in table["foci"]},
        )
        for article, labels in labelled
    ]
    shared = sum(len(ours & gold) for ours, gold in pairs)
    assert 2 * shared / sum(len(ours) + len(gold) for ours, gold in pairs) >= 0.99
    assert sum(ours != gold for ours, gold in pairs) <= 2


def test_spaces_agree_with_the_labels(labelled):
    assert sum(article.space != labels["space"] for article, labels in labelled) <= 2


def test_identifiers_agree_with_the_labels(labelled):
    for article, labels in labelled:
        assert (article.pmid, article.doi) == (labels["pmid"], labels["doi"])


def test_every_focus_points_at_the_row_that_prints_it(labelled):
    assert sum(len(foci_of(article)) for article, _ in labelled) > 1000
    for article, _ in labelled:
        for experiment in article.experiments:
            for focus in experiment.foci:
                row = " ".join(article.tables[experiment.table].cells[focus.line - 1])
                assert all(f"{abs(value):g}" in row for value in (focus.x, focus.y, focus.z))


def test_pubmed_replies(real_data):
    paths = sorted((real_data / "replies").glob("efetch_pubmed_*.xml"))
    assert paths
    for path in paths:
        (article,) = read_articles(path.read_bytes()).articles
        assert article.pmid == path.stem.rpartition("_")[2]
        assert all([article.title, article.authors, article.journal, article.year])


def test_elsevier_replies(real_data):
    replies = real_data / "replies"
    (article,) = read_articles((replies / "elsevier_200_metadata_only.xml").read_bytes()).articles
    assert (article.pmid, article.year, article.body) == ("18423328", 2008, None)
    assert all([article.title, article.abstract, article.authors, article.keywords])
    with pytest.raises(UnreadableInput, match="RESOURCE_NOT_FOUND"):
        read_articles((replies / "elsevier_404.xml").read_bytes())
