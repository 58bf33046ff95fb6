"""The ALE kernel, on the scale -log(1 - k), where the union of subject groups is a sum."""

import math

import numpy as np
from numpy.typing import ArrayLike

from focibase.methods import grid
from focibase.methods.arrays import Floats, Ints
from focibase.methods.kernels import UNREACHABLE, Kernels

# Mean distances between matching maxima, from Eickhoff et al. 2009.
BETWEEN_TEMPLATES_MM = 5.7
BETWEEN_SUBJECTS_MM = 11.6
REACH_SIGMAS = 4


def sigma_mm(sample_size: ArrayLike) -> Floats:
    distance = np.sqrt(BETWEEN_TEMPLATES_MM**2 + BETWEEN_SUBJECTS_MM**2 / np.asarray(sample_size))
    return distance / (2 * math.sqrt(2 / math.pi))


def gaussian_kernels(sample_sizes: Ints) -> Kernels:
    """Kernels that sum to 1, in the finest unit at which 32 bits cannot overflow."""
    sizes, kind = np.unique(sample_sizes, return_inverse=True)
    sigmas = sigma_mm(sizes) / grid.VOXEL_MM
    reaches = (REACH_SIGMAS * sigmas + 0.5).astype(np.int64)
    squared = np.arange(3 * reaches.max() ** 2 + 1)
    profiles = np.empty((len(sizes), len(squared)))
    for profile, sigma, reach in zip(profiles, sigmas, reaches, strict=True):
        along_axis = np.exp(-(np.arange(-reach, reach + 1) ** 2) / (2 * sigma**2))
        profile[:] = -np.log1p(-np.exp(-squared / (2 * sigma**2)) / along_axis.sum() ** 3)
    unit = 2.0 ** (math.ceil(math.log2(profiles[kind, 0].sum())) - 30)
    return Kernels(np.rint(profiles / unit).astype(np.int32), reaches, kind, unit)


def to_ale(levels: ArrayLike, unit: float) -> Floats:
    return -np.expm1(np.asarray(levels) * -unit)


def lowest_level(ale: float, unit: float) -> int:
    """The lowest level whose ALE value is at least the given one."""
    if ale >= 1:
        return UNREACHABLE
    level = max(math.floor(-math.log1p(-ale) / unit) - 1, 1)
    while to_ale(level, unit) < ale:
        level += 1
    return min(level, UNREACHABLE)
