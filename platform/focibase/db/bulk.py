"""Write many rows at once."""

from collections.abc import Iterable, Sequence
from typing import Any

from psycopg import sql
from sqlalchemy import Connection

from focibase.db.base import Base
from focibase.db.connection import driver, run


def reserve_ids(connection: Connection, model: type[Base], count: int) -> list[int]:
    """Ids for rows yet to be written, so that rows that refer to them can be built at once."""
    if not count:
        return []
    rows = run(
        connection,
        """select nextval((select cast(pg_get_serial_sequence(:name, 'id') as regclass)))
           from generate_series(1, :count)""",
        name=model.__tablename__,
        count=count,
    )
    return sorted(rows.scalars())


def copy_rows(
    connection: Connection,
    model: type[Base],
    columns: Sequence[str],
    rows: Iterable[Sequence[Any]],
    *,
    binary_types: Sequence[str] | None = None,
) -> None:
    statement = sql.SQL("copy {} ({}) from stdin {}").format(
        sql.Identifier(model.__tablename__),
        sql.SQL(", ").join(map(sql.Identifier, columns)),
        sql.SQL("(format binary)" if binary_types else ""),
    )
    with driver(connection).cursor() as cursor, cursor.copy(statement) as copy:
        if binary_types:
            copy.set_types(binary_types)
        for row in rows:
            copy.write_row(row)


def copy_mappings(
    connection: Connection, model: type[Base], rows: Sequence[dict[str, Any]]
) -> None:
    """The rows all have the same keys."""
    if rows:
        columns = list(rows[0])
        copy_rows(connection, model, columns, ([row[name] for name in columns] for row in rows))
