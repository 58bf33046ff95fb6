"""A curator's changes to articles: details, identifiers, merges, and the source that counts."""

from typing import TypedDict

from pydantic import Field, ValidationInfo, field_validator
from sqlalchemy import insert

from focibase.corpus.curation.experiment_fields import Text, VariableChanges
from focibase.corpus.curation.transaction import Curation
from focibase.corpus.history.articles import (
    change_articles,
    conflicting,
    merge_articles,
    require_articles,
)
from focibase.corpus.history.revisions import pass_on_variables
from focibase.corpus.variables import Codebook, merged
from focibase.db.connection import run
from focibase.db.models.articles import ArticleEntry, TableReview
from focibase.errors import NotFound, UsageError
from focibase.parameters import OneOrMore, Parameters
from focibase.wording import listed
from focibase_ingestion.datasets.values import parse_identifier


class ArticleDetails(TypedDict, total=False):
    label: str | None
    pmid: str | int | None
    pmcid: str | None
    doi: str | None
    title: str | None
    authors: list[str]
    journal: str | None
    year: int | None
    retracted: bool
    variables: dict[str, float | str | None]


class ArticleChange(Parameters):
    """Only what is given changes, and None clears it."""

    label: Text | None = None
    pmid: str | None = None
    pmcid: str | None = None
    doi: str | None = None
    title: Text | None = None
    authors: OneOrMore[Text] = Field(default_factory=list)
    journal: Text | None = None
    year: int | None = Field(None, ge=1800, le=2200)
    retracted: bool = False
    variables: VariableChanges = Field(default_factory=dict)

    @field_validator("pmid", "pmcid", "doi")
    @classmethod
    def _well_formed(cls, value: str | None, info: ValidationInfo) -> str | None:
        parsed = None if value is None else parse_identifier(str(info.field_name), value)
        if value is not None and parsed is None:
            raise UsageError(f'"{value}" is not a {str(info.field_name).upper()}.')
        return parsed


def edit_article(curation: Curation, id_: int, change: ArticleChange) -> None:
    connection, change_id = curation.connection, curation.change_id
    held = require_articles(connection, [id_])[id_]["variables"]
    query = "select collection_id from collection_articles where article_id = :id"
    collections = run(connection, query, id=id_).scalars()
    new = Codebook.load(connection).conformed(merged({}, change.variables), collections)
    variables = merged(held, {**change.variables, **new})
    wanted = change.model_dump(exclude_unset=True) | {"variables": variables}
    change_articles(connection, change_id, {id_: wanted})
    pass_on_variables(connection, change_id, [id_])


def new_article(curation: Curation, details: ArticleChange) -> int:
    """Or the one that the lab has with this PMID or PMCID."""
    connection = curation.connection
    query = "select id from articles where pmid = :pmid or pmcid = :pmcid order by id"
    if known := run(connection, query, pmid=details.pmid, pmcid=details.pmcid).scalar():
        return int(known)
    article_id = connection.execute(insert(ArticleEntry).returning(ArticleEntry.id)).scalar_one()
    edit_article(curation, article_id, details)
    return article_id


def merge_by_hand(curation: Curation, ids: list[int]) -> None:
    connection, change_id = curation.connection, curation.change_id
    if len(set(ids)) != len(ids) or len(ids) < 2:
        raise UsageError("A merge needs two or more different articles.")
    articles = list(require_articles(connection, ids).values())
    if any(conflicting(first, second) for first in articles for second in articles):
        pmids = listed(article["pmid"] for article in articles if article["pmid"])
        raise UsageError(f"These have different PMIDs ({pmids}). Correct the wrong one first.")
    merge_articles(connection, change_id, ids[0], ids[1:])


def choose_source(curation: Curation, id_: int, source: int | str | None) -> None:
    """By source id, file name, format or origin. None goes back to the order of precedence."""
    connection, change_id = curation.connection, curation.change_id
    require_articles(connection, [id_])
    chosen = None
    if source is not None:
        query = "select * from article_sources where article_id = :id order by rank"
        rows = run(connection, query, id=id_).all()
        named = [
            row
            for row in rows
            if str(source) in (str(row.source_id), row.source, row.format, row.origin)
        ]
        if len({row.source_id for row in named}) != 1:
            known = listed(f"{row.source_id} ({row.source or 'typed in'})" for row in rows)
            raise NotFound(
                f'"{source}" does not name one source of article {id_}. Its sources with '
                f"experiments are: {known or 'none'}."
            )
        chosen = named[0].record_id
    change_articles(connection, change_id, {id_: {"chosen_record_id": chosen}})


def mark_tables_reviewed(curation: Curation, table_ids: list[int]) -> None:
    connection, change_id = curation.connection, curation.change_id
    query = "select id from source_tables where id = any(:ids)"
    if missing := set(table_ids) - set(run(connection, query, ids=table_ids).scalars()):
        raise NotFound(f"There is no table {listed(missing)}. `focibase review` lists them.")
    for table_id in set(table_ids):
        review = {"change_id": change_id, "table_id": table_id, "reviewed": True}
        connection.execute(insert(TableReview).values(review))
