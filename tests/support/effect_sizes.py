"""Studies with statistics and thresholds, ingested from an SDM folder."""

import tempfile
from pathlib import Path

import numpy as np
from scipy import stats

from focibase.images import grid_image
from focibase.methods import grid

RISES, FALLS, WITH_AGE = (-42, 18, 28), (38, -58, 44), (2, -54, 20)


def near_the_places(mm=9):
    centres = grid.voxel_centres(np.indices(grid.SHAPE).reshape(3, -1).T).reshape(*grid.SHAPE, 3)
    near = [np.linalg.norm(centres - place, axis=-1) <= mm for place in (RISES, FALLS, WITH_AGE)]
    return grid_image(np.any(near, axis=0).astype(np.uint8))


def ingest_sdm(lab, peaks, collection=None, **columns):
    """`peaks` maps each study to its rows of x, y, z and t. A column has a value for each study."""
    table = [["study", *columns], *zip(peaks, *columns.values(), strict=True)]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "sdm_table.txt").write_text(_lines(table, "\t"))
        for name, rows in peaks.items():
            kind = "spm_mni" if rows else "no_peaks"
            Path(folder, f"{name}.{kind}.txt").write_text(_lines(rows, ","))
        lab.ingest([folder], collection=collection).result(timeout=300)


def _lines(rows, separator):
    return "".join(separator.join(map(str, row)) + "\n" for row in rows)


def ingest_planted(lab, collection, names=("study",), rare_task="faces", count=30):
    """g is 0.9 at RISES, -0.9 at FALLS, and rises with age at WITH_AGE. Two studies saw nothing.

    Each sample has one equal experiment for each of the names.
    """
    random = np.random.default_rng(0)
    n, age = random.integers(14, 36, count), np.round(np.linspace(20, 70, count), 1)
    threshold, peaks = stats.t.isf(0.001, n - 1), []
    for at in range(count):
        true = np.array([0.9, -0.9, 0.04 * (age[at] - 45)]) * (at not in (14, 15))
        t = stats.nct.rvs(n[at] - 1, true * np.sqrt(n[at]), random_state=random).round(2)
        points = random.normal([RISES, FALLS, WITH_AGE], 2).round()
        peaks.append(np.column_stack([points, t])[np.abs(t) > threshold[at]].tolist())
    task = [rare_task if at % 3 == 1 else "words" for at in range(count)]
    columns = {"n1": n, "t_thr": threshold, "age": age, "task": task}
    named = {f"{name}{at:02}": rows for name in names for at, rows in enumerate(peaks)}
    ingest_sdm(lab, named, collection, **{k: [*v] * len(names) for k, v in columns.items()})
