"""Run users' SQL so that it can read and do nothing else."""

import re
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import psycopg
from sqlalchemy import Connection

from focibase.db.connection import driver
from focibase.errors import QueryError

if TYPE_CHECKING:
    import pandas as pd

# Only the last alternative is a parameter; the others are places where a colon is just a colon.
_TOKENS = re.compile(
    r"""\b[eE]'(?:[^'\\]|\\.)*' | '[^']*' | "[^"]*" | --[^\n]* | /\*.*?\*/
        | (?P<tag>\$(?:[A-Za-z_]\w*)?\$).*?(?P=tag) | :: | (?<![\w\]]):(?P<name>[A-Za-z_]\w*)""",
    re.VERBOSE | re.DOTALL,
)


class Rows(NamedTuple):
    columns: list[str]
    values: list[tuple[Any, ...]]

    def frame(self) -> "pd.DataFrame":
        import pandas as pd

        frame = pd.DataFrame.from_records(self.values, columns=self.columns, coerce_float=True)
        for number, column in enumerate(zip(*self.values, strict=True)):
            # Whole numbers with gaps would otherwise turn into floats.
            if set(map(type, column)) == {int, type(None)}:
                frame.isetitem(number, pd.array(column, dtype="Int64"))
        return frame


def read_rows(connection: Connection, query: str, parameters: Mapping[str, Any]) -> Rows:
    """Run one statement read-only, and undo whatever it set. The transaction goes on."""
    statement, values = _number_parameters(query, parameters)
    session = driver(connection)
    session.execute("savepoint reading; set local transaction_read_only = on")
    if session.info.parameter_status("is_superuser") == "on":
        # Read-only does not stop a superuser from writing files or running programs.
        session.execute("set local role pg_read_all_data")
    try:
        # A pipeline uses the extended protocol, in which the server takes one statement only.
        with psycopg.RawCursor(session) as cursor:
            with session.pipeline():
                cursor.execute(statement.encode(), values, prepare=False)
            if cursor.description is None:
                raise QueryError("This statement returns no rows. SQL here is read-only.")
            rows = Rows([column.name for column in cursor.description], cursor.fetchall())
    except psycopg.Error as error:
        if session.broken:
            raise
        if session.info.transaction_status == psycopg.pq.TransactionStatus.ACTIVE:
            connection.invalidate()  # it is stuck in the middle of the COPY
            raise QueryError("COPY does not work here. Use select, and --format csv.") from None
        raise QueryError(_explain(error)) from None
    except UnicodeError:
        raise QueryError("The query is not valid UTF-8 text.") from None
    session.execute("rollback to savepoint reading")
    return rows


def _number_parameters(query: str, parameters: Mapping[str, Any]) -> tuple[str, list[Any]]:
    if "\0" in query:
        raise QueryError("The query holds a NUL character, which SQL does not allow.")
    values: list[Any] = []

    def replace(token: re.Match[str]) -> str:
        name = token["name"]
        if name is None:
            return token[0]
        if name not in parameters:
            raise QueryError(f"The query uses :{name}, but no value was given for it.")
        value = parameters[name]
        # NumPy and pandas values, as they come out of an earlier result.
        value = value.tolist() if hasattr(value, "tolist") else value
        values.append(list(value) if isinstance(value, tuple | set) else value)
        return f"${len(values)}"

    return _TOKENS.sub(replace, query), values


def _explain(error: psycopg.Error) -> str:
    cause = error.diag.message_primary or str(error)
    if isinstance(error, psycopg.errors.ReadOnlySqlTransaction):
        return f"SQL here is read-only ({cause}). Use focibase's edit commands to change the lab."
    if "multiple commands" in cause:
        return "Give one SQL statement at a time."
    hint = error.diag.message_hint or "docs/sql.md lists the tables and their columns."
    return f"PostgreSQL refused the query: {cause}. {hint}"
