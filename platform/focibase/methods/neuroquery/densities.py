"""Each article's density of foci (section 4.1.4), which is never held as a dense matrix.

The densities Y are sparse peaks times a separable kernel. So a weighted sum of them costs one
sparse product and one smoothing, however many articles it covers.
"""

from functools import cached_property
from typing import Any, Self

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy import sparse

from focibase.methods.neuroquery.lattice import KERNEL, REACH, Floats, Lattice


class Densities:
    def __init__(self, lattice: Lattice, foci: sparse.csr_array) -> None:
        """`foci` counts each article's foci in each cell. Every article needs one."""
        self.lattice = lattice
        self.foci = foci

    @classmethod
    def of_foci(
        cls, lattice: Lattice, cells: NDArray[np.int64], article: NDArray[np.int64], articles: int
    ) -> Self:
        at = (article.astype(np.int32), cells.astype(np.int32))
        counts = np.ones(len(cells), dtype=np.int32)
        return cls(lattice, sparse.csr_array((counts, at), shape=(articles, lattice.inside.size)))

    def __len__(self) -> int:
        return int(self.foci.shape[0])

    def subset(self, articles: NDArray[Any]) -> "Densities":
        return Densities(self.lattice, self.foci[articles])

    def combine(self, weights: Floats) -> Floats:
        """Yᵀ·weights: from articles × maps to voxels × maps, in the precision of the weights."""
        peaks = self._by_cell if weights.dtype == np.float32 else self._peaks.T
        return self.lattice.smooth(peaks @ weights)[self.lattice.voxels]

    def inner_products(self, maps: Floats) -> Floats:
        """Y·maps: from voxels × maps to articles × maps."""
        boxes = np.zeros((self.lattice.inside.size, maps.shape[1]), dtype=maps.dtype)
        boxes[self.lattice.voxels] = maps
        return self._peaks.astype(maps.dtype, copy=False) @ self.lattice.smooth(boxes)

    def at_voxel(self, voxel: int) -> Floats:
        """Each article's density there."""
        spike = np.zeros((len(self.lattice.voxels), 1))
        spike[voxel] = 1
        return self.inner_products(spike)[:, 0]

    @cached_property
    def mean(self) -> Floats:
        return self.combine(np.full((len(self), 1), 1 / len(self)))[:, 0]

    @property
    def scatter(self) -> Floats:
        """At each voxel, the sum of squared deviations from the mean."""
        return np.maximum(self._squares[0] - len(self) * self.mean**2, 0)

    @property
    def deviations(self) -> Floats:
        """For each article, the squared distance of its density from the mean one."""
        along_mean = self.inner_products(self.mean[:, None])[:, 0]
        return np.asarray(self._squares[1] - 2 * along_mean + self.mean @ self.mean)

    @property
    def spreads(self) -> Floats:
        """For each article, the norm of its density less that density's average."""
        return np.sqrt(np.maximum(self._squares[1] - 1 / len(self.lattice.voxels), 0))

    @cached_property
    def _peaks(self) -> sparse.csr_array:
        """Scaled so that each article's density sums to 1 in the mask."""
        return sparse.diags_array(1 / (self.foci @ self.lattice.share_in_mask)) @ self.foci

    @cached_property
    def _by_cell(self) -> sparse.csr_array:
        return self._peaks.T.tocsr().astype(np.float32)

    @cached_property
    def _squares(self) -> tuple[Floats, Floats]:
        peaks, inside = self._peaks, np.pad(self.lattice.inside, REACH)
        corners = np.column_stack(np.unravel_index(peaks.indices, self.lattice.shape))
        starts = peaks.indptr.astype(np.int64)
        by_cell, by_article = _sums_of_squares(starts, corners, peaks.data, KERNEL, inside)
        return by_cell[inside], by_article


@njit(cache=True, nogil=True)
def _sums_of_squares(
    starts: NDArray[np.int64],
    corners: NDArray[np.int64],
    heights: Floats,
    kernel: Floats,
    inside: NDArray[np.bool_],
) -> tuple[Floats, Floats]:
    """Builds each density in a scratch box, and clears it while adding up its squares."""
    width = len(kernel)
    density, by_cell = np.zeros(inside.shape), np.zeros(inside.shape)
    by_article = np.zeros(len(starts) - 1)
    for article in range(len(by_article)):
        for focus in range(starts[article], starts[article + 1]):
            x, y, z = corners[focus]
            for i in range(width):
                for j in range(width):
                    height = heights[focus] * kernel[i] * kernel[j]
                    for k in range(width):
                        density[x + i, y + j, z + k] += height * kernel[k]
        total = 0.0
        for focus in range(starts[article], starts[article + 1]):
            x, y, z = corners[focus]
            for i in range(x, x + width):
                for j in range(y, y + width):
                    for k in range(z, z + width):
                        square = density[i, j, k] ** 2
                        density[i, j, k] = 0.0
                        by_cell[i, j, k] += square
                        total += square * inside[i, j, k]
        by_article[article] = total
    return by_cell, by_article
