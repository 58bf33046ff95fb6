"""The ALE map and its uncorrected p and z."""

import math
from dataclasses import dataclass

from focibase.methods.arrays import Floats, Mask, check_mask
from focibase.methods.convergence.ale.kernel import gaussian_kernels, to_ale
from focibase.methods.convergence.sample import Sample
from focibase.methods.convergence.voxel_null import (
    Histogram,
    VoxelNull,
    sum_and_histograms,
    voxel_null,
)
from focibase.methods.kernels import Levels

BIN_WIDTH = 1e-5  # Eickhoff et al. 2012
# Thousands of experiments would otherwise take millions of bins and gain nothing from them.
_MOST_BINS_PER_DEVIATION = 1000


@dataclass(frozen=True)
class Estimate:
    """Volumes that are 0, 1 and 0 outside the mask. z stays exact where p underflows."""

    ale: Floats
    p: Floats
    z: Floats
    mask: Mask
    levels: Levels  # -log(1 - ale) in multiples of `unit`
    unit: float
    histograms: list[Histogram]
    voxel_null: VoxelNull

    def ale_at(self, p: float) -> float:
        """Voxels have a p-value below `p` exactly if their ALE is at least this; 1 if none can."""
        level = self.voxel_null.lowest_level(p)
        return 1.0 if level is None else float(to_ale(level, self.unit))


def estimate(sample: Sample, mask: Mask) -> Estimate:
    """Foci outside the mask count wherever their kernel reaches into it."""
    check_mask(mask)
    foci = sample.pooled()
    kernels = gaussian_kernels(foci.sample_sizes)
    levels, histograms = sum_and_histograms(foci, kernels, mask)
    variance = sum(weights @ (values - weights @ values) ** 2 for values, weights in histograms)
    step = round(max(BIN_WIDTH / kernels.unit, math.sqrt(variance) / _MOST_BINS_PER_DEVIATION))
    null = voxel_null(histograms, step, int(levels.max()))
    volumes = to_ale(levels, kernels.unit), *null.p_and_z(levels)
    return Estimate(*volumes, mask, levels, kernels.unit, histograms, null)
