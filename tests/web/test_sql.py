import csv
import io
import re
from pathlib import Path

import pytest

from focibase.client.reviewing.schema import examples
from focibase.web.pages import sql
from support.samples import ingest, scalar, sleuth


def test_rows_are_shown_up_to_the_limit_and_saved_whole_or_not_at_all(guest, monkeypatch):
    query = "select n, -n as minus, '=1+' || n as formula from generate_series(1, 600) n"
    shown = guest.values("/sql", q=query)
    assert (len(shown["rows"]["values"]), shown["is_cut"]) == (500, True)
    assert not guest.values("/sql", q=f"{query} limit 500")["is_cut"]
    assert guest.values("/sql", q=f"{query} limit 0")["rows"]["columns"] == [
        "n",
        "minus",
        "formula",
    ]
    saved = guest.get("/sql.csv", params={"q": query}).content.decode("utf-8-sig")
    rows = list(csv.reader(io.StringIO(saved)))
    assert (len(rows), rows[0], rows[-1]) == (
        601,
        ["n", "minus", "formula"],
        ["600", "-600", "'=1+600"],
    )
    monkeypatch.setattr(sql, "ROWS_SAVED", 599)
    assert guest.get("/sql.csv", params={"q": query}).status_code == 400


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("insert into collections (name) values ('x') returning id", "read-only"),
        ("select 1; delete from collections", "one SQL statement"),
        ("commit", "read-only"),
        ("copy collections to stdout", "read-only"),
        ("select set_config('transaction_read_only', 'off', true)", "refused"),
        ("select from nowhere", "does not exist"),
    ],
)
def test_it_only_reads(guest, query, cause):
    assert cause in guest.values("/sql", q=query)["problem"]
    assert guest.values("/sql", q="select 1")["rows"]["values"] == [[1]]


def test_a_query_cannot_outlast_its_time_or_leave_a_lock(lab, guest, monkeypatch):
    guest.values("/sql", q="select pg_advisory_lock(77)::text")
    assert scalar(lab, "select pg_advisory_xact_lock(77)::text") == ""
    monkeypatch.setattr(sql, "SECONDS", 0.05)
    query = "select set_config('statement_timeout', '0', false), pg_sleep(100)"
    assert "stopped after 0.05 s" in guest.values("/sql", q=query)["problem"]


def test_a_link_from_another_site_shows_its_query_and_does_not_run_it(guest):
    guest.headers["Sec-Fetch-Site"] = "cross-site"
    assert guest.values("/sql", q="select 1")["rows"] is None
    assert guest.get("/sql.csv?q=select+1").headers["location"] == "/sql?q=select+1"


def test_the_examples_are_the_cookbook_and_run_on_the_newest_snapshot(lab, guest):
    manual = (Path(__file__).parents[2] / "docs" / "sql.md").read_text()
    cookbook = re.findall(r"\*\*\d+\. (.*?)\*\*.*?```sql\n(.*?)\n```", manual, re.S)
    assert set(examples(lab).items()) <= set(cookbook) and len(examples(lab)) >= 10
    ingest(lab, sleuth(("A, 2001: x", 12, [(-44, 20, 30)])))
    lab.snapshot("it's new")
    page = guest.values("/sql")
    answers = {name: guest.values("/sql", q=q) for name, q in page["examples"].items()}
    assert not any(answer["problem"] for answer in answers.values())
    assert answers["Who reports a focus near my peak?"]["rows"]["values"][0][-1] == 0
    comments = {relation["name"]: relation["comment"] for relation in page["relations"]}
    assert comments["foci"] and comments["map_value"]
