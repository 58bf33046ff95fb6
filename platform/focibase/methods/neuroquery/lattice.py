"""The 4 mm grid that the model is fitted on: every second voxel of the standard one."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from focibase.methods import grid

FWHM_MM = 9.0
VOXEL_MM = 2 * grid.VOXEL_MM
_SIGMA = FWHM_MM / np.sqrt(8 * np.log(2)) / VOXEL_MM
REACH = round(4 * _SIGMA)
KERNEL = np.exp(-0.5 * (np.arange(-REACH, REACH + 1) / _SIGMA) ** 2)
KERNEL /= KERNEL.sum()
# A focus with less of its kernel in the mask, about 5 mm outside, is dropped. Otherwise the far
# tail of an article's only focus would be scaled up to a whole density.
_LEAST_SHARE_IN_MASK = 0.1
_MARGIN = 2  # voxels around the mask, which hold every focus that is kept

Floats = NDArray[np.floating[Any]]


class Lattice:
    """The box around a mask. Its points are `cells`, and those in the mask are `voxels`."""

    def __init__(self, mask: NDArray[np.bool_]) -> None:
        self.mask = mask
        coarse = mask[::2, ::2, ::2]
        where = np.argwhere(coarse)
        self.corner = where.min(axis=0) - _MARGIN
        self.shape = tuple(where.max(axis=0) + _MARGIN + 1 - self.corner)
        self.inside = np.zeros(self.shape, dtype=bool)
        self.inside[tuple((where - self.corner).T)] = True
        self.voxels = np.flatnonzero(self.inside)

    def cells(self, points_mm: NDArray[np.float64]) -> NDArray[np.int64]:
        """The cell nearest each point, or -1 for a point too far from the mask."""
        origin = grid.voxel_centres([0, 0, 0])
        at = grid.nearest_voxels(origin + (points_mm - origin) / 2) - self.corner
        near = grid.in_mask(at, self.share_in_mask.reshape(self.shape) >= _LEAST_SHARE_IN_MASK)
        cells = np.full(len(at), -1)
        cells[near] = np.ravel_multi_index(tuple(at[near].T), self.shape)
        return cells

    def centres(self, voxels: NDArray[np.int64]) -> NDArray[np.float64]:
        """MNI millimetres of voxels, given by their numbers."""
        at = np.column_stack(np.unravel_index(self.voxels[voxels], self.shape))
        return grid.voxel_centres(2 * (at + self.corner))

    @cached_property
    def share_in_mask(self) -> Floats:
        """How much of a kernel centred on each cell lies in the mask."""
        return self.smooth(self.inside.reshape(-1, 1).astype(np.float64))[:, 0]

    @cached_property
    def nearest_voxel(self) -> NDArray[np.int64]:
        """For each cell, the number of the nearest voxel."""
        at = ndimage.distance_transform_edt(
            ~self.inside, return_distances=False, return_indices=True
        )
        return np.searchsorted(self.voxels, np.ravel_multi_index(tuple(at), self.shape).ravel())

    def smooth(self, columns: Floats) -> Floats:
        """Convolve each column of a cells × maps array with the Gaussian, an axis at a time."""
        x, y, z = self.shape
        along_x, along_y, along_z = (band.astype(columns.dtype) for band in self._bands)
        smoothed = along_x @ columns.reshape(x, -1)
        smoothed = along_y @ smoothed.reshape(x, y, -1)
        if columns.shape[1] == 1:
            return (smoothed.reshape(-1, z) @ along_z).reshape(-1, 1)
        return (along_z @ smoothed.reshape(x * y, z, -1)).reshape(columns.shape)

    def on_grid(self, values: Floats) -> NDArray[np.float32]:
        """A value for each voxel, interpolated linearly to the 2 mm grid and 0 outside the mask."""
        volume = np.zeros(grid.SHAPE, dtype=np.float32)
        volume[self.mask] = self._interpolation @ values.astype(np.float32)
        return volume

    def of_grid(self, volume: NDArray[Any]) -> NDArray[Any]:
        """The values of a 2 mm volume at the voxels."""
        return np.asarray(volume[::2, ::2, ::2][self.mask[::2, ::2, ::2]])

    @cached_property
    def _bands(self) -> list[Floats]:
        return [ndimage.convolve1d(np.eye(size), KERNEL, mode="constant") for size in self.shape]

    @cached_property
    def _interpolation(self) -> sparse.csr_array:
        """A 2 mm voxel lies on a cell or halfway between two, along each axis."""
        fine = np.argwhere(self.mask) - 2 * self.corner
        around = [
            np.ravel_multi_index(tuple(((fine + up) // 2).T), self.shape, mode="clip")
            for up in np.ndindex(2, 2, 2)
        ]
        voxels = self.nearest_voxel[np.column_stack(around)].astype(np.int32).ravel()
        starts = np.arange(0, len(voxels) + 1, 8, dtype=np.int32)
        parts = (np.full(len(voxels), 1 / 8, dtype=np.float32), voxels, starts)
        matrix = sparse.csr_array(parts, shape=(len(fine), len(self.voxels)))
        matrix.sum_duplicates()
        return matrix
