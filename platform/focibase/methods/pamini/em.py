"""Expectation-maximisation for a mixture of three-dimensional Gaussians: the hot loop of PaMiNI.

Foci are taken a block at a time, so that their responsibilities stay in cache and both halves of
an iteration are one pass over the data. Every inner loop runs along the foci and calls no library
function, which lets LLVM turn it into the vector instructions of any processor.
"""

import math
from typing import Any

import numpy as np
from llvmlite import ir
from numba import njit, types
from numba.extending import intrinsic

from focibase.methods.arrays import Floats

_BLOCK = 256
_FACTORS = 128  # so many sums of at most 200 relative densities multiply without overflow
_LOG_NORMALISER = 1.5 * math.log(2 * math.pi)
# A responsibility is never below 2 to this power. So no weight reaches 0, nor a slow subnormal.
_LOWEST_POWER = -100.0
_LOG2_E = 1 / math.log(2)
# Taylor's series of 2**f, highest term first. For |f| <= 1/2 it is right to 3 parts in 10**13.
_SERIES = tuple(math.log(2) ** n / math.factorial(n) for n in range(10, -1, -1))

_compiled = njit(cache=True, nogil=True, fastmath=True, error_model="numpy")


@_compiled
def climb(
    axes: Floats,
    weights: Floats,
    means: Floats,
    covariances: Floats,
    least_variance: float,
    tolerance: float,
    most_iterations: int,
) -> tuple[float, int]:
    """Improve a mixture in place, until the log-likelihood gains less than `tolerance` a focus.

    `axes` is (3, foci). Returns the log-likelihood of the mixture as it is left, and the number
    of updates.
    """
    foci, count = axes.shape[1], len(weights)
    terms, moments = np.empty((count, 10)), np.empty((count, 10))
    scratch = np.empty((count + 2, _BLOCK))
    previous, iterations = 0.0, 0
    while True:
        for k in range(count):
            _whiten(weights[k], means[k], covariances[k], terms[k])
        moments.fill(0.0)
        likelihood = 0.0
        for start in range(0, foci, _BLOCK):
            stop = min(start + _BLOCK, foci)
            x, y, z = axes[0, start:stop], axes[1, start:stop], axes[2, start:stop]
            likelihood += _expect(x, y, z, terms, scratch)
            _add_moments(x, y, z, scratch, moments)
        settled = iterations > 0 and abs(likelihood - previous) < tolerance * foci
        if settled or iterations == most_iterations:
            return likelihood, iterations
        for k in range(count):
            weights[k] = moments[k, 0] / foci
            _maximise(moments[k], means[k], covariances[k])
            _widen(covariances[k], least_variance)
        previous, iterations = likelihood, iterations + 1


@_compiled
def _whiten(weight: float, mean: Floats, covariance: Floats, terms: Floats) -> None:
    """The terms of log2(weight × density) = terms[9] − |W·focus − W·mean|², with W triangular."""
    l00 = math.sqrt(covariance[0, 0])
    l10, l20 = covariance[1, 0] / l00, covariance[2, 0] / l00
    l11 = math.sqrt(covariance[1, 1] - l10 * l10)
    l21 = (covariance[2, 1] - l20 * l10) / l11
    l22 = math.sqrt(covariance[2, 2] - l20 * l20 - l21 * l21)
    scale = math.sqrt(_LOG2_E / 2)
    w00, w11, w22 = scale / l00, scale / l11, scale / l22
    w10, w21 = -l10 * w00 / l11, -l21 * w11 / l22
    w20 = -(l20 * w00 + l21 * w10) / l22
    terms[0], terms[1], terms[2], terms[3], terms[4], terms[5] = w00, w10, w11, w20, w21, w22
    terms[6] = w00 * mean[0]
    terms[7] = w10 * mean[0] + w11 * mean[1]
    terms[8] = w20 * mean[0] + w21 * mean[1] + w22 * mean[2]
    terms[9] = (math.log(weight / (l00 * l11 * l22)) - _LOG_NORMALISER) * _LOG2_E


@_compiled
def _expect(x: Floats, y: Floats, z: Floats, terms: Floats, scratch: Floats) -> float:
    """Returns the block's log-likelihood. Row k of scratch times its last row is Gaussian k's
    responsibility."""
    size, count = len(x), len(terms)
    highest, total = scratch[count], scratch[count + 1]
    for i in range(size):
        highest[i], total[i] = -1e300, 0.0
    for k in range(count):
        t, row = terms[k], scratch[k]
        w00, w10, w11, w20, w21, w22 = t[0], t[1], t[2], t[3], t[4], t[5]
        m0, m1, m2, peak = t[6], t[7], t[8], t[9]
        for i in range(size):
            u = w00 * x[i] - m0
            v = w10 * x[i] + w11 * y[i] - m1
            w = w20 * x[i] + w21 * y[i] + w22 * z[i] - m2
            value = peak - u * u - v * v - w * w
            row[i] = value
            highest[i] = max(highest[i], value)
    for k in range(count):
        row = scratch[k]
        for i in range(size):
            power = max(row[i] - highest[i], _LOWEST_POWER)
            whole = np.rint(power)
            value = 0.0
            for coefficient in _SERIES:
                value = value * (power - whole) + coefficient
            value *= _two_to_the(whole)
            row[i] = value
            total[i] += value
    likelihood = 0.0
    for i in range(size):
        likelihood += highest[i] / _LOG2_E
    for start in range(0, size, _FACTORS):
        product, part = 1.0, total[start : min(start + _FACTORS, size)]
        for i in range(len(part)):
            product *= part[i]
        likelihood += math.log(product)
    for i in range(size):
        total[i] = 1 / total[i]
    return likelihood


@_compiled
def _add_moments(x: Floats, y: Floats, z: Floats, scratch: Floats, moments: Floats) -> None:
    inverse = scratch[len(moments) + 1]
    for k in range(len(moments)):
        row = scratch[k]
        n = sx = sy = sz = xx = yx = yy = zx = zy = zz = 0.0
        for i in range(len(x)):
            share = row[i] * inverse[i]
            a, b, c = share * x[i], share * y[i], share * z[i]
            n, sx, sy, sz = n + share, sx + a, sy + b, sz + c
            xx, yx, yy = xx + a * x[i], yx + b * x[i], yy + b * y[i]
            zx, zy, zz = zx + c * x[i], zy + c * y[i], zz + c * z[i]
        for at, value in enumerate((n, sx, sy, sz, xx, yx, yy, zx, zy, zz)):
            moments[k, at] += value


@_compiled
def _maximise(moments: Floats, mean: Floats, covariance: Floats) -> None:
    at = 4
    for a in range(3):
        mean[a] = moments[1 + a] / moments[0]
        for b in range(a + 1):
            covariance[a, b] = covariance[b, a] = moments[at] / moments[0] - mean[a] * mean[b]
            at += 1


@_compiled
def _widen(covariance: Floats, least: float) -> None:
    """Raise the eigenvalues below `least`. That is the likeliest covariance within the bound, so
    the likelihood still never falls."""
    a, b, c = covariance[0, 0] - least, covariance[1, 1] - least, covariance[2, 2] - least
    ab, ac, bc = covariance[0, 1], covariance[0, 2], covariance[1, 2]
    minor = a * b - ab * ab
    if a > 0 and minor > 0 and minor * c + 2 * ab * ac * bc - a * bc * bc - b * ac * ac > 0:
        return
    variances, directions = np.linalg.eigh(covariance)
    for axis in range(3):
        lacking = max(least - variances[axis], 0.0)
        for i in range(3):
            for j in range(3):
                covariance[i, j] += lacking * directions[i, axis] * directions[j, axis]


@intrinsic
def _two_to_the(typing_context: Any, whole: Any) -> Any:
    """Of a whole number held as a float, by writing it into a float's exponent."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        # Adding 2**52 leaves the biased exponent in the lowest bits, with no conversion.
        biased = builder.fadd(arguments[0], ir.Constant(ir.DoubleType(), 2.0**52 + 1023))
        bits = builder.shl(builder.bitcast(biased, ir.IntType(64)), ir.Constant(ir.IntType(64), 52))
        return builder.bitcast(bits, ir.DoubleType())

    return types.float64(types.float64), generate
