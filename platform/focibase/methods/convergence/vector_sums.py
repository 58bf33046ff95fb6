"""The exact sum of kernels at some vectors of eight voxels along z.

Vectors are taken by block: four planes, four rows and one column. The foci that reach a block are
listed once, and pass in the order of their groups over four vectors at a time, whose sums stay in
registers.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.core import cgutils
from numba.extending import intrinsic

from focibase.methods.arrays import Ints
from focibase.methods.convergence.upper_bound import LANES
from focibase.methods.kernels import Kernels, Levels

_SIDE_BITS = (2, 2, 3)  # a block's sides are these powers of two
_AT_ONCE = 4
# One word tells which blocks a focus reaches, by a bit for each of the grid's 23, 28 and 12.
_FIRST_BITS = (0, 23, 51)
_MOST_LEVELS = 2**24  # 64 MB of tables


class VectorSums:
    """For a box of this shape, whose depth is a multiple of LANES. Not for two threads."""

    def __init__(self, kernels: Kernels, group: Ints, shape: tuple[int, ...]) -> None:
        # Zeros around each kernel's cube stand for the voxels of a block that it does not reach.
        tables = np.zeros(_table_shape(kernels), dtype=np.int32)
        centre = np.array(tables.shape[1:]) // 2
        for number, reach in enumerate(kernels.reaches.tolist()):
            cube = tuple(slice(at - reach, at + reach + 1) for at in centre)
            tables[number][cube] = kernels.cube(number)
        self._tables = tables.ravel()
        kind = kernels.kind[group]
        centres = np.ravel_multi_index((kind, *centre), tables.shape)
        self._facts = np.stack([kernels.reaches[kind], centres, group])
        self._shape = shape
        self._steps = tuple(step // tables.itemsize for step in tables.strides[1:])
        self._lists = np.empty((8, len(group)), dtype=np.int64)
        self._counts, self._places = np.full(4, len(group)), np.zeros(2 * _AT_ONCE, dtype=np.int64)

    @staticmethod
    def fit(kernels: Kernels) -> bool:
        return bool(np.prod(_table_shape(kernels)) <= _MOST_LEVELS)

    def __call__(self, foci: Ints, vectors: Ints, sums: Levels) -> None:
        """Fill `sums` with eight levels for each row of x, y and z // LANES in `vectors`."""
        _describe(foci, self._facts, (self._shape, self._steps), self._lists)
        x, y, column = vectors.T
        blocks = x >> _SIDE_BITS[0] << 16 | y >> _SIDE_BITS[1] << 8 | column
        order = blocks.argsort()
        scratch = self._lists, self._counts, self._places
        _sum_blocks(self._tables, self._steps, vectors, blocks[order], order, scratch, sums)


def _table_shape(kernels: Kernels) -> tuple[int, ...]:
    farthest = int(kernels.reaches.max())
    return len(kernels.reaches), *(2 * (farthest + 2**bits) - 1 for bits in _SIDE_BITS)


@njit(cache=True, nogil=True, _nrt=False)
def _describe(foci: Ints, facts: Ints, box: Any, lists: Ints) -> None:
    """Each focus's word of bits, and its entry: where the box's corner lies in its table, and its
    group, 32 bits each."""
    shape, steps = box
    for focus in range(foci.shape[1]):
        word, reach, corner = 0, facts[0, focus], facts[1, focus]
        for axis in range(3):
            at, bits = foci[axis, focus], _SIDE_BITS[axis]
            low, high = max(at - reach, 0), min(at + reach, shape[axis] - 1)
            if low <= high:
                word |= (2 << (high >> bits)) - (1 << (low >> bits)) << _FIRST_BITS[axis]
            corner -= at * steps[axis]
        lists[0, focus], lists[1, focus] = word, corner << 32 | facts[2, focus]


@njit(cache=True, nogil=True, _nrt=False)
def _sum_blocks(
    tables: Levels, steps: Any, vectors: Ints, blocks: Ints, order: Ints, scratch: Any, sums: Levels
) -> None:
    """`blocks` has a byte for each axis, and is sorted; `order` has the vector of each. `lists` has
    the words and entries of all foci, then of those near the block in x, in x and y, and in all."""
    lists, counts, places = scratch
    at, before = 0, -1
    while at < len(order):
        block = blocks[at]
        for axis in range(3):
            shift = 16 - 8 * axis
            if block >> shift != before >> shift:
                bit, kept = _FIRST_BITS[axis] + (block >> shift & 255), 0
                for focus in range(np.uint64(counts[axis])):
                    lists[2 * axis + 2, np.uint64(kept)] = word = lists[2 * axis, focus]
                    lists[2 * axis + 3, np.uint64(kept)] = lists[2 * axis + 1, focus]
                    kept += word >> bit & 1
                counts[axis + 1] = kept
        before = block
        for slot in range(_AT_ONCE):  # a block's last vector fills the slots that are left
            at += at < len(order) and blocks[at] == block
            vector = order[at - 1]
            x, y, column = vectors[vector, 0], vectors[vector, 1], vectors[vector, 2]
            places[slot] = x * steps[0] + y * steps[1] + column * LANES
            places[_AT_ONCE + slot] = vector * LANES
        _sum_entries(tables, lists[7], counts[3], places, sums)


@intrinsic
def _sum_entries(typing: Any, tables: Any, entries: Any, count: Any, places: Any, sums: Any) -> Any:
    """The sum over groups of each group's highest level. `places` has the vectors' offsets in the
    tables, and then those in `sums`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        tables, entries, places, sums = (
            context.make_array(signature.args[at])(context, builder, values[at]).data
            for at in (0, 1, 3, 4)
        )
        word, lanes = ir.IntType(64), ir.VectorType(ir.IntType(32), LANES)
        offsets = [builder.load(builder.gep(places, [word(at)])) for at in range(2 * _AT_ONCE)]
        starts = [builder.gep(tables, [offset]) for offset in offsets[:_AT_ONCE]]
        last_group, *held = (
            cgutils.alloca_once_value(builder, lanes(None)) for _ in range(1 + 2 * _AT_ONCE)
        )
        totals, highests = held[:_AT_ONCE], held[_AT_ONCE:]

        def vector_at(array: Any, at: Any) -> Any:
            return builder.bitcast(builder.gep(array, [at]), lanes.as_pointer())

        with cgutils.for_range(builder, values[2]) as loop:
            entry = builder.load(builder.gep(entries, [loop.index]))
            corner, group = builder.ashr(entry, word(32)), builder.trunc(entry, lanes.element)
            group = builder.insert_element(lanes(None), group, lanes.element(0))
            group = builder.shuffle_vector(group, group, lanes(None))
            goes_on = builder.sext(
                builder.icmp_signed("==", group, builder.load(last_group)), lanes
            )
            builder.store(group, last_group)
            for start, total, highest in zip(starts, totals, highests, strict=True):
                row = builder.load(vector_at(start, corner), align=4)
                so_far = builder.and_(builder.load(highest), goes_on)
                now = builder.select(builder.icmp_signed(">", row, so_far), row, so_far)
                builder.store(now, highest)
                builder.store(builder.add(builder.load(total), builder.sub(now, so_far)), total)
        for total, offset in zip(totals, offsets[_AT_ONCE:], strict=True):
            builder.store(builder.load(total), vector_at(sums, offset), align=4)

    return types.void(tables, entries, types.int64, places, sums), generate
