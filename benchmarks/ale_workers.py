"""A whole queued ALE with one worker process and with two: wall time, memory, equal results.

Needs two idle cores.
"""

import statistics

import numpy as np

import focibase
from labs import metered, scratch_lab
from peers import data_folder

SETS = {
    "100 experiments": "reference/calculation.txt",
    "281 experiments": "sleuth/11. Problem Solving - Bartley/"
    "Global_CalculationAndVisuospatialAndWord_MNI_final.txt",
}
SEEDS = (1, 2, 3)


def measure(path: str, processes: int) -> tuple[float, float, np.ndarray]:
    """Median seconds, the largest process in MB, and the last run's null."""
    seconds, megabytes = [], []
    with scratch_lab(processes) as lab:
        lab.ingest(data_folder() / path).wait(progress=False)
        snapshot = lab.snapshot("all")
        lab.submit(focibase.ALE(iterations=1000), snapshot).wait(progress=False)  # loads the code
        for seed in SEEDS:
            with metered() as usage:
                job = lab.submit(focibase.ALE(seed=seed), snapshot).wait(progress=False)
            seconds.append(usage.seconds)
            megabytes.append(usage.peak_mb)
        return statistics.median(seconds), max(megabytes), job.result().model["max_ale"]


if __name__ == "__main__":
    for name, path in SETS.items():
        (one, alone_mb, null), (two, paired_mb, again) = measure(path, 1), measure(path, 2)
        print(
            f"{name}, 10,000 iterations: {one:.1f} s with one process, {two:.1f} s with two, "
            f"{one / two:.2f}x; at most {max(alone_mb, paired_mb):.0f} MB; "
            f"equal nulls: {np.array_equal(null, again)}",
            flush=True,
        )
