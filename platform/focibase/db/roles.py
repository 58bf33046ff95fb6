"""The database roles of a shared lab: reader, curator and worker."""

import hashlib
from collections.abc import Iterable

from psycopg import sql
from sqlalchemy import Connection

from focibase.db.connection import driver, run
from focibase.db.tables import result_tables
from focibase.errors import FocibaseError, UsageError
from focibase.wording import choices

ROLES = ("reader", "curator", "worker")

# What is not listed is read-only. Triggers narrow these further, and demand a history.
_CORPUS = dict.fromkeys(
    [
        *("changes", "sources", "article_edits", "subject_groups", "revisions", "revision_foci"),
        *("collection_members", "job_inputs", "decision_entries"),
    ],
    "insert",
) | {
    "article_entries": "insert, update",
    "article_records": "insert, update (article_id)",
    "experiment_entries": "insert, update (revision_id, reading_id, line)",
}
_CURATOR = _CORPUS | {
    **dict.fromkeys(["table_reviews", "revision_excerpts", "collections", "images"], "insert"),
    **dict.fromkeys(["atlas_images", "atlas_regions", "vocabulary_terms"], "insert"),
    **dict.fromkeys(["job_snapshots", "fetch_items"], "insert"),
    **dict.fromkeys(["pair_reviews", "screening_settings", "variable_definitions"], "insert"),
    **dict.fromkeys(["atlases", "vocabularies"], "insert, delete"),
    "readings": "update (superseded)",
    "snapshot_entries": "insert, update (name), delete",  # locking a row takes a right to update
    "jobs": "insert, update (status, progress, error, finished_at), delete",
    "steps": "insert, update (sent_at)",
}
_WORKER = _CORPUS | {
    **dict.fromkeys(["reading_problems", "source_tables", "experiment_readings"], "insert"),
    **dict.fromkeys(["collection_readings", "feature_sets", "feature_rows"], "insert"),
    **dict.fromkeys(["text_stems", "snapshot_arrays", "doubtful_pairs"], "insert"),
    **dict.fromkeys(["search_entries", "search_hits"], "insert, update"),
    **dict.fromkeys(["steps", "job_inputs", "fetch_items", "service_turns"], "insert, update"),
    "workers": "insert, update, delete",
    "readings": "insert, update (superseded, lab_wide)",
    "jobs": "update (status, progress, summary, warnings, error, started_at, finished_at, "
    "numbers_from)",
}
_LARGE_OBJECT_MAKERS = ("lo_creat(integer)", "lo_create(oid)", "lo_from_bytea(oid, bytea)")


def set_up_roles(connection: Connection) -> dict[str, str]:
    """Safe to repeat. Returns the name in PostgreSQL of each role."""
    query = "select rolsuper, rolcreaterole from pg_roles where rolname = current_user"
    is_superuser, may_create = run(connection, query).one()
    if not (is_superuser or may_create):
        raise FocibaseError(
            "Roles are for a shared server, and need a database user that may create roles. "
            "Set FOCIBASE_DATABASE_URL to that of the lab's owner; see docs/operations.md."
        )
    names = _role_names(connection)
    for name in set(names.values()) - _existing(connection, names.values()):
        _execute(connection, "create role {} nologin", name)
    database, schema = run(connection, "select current_database(), current_schema").one()
    # By default everyone may connect, and make temporary tables and large objects.
    _execute(connection, "revoke all on database {} from public", database)
    _execute(connection, "revoke create on schema {} from public", schema)
    for function in _LARGE_OBJECT_MAKERS if is_superuser else ():
        run(connection, f"revoke execute on function {function} from public")
    for name in names.values():
        _execute(connection, "grant connect on database {} to {}", database, name)
        _execute(connection, "grant usage on schema {} to {}", schema, name)
    grant_tables(connection)
    return names


def grant_tables(connection: Connection) -> None:
    """Give the roles, if the lab has them, just their rights on the tables that it has now."""
    names = _role_names(connection)
    if len(_existing(connection, names.values())) < len(ROLES):
        return
    schema = run(connection, "select current_schema").scalar_one()
    for name in names.values():
        _execute(connection, "revoke all on all tables in schema {} from {}", schema, name)
        _execute(connection, "grant select on all tables in schema {} to {}", schema, name)
    query = "select tablename from pg_tables where schemaname = current_schema"
    present = set(run(connection, query).scalars())
    results = dict.fromkeys(result_tables(connection), "insert, update, delete")
    for role, rights in (("curator", _CURATOR), ("worker", _WORKER | results)):
        for table in present.intersection(rights):
            _execute(connection, f"grant {rights[table]} on {{}} to {{}}", table, names[role])
        _execute(connection, "grant usage on all sequences in schema {} to {}", schema, names[role])
    _execute(connection, "grant execute on function analyse_corpus() to {}", names["worker"])


def set_user(connection: Connection, user: str, role: str, password: str) -> None:
    """Make a login with this role alone, or give an existing one of this lab a new password."""
    if role not in ROLES:
        raise UsageError(f'There is no role "{role}". {choices(role, ROLES)}')
    if not 0 < len(user.encode()) <= 63 or not user.isprintable() or user.startswith("pg_"):
        raise UsageError(f"{user!r} cannot name a user. Use 1 to 63 printable characters.")
    names = _role_names(connection)
    query = """select pg_get_userbyid(roleid) from pg_auth_members
               where member = (select oid from pg_roles where rolname = :user)
                 and pg_get_userbyid(roleid) = any(:names) and not admin_option"""
    held = run(connection, query, user=user, names=list(names.values())).scalars().all()
    if not _existing(connection, [user]):
        _execute(connection, "create role {} login", user)
    elif not held:
        raise FocibaseError(
            f'This server has a role "{user}" that is not a user of this lab, and it was left as '
            f"it is. Choose another name, or in psql grant it {names[role]}."
        )
    for name in held:
        _execute(connection, "revoke {} from {}", name, user)
    _execute(connection, "grant {} to {}", names[role], user)
    # Only the salted verifier is sent, so that no server log can hold the password.
    session = driver(connection)
    verifier = session.pgconn.encrypt_password(password.encode(), user.encode(), b"scram-sha-256")
    statement = sql.SQL("alter role {} password {}")
    session.execute(statement.format(sql.Identifier(user), sql.Literal(verifier.decode())))


def _role_names(connection: Connection) -> dict[str, str]:
    """Roles belong to the whole server, so their names hold the database's."""
    database = run(connection, "select current_database()").scalar_one()
    if len(database.encode()) > 55:  # a name has at most 63 bytes
        database = "focibase_" + hashlib.sha256(database.encode()).hexdigest()[:16]
    return {role: f"{database}_{role}" for role in ROLES}


def _existing(connection: Connection, names: Iterable[str]) -> set[str]:
    query = "select rolname from pg_roles where rolname = any(:names)"
    return set(run(connection, query, names=list(names)).scalars())


def _execute(connection: Connection, template: str, *names: str) -> None:
    driver(connection).execute(sql.SQL(template).format(*map(sql.Identifier, names)))
