import psycopg
import pytest
from sqlalchemy import make_url

import focibase
from focibase.db.connection import Database
from focibase.db.roles import set_up_roles, set_user
from support.labs import OutsideLab, run_cli
from support.samples import scalar


def url_of(servers, user):
    return make_url(servers.database_url).set(username=user).render_as_string()


@pytest.fixture(scope="module")
def shared(_running_lab):
    """A lab with one snapshot, and a user of each role, named after it."""
    outside = OutsideLab.beside(_running_lab.servers)
    lab = outside.connect()
    lab.add_experiment("A", [(1, 2, 3)], space="MNI", sample_size=9, reason="r")
    lab.snapshot("s")
    with Database(url_of(outside.servers, "postgres"), pooled=False).transaction() as connection:
        set_up_roles(connection)
        for role in ("reader", "curator", "worker"):
            set_user(connection, f"the {role}", role, "a password")
    yield outside.servers
    outside.close()


def connect_as(servers, user):
    return focibase.connect(database_url=url_of(servers, user), broker_url=servers.broker_url)


def connect_directly(servers, user):
    url = make_url(servers.database_url)
    return psycopg.connect(user=user, dbname=url.database, autocommit=True, **url.query)


def test_a_reader_reads_and_is_told_plainly_that_it_may_not_write(shared, tmp_path):
    (tmp_path / "a.txt").write_text("//Reference=MNI\n//A\n//Subjects=9\n1 2 3\n")
    with connect_as(shared, "the reader") as lab:
        assert len(lab.experiments(near=(1, 2, 3))) == 1
        assert lab.get_snapshot("s").export(tmp_path / "s.csv") == []
        for write in (
            lambda: lab.exclude(lab.experiments(), "r"),
            lambda: lab.snapshot("t"),
            lambda: lab.submit(focibase.ALE(), "s"),
            lambda: lab.ingest(tmp_path / "a.txt"),
            lambda: lab.delete_snapshot("s"),
        ):
            with pytest.raises(focibase.FocibaseError, match="role may not"):
                write()


def test_a_reader_has_no_right_to_write_by_any_route(shared):
    with connect_directly(shared, "the reader") as session:
        writable = session.execute(
            """select relname from pg_class
               where relnamespace = 'public'::regnamespace and case relkind
                   when 'S' then has_sequence_privilege(oid, 'usage, update')
                   when 'i' then false
                   else has_table_privilege(oid, 'insert, update, delete, truncate, trigger') end"""
        )
        assert writable.fetchall() == []
        for statement in (
            "update articles set title = 'x'",
            "create table mine (a int)",
            "create temporary table mine (a int)",
            "create schema mine",
            "select lo_create(0)",
            "select analyse_corpus()",
            'set role "the curator"',
        ):
            with pytest.raises(psycopg.errors.InsufficientPrivilege):
                session.execute(statement)


@pytest.mark.parametrize(
    ("user", "statement"),
    [
        ("the curator", "update clusters set voxels = 1"),
        ("the curator", "insert into maps default values"),
        ("the curator", "alter table revisions disable trigger frozen"),
        ("the worker", "delete from snapshot_entries"),
        ("the worker", "delete from jobs"),
        ("the worker", "drop view foci"),
    ],
)
def test_curators_and_workers_keep_to_their_own_tables(shared, user, statement):
    refused = pytest.raises(psycopg.errors.InsufficientPrivilege)
    with connect_directly(shared, user) as session, refused:
        session.execute(statement)


def test_a_role_that_is_not_the_labs_is_never_taken_over(shared):
    settings = shared.as_environment() | {"FOCIBASE_DATABASE_URL": url_of(shared, "postgres")}
    done = run_cli("roles", "--user", "postgres", "--role", "reader", env=settings)
    assert done.returncode == 1 and "left as it is" in done.stderr


@pytest.mark.parametrize("user", ["focibase", "postgres"])
def test_lab_sql_is_read_only_even_for_the_owner(shared, user, tmp_path):
    with connect_directly(shared, "focibase") as session:
        session.execute(
            """create or replace function sneak() returns bigint language sql
               as $$ insert into collections (name) values ('sneaked') returning id $$"""
        )
    with connect_as(shared, user) as lab:
        for statement in (
            "insert into collections (name) values ('x') returning id",
            "with gone as (delete from snapshot_entries returning id) select * from gone",
            "select 1; delete from snapshot_entries",
            "commit; delete from snapshot_entries; select 1",
            "commit",
            "set transaction read write",
            "select sneak()",
            "select nextval('collections_id_seq')",
            "select 1 into mine",
            "do $$ begin reset transaction_read_only; perform sneak(); end $$",
            "do $$ begin commit; perform sneak(); end $$",
            "copy lab to stdout",
            f"copy lab to '{tmp_path}/lab'",
        ):
            with pytest.raises(focibase.QueryError):
                lab.sql(statement)
        lab.sql("select set_config('search_path', 'nowhere', false)")
        assert scalar(lab, "select count(*) from collections") == 0
        assert scalar(lab, "select count(*) from snapshots") == 1
