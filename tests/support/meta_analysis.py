"""Simulated samples, and slow transcriptions of the ALE and MKDA formulas to compare with."""

import nibabel as nib
import numpy as np
from scipy import ndimage

from focibase.methods import grid
from focibase.methods.convergence.sample import Sample
from focibase_ingestion.reading import read

CENTRE = np.array([45, 54, 45])


def ball(radius, centre=CENTRE):
    """A mask; the radius is in voxels."""
    x, y, z = np.ogrid[: grid.SHAPE[0], : grid.SHAPE[1], : grid.SHAPE[2]]
    return (x - centre[0]) ** 2 + (y - centre[1]) ** 2 + (z - centre[2]) ** 2 <= radius**2


def sample_of(foci, sizes=20, group=None):
    """From a list of voxels for each experiment."""
    count = len(foci)
    return Sample(
        np.concatenate(foci),
        np.repeat(np.arange(count), [len(each) for each in foci]),
        np.broadcast_to(sizes, count),
        np.arange(count) if group is None else group,
    )


def scattered(seed, mask, experiments, foci=4, planted=None, planting=0):
    """Uniform foci. The first `planting` experiments also report a point near `planted`."""
    random, places = np.random.default_rng(seed), np.argwhere(mask)
    drawn = [places[random.integers(len(places), size=foci)] for _ in range(experiments)]
    for each in drawn[:planting]:
        each[0] = planted + random.integers(-1, 2, size=3)
    return sample_of(drawn, random.integers(8, 40, size=experiments))


def reference_sample(real_data):
    reading = read((real_data / "reference" / "calculation.txt").read_bytes())
    experiments = [e for article in reading.articles for e in article.experiments]
    foci = [grid.nearest_voxels([(f.x, f.y, f.z) for f in e.foci]) for e in experiments]
    return sample_of(foci, [e.sample_size for e in experiments])


def reference_volume(real_data, name):
    """On our grid; some of the files store x the other way round."""
    image = nib.load(real_data / "reference" / f"{name}.nii.gz")
    return np.ascontiguousarray(image.get_fdata()[:: 1 if image.affine[0, 0] < 0 else -1])


def plain_activation(sample, mask):
    """(groups, voxels of the mask): each subject group's modelled activation."""
    points, rows = np.argwhere(mask), []
    for group in range(sample.groups):
        subjects = sample.sample_sizes[sample.group == group].min()
        fwhm = np.sqrt(5.7**2 + 11.6**2 / subjects) * np.sqrt(8 * np.log(2)) / np.sqrt(8 / np.pi)
        impulse = np.zeros(201)
        impulse[100] = 1
        line = ndimage.gaussian_filter1d(impulse, fwhm / np.sqrt(8 * np.log(2)) / 2, truncate=4)
        foci = sample.voxels[sample.group[sample.experiment] == group]
        kernels = [line[np.clip(points - focus + 100, 0, 200)].prod(axis=1) for focus in foci]
        rows.append(np.max(kernels, axis=0))
    return np.array(rows)


def plain_ale(activation):
    return 1 - np.prod(1 - activation, axis=0)


def plain_spheres(sample, mask, radius_mm):
    """(groups, voxels of the mask): whether the group has a focus within the radius."""
    near = 2 * np.linalg.norm(np.argwhere(mask) - sample.voxels[:, None], axis=2) <= radius_mm
    group = sample.group[sample.experiment]
    return np.array([near[group == each].any(axis=0) for each in range(sample.groups)])


def plain_tfce(heights, thresholds):
    """The integral, with the extent taken at the top of each step between rising thresholds."""
    enhanced = np.zeros(heights.shape)
    for lower, upper in zip(np.append(0, thresholds), thresholds, strict=False):
        labels, _ = ndimage.label(heights >= upper)
        extent = np.bincount(labels.ravel())[labels] * (labels > 0)
        enhanced += np.sqrt(extent) * (upper**3 - lower**3) / 3
    return enhanced


def largest_size(above):
    return np.bincount(ndimage.label(above)[0].ravel())[1:].max(initial=0)


def volume_of(values, mask):
    volume = np.zeros(mask.shape, dtype=np.asarray(values).dtype)
    volume[mask] = values
    return volume
