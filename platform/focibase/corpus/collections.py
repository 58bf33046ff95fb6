"""Collections: named groups of experiments."""

from collections.abc import Iterable

from sqlalchemy import Connection

from focibase.db.connection import run
from focibase.errors import NotFound
from focibase.parameters import check_name
from focibase.wording import choices


def ensure_collection(connection: Connection, name: str) -> int:
    check_name(name, "collection")
    run(
        connection,
        "insert into collections (name) values (:name) on conflict do nothing",
        name=name,
    )
    return collection_ids(connection, [name])[0]


def collection_ids(connection: Connection, names: Iterable[str]) -> list[int]:
    known = {row.name: row.id for row in run(connection, "select name, id from collections")}
    try:
        return [known[name] for name in names]
    except KeyError as error:
        name = error.args[0]
        raise NotFound(f'There is no collection "{name}". {choices(name, known)}') from None


def collect_reading(connection: Connection, reading_id: int, collection: str | None) -> None:
    """Put the file's experiments in the collection, and in those of its earlier readings."""
    run(
        connection,
        """with wanted as (
               select id from collections where name = :collection
               union
               select collection_id
               from collection_readings c join readings d on d.id = c.reading_id
               where d.source_id = (select source_id from readings where id = :reading)
           ), added as (
               insert into collection_readings (collection_id, reading_id)
               select id, :reading from wanted on conflict do nothing returning collection_id
           )
           insert into collection_members (collection_id, experiment_id)
           select collection_id, e.id from added, (
               select id from experiment_entries where reading_id = :reading
               union  -- what curators have added to its articles
               select v.experiment_id
               from revisions v join article_records r on r.id = v.record_id
               where r.reading_id = :reading
           ) e
           on conflict do nothing""",
        collection=collection,
        reading=reading_id,
    )
