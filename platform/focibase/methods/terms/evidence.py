"""Decode an image by its local maxima. All is done on the image's own voxels, of any size."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage, sparse

from focibase.methods import clusters
from focibase.methods.arrays import Floats, Ints, Mask
from focibase.methods.terms.activation import ArticleFoci, active_at
from focibase.methods.terms.association import Table

_CELLS_AT_ONCE = 2_000_000  # terms times voxels


@dataclass(frozen=True)
class Maximum:
    cluster: int  # from 1, by falling size
    cluster_mm3: float
    voxel: tuple[int, int, int]
    point: Floats  # mm
    height: float


def transformed(points: NDArray[Any], affine: NDArray[Any]) -> Floats:
    return points @ affine[:3, :3].T + affine[:3, 3]


def local_maxima(
    image: Floats, above: Mask, affine: Floats, spacing_mm: float, smallest_mm3: float
) -> list[Maximum]:
    """Those of each cluster, highest first. Voxels join at corners too, as in FSL's cluster."""
    labels = ndimage.label(above, structure=np.ones((3, 3, 3)))[0]
    volumes = np.bincount(labels[above], minlength=1)[1:] * abs(np.linalg.det(affine[:3, :3]))
    volumes = volumes.round(6)
    boxes = ndimage.find_objects(labels)
    largest_first = [
        at for at in np.argsort(-volumes, kind="stable") if volumes[at] >= smallest_mm3
    ]
    maxima = []
    for number, at in enumerate(largest_first, start=1):
        inside = labels[boxes[at]] == at + 1
        heights = np.where(inside, image[boxes[at]], -np.inf)
        is_summit = (heights == ndimage.maximum_filter(heights, size=3))[inside]
        voxels = np.argwhere(inside) + [side.start for side in boxes[at]]
        points, values = transformed(voxels, affine), heights[inside]
        maxima += [
            Maximum(number, volumes[at], tuple(voxels[top].tolist()), points[top], values[top])
            for top in clusters.spaced_summits(
                points, values, is_summit, points.mean(axis=0), spacing_mm
            )
        ]
    return maxima


def sphere(
    image: Floats, affine: Floats, voxel: tuple[int, ...], radius_mm: float
) -> tuple[Floats, Floats]:
    """The centres of the positive voxels around a maximum, and their values, summing to 1."""
    reach = np.ceil(radius_mm * np.linalg.norm(np.linalg.inv(affine[:3, :3]), axis=1)).astype(int)
    low, high = np.maximum(voxel - reach, 0), np.minimum(voxel + reach + 1, image.shape)
    voxels = np.indices(high - low).reshape(3, -1).T + low
    distances = np.linalg.norm((voxels - voxel) @ affine[:3, :3].T, axis=1)
    weights = image[tuple(voxels.T)].astype(np.float64)
    kept = (distances <= radius_mm + 1e-4) & (weights > 0)  # NIfTI affines are single precision
    return transformed(voxels[kept], affine), weights[kept] / weights[kept].sum()


def weighted_means(
    foci: ArticleFoci,
    presence: sparse.csr_array,
    with_term: Ints,
    articles: int,
    places: Floats,
    weights: Floats,
    radius: float,
    prior: float | None,
) -> tuple[Floats, Floats]:
    """Each term's association z and posterior, averaged over the places."""
    z, posterior = np.zeros((2, len(with_term)))
    everywhere = active_at(foci, places, radius)
    near = np.flatnonzero(np.diff(everywhere.indptr))
    terms = presence[near].T.astype(np.float32)  # exact for counts below 16 million
    blocks = 1 + len(places) * max(len(with_term), len(near)) // _CELLS_AT_ONCE
    for block in np.array_split(np.arange(len(places)), blocks):
        active = everywhere[near][:, block].toarray()
        both = (terms @ active.astype(np.float32)).astype(np.int64)
        table = Table(both, active.sum(axis=0), with_term[:, None], articles)
        z += (table.z() * weights[block]).sum(axis=1)
        posterior += (table.posterior(prior) * weights[block]).sum(axis=1)
    return z, posterior
