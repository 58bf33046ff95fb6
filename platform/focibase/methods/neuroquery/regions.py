"""The Gaussian regions of GCLDA's topics, estimated from the foci that they hold."""

from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray

from focibase.methods.arrays import Floats

# A covariance is shrunk towards a ball, as if so many foci of that variance were added. The values
# are those of NiMARE's GCLDA.
PRIOR_FOCI, PRIOR_VARIANCE_MM2 = 25, 50.0
_FIRST, _SECOND = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]  # the axes of each product


@dataclass(frozen=True)
class Regions:
    """Each array begins with regions × topics. Of a mirrored pair, the left one starts first."""

    foci: Floats
    means: Floats
    covariances: Floats

    def log_density(self) -> tuple[Floats, Floats]:
        """Slopes and a constant, by which it is linear in the `powers_of` a point."""
        precisions = np.linalg.inv(self.covariances)
        linear = np.einsum("rtij,rtj->rti", precisions, self.means)
        products = -precisions[..., _FIRST, _SECOND] * [0.5, 0.5, 0.5, 1, 1, 1]
        volumes = np.linalg.slogdet(2 * np.pi * self.covariances)[1]
        constants = -0.5 * ((linear * self.means).sum(axis=-1) + volumes)
        return np.concatenate([linear, products], axis=-1), constants


def powers_of(points: Floats) -> Floats:
    return np.hstack([points, points[:, _FIRST] * points[:, _SECOND]])


def estimate(moments: Floats, symmetric: bool) -> Regions:
    """The two regions of a symmetric pair share a mirrored centre, and keep their own shapes."""
    foci, sums = moments[..., 0], moments[..., 1:4]
    means = sums / np.maximum(foci, 1)[..., None]
    products = np.empty((*foci.shape, 3, 3))
    products[..., _FIRST, _SECOND] = products[..., _SECOND, _FIRST] = moments[..., 4:]
    count, ball = foci[..., None, None], PRIOR_VARIANCE_MM2 * np.eye(3)
    scatter = products - sums[..., :, None] * means[..., None, :]
    observed = np.where(count > 1, scatter / np.maximum(count - 1, 1), ball)
    covariances = (count * observed + PRIOR_FOCI * ball) / (count + PRIOR_FOCI)
    if symmetric:
        mirror = np.array([-1, 1, 1])
        both = np.maximum(foci[::2] + foci[1::2], 1)[..., None]
        means[1::2] = (sums[::2] * mirror + sums[1::2]) / both
        means[::2] = means[1::2] * mirror
    return Regions(foci, means, covariances)


@njit(cache=True, nogil=True)
def moments_of(
    powers: Floats, regions: NDArray[np.int8], topics: NDArray[np.int16], shape: tuple[int, int]
) -> Floats:
    """For each region, the number of its foci and the sums of their powers."""
    moments = np.zeros((shape[0], shape[1], 1 + powers.shape[1]))
    for focus in range(len(powers)):
        region, topic = regions[focus], topics[focus]
        moments[region, topic, 0] += 1
        for power in range(powers.shape[1]):
            moments[region, topic, power + 1] += powers[focus, power]
    return moments
