"""Accuracy of extraction, and its speed on one core beside pubget's.

    python benchmarks/extraction.py

Both tools get the same pmc-articleset and take turns, and each is charged its CPU time.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from lxml import etree

from extraction_accuracy import FociScore, gold_points, read_gold, report_accuracy
from focibase_ingestion.articles import read_articles
from peers import ONE_CORE, data_folder, peer_python

PUBGET = "pubget==0.0.9"
ROUNDS = 7  # after one that loads stylesheets and compiles patterns


def main() -> None:
    folder = data_folder() / "articles"
    report_accuracy(folder)
    gold = {name: labels for name, labels in read_gold(folder).items() if name.startswith("jats/")}
    with tempfile.TemporaryDirectory() as scratch:
        article_set = Path(scratch, "set.xml")
        article_set.write_bytes(_article_set([folder / name for name in gold]))
        ours, theirs = _take_turns(article_set)
    assert all(result["articles"] == len(gold) for result in theirs)
    score = FociScore()
    for number, labels in enumerate(gold.values(), 1):
        rows = [row[1:] for row in theirs[0]["foci"] if int(row[0]) == number]
        score.add({tuple(map(float, row)) for row in rows}, gold_points(labels))
    print(f"{PUBGET} on the JATS articles: {score}")
    peer = [result["seconds"] for result in theirs]
    for tool, seconds in (("focibase", ours), (PUBGET, peer)):
        print(f"{tool}: {1000 * statistics.median(seconds) / len(gold):.1f} ms of CPU an article")
    ratios = sorted(slow / fast for slow, fast in zip(peer, ours, strict=True))
    print(
        f"speed: {statistics.median(ratios):.1f} times pubget's "
        f"(median of {ROUNDS} rounds, {ratios[0]:.1f} to {ratios[-1]:.1f})"
    )


def _article_set(paths: list[Path]) -> bytes:
    """pubget skips an article without a PMCID, so each gets its place in the list as one."""
    root = etree.Element("pmc-articleset")
    for number, path in enumerate(paths, 1):
        article = next(etree.parse(path).iter("article"))
        (meta,) = article.findall("front/article-meta")
        for identifier in meta.findall("article-id"):
            if identifier.get("pub-id-type", "").startswith("pmc"):
                meta.remove(identifier)
        identifier = etree.Element("article-id", {"pub-id-type": "pmc"})
        identifier.text = str(number)
        meta.insert(0, identifier)
        root.append(article)
    return etree.tostring(root, encoding="utf-8")


def _take_turns(article_set: Path) -> tuple[list[float], list[dict[str, Any]]]:
    script = Path(__file__).with_name("extraction_pubget.py")
    ours, theirs = [], []
    with subprocess.Popen(
        [peer_python("pubget", PUBGET), script, article_set],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        text=True,
        env=os.environ | ONE_CORE,
    ) as peer:
        assert peer.stdin and peer.stdout
        for _ in range(ROUNDS + 1):
            print(file=peer.stdin, flush=True)
            theirs.append(json.loads(peer.stdout.readline() or sys.exit(f"{script} failed.")))
            _forget_cached_cells()
            start = time.process_time()
            read_articles(article_set.read_bytes())
            ours.append(time.process_time() - start)
    return ours[1:], theirs[1:]


def _forget_cached_cells() -> None:
    """A round must not profit from having seen the same tables before."""
    for name, module in list(sys.modules.items()):
        if name.startswith("focibase_ingestion"):
            for member in vars(module).values():
                if hasattr(member, "cache_clear"):
                    member.cache_clear()


if __name__ == "__main__":
    main()
