"""The PRISMA flow adds up, whatever a review has been through."""

import json
import random
from collections import Counter
from contextlib import suppress

import pytest
from lxml import etree

import focibase
from support.reviews import paper, searched
from support.samples import ingest, jats, scalar, sleuth


def foci(number):
    return [(-44, 20, number), (40, 22, 28), (0, number, 48)]


def review_at_random(lab, rng):
    """Returns how many records the databases gave."""
    records = 0
    for database in ("Scopus", "Embase", "PubMed"):
        found = rng.choices(range(40), k=rng.randint(10, 25))
        searched(lab, [paper(n) for n in found], database)
        records += len(found)
    searched(lab, [paper(n) for n in range(38, 44)], "Citation searching")
    texts = {
        f"{n}.xml": jats(foci(n), doi=paper(n)["DO"], title=paper(n)["TI"])
        for n in rng.sample(range(48), 14)
    }
    typed = sleuth(*((f"Zed, {2000 + n // 2}: task {n}", 10, foci(50 + n)) for n in range(8)))
    ingest(lab, texts | {"typed.txt": typed}, "wm")
    lab.screening("wm").configure(reviewers=rng.choice([1, 2]))
    for _ in range(110):
        screening = lab.screening("wm", rng.choice(["ann", "bo"]))
        ids = list(lab.rows("select id from articles").values)
        (first,), (second,) = rng.sample(ids, 2)
        verdict = rng.choice(["include", "include", "exclude", "maybe"])
        decision = first, verdict, rng.choice(["No fMRI", "no fmri", "Not retrieved"])
        decision += (rng.choice(["abstract", "full_text"]),)
        act = rng.choices(["decide", "resolve", "undo", "merge"], [10, 6, 1, 1])[0]
        arguments = {"undo": (), "merge": (first, second)}.get(act, decision)
        with suppress(focibase.UsageError):
            getattr(screening, act)(*arguments)
    experiments = list(lab.experiments().id)
    lab.exclude(rng.sample(experiments, 3), "Region of interest")
    lab.edit(rng.sample(experiments, 15), add_tags="main", reason="Coded")
    return records


@pytest.mark.parametrize("seed", range(3))
def test_every_record_and_experiment_is_in_exactly_one_box(lab, seed):
    records = review_at_random(lab, random.Random(seed))
    whole = lab.snapshot("whole", collection="wm")
    tagged = lab.snapshot("tagged", collection="wm", tag="main")
    derived = tagged.derive("derived", one_contrast_per="paper")
    articles = lab.articles("wm")
    for snapshot in (None, whole, tagged, derived):
        counts = lab.prisma("wm", snapshot).counts
        assert counts["databases"]["identified"] == records
        assert counts["identified"] - counts["duplicates"] == len(articles)
        for c in (counts, counts["databases"], counts["other_methods"]):
            removed = c["duplicates"] + c["unreadable"] + c["not_screened"]
            assert sum(c["sources"].values()) == c["identified"] == removed + c["screened"]
            assert c["screened"] == c["excluded"] + c["sought"]
            assert c["sought"] == c["not_retrieved"] + c["not_assessed"] + c["assessed"]
            assert c["assessed"] == sum(c["reasons"].values()) + c["included"]
        assert counts["excluded"] == (articles.abstract_decision == "exclude").sum()
        unused = counts["without_coordinates"] + counts["without_chosen_experiments"]
        assert counts["included"] == unused + counts["analysed"]
        left_out = sum(counts["experiments_left_out"].values())
        assert counts["experiments"] + left_out == scalar(lab, "select count(*) from experiments")
        if snapshot:
            assert [counts[n] for n in ("analysed", "experiments", "foci")] == [
                *snapshot.counts.values()
            ]


def test_a_filter_does_not_erase_the_exclusions(lab):
    ingest(lab, sleuth(*((f"Zed, {2000 + n}: task", 10, foci(n)) for n in range(6))), "wm")
    ids = list(lab.experiments().id)
    lab.exclude(ids[:3], "Patients")
    lab.edit(ids[2:5], add_tags="main", reason="Coded")
    rows = lab.snapshot("main", collection="wm", tag="main").inclusion()
    assert dict(zip(rows.reason.fillna(rows.stage), rows.experiments, strict=True)) == {
        "considered": 6,
        "excluded: Patients": 3,
        "not selected": 1,
        "included": 2,
    }


def test_a_snapshot_that_the_review_does_not_lead_to_is_refused(lab):
    ingest(lab, sleuth(("Zed, 2001: a", 10, foci(1)), ("Yan, 2002: b", 10, foci(2))), "wm")
    ingest(lab, {"other.txt": sleuth(("Xu, 2003: c", 10, foci(3)))}, "other")
    with pytest.raises(focibase.UsageError, match="does not have"):
        lab.prisma("wm", lab.snapshot("all"))
    earlier = lab.snapshot("earlier", collection="wm")
    lab.screening("wm").decide(lab.articles("wm").id[0], "exclude")
    with pytest.raises(focibase.UsageError, match="now excludes"):
        lab.prisma("wm", earlier)


def test_the_diagram_shows_every_count_and_keeps_text_as_text(lab, cli, tmp_path):
    ids = searched(lab, [paper(n) for n in (1, 1, 2, 3)])
    lab.screening("wm").decide(ids[0], "exclude", "<b>$x^$ & co", "full_text")
    done = cli("prisma", "--collection", "wm", "--out", tmp_path / "flow.svg", "--format", "json")
    assert json.loads(done.stdout)["duplicates"] == 1
    assert "2 records still to screen" in done.stderr
    drawn = Counter(etree.parse(tmp_path / "flow.svg").xpath("//*[local-name()='text']/text()"))
    flow = lab.prisma("wm")
    for row in flow.table().fillna("").itertuples():
        assert drawn[f"{row.detail or row.box} (n = {row.count})"] == 1
    assert flow.save(tmp_path / "flow.pdf").read_bytes().startswith(b"%PDF")
    assert flow.save(tmp_path / "flow.png").read_bytes().startswith(b"\x89PNG")
