"""Connections and transactions, with failures to connect put in plain words."""

from collections.abc import Iterator
from contextlib import contextmanager
from enum import IntEnum
from typing import Any, cast

import psycopg
from sqlalchemy import Connection, CursorResult, NullPool, Row, create_engine, make_url, text
from sqlalchemy.exc import ArgumentError, DBAPIError

from focibase.errors import FocibaseError, LabUnavailable, UsageError

Record = Row[*tuple[Any, ...]]


class Lock(IntEnum):
    """Keys of advisory locks."""

    SCHEMA = 0x666F_6301
    CORPUS = 0x666F_6302


class Database:
    def __init__(self, url: str, *, pooled: bool = True) -> None:
        """Use pooled=False in a process that forks, so that children inherit no connection."""
        try:
            parsed = make_url(url)
        except (ArgumentError, ValueError):
            parsed = None
        if parsed is None or parsed.get_backend_name() not in ("postgresql", "postgres"):
            raise UsageError(
                "FOCIBASE_DATABASE_URL must look like postgresql://user:password@host:5432/name."
            )
        self.url = parsed.set(drivername="postgresql+psycopg")
        pool: dict[str, Any] = {"pool_pre_ping": True} if pooled else {"poolclass": NullPool}
        self.engine = create_engine(
            self.url,
            hide_parameters=True,
            connect_args={"connect_timeout": 10, "client_encoding": "utf8"},
            **pool,
        )

    @property
    def place(self) -> str:
        """The server and database, without credentials."""
        host = self.url.host or self.url.query.get("host") or "localhost"
        port = f":{self.url.port}" if self.url.port else ""
        return f"{host}{port}/{self.url.database}"

    @contextmanager
    def transaction(self, *, consistent: bool = False) -> Iterator[Connection]:
        """Commits at the end. A consistent one sees the database as it was at its start."""
        try:
            with self._connect() as connection:
                if consistent:
                    connection.execution_options(isolation_level="REPEATABLE READ")
                with connection.begin():
                    yield connection
        except (DBAPIError, psycopg.Error) as error:
            cause = getattr(error, "orig", error)
            if isinstance(cause, psycopg.errors.InsufficientPrivilege):
                raise FocibaseError(
                    f"Your database role may not do this ({_first_line(cause)}). "
                    "Ask the lab's owner for a role that may."
                ) from None
            if isinstance(cause, psycopg.OperationalError):
                raise LabUnavailable(
                    f"PostgreSQL at {self.place} broke off: {_first_line(cause)}. "
                    "Check `focibase status`, then try again."
                ) from None
            raise

    def close(self) -> None:
        self.engine.dispose()

    def _connect(self) -> Connection:
        try:
            return self.engine.connect()
        except DBAPIError as error:
            raise LabUnavailable(
                f"Cannot reach PostgreSQL at {self.place}: {_first_line(error.orig)}. Check "
                "FOCIBASE_DATABASE_URL, or start the embedded lab with `focibase up`."
            ) from None


def run(connection: Connection, sql: str, /, **parameters: Any) -> CursorResult[*tuple[Any, ...]]:
    """Run our own SQL, with :name parameters."""
    return connection.execute(text(sql), parameters)


def hold_lock(connection: Connection, lock: Lock) -> None:
    """Wait for the lock, and keep it until the transaction ends."""
    run(connection, "select pg_advisory_xact_lock(:key)", key=int(lock))


def driver(connection: Connection) -> psycopg.Connection[Any]:
    """psycopg's connection, in the same transaction."""
    return cast("psycopg.Connection[Any]", connection.connection.driver_connection)


def _first_line(error: BaseException | None) -> str:
    return str(error).strip().partition("\n")[0].rstrip(".")
