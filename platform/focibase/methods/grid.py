"""The standard MNI 2 mm grid that all maps use, and the way from Talairach space to it."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

SHAPE = (91, 109, 91)
VOXEL_MM = 2.0
AFFINE = np.array(
    [[-2.0, 0.0, 0.0, 90.0], [0.0, 2.0, 0.0, -126.0], [0.0, 0.0, 2.0, -72.0], [0.0, 0.0, 0.0, 1.0]]
)
_STEP_MM = np.diag(AFFINE)[:3]
_ORIGIN_MM = AFFINE[:3, 3]

# Lancaster et al. 2007, the transform pooled over analysis packages.
MNI_TO_TALAIRACH = np.array(
    [
        [0.9357, 0.0029, -0.0072, -1.0423],
        [-0.0065, 0.9396, -0.0726, -1.3940],
        [0.0103, 0.0752, 0.8967, 3.6475],
        [0.0, 0.0, 0.0, 1.0],
    ]
)
_TALAIRACH_TO_MNI = np.linalg.inv(MNI_TO_TALAIRACH)


def nearest_voxels(points_mm: ArrayLike) -> NDArray[np.int64]:
    """Voxel indices of MNI points, ties to the even index. They may lie outside the grid."""
    exact = (np.asarray(points_mm, dtype=np.float64) - _ORIGIN_MM) / _STEP_MM
    # A mistyped coordinate must stay far outside the grid, not overflow into it.
    return np.rint(np.clip(exact, -30_000, 30_000)).astype(np.int64)


def voxel_centres(voxels: ArrayLike) -> NDArray[np.float64]:
    """MNI millimetres of voxel indices."""
    return np.asarray(voxels, dtype=np.float64) * _STEP_MM + _ORIGIN_MM


def in_mask(voxels: NDArray[np.int64], mask: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Which rows of voxel indices lie in the mask."""
    inside = np.all((voxels >= 0) & (voxels < mask.shape), axis=1)
    inside[inside] = mask[tuple(voxels[inside].T)]
    return inside


def talairach_to_mni(points_mm: ArrayLike) -> NDArray[np.float64]:
    """Talairach points in MNI space, to a nanometre so that every machine stores the same."""
    points = np.asarray(points_mm, dtype=np.float64)
    return np.round(points @ _TALAIRACH_TO_MNI[:3, :3].T + _TALAIRACH_TO_MNI[:3, 3], 6)
