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

from focibase.methods import grid
from focibase.methods.arrays import Ints
from focibase.methods.convergence.upper_bound import LANES
from focibase.methods.kernels import Kernels, Levels

_SIDE = 4  # of a block, in x and y
_AT_ONCE = 4
# One word has a bit for each band of x and y, and each column, that a focus reaches.
_FIRST_Y = -(-grid.SHAPE[0] // _SIDE)
_FIRST_COLUMN = _FIRST_Y - (-grid.SHAPE[1] // _SIDE)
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
        self._box = (*shape, tables.shape[2] * tables.shape[3], tables.shape[3])
        self._lists = np.empty((7, len(group) + 1), dtype=np.int64)
        self._places = np.zeros(_AT_ONCE * 2, dtype=np.int64)

    @staticmethod
    def fit(kernels: Kernels) -> bool:
        return bool(np.prod(_table_shape(kernels)) <= _MOST_LEVELS)

    def __call__(self, foci: Ints, vectors: Ints, sums: Levels) -> None:
        """Fill `sums` with eight levels for each row of x, y and z // LANES in `vectors`."""
        _describe(foci, self._facts, self._box, self._lists)
        blocks = vectors[:, 2] << 16 | vectors[:, 0] // _SIDE << 8 | vectors[:, 1] // _SIDE
        order = blocks.argsort()
        scratch = self._lists, self._places
        _sum_blocks(self._tables, self._box, vectors, blocks[order], order, scratch, sums)


def _table_shape(kernels: Kernels) -> tuple[int, ...]:
    farthest = int(kernels.reaches.max())
    return len(kernels.reaches), *(2 * (farthest + side) - 1 for side in (_SIDE, _SIDE, LANES))


@njit(inline="always", _nrt=False)
def _bands(at: int, reach: int, length: int, side: int) -> int:
    low, high = max(at - reach, 0), min(at + reach, length - 1)
    return (2 << high // side) - (1 << low // side) if low <= high else 0


@njit(cache=True, nogil=True, _nrt=False)
def _describe(foci: Ints, facts: Ints, box: Any, lists: Ints) -> None:
    """Each focus's word of bits, and its entry: its group, and where the box's corner lies in its
    table, 32 bits each."""
    planes, height, depth, x_step, y_step = box
    for focus in range(foci.shape[1]):
        x, y, z, reach = foci[0, focus], foci[1, focus], foci[2, focus], facts[0, focus]
        lists[0, focus] = (
            _bands(x, reach, planes, _SIDE)
            | _bands(y, reach, height, _SIDE) << _FIRST_Y
            | _bands(z, reach, depth, LANES) << _FIRST_COLUMN
        )
        corner = facts[1, focus] - x * x_step - y * y_step - z
        lists[1, focus] = corner << 32 | facts[2, focus]


@njit(inline="always", _nrt=False)
def _with_bit(lists: Ints, source: int, count: int, bit: int, keeps_words: bool) -> int:
    """From two rows of `lists`, words and entries, to the next."""
    kept = 0
    for at in range(np.uint64(count)):
        word = lists[source, at]
        if keeps_words:
            lists[source + 2, np.uint64(kept)] = word
        lists[source + 2 + keeps_words, np.uint64(kept)] = lists[source + 1, at]
        kept += word >> bit & 1
    return kept


@njit(cache=True, nogil=True, _nrt=False)
def _sum_blocks(
    tables: Levels, box: Any, vectors: Ints, blocks: Ints, order: Ints, scratch: Any, sums: Levels
) -> None:
    """`order` sorts the vectors by block, and `blocks` is sorted."""
    _, _, _, x_step, y_step = box
    lists, places = scratch
    at = in_column = in_band = in_block = 0
    before = -1
    while at < len(order):
        block = blocks[at]
        if block >> 16 != before >> 16:
            in_column = _with_bit(lists, 0, lists.shape[1] - 1, _FIRST_COLUMN + (block >> 16), True)
        if block >> 8 != before >> 8:
            in_band = _with_bit(lists, 2, in_column, block >> 8 & 255, True)
        if block != before:
            in_block = _with_bit(lists, 4, in_band, _FIRST_Y + (block & 255), False)
        before = block
        for slot in range(_AT_ONCE):  # a block's last vector fills the slots that are left
            at += at < len(order) and blocks[at] == block
            vector = order[at - 1]
            x, y, column = vectors[vector, 0], vectors[vector, 1], vectors[vector, 2]
            places[slot] = x * x_step + y * y_step + column * LANES
            places[_AT_ONCE + slot] = vector * LANES
        _sum_entries(tables, lists[6], in_block, places, sums)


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
