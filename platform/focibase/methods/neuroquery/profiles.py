"""An article's foci as the retrieval model sees them: the root of a wide density, at 8 mm.

The root keeps a place that an article reports ten times from drowning one that it reports once.
"""

from functools import cached_property

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import ndimage, sparse

from focibase.methods.neuroquery.lattice import VOXEL_MM, Floats, Lattice
from focibase.methods.neuroquery.regression import quotient

FWHM_MM = 13.0
_SIGMA = FWHM_MM / np.sqrt(8 * np.log(2)) / VOXEL_MM
_NEGLIGIBLE = 1e-5  # of a kernel's height


class Profiles:
    """Its `places` are the cubes of eight cells that hold a voxel of the lattice."""

    def __init__(self, lattice: Lattice) -> None:
        self._lattice = lattice
        self._inside = np.zeros([-(-size // 2) for size in lattice.shape], dtype=bool)
        self._inside[tuple(np.argwhere(lattice.inside).T // 2)] = True
        self.places = np.flatnonzero(self._inside)

    def of(self, weights: sparse.csr_array) -> NDArray[np.float32]:
        """From a weight for each cell to articles × places, each row of length 1."""
        cells = np.column_stack(np.unravel_index(weights.indices, self._lattice.shape))
        starts, heights = weights.indptr.astype(np.int64), weights.data.astype(np.float32)
        return np.asarray(_roots(starts, cells, heights, *self._kernels, self.places))

    def on_lattice(self, maps: Floats) -> Floats:
        """From places × maps to voxels × maps, by cubic splines."""
        boxes = maps.astype(np.float32)[self._nearest_place]
        along_x, along_y, along_z = self._splines
        boxes = along_x @ boxes.reshape(len(self._inside), -1)
        boxes = along_y @ boxes.reshape(len(along_x), along_y.shape[1], -1)
        boxes = along_z @ boxes.reshape(-1, along_z.shape[1], maps.shape[1])
        return np.asarray(boxes.reshape(-1, maps.shape[1])[self._lattice.voxels])

    @cached_property
    def _kernels(self) -> list[NDArray[np.float32]]:
        """Along each axis, cells × cubes."""
        kernels = []
        for cells, cubes in zip(self._lattice.shape, self._inside.shape, strict=True):
            apart = np.arange(cells)[:, None] - (2 * np.arange(cubes) + 0.5)
            heights = np.exp(-0.5 * (apart / _SIGMA) ** 2)
            kernels.append(np.where(heights > _NEGLIGIBLE, heights, 0).astype(np.float32))
        return kernels

    @cached_property
    def _splines(self) -> list[NDArray[np.float32]]:
        return [
            np.column_stack(
                [
                    ndimage.map_coordinates(spike, [np.arange(cells) / 2 - 0.25], mode="nearest")
                    for spike in np.eye(cubes, dtype=np.float32)
                ]
            )
            for cells, cubes in zip(self._lattice.shape, self._inside.shape, strict=True)
        ]

    @cached_property
    def _nearest_place(self) -> NDArray[np.int64]:
        at = ndimage.distance_transform_edt(
            ~self._inside, return_distances=False, return_indices=True
        )
        cubes = np.ravel_multi_index(tuple(at), self._inside.shape).ravel()
        return np.searchsorted(self.places, cubes)


def unit_rows(rows: Floats) -> Floats:
    return quotient(rows, np.linalg.norm(rows, axis=1, keepdims=True))


@njit(cache=True, nogil=True, error_model="numpy")
def _roots(
    starts: NDArray[np.int64],
    cells: NDArray[np.int64],
    heights: NDArray[np.float32],
    along_x: NDArray[np.float32],
    along_y: NDArray[np.float32],
    along_z: NDArray[np.float32],
    places: NDArray[np.int64],
) -> NDArray[np.float32]:
    roots = np.zeros((len(starts) - 1, len(places)), dtype=np.float32)
    box = np.zeros((along_x.shape[1], along_y.shape[1], along_z.shape[1]), dtype=np.float32)
    for article in range(len(roots)):
        box[:] = 0
        for focus in range(starts[article], starts[article + 1]):
            x, y, z = cells[focus]
            for i in range(box.shape[0]):
                for j in range(box.shape[1] if along_x[x, i] else 0):
                    height = heights[focus] * along_x[x, i] * along_y[y, j]
                    for k in range(box.shape[2] if height else 0):
                        box[i, j, k] += height * along_z[z, k]
        density = box.ravel()[places]
        roots[article] = np.sqrt(density / density.sum())
    return roots
