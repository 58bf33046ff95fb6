"""The sum over subject groups of each group's highest kernel: the hot loop of ALE and MKDA.

The map is built one x-plane at a time, so that it stays in cache. A plane is stored as
(z // 8, y, z % 8): a kernel then covers a few runs of aligned 8-wide vectors.

Kernels of one group must not add up. `highest` keeps the group's maximum so far, raised by the
peaks of all earlier groups. Whatever those left behind lies below that base and counts as zero,
so nothing is cleared between groups.

The vector instructions are generic LLVM, which becomes AVX2, SSE or NEON. They live in this file
because numba's cache notices changes only in the file of the function that it compiled.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

from focibase.methods import grid
from focibase.methods.kernels import Kernels, Levels
from focibase.methods.sample import Ints, Mask, bounding_box

LANES = 8
_VECTOR = ir.VectorType(ir.IntType(32), LANES)
_ROW_STEP = grid.SHAPE[2]
_PLANE_STEP = grid.SHAPE[1] * grid.SHAPE[2]


class KernelSum:
    """Sums kernels over a mask, for any placing of a fixed list of foci. Not for two threads."""

    def __init__(self, kernels: Kernels, group: Ints, mask: Mask) -> None:
        """`group` gives each focus's subject group, in rising order."""
        self._corner, box = bounding_box(mask)
        padded = np.pad(box, ((0, 0), (0, 0), (0, -box.shape[2] % LANES)))
        lanes = padded.reshape(*box.shape[:2], -1, LANES).transpose(0, 2, 1, 3)
        self._inside = np.ascontiguousarray(lanes, dtype=np.int8)
        self._rows, starts = _kernel_rows(kernels)
        peaks = kernels.profiles[kernels.kind, 0].astype(np.int64)
        if peaks.sum() >= 2**31:
            raise OverflowError("The kernels' peaks must sum to less than 2**31.")
        kind = kernels.kind[group]
        self._reach, self._row_start = kernels.reaches[kind], starts[kind]
        self._base = (np.cumsum(peaks) - peaks)[group]
        self._near = np.empty(len(group) + 1, dtype=np.int64)
        self._total = _aligned(self._inside[0].size)
        self._highest = _aligned(self._inside[0].size)
        self._indices = np.empty(int(box.sum()) + 1, dtype=np.int32)
        self._levels = np.empty_like(self._indices)

    def at_least(self, foci: Ints, floor: int) -> tuple[Levels, Levels, int]:
        """Rising flat indices of the mask's voxels at or above a level, their levels, and the
        highest level in the mask. The next call overwrites the arrays."""
        if foci.shape != (len(self._reach), 3):
            raise ValueError(f"Expected {len(self._reach)} foci, got shape {foci.shape}.")
        x, y, z = np.ascontiguousarray((foci - self._corner).T)
        origin = int(np.ravel_multi_index(tuple(self._corner), grid.SHAPE))
        count, peak = _sum_planes(
            (x, y, z, self._reach, self._row_start, self._base),
            self._rows,
            self._inside,
            (self._total, self._highest, self._near),
            (max(int(floor), 1), origin, self._indices, self._levels),
        )
        return self._indices[:count], self._levels[:count], peak

    def volume(self, foci: Ints) -> Levels:
        indices, levels, _ = self.at_least(foci, 1)
        volume = np.zeros(grid.SHAPE, dtype=np.int32)
        volume.ravel()[indices] = levels
        return volume


def _kernel_rows(kernels: Kernels) -> tuple[Levels, Ints]:
    """For each kind and each dx² + dy², the kernel along z between zeros; and each kind's start."""
    tables = []
    for profile, reach in zip(kernels.profiles, kernels.reaches, strict=True):
        squared = np.arange(2 * reach**2 + 1)[:, None] + np.arange(-reach, reach + 1) ** 2
        tables.append(np.pad(profile[squared], ((0, 0), (LANES - 1, LANES - 1))).ravel())
    return np.concatenate(tables), np.cumsum([0] + [len(table) for table in tables])


def _aligned(size: int) -> Levels:
    spare = np.zeros(size + 16, dtype=np.int32)
    return spare[-spare.ctypes.data % 64 // 4 :][:size]


def _address(context: Any, builder: Any, kind: Any, array: Any, at: Any, vector: Any) -> Any:
    data = context.make_array(kind)(context, builder, array).data
    return builder.bitcast(builder.gep(data, [at]), vector.as_pointer())


def _shuffle(builder: Any, vector: Any, lanes: list[int]) -> Any:
    return builder.shuffle_vector(vector, vector, ir.Constant(_VECTOR, lanes))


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
            _address(context, builder, signature.args[0], array, index, _VECTOR)
            for array, index in ((total, at), (highest, at), (rows, source))
        )
        first = builder.insert_element(ir.Constant(_VECTOR, None), base, ir.IntType(32)(0))
        base = _shuffle(builder, first, [0] * LANES)
        before = _larger(builder, builder.load(highest, align=4), base)
        after = _larger(builder, before, builder.add(builder.load(rows, align=4), base))
        builder.store(after, highest, align=4)
        gain = builder.sub(after, before)
        builder.store(builder.add(builder.load(total, align=4), gain), total, align=4)

    return types.void(total, highest, types.int64, rows, types.int64, types.int32), generate


@njit(cache=True, nogil=True)
def _sum_planes(foci: Any, rows: Levels, inside: Any, scratch: Any, found: Any) -> tuple[int, int]:
    xs, ys, zs, reaches, row_starts, bases = foci
    total, highest, near = scratch
    floor, origin, indices, levels = found
    planes, columns, height, _ = inside.shape
    count, peak = 0, 0
    for x in range(planes):
        for at in range(len(total)):
            total[at] = 0
            highest[at] = 0
        reaching = 0
        for focus in range(len(xs)):
            near[reaching] = focus
            reaching += abs(xs[focus] - x) <= reaches[focus]
        for k in range(reaching):
            focus = near[k]
            y, z, reach, base = ys[focus], zs[focus], reaches[focus], bases[focus]
            width = 2 * (reach + LANES) - 1
            centre = row_starts[focus] + (xs[focus] - x) ** 2 * width + reach + LANES - 1 - z
            low, high = max(-reach, -y), min(reach + 1, height - y)
            for column in range(max((z - reach) >> 3, 0), min(((z + reach) >> 3) + 1, columns)):
                at, source = (column * height + y) * LANES, centre + column * LANES
                for dy in range(low, high):
                    _raise_lanes(
                        total, highest, at + dy * LANES, rows, source + dy * dy * width, base
                    )
        plane = inside[x].ravel()
        plane_peak = np.int32(0)
        for at in range(len(total)):
            total[at] *= plane[at]
            plane_peak = max(plane_peak, total[at])
        peak = max(peak, int(plane_peak))
        if plane_peak < floor:
            continue
        for y in range(height):
            for z in range(columns * LANES):
                level = total[((z >> 3) * height + y) * LANES + (z & 7)]
                if level >= floor:
                    indices[count] = origin + x * _PLANE_STEP + y * _ROW_STEP + z
                    levels[count] = level
                    count += 1
    return count, peak
