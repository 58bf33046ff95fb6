"""JALE's side of ale_speed.py, run in JALE's environment: INPUT.npz MASK OUTPUT.npz.

JALE always uses its own grey-matter mask.
"""

import sys
import time

import numpy as np
import pandas as pd
from jale.core.utils import compute
from jale.core.utils.kernel import create_kernel_array

BINS_PER_UNIT = 10_000
ITERATIONS = 2

given = np.load(sys.argv[1])
kernels = create_kernel_array(pd.DataFrame({"Subjects": given["sample_sizes"]}))
foci = [given["voxels"][given["experiment"] == number] for number in range(len(kernels))]
centres = np.arange(0, 1.001 - np.prod(1 - kernels.max(axis=(1, 2, 3))), 1 / BINS_PER_UNIT)
histograms = compute.compute_hx(compute.compute_ma(foci, kernels), centres + 0.5 / BINS_PER_UNIT)
voxel_null = compute.compute_hx_conv(histograms, centres, BINS_PER_UNIT)
start = time.process_time()
for _ in range(ITERATIONS):
    compute.compute_monte_carlo_null(
        np.bincount(given["experiment"]), kernels, step=BINS_PER_UNIT, hx_conv=voxel_null
    )
np.savez(sys.argv[3], tfce=(time.process_time() - start) / ITERATIONS)
