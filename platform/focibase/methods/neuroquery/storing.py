"""Sparse matrices and densities as the plain arrays that a model is stored in."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from focibase.methods import grid
from focibase.methods.neuroquery.densities import Densities
from focibase.methods.neuroquery.lattice import Lattice


def matrix_arrays(name: str, matrix: sparse.csr_array) -> dict[str, NDArray[Any]]:
    return {
        f"{name}_{part}": np.asarray(getattr(matrix, part))
        for part in ("data", "indices", "indptr", "shape")
    }


def matrix_from(name: str, arrays: dict[str, Any]) -> sparse.csr_array:
    *parts, shape = (arrays[f"{name}_{part}"] for part in ("data", "indices", "indptr", "shape"))
    return sparse.csr_array(tuple(parts), shape=tuple(shape))


def density_arrays(densities: Densities) -> dict[str, NDArray[Any]]:
    return {"mask": np.packbits(densities.lattice.mask)} | matrix_arrays("foci", densities.foci)


def densities_from(arrays: dict[str, Any]) -> Densities:
    mask = np.unpackbits(arrays["mask"], count=int(np.prod(grid.SHAPE))).reshape(grid.SHAPE)
    return Densities(Lattice(mask.astype(bool)), matrix_from("foci", arrays))
