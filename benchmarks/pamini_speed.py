"""The mixture search beside scikit-learn's, and a whole job with the paper's setting.

    uv run python benchmarks/pamini_speed.py [search] [job]

The data are Niendam's working-memory foci. Times are CPU seconds on one core. The job's are those
of the worker, PostgreSQL and the broker together.
"""

import sys
import time
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import sklearn
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits

import focibase
from focibase.methods import grid
from focibase.methods.arrays import Floats
from focibase.methods.pamini import search
from focibase.methods.pamini.starts import Starts
from focibase_ingestion.reading import read
from labs import metered, scratch_lab
from peers import data_folder

FILE = "sleuth/18. Executive Function - Niendam/Working Memory.txt"
DEFAULTS = focibase.PaMiNI()
RESTARTS = 6
TOLERANCES = (DEFAULTS.tolerance, 1e-3)  # ours, and scikit-learn's


def timed(work: Callable[[], Any]) -> tuple[float, Any]:
    start = time.process_time()
    outcome = work()
    return time.process_time() - start, outcome


def compare_searches(points: Floats, tolerance: float) -> None:
    """Each makes its own starts. They take turns, so that other load slows both alike."""
    seconds, gains = np.zeros(2), []
    for k in range(1, DEFAULTS.max_regions + 1):
        ours = partial(search.restart, points, k, range(RESTARTS), 0, DEFAULTS.min_sd, tolerance)
        peer = GaussianMixture(
            k, tol=tolerance, n_init=RESTARTS, max_iter=search.MOST_ITERATIONS, random_state=0
        )
        mine, (fit, _) = timed(ours)
        seconds += mine, timed(partial(peer.fit, points))[0]
        gains.append(fit.log_likelihood - peer.score(points) * len(points))
    print(
        f"K 1 to {DEFAULTS.max_regions}, {RESTARTS} restarts, tolerance {tolerance:g}: "
        f"{seconds[0]:.2f} s, scikit-learn {seconds[1]:.1f} s, {seconds[1] / seconds[0]:.0f}x; "
        f"our log-likelihood less theirs, median over K: {np.median(gains):+.1f}",
        flush=True,
    )


def compare_iterations(points: Floats, k: int = 15, iterations: int = 200) -> None:
    start = Starts(points, DEFAULTS.min_sd).draw(k, 1, np.random.default_rng(0))
    peer = GaussianMixture(
        k,
        tol=0,
        reg_covar=0,
        max_iter=iterations,
        weights_init=start.weights,
        means_init=start.means,
        precisions_init=np.linalg.inv(start.covariances),
    )
    mine, fit = timed(lambda: search.fit_from(points, start, 0, 0, iterations))
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        theirs, _ = timed(lambda: peer.fit(points))
    gap = abs(fit.log_likelihood - peer.score(points) * len(points))
    print(
        f"{iterations} iterations at K = {k} from one start: {mine * 1e3:.1f} ms, scikit-learn "
        f"{theirs * 1e3:.0f} ms, {theirs / mine:.0f}x; log-likelihoods differ by {gap:.1g}"
    )


def time_job() -> None:
    with scratch_lab(processes=1) as lab:
        lab.ingest(data_folder() / FILE).wait()
        snapshot = lab.snapshot("wm")
        lab.submit(focibase.PaMiNI(max_regions=8, restarts=2), snapshot).wait()  # loads the code
        paper = focibase.PaMiNI(max_regions=30, restarts=1000, min_support=10)
        with metered() as fitting:
            job = lab.submit(paper, snapshot).wait(progress=False)
        with metered() as again:
            lab.submit(paper.replace(min_posterior=0.6), snapshot).wait(progress=False)
        print(f"The paper's setting: {fitting.cpu_seconds:.0f} s")
        print(f"Again with another threshold: {again.cpu_seconds:.1f} s")
        result = job.result()
        patterns = result.tables["patterns"].query("size > 1")
        print(result)
        for table in (
            result.tables["regions"],
            patterns.groupby("size").head(3),
            patterns.query("p_fwe < 0.05"),
            result.tables["mixtures"].nsmallest(5, "bic"),
        ):
            print(table.round(4).to_string(index=False))


def main() -> None:
    parts = sys.argv[1:] or ["search", "job"]
    if "search" in parts:
        articles = read((data_folder() / FILE).read_bytes()).articles
        foci = [(f.x, f.y, f.z) for a in articles for e in a.experiments for f in e.foci]
        points = search.without_piles(grid.talairach_to_mni(foci))
        print(f"{len(points):,} foci, scikit-learn {sklearn.__version__}")
        search.restart(points, 2, range(2), 0, 3, 1e-3)  # loads the compiled code
        with threadpool_limits(1):
            compare_iterations(points)
            for tolerance in TOLERANCES:
                compare_searches(points, tolerance)
    if "job" in parts:
        time_job()


if __name__ == "__main__":
    main()
