"""ale-subsample and ale-clustering beside JALE, on 50 real experiments.

    uv run python benchmarks/ale_resampling.py

Both use JALE's mask and default settings. Our times are CPU seconds of whole queued jobs, with the
servers and the ALEs that JALE does not make. JALE's are scaled up from a few iterations.
"""

import os
import subprocess
import tempfile
from pathlib import Path

import numpy as np

import focibase
from focibase.corpus.snapshots.frozen import load_experiments
from focibase.images import grid_image
from focibase.methods import grid
from focibase.methods.convergence import ale
from focibase.methods.convergence.ale import subsampling
from focibase.methods.convergence.ale.similarity import Similarity
from labs import Usage, metered, scratch_lab
from null_data import grey10
from peers import ONE_CORE, data_folder, peer_python

SIZE, SUBSAMPLES, ITERATIONS, SHUFFLES, RESAMPLES = 25, 2500, 5000, 1000, 500
COMPARED_SUBSAMPLES = 30


def run_ours() -> tuple[ale.Sample, int, dict[str, Usage]]:
    """The sample, the size threshold of its subsamples, and what each job took."""
    mask, usages = grid_image(grey10().astype(np.uint8)), {}
    as_jale = {"groups": range(2, 11), "correlation": "spearman", "linkage": "complete"}
    analyses = {
        "clustering": (focibase.ALEClustering, as_jale, {"shuffles": 20, "subsamples": 10}),
        "subsampling": (focibase.ALESubsample, {"size": SIZE}, {"subsamples": 10}),
    }
    with scratch_lab(1) as lab:
        lab.ingest(data_folder() / "sdm/fail-safe/all.txt").wait(progress=False)
        snapshot = lab.snapshot("all")
        for name, (kind, options, few) in analyses.items():
            loading = kind(mask=mask, iterations=20, **options, **few)
            lab.submit(loading, snapshot).wait(progress=False)
            with metered() as usages[name]:
                job = lab.submit(kind(mask=mask, iterations=ITERATIONS, **options), snapshot)
                summary = job.result(progress=False).summary
        with lab.database.transaction() as connection:
            held = load_experiments(connection, snapshot.id)
    voxels = grid.nearest_voxels(held.points)
    sample = ale.Sample(voxels, held.experiment, held.sample_sizes, held.group)
    return sample, summary["subsample_size_threshold"], usages


def run_jale(**arrays: np.ndarray | int) -> dict[str, np.ndarray]:
    with tempfile.TemporaryDirectory() as folder:
        given, returned = Path(folder, "given.npz"), Path(folder, "returned.npz")
        np.savez(given, **arrays)
        script = Path(__file__).with_name("ale_resampling_jale_side.py")
        command = [peer_python("jale", "jale==0.2.10"), script, given, returned]
        subprocess.run(command, check=True, env=os.environ | ONE_CORE)
        return dict(np.load(returned))


if __name__ == "__main__":
    sample, threshold, ours = run_ours()
    subsamples = subsampling.draw(sample.groups, SIZE, COMPARED_SUBSAMPLES, seed=0)
    jale = run_jale(**vars(sample), subsamples=subsamples, threshold=threshold)
    theirs = {
        "subsampling": ITERATIONS * jale["null"] + SUBSAMPLES * jale["subsample"],
        "clustering": SHUFFLES * jale["shuffle"] + RESAMPLES * jale["resample"],
    }
    for name, usage in ours.items():
        print(
            f"{name}: {usage.cpu_seconds:.1f} s against {theirs[name]:.0f} s, "
            f"{theirs[name] / usage.cpu_seconds:.0f}x; at most {usage.peak_mb:.0f} MB"
        )
    whole, no_labels = ale.estimate(sample, grey10()), np.zeros(grid.SHAPE, dtype=np.int32)
    counts = subsampling.tally(sample, whole, no_labels, subsamples, 0.001, threshold).voxels
    pair = np.array([counts / len(subsamples), jale["probability"][grey10()]])
    pair = pair[:, pair.any(axis=0)]
    print(
        f"The same {len(subsamples)} subsamples, where either is above 0: "
        f"r = {np.corrcoef(pair)[0, 1]:.4f}, mean difference {np.abs(pair[0] - pair[1]).mean():.4f}"
    )
    correlations = Similarity(sample, grey10(), "pearson")(sample.experiment)
    print(f"Pearson correlations differ by {np.abs(correlations - jale['correlations']).max():.4f}")
