"""The ALE map and its uncorrected p and z."""

from dataclasses import dataclass

import numpy as np

from focibase.methods.ale.analytic import Histogram, VoxelNull, voxel_null
from focibase.methods.ale.kernel import gaussian_kernels, to_ale
from focibase.methods.kernels import GroupMapper, Levels
from focibase.methods.sample import Floats, Mask, Sample, check_mask


@dataclass(frozen=True)
class Estimate:
    """Volumes that are 0, 1 and 0 outside the mask. z stays exact where p underflows."""

    ale: Floats
    p: Floats
    z: Floats
    levels: Levels  # -log(1 - ale) in multiples of `unit`
    unit: float
    voxel_null: VoxelNull

    def ale_at(self, p: float) -> float:
        """Voxels have a p-value below `p` exactly if their ALE is at least this; 1 if none can."""
        if not 0 < p < 1:
            raise ValueError(f"p must lie between 0 and 1, got {p}.")
        level = self.voxel_null.lowest_level(p)
        return 1.0 if level is None else float(to_ale(level, self.unit))


def estimate(sample: Sample, mask: Mask) -> Estimate:
    """Foci outside the mask count wherever their kernel reaches into it."""
    check_mask(mask)
    foci = sample.pooled()
    kernels = gaussian_kernels(foci.sample_sizes)
    mapper = GroupMapper(kernels, mask)
    total = np.zeros(mapper.size, dtype=np.int32)
    histograms = []
    for group, voxels in enumerate(foci.by_group()):
        positions, group_levels = mapper(group, voxels)
        total[positions] += group_levels
        histograms.append(_histogram(group_levels, mapper.size))
    levels = np.zeros(mask.shape, dtype=np.int32)
    levels[mask] = total
    null = voxel_null(histograms, kernels.unit, int(total.max()))
    bins = null.bins(levels)
    p = np.maximum(np.exp(null.log_tail), np.finfo(np.float64).tiny)[bins]
    ale = to_ale(levels, kernels.unit)
    return Estimate(ale, p, null.z_by_bin()[bins], levels, kernels.unit, null)


def _histogram(nonzero_levels: Levels, voxels: int) -> Histogram:
    levels, counts = np.unique(nonzero_levels.astype(np.int64), return_counts=True)
    levels, counts = np.append(0, levels), np.append(voxels - len(nonzero_levels), counts)
    return levels[counts > 0], counts[counts > 0] / voxels
