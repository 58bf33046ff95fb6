"""Monte Carlo iterations of ALE for family-wise error correction."""

from dataclasses import dataclass

import numpy as np

from focibase.methods import montecarlo
from focibase.methods.arrays import Floats, Ints, Mask, check_mask
from focibase.methods.clusters import largest_cluster
from focibase.methods.convergence import tfce
from focibase.methods.convergence.ale.kernel import gaussian_kernels, lowest_level, to_ale
from focibase.methods.convergence.relocation import Relocation
from focibase.methods.convergence.sample import Sample
from focibase.methods.convergence.summation import KernelSum
from focibase.methods.convergence.voxel_null import VoxelNull

_BELOW_ANY_Z = 0.51  # z is 0 where p is a half or more


@dataclass(frozen=True)
class NullMaxima:
    """One entry for each iteration."""

    max_ale: Floats
    max_cluster_size: Ints
    max_cluster_mass: Floats  # of the ALE values' excess over the cluster-forming one
    max_tfce: Floats  # empty unless asked for


def null_block(
    sample: Sample,
    mask: Mask,
    forming_ale: float,
    seed: int,
    start: int,
    stop: int,
    tfce_of: VoxelNull | None = None,
) -> NullMaxima:
    """Iterations `start` to `stop - 1`. Each depends only on the seed and its own number.

    For TFCE, pass the estimate's `voxel_null`, which turns each null map into z.
    """
    check_mask(mask)
    foci = sample.pooled()
    kernels = gaussian_kernels(foci.sample_sizes)
    relocation, summed = Relocation(foci, mask), KernelSum(kernels, foci.group, mask)
    floor = lowest_level(forming_ale, kernels.unit)
    lowest = min(floor, tfce_of.lowest_level(_BELOW_ANY_Z) or floor) if tfce_of else floor
    peaks, sizes = np.zeros((2, stop - start), dtype=np.int64)
    masses, enhanced = np.zeros(stop - start), []
    for row, iteration in enumerate(range(start, stop)):
        voxels = relocation.draw(montecarlo.stream(seed, iteration))
        indices, levels, peaks[row] = summed.at_least(voxels, lowest)
        if tfce_of:
            enhanced.append(tfce.highest(indices, tfce_of.bins(levels), tfce_of.z_by_bin))
            indices, levels = indices[levels >= floor], levels[levels >= floor]
        excess = to_ale(levels, kernels.unit) - forming_ale
        sizes[row], masses[row] = largest_cluster(indices, excess)
    return NullMaxima(to_ale(peaks, kernels.unit), sizes, masses, np.array(enhanced))
