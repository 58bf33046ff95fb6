"""What a sample's peaks and thresholds say about its effect everywhere: a lower and an upper bound.

With a kernel K that is 1 at a peak of effect g, and a threshold g₀, they are K·g ± (1 − K)·g₀.
Where kernels overlap, the peaks' bounds are averaged with the weights K².
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numba import njit
from scipy import ndimage

from focibase.methods import grid
from focibase.methods.arrays import Floats, Ints, Mask
from focibase.methods.effect_size.hedges import Design
from focibase.methods.effect_size.lattice import STEP, Lattice

_REACH = 1.5  # in FWHM; the kernel has fallen to 0.002
_TISSUE_BLUR_MM = 4  # the SD
_STEP_MM = STEP * np.diag(grid.AFFINE)[:3]


@dataclass(frozen=True)
class Studies:
    """Experiments, with those of one sample of people next to each other, and their peaks."""

    design: Design
    threshold: Floats  # as g
    sample: Ints  # of each experiment, rising from 0
    experiment: Ints  # of each peak, rising
    points: Floats  # MNI mm
    heights: Floats  # each peak's least and greatest possible g, which are equal if it is known

    @property
    def samples(self) -> int:
        return int(self.sample[-1]) + 1

    def by_sample(self, values: Floats) -> Floats:
        """The mean over each sample's experiments."""
        return np.bincount(self.sample, values) / np.bincount(self.sample)

    @cached_property
    def sampling(self) -> tuple[Floats, Floats]:
        """Each sample's base variance and its growth. Further contrasts add no precision."""
        return self.by_sample(self.design.base_variance), self.by_sample(
            self.design.variance_growth
        )


@dataclass(frozen=True)
class Kernel:
    fwhm: float
    stretch: Floats  # a volume of how long a millimetre counts in each voxel

    @cached_property
    def at_nodes(self) -> Floats:
        return np.ascontiguousarray(self.stretch[::STEP, ::STEP, ::STEP])

    @cached_property
    def least_stretch(self) -> float:
        return float(self.stretch.min())


@dataclass(frozen=True)
class Bounds:
    """A row for each place and a column for each sample."""

    lower: Floats
    upper: Floats
    base_variance: Floats
    variance_growth: Floats

    def variance_of(self, g: Floats) -> Floats:
        return self.base_variance + self.variance_growth * g * g

    @cached_property
    def variance(self) -> Floats:
        """Of the effect midway between the bounds."""
        return self.variance_of((self.lower + self.upper) / 2)

    def of_samples(self, chosen: Mask) -> "Bounds":
        parts = (self.lower, self.upper, self.base_variance, self.variance_growth)
        return Bounds(*(np.ascontiguousarray(part[..., chosen]) for part in parts))


def stretch_by_tissue(grey_matter: Floats, grey: Mask) -> Floats:
    """Distances count for less in dense grey matter, and for more outside it."""
    blurred = ndimage.gaussian_filter(grey_matter, _TISSUE_BLUR_MM / grid.VOXEL_MM)
    return np.asarray(np.exp(blurred[grey].mean() - blurred))


def bounds_on(lattice: Lattice, studies: Studies, kernel: Kernel) -> Bounds:
    each = [sample_bounds(lattice, studies, kernel, at) for at in range(studies.samples)]
    lower, upper = (np.column_stack(side) for side in zip(*each, strict=True))
    return Bounds(lower, upper, *studies.sampling)


def sample_bounds(
    lattice: Lattice, studies: Studies, kernel: Kernel, sample: int
) -> tuple[Floats, Floats]:
    """The bounds of the mean of its experiments' effects."""
    experiments = range(*np.searchsorted(studies.sample, [sample, sample + 1]))
    lower, upper = np.zeros(len(lattice)), np.zeros(len(lattice))
    for at in experiments:
        peaks = slice(*np.searchsorted(studies.experiment, [at, at + 1]))
        points = studies.points[peaks]
        voxels = np.clip(grid.nearest_voxels(points), 0, np.subtract(grid.SHAPE, 1))
        _add_bounds(
            (points - grid.AFFINE[:3, 3]) / _STEP_MM,
            kernel.stretch[tuple(voxels.T)],
            np.ascontiguousarray(studies.heights[peaks]),
            studies.threshold[at],
            (lattice.numbers, kernel.at_nodes, kernel.least_stretch, kernel.fwhm / _STEP_MM[1]),
            1 / len(experiments),
            (lower, upper),
        )
    return lower, upper


@njit(cache=True, nogil=True, error_model="numpy")
def _add_bounds(
    peaks: Floats,
    peak_stretch: Floats,
    heights: Floats,
    threshold: float,
    space: tuple[Ints, Floats, float, float],
    share: float,
    sums: tuple[Floats, Floats],
) -> None:
    """Lengths are in steps of the lattice."""
    (numbers, stretch, least_stretch, fwhm), (lower, upper) = space, sums
    weight, raised, lowered = np.zeros(len(lower)), np.zeros(len(lower)), np.zeros(len(lower))
    for peak in range(len(peaks)):
        x, y, z = peaks[peak, 0], peaks[peak, 1], peaks[peak, 2]
        reach = 2 * _REACH * fwhm / (peak_stretch[peak] + least_stretch)
        for i in range(*_span(x, reach**2, numbers.shape[0])):
            for j in range(*_span(y, reach**2 - (i - x) ** 2, numbers.shape[1])):
                flat = (i - x) ** 2 + (j - y) ** 2
                for k in range(*_span(z, reach**2 - flat, numbers.shape[2])):
                    node = numbers[i, j, k]
                    if node < 0:
                        continue
                    scale = (peak_stretch[peak] + stretch[i, j, k]) / (2 * fwhm)
                    squared = (flat + (k - z) ** 2) * scale**2
                    if squared < _REACH**2:
                        near = math.exp(-4 * math.log(2) * squared)
                        weight[node] += near**2
                        raised[node] += near**3 * (heights[peak, 0] + threshold)
                        lowered[node] += near**3 * (heights[peak, 1] - threshold)
    for node in range(len(lower)):
        total = max(weight[node], 1e-300)
        lower[node] += share * (raised[node] / total - threshold)
        upper[node] += share * (lowered[node] / total + threshold)


@njit(cache=True, nogil=True)
def _span(centre: float, squared_radius: float, size: int) -> tuple[int, int]:
    radius = math.sqrt(max(squared_radius, 0.0))
    first, last = min(max(centre - radius, 0.0), size), min(max(centre + radius, -1.0), size - 1)
    return math.ceil(first), math.floor(last) + 1
