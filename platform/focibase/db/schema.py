"""Set up a new database, and tell an older or newer schema from the one this code needs."""

from pathlib import Path

from psycopg.errors import DuplicateFunction, DuplicateTable
from sqlalchemy import Connection

import focibase_migrations
from focibase.db.connection import Database, Lock, hold_lock, run
from focibase.db.roles import grant_tables
from focibase.errors import SchemaMismatch

_MIGRATIONS = Path(focibase_migrations.__file__).parent


def known_revisions() -> list[str]:
    """Oldest first. Taken from file names, as importing Alembic would slow every command."""
    return sorted(path.name[:4] for path in (_MIGRATIONS / "versions").glob("[0-9]*.py"))


def stored_revision(connection: Connection) -> str | None:
    listed = (
        "select from pg_tables where tablename = 'alembic_version' and schemaname = current_schema"
    )
    if not run(connection, f"select exists ({listed})").scalar():
        return None
    return run(connection, "select version_num from alembic_version").scalar()


def require_current(database: Database) -> None:
    """Sets up an empty database. One that holds a lab is never migrated unasked."""
    with database.transaction() as connection:
        stored = stored_revision(connection)
    if stored is None:
        migrate(database)
        return
    _refuse_unknown(stored)
    if stored != known_revisions()[-1]:
        raise SchemaMismatch(
            f"This lab has the older schema {stored}; this focibase needs "
            f"{known_revisions()[-1]}. Run `focibase backup FILE`, then `focibase migrate`."
        )


def migrate(database: Database) -> tuple[str | None, str]:
    """Upgrade in one transaction. Returns the revisions before and after."""
    with database.transaction() as connection:
        hold_lock(connection, Lock.SCHEMA)
        stored = stored_revision(connection)
        if stored is not None:
            _refuse_unknown(stored)
        try:
            upgrade(connection)
        except (DuplicateTable, DuplicateFunction) as error:
            raise SchemaMismatch(
                f"Cannot set up the lab in {database.place}: {error.diag.message_primary}. "
                "Give focibase an empty database of its own."
            ) from None
    return stored, known_revisions()[-1]


def upgrade(connection: Connection, revision: str = "head") -> None:
    from alembic import command
    from alembic.config import Config

    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_MIGRATIONS).replace("%", "%%"))
    command.upgrade(config, revision)
    grant_tables(connection)


def _refuse_unknown(stored: str) -> None:
    if stored not in known_revisions():
        raise SchemaMismatch(
            f"This lab has schema {stored}, newer than the {known_revisions()[-1]} that this "
            "focibase knows. Upgrade focibase: `git pull && uv sync` in a checkout, or "
            "`pip install --upgrade` with the wheel or URL that you installed from."
        )
