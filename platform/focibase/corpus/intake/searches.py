"""Record a file or a fetch as a search, with the decisions that a file brings along."""

import hashlib
import re
from dataclasses import dataclass
from datetime import date
from pathlib import PureWindowsPath
from typing import Literal, Self

from sqlalchemy import Connection

from focibase.corpus.screening.settings import load_settings, reason_key, reasons_in_use
from focibase.db.bulk import copy_mappings
from focibase.db.connection import run
from focibase.db.models.reviews import DecisionEntry
from focibase_ingestion.records import Reading

Route = Literal["database", "other", "decisions"]

_OTHER_METHODS = re.compile(
    r"(?i)citation (search|chas|track)|reference list|snowball|hand.?search|web ?sites?\b"
    r"|organi[sz]ations?\b|experts?\b|(earlier|previous) review|^other\b"
)
_SCREENING_TOOLS = re.compile(r"(?i)rayyan|covidence|asreview|eppi")
_NAME = r"[^\W_][\w .&/+'-]{0,59}(?:\([\w .]+\))?"
_OPERATOR = re.compile(r"\b(AND|OR|NOT)\b")


@dataclass(frozen=True)
class Search:
    """What the user said of it. What is None is taken from the file, or stays as it was."""

    database: str | None = None
    query: str | None = None
    searched_on: date | None = None

    @classmethod
    def described(cls, text: str | None, searched_on: date | None) -> Self:
        """By "DATABASE: QUERY", or by one of the two."""
        text = (text or "").strip()
        name, _, query = text.partition(":")
        if re.fullmatch(_NAME, name) and not _OPERATOR.search(name):
            return cls(name.strip(), query.strip() or None, searched_on)
        return cls(None, text or None, searched_on)

    @property
    def route(self) -> Route | None:
        if self.database is None:
            return None
        if _SCREENING_TOOLS.match(self.database):
            return "decisions"
        return "other" if _OTHER_METHODS.search(self.database) else "database"


def record_file(
    connection: Connection,
    search: Search,
    reading: Reading,
    reading_id: int,
    name: str,
    collection: str | None,
    author: str,
) -> None:
    """The same file again only corrects what was said of its search."""
    query = "select source_id from readings where id = :id"
    source_id = run(connection, query, id=reading_id).scalar_one()
    has_decisions = any(article.decisions for article in reading.articles)
    shown = reading.database or ("PubMed" if reading.format == "pubmed" else None)
    search_id, collection_id = _store(
        connection,
        search,
        collection,
        key=f"file {source_id}",
        name=name,
        database_shown=shown or PureWindowsPath(name).name,
        route_shown="decisions" if has_decisions else "database",
    )
    new = "insert into search_hits values (:search, '', :source) on conflict do nothing"
    is_new = run(connection, new, search=search_id, source=source_id).rowcount
    if is_new and collection_id is not None:
        _store_decisions(connection, reading, reading_id, search_id, collection_id, author)


def record_fetch(
    connection: Connection, job_id: int, search: Search, collection: str | None
) -> None:
    """The same query again is the same search, brought up to date."""
    key = hashlib.sha256(f"{search.database} {search.query}".encode()).hexdigest()
    search_id, _ = _store(
        connection, search, collection, key=key, name=f"fetch, job {job_id}", database_shown=None,
        route_shown=None,
    )  # fmt: skip
    run(
        connection,
        """insert into search_hits
           select :search, i.requested, coalesce(d.source_id, (
               select o.source_id from job_inputs o where o.job_id = i.job_id
                 and o.name = 'pubmed:' || i.pmid and o.reading_id is not null limit 1))
           from fetch_items i left join readings d on d.id = i.reading_id
           where i.job_id = :job and i.outcome <> 'repeated'
           on conflict (search_id, requested) do update
           set source_id = coalesce(excluded.source_id, search_hits.source_id)""",
        search=search_id,
        job=job_id,
    )


def _store(
    connection: Connection, search: Search, collection: str | None, **values: str | None
) -> tuple[int, int | None]:
    row = run(
        connection,
        """insert into search_entries as s
               (collection_id, key, name, database, query, searched_on, route)
           values ((select id from collections where name = :collection), :key, :name,
                   coalesce(:database, :database_shown), :query,
                   coalesce(:searched_on, current_date), coalesce(:route, :route_shown))
           on conflict (collection_id, key) do update
           set name = :name, database = coalesce(:database, s.database),
               query = coalesce(:query, s.query), route = coalesce(:route, s.route),
               searched_on = coalesce(:searched_on, s.searched_on)
           returning id, collection_id""",
        collection=collection,
        route=search.route,
        **vars(search),
        **values,
    ).one()
    return row.id, row.collection_id


def _store_decisions(
    connection: Connection,
    reading: Reading,
    reading_id: int,
    search_id: int,
    collection_id: int,
    author: str,
) -> None:
    """One that names no reviewer is what the reviewers agreed on, and so is final."""
    query = "select id from article_records where reading_id = :id order by position"
    record_ids = run(connection, query, id=reading_id).scalars().all()
    spellings = reasons_in_use(connection, collection_id, load_settings(connection, collection_id))
    rows = []
    for record_id, article in zip(record_ids, reading.articles, strict=True):
        for decision in article.decisions:
            reason = decision.reason if decision.verdict == "exclude" else None
            rows.append(
                {
                    "collection_id": collection_id,
                    "record_ids": [record_id],
                    "stage": decision.stage,
                    "reviewer": decision.reviewer or author,
                    "is_final": decision.reviewer is None,
                    "verdict": decision.verdict,
                    "reason": spellings.setdefault(reason_key(reason), reason) if reason else None,
                    "note": None if reason else decision.reason,
                    "search_id": search_id,
                }
            )
    copy_mappings(connection, DecisionEntry, rows)
