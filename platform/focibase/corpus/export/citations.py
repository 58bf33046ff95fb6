"""Articles with their screening decisions, as RIS or CSV that `ingest` reads back."""

import csv
import io
from collections import Counter
from collections.abc import Iterable

from focibase.files import inert_cell
from focibase_ingestion.citations import own_export
from focibase_ingestion.datasets.values import clean
from focibase_ingestion.records import Article, Decision


def as_ris(articles: Iterable[Article]) -> str:
    """Decisions are notes. Every line starts with its tag, so no text can pose as a field."""
    lines = []
    for article in articles:
        stated = ((tag, clean(value)) for tag, value in own_export.ris_fields(article) if value)
        lines += ["TY  - JOUR", *(f"{tag}  - {text}" for tag, text in stated if text), "ER  - ", ""]
    return "".join(f"{line}\r\n" for line in lines)


def as_csv(articles: Iterable[Article]) -> str:
    """A row for each article, with a decision and a reason for each stage and reviewer.

    Write it as utf-8-sig, whose mark makes Excel read it as UTF-8.
    """
    rows = [(own_export.as_cells(article), _by_column(article)) for article in articles]
    examples = {column: each for _, decided in rows for column, each in decided.items()}
    columns = sorted(examples)
    header = list(own_export.COLUMNS)
    for column in columns:
        header += [own_export.decision_header(p, examples[column]) for p in ("decision", "reason")]
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    for cells, decided in rows:
        for decision in map(decided.get, columns):
            cells += [decision.verdict, clean(decision.reason)] if decision else ["", ""]
        writer.writerow(map(inert_cell, cells))
    return text.getvalue()


def _by_column(article: Article) -> dict[tuple[str, int], Decision]:
    """A reviewer's second decision at a stage gets further columns of the same name."""
    counts: Counter[str] = Counter()
    found = {}
    for decision in article.decisions:
        header = own_export.decision_header("decision", decision)
        counts[header] += 1
        found[header, counts[header]] = decision
    return found
