"""Fetch jobs, submitted by a curator and run by a worker that each have only their role."""

import json
import re
import threading
import time
import zipfile
from contextlib import closing

import pytest

import focibase
from focibase.local.lab import EmbeddedLab
from support.coordinate_files import release_files, write_files
from support.labs import OutsideLab, empty, eventually, spawn_cli
from support.samples import ingest, scalar
from support.services import NCBI_KEY, Paper, elsevier_error, over_the_rate


@pytest.fixture(scope="module")
def shared(_running_lab, _server):
    with closing(OutsideLab.beside(_running_lab.servers)) as owner:
        logins = owner.with_roles("fetching")
        with closing(logins["worker"]) as workers, closing(logins["curator"]) as curator:
            workers.start_worker(2, **_server.settings())
            curator.connect()
            yield curator


@pytest.fixture
def lab(shared, services):
    empty(shared.clients[0])
    return shared.clients[0]


def fetch(lab, *query, **options):
    return lab.fetch(*query, **options).result(timeout=120)


def funnel(result):
    return dict(result.tables["funnel"].to_numpy())


def outcomes(result):
    rows = result.tables["articles"].fillna({"message": ""})
    return {row.requested: f"{row.outcome}: {row.message}" for row in rows.itertuples()}


def test_every_hit_of_a_query_ends_in_the_funnel_with_its_cause(lab, services, shared, tmp_path):
    cases = [
        (Paper(1, 101, "10.1371/a"), "with coordinates"),
        (Paper(2, 102, foci=0), "no coordinates"),
        (Paper(3, 103, "10.1093/c", in_pmc="withheld"), "withheld: Its publisher does not let"),
        (Paper(4, 104, "10.1093/d", in_pmc="scanned"), "withheld: PMC has only page images"),
        (Paper(5, 105, "10.1093/e", in_pmc="embargoed"), "withheld: PMC does not give it out"),
        (Paper(6, 106, in_pmc="garbled"), "failed: NCBI sent garbled XML"),
        (Paper(7, None, "10.1002/g"), "withheld: It is not in PMC"),
        (Paper(8, None, "10.1016/h", at_elsevier="full"), "with coordinates"),
        (Paper(9, 109, "10.1006/i", in_pmc="withheld", at_elsevier="full"), "with coordinates"),
        (Paper(10, at_elsevier="full", foci=0), "no coordinates"),
        (Paper(11, None, "10.1016/k", at_elsevier="abstract"), "withheld: Elsevier does not give"),
        (Paper(12, None, "10.1016/l", at_elsevier="400"), "withheld: Elsevier does not give"),
        (Paper(13, None, "10.1016/m", at_elsevier="403"), "withheld: Elsevier does not give"),
        (
            Paper(14, None, "10.1016/n", at_elsevier="scanned"),
            "withheld: Elsevier has only scanned",
        ),
        (Paper(15, None, "10.1016/o"), "withheld: Neither PMC nor Elsevier"),
    ]
    services.papers = [paper for paper, _ in cases]
    result = fetch(lab, "<b>memory</b>", collection="wm")
    for (paper, expected), outcome in zip(cases, outcomes(result).values(), strict=True):
        assert outcome.startswith(expected), paper
    assert list(funnel(result).items()) == [
        ("matched", 15),
        ("withheld", 9),
        ("failed", 1),
        ("no coordinates", 2),
        ("with coordinates", 3),
    ]
    assert scalar(lab, "select count(*) from articles where mesh_terms = '{Memory}'") == 15
    assert scalar(lab, "select count(*) from articles") == 15
    stored = lab.rows(
        """select x, y, z from foci join collection_experiments using (experiment_id)
           where collection = 'wm' order by y, x"""
    )
    assert stored.values == [point for n in (0, 7, 8) for point in services.papers[n].points]
    assert not any("10.1002" in request.path for request in services.asked("elsevier"))

    done = shared.cli("result", result.job_id, "--out", tmp_path)
    assert done.returncode == 3
    assert re.search(r"withheld +9\n +3: Elsevier does not give.*\(11, 12, 13\)", done.stdout)
    assert json.loads((tmp_path / "summary.json").read_text())["foci"] == 6
    report = (tmp_path / "report.html").read_text()
    assert "Of 15 articles, 3 gave" in report and "<b>memory" not in report


def test_a_list_of_mixed_identifiers_has_an_outcome_for_each(lab, services, shared, tmp_path):
    services.papers = [
        Paper(1, 2, "10.1371/A"),
        Paper(2, 1),  # what a mix-up of PMID and PMCID would bring
        Paper(3, None, "10.1016/c", at_elsevier="full"),
        Paper(None, 4, "10.1371/d"),
        Paper(None, None, "10.1016/e", at_elsevier="full"),
    ]
    expected = {
        "PMC2": "with coordinates",
        "1": "repeated: The same article as PMC2",
        "10.1371/a": "repeated: The same article as PMC2",
        "10.1016/c": "with coordinates",
        "PMC4": "with coordinates",
        "10.1016/e": "with coordinates",
        "999": "failed: PubMed has no such record. If it is a PMCID",
        "PMC999": "failed: PMC has no such article. If the number is a PMID",
        "10.1016/none": "failed: None of PubMed, PMC and Elsevier",
        "10.5555/none": "failed: Neither PubMed nor PMC",
        "Owen 2005": "failed: 'ids.txt', line 11: 'Owen 2005' is not",
    }
    (tmp_path / "ids.txt").write_text("\r\n".join([*expected, "pmc2"]), encoding="utf-16")
    done = shared.cli("fetch", tmp_path / "ids.txt", "--no-wait")
    result = lab.job(int(done.stdout)).result(timeout=120)
    found = outcomes(result)
    assert {name: found[name][: len(start)] for name, start in expected.items()} == expected
    assert funnel(result)["matched"] == len(found) - 2 == 9
    assert sorted(lab.sql("select title from articles").title) == [
        f"Paper {name}" for name in ("1", "10.1016/e", "3", "4")
    ]


def test_real_articles_give_the_foci_that_their_files_give(lab, services, real_data):
    gold = json.loads((real_data / "articles" / "gold.json").read_text())
    names = ["jats/26878057.xml", "jats/30013923.xml", "elsevier/19159636.xml"]
    for name in names:
        xml = (real_data / "articles" / name).read_text()
        xml = xml[re.search("<article[ >]|<full-text-retrieval", xml).start() :]
        paper = Paper(int(gold[name]["pmid"]), doi=gold[name]["doi"], at_elsevier=xml)
        if name.startswith("jats"):
            paper.pmcid = int(re.search(r'"pmc(?:id)?">(?:PMC)?(\d+)', xml)[1])
            paper.in_pmc = xml.replace("</pmc-articleset>", "")
        services.papers.append(paper)
    fetch(lab, ids=[paper.pmid for paper in services.papers])
    stored = lab.rows(
        """select pmid, reported_x, reported_y, reported_z
           from foci join experiments on id = experiment_id"""
    )
    assert set(stored.values) == {
        (str(gold[name]["pmid"]), *point)
        for name in names
        for table in gold[name]["tables"]
        for point in table["foci"]
    }


def test_a_second_fetch_downloads_only_what_is_missing_and_fills_its_collection(lab, services):
    services.papers = [Paper(1, 101), Paper(2, 102, in_pmc="garbled"), Paper(3, 103), Paper(4, 104)]
    pair = "".join(paper.jats() for paper in services.papers[2:])
    ingest(lab, f"<pmc-articleset>{pair}</pmc-articleset>")
    assert funnel(fetch(lab, ids=[1, 2]))["failed"] == 1
    services.papers[1].in_pmc, services.requests = "open", []
    result = fetch(lab, ids=[1, 2, 3], collection="second")
    assert funnel(result)["with coordinates"] == 3
    assert [request.ids for request in services.asked("pmc")] == [["102", "103"]]
    collected = "select pmid from experiments join collection_experiments on experiment_id = id"
    assert sorted(lab.sql(collected).pmid) == ["1", "2", "3"]
    fetch(lab, ids="PMC101", again=True)
    assert services.asked("pmc")[-1].ids == ["101"]
    assert scalar(lab, "select count(*) from experiments where pmid = '1'") == 1


def test_a_batch_that_always_fails_is_split_until_one_article_fails_alone(lab, services):
    services.papers = [Paper(n, 100 + n) for n in range(1, 10)]
    services.overrides["pmc"] = lambda request: "105" in request.ids and (500, "Internal error")
    result = fetch(lab, "memory", database="PMC")
    assert funnel(result)["with coordinates"] == 8
    assert outcomes(result)["PMC105"] == "failed: NCBI sent an error (HTTP 500: Internal error)."


def test_hits_past_the_cap_are_reached_by_slicing_dates(lab, services):
    services.papers = [
        Paper(n, entered=f"{2000 + n % 25}/01/{1 + n % 28:02}") for n in range(1, 25_001)
    ]
    release = threading.Event()
    services.overrides["pubmed"] = lambda _: release.wait(60) and None
    job = lab.fetch("memory")
    eventually(lambda: services.asked("pubmed"))
    assert job.cancel()
    release.set()
    found = lab.sql("select pmid, outcome from fetched_articles")
    assert sorted(found.pmid.astype(int)) == list(range(1, 25_001))
    assert set(found.outcome) == {"not fetched"}
    assert len(services.asked("esearch")) < 30


def test_hits_that_cannot_be_listed_or_that_a_limit_leaves_out_are_owned_up_to(lab, services):
    services.cap = 3
    services.papers = [Paper(n, 100 + n) for n in range(1, 6)] + [Paper(6, entered="2020/01/01")]
    result = fetch(lab, "memory", full_text=False)
    assert (result.summary["hits"], result.summary["metadata_only"]) == (6, 4)
    assert "counts 6 hits but listed only 4" in result.warnings[0]
    result = fetch(lab, "memory", limit=2, full_text=False)
    assert list(outcomes(result)) == ["6", "1"] and "left out 4" in result.warnings[0]
    assert services.asked("pmc") == []


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ({"ERROR": "Search Backend failed:\nread timeout"}, "Backend failed: read timeout"),
        ({"count": "9", "idlist": [], "errorlist": {"phrasesnotfound": ["fmrii"]}}, "know fmrii"),
        ({"count": "5000000", "idlist": ["1"]}, "5,000,000 hits, over the limit"),
    ],
)
def test_a_search_that_goes_wrong_under_http_200_fails_its_job(lab, services, reply, message):
    services.overrides["esearch"] = lambda _: (200, json.dumps({"esearchresult": reply}))
    with pytest.raises(focibase.JobFailed, match=message):
        fetch(lab, "memory")


def test_a_query_without_hits_gives_an_empty_funnel(lab, tmp_path):
    result = fetch(lab, "nothing")
    assert set(funnel(result).values()) == {0} and result.warnings == ["The query has no hits."]
    assert "Of 0 articles" in result.report(tmp_path / "report.html").read_text()


def test_a_spent_quota_parks_the_job_frees_the_workers_and_loses_nothing(lab, services):
    services.papers = [Paper(n, at_elsevier="full") for n in (1, 2, 3)] + [Paper(4, 104)]
    reset = {"X-RateLimit-Reset": f"{time.time() + 2:.0f}"}
    spent = elsevier_error(429, "QUOTA_EXCEEDED", "Quota Exceeded", **reset)
    services.overrides["elsevier"] = lambda request: not request.path.endswith("/1") and spent
    job = lab.fetch("memory")
    why = "select waiting_for from job_states where id = :id"
    eventually(lambda: "quota at Elsevier is spent" in (scalar(lab, why, id=job.id) or ""))
    assert dict(lab.rows("select outcome, articles from fetch_funnel").values)["pending"] == 2
    assert funnel(fetch(lab, ids=[4]))["with coordinates"] == 1
    del services.overrides["elsevier"]
    assert funnel(job.result(timeout=120))["with coordinates"] == 4
    assert [request.path[-2:] for request in services.asked("elsevier")].count("/1") == 1


def test_an_outage_is_waited_out_but_a_service_that_never_answered_is_not(lab, services):
    services.papers = [Paper(1, 101), *(Paper(n, at_elsevier="full") for n in range(2, 9))]
    services.next_replies["pmc"] = [(503, "Down")] * 5
    services.overrides["elsevier"] = lambda _: (503, "Down")
    result = fetch(lab, "memory")
    assert (result.summary["with_coordinates"], result.summary["failed"]) == (1, 7)
    assert len(services.asked("elsevier")) == 4


def test_without_the_converter_articles_still_come(lab, services):
    services.papers = [Paper(1, 101), Paper(2, 102, "10.1371/b")]
    services.overrides["idconv"] = lambda _: (403, "Forbidden")
    result = fetch(lab, ids=["PMC101", "10.1371/b"])
    assert funnel(result)["with coordinates"] == 2
    assert (
        not result.warnings
        and list(lab.sql("select * from articles").mesh_terms) == [["Memory"]] * 2
    )
    assert funnel(fetch(lab, ids=["PMC101"], full_text=False))["metadata only"] == 1


def test_an_odd_refusal_by_elsevier_fails_that_article_alone(lab, services):
    services.papers = [Paper(n, None, f"10.1016/S{n}", at_elsevier="full") for n in (1, 2, 3)]
    services.overrides["elsevier"] = lambda request: request.path.endswith("1") and (403, "No.")
    result = fetch(lab, ids=["10.1016/S1", "10.1016/S2", "10.1016/s2", "10.1016/S3"])
    assert (result.summary["with_coordinates"], result.summary["failed"]) == (2, 1)
    assert "HTTP 403" in outcomes(result)["10.1016/S1"]
    assert {r.path.rpartition("/")[2] for r in services.asked("elsevier")} == {"S1", "S2", "S3"}


def test_what_ncbi_says_of_a_query_is_passed_on(lab, services):
    said = {"phrasesignored": ["of"], "outputmessages": ["Wildcard cut short", "No items found."]}
    found = {"count": "0", "idlist": [], "warninglist": said}
    services.next_replies["esearch"] = [(200, json.dumps({"esearchresult": found}))]
    warnings = " ".join(fetch(lab, "theory of mind*").warnings)
    assert "ignored of" in warnings and "Wildcard cut short" in warnings
    assert "No items found" not in warnings


def test_a_release_is_the_same_source_as_its_folder(lab, services, shared, tmp_path):
    services.files = release_files()
    services.next_replies["raw"] = [(200, "<html>Too many requests</html>")]
    done = shared.cli("fetch", "--release", "neurosynth", "--collection", "ns", "--out", tmp_path)
    assert done.returncode == 0 and "2 articles, 3 experiments, 4 foci" in done.stdout
    assert scalar(lab, "select count(*) from term_features") == 3
    write_files(tmp_path / "release", services.files)
    assert lab.ingest(tmp_path / "release").result().summary["duplicate"] == 1
    with pytest.raises(focibase.JobFailed, match=r"has no file data-neuroquery.*NEUROQUERY_URL"):
        fetch(lab, release="neuroquery")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "Give one of these"),
        ({"query": "a", "release": "neurosynth"}, "Give one of these"),
        ({"query": ["1", "2"]}, "ids="),
        ({"query": " "}, "printable"),
        ({"query": "a", "limit": 0}, "limit is 0"),
        ({"release": "brainmap"}, "neurosynth"),
        ({"ids": []}, "empty"),
        ({"ids": ["working memory"]}, "is not a PMID"),
        ({"ids": [123], "database": "pmc"}, "write PMC before"),
        ({"ids": "absent.txt"}, "Cannot read absent.txt"),
    ],
)
def test_a_wrong_request_is_refused_before_there_is_a_job(lab, options, message):
    with pytest.raises(focibase.FocibaseError, match=message):
        lab.fetch(**options)
    assert lab.jobs().empty


def test_workers_share_one_rate_and_go_on_where_killed_ones_stopped(services, new_lab):
    services.papers = [Paper(n, at_elsevier="full", foci=0) for n in range(1, 37)]
    outside = new_lab()
    lab = outside.connect()
    settings = services.settings(ELSEVIER_RATE="5", LEASE_SECONDS="3")
    outside.start_worker(3, **settings)
    jobs = [lab.fetch(ids=range(first, first + 12)) for first in (1, 13, 25)]
    eventually(lambda: len(services.asked("elsevier")) >= 18)
    outside.kill_workers()
    times = [request.at for request in services.asked("elsevier")]
    # Each process alone would be allowed all of the rate.
    assert (len(times) - 1) / (times[-1] - times[0]) <= 5
    outside.start_worker(1, **settings | {"FOCIBASE_ELSEVIER_RATE": "1000"})
    assert [r.summary["no_coordinates"] for r in lab.results(jobs, timeout=120)] == [12] * 3
    assert len(services.asked("elsevier")) <= 36 + 3
    assert scalar(lab, "select count(*) from readings") == 2 * 36


def test_the_embedded_worker_takes_up_new_keys_and_none_is_ever_written(
    services, tmp_path, new_lab
):
    services.papers = [
        Paper(1, None, "10.1016/a", at_elsevier="full"),
        Paper(2, 102),
        Paper(3, 103),
    ]
    services.overrides["pmc"] = lambda request: "103" in request.ids and (500, f"For {NCBI_KEY}")
    services.next_replies["pubmed"] = [over_the_rate(), over_the_rate(200)]
    home, said = tmp_path / "home", []

    def command(*arguments, **settings):
        place = {"FOCIBASE_HOME": str(home), "FOCIBASE_WORKER_PROCESSES": "1"}
        done = spawn_cli(*arguments, env=services.settings(**settings) | place)
        said.append(done.stdout + done.stderr)
        return said[-1]

    try:
        assert "Set FOCIBASE_ELSEVIER_API_KEY" in command("fetch", 1, 2, 3, ELSEVIER_API_KEY="")
        wrong = elsevier_error(401, "AUTHENTICATION_ERROR", "Invalid key els-secret-0123456789")
        services.next_replies["elsevier"] = [wrong]
        assert "does not accept the key" in command("fetch", 1)
        command("backup", tmp_path / "backup")
    finally:
        EmbeddedLab(home).stop()
    with zipfile.ZipFile(tmp_path / "backup") as backup:
        rows = b"".join(map(backup.read, backup.namelist()))
    files = [*(home / "logs").iterdir(), *(home / "run").iterdir()]
    assert b"For [key]" in rows
    for content in (rows, "".join(said).encode(), *(path.read_bytes() for path in files)):
        assert b"-secret-" not in content
    restored = new_lab()
    assert restored.cli("restore", tmp_path / "backup").returncode == 0
    assert funnel(restored.connect().job(1).result())["matched"] == 3


def test_a_query_is_a_search_and_getting_its_full_texts_is_none(lab, services):
    services.papers = [Paper(9001, 101), Paper(9002, 102), Paper(9003, 103, in_pmc="withheld")]
    for _ in range(2):
        fetch(lab, "memory", collection="wm", full_text=False)
    screening = lab.screening("wm")
    ids = lab.articles("wm").set_index("pmid").id
    screening.decide(ids[["9001", "9003"]], "include")
    screening.fetch_full_texts().wait(timeout=120)
    [search] = screening.searches().itertuples()
    assert (search.database, search.query, search.records) == ("PubMed", "memory", 3)
    assert list(screening.missing_full_texts().pmid) == ["9003"]
    assert list(lab.experiments(collection="wm").pmid) == ["9001"]
    services.papers.append(Paper(9004, 104))
    fetch(lab, ids=[9001, 9004, 9005], collection="wm")
    counts = lab.prisma("wm").counts
    assert (counts["databases"]["identified"], counts["duplicates"]) == (3, 0)
    assert counts["other_methods"]["sources"] == {"Other: listed identifiers": 1}
