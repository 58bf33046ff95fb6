"""Store a small lab of this release's schema, for every later release to open.

PYTHONPATH=tests uv run python tests/upgrades/record.py
"""

import json
import os
import tempfile
from contextlib import chdir, closing
from pathlib import Path

import focibase
from focibase.db.schema import known_revisions
from focibase.local.lab import EmbeddedLab
from support import released
from support.coordinate_files import release_files, write_files
from support.every_method import run_every_method, stock
from support.papers import MAIN, pdf, supplement
from support.reviews import paper, searched
from support.samples import ingest, sleuth
from support.services import FakeServices, Paper


def fill(lab, services, folder):
    stock(lab)
    run_every_method(lab)
    services.papers = [Paper(9001, 101), Paper(9002, 102, in_pmc="withheld")]
    lab.fetch(ids=[9001, 9002], collection="fetched").wait()
    write_files(folder / "release", release_files())
    with chdir(folder):  # so that no path of this machine is stored
        lab.ingest("release", collection="release").wait()
    typed = sleuth(("Example, 1999: words", 9, [(-30, 1, 8), (1, 2, "three")]), space="TAL")
    ingest(lab, {"typed.txt": typed, "empty.txt": ""}, "typed")
    lab.edit_article(lab.experiments(task="pain").article_id[0], retracted=True, reason="Notice")
    lab.revert(lab.exclude(lab.experiments(collection="typed"), "Patients"), reason="They are not")
    for size in (9, 10):  # two versions
        ingest(lab, {"versions.txt": sleuth(("Example, 2001", size, [(-30, 1, 8)]))}, "versions")
    lab.edit(lab.experiments(collection="versions"), variables={"t_thr": 3.1}, reason="Methods")
    ingest(lab, {"paper.pdf": pdf(MAIN), "paper_supplement.pdf": supplement()}, "papers")
    lab.accept_text(lab.review_queue().query("name == 'Running text'").table_id.max(), "Amygdala")
    found = searched(lab, [paper(n) for n in (1, 2, 3, 1)], collection="review")
    screening = lab.screening("review")
    screening.configure(question="Memory load", reasons=["Patients"])
    screening.decide(found[:2], "include")
    screening.decide(found[1], "exclude", "Patients", "full_text")
    screening.undo()
    screening.keep_apart(found[0], found[2])
    lab.define_variable("age", "number", unit="years")
    lab.edit_article(
        lab.experiments(task="face").article_id[0], variables={"age": 9}, reason="Coded"
    )


if __name__ == "__main__":
    stem = released.LABS / known_revisions()[-1]
    if stem.with_suffix(".json").exists():
        raise SystemExit(f"{stem.name} is stored already, and a released lab never changes.")
    with tempfile.TemporaryDirectory() as temporary, closing(FakeServices()) as stand_in:
        home = Path(temporary).resolve() / "lab"
        os.environ.update(stand_in.settings())
        try:
            with focibase.connect(home, author="tester") as connected:
                fill(connected, stand_in, home.parent)
                connected.backup(stem.with_suffix(".backup"))
                record = {
                    "migrations": released.migration_hashes(),
                    "relations": released.public_relations(connected),
                    "maps": released.map_hashes(connected),
                }
                stem.with_suffix(".json").write_text(json.dumps(record, indent=0) + "\n")
        finally:
            EmbeddedLab(home).stop()
