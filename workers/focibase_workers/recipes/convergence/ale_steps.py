"""The stages of an ALE analysis of any set of experiments."""

from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import numpy as np

from focibase.analyses.convergence.ale_spec import ALE
from focibase.corpus.snapshots.frozen import FrozenExperiments
from focibase.db.arrays import Arrays
from focibase.db.models.convergence import LeftOut
from focibase.methods.convergence import ale
from focibase.methods.convergence.voxel_null import VoxelNull
from focibase.wording import counted, listed
from focibase_workers.engine.context import Context, Step
from focibase_workers.recipes.blocks import check_iterations
from focibase_workers.recipes.convergence import nulls, samples, tables

_MOST_GROUPS_LEFT_OUT = 2000  # a minute's work; by then no single group carries a cluster


def plan(
    context: Context,
    spec: ALE,
    experiments: FrozenExperiments,
    simulate: Callable[..., Any],
    conclude: Callable[..., Any],
) -> Arrays:
    """Returns the voxel null, which TFCE needs in every block."""
    samples.describe(context, spec, experiments)
    check_iterations(context, spec.iterations, spec.alpha)
    if spec.correction == "fdr":
        context.warn(
            "FDR is the weaker choice for ALE: it controls the share of false voxels, not of false "
            "clusters, and often lets spurious ones through. Prefer the default, cluster_size."
        )
    sample = samples.sample_of(experiments, spec)
    estimate = ale.estimate(sample, context.mask)
    forming_ale = estimate.ale_at(spec.cluster_forming_p)
    steps = nulls.iteration_steps(
        simulate, spec.iterations, len(sample.voxels), spec.needs_tfce, forming_ale=forming_ale
    )
    context.then(steps, [Step(conclude)])
    return asdict(estimate.voxel_null) if spec.needs_tfce else {}


def simulate(
    context: Context,
    spec: ALE,
    experiments: FrozenExperiments,
    forming_ale: float,
    start: int,
    stop: int,
) -> Arrays:
    voxel_null = None
    if spec.needs_tfce:
        [stored] = context.outputs(plan)  # steps are found by name, and every recipe's is "plan"
        voxel_null = VoxelNull(stored["log_tail"], int(stored["step"]), int(stored["offset"]))
    sample = samples.sample_of(experiments, spec)
    return asdict(
        ale.null_block(sample, context.mask, forming_ale, spec.seed, start, stop, voxel_null)
    )


def analyse(
    context: Context, spec: ALE, sample: ale.Sample, null: Arrays
) -> tuple[ale.Estimate, ale.Corrected]:
    estimate = ale.estimate(sample, context.mask)
    return estimate, ale.correct(
        estimate, ale.NullMaxima(**null), spec.cluster_forming_p, spec.alpha, spec.correction
    )


def conclude(
    context: Context, spec: ALE, experiments: FrozenExperiments, null: Arrays
) -> ale.Corrected:
    sample = samples.sample_of(experiments, spec)
    estimate, corrected = analyse(context, spec, sample, null)
    _save_maps(context, spec, estimate, corrected)
    context.save_model(null)
    remnants = _leave_one_out(context, spec, sample, estimate, corrected)
    robustness = None
    if remnants is not None:
        survived = np.reshape([each.survives for each in remnants], (-1, sample.groups))
        robustness = survived.mean(axis=1).tolist()
    tables.save_clusters(context, spec, corrected, "peak_ale", robustness)
    shares = ale.contributions(sample, context.mask, corrected.labels)
    tables.save_contributions(context, (experiments, shares))
    if remnants is not None:
        _save_remnants(context, experiments, remnants)
    context.summarise(
        voxel_fwe_threshold=tables.finite(corrected.voxel_fwe_threshold),
        cluster_size_threshold=corrected.cluster_size_threshold,
        cluster_mass_threshold=tables.finite(corrected.cluster_mass_threshold),
    )
    if spec.needs_tfce:
        context.summarise(tfce_threshold=tables.finite(corrected.tfce_threshold))
    return corrected


def _save_maps(
    context: Context, spec: ALE, estimate: ale.Estimate, corrected: ale.Corrected
) -> None:
    maps = {
        "cluster_size": ("z_cluster_fwe", "z in the clusters that survive by size"),
        "cluster_mass": ("z_mass_fwe", "z in the clusters that survive by mass"),
        "voxel": ("z_voxel_fwe", "z in the voxels that survive alone"),
    }
    if spec.needs_tfce:
        maps["tfce"] = ("z_tfce_fwe", "z in the voxels that survive by TFCE")
    if spec.correction == "fdr":
        maps["fdr"] = ("z_fdr", "z in the voxels that survive the false discovery rate")
    for name, description in [maps.pop(spec.correction), *maps.values()]:
        context.save_map(name, getattr(corrected, name), description)
    context.save_map("ale", estimate.ale, "The ALE value")
    context.save_map("z", estimate.z, "Uncorrected z")
    context.save_map("p", estimate.p, "Uncorrected p")
    if corrected.tfce is not None:
        context.save_map("tfce", corrected.tfce, "z after threshold-free cluster enhancement")


def _leave_one_out(
    context: Context,
    spec: ALE,
    sample: ale.Sample,
    estimate: ale.Estimate,
    corrected: ale.Corrected,
) -> list[ale.Remnant] | None:
    threshold = corrected.cluster_size_threshold
    if not spec.leave_one_out or spec.correction != "cluster_size" or threshold is None:
        return None
    if sample.groups > _MOST_GROUPS_LEFT_OUT:
        context.warn(f"Leave-one-out is skipped above {_MOST_GROUPS_LEFT_OUT:,} subject groups.")
        return None
    return ale.leave_one_out(sample, estimate, corrected.labels, spec.cluster_forming_p, threshold)


def _save_remnants(
    context: Context, experiments: FrozenExperiments, remnants: list[ale.Remnant]
) -> None:
    group = experiments.group
    rows = [
        {"cluster": each.cluster, "voxels": each.voxels, "survives": each.survives}
        | {"experiment_id": experiments.ids[at], "experiment": experiments.names[at]}
        for each in remnants
        for at in np.flatnonzero(group == each.group)
    ]
    context.save_table("leave_one_out", LeftOut, rows)
    if fragile := sorted({each.cluster for each in remnants if not each.survives}):
        context.warn(
            f"{counted(len(fragile), 'cluster')} would fall below the size threshold without a "
            f"single subject group: number {listed(fragile)}. See the table leave_one_out."
        )
