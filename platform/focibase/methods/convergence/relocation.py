"""The null of ALE and MKDA: every subject group's foci moved to random places."""

from functools import lru_cache

import numpy as np
from numba import njit
from scipy import ndimage

from focibase.methods import grid
from focibase.methods.arrays import Floats, Ints, Mask, bounding_box
from focibase.methods.convergence.sample import PooledFoci

# In voxels. From 12 mm, an ALE kernel has about 1% of its height left.
FARTHEST_SHELL = 6


class Relocation:
    """Redraws each focus uniformly among the voxels that are as far from the mask as it is.

    Foci in the mask thus stay in it, and a focus outside spills as much into the mask as it does
    in the data. Foci beyond the farthest shell keep their place. The foci of a group are
    distinct, and are drawn without replacement.
    """

    def __init__(self, foci: PooledFoci, mask: Mask) -> None:
        if grid.in_mask(foci.voxels, mask).all():
            places, bounds = np.argwhere(mask), np.array([0, mask.sum()])
            shell = np.zeros(len(foci.voxels), dtype=np.int64)
        else:
            corner, shells, places, bounds = _shells(np.packbits(mask).tobytes())
            local = foci.voxels - corner
            near = grid.in_mask(local, shells <= FARTHEST_SHELL)
            shell = np.full(len(local), -1)
            shell[near] = shells[tuple(local[near].T)]
        self._voxels, self._places = foci.voxels, np.ascontiguousarray(places, dtype=np.int16)
        order = np.lexsort((shell, foci.group))
        self._moving = order[shell[order] >= 0]
        shell = shell[self._moving]
        _, run_starts = np.unique(foci.group[self._moving] * len(bounds) + shell, return_index=True)
        self._runs = np.append(run_starts, len(shell))
        self._first, self._sizes = bounds[shell], np.diff(bounds)[shell]

    def draw(self, random: np.random.Generator) -> Ints:
        chosen = _distinct_choices(random.random(len(self._moving)), self._runs, self._sizes)
        voxels = self._voxels.copy()
        voxels[self._moving] = self._places.take(self._first + chosen, axis=0)
        return voxels


@lru_cache(maxsize=1)  # a worker runs many blocks of one job
def _shells(packed_mask: bytes) -> tuple[Ints, np.ndarray, Ints, Ints]:
    """A box's corner, its voxels' distances to the mask rounded up, the near voxels sorted by
    that distance, and where each distance starts among them."""
    bits = np.unpackbits(np.frombuffer(packed_mask, np.uint8), count=int(np.prod(grid.SHAPE)))
    corner, box = bounding_box(bits.reshape(grid.SHAPE).astype(bool))
    corner = corner - FARTHEST_SHELL
    distance = ndimage.distance_transform_edt(~np.pad(box, FARTHEST_SHELL))
    shells = np.ceil(distance).astype(np.uint8)
    places = [np.argwhere(shells == shell) + corner for shell in range(FARTHEST_SHELL + 1)]
    return corner, shells, np.concatenate(places), np.cumsum([0] + [len(p) for p in places])


@njit(cache=True, nogil=True)
def _distinct_choices(uniform: Floats, runs: Ints, sizes: Ints) -> Ints:
    """Floyd's sampling without replacement within each run, from one random number a choice."""
    chosen = np.empty(len(uniform), np.int64)
    for run in range(len(runs) - 1):
        for focus in range(runs[run], runs[run + 1]):
            last = sizes[focus] - (runs[run + 1] - focus)
            choice = int(uniform[focus] * (last + 1))
            for earlier in range(runs[run], focus):
                if chosen[earlier] == choice:
                    choice = last
                    break
            chosen[focus] = choice
    return chosen
