"""The stages of a permutation test between two snapshots."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from focibase.analyses.convergence.parameters import PermutedAnalysis, slab_voxels
from focibase.db.arrays import Arrays
from focibase.methods import clusters, grid
from focibase.methods.convergence import ale, comparison, mkda, ranking
from focibase.methods.convergence.comparison import Compared, Comparison, Statistic
from focibase.methods.convergence.sample import Sample
from focibase.methods.kernels import Kernels
from focibase_workers.engine.context import Context, Step
from focibase_workers.recipes.blocks import check_iterations
from focibase_workers.recipes.convergence import nulls, samples, tables

_UNEQUAL_FOCI, _UNEQUAL_SIZES = 1.25, 1.5  # ratios of the two snapshots' means
_SIDES = ("first", "second")
_OWN_MAPS = {"": "this", "other_": "the other"}
KernelMaker = Callable[[Sample], Kernels]
OwnResult = ale.Corrected | mkda.Corrected


def plan(
    context: Context,
    spec: PermutedAnalysis,
    own_null: Callable[[int], list[Step]],
    permute: Callable[..., Any],
    conclude: Callable[..., Any],
) -> None:
    """`own_null` gives the steps of so many iterations of each snapshot's own analysis."""
    samples.describe_pair(context, spec)
    is_uncorrected = spec.correction == "uncorrected"
    p = min(spec.cluster_forming_p / 2, spec.uncorrected_p if is_uncorrected else 1)
    iterations = nulls.enough_iterations(context, spec, p)
    check_iterations(context, iterations, spec.alpha, sides=2)
    context.warnings += _imbalances(context, spec)
    if is_uncorrected:
        context.warn(
            "The differences are not corrected for the number of voxels tested, so some may be "
            "chance. The map z_cluster_fwe has the corrected ones."
        )
    groups = sum(sample.groups for sample in samples.both_samples(context, spec))
    voxels = slab_voxels(iterations, groups)
    steps = nulls.slab_steps(permute, context, voxels, iterations=iterations)
    steps += own_null(iterations) if spec.within == "main_effect" else []
    context.then(steps, [Step(conclude)])


def permute(
    context: Context,
    spec: PermutedAnalysis,
    statistic: Statistic,
    kernels_for: KernelMaker,
    *,
    iterations: int,
    start: int,
    stop: int,
) -> Arrays:
    first, second = samples.both_samples(context, spec)
    both = comparison.join(first, second)
    design = Comparison(both, first.groups, kernels_for(both), statistic)
    voxels = ranking.slab(context.mask, start, stop)
    slab = comparison.permute(design, voxels, spec.cluster_forming_p, spec.seed, iterations)
    tails = {f"{s}_{k}": v for s in _SIDES for k, v in vars(getattr(slab, s)).items()}
    return {"difference": slab.difference, "maxima": slab.maxima, **tails}


def conclude(
    context: Context,
    spec: PermutedAnalysis,
    statistic: Statistic,
    kernels_for: KernelMaker,
    outputs: Iterable[Arrays],
    own_results: Callable[[], list[OwnResult]],
) -> Compared:
    slabs = [_slab(output) for output in outputs]
    by_voxel = spec.correction == "voxel"
    own = own_results() if spec.within == "main_effect" else []
    own_p = [clusters.p_map(each.labels, [c.p_fwe for c in each.clusters]) for each in own]
    uncorrected = None
    if spec.correction == "uncorrected":
        voxels = spec.min_cluster_mm3 / grid.VOXEL_MM**3
        uncorrected = comparison.Uncorrected(spec.uncorrected_p, voxels)
    compared = comparison.conclude(
        statistic,
        slabs,
        context.mask,
        spec.alpha,
        by_voxel,
        main_effects=own_p or None,
        uncorrected=uncorrected,
    )
    if uncorrected:
        kept = np.where(compared.labels > 0, compared.z, 0)
        context.save_map("z_thresholded", kept, "z in the clusters that pass without correction")
    tables.save_corrected_maps(context, compared.z_cluster_fwe, compared.z_voxel_fwe, by_voxel)
    context.save_map("z", compared.z, "Uncorrected z; negative favours the other snapshot")
    context.save_map("p", compared.p, "Uncorrected two-sided p, by permutation")
    for (prefix, whose), each in zip(_OWN_MAPS.items(), own, strict=False):
        context.save_map(
            f"{prefix}z_alone", each.z_cluster_fwe, f"z where {whose} snapshot survives"
        )
    column = None if statistic == "chi_square" else "peak_difference"
    tables.save_clusters(context, spec, compared, column)
    _save_contributions(context, spec, kernels_for, compared)
    context.summarise(
        voxel_fwe_threshold=tables.finite(compared.voxel_fwe_thresholds[0]),
        other_voxel_fwe_threshold=tables.finite(compared.voxel_fwe_thresholds[1]),
        cluster_size_threshold=compared.cluster_size_thresholds[0],
        other_cluster_size_threshold=compared.cluster_size_thresholds[1],
    )
    return compared


def _imbalances(context: Context, spec: PermutedAnalysis) -> Iterator[str]:
    """The permutations take subject groups as alike but for where their foci lie."""
    pooled = [sample.pooled() for sample in samples.both_samples(context, spec)]
    foci = [len(each.voxels) / len(each.sample_sizes) for each in pooled]
    sizes = [float(each.sample_sizes.mean()) for each in pooled]
    advice = (
        "Inside a region where both converge, a difference may reflect only that."
        if spec.within == "main_effect"
        else 'That alone gives differences, even in noise. Leave within at "main_effect".'
    )
    for means, noun, limit in ((foci, "foci", _UNEQUAL_FOCI), (sizes, "subjects", _UNEQUAL_SIZES)):
        if max(means) > limit * min(means):
            yield (
                f"The snapshots are unbalanced, with {means[0]:.1f} and {means[1]:.1f} {noun} for "
                f"each subject group, which favours the one with more. {advice}"
            )


def _slab(output: Arrays) -> comparison.Slab:
    first, second = (
        ranking.Tail(*(output[f"{side}_{part}"] for part in ("as_extreme", "extreme", "starts")))
        for side in _SIDES
    )
    return comparison.Slab(output["difference"], output["maxima"], first, second)


def _save_contributions(
    context: Context, spec: PermutedAnalysis, kernels_for: KernelMaker, compared: Compared
) -> None:
    """Each cluster is shared among the experiments of the snapshot that it favours."""
    parts = []
    for snapshot, favours_first in ((None, True), (spec.other, False)):
        experiments = context.experiments(snapshot)
        sample = samples.sample_of(experiments, spec)
        numbers = (np.flatnonzero(compared.favours_first == favours_first) + 1).tolist()
        renumbered = np.zeros(len(compared.clusters) + 1, dtype=np.int32)
        renumbered[numbers] = np.arange(1, len(numbers) + 1)
        labels = renumbered[compared.labels]
        shares = ale.contributions(sample, context.mask, labels, kernels_for(sample))
        parts.append((experiments, [replace(s, cluster=numbers[s.cluster - 1]) for s in shares]))
    tables.save_contributions(context, *parts)
