"""The priors, the expected counts, and how the kernels find their way in φ."""

from typing import Any, NamedTuple

import numpy as np
from numba import njit
from numpy.typing import NDArray

from focibase.methods.arrays import Floats, Ints, aligned_zeros
from focibase.methods.author_topic.activations import Activations, Batches, Singles, Unsigned
from focibase.methods.lanes import LANES, inlined, load


class Priors(NamedTuple):
    alpha: float
    eta: float


class Counts(NamedTuple):
    """The means of the counts under φ, or their variances (Eq. 15)."""

    by_voxel: Floats  # (cubes, K, lanes)
    by_pair: Floats  # (authors, K)
    by_component: Floats  # (K,)
    by_author: Floats  # (authors,)

    @classmethod
    def zeros(cls, data: Activations, k: int) -> "Counts":
        by_voxel = aligned_zeros(data.cubes * k * LANES, np.float64).reshape(-1, k, LANES)
        return cls(by_voxel, np.zeros((data.authors, k)), np.zeros(k), np.zeros(data.authors))


class Block(NamedTuple):
    """A batch. Its φ is (authors, K, entries, lanes); lanes that are not activated hold 0."""

    cubes: Unsigned
    lanes: NDArray[np.uint8]
    authors: Ints
    row: int  # where its φ begins, in rows of lanes
    k: int


@njit(inline="always")
def block_of(batches: Batches, batch: int, k: int) -> Block:
    entries = slice(batches.first_entry[batch], batches.first_entry[batch + 1])
    experiment = batches.experiment[batch]
    authors = batches.author[
        batches.first_author[experiment] : batches.first_author[experiment + 1]
    ]
    return Block(
        batches.cube[entries], batches.lanes[entries], authors, batches.first_row[batch] * k, k
    )


@inlined
def variance_of(share: Any) -> Any:
    return share * (1 - share)


@inlined
def summed(rows: Singles, first: int, count: int, step: int) -> Any:
    result = load(rows, first)
    for n in range(1, count):
        result = result + load(rows, first + n * step)
    return result
