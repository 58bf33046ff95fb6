"""Simulated studies: a full t image for each, thresholded, and reported as a table of peaks."""

from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy import ndimage, stats

from focibase.images import grey_mask, tissue_map
from focibase.methods import grid
from focibase.methods.arrays import Floats
from focibase.methods.effect_size import lattice
from focibase.methods.effect_size.bounds import Kernel, Studies, stretch_by_tissue
from focibase.methods.effect_size.hedges import Design

Random = np.random.Generator
PLACE = np.array([-42.0, 18.0, 28.0])
OTHER_PLACE = np.array([38.0, -58.0, 44.0])
_CENTRES = grid.voxel_centres(2 * np.moveaxis(np.indices(lattice.SHAPE), 0, -1))
_NOISE_FWHM, _EFFECT_FWHM, _FEWEST_VOXELS = 12, 20, 4  # images have voxels of 4 mm


@dataclass
class Report:
    n1: int
    n2: int
    threshold: float  # t
    points: Floats
    t: Floats


@cache
def kernel() -> Kernel:
    return Kernel(20, stretch_by_tissue(tissue_map("gm"), grey_mask()))


def blob(place: Floats) -> Floats:
    return 2 ** -(4 * ((_CENTRES - place) ** 2).sum(axis=-1) / _EFFECT_FWHM**2)


def noise(random: Random) -> Floats:
    white = random.standard_normal(lattice.SHAPE, dtype=np.float32)
    smooth = ndimage.gaussian_filter(white, _NOISE_FWHM / 2.355 / 4, mode="wrap", truncate=3)
    return smooth / smooth.std()


def sizes(random: Random, count: int) -> np.ndarray:
    """Nine in ten lie between 10 and 42."""
    return np.maximum(np.rint(random.lognormal(3, 0.45, count)), 8).astype(int)


def report(
    random: Random,
    n1: int,
    effect: Floats | float = 0.0,
    *,
    n2: int = 0,
    shared: Floats | None = None,
) -> Report:
    """The local maxima of clusters at p < 0.001 or 0.005. `shared` is noise of the same people."""
    design = Design(np.array(float(n1)), np.array(float(n2)))
    degrees = float(design.degrees)
    error = noise(random) if shared is None else 0.9 * shared + np.sqrt(0.19) * noise(random)
    cube = 2 / (9 * degrees)  # Wilson and Hilferty's approximation to a chi-square
    deviation = np.maximum(1 - cube + np.sqrt(cube) * noise(random), 0.1) ** 1.5
    t = (effect / np.sqrt(design.base_variance) + error) / deviation * grey_mask()[::2, ::2, ::2]
    threshold = stats.t.isf(random.choice([0.001, 0.001, 0.005]), degrees)
    found = np.zeros(t.shape, dtype=bool)
    for height in (t, -t):
        labels = ndimage.label(height > threshold)[0]
        large = (np.bincount(labels.ravel()) >= _FEWEST_VOXELS)[labels] & (labels > 0)
        found |= large & (height == ndimage.maximum_filter(height, 3))
    points = _CENTRES[found] + random.uniform(-2, 2, (found.sum(), 3))
    return Report(n1, n2, threshold, points, t[found])


def as_studies(reports: list[Report], per_sample: int = 1) -> Studies:
    n1, n2, threshold = np.array([(r.n1, r.n2, r.threshold) for r in reports]).T
    experiment = np.repeat(np.arange(len(reports)), [len(r.t) for r in reports])
    g = Design(n1[experiment], n2[experiment]).g(np.concatenate([r.t for r in reports]))
    return Studies(
        Design(n1, n2),
        Design(n1, n2).g(threshold),
        np.arange(len(reports)) // per_sample,
        experiment,
        np.concatenate([r.points for r in reports]),
        np.column_stack([g, g]),
    )
