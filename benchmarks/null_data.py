"""Null data sets that look like real ones, and how their error rates are printed."""

from functools import cache

import numpy as np
from scipy import stats

from focibase.images import read_volume
from focibase.methods.arrays import Ints, Mask
from focibase.methods.convergence.sample import Sample
from peers import data_folder

Random = np.random.Generator


@cache
def grey10() -> Mask:
    """Eickhoff's grey-matter mask. It comes from another template than focibase's own."""
    return read_volume(data_folder() / "published/matlab-ale/grey10.nii.gz").on_grid() != 0


@cache
def grey10_voxels() -> Ints:
    return np.argwhere(grey10())


def realistic(random: Random, experiments: int, foci: float = 11, subjects: float = 18) -> Sample:
    """Foci lie anywhere in grey10. Their counts and the sample sizes are skewed, as real ones are:
    with the defaults, nine in ten experiments have 3 to 26 foci and 8 to 36 subjects."""
    counts = 1 + random.negative_binomial(2, 2 / (1 + foci), experiments)
    sizes = np.maximum(np.rint(random.lognormal(np.log(subjects) - 0.1, 0.45, experiments)), 4)
    numbers = np.arange(experiments)
    voxels = random.choice(grey10_voxels(), counts.sum())
    return Sample(voxels, np.repeat(numbers, counts), sizes, numbers)


def rate(count: int, total: int) -> str:
    """With the exact 95% interval."""
    low, high = stats.binomtest(count, total).proportion_ci()
    return f"{count / total:.1%} ({100 * low:.1f} to {100 * high:.1f})"
