"""The stages of a permutation test between two snapshots."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from focibase.analyses.convergence.parameters import PairedAnalysis
from focibase.db.arrays import Arrays
from focibase.methods.convergence import ale, comparison, ranking
from focibase.methods.convergence.comparison import Compared, Comparison, Statistic
from focibase.methods.convergence.sample import Sample
from focibase.methods.kernels import Kernels
from focibase_workers.engine.context import Context, Step
from focibase_workers.recipes.blocks import warn_if_too_few_iterations
from focibase_workers.recipes.convergence import nulls, samples, tables

_VALUES_PER_STEP = 200_000_000  # voxels times permutations, for 200 subject groups
_SIDES = ("first", "second")
KernelMaker = Callable[[Sample], Kernels]


def plan(
    context: Context,
    spec: PairedAnalysis,
    permute: Callable[..., Any],
    conclude: Callable[..., Any],
) -> None:
    samples.describe_pair(context, spec)
    iterations = nulls.enough_iterations(context, spec, spec.cluster_forming_p / 2)
    warn_if_too_few_iterations(context, iterations, spec.alpha / 2)
    groups = sum(sample.groups for sample in both_samples(context, spec))
    voxels = _VALUES_PER_STEP * 400 // (iterations * (200 + groups))
    context.then(
        nulls.slab_steps(permute, context, voxels, iterations=iterations), [Step(conclude)]
    )


def both_samples(context: Context, spec: PairedAnalysis) -> tuple[Sample, Sample]:
    first, second = context.experiments(), context.experiments(spec.other)
    return samples.sample_of(first, spec), samples.sample_of(second, spec)


def permute(
    context: Context,
    spec: PairedAnalysis,
    statistic: Statistic,
    kernels_for: KernelMaker,
    *,
    iterations: int,
    start: int,
    stop: int,
) -> Arrays:
    first, second = both_samples(context, spec)
    both = comparison.join(first, second)
    design = Comparison(both, first.groups, kernels_for(both), statistic)
    voxels = ranking.slab(context.mask, start, stop)
    slab = comparison.permute(design, voxels, spec.cluster_forming_p, spec.seed, iterations)
    tails = {f"{s}_{k}": v for s in _SIDES for k, v in vars(getattr(slab, s)).items()}
    return {"difference": slab.difference, "maxima": slab.maxima, **tails}


def conclude(
    context: Context,
    spec: PairedAnalysis,
    statistic: Statistic,
    kernels_for: KernelMaker,
    outputs: Iterable[Arrays],
) -> Compared:
    slabs = [_slab(output) for output in outputs]
    by_voxel = spec.correction == "voxel"
    compared = comparison.conclude(statistic, slabs, context.mask, spec.alpha, by_voxel)
    tables.save_corrected_maps(context, compared.z_cluster_fwe, compared.z_voxel_fwe, by_voxel)
    context.save_map("z", compared.z, "Uncorrected z; negative favours the other snapshot")
    context.save_map("p", compared.p, "Uncorrected two-sided p, by permutation")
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


def _slab(output: Arrays) -> comparison.Slab:
    first, second = (
        ranking.Tail(*(output[f"{side}_{part}"] for part in ("as_extreme", "extreme", "starts")))
        for side in _SIDES
    )
    return comparison.Slab(output["difference"], output["maxima"], first, second)


def _save_contributions(
    context: Context, spec: PairedAnalysis, kernels_for: KernelMaker, compared: Compared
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
