"""JALE's side of ale_resampling.py, run in JALE's environment: INPUT.npz OUTPUT.npz.

It times a few of each kind of iteration, and leaves out its set-up, plots and saving.
"""

import sys
import time

import numpy as np
import pandas as pd
from jale.core.utils import compute, hierarchical
from jale.core.utils.kernel import create_kernel_array
from jale.core.utils.template import GM_PRIOR

BINS_PER_UNIT = 10_000
NULLS, SHUFFLES, RESAMPLES = 10, 4, 20

given = np.load(sys.argv[1])
counts, subsamples = np.bincount(given["experiment"]), given["subsamples"]
foci = np.split(given["voxels"], np.cumsum(counts)[:-1])
table = pd.DataFrame(
    {"Subjects": given["sample_sizes"], "NumberOfFoci": counts, "Coordinates": foci}
)
kernels = create_kernel_array(table)
maps = compute.compute_ma(foci, kernels)
centres = np.arange(0, 1.001 - np.prod(1 - kernels.max(axis=(1, 2, 3))), 1 / BINS_PER_UNIT)
bins = centres + 0.5 / BINS_PER_UNIT, centres, BINS_PER_UNIT
correlations = np.corrcoef(maps[:, GM_PRIOR])
found = {"correlations": correlations}


def timed(name, count, work):
    start = time.process_time()
    result = work()
    found[name] = (time.process_time() - start) / count
    return result


def nulls():
    for _ in range(NULLS):
        compute.compute_monte_carlo_null(
            counts,
            kernels,
            bin_edges=bins[0],
            bin_centers=centres,
            step=BINS_PER_UNIT,
            target_n=subsamples.shape[1],
            tfce_enabled=False,
        )


timed("null", NULLS, nulls)
found["probability"] = timed(
    "subsample",
    len(subsamples),
    lambda: compute.compute_sub_ale(subsamples, maps, int(given["threshold"]) - 0.5, *bins),
)
timed(
    "shuffle",
    SHUFFLES,
    lambda: hierarchical.compute_hc_null(table, kernels, "spearman", "complete", 10, SHUFFLES, 0.9),
)
timed(
    "resample",
    RESAMPLES,
    lambda: hierarchical.compute_hc_subsampling(correlations, 10, 0.9, RESAMPLES, "complete"),
)
np.savez(sys.argv[2], **found)
