"""Add an experiment that a curator types in, or accepts from an article's running text."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from focibase.corpus.collections import ensure_collection
from focibase.corpus.curation.articles import ArticleChange, new_article
from focibase.corpus.curation.experiment_fields import Edit
from focibase.corpus.curation.placement import record_for, subject_group_for
from focibase.corpus.curation.transaction import Curation
from focibase.corpus.history.drafts import Draft, SourcedFocus
from focibase.db.connection import run
from focibase.errors import NotFound, UsageError
from focibase_ingestion.articles.mentions import LABEL
from focibase_ingestion.records import Focus


def add_experiment(
    curation: Curation, edit: Edit, article: int | Mapping[str, Any] | None, collection: str | None
) -> None:
    connection = curation.connection
    if article is None or isinstance(article, Mapping):
        article = new_article(curation, ArticleChange(**(article or {"label": edit.name})))
    draft = Draft(
        record_id=record_for(connection, int(article)),
        subject_group_id=subject_group_for(connection, None),
        name="",
    )
    edit.apply(connection, draft, curation.reason)
    if collection is not None:
        ensure_collection(connection, collection)
    curation.save([draft], [] if collection is None else [collection])


def accept_text(curation: Curation, table_id: int, rows: Sequence[int] | None, edit: Edit) -> None:
    """`rows` count from 1, under the header. The article's subjects are taken to be theirs."""
    connection = curation.connection
    query = """select t.cells, t.space, r.article_id, r.source_id from source_tables t
               join current_records r on r.id = t.record_id where t.id = :id and t.label = :label"""
    table = run(connection, query, id=table_id, label=LABEL).first()
    if table is None:
        raise NotFound(
            f'Table {table_id} is not "{LABEL}". `focibase review` lists those that are.'
        )
    offered = range(1, len(table.cells))
    if rows is not None and not (rows and set(rows) <= set(offered)):
        raise UsageError(f"Table {table_id} has the rows 1 to {len(offered)}. Give some of them.")
    draft = Draft(record_id=record_for(connection, table.article_id), subject_group_id=0, name="")
    query = """select subject_group_id, sample_size, sample_size_origin, sample_size_evidence
               from experiments where article_id = :id and preferred order by id limit 1"""
    like = run(connection, query, id=table.article_id).mappings().first()
    draft = replace(draft, **(like or {"subject_group_id": subject_group_for(connection, None)}))
    draft.table_id = table_id
    for row in dict.fromkeys(rows or offered):
        x, y, z = map(float, table.cells[row][1:])
        focus = Focus(x, y, z, table.space, line=row + 1)
        draft.foci.append(SourcedFocus(focus, table.source_id, table_id))
    edit.apply(connection, draft, curation.reason)
    curation.save([draft], [])
