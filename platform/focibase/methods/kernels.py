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
        self._positions = np.full(box.shape, -1, dtype=np.int32)
        self._positions[box] = np.arange(self.size)
        self._scratch = np.zeros(self.size, dtype=np.int32)
        self._touched = np.empty(self.size, dtype=np.int32)

    def __call__(self, group: int, foci: Ints) -> tuple[NDArray[np.int32], Levels]:
        """Positions within `volume[mask]` that the foci reach, and the highest level at each."""
        kind = self._kernels.kind[group]
        profile, reach = self._kernels.profiles[kind], self._kernels.reaches[kind]
        foci = foci - self._corner
        count = _stamp(foci, profile, reach, self._positions, self._scratch, self._touched)
        positions = self._touched[:count].copy()
        levels = self._scratch[positions]
        self._scratch[positions] = 0
        return positions, levels


def group_maps(kernels: Kernels, foci_by_group: list[Ints], voxels: Mask) -> Any:
    """A sparse matrix of levels, with a row for each voxel and a column for each group."""
    mapper = GroupMapper(kernels, voxels)
    positions, levels = zip(*(mapper(*each) for each in enumerate(foci_by_group)), strict=True)
    starts = np.append(0, np.cumsum([len(each) for each in levels]))
    columns = np.concatenate(levels), np.concatenate(positions), starts
    return sparse.csc_array(columns, shape=(mapper.size, len(foci_by_group))).tocsr()


@njit(cache=True, nogil=True)
def _stamp(
    foci: Ints, profile: Levels, reach: int, positions: Levels, levels: Levels, touched: Levels
) -> int:
    count = 0
    nx, ny, nz = positions.shape
    for focus in range(len(foci)):
        fx, fy, fz = foci[focus, 0], foci[focus, 1], foci[focus, 2]
        for x in range(max(fx - reach, 0), min(fx + reach + 1, nx)):
            for y in range(max(fy - reach, 0), min(fy + reach + 1, ny)):
                across = (x - fx) * (x - fx) + (y - fy) * (y - fy)
                for z in range(max(fz - reach, 0), min(fz + reach + 1, nz)):
                    position = positions[x, y, z]
                    level = profile[across + (z - fz) * (z - fz)]
                    if position >= 0 and level > levels[position]:
                        if levels[position] == 0:
                            touched[count] = position
                            count += 1
                        levels[position] = level
    return count
