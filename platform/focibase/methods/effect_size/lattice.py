"""Every second voxel along each axis. Kernels are so wide that the rest can be interpolated."""

from dataclasses import dataclass
from functools import cached_property
from itertools import product

import numpy as np
from scipy import sparse

from focibase.methods import grid
from focibase.methods.arrays import Floats, Ints

STEP = 2  # voxels
SHAPE = tuple(side // STEP + 1 for side in grid.SHAPE)


@dataclass(frozen=True)
class Lattice:
    nodes: Ints  # a row of three indices for each

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def numbers(self) -> Ints:
        """A volume with each node's row, and -1 where there is none."""
        numbers = np.full(SHAPE, -1, dtype=np.int64)
        numbers[tuple(self.nodes.T)] = np.arange(len(self))
        return numbers

    def interpolate(self, values: Floats, voxels: Ints) -> Floats:
        """Trilinearly, from a row for each node to a row for each voxel."""
        columns = self.numbers.ravel()[_corners(voxels)].ravel()
        starts = np.arange(0, len(columns) + 1, 8)
        shares = (np.full(len(columns), 1 / 8), columns, starts)
        return np.asarray(sparse.csr_array(shares, shape=(len(voxels), len(self))) @ values)


def around(voxels: Ints) -> Lattice:
    """The nodes from which these voxels can be interpolated."""
    needed = np.zeros(SHAPE, dtype=bool)
    needed.flat[_corners(voxels).ravel()] = True
    return Lattice(np.ascontiguousarray(np.argwhere(needed)))


def _corners(voxels: Ints) -> Ints:
    """Eight flat indices a voxel. They coincide along the axes on which it lies at a node."""
    corners = [((voxels + up) // STEP).T for up in product((0, 1), repeat=3)]
    return np.column_stack([np.ravel_multi_index(tuple(each), SHAPE) for each in corners])
