from contextlib import closing
from itertools import product

import psycopg
import pytest
from sqlalchemy import make_url

import focibase
from focibase.db.tables import result_tables
from support.labs import OutsideLab, run_cli
from support.samples import ingest, scalar, sleuth

JOB_CHANGES = ("summary = '{}'", "warnings = '{}'", "seed = 5", "status = 'cancelled'")
BACK_TO_THE_FIRST = "update experiment_entries set revision_id = (select min(id) from revisions)"
OPEN_CHANGE = "insert into changes (author, action, reason) values ('x', 'edit', 'r')"


def url_of(servers, user):
    return make_url(servers.database_url).set(username=user).render_as_string()


@pytest.fixture(scope="module")
def shared(_running_lab):
    """A lab with one snapshot, a finished job, and a user of each role, named after it."""
    with closing(OutsideLab.beside(_running_lab.servers)) as outside:
        logins = outside.with_roles("the")
        with closing(logins["worker"]) as workers, closing(logins["curator"]) as curator:
            workers.start_worker()
            lab = curator.connect(author="someone else")
            ingest(lab, sleuth(("A", 9, [(1, 2, 3)], "PubMedId=1")))
            lab.edit(lab.experiments(), sample_size=10, reason="r")
            lab.submit(focibase.ALE(iterations=20), lab.snapshot("s")).wait()
            workers.kill_workers()
            lab.submit(focibase.MKDA(), "s")  # stays queued
        yield outside.servers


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
        *product(
            ["the curator", "the worker"],
            [
                *(f"update jobs set {change} where kind = 'ale'" for change in JOB_CHANGES),
                *(f"delete from {table}" for table in ("maps", "map_planes", "job_tables")),
                "delete from job_snapshots",
                "update maps set background = 1",
                "insert into job_tables select id, 'more', 9, 'jobs', '{}', '{}' from jobs",
                "update jobs set seed = 5 where kind = 'mkda'",
                "update article_entries set pmid = '2'",
                "update article_entries set retracted = true",
                BACK_TO_THE_FIRST,
                "update readings set superseded = true",
                "delete from collection_members",
                "insert into changes (author, action, reason) values ('x', 'ingest', 'r')",
                "insert into article_edits select min(id), 1, '{}', '{}' from changes",
            ],
        ),
        (
            "the curator",
            "update jobs set status = 'succeeded', finished_at = now() where kind = 'mkda'",
        ),
        ("the curator", "update steps set output = ''"),
        ("the curator", f"{OPEN_CHANGE}; update article_entries set pmid = '2'"),
        (
            "the curator",
            f"{OPEN_CHANGE}; {BACK_TO_THE_FIRST}",
        ),
        ("the worker", OPEN_CHANGE),
    ],
)
def test_curators_and_workers_keep_to_their_own_tables(shared, user, statement):
    refused = pytest.raises(psycopg.errors.InsufficientPrivilege)
    with connect_directly(shared, user) as session, refused:
        session.execute(statement)


def test_the_worker_cannot_edit_and_the_login_stands_beside_the_author(shared):
    with connect_as(shared, "the worker") as lab:
        with pytest.raises(focibase.FocibaseError, match="role may not"):
            lab.exclude(lab.experiments(), "r")
        for rows in (lab.history(), lab.history(change=2), lab.jobs(), lab.snapshots()):
            assert set(zip(rows.author, rows.login, strict=True)) == {
                ("someone else", "the curator")
            }
    with (
        connect_directly(shared, "the curator") as session,
        session.transaction(force_rollback=True),
    ):
        forged = (
            "insert into changes (author, action, reason, login) values ('x', 'edit', 'r', 'x')"
        )
        assert session.execute(f"{forged} returning login").fetchone() == ("the curator",)


def test_every_table_of_results_is_sealed(shared):
    with connect_as(shared, "the reader") as lab, lab.database.transaction() as connection:
        query = "select tgrelid::regclass::text as name from pg_trigger where tgname ~ '^sealed'"
        assert result_tables(connection) <= set(lab.sql(query).name)


@pytest.mark.parametrize("text", ["a\0b", "a\udcffb"])
def test_text_that_cannot_be_stored_is_refused_in_plain_words(shared, text):
    with connect_as(shared, "the curator") as lab:
        for write in (
            lambda: lab.exclude(lab.experiments(), text),
            lambda: lab.revert(2, reason=text),
            lambda: lab.edit(lab.experiments(), add_tags=text, reason="r"),
            lambda: lab.get_snapshot(text),
            lambda: lab.snapshot("t", one_contrast_per="paper", prefer=text),
            lambda: lab.experiments(named=text),
        ):
            with pytest.raises(focibase.FocibaseError):
                write()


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
