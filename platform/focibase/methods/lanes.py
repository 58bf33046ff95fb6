"""Eight numbers that numba kernels treat as one, with the usual arithmetic.

The instructions are generic LLVM, which becomes AVX2, SSE or NEON. Nothing is reordered or fused,
so every processor gives the same bits. Numba's cache does not notice changes to this file or to
author_topic/counts.py: after one, delete the `__pycache__` beside the kernels that use them.
"""

import operator
from typing import Any

from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

LANES = 8
# Kernels allocate nothing, so they can do without counting references to arrays, which is slow.
kernel = njit(cache=True, nogil=True, error_model="numpy", _nrt=False)
inlined = njit(
    error_model="numpy",
    forceinline=True,
    no_cpython_wrapper=True,
    no_cfunc_wrapper=True,
    _nrt=False,
)

_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
_SINGLES = ir.VectorType(ir.FloatType(), LANES)
_DOUBLES = ir.VectorType(ir.DoubleType(), LANES)


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"Lanes({dtype})")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: _Lanes) -> None:
        super().__init__(manager, kind, _SINGLES if kind.dtype == types.float32 else _DOUBLES)


_SINGLE, _DOUBLE = _Lanes(types.float32), _Lanes(types.float64)


def _as_lanes(context: Any, builder: Any, value: Any, given: Any, wanted: _Lanes) -> Any:
    if isinstance(given, _Lanes):
        return value
    empty = ir.Constant(context.get_value_type(wanted), ir.Undefined)
    number = context.cast(builder, value, given, wanted.dtype)
    first = builder.insert_element(empty, number, ir.Constant(ir.IntType(32), 0))
    return builder.shuffle_vector(first, empty, ir.Constant(_INTEGERS, None))


def _define(operation: Any, instruction: str) -> None:
    """Between lanes of one precision, or between lanes and a number."""

    def typer(left: Any, right: Any) -> _Lanes | None:
        kinds = {kind for kind in (left, right) if not isinstance(kind, types.Number)}
        return kinds.pop() if kinds in ({_SINGLE}, {_DOUBLE}) else None

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        left, right = (
            _as_lanes(context, builder, value, given, signature.return_type)
            for value, given in zip(values, signature.args, strict=True)
        )
        return getattr(builder, instruction)(left, right)

    type_callable(operation)(lambda context: typer)
    for pair in [(_Lanes, _Lanes), (_Lanes, types.Number), (types.Number, _Lanes)]:
        lower_builtin(operation, *pair)(build)


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _address(context: Any, builder: Any, array_type: Any, array: Any, row: Any) -> Any:
    data = context.make_array(array_type)(context, builder, array).data
    vector = context.get_value_type(_Lanes(array_type.dtype))
    return builder.gep(builder.bitcast(data, vector.as_pointer()), [row])


@intrinsic
def load(typing: Any, array: Any, row: Any) -> Any:
    """A row of a contiguous array, seen as rows of eight. Bounds are not checked."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, array, *values), align=4)

    return _Lanes(array.dtype)(array, types.int64), build


@intrinsic
def store(typing: Any, array: Any, row: Any, value: Any) -> Any:
    def build(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, array, *values[:2]), align=4)

    return types.void(array, types.int64, _Lanes(array.dtype)), build


@intrinsic
def spread(typing: Any, number: Any) -> Any:
    """The number in every lane, in single precision."""
    return _SINGLE(number), lambda c, builder, _, v: _as_lanes(c, builder, v[0], number, _SINGLE)


@intrinsic
def widen(typing: Any, value: Any) -> Any:
    return _DOUBLE(_SINGLE), lambda _, builder, __, values: builder.fpext(values[0], _DOUBLES)


@intrinsic
def narrow(typing: Any, value: Any) -> Any:
    return _SINGLE(_DOUBLE), lambda _, builder, __, values: builder.fptrunc(values[0], _SINGLES)


@intrinsic
def total(typing: Any, value: Any) -> Any:
    """The sum of the lanes."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        sums = values[0]
        for step in (4, 2, 1):
            partners = ir.Constant(_INTEGERS, [lane ^ step for lane in range(LANES)])
            sums = builder.fadd(sums, builder.shuffle_vector(sums, sums, partners))
        return builder.extract_element(sums, ir.Constant(ir.IntType(32), 0))

    return value.dtype(value), build


def _larger(builder: Any, left: Any, right: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", left, right), left, right)


@intrinsic
def larger(typing: Any, left: Any, right: Any) -> Any:
    """Lane by lane."""
    return left(left, right), lambda _, builder, __, values: _larger(builder, *values)


@intrinsic
def largest(typing: Any, value: Any) -> Any:
    """The largest of the lanes, in every lane."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        best = values[0]
        for step in (4, 2, 1):
            partners = ir.Constant(_INTEGERS, [lane ^ step for lane in range(LANES)])
            best = _larger(builder, best, builder.shuffle_vector(best, best, partners))
        return best

    return value(value), build


@intrinsic
def exp(typing: Any, value: Any) -> Any:
    """To six digits, between e⁻⁴⁰ and e⁴⁰. The limits keep products clear of subnormal numbers."""

    def build(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def constant(number: float) -> Any:
            return ir.Constant(_SINGLES, [number] * LANES)

        x = values[0]
        for beyond, limit in (("<", constant(-40)), (">", constant(40))):
            x = builder.select(builder.fcmp_ordered(beyond, x, limit), limit, x)
        # Adding 1.5 × 2²³ rounds to a whole power of two, and leaves it in the lowest bits.
        rounder = constant(1.5 * 2**23 + 127)
        rounded = builder.fadd(builder.fmul(x, constant(1.4426950408889634)), rounder)
        whole = builder.fmul(builder.fsub(rounded, rounder), constant(0.6931471805599453))
        rest = builder.fsub(x, whole)
        # Taylor's series, two terms at a time.
        square, series = builder.fmul(rest, rest), constant(1 / 720)
        for even, odd in ((24, 120), (2, 6), (1, 1)):
            pair = builder.fadd(builder.fmul(rest, constant(1 / odd)), constant(1 / even))
            series = builder.fadd(builder.fmul(series, square), pair)
        bits = builder.shl(
            builder.bitcast(rounded, _INTEGERS), ir.Constant(_INTEGERS, [23] * LANES)
        )
        return builder.fmul(series, builder.bitcast(bits, _SINGLES))

    return _SINGLE(_SINGLE), build


@inlined
def add(array: Any, row: int, value: Any) -> None:
    store(array, row, load(array, row) + value)
