"""The kinds of array that all methods pass around."""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from focibase.methods import grid

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


def check_mask(mask: Mask) -> None:
    if mask.shape != grid.SHAPE or mask.dtype != np.bool_:
        raise ValueError(
            f"The mask must be boolean with shape {grid.SHAPE}, got {mask.dtype} {mask.shape}."
        )
    if not mask.any():
        raise ValueError("The mask holds no voxel.")


def bounding_box(mask: Mask) -> tuple[Ints, Mask]:
    """The lowest corner of the box around a mask, and the mask cut to that box."""
    spans = [np.flatnonzero(mask.any(axis=others)) for others in ((1, 2), (0, 2), (0, 1))]
    box = tuple(slice(span[0], span[-1] + 1) for span in spans)
    return np.array([span[0] for span in spans]), mask[box]


def aligned_zeros(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """Zeros that start on a cache line."""
    spare = np.zeros(size + 64, dtype=dtype)
    return spare[-spare.ctypes.data % 64 // spare.itemsize :][:size]
