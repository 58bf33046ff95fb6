"""A whole lab in one file: a zip of each table's rows, with the schema revision they belong to.

Unlike a pg_dump file, it holds no SQL to run, and goes to any supported PostgreSQL, older or newer.
"""

import json
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import psycopg
from psycopg import sql
from sqlalchemy import Connection

from focibase.db import schema
from focibase.db.connection import Database, Lock, driver, hold_lock, run
from focibase.db.tables import parents_first, stored_tables
from focibase.errors import FocibaseError, SchemaMismatch
from focibase.files import PathLike, whole_file
from focibase.version import ENGINE_VERSION

_FORMAT = "focibase backup 1"
_CHUNK_BYTES = 1 << 20


def back_up(database: Database, path: PathLike) -> dict[str, int]:
    """The lab at one moment, while work goes on. Returns each table's number of rows."""
    with (
        database.transaction(consistent=True) as connection,
        whole_file(path) as draft,
        zipfile.ZipFile(draft, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
    ):
        revision = schema.stored_revision(connection)
        if revision is None:
            raise FocibaseError(f"{database.place} holds no lab, so there is nothing to back up.")
        tables: dict[str, dict[str, Any]] = {}
        for name, columns in stored_tables(connection).items():
            with archive.open(f"tables/{name}", "w", force_zip64=True) as member:
                tables[name] = {
                    "columns": columns,
                    "rows": _dump(connection, name, columns, member),
                }
        query = """select sequencename, last_value from pg_sequences
                   where schemaname = current_schema and last_value is not null"""
        sequences = {row.sequencename: row.last_value for row in run(connection, query)}
        manifest = {"format": _FORMAT, "engine_version": ENGINE_VERSION, "schema": revision}
        contents = {"tables": tables, "sequences": sequences}
        archive.writestr("manifest.json", json.dumps(manifest | contents, indent=1))
    return {name: table["rows"] for name, table in tables.items()}


def restore(database: Database, path: PathLike) -> tuple[dict[str, int], list[str]]:
    """All of it or nothing. Returns the tables' numbers of rows, and the tables left out."""
    with (
        _opened(Path(path).expanduser()) as (archive, manifest),
        database.transaction() as connection,
    ):
        hold_lock(connection, Lock.SCHEMA)
        _make_room(connection, database, manifest["schema"])
        present = stored_tables(connection)
        counts = {}
        for name in parents_first(connection, list(present)):
            if table := manifest["tables"].get(name):
                with archive.open(f"tables/{name}") as member:
                    counts[name] = _load(connection, name, table["columns"], member)
                if counts[name] != table["rows"]:
                    raise ValueError(f"{name} has {counts[name]} of its {table['rows']} rows")
        for name, value in manifest["sequences"].items():
            run(connection, "select setval(to_regclass(quote_ident(:n)), :v)", n=name, v=value)
        run(connection, "set constraints all immediate")
        schema.upgrade(connection)
        run(connection, "select analyse_corpus()")
        return counts, sorted(set(manifest["tables"]) - set(present))


@contextmanager
def _opened(path: Path) -> Iterator[tuple[zipfile.ZipFile, dict[str, Any]]]:
    damage = (zipfile.BadZipFile, zlib.error, EOFError, KeyError, ValueError, TypeError, OSError)
    try:
        with zipfile.ZipFile(path) as archive:
            manifest = json.loads(archive.read("manifest.json"))
            if manifest["format"] != _FORMAT or manifest["schema"] not in schema.known_revisions():
                raise SchemaMismatch(
                    f"{path} was made by focibase {manifest['engine_version']}, which is newer "
                    "than this one. Upgrade focibase, then restore it."
                )
            yield archive, manifest
    except (*damage, psycopg.DataError, psycopg.IntegrityError, psycopg.ProgrammingError) as error:
        cause = str(error).partition("\n")[0]
        raise FocibaseError(
            f"Cannot restore {path}: {cause}. Nothing was changed. Give a whole file that "
            "`focibase backup` wrote."
        ) from None


def _make_room(connection: Connection, database: Database, revision: str) -> None:
    """Leaves an empty lab of the backup's revision, locked against other writers."""
    session = driver(connection)
    stored = schema.stored_revision(connection)
    for name in map(sql.Identifier, stored_tables(connection)):
        session.execute(sql.SQL("lock table {} in exclusive mode").format(name))
        if session.execute(sql.SQL("select true from {} limit 1").format(name)).fetchone():
            raise FocibaseError(
                "This lab has data, and restore never overwrites. Restore into a new "
                f"FOCIBASE_HOME or an empty database, not {database.place}."
            )
    if stored is not None and stored != revision:
        raise SchemaMismatch(
            f"This lab is already set up with schema {stored}, and the backup has {revision}. "
            "Restore into a new FOCIBASE_HOME or an empty database, before any other command."
        )
    schema.upgrade(connection, revision)


def _copy(name: str, columns: list[str], direction: sql.SQL) -> sql.Composed:
    listed = sql.SQL(", ").join(map(sql.Identifier, columns))
    return sql.SQL("copy {} ({}) {} (format binary)").format(
        sql.Identifier(name), listed, direction
    )


def _dump(connection: Connection, name: str, columns: list[str], member: Any) -> int:
    buffer = bytearray()
    with driver(connection).cursor() as cursor:
        with cursor.copy(_copy(name, columns, sql.SQL("to stdout"))) as copy:
            for data in copy:
                buffer += data
                if len(buffer) > _CHUNK_BYTES:
                    member.write(buffer)
                    buffer.clear()
        member.write(buffer)
        return cursor.rowcount


def _load(connection: Connection, name: str, columns: list[str], member: Any) -> int:
    with driver(connection).cursor() as cursor:
        with cursor.copy(_copy(name, columns, sql.SQL("from stdin"))) as copy:
            while data := member.read(_CHUNK_BYTES):
                copy.write(data)
        return cursor.rowcount
