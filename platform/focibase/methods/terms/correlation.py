"""Correlate an image with the association z map of every term, without keeping any map.

Along a row of voxels only the few articles that enter or leave change the terms' counts, so the
memory is one count for each term, and the runs of one plane.
"""

import math

import numpy as np
from numba import njit
from scipy import sparse

from focibase.methods import grid
from focibase.methods.arrays import Floats, Mask
from focibase.methods.terms.activation import ArticleFoci, Counts
from focibase.methods.terms.runs import plane_runs

_NX, _NY, _NZ = grid.SHAPE


def slab_sums(
    foci: ArticleFoci,
    presence: sparse.csr_array,
    articles: int,
    image: Floats,
    mask: Mask,
    radius: float,
    start: int,
    stop: int,
) -> Floats:
    """For each term and some planes: the sums of its map, its square, and its product with the
    standardised image. The map is z times a factor of the term's, which no correlation sees.
    """
    standard = (image - image[mask].mean()) / image[mask].std()
    shares = presence.sum(axis=0) / articles
    starts, terms = presence.indptr.astype(np.uint64), presence.indices.astype(np.uint32)
    sums = np.zeros((3, presence.shape[1]))
    for plane, runs in enumerate(plane_runs(foci, radius, start, stop), start):
        if mask[plane].any():
            inside, values = (
                np.ascontiguousarray(mask[plane]),
                np.ascontiguousarray(standard[plane]),
            )
            _sweep(runs, starts, terms, shares, articles, values, inside, sums)
    return sums


def correlations(sums: Floats, voxels: int) -> Floats:
    """Pearson's r from the sums of all slabs; 0 for a flat map."""
    total, squares, products = sums
    spread = np.sqrt(np.maximum(squares * voxels - total**2, 0))
    return np.asarray(np.divide(products, spread, out=np.zeros(len(total)), where=spread > 0))


@njit(cache=True, nogil=True)
def _sweep(
    runs: Counts,
    starts: Counts,
    terms: Counts,
    shares: Floats,
    articles: int,
    image: Floats,
    mask: Mask,
    sums: Floats,
) -> None:
    first, changes = _changes_by_voxel(runs)
    counts = np.zeros(len(shares), np.int32)
    total, squares, products = sums[0], sums[1], sums[2]
    for j in range(_NY):
        if not mask[j].any():
            continue
        counts[:] = 0
        active = 0
        for k in range(np.flatnonzero(mask[j])[-1] + 1):
            voxel = j * (_NZ + 1) + k
            for change in changes[first[voxel] : first[voxel + 1]]:
                article, sign = abs(change) - 1, 1 if change > 0 else -1
                active += sign
                for at in range(starts[article], starts[article + 1]):
                    counts[terms[at]] += sign
            if mask[j, k] and 0 < active < articles:
                scale, value = 1 / math.sqrt(active * (articles - active)), image[j, k]
                for term in range(len(shares)):
                    z = (counts[term] - active * shares[term]) * scale
                    total[term] += z
                    squares[term] += z * z
                    products[term] += z * value


@njit(cache=True, nogil=True)
def _changes_by_voxel(runs: Counts) -> tuple[Counts, Counts]:
    """Where each voxel's changes start, and the changes: ±(article + 1) as it enters or leaves."""
    first = np.zeros(_NY * (_NZ + 1) + 1, np.int32)
    for run in runs:
        if run[2] < run[3]:
            first[run[1] * (_NZ + 1) + run[2] + 1] += 1
            first[run[1] * (_NZ + 1) + run[3] + 1] += 1
    for voxel in range(1, len(first)):
        first[voxel] += first[voxel - 1]
    changes, free = np.empty(first[-1], np.int32), first.copy()
    for run in runs:
        if run[2] < run[3]:
            for k, sign in ((run[2], 1), (run[3], -1)):
                changes[free[run[1] * (_NZ + 1) + k]] = sign * (run[0] + 1)
                free[run[1] * (_NZ + 1) + k] += 1
    return first, changes
