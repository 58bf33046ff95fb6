"""How alike the experiments' maps of modelled activation are."""

from typing import Literal

import numpy as np
from numba import njit
from numpy.typing import NDArray

from focibase.methods.arrays import Floats, Ints, Mask, bounding_box, check_mask
from focibase.methods.convergence.ale.kernel import gaussian_kernels, to_ale
from focibase.methods.convergence.sample import Sample

Correlation = Literal["spearman", "pearson"]

_FEWEST_VOXELS_TO_THIN = 20_000


class Similarity:
    """Correlates the maps, for any sharing of the sample's foci among its experiments.

    A large mask is read at every second voxel each way. Kernels are at least 8 mm wide, so a grid
    of 4 mm loses next to nothing.
    """

    def __init__(self, sample: Sample, mask: Mask, correlation: Correlation) -> None:
        check_mask(mask)
        corner, box = bounding_box(mask)
        self._stride = 2 if box.sum() >= _FEWEST_VOXELS_TO_THIN else 1
        self._inside = np.ascontiguousarray(box[(slice(None, None, self._stride),) * 3])
        self._foci, self._ranked = sample.voxels - corner, correlation == "spearman"
        kernels = gaussian_kernels(sample.sample_sizes)
        self._reaches = kernels.reaches[kernels.kind]
        self._profiles = to_ale(kernels.profiles, kernels.unit)[kernels.kind]

    def __call__(self, experiment: Ints) -> Floats:
        """The matrix of correlations, given each focus's experiment. A map that is the same
        everywhere has 0 with all others."""
        foci = self._foci, experiment, self._reaches
        maps = _maps(*foci, self._inside, self._stride, self._profiles, self._ranked)
        correlations = np.clip(maps @ maps.T, -1, 1)
        np.fill_diagonal(correlations, 1)
        return correlations


@njit(cache=True, nogil=True)
def _maps(
    foci: Ints,
    owners: Ints,
    reaches: Ints,
    inside: Mask,
    stride: int,
    profiles: Floats,
    ranked: bool,
) -> Floats:
    """Each experiment's map, centred and of length 1.

    A value depends only on the squared distance to the nearest focus. So counting the voxels at
    each distance gives the ranks, the mean and the length, and nothing is sorted.
    """
    places, far = np.flatnonzero(inside), profiles.shape[1]
    maps, nearest = np.empty((len(reaches), len(places))), np.empty(inside.shape, np.int16)
    flat = nearest.ravel()
    for experiment in range(len(reaches)):
        flat[:] = far
        for focus in np.flatnonzero(owners == experiment):
            _approach(nearest, foci[focus], reaches[experiment], stride)
        distances = flat[places]
        counts = np.bincount(distances, minlength=far + 1)
        values = counts / 2 - np.cumsum(counts) if ranked else np.append(profiles[experiment], 0.0)
        values -= (values * counts).sum() / len(places)
        length = np.sqrt((values * values * counts).sum())
        values *= 1 / length if counts.max() < len(places) and length > 0 else 0
        for at in range(len(places)):
            maps[experiment, at] = values[distances[at]]
    return maps


@njit(cache=True, nogil=True)
def _approach(nearest: NDArray[np.int16], focus: Ints, reach: int, stride: int) -> None:
    """Lower the squared distances within the kernel's cube to those from this focus."""
    low = np.maximum(-((reach - focus) // stride), 0)
    high = np.minimum((focus + reach) // stride + 1, np.array(nearest.shape))
    for x in range(low[0], high[0]):
        for y in range(low[1], high[1]):
            across = (x * stride - focus[0]) ** 2 + (y * stride - focus[1]) ** 2
            for z in range(low[2], high[2]):
                nearest[x, y, z] = min(nearest[x, y, z], across + (z * stride - focus[2]) ** 2)
