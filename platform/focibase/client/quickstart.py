"""Choose the names that quickstart needs, so that it can be run again on any files."""

import hashlib
from itertools import count
from pathlib import Path

from focibase.client.example import EXAMPLE_NAME, simulated_sleuth
from focibase.client.job import Job
from focibase.client.lab import Lab
from focibase.client.snapshot import Snapshot
from focibase.corpus.snapshots.freezing import NameTaken
from focibase_ingestion.inputs import Input, walk


def ingest_paths(lab: Lab, paths: list[Path]) -> tuple[str, Job]:
    """The collection is named by content: a corrected file never joins its earlier self."""
    hashes = {hashlib.sha256(item.data).digest() for item in walk(paths) if item.data}
    collection = "quickstart-" + hashlib.sha256(b"".join(sorted(hashes))).hexdigest()[:8]
    return collection, lab.ingest(paths, collection)


def ingest_example(lab: Lab) -> tuple[str, Job]:
    example = Input(name=f"{EXAMPLE_NAME}.txt", data=simulated_sleuth().encode())
    return EXAMPLE_NAME, lab.ingest_inputs([example], EXAMPLE_NAME)


def fresh_snapshot(lab: Lab, collection: str) -> Snapshot:
    """Named after the collection, with a number if that has been edited since the last time."""
    for number in count(1):
        try:
            name = collection if number == 1 else f"{collection}-{number}"
            return lab.snapshot(name, collection=collection)
        except NameTaken:
            continue
    raise AssertionError("count() never ends")
