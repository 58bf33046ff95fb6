"""The foci that PaMiNI analyses, and what the user is told of them."""

from dataclasses import dataclass

import numpy as np

from focibase.analyses.pamini.pamini_spec import PaMiNI
from focibase.corpus.snapshots.frozen import FrozenExperiments
from focibase.errors import FocibaseError
from focibase.methods import grid
from focibase.methods.arrays import Floats, Mask
from focibase.methods.pamini import search
from focibase.wording import counted
from focibase_workers.engine.context import Context


@dataclass(frozen=True)
class Foci:
    experiments: FrozenExperiments
    used: Mask  # for each focus
    fitted: Floats  # those used, less the piles of repeats


def foci_of(context: Context, spec: PaMiNI) -> Foci:
    """Without a mask of the user's, foci just outside the brain count: regions reach its edge."""
    experiments = context.experiments()
    allowed = context.mask if spec.mask else np.ones(grid.SHAPE, dtype=bool)
    used = grid.in_mask(grid.nearest_voxels(experiments.points), allowed)
    return Foci(experiments, used, search.without_piles(experiments.points[used]))


def largest_k(context: Context, spec: PaMiNI, foci: Foci) -> int:
    possible = search.most_gaussians(foci.fitted)
    limit = f"a Gaussian needs {search.FOCI_A_GAUSSIAN} distinct foci"
    if possible < (spec.k or 1):
        distinct = counted(len(np.unique(foci.fitted, axis=0)), "focus")
        advice = f"Set k to {possible} or less." if possible else "Add experiments."
        raise FocibaseError(
            f"There are too few foci: {limit}, and {'the mask' if spec.mask else 'the snapshot'} "
            f"has {distinct}. {advice}"
        )
    if possible < spec.max_regions:
        context.warn(
            f"Mixtures were fitted up to K = {possible}, not {spec.max_regions}, as {limit}."
        )
    return min(possible, spec.max_regions)


def describe(context: Context, spec: PaMiNI, foci: Foci) -> None:
    experiments, used = foci.experiments, int(foci.used.sum())
    groups = len(set(experiments.subject_group_ids))
    context.summarise(
        experiments=len(experiments), subject_groups=groups, foci=used, foci_fitted=len(foci.fitted)
    )
    if left_out := len(foci.used) - used:
        place = "outside the mask" if spec.mask else "far outside the brain"
        context.warn(f"{counted(left_out, 'focus')} {place}, left out.")
    if piled := used - len(foci.fitted):
        context.warn(
            f"A coordinate counts at most {search.MOST_REPEATS} times in the fit, which leaves out "
            f"{counted(piled, 'repeat')}. Repeats are still assigned to regions."
        )
    articles = len(set(experiments.article_ids))
    if min(groups, articles) < len(experiments):
        sources = (groups, "subject group") if groups < len(experiments) else (articles, "article")
        context.warn(
            f"The {len(experiments):,} experiments come from {counted(*sources)}. Each counts by "
            "itself, so if some have the same subjects, the p-values may be too small."
        )
