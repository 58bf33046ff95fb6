"""Change and merge articles, keeping what they were before."""

from collections.abc import Iterable, Mapping
from typing import Any

from sqlalchemy import Connection, insert, select, update

from focibase.corpus.history.drafts import load_revisions
from focibase.corpus.history.revisions import pass_on_variables, write_revisions
from focibase.db.connection import run
from focibase.db.models.articles import ArticleEdit, ArticleEntry, ArticleRecord
from focibase.errors import FocibaseError, NotFound

ArticleFields = dict[str, Any]

IDENTIFIERS = ("pmid", "pmcid", "doi")
DETAILS = ("label", "title", "authors", "journal", "year", "licence", "retracted")


def load_articles(connection: Connection, ids: Iterable[int]) -> dict[int, ArticleFields]:
    """The columns of each, and under record_ids the records that it has."""
    rows = run(
        connection,
        """select a.*, array(select id from article_records where article_id = a.id order by id)
                       as record_ids
           from article_entries a where a.id = any(:ids)""",
        ids=list(ids),
    )
    return {row["id"]: dict(row) for row in rows.mappings()}


def require_articles(connection: Connection, ids: list[int]) -> dict[int, ArticleFields]:
    articles = load_articles(connection, ids)
    for id_ in ids:
        if id_ not in articles:
            raise NotFound(f"There is no article {id_}. `focibase search` finds them.")
        if merged_into := articles[id_]["merged_into"]:
            raise NotFound(f"Article {id_} was merged into article {merged_into}. Use that one.")
    return articles


def change_articles(
    connection: Connection, change_id: int, wanted: Mapping[int, ArticleFields]
) -> None:
    current = load_articles(connection, wanted)
    edits = {
        article_id: differing
        for article_id, fields in wanted.items()
        if (differing := {k: v for k, v in fields.items() if v != current[article_id][k]})
    }
    # Identifiers are unique, and may be moving from one of these articles to another.
    for name in ("pmid", "pmcid"):
        moving = [article_id for article_id, after in edits.items() if name in after]
        connection.execute(
            update(ArticleEntry).where(ArticleEntry.id.in_(moving)).values({name: None})
        )
    for article_id, after in edits.items():
        _refuse_taken_identifiers(connection, article_id, after)
        if columns := {name: value for name, value in after.items() if name != "record_ids"}:
            entry = update(ArticleEntry).where(ArticleEntry.id == article_id)
            connection.execute(entry.values(columns))
        if "record_ids" in after:
            move = "update article_records set article_id = :article where id = any(:records)"
            run(connection, move, article=article_id, records=after["record_ids"])
        before = {name: current[article_id][name] for name in after}
        edit = {"change_id": change_id, "article_id": article_id, "before": before, "after": after}
        connection.execute(insert(ArticleEdit).values(edit))


def _refuse_taken_identifiers(connection: Connection, id_: int, fields: ArticleFields) -> None:
    for name in ("pmid", "pmcid"):
        query = f"select id from article_entries where {name} = :value"
        if fields.get(name) and (holder := run(connection, query, value=fields[name]).scalar()):
            raise FocibaseError(
                f"Article {holder} has the {name.upper()} {fields[name]}. If they are one paper, "
                f"join them: `focibase merge-articles {holder} {id_}`."
            )


def missing_fields(article: Mapping[str, Any], other: Mapping[str, Any]) -> ArticleFields:
    """What the other description can add. It never replaces a value."""
    names = (*IDENTIFIERS, *DETAILS)
    return {name: other[name] for name in names if other[name] and not article[name]}


def conflicting(first: Mapping[str, Any], second: Mapping[str, Any]) -> bool:
    return bool(first["pmid"] and second["pmid"] and first["pmid"] != second["pmid"])


def merge_articles(connection: Connection, change_id: int, keep: int, others: list[int]) -> None:
    articles = load_articles(connection, [keep, *others])
    kept = dict(articles[keep])
    wanted: dict[int, ArticleFields] = {keep: kept}
    for other in others:
        if not kept["doi"]:
            kept["release_doi"] = articles[other]["release_doi"]
        kept |= missing_fields(kept, articles[other])
        kept["record_ids"] = sorted(kept["record_ids"] + articles[other]["record_ids"])
        kept["variables"] = articles[other]["variables"] | kept["variables"]
        kept["chosen_record_id"] = kept["chosen_record_id"] or articles[other]["chosen_record_id"]
        wanted[other] = {"merged_into": keep, "record_ids": [], "pmid": None, "pmcid": None}
    earlier = select(ArticleEntry.id).where(ArticleEntry.merged_into.in_(others))
    wanted |= {article_id: {"merged_into": keep} for article_id in connection.scalars(earlier)}
    change_articles(connection, change_id, wanted)

    query = "select revision_id from experiments where article_id = any(:ids)"
    drafts = load_revisions(connection, run(connection, query, ids=others).scalars())
    # Two entries of one curated file are parts of one source.
    first_of_file = run(
        connection,
        """select id, first_value(id) over (
                      partition by reading_id order by id = any(:kept) desc, id)
           from article_records where article_id = :keep and origin in ('curated', 'curator')""",
        keep=keep,
        kept=articles[keep]["record_ids"],
    )
    joined = {record_id: first for record_id, first in first_of_file}  # noqa: C416
    for draft in drafts:
        draft.record_id = joined.get(draft.record_id, draft.record_id)
    write_revisions(connection, change_id, drafts)
    pass_on_variables(connection, change_id, [keep])


def own_record(connection: Connection, article_id: int) -> int:
    """A record for what a curator typed in, made if the article has none."""
    query = """select min(id) filter (where origin = 'curator'), count(*) from article_records
               where article_id = :id"""
    found, count = run(connection, query, id=article_id).one()
    if found is not None:
        return int(found)
    typed = insert(ArticleRecord).values(
        article_id=article_id, position=count + 1, origin="curator", space="UNKNOWN"
    )
    return connection.execute(typed.returning(ArticleRecord.id)).scalar_one()
