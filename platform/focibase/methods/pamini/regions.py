"""Which Gaussians of a mixture are regions, and which foci and voxels belong to them."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from focibase.methods import grid
from focibase.methods.arrays import Floats, Ints, Mask
from focibase.methods.pamini.mixture import Mixture

HALF_MAXIMUM = math.sqrt(2 * math.log(2))  # in standard deviations from the centre
_COLLAPSED_BELOW = 1 / 3  # of min_sd
_STRAY_SD, _CLIPPING_ROUNDS = 2.5, 3


@dataclass(frozen=True)
class Assignment:
    gaussian: Ints  # (foci,): the index of the likeliest
    posterior: Floats  # (foci,): its probability
    region: Ints  # (foci,): numbered from 1, and 0 for none
    region_gaussians: Ints  # (regions,): the index of each region's Gaussian
    active: Mask  # (experiments, regions)


def roles(mixture: Mixture, fitted: Floats, min_sd: float, max_sd: float) -> NDArray[np.str_]:
    """Each Gaussian is "noise", "collapsed" or a "region".

    A collapsed one owes its thickness to the bound alone: its foci lie on a point, line or plane.
    """
    thickness = np.array([_thickness(fitted, shares) for shares in mixture.posteriors(fitted).T])
    collapsed = thickness < _COLLAPSED_BELOW * min_sd
    noise = mixture.deviations.max(axis=1) > max_sd
    return np.where(noise, "noise", np.where(collapsed, "collapsed", "region"))


def assign(
    mixture: Mixture,
    is_region: Mask,
    points: Floats,
    experiment: Ints,
    experiments: int,
    min_posterior: float,
) -> Assignment:
    """Posteriors are over the whole mixture. Region 1 is the one active in most experiments."""
    posteriors = mixture.posteriors(points)
    gaussian, posterior = posteriors.argmax(axis=1), posteriors.max(axis=1)
    belongs = is_region[gaussian] & (posterior >= min_posterior)
    active = np.zeros((experiments, len(mixture)), dtype=bool)
    active[experiment[belongs], gaussian[belongs]] = True
    order = np.argsort(-active.sum(axis=0), kind="stable")
    order = order[is_region[order]]
    number = np.zeros(len(mixture), dtype=np.int64)
    number[order] = np.arange(1, len(order) + 1)
    return Assignment(gaussian, posterior, number[gaussian] * belongs, order, active[:, order])


def draw(gaussians: Mixture, mask: Mask, fwhm: float = 1.0) -> tuple[Ints, Floats]:
    """Volumes of the Gaussians, each cut to an ellipsoid `fwhm` full widths at half maximum across.

    Returns their numbers from 1, and their heights, with 1 at each centre. Where they overlap,
    the higher counts.
    """
    labels, heights = np.zeros(grid.SHAPE, dtype=np.int64), np.zeros(grid.SHAPE)
    if len(gaussians):
        squares = gaussians.squared_distances(grid.voxel_centres(np.argwhere(mask)))
        least = squares.min(axis=1)
        inside = least <= (fwhm * HALF_MAXIMUM) ** 2
        labels[mask] = inside * (squares.argmin(axis=1) + 1)
        heights[mask] = inside * np.exp(-least / 2)
    return labels, heights


def _thickness(points: Floats, shares: Floats) -> float:
    """The SD of a Gaussian's foci along its thinnest axis, less any strays that it has caught."""
    shares = shares + 1e-300
    for _ in range(_CLIPPING_ROUNDS + 1):
        offsets = points - shares @ points / shares.sum()
        variances, axes = np.linalg.eigh((offsets.T * shares) @ offsets / shares.sum())
        thickness = math.sqrt(max(variances[0], 1e-6))
        shares = shares * (np.abs(offsets @ axes[:, 0]) <= _STRAY_SD * thickness)
    return thickness
