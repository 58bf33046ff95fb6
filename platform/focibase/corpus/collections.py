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
    """Put the file in the collection, and wherever its earlier readings and versions were."""
    added = run(
        connection,
        """with earlier as (
               select d.id, d.lab_wide from readings d, readings own
               where own.id = :reading and (d.source_id = own.source_id or d.id = own.replaces)
           ), marked as (
               update readings set lab_wide = true where id = :reading and not lab_wide
               and (cast(:collection as text) is null or (select bool_or(lab_wide) from earlier))
           )
           insert into collection_readings (collection_id, reading_id)
           select id, :reading from collections where name = :collection or id in (
               select collection_id from collection_readings
               where reading_id in (select id from earlier))
           on conflict do nothing returning collection_id""",
        collection=collection,
        reading=reading_id,
    )
    if added.first():
        collect_experiments(connection, reading_id)


def collect_experiments(connection: Connection, reading_id: int) -> None:
    """Put the file's experiments in the file's collections."""
    run(
        connection,
        """insert into collection_members (collection_id, experiment_id)
           select collection_id, e.id from collection_readings, (
               select id from experiment_entries where reading_id = :reading
               union  -- what curators have added to its articles
               select v.experiment_id
               from revisions v join article_records r on r.id = v.record_id
               where r.reading_id = :reading and v.number is not null
           ) e
           where reading_id = :reading on conflict do nothing""",
        reading=reading_id,
    )
