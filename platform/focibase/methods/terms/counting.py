"""Count the articles that are active at each voxel, sixteen voxels at a time.

A voxel's cell holds, in its high byte, the last article that reached it, and in its low byte how
many have. So an article's overlapping spheres count once, and all cells fit the processor's cache.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

from focibase.methods import grid
from focibase.methods.arrays import Floats
from focibase.methods.terms.activation import ArticleFoci, Counts

_NX, _NY, _NZ = grid.SHAPE
_X0, _Y0, _Z0 = grid.AFFINE[:3, 3]
_STEP = grid.VOXEL_MM
_LANES = 16
_BYTE = 255
_CELLS = ir.VectorType(ir.IntType(16), _LANES)
_SQUARES = ir.VectorType(ir.DoubleType(), _LANES)


def active_counts(foci: ArticleFoci, radius: float) -> Counts:
    """For each voxel of the grid, how many articles are active at its centre."""
    return np.asarray(_count(foci.points, foci.article, float(radius))).reshape(grid.SHAPE)


@intrinsic
def _mark_lanes(
    typing: Any, cells: Any, at: Any, squares: Any, used: Any, limit: Any, stamp: Any
) -> Any:
    """Count and stamp those of `cells[at:]` for which `used + squares <= limit`, unless
    they have the stamp. Numba does not vectorise so short a loop; LLVM does this on any processor.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        def address(position: int, at: Any, vector: Any) -> Any:
            array = context.make_array(signature.args[position])(context, builder, values[position])
            return builder.bitcast(builder.gep(array.data, [at]), vector.as_pointer())

        def repeated(value: Any, vector: Any) -> Any:
            first = builder.insert_element(ir.Constant(vector, None), value, ir.IntType(32)(0))
            lanes = ir.Constant(ir.VectorType(ir.IntType(32), _LANES), [0] * _LANES)
            return builder.shuffle_vector(first, first, lanes)

        used, limit = (repeated(value, _SQUARES) for value in values[3:5])
        stamp = repeated(values[5], _CELLS)
        distances = builder.fadd(
            used, builder.load(address(2, ir.IntType(64)(0), _SQUARES), align=8)
        )
        cells = address(0, values[1], _CELLS)
        before = builder.load(cells, align=2)
        is_new = builder.and_(
            builder.fcmp_ordered("<=", distances, limit), builder.icmp_unsigned("<", before, stamp)
        )
        count = builder.and_(before, ir.Constant(_CELLS, [_BYTE] * _LANES))
        after = builder.add(builder.or_(stamp, count), ir.Constant(_CELLS, [1] * _LANES))
        builder.store(builder.select(is_new, after, before), cells, align=2)

    numbers = (types.float64, types.float64, types.uint16)
    return types.void(cells, types.int64, squares, *numbers), generate


@njit(cache=True, nogil=True, inline="always")
def _span(offset_mm: float, radius: float, size: int) -> tuple[int, int]:
    """The voxels of one axis that may lie within the radius. A typing error must not overflow."""
    centre, reach = min(max(offset_mm / _STEP, -1e3), 1e3), radius / _STEP + 1e-6
    return max(math.ceil(centre - reach), 0), min(math.floor(centre + reach) + 1, size)


@njit(cache=True, nogil=True, error_model="numpy")
def _count(points: Floats, article: Counts, radius: float) -> Counts:
    counts = np.zeros(_NX * _NY * _NZ, np.int32)
    cells = np.zeros(len(counts) + _LANES, np.uint16)
    squares = np.empty(_LANES)
    stamps, limit = 0, radius * radius
    for focus in range(len(article)):
        if focus == 0 or article[focus] != article[focus - 1]:
            if stamps == _BYTE:
                _empty(cells, counts)
                stamps = 0
            stamps += 1
        x, y, z = points[focus, 0], points[focus, 1], points[focus, 2]
        first_i, stop_i = _span(_X0 - x, radius, _NX)
        first_j, stop_j = _span(y - _Y0, radius, _NY)
        first_k, stop_k = _span(z - _Z0, radius, _NZ)
        for start in range(first_k, stop_k, _LANES):
            for lane in range(_LANES):  # lanes past the row's end leave their cells as they are
                k = start + lane
                squares[lane] = (z - (_Z0 + _STEP * k)) ** 2 if k < _NZ else np.inf
            for i in range(first_i, stop_i):
                across = (x - (_X0 - _STEP * i)) ** 2
                for j in range(first_j, stop_j):
                    used = across + (y - (_Y0 + _STEP * j)) ** 2
                    at = (i * _NY + j) * _NZ + start
                    _mark_lanes(cells, at, squares, used, limit, np.uint16(stamps << 8))
    _empty(cells, counts)
    return counts


@njit(cache=True, nogil=True)
def _empty(cells: Any, counts: Counts) -> None:
    for at in range(len(counts)):
        counts[at] += cells[at] & _BYTE
        cells[at] = 0
