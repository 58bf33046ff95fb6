"""Kill the worker, the broker and PostgreSQL at random moments, and compare every job's result.

    uv run python benchmarks/soak.py [--kills 100] [--seed 0]

Each round ingests new files, freezes them and runs ALE and MKDA. The script only submits and waits,
as a user does: it restarts nothing. A second, undisturbed lab then runs the same rounds.
"""

import argparse
import hashlib
import os
import random
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import psutil

import focibase
from focibase.local.daemon import wait_or_kill
from focibase.local.lab import EmbeddedLab
from focibase_ingestion.inputs import Input
from labs import running_lab

Value = TypeVar("Value")

FILES, EXPERIMENTS_IN_A_FILE = 30, 2
MEAN_GAP_SECONDS = 4.0
PATIENCE_SECONDS = 600


def files_of(number: int) -> list[Input]:
    draw = np.random.default_rng(number)
    inputs = []
    for file in range(FILES):
        lines = ["// Reference=MNI"]
        for contrast in range(EXPERIMENTS_IN_A_FILE):
            foci = [draw.normal((-44, 20, 30), 4), *draw.uniform(-45, 45, (8, 3))]
            lines += [f"// Round {number}, study {file}, contrast {contrast}", "// Subjects=20"]
            lines += [" ".join(f"{value:.0f}" for value in focus) for focus in foci]
        inputs.append(Input(f"{number}-{file}.txt", "\n".join(lines).encode()))
    return inputs


def insisting(call: Callable[[], Value]) -> Value:
    """A call that meets a dead database says so, and is typed again. A wait never is."""
    for _ in range(50):
        with suppress(focibase.LabUnavailable):
            return call()
        time.sleep(0.2)
    return call()


def digest(result: "focibase.Result") -> str:
    """Of all but the ids, which rise with every transaction that a kill undid."""
    parts: list[Any] = [result.summary, result.warnings]
    parts += [np.asarray(image.dataobj).tobytes() for image in result.maps.values()]
    for table in result.tables.values():
        kept = table[[name for name in table if not name.endswith("_id")]]
        parts.append(sorted(map(repr, kept.to_numpy().tolist())))
    return hashlib.sha256(repr(parts).encode()).hexdigest()


def one_round(home: Path, number: int) -> list[str]:
    name = f"round {number}"

    def command(work: "Callable[[focibase.Lab], Value]") -> Value:
        def once() -> Value:
            with focibase.connect(home) as lab:
                return work(lab)

        return insisting(once)

    ingest = command(lambda lab: lab.ingest_inputs(files_of(number), name))
    ingest.wait(PATIENCE_SECONDS, progress=False)
    found = [command(lambda lab: lab.snapshot(name, collection=name).content_hash)]
    analyses = [(focibase.ALE(iterations=4000), name), (focibase.MKDA(iterations=4000), name)]
    for job in command(lambda lab: lab.submit_all(analyses)):
        job.wait(PATIENCE_SECONDS, progress=False)
        found.append(command(lambda lab, id_=job.id: digest(lab.job(id_).result())))
    return found


def kill_at_random(home: Path, kills: int, seed: int, done: Counter[str]) -> None:
    draw = random.Random(seed)
    while done.total() < kills:
        time.sleep(draw.expovariate(1 / MEAN_GAP_SECONDS))
        name, with_children = draw.choice(["worker", "broker", "postgres"]), draw.random() < 0.5
        if pid := EmbeddedLab(home).process_ids()[name]:
            with suppress(psutil.NoSuchProcess):
                leader = psutil.Process(pid)
                wait_or_kill([leader, *(leader.children() if with_children else [])], patience=0)
                done[name] += 1


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=100)
    parser.add_argument("--seed", type=int, default=0)
    given = parser.parse_args()
    os.environ["FOCIBASE_LEASE_SECONDS"] = "5"  # so that kills find steps running, not waiting
    with tempfile.TemporaryDirectory() as folder:
        shaken, calm = (Path(folder).resolve() / name for name in ("shaken", "calm"))
        done, results, started = Counter[str](), list[list[str]](), time.monotonic()
        with running_lab(shaken, 2):
            arguments = (shaken, given.kills, given.seed, done)
            killer = threading.Thread(target=kill_at_random, args=arguments, daemon=True)
            killer.start()
            while killer.is_alive():
                results.append(one_round(shaken, len(results)))
                print(f"round {len(results)}: {done.total()} kills", flush=True)
            with focibase.connect(shaken) as lab:
                lab.results(
                    [lab.job(id_) for id_ in lab.jobs().id], PATIENCE_SECONDS, progress=False
                )
                jobs = len(lab.jobs())
                [(repeated,)] = lab.rows("select count(*) from steps where attempts > 1").values
            restarts = (shaken / "logs" / "worker.log").read_text().count("so it starts again")
        seconds = time.monotonic() - started
        with running_lab(calm, 2):
            differing = [n for n, found in enumerate(results) if found != one_round(calm, n)]
    print(
        f"{done.total()} kills ({dict(done)}) in {seconds:.0f} s. All {jobs} jobs succeeded; "
        f"{repeated} steps ran more than once, and the worker restarted itself {restarts} times. "
        f"Rounds that differ from the undisturbed lab's: {differing or 'none'} of {len(results)}."
    )
    if differing:
        raise SystemExit(1)


if __name__ == "__main__":
    main()
