"""A cheap upper bound on the sum of kernels, which shows where the exact sum is worth taking.

The bound adds all kernels, even those of one group, each rounded up to 16 bits. Their faint rims
count as if they covered every voxel. So it can only be too high, and no voxel at or above the floor
is missed.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic
from numpy.typing import NDArray

from focibase.methods.arrays import Ints, aligned_zeros
from focibase.methods.kernels import Kernels

LANES = 8
_STRIDE = 3 * LANES  # covers a kernel that is 17 voxels wide, at any alignment
_SLIM = 2 * LANES  # covers the usual sphere, or kernel without its rim, in one unaligned vector
_RIMS_IN_A_FLOOR = 8  # together, the rims that are cut off take up at most an eighth of it
_CEILING = 2**16 - 1
Bounds = NDArray[np.uint16]


class Screen:
    """For one floor and one box. Not for two threads."""

    def __init__(
        self, kernels: Kernels, group: Ints, within: Ints, height: int, floor: int
    ) -> None:
        """`within` has the range of y to look at, for each plane and column of vectors."""
        self.floor, self._within = floor, within
        shape = len(within), height, within.shape[1] * LANES
        kernels, rims = _without_rims(kernels, floor)
        step = -(-(floor - rims) // _CEILING)
        self._limit = -(-(floor - rims) // step)
        rows, starts = kernels.rows(LANES - 1, _STRIDE - 1)
        self._rows = np.minimum(-(-rows // step), _CEILING).astype(np.uint16)
        kind = kernels.kind[group]
        self._facts = np.stack([kernels.reaches[kind], starts[kind]])
        # A margin that takes whole kernels spares the inner loop all clipping.
        margin = -(-2 * int(kernels.reaches.max()) // LANES) * LANES
        self._margin = margin
        self._plane = aligned_zeros(
            (shape[1] + 2 * margin) * (shape[2] + 2 * margin + _STRIDE), np.uint16
        )
        self._passed = np.empty((shape[0] * shape[1] * shape[2] // LANES, 3), dtype=np.int64)

    def passing(self, foci: Ints) -> Ints:
        """The x, y and z // LANES of the vectors that may reach the floor, in rising order.

        `foci` has rows for x, y and z from the box's corner.
        """
        # 16 bits sort by radix. Foci beyond the clip reach no plane, so their order is idle.
        order = foci[0].clip(-(2**14), 2**14).astype(np.int16).argsort(kind="stable")
        table = np.concatenate([foci, self._facts]).take(order, axis=1)
        sums = self._rows, self._plane, self._margin, self._limit
        return self._passed[: _narrow(table, *sums, self._within, self._passed)]


def _without_rims(kernels: Kernels, floor: int) -> tuple[Kernels, int]:
    """Kernels that fit the slim vector, where that loses little; and the most that a sum loses."""
    edge = (_SLIM // 2) ** 2
    if kernels.profiles.shape[1] <= edge:
        return kernels, 0
    faint = kernels.profiles[:, edge].astype(np.int64)
    is_cut = faint * len(kernels.kind) * _RIMS_IN_A_FLOOR <= floor
    profiles = kernels.profiles.copy()
    profiles[is_cut, edge:] = 0
    reaches = np.where(is_cut, np.minimum(kernels.reaches, _SLIM // 2 - 1), kernels.reaches)
    lost = int((faint * is_cut)[kernels.kind].sum())
    return replace(kernels, profiles=profiles, reaches=reaches), lost


def _lanes(context: Any, builder: Any, kind: Any, array: Any, at: Any, lanes: int) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    vector = ir.VectorType(ir.IntType(16), lanes)
    return builder.bitcast(builder.gep(data, [at]), vector.as_pointer())


def _twice_adder(count: int, lanes: int) -> Any:
    """Adds `count` values of `rows` to `plane` at two places, saturating; once if they are one."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        plane, one, two, rows, source = values
        kind = signature.args[0]
        vector = ir.VectorType(ir.IntType(16), lanes)
        add = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(vector, [vector] * 2), f"llvm.uadd.sat.v{lanes}i16"
        )
        for lane in range(0, count, lanes):
            row, *targets = (
                _lanes(context, builder, kind, array, builder.add(at, at.type(lane)), lanes)
                for array, at in ((rows, source), (plane, one), (plane, two))
            )
            row = builder.load(row, align=2)
            sums = [builder.call(add, [builder.load(at, align=2), row]) for at in targets]
            for total, at in zip(sums, targets, strict=True):
                builder.store(total, at, align=2)

    @intrinsic
    def add_twice(typing: Any, plane: Any, one: Any, two: Any, rows: Any, source: Any) -> Any:
        return types.void(plane, types.int64, types.int64, rows, types.int64), generate

    return add_twice


_add_wide, _add_slim = _twice_adder(_STRIDE, LANES), _twice_adder(_SLIM, _SLIM)


@intrinsic
def _take_lanes(typing: Any, plane: Any, at: Any, limit: Any) -> Any:
    """Whether any of `plane[at:at + 8]` reaches the limit. Leaves zeros there."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        address = _lanes(context, builder, signature.args[0], values[0], values[1], LANES)
        lanes = builder.load(address, align=2)
        builder.store(lanes.type(None), address, align=2)
        limit = builder.insert_element(lanes.type(None), values[2], ir.IntType(32)(0))
        limit = builder.shuffle_vector(limit, limit, ir.VectorType(ir.IntType(32), LANES)(None))
        bits = ir.IntType(LANES)
        reached = builder.bitcast(builder.icmp_unsigned(">=", lanes, limit), bits)
        return builder.icmp_unsigned("!=", reached, bits(0))

    return types.boolean(plane, types.int64, types.uint16), generate


@njit(cache=True, nogil=True, _nrt=False)
def _narrow(
    foci: Ints, rows: Bounds, plane: Bounds, margin: int, limit: int, within: Ints, passed: Ints
) -> int:
    """`foci` has rows for x, y, z, reach and start in `rows`, and is sorted by x."""
    planes, columns, _ = within.shape
    pitch = columns * LANES + 2 * margin + _STRIDE
    height = len(plane) // pitch - 2 * margin
    origin = margin * pitch + margin
    first = count = 0
    for x in range(planes):
        while first < foci.shape[1] and foci[0, first] + foci[3, first] < x:
            first += 1
        for focus in range(np.uint64(first), np.uint64(foci.shape[1])):
            dx, y, z, reach = foci[0, focus] - x, foci[1, focus], foci[2, focus], foci[3, focus]
            if 2 * dx > margin:
                break
            if max(abs(dx), -y, -z, y + 1 - height, z + 1 - columns * LANES) > reach:
                continue
            width = 2 * reach + LANES + _STRIDE - 1
            centre = foci[4, focus] + dx * dx * width + reach + LANES - 1 - z
            if 2 * reach < _SLIM:
                at, row = origin + y * pitch + z - reach, centre + z - reach
                for dy in range(reach + 1):
                    if not rows[np.uint64(row + dy * dy * width + reach)]:
                        break  # past the sphere's rim
                    _add_slim(plane, at - dy * pitch, at + dy * pitch, rows, row + dy * dy * width)
                continue
            start = (z - reach) & -LANES
            while start <= z + reach:
                at, row = origin + y * pitch + start, centre + start
                for dy in range(reach + 1):
                    _add_wide(plane, at - dy * pitch, at + dy * pitch, rows, row + dy * dy * width)
                start += _STRIDE
        for y in range(height):
            for column in range(columns):
                reached = _take_lanes(plane, origin + y * pitch + column * LANES, limit)
                if reached and within[x, column, 0] <= y < within[x, column, 1]:
                    passed[count, 0], passed[count, 1], passed[count, 2] = x, y, column
                    count += 1
    return count
