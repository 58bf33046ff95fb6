"""What a page is about: one collection, or the whole lab."""

from typing import Any, NamedTuple

from focibase.client.session import Session
from focibase.corpus.collections import ensure_collection
from focibase.corpus.selection import Filters
from focibase.db.connection import run
from focibase.db.readonly import read_rows
from focibase.errors import NotFound

Row = dict[str, Any]

# Conditions on experiment_entries e and on article_records r. They take :scope.
HOLDS_EXPERIMENT = """(:scope::bigint is null or exists (
    select from collection_members where collection_id = :scope and experiment_id = e.id))"""
HOLDS_RECORD = """(:scope::bigint is null or r.reading_id in (
    select reading_id from collection_readings where collection_id = :scope))"""


class Scope(NamedTuple):
    id: int | None = None
    collection: str | None = None

    @property
    def title(self) -> str:
        return self.collection or "The whole lab"

    @property
    def experiments(self) -> str:
        """To select from: entries e and revisions v. Unlike HOLDS_EXPERIMENT, which tests given
        rows, it lets PostgreSQL start from a small collection."""
        joined = "experiment_entries e join revisions v on v.id = e.revision_id and not v.retired"
        members = " join collection_members m on m.experiment_id = e.id and m.collection_id = "
        return joined if self.id is None else f"{joined}{members}{self.id:d}"

    @property
    def filters(self) -> Filters:
        return {} if self.collection is None else {"collection": self.collection}


def read(lab: Session, query: str, /, **parameters: Any) -> list[Row]:
    with lab.database.transaction() as connection:
        # Compiling a query takes longer than a page may.
        run(connection, "set local jit = off")
        rows = read_rows(connection, query, parameters)
    return [dict(zip(rows.columns, values, strict=True)) for values in rows.values]


def read_one(lab: Session, missing: str, query: str, /, **parameters: Any) -> Row:
    for row in read(lab, query, **parameters):
        return row
    raise NotFound(f"There is no {missing}.")


def find_scope(lab: Session, collection_id: int | None) -> Scope:
    if collection_id is None:
        return Scope()
    query = "select name from collections where id = :id"
    row = read_one(lab, f"collection {collection_id}", query, id=collection_id)
    return Scope(collection_id, row["name"])


def open_collection(lab: Session, name: str) -> Scope:
    """Makes it if it is new."""
    with lab.database.transaction() as connection:
        return Scope(ensure_collection(connection, name), name)


def list_collections(lab: Session) -> list[Row]:
    return read(
        lab,
        """select c.id, c.name, c.created_at, coalesce(files, 0) as files,
                  coalesce(experiments, 0) as experiments, coalesce(foci, 0) as foci,
                  coalesce(accepted, 0) as accepted, coalesce(excluded, 0) as excluded
           from collections c
           left join (
               select collection_id as id, count(*) as experiments, sum(focus_count) as foci,
                      count(*) filter (where status = 'accepted') as accepted,
                      count(*) filter (where status = 'excluded') as excluded
               from collection_members m join experiment_entries e on e.id = m.experiment_id
               join revisions v on v.id = e.revision_id where not v.retired group by 1
           ) held using (id)
           left join (
               select collection_id as id, count(*) as files
               from collection_readings join readings d on d.id = reading_id
               where not superseded group by 1
           ) given using (id)
           order by lower(c.name)""",
    )
