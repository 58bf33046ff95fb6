"""An upper bound on the sum of kernels whose cost does not grow with the number of foci.

It needs one kernel for all groups, which is nearly a product of one factor for each axis, as a
Gaussian is. The count of foci in each voxel is then smoothed along one axis at a time.
"""

from typing import Self

import numpy as np

from focibase.methods.arrays import Floats, Ints, Mask
from focibase.methods.convergence.convolution import add_shifted
from focibase.methods.convergence.upper_bound import LANES
from focibase.methods.kernels import Kernels

_VOXELS_IN_A_FOCUS = 60  # smoothing so many takes as long as adding one kernel
_LOOSEST = 1.02  # the product's sum over the kernel's
_FAINT = 1e-3  # of the peak; below it, rounding to whole levels spoils the ratio to the product
_ROUNDING = 1e-4  # far more than some hundred sums of positive 32-bit floats can lose


class DenseScreen:
    """For one floor and one box, whose depth is a multiple of LANES. Not for two threads."""

    def __init__(self, factor: Floats, limit: float, inside: Mask, floor: int) -> None:
        self.floor, self._limit, self._inside = floor, np.float32(limit), inside
        self._factor, self._reach = factor.astype(np.float32), len(factor) // 2
        self._shape = tuple(side + 2 * self._reach for side in inside.shape)
        self._volumes = np.zeros((2, int(np.prod(self._shape))), dtype=np.float32)

    @classmethod
    def where_quicker(cls, kernels: Kernels, foci: int, inside: Mask, floor: int) -> Self | None:
        reach = int(kernels.reaches[0])
        voxels = np.prod(np.array(inside.shape) + 2 * reach)
        if len(kernels.reaches) > 1 or foci * _VOXELS_IN_A_FOCUS < voxels:
            return None
        cube = kernels.cube(0)
        factor = cube[reach, reach] / cube.max()
        product = factor[:, None, None] * factor[:, None] * factor
        is_bright = (cube > _FAINT * cube.max()) & (product > 0)
        height = (cube[is_bright] / product[is_bright]).max()
        # Each group's highest kernel exceeds the product by no more than this.
        excess = max((cube - height * product).max(), 0) * len(kernels.kind)
        if height * product.sum() > _LOOSEST * cube.sum() or excess > (_LOOSEST - 1) * floor:
            return None
        return cls(factor, (floor - excess) / height * (1 - _ROUNDING), inside, floor)

    def passing(self, foci: Ints) -> Ints:
        """As `Screen.passing`."""
        values, smoothed = self._volumes
        places = foci + self._reach
        is_near = ((places >= 0) & (places < np.array(self._shape)[:, None])).all(axis=0)
        steps = self._shape[1] * self._shape[2], self._shape[2], 1
        flat = np.ravel_multi_index(tuple(places), self._shape, mode="clip")
        values[:] = 0
        np.add.at(values, flat[is_near], np.float32(1))
        length = len(values)
        for step in steps:  # each pass also moves the box to the start of that axis
            length -= 2 * self._reach * step
            smoothed[:length] = 0
            starts = step * np.arange(len(self._factor))
            add_shifted(smoothed[:length], values, starts, self._factor)
            values, smoothed = smoothed, values
        bound = values.reshape(self._shape)[tuple(map(slice, self._inside.shape))]
        vectors = ((bound >= self._limit) & self._inside).view(f"u{LANES}")
        return np.column_stack(np.unravel_index(np.flatnonzero(vectors != 0), vectors.shape))
