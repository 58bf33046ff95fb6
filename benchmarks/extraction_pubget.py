"""Time pubget on an article set. Runs in pubget's own environment; see extraction.py."""

import csv
import json
import logging
import sys
import tempfile
import time
from pathlib import Path

import pubget
from pubget import _data_extraction

# What focibase also extracts. pubget's links and NeuroVault ids are left out of its time.
COMPARABLE = {"metadata", "authors", "text", "tables", "coordinates", "coordinate_space"}


def main(article_set: Path) -> None:
    logging.disable(logging.CRITICAL)
    extractors = [one for one in _data_extraction._get_data_extractors() if one.name in COMPARABLE]
    assert len(extractors) == len(COMPARABLE)
    _data_extraction._get_data_extractors = lambda: extractors
    # Each line of input asks for one round, so that the two tools can take turns.
    for _ in sys.stdin:
        print(json.dumps(run_round(article_set)), flush=True)


def run_round(article_set: Path) -> dict[str, object]:
    with tempfile.TemporaryDirectory() as scratch:
        sets = Path(scratch, "articlesets")
        sets.mkdir()
        (sets / "articleset_00000.xml").write_bytes(article_set.read_bytes())
        (sets / "info.json").write_text(json.dumps({"is_complete": True}))
        start = time.process_time()
        articles, _ = pubget.extract_articles(sets, n_jobs=1)
        extracted, _ = pubget.extract_data_to_csv(articles, n_jobs=1)
        seconds = time.process_time() - start
        with (extracted / "coordinates.csv").open(encoding="utf-8") as table:
            foci = [[row[key] for key in ("pmcid", "x", "y", "z")] for row in csv.DictReader(table)]
        count = json.loads((extracted / "info.json").read_text())["n_articles"]
    return {"seconds": seconds, "articles": count, "foci": foci}


if __name__ == "__main__":
    main(Path(sys.argv[1]))
