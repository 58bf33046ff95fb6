"""The cost of an author-topic restart: beside vectorised NumPy, and at the size of BrainMap.

    uv run python benchmarks/author_topic_speed.py [numpy] [brainmap]

Times are CPU seconds on one core. A restart's time covers all its sweeps, its checks, its bound
and its likelihood; NumPy's covers the same number of sweeps of each kind, and nothing else.
There are two NumPy versions: the equation as it is written, and one tuned for this data.
"""

import resource
import sys
import time

import numpy as np

from focibase.images import brain_mask
from focibase.methods import grid
from focibase.methods.author_topic import fitting, scoring, stability
from focibase.methods.author_topic.activations import Activations, Spheres
from focibase_ingestion.reading import read
from peers import data_folder

RESTARTS, TIMED_SWEEPS = 8, 4
SETTINGS = fitting.Settings()
EXPERIMENTS, FOCI, TASKS, COMPONENTS = 10_000, 83_000, 83, 12
WITH_TWO_TASKS, PLACES, SPREAD_MM, NOISE = 0.2, 12, 8, 0.2


class PlainSweeps:
    """Eq. 14 on an array of activations by components, for experiments with one task each."""

    def __init__(self, data: Activations, shares: np.ndarray) -> None:
        sizes = [len(image) for image in data.images]
        self.voxel = np.concatenate(data.images).astype(np.intp)
        self.task = np.repeat([task for [task] in data.authors_of], sizes)
        self.phi, self.voxels = np.repeat(shares, sizes, axis=0), data.voxels

    def others(self, values: np.ndarray) -> list[np.ndarray]:
        """Sums by voxel, by task and in all, each without the activation itself."""
        by_key = [
            np.column_stack([np.bincount(key, column) for column in values.T]).take(key, axis=0)
            for key in (self.voxel, self.task)
        ]
        return [sums - values for sums in (*by_key, values.sum(axis=0))]

    def sweep(self, second_order: bool) -> None:
        alpha, eta = SETTINGS.priors
        here, paired, anywhere = self.others(self.phi)
        here, paired, anywhere = eta + here, alpha + paired, self.voxels * eta + anywhere
        weight = here * paired / anywhere
        if second_order:
            local, pair, whole = self.others(self.phi * (1 - self.phi))
            weight *= np.exp((whole / anywhere**2 - local / here**2 - pair / paired**2) / 2)
        self.phi = weight / weight.sum(axis=1, keepdims=True)


class TunedSweeps:
    """The same in single precision and in place, a component at a time, sorted by task."""

    def __init__(self, data: Activations, shares: np.ndarray) -> None:
        order = np.argsort([task for [task] in data.authors_of], kind="stable")
        sizes = [len(data.images[e]) for e in order]
        self.voxel = np.concatenate([data.images[e] for e in order]).astype(np.intp)
        self.per_task = np.bincount(np.repeat([data.authors_of[e][0] for e in order], sizes))
        self.phi = np.repeat(shares[order].T, sizes, axis=1).astype(np.float32, order="C")
        self.voxels = data.voxels

    def others(self, row: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        by_task = np.add.reduceat(row, np.cumsum(self.per_task) - self.per_task)
        here = np.bincount(self.voxel, row).astype(row.dtype).take(self.voxel)
        return here - row, np.repeat(by_task, self.per_task) - row, by_task.sum() - row

    def sweep(self, second_order: bool) -> None:
        alpha, eta = SETTINGS.priors
        for row in self.phi:
            here, paired, anywhere = self.others(row)
            here += eta
            paired += alpha
            anywhere += self.voxels * eta
            weight = here * paired / anywhere
            if second_order:
                local, pair, whole = self.others(row * (1 - row))
                weight *= np.exp((whole / anywhere**2 - local / here**2 - pair / paired**2) / 2)
            row[:] = weight
        self.phi /= self.phi.sum(axis=0)


def numpy_seconds(kind: type, data: Activations, shares: np.ndarray, fit: fitting.Fit) -> float:
    """A sweep's cost does not depend on φ, so a few of each phase are timed."""
    seconds = 0.0
    phases = [(data.thinned, False), (data, False), (data, True)]
    for sweeps, (activations, second_order) in zip(fit.sweeps, phases, strict=True):
        state = kind(activations, shares)
        start = time.process_time()
        for _ in range(TIMED_SWEEPS):
            state.sweep(second_order)
        seconds += (time.process_time() - start) / TIMED_SWEEPS * sweeps
    return seconds


def self_generated_thought() -> Activations:
    [path] = (data_folder() / "self-generated-thought").glob("*.txt")
    experiments = [e for article in read(path.read_bytes()).articles for e in article.experiments]
    tasks = sorted({task for each in experiments for task in each.tasks})
    spheres = Spheres(brain_mask(), 10)
    images = [spheres(np.array([(f.x, f.y, f.z) for f in each.foci])) for each in experiments]
    tasks_of = [[tasks.index(task) for task in each.tasks] for each in experiments]
    return Activations(images, tasks_of, len(tasks), brain_mask(), spheres.smooth)


def beside_numpy() -> None:
    data, rows = self_generated_thought(), []
    fitting.fit(data, fitting.first_shares(len(data.images), 2, 0), SETTINGS)  # loads the kernels
    for restart in range(RESTARTS):
        shares = fitting.first_shares(len(data.images), 2, 0, restart)
        start = time.process_time()
        fit = fitting.fit(data, shares, SETTINGS)
        ours = time.process_time() - start
        rows.append(
            [ours, *(numpy_seconds(k, data, shares, fit) for k in (PlainSweeps, TunedSweeps))]
        )
        print(f"{fit.sweeps}, converged {fit.converged}: {np.round(rows[-1], 2)} s")
    ours, plain, tuned = np.mean(rows, axis=0)
    print(f"K = 2, {data.total:,} activations: {ours:.2f} s a restart")
    print(f"Plain NumPy: {plain:.1f} s, {plain / ours:.1f} times as long")
    print(f"Tuned NumPy: {tuned:.1f} s, {tuned / ours:.1f} times as long")


def simulated_brainmap() -> tuple[Activations, np.ndarray]:
    """Each component is a dozen places. A fifth of the foci fall anywhere in the brain."""
    random, spheres = np.random.default_rng(0), Spheres(brain_mask(), 10)
    brain = grid.voxel_centres(np.argwhere(brain_mask()))
    places = random.choice(brain, (COMPONENTS, PLACES))
    theta = random.dirichlet(np.full(COMPONENTS, 0.2), TASKS)
    images, tasks_of = [], []
    for count in 1 + random.multinomial(FOCI - EXPERIMENTS, np.full(EXPERIMENTS, 1 / EXPERIMENTS)):
        tasks = random.choice(TASKS, 1 + (random.random() < WITH_TWO_TASKS), replace=False)
        components = random.choice(COMPONENTS, count, p=theta[tasks].mean(axis=0))
        foci = random.normal(places[components, random.integers(PLACES, size=count)], SPREAD_MM)
        stray = random.random(count) < NOISE
        foci[stray] = random.choice(brain, stray.sum())
        images.append(spheres(foci))
        tasks_of.append(sorted(tasks.tolist()))
    return Activations(images, tasks_of, TASKS, brain_mask(), spheres.smooth), theta


def at_brainmap_size() -> None:
    data, theta = simulated_brainmap()
    start = time.process_time()
    fit = fitting.fit(data, fitting.first_shares(EXPERIMENTS, COMPONENTS, 0), SETTINGS)
    scoring.resels(data, fit.beta)
    seconds = time.process_time() - start
    unit = 1 if sys.platform == "darwin" else 1024
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e9
    _, matched = stability.match(np.corrcoef(theta.T, fit.theta.T)[:COMPONENTS, COMPONENTS:])
    print(
        f"K = {COMPONENTS}, {data.total:,} activations: {seconds:.0f} s, {peak:.2f} GB at most, "
        f"{fit.sweeps}, converged {fit.converged}\n"
        f"Correlations with the true loadings: {np.sort(matched).round(3)}"
    )


if __name__ == "__main__":
    parts = {"numpy": beside_numpy, "brainmap": at_brainmap_size}
    for name in sys.argv[1:] or parts:
        parts[name]()
