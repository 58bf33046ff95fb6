"""Find the experiments with a focus in a seed region."""

import numpy as np

from focibase.analyses.regions import SeededAnalysis
from focibase.errors import FocibaseError
from focibase.methods import grid
from focibase.methods.arrays import Floats, Ints, Mask
from focibase_workers.engine.context import Context


def count_foci(context: Context, spec: SeededAnalysis) -> Ints:
    """How many foci each experiment of the snapshot has in the seed."""
    everything = context.experiments()
    in_seed = contains(context, spec, everything.points)
    if not in_seed.any():
        raise FocibaseError(
            "No experiment of the snapshot has a focus in the seed. Check that the seed is in MNI "
            "space, or widen it."
        )
    context.summarise(snapshot_experiments=len(everything), foci_in_seed=in_seed.sum())
    if spec.region and len(np.unique(context.image(spec.region).data)) > 2:
        context.warn(f"{spec.region.name} has many values. All its non-zero voxels are the seed.")
    return np.bincount(everything.experiment[in_seed], minlength=len(everything))


def save_map(context: Context, spec: SeededAnalysis) -> None:
    centres = grid.voxel_centres(np.indices(grid.SHAPE).reshape(3, -1).T)
    seed = contains(context, spec, centres).reshape(grid.SHAPE)
    context.save_map("seed", seed, "The seed, on the 2 mm grid")


def contains(context: Context, spec: SeededAnalysis, points_mm: Floats) -> Mask:
    """Judged on the foci themselves and at the seed's own resolution, not on the 2 mm grid."""
    if spec.point:
        return np.sum((points_mm - spec.point) ** 2, axis=1) <= spec.radius**2
    if spec.region:
        return context.image(spec.region).values_at(points_mm) != 0
    assert spec.atlas and spec.label, "the spec requires one seed"
    atlas = context.atlas(spec.atlas)
    labels = [label for label, name in atlas.regions.items() if name in spec.label]
    return np.isin(atlas.volume.values_at(points_mm), labels)
