"""Fail-safe N of 50 real experiments: the time of a whole job, and the published values.

    uv run python benchmarks/ale_fail_safe.py [speed] [published]

Enge, Abdel Rahman and Skeide (2021) used NiMARE's mask, read the fail-safe N at each cluster's
peak, and counted from 1 to at most 250. Their script cuts a one-sided z at 2.576: p < 0.005.
"""

import sys

import numpy as np
import pandas as pd

import focibase
from focibase.images import read_volume
from focibase.methods import grid
from labs import metered, scratch_lab
from peers import data_folder

FOLDER = data_folder() / "sdm/fail-safe"


def speed(lab: focibase.Lab) -> None:
    lab.submit(focibase.ALEFailSafe(iterations=40, noise_sets=2, max_noise=2), "all").wait(
        progress=False
    )  # loads the code
    with metered() as usage:
        result = lab.submit(focibase.ALEFailSafe(), "all").result(progress=False)
    print(
        f"With the defaults: {usage.seconds:.0f} s on two processes, {usage.cpu_seconds:.0f} s of "
        f"CPU, at most {usage.peak_mb:.0f} MB"
    )
    print(result.tables["fail_safe"].round(1).to_string(index=False))
    print({key: value for key, value in result.summary.items() if "size_thr" in key})


def published(lab: focibase.Lab) -> None:
    mask = data_folder() / "reference/MNI152_2x2x2_brainmask.nii.gz"
    analysis = focibase.ALEFailSafe(alpha=0.005, mask=mask, max_noise=249, iterations=5000)
    result = lab.submit(analysis, "all").result(progress=False)
    ours = result.tables["fail_safe_sets"].groupby("cluster").peak_survived.agg(["mean", "std"])
    labels = result.maps["cluster_labels"].get_fdata()
    # Their table of fail-safe N has no coordinates, so its rows are matched through their map.
    theirs = pd.read_csv(FOLDER / "all_mean_fsn.csv")
    their_map = read_volume(FOLDER / "all_mean_fsn.nii.gz").on_grid()
    table = pd.read_csv(FOLDER / "clusters.tsv", sep="\t").ffill()
    table = table[table.Analysis == "Activation likelihood estimation"]
    for peak in table[["Peak X", "Peak Y", "Peak Z"]].to_numpy():
        voxel = tuple(grid.nearest_voxels(peak))
        row = theirs.iloc[np.abs(theirs["mean"] - their_map[voxel]).argmin()]
        own = "no cluster"
        if cluster := int(labels[voxel]):
            own = f"{ours['mean'][cluster] + 1:.0f} (SD {ours['std'][cluster]:.0f})"
        print(f"{peak}: published {row['mean']:.0f} (SD {row['std']:.0f}), ours {own}")
    print({key: value for key, value in result.summary.items() if "size_thr" in key})


if __name__ == "__main__":
    with scratch_lab(2) as scratch:
        scratch.ingest(FOLDER / "all.txt").wait(progress=False)
        scratch.snapshot("all")
        for part in (speed, published):
            if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
                part(scratch)
