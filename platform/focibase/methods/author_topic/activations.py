"""Experiments as the model reads them: each is a set of activated voxels with some authors."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from focibase.methods import grid
from focibase.methods.arrays import Floats, Ints, Mask
from focibase.methods.kernels import GroupMapper, Kernels
from focibase.methods.lanes import LANES

Positions = NDArray[np.int32]  # within `volume[mask]`
Singles = NDArray[np.float32]
Unsigned = NDArray[np.uint32]

# Row n has a 1 in the lanes whose bit is set in n.
LANE_FLAGS = (np.arange(256)[:, None] >> np.arange(LANES) & 1).astype(np.float32)


class Spheres:
    """Draws binary activation images (appendix A5) around the voxels of foci."""

    def __init__(self, mask: Mask, radius_mm: float) -> None:
        self.smooth = radius_mm >= 4 * grid.VOXEL_MM
        reach = int(radius_mm / grid.VOXEL_MM)
        inside = np.arange(3 * reach**2 + 1) * grid.VOXEL_MM**2 <= radius_mm**2
        kernels = Kernels(inside[None].astype(np.int32), np.array([reach]), np.array([0]), 1.0)
        self._mapper = GroupMapper(kernels, mask)

    def __call__(self, points_mm: Floats) -> Positions:
        return np.sort(self._mapper(0, grid.nearest_voxels(points_mm))[0])


class Batches(NamedTuple):
    """The images in cubes of 2 × 2 × 2 voxels, a voxel a lane.

    An entry is what one experiment activates of one cube. A batch is some entries of one
    experiment, so it holds no voxel twice.
    """

    cube: Unsigned  # (entries,)
    lanes: NDArray[np.uint8]  # (entries,) a row of LANE_FLAGS
    first_entry: Ints  # (batches + 1,)
    first_row: Ints  # (batches + 1,) counting each entry once for each of its authors
    experiment: Ints  # (batches,)
    author: Ints  # each experiment's authors, one experiment after the other
    first_author: Ints  # (experiments + 1,) in `author`


@dataclass(frozen=True)
class Activations:
    images: Sequence[Positions]
    authors_of: Sequence[Sequence[int]]  # one or more for each image
    authors: int
    mask: Mask
    smooth: bool = False  # whether neighbouring voxels say much the same
    batch_size: int = 32  # entries

    def __post_init__(self) -> None:
        known = all(a and min(a) >= 0 and max(a) < self.authors for a in self.authors_of)
        if not known or len(self.images) != len(self.authors_of):
            raise ValueError(f"Every image needs one or more of the {self.authors} authors.")
        if not self.total:
            raise ValueError("No image has an activated voxel.")

    @cached_property
    def total(self) -> int:
        return sum(map(len, self.images))

    @cached_property
    def voxels(self) -> int:
        """V, the size of the mask."""
        return int(self.mask.sum())

    @cached_property
    def weights(self) -> csr_array:
        return author_weights(self.authors_of, self.authors)

    @cached_property
    def places(self) -> tuple[Ints, Ints]:
        """The cube and the lane of each voxel of the mask."""
        voxels = np.argwhere(self.mask)
        cubes = np.ravel_multi_index(tuple(voxels.T // 2), self.mask.shape)
        lanes = np.ravel_multi_index(tuple(voxels.T % 2), (2, 2, 2))
        return np.unique(cubes, return_inverse=True)[1], np.asarray(lanes)

    @cached_property
    def cubes(self) -> int:
        return int(self.places[0].max()) + 1

    @cached_property
    def reached(self) -> Mask:
        """The volume of the voxels that some experiment activates."""
        volume, flags = self.mask.copy(), np.zeros(self.voxels, dtype=bool)
        for image in self.images:
            flags[image] = True
        volume[self.mask] = flags
        return volume

    @cached_property
    def thinned(self) -> "Activations | None":
        """The same experiments at every second voxel along each axis, if that loses little."""
        if not self.smooth:
            return None
        kept = self.places[1] == 0
        positions = (np.cumsum(kept) - 1).astype(np.int32)
        images = [positions[image[kept[image]]] for image in self.images]
        if not any(map(len, images)):
            return None
        return replace(self, images=images, mask=self.mask[::2, ::2, ::2], smooth=False)

    def only(self, keep: Mask) -> "Activations":
        """Some of the experiments. The authors keep their numbers."""
        kept = np.flatnonzero(keep).tolist()
        images, authors_of = [self.images[e] for e in kept], [self.authors_of[e] for e in kept]
        return replace(self, images=images, authors_of=authors_of)

    def over_mask(self, by_cube: Floats) -> Floats:
        """(cubes, K, lanes) as (K, V)."""
        cube, lane = self.places
        return np.ascontiguousarray(by_cube[cube, :, lane].T)

    @cached_property
    def batches(self) -> Batches:
        """Sorted by place, which keeps one batch's counts in the cache for the next."""
        cube, lane = self.places
        pieces = []
        for experiment, image in enumerate(self.images):
            cubes, entry = np.unique(cube[image], return_inverse=True)
            lanes = np.bincount(entry, 1 << lane[image]).astype(np.uint8)
            for start in range(0, len(cubes), self.batch_size):
                piece = slice(start, start + self.batch_size)
                pieces.append((cubes[piece], lanes[piece], experiment))
        pieces.sort(key=lambda piece: piece[0][0])
        return Batches(
            cube=np.concatenate([piece[0] for piece in pieces]).astype(np.uint32),
            lanes=np.concatenate([piece[1] for piece in pieces]),
            first_entry=np.cumsum([0] + [len(piece[0]) for piece in pieces]),
            first_row=np.cumsum([0] + [len(c) * len(self.authors_of[e]) for c, _, e in pieces]),
            experiment=np.array([piece[2] for piece in pieces]),
            author=np.concatenate(self.authors_of).astype(np.int64),
            first_author=np.cumsum([0, *map(len, self.authors_of)]),
        )


def author_weights(authors_of: Sequence[Sequence[int]], authors: int) -> csr_array:
    """Pr(author | experiment), which is uniform over its authors: (experiments, authors)."""
    sizes = np.array([len(each) for each in authors_of], dtype=np.int64)
    columns = np.array([author for each in authors_of for author in each], dtype=np.int64)
    parts = 1 / np.repeat(sizes, sizes), columns, np.append(0, np.cumsum(sizes))
    return csr_array(parts, shape=(len(sizes), authors))
