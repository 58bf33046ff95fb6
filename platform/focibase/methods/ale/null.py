"""Monte Carlo iterations of ALE for family-wise error correction."""

from dataclasses import dataclass

import numpy as np

from focibase.methods import montecarlo
from focibase.methods.ale.kernel import gaussian_kernels, lowest_level, to_ale
from focibase.methods.clusters import largest_cluster
from focibase.methods.relocation import Relocation
from focibase.methods.sample import Floats, Ints, Mask, Sample, check_mask
from focibase.methods.summation import KernelSum


@dataclass(frozen=True)
class NullMaxima:
    """One entry for each iteration."""

    max_ale: Floats
    max_cluster_size: Ints
    max_cluster_mass: Floats


def null_block(
    sample: Sample, mask: Mask, forming_ale: float, seed: int, start: int, stop: int
) -> NullMaxima:
    """Iterations `start` to `stop - 1`. Each depends only on the seed and its own number."""
    check_mask(mask)
    foci = sample.pooled()
    kernels = gaussian_kernels(foci.sample_sizes)
    relocation, summed = Relocation(foci, mask), KernelSum(kernels, foci.group, mask)
    floor = lowest_level(forming_ale, kernels.unit)
    peaks, sizes = np.zeros((2, stop - start), dtype=np.int64)
    masses = np.zeros(stop - start)
    for row, iteration in enumerate(range(start, stop)):
        voxels = relocation.draw(montecarlo.stream(seed, iteration))
        indices, levels, peaks[row] = summed.at_least(voxels, floor)
        excess = to_ale(levels, kernels.unit) - forming_ale
        sizes[row], masses[row] = largest_cluster(indices, excess)
    return NullMaxima(to_ale(peaks, kernels.unit), sizes, masses)
