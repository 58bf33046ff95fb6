"""The sum over subject groups of each group's highest kernel: the hot loop of ALE and MKDA.

A whole map is built one x-plane at a time, so that it stays in cache. A plane is stored as
(z // 8, y, z % 8): a kernel then covers a few runs of aligned 8-wide vectors. Where only high
voxels are wanted, a screen rules out most vectors, and only the others are summed.

Kernels of one group must not add up. `highest` keeps the group's maximum so far, raised by the
peaks of all earlier groups. Whatever those left behind lies below that base and counts as zero,
so nothing is cleared between groups.

The vector instructions are generic LLVM, which becomes AVX2, SSE or NEON. They live in this file
because numba's cache notices changes only in the file of the function that it compiled.
"""

from functools import cached_property
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

from focibase.methods import grid
from focibase.methods.arrays import Ints, Mask, aligned_zeros, bounding_box
from focibase.methods.convergence.dense_bound import DenseScreen
from focibase.methods.convergence.upper_bound import LANES, Screen
from focibase.methods.convergence.vector_sums import VectorSums
from focibase.methods.kernels import UNREACHABLE, Kernels, Levels

_VECTOR = ir.VectorType(ir.IntType(32), LANES)
_ROW_STEP = grid.SHAPE[2]
_PLANE_STEP = grid.SHAPE[1] * grid.SHAPE[2]
_MOST_PASSING = 0.25  # of all vectors; with more, the whole map is quicker


class KernelSum:
    """Sums kernels over a mask, for any placing of a fixed list of foci. Not for two threads."""

    def __init__(self, kernels: Kernels, group: Ints, mask: Mask) -> None:
        """`group` gives each focus's subject group, in rising order."""
        self._kernels, self._group = kernels, group
        self._corner, box = bounding_box(mask)
        self._origin = int(np.ravel_multi_index(tuple(self._corner), grid.SHAPE))
        self._inside = np.pad(box, ((0, 0), (0, 0), (0, -box.shape[2] % LANES))).copy(order="C")
        self._spans = _spans(self._inside)
        self._rows, starts = kernels.rows(LANES - 1, LANES - 1)
        peaks = kernels.profiles[kernels.kind, 0].astype(np.int64)
        if peaks.sum() >= 2**31:
            raise OverflowError("The kernels' peaks must sum to less than 2**31.")
        kind, bases = kernels.kind[group], np.cumsum(peaks) - peaks
        self._foci = np.zeros((6, len(group)), dtype=np.int64)
        self._foci[3:] = kernels.reaches[kind], starts[kind], bases[group]
        self._most_passing = int(self._inside.size // LANES * _MOST_PASSING) + 1
        room = max(self._inside[0].size, self._most_passing * LANES)
        self._sums = aligned_zeros(room, np.int32), aligned_zeros(room, np.int32)
        self._near = np.empty(len(group) + 1, dtype=np.int64), np.empty(len(group), dtype=np.uint8)
        self._indices, self._levels = np.empty((2, int(box.sum()) + 1), dtype=np.int32)
        self._screen: Screen | DenseScreen | None = None
        self._too_low_to_screen = 1 if VectorSums.fit(kernels) else UNREACHABLE

    def at_least(self, foci: Ints, floor: int) -> tuple[Levels, Levels, int]:
        """Rising flat indices of the mask's voxels at or above a level, their levels, and the
        highest level in the mask. The next call overwrites the arrays."""
        if foci.shape != (len(self._group), 3):
            raise ValueError(f"Expected {len(self._group)} foci, got shape {foci.shape}.")
        np.subtract(foci.T, self._corner[:, None], out=self._foci[:3])
        indices, levels = self._indices, self._levels
        if floor > 1 and (count := self._sum_high(floor)):
            return indices[:count], levels[:count], int(levels[:count].max())
        count = self._sum_all(1)
        highest = int(levels[:count].max(initial=0))
        count = 0 if floor > 1 else count
        return indices[:count], levels[:count], highest

    def volume(self, foci: Ints) -> Levels:
        indices, levels, _ = self.at_least(foci, 1)
        volume = np.zeros(grid.SHAPE, dtype=np.int32)
        volume.ravel()[indices] = levels
        return volume

    def _sum_all(self, floor: int) -> int:
        box, found = (self._inside, self._spans, self._origin), (floor, self._indices, self._levels)
        return _sum_planes(self._foci, self._rows, box, self._sums + self._near, found)

    def _sum_high(self, floor: int) -> int:
        if floor <= self._too_low_to_screen:
            return self._sum_all(floor)
        if self._screen is None or self._screen.floor != floor:
            kernels, group, inside = self._kernels, self._group, self._inside
            dense = DenseScreen.where_quicker(kernels, len(group), inside, floor)
            self._screen = dense or Screen(kernels, group, self._spans, inside.shape[1], floor)
        vectors = self._screen.passing(self._foci[:3])
        if len(vectors) > self._most_passing:
            self._too_low_to_screen = floor
            return self._sum_all(floor)
        self._vector_sums(self._foci, vectors, self._sums[0])
        found = floor, self._indices, self._levels
        return _keep_vectors(vectors, self._sums[0], self._inside, self._origin, found)

    @cached_property
    def _vector_sums(self) -> VectorSums:
        return VectorSums(self._kernels, self._group, self._inside.shape)


def _spans(inside: Mask) -> Ints:
    """For each plane and column of vectors, the range of y that holds voxels of the mask."""
    used = inside.reshape(*inside.shape[:2], -1, LANES).max(axis=3)
    ends = np.where(used.any(axis=1), used.shape[1] - used[:, ::-1].argmax(axis=1), 0)
    return np.ascontiguousarray(np.stack([used.argmax(axis=1), ends], axis=2))


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), _VECTOR.as_pointer())


def _splat(builder: Any, value: Any) -> Any:
    first = builder.insert_element(ir.Constant(_VECTOR, None), value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.Constant(_VECTOR, [0] * LANES))


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.icmp_signed(">", left, right), left, right)


@intrinsic
def _raise_lanes(
    typing: Any, total: Any, highest: Any, at: Any, rows: Any, source: Any, base: Any
) -> Any:
    """Lift `highest[at:at + 8]` to `base + rows[source:source + 8]`; add the gain to `total`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        total, highest, at, rows, source, base = values
        total, highest, rows = (
            _address(context, builder, signature.args[0], array, index)
            for array, index in ((total, at), (highest, at), (rows, source))
        )
        base = _splat(builder, base)
        before = _larger(builder, builder.load(highest, align=4), base)
        after = _larger(builder, before, builder.add(builder.load(rows, align=4), base))
        builder.store(after, highest, align=4)
        gain = builder.sub(after, before)
        builder.store(builder.add(builder.load(total, align=4), gain), total, align=4)

    return types.void(total, highest, types.int64, rows, types.int64, types.int32), generate


@njit(inline="always", _nrt=False)
def _keep(
    total: Levels,
    at: int,
    inside: Mask,
    origin: int,
    x: int,
    y: int,
    column: int,
    found: Any,
    count: int,
) -> int:
    """Append a vector's voxels that are in the mask and reach the floor."""
    floor, indices, levels = found
    for lane in range(LANES):
        level, z = total[np.uint64(at + lane)], column * LANES + lane
        indices[np.uint64(count)] = origin + x * _PLANE_STEP + y * _ROW_STEP + z
        levels[np.uint64(count)] = level
        count += (level >= floor) & inside[np.uint64(x), np.uint64(y), np.uint64(z)]
    return count


@njit(inline="always", _nrt=False)
def _flagged(flags: Any, found: Ints) -> int:
    """Apart from the loop that sets the flags, which can then be vectorised."""
    count = 0
    for at in range(len(flags)):
        found[np.uint64(count)] = at
        count += flags[at]
    return count


@njit(cache=True, nogil=True, _nrt=False)
def _sum_planes(foci: Ints, rows: Levels, box: Any, scratch: Any, found: Any) -> int:
    """`foci` has rows for x, y, z, reach, start in `rows` and base. Only `spans` are summed."""
    inside, spans, origin = box
    total, highest, near, is_near = scratch
    planes, height, _ = inside.shape
    columns = spans.shape[1]
    xs, ys, reaches = foci[0], foci[1], foci[3]
    count = 0
    for x in range(planes):
        low, high = height, 0
        for column in range(columns):
            for y in range(spans[x, column, 0], spans[x, column, 1]):
                low, high = min(low, y), max(high, y + 1)
                cell = np.uint64((column * height + y) * LANES)
                for cleared in range(cell, cell + np.uint64(LANES)):
                    total[cleared] = highest[cleared] = 0
        if low >= high:
            continue
        for focus in range(len(xs)):
            reach = reaches[focus]
            in_rows = (low - reach <= ys[focus]) & (ys[focus] < high + reach)
            is_near[focus] = (abs(x - xs[focus]) <= reach) & in_rows
        for k in range(_flagged(is_near, near)):
            focus = near[k]
            dx, y, z, reach = x - foci[0, focus], foci[1, focus], foci[2, focus], foci[3, focus]
            width, base = 2 * (reach + LANES) - 1, foci[5, focus]
            centre = foci[4, focus] + dx * dx * width + reach + LANES - 1 - z
            for column in range(max((z - reach) >> 3, 0), min(((z + reach) >> 3) + 1, columns)):
                at, row = (column * height + y) * LANES, centre + column * LANES
                first, end = spans[x, column, 0] - y, spans[x, column, 1] - y
                for dy in range(max(-reach, first), min(reach + 1, end)):
                    _raise_lanes(total, highest, at + dy * LANES, rows, row + dy * dy * width, base)
        for y in range(low, high):
            for column in range(columns):
                if not spans[x, column, 0] <= y < spans[x, column, 1]:
                    continue
                at = (column * height + y) * LANES
                count = _keep(total, at, inside, origin, x, y, column, found, count)
    return count


@njit(cache=True, nogil=True, _nrt=False)
def _keep_vectors(vectors: Ints, sums: Levels, inside: Mask, origin: int, found: Any) -> int:
    count = 0
    for vector in range(len(vectors)):
        x, y, column = vectors[vector, 0], vectors[vector, 1], vectors[vector, 2]
        count = _keep(sums, vector * LANES, inside, origin, x, y, column, found, count)
    return count
