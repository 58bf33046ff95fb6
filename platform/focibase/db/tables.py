"""The tables that the database has, by its catalogue: the lab may have an older schema."""

from graphlib import TopologicalSorter

from sqlalchemy import Connection

from focibase.db.connection import run

_NOT_DATA = ("alembic_version", "lab", "workers", "service_turns")
# The tables below jobs that a client fills when it submits.
_SUBMITTED = {"steps", "job_inputs", "job_snapshots", "fetch_items"}


def stored_tables(connection: Connection) -> dict[str, list[str]]:
    """Those that hold the lab's data, each with the columns that can be written."""
    rows = run(
        connection,
        """select c.relname, array_agg(cast(a.attname as text) order by a.attnum) as columns
           from pg_class c join pg_attribute a on a.attrelid = c.oid
           where c.relnamespace = to_regnamespace(quote_ident(current_schema)) and c.relkind = 'r'
             and a.attnum > 0 and not a.attisdropped and a.attgenerated = ''
             and c.relname <> all(:skipped)
           group by 1 order by 1""",
        skipped=list(_NOT_DATA),
    )
    return {row.relname: row.columns for row in rows}


def parents_first(connection: Connection, names: list[str]) -> list[str]:
    # The triggers of these two read rows that no foreign key leads to.
    order = TopologicalSorter({"snapshot_entries": ["revision_foci", "article_records"]})
    order.add("revision_foci", "revisions", "sources", "source_tables")
    for name in names:
        query = """select p.relname from pg_constraint k join pg_class p on p.oid = k.confrelid
                   where k.conrelid = to_regclass(quote_ident(:name))
                     and k.conrelid <> k.confrelid and not k.condeferred"""
        order.add(name, *run(connection, query, name=name).scalars())
    return [name for name in order.static_order() if name in names]


def result_tables(connection: Connection) -> set[str]:
    rows = run(
        connection,
        """with recursive below(id) as (
               select conrelid from pg_constraint where confrelid = to_regclass('jobs')
               union
               select conrelid from pg_constraint join below on confrelid = below.id
           )
           select relname from below join pg_class on pg_class.oid = below.id""",
    )
    return set(rows.scalars()) - _SUBMITTED
