"""Ingest Neurosynth beside NiMARE, snapshot it with NeuroQuery beside COPY, and check exports."""

import json
import statistics
import subprocess
import tempfile
from pathlib import Path
from typing import Any

import focibase
from focibase.db.connection import driver
from labs import metered, scratch_lab
from peers import data_folder, peer_python


def nimare(task: str, folder: Path) -> Any:
    python = peer_python("nimare", "nimare==0.22.1")
    side = Path(__file__).with_name("corpus_nimare_side.py")
    done = subprocess.run([python, side, task, folder], check=True, stdout=subprocess.PIPE)
    return json.loads(done.stdout.splitlines()[-1])


def ingest_releases(lab: "focibase.Lab", data: Path) -> None:
    with metered() as peer_usage:
        peer = nimare("load", data / "neurosynth")
    with metered() as ours:
        lab.ingest(data / "neurosynth", "neurosynth").wait(progress=False)
    [(foci,)] = lab.rows("select count(*) from foci").values
    print(f"Neurosynth into PostgreSQL: {ours.seconds:.1f} s, {ours.peak_mb:.0f} MB, {foci:,} foci")
    print(f"NiMARE into memory: {peer['seconds']:.1f} s, {peer_usage.peak_mb:.0f} MB")
    print(f"  ours takes {ours.seconds / peer['seconds']:.2f} of NiMARE's time")
    lab.ingest(data / "neuroquery", "neuroquery").wait(progress=False)


def take_snapshots(lab: "focibase.Lab") -> None:
    size = "select pg_database_size(current_database())"
    [(before,)] = lab.rows(size).values
    print(lab.snapshot("all"))
    [(after,)] = lab.rows(size).values
    print(f"  it grows the database of {before / 1e6:.0f} MB by {after / before - 1:.2%}")
    snapshots, copies = [], []
    for repeat in range(5):
        with metered() as taking:
            lab.snapshot(f"all-{repeat}").describe()
        with metered() as copying, lab.database.transaction() as connection:
            query = "copy (select * from snapshot_foci where snapshot = 'all') to stdout"
            with driver(connection).cursor().copy(query) as rows:
                sum(map(len, rows))
        snapshots.append(taking.seconds)
        copies.append(copying.seconds)
    taken, copied = statistics.median(snapshots), statistics.median(copies)
    print(f"Snapshot with its checks: {taken:.2f} s; COPY of its foci: {copied:.2f} s")
    print(f"  ratio {taken / copied:.2f}")

    near = "select * from experiments_near('all', -44, 20, 30, 10)"
    plan = [line for (line,) in lab.rows(f"explain analyze {near}").values]
    uses_index = any("revision_foci_place" in line for line in plan)
    print(f"experiments_near uses the index: {uses_index}. {plan[-1]}")


def check_exports(lab: "focibase.Lab", data: Path) -> None:
    # These files reuse names, leave them out, and mix the two spaces.
    lab.ingest(
        [*data.glob("sleuth/1. */ALL-*"), *data.glob("sleuth/12. */*3_of_5*")], "typed"
    ).wait()
    lab.ingest(data / "articles", "typed").wait()
    snapshot = lab.snapshot("typed", collection="typed")
    with tempfile.TemporaryDirectory() as folder:
        for name in ("export.txt", "export.json"):
            snapshot.export(Path(folder) / name, default_sample_size=20)
        ours = [snapshot.counts["experiments"], snapshot.counts["foci"]]
        theirs = nimare("count", Path(folder))
        print(f"Experiments and foci exported: {ours}; read by NiMARE: {theirs}")


if __name__ == "__main__":
    with scratch_lab(processes=1) as scratch:
        ingest_releases(scratch, data_folder())
        take_snapshots(scratch)
        check_exports(scratch, data_folder())
