"""The clients alone, against recorded replies and the faults that the services are known for."""

import json
import os
import time
from contextlib import closing
from datetime import date
from email.utils import formatdate
from unittest.mock import Mock
from urllib.parse import urlsplit

import pytest
from hypothesis import given
from hypothesis import strategies as st

from focibase_ingestion.reading import read
from focibase_ingestion.sources import elsevier, ncbi, releases, searching
from focibase_ingestion.sources.errors import BadReply, Closed, Outage, Refusal, Throttled
from focibase_ingestion.sources.settings import service_settings
from focibase_ingestion.sources.transport import TRIES, Channel, seconds_until
from support.services import (
    ELSEVIER_KEY,
    HANG_UP,
    NCBI_KEY,
    TOKEN,
    Paper,
    elsevier_error,
    over_the_rate,
)


@pytest.fixture
def pace():
    return Mock()


@pytest.fixture
def channel(services, pace):
    with closing(Channel("The service", service_settings(services.settings()), pace)) as line:
        yield line


@pytest.fixture
def replay(services, real_data):
    recorded = json.loads((real_data / "replies" / "headers.json").read_text())

    def answer(service, name):
        body = (real_data / "replies" / name).read_bytes()
        reply = recorded.get(name, {"status": 200, "headers": {}})
        services.overrides[service] = lambda _: (reply["status"], body, reply["headers"])
        return body

    return answer


def test_no_test_or_worker_of_a_test_has_a_live_address_or_a_key():
    settings = service_settings(os.environ)
    assert {urlsplit(url).hostname for url in settings.urls.values()} == {"127.0.0.1"}
    assert settings.secrets == []


def test_recorded_articles_read_the_same_when_cut_from_their_sets(channel, replay, real_data):
    paths = sorted((real_data / "replies").glob("efetch_*.xml"))
    assert len(paths) == 17
    for path in paths:
        database = path.name.split("_")[1]
        whole = read(replay(database, path.name))
        wanted = whole.articles[0].pmcid if database == "pmc" else whole.articles[0].pmid
        document = ncbi.fetch_documents(channel, database, [wanted, "1"])[wanted]
        assert read(document.content) == whole
        assert (document.pmid, document.withheld) == (path.stem.rpartition("_")[2], None)


def test_recorded_searches_and_conversions(channel, replay):
    replay("esearch", "esearch_pmc_history.json")
    hits = searching.search(channel, "pmc", "x", 10)
    assert (hits.count, hits.ids) == (1, ["PMC4691364"])
    replay("idconv", "idconv_by_doi.json")
    [found] = ncbi.convert_identifiers(channel, "doi", ["10.1002/HBM.24703", "10.1/x"]).values()
    assert (found.pmid, found.pmcid) == ("31268615", "PMC6865431")
    replay("idconv", "idconv_by_pmcid.json")
    assert (
        ncbi.convert_identifiers(channel, "pmcid", ["PMC7086438"])["PMC7086438"].pmid == "32256646"
    )
    replay("idconv", "idconv_403.html")
    with pytest.raises(Refusal, match="403 Forbidden"):
        ncbi.convert_identifiers(channel, "pmcid", ["PMC1"])
    replay("esearch", "eutils_400.json")
    with pytest.raises(BadReply, match="Invalid eutil name"):
        searching.search(channel, "pubmed", "x", 10)


def test_recorded_replies_of_elsevier_are_told_apart_by_content(channel, replay):
    doi = "10.1016/j.neucli.2007.12.007"
    for name in ("elsevier_200_metadata_only.xml", "elsevier_400_view_not_allowed.xml"):
        replay("elsevier", name)
        assert "does not give this key" in elsevier.fetch_article(channel, doi, None).withheld
    replay("elsevier", "elsevier_404.xml")
    assert elsevier.fetch_article(channel, doi, None) is None
    replay("elsevier", "elsevier_200_metadata_only.xml")
    with pytest.raises(BadReply, match="another article"):
        elsevier.fetch_article(channel, "10.1016/other", None)


@pytest.mark.parametrize(
    ("reply", "error"),
    [
        (over_the_rate(), Throttled),
        (over_the_rate(200), Throttled),
        ((503, "<html>Down for maintenance</html>"), Outage),
        ((500, f"Fault in request with api_key={NCBI_KEY}"), BadReply),
        ((200, "<eFetchResult><ERROR>Backend failed</ERROR></eFetchResult>"), BadReply),
        ((200, "<html>Sign in to the guest network</html>"), BadReply),
        ((200, b"\xff\0\1"), BadReply),
        ((200, ""), BadReply),
        ((200, "<pmc-articleset><article><front>"), BadReply),
        ((200, f"<pmc-articleset>{Paper(2, 8).jats()}</pmc-articleset>"), BadReply),
        (HANG_UP, BadReply),
    ],
)
def test_a_passing_fault_is_retried_and_a_lasting_one_raised(services, channel, reply, error):
    services.papers = [Paper(1, 7)]
    services.next_replies["pmc"] = [reply] * (2 * TRIES - 1)
    with pytest.raises(error) as raised:
        ncbi.fetch_documents(channel, "pmc", ["PMC7"])
    assert NCBI_KEY not in str(raised.value) and str(raised.value).isprintable()
    assert ncbi.fetch_documents(channel, "pmc", ["PMC7"])["PMC7"].pmid == "1"
    assert len(services.requests) == 2 * TRIES


def test_waits_double_and_heed_retry_after(services, channel, pace):
    services.next_replies["pmc"] = [
        over_the_rate(),
        over_the_rate(),
        over_the_rate(Retry_After="3"),
    ]
    ncbi.fetch_documents(channel, "pmc", ["PMC7"])
    assert [call.args[0] for call in pace.hold_back.call_args_list] == [0.01, 0.02, 3]
    assert pace.wait_for_turn.call_count == 4
    services.next_replies["pmc"] = [over_the_rate(Retry_After="120")]
    with pytest.raises(Closed) as raised:
        ncbi.fetch_documents(channel, "pmc", ["PMC7"])
    assert raised.value.seconds == 120


def test_a_reset_time_is_read_in_each_of_its_forms():
    then = time.time() + 3600
    for header in ("3600", f"{then:.0f}", f"{then * 1000:.0f}", formatdate(then, usegmt=True)):
        assert seconds_until(header) == pytest.approx(3600, abs=30)
    assert [seconds_until(header) for header in (None, "soon", "nan", "1500000000")] == [
        None
    ] * 3 + [0]


def test_keys_go_to_their_own_service_alone_and_never_into_an_address(services, channel):
    services.papers = [Paper(1, 7, "10.1016/S1(03)<a>#b", at_elsevier="full")]
    ncbi.fetch_documents(channel, "pubmed", ["1"])
    ncbi.convert_identifiers(channel, "pmcid", ["PMC7"])
    assert elsevier.fetch_article(channel, "10.1016/S1(03)<a>#b", "1").withheld is None
    services.next_replies["elsevier"] = [(302, "", {"Location": "/raw/elsewhere"})]
    with pytest.raises(Refusal, match="302"):
        elsevier.fetch_article(channel, None, "1")
    sent = [[key in str(r) for key in (NCBI_KEY, ELSEVIER_KEY, TOKEN)] for r in services.requests]
    assert sent == [[True, False, False], [False] * 3, [False, True, True], [False, True, True]]
    assert not any("secret" in r.path + r.headers["query"] for r in services.requests)
    assert (
        services.requests[0].fields.items()
        >= {"tool": "focibase", "email": "lab@example.org"}.items()
    )


def test_the_converter_is_followed_when_it_moves(services, channel):
    services.papers = [Paper(1, 7)]
    services.next_replies["idconv"] = [(301, "", {"Location": "/idconv/v2?ids=PMC7&idtype=pmcid"})]
    assert ncbi.convert_identifiers(channel, "pmcid", ["PMC7"])["PMC7"].pmid == "1"


def test_a_doi_is_not_taken_for_one_that_pubmed_matches_loosely(services, channel):
    services.papers = [
        Paper(1, doi="10.1000/ab"),
        Paper(3, doi="10.1000/C"),
        Paper(2, doi="10.1000/c"),
    ]
    found = searching.records_of_dois(channel, ["10.1000/a", "10.1000/c"])
    assert {doi: record.pmid for doi, record in found.items()} == {"10.1000/c": "2"}


def test_the_two_meanings_of_429_at_elsevier(services, channel):
    services.papers = [Paper(1, at_elsevier="full")]
    services.next_replies["elsevier"] = [elsevier_error(429, "TOO_MANY_REQUESTS", "Slow down")]
    assert elsevier.fetch_article(channel, None, "1").withheld is None
    reset = {"X-RateLimit-Reset": f"{time.time() + 86400:.0f}"}
    services.next_replies["elsevier"] = [elsevier_error(429, "QUOTA_EXCEEDED", "Spent", **reset)]
    with pytest.raises(Closed, match="spent until") as raised:
        elsevier.fetch_article(channel, None, "1")
    assert raised.value.seconds == pytest.approx(86400, abs=30)


@pytest.mark.parametrize(
    "content", [b"<html>", b"version https://git-lfs", b"\x1f\x8b\x08cut", b""]
)
def test_a_release_file_that_is_something_else_is_refused(services, channel, content):
    for name in releases.release_files("neuroquery"):
        services.files[name] = content
        with pytest.raises(BadReply, match=name):
            releases.download(channel, "neuroquery", name)


@pytest.mark.parametrize(
    "setting",
    [{"NCBI_API_KEY": "a secret\nkey"}, {"EUTILS_URL": "ftp://secret"}, {"NCBI_RATE": "nan"}],
)
def test_a_wrong_setting_is_named_and_no_secret_shown(services, setting):
    with pytest.raises(Refusal, match=f"FOCIBASE_{next(iter(setting))}") as raised:
        service_settings(services.settings(**setting))
    assert "secret" not in str(raised.value) + repr(service_settings(services.settings()))


def test_the_rate_is_ncbis_own_unless_set():
    assert [service_settings(e).ncbi_rate for e in ({}, {"NCBI_API_KEY": "k"})] == [3, 10]


@given(st.dates(date(1800, 1, 1), date(2100, 1, 1)))
def test_halving_leads_to_each_day_by_exactly_one_way(day):
    period = searching.ALL_TIME
    while parts := searching.halves(period):
        [period] = [(first, last) for first, last in parts if first <= day <= last]
    assert period == (day, day)
