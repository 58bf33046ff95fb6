"""200 small jobs from 10 client processes at once, and the cost of a job beyond its own work."""

import statistics
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import focibase
from focibase.client.example import simulated_sleuth
from focibase.settings import Servers
from focibase_ingestion.inputs import Input
from labs import metered, scratch_lab

CLIENTS, JOBS_EACH = 10, 20


def small_ingest(lab: "focibase.Lab", number: int) -> "focibase.Job":
    text = f"//Reference=MNI\n//Study {number}\n//Subjects=10\n0 0 0\n"
    return lab.ingest_inputs([Input(name=f"{number}.txt", data=text.encode())])


def small_ale(lab: "focibase.Lab", number: int) -> "focibase.Job":
    return lab.submit(focibase.ALE(iterations=20, seed=number), "small")


def client(servers: Servers, first: int, count: int, kinds: str) -> list[float]:
    """Seconds from submit to result, for jobs run one after another."""
    latencies = []
    with focibase.connect(**vars(servers)) as lab:
        for number in range(first, first + count):
            submit = {"i": small_ingest, "a": small_ale}[kinds[number % len(kinds)]]
            started = time.perf_counter()
            submit(lab, number).result(progress=False)
            latencies.append(time.perf_counter() - started)
    return latencies


if __name__ == "__main__":
    with scratch_lab(processes=2) as scratch:
        scratch.ingest_inputs([Input(name="small.txt", data=simulated_sleuth(5).encode())]).wait()
        scratch.snapshot("small")
        client(scratch.servers, 1000, 8, "ia")  # loads the workers' modules
        for name, kind in (("one-focus ingest, which is all overhead", "i"), ("small ALE", "a")):
            alone = statistics.median(client(scratch.servers, 2000, 15, kind))
            print(f"Alone, submit to result of a {name}: {alone:.2f} s")

        done = "select count(*) from jobs where status = 'succeeded'"
        [(before,)] = scratch.rows(done).values
        with metered() as crowd, ProcessPoolExecutor(CLIENTS, get_context("spawn")) as pool:
            runs = [
                pool.submit(client, scratch.servers, n * JOBS_EACH, JOBS_EACH, "ia")
                for n in range(CLIENTS)
            ]
            waits = [seconds for run in runs for seconds in run.result()]
        [(after,)] = scratch.rows(done).values
        print(
            f"{CLIENTS} clients at once, half of each kind: {after - before} of {len(waits)} jobs "
            f"succeeded in {crowd.seconds:.0f} s, {crowd.seconds / len(waits):.2f} s a job; "
            f"the median wait was {statistics.median(waits):.1f} s"
        )
