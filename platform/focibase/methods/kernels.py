"""Radial kernels in fixed point, and the map of one subject group."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import sparse

from focibase.methods.arrays import Ints, Mask, bounding_box

Levels = NDArray[np.int32]
UNREACHABLE = 2**31 - 1  # a level above every sum


@dataclass(frozen=True)
class Kernels:
    """A kernel for each subject group. Its value depends on distance alone, within a cube.

    Values are integers, so a sum over groups is the same in any order and on any processor,
    and an observed value ties exactly with a null value from the same foci.
    The groups' peaks must sum to less than 2**31.
    """

    profiles: Levels  # (kinds, squared distance in voxels), falling with distance
    reaches: Ints  # (kinds,) half the side of the cube, in voxels
    kind: Ints  # (groups,)
    unit: float  # what a level of 1 stands for

    def cube(self, kind: int) -> Levels:
        squares = np.arange(-self.reaches[kind], self.reaches[kind] + 1) ** 2
        return self.profiles[kind][squares[:, None, None] + squares[:, None] + squares]

    def rows(self, before: int, after: int) -> tuple[Levels, Ints]:
        """For each kind and each dx² + dy², the kernel along z between some zeros, all in one
        flat array; and where each kind starts in it."""
        tables = []
        for profile, reach in zip(self.profiles, self.reaches, strict=True):
            squared = np.arange(2 * reach**2 + 1)[:, None] + np.arange(-reach, reach + 1) ** 2
            tables.append(np.pad(profile[squared], ((0, 0), (before, after))).ravel())
        return np.concatenate(tables), np.cumsum([0] + [len(table) for table in tables])


class GroupMapper:
    """Gives one group's map at a time, sparsely, over the voxels of a mask."""

    def __init__(self, kernels: Kernels, mask: Mask) -> None:
        self._kernels = kernels
        self.size = int(mask.sum())
        self._corner, box = bounding_box(mask)
        # Voxels outside the mask share a last position, which no kernel can raise.
        self._positions = np.full(box.shape, self.size, dtype=np.int32)
        self._positions[box] = np.arange(self.size)
        self._scratch = np.zeros(self.size + 1, dtype=np.int32)
        self._scratch[-1] = UNREACHABLE
        ends = np.where(box.any(axis=2), box.shape[2] - box[:, :, ::-1].argmax(axis=2), 0)
        self._depths = np.ascontiguousarray(np.stack([box.argmax(axis=2), ends], axis=2))
        self._touched, self._levels = np.empty((2, self.size + 1), dtype=np.int32)

    def __call__(self, group: int, foci: Ints) -> tuple[NDArray[np.int32], Levels]:
        """Positions within `volume[mask]` that the foci reach, and the highest level at each."""
        kind = self._kernels.kind[group]
        kernel = self._kernels.profiles[kind], self._kernels.reaches[kind]
        found = self._scratch, self._touched, self._levels
        count = _stamp(foci - self._corner, *kernel, self._positions, self._depths, found)
        return self._touched[:count].copy(), self._levels[:count].copy()


def group_maps(kernels: Kernels, foci_by_group: list[Ints], voxels: Mask) -> Any:
    """A sparse matrix of levels, with a row for each voxel and a column for each group."""
    mapper = GroupMapper(kernels, voxels)
    positions, levels = zip(*(mapper(*each) for each in enumerate(foci_by_group)), strict=True)
    starts = np.append(0, np.cumsum([len(each) for each in levels]))
    columns = np.concatenate(levels), np.concatenate(positions), starts
    return sparse.csc_array(columns, shape=(mapper.size, len(foci_by_group))).tocsr()


@njit(cache=True, nogil=True, _nrt=False)
def _stamp(
    foci: Ints, profile: Levels, reach: int, positions: Levels, depths: Ints, found: Any
) -> int:
    """`depths` has the range of z that the mask has at each x and y."""
    highest, touched, levels = found
    count = 0
    nx, ny, _ = positions.shape
    for focus in range(len(foci)):
        fx, fy, fz = foci[focus, 0], foci[focus, 1], foci[focus, 2]
        for x in range(max(fx - reach, 0), min(fx + reach + 1, nx)):
            for y in range(max(fy - reach, 0), min(fy + reach + 1, ny)):
                across, row = (x - fx) * (x - fx) + (y - fy) * (y - fy), positions[x, y]
                # Unsigned indices need no test for wrapping around, and the loop has no branch.
                for z in range(
                    max(fz - reach, depths[x, y, 0]), min(fz + reach + 1, depths[x, y, 1])
                ):
                    position = np.uint32(row[np.uint64(z)])
                    level, before = profile[np.uint64(across + (z - fz) ** 2)], highest[position]
                    touched[np.uint64(count)] = position
                    count += (before == 0) & (level > 0)
                    highest[position] = max(before, level)
    for at in range(count):
        position = np.uint32(touched[at])
        levels[at], highest[position] = highest[position], 0
    return count
