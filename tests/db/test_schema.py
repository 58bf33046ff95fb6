import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory

import focibase
import focibase_migrations
from focibase.db import schema
from focibase.db.connection import Database, run
from focibase.db.models import all_tables


def test_the_migrations_build_the_tables_that_the_models_describe(lab):
    with lab.database.transaction() as connection:
        differences = compare_metadata(MigrationContext.configure(connection), all_tables())
    flat = [d for entry in differences for d in (entry if isinstance(entry, list) else [entry])]
    # Comments and indexes are written in the migrations alone.
    only_in_migrations = ("remove_table_comment", "modify_comment", "remove_index")
    assert [d for d in flat if d[0] not in only_in_migrations] == []


def test_the_file_names_give_alembics_own_order():
    scripts = ScriptDirectory(focibase_migrations.__path__[0])
    assert [s.revision for s in scripts.walk_revisions()][::-1] == schema.known_revisions()


def test_every_table_and_view_is_described_in_the_catalogue(lab):
    undescribed = lab.sql(
        """select relname from pg_class
           where relnamespace = 'public'::regnamespace and relkind in ('r', 'v')
             and relname <> 'alembic_version' and obj_description(oid, 'pg_class') is null"""
    )
    assert list(undescribed.relname) == []


def test_an_older_schema_names_the_command_that_then_mends_it(new_lab):
    outside = new_lab()
    with Database(outside.servers.database_url, pooled=False).transaction() as connection:
        schema.upgrade(connection, "0003")
    with pytest.raises(focibase.SchemaMismatch, match="focibase migrate"):
        outside.connect()
    assert "from schema 0003" in outside.cli("migrate").stdout
    assert outside.connect().sql("select * from clusters").empty


def test_a_newer_schema_is_refused_even_by_migrate(new_lab):
    outside = new_lab()
    with outside.connect().database.transaction() as connection:
        run(connection, "update alembic_version set version_num = '9999'")
    for command in (["migrate"], ["sql", "select 1"]):
        done = outside.cli(*command)
        assert done.returncode == 1
        assert "Upgrade focibase" in done.stderr


def test_a_database_in_other_use_is_left_as_it_is(new_lab):
    outside = new_lab()
    database = Database(outside.servers.database_url, pooled=False)
    with database.transaction() as connection:
        run(connection, "create table jobs (title text)")
    with pytest.raises(focibase.SchemaMismatch, match="empty database"):
        outside.connect()
    with database.transaction() as connection:
        tables = run(connection, "select tablename from pg_tables where schemaname = 'public'")
        assert tables.scalars().all() == ["jobs"]
