"""ALE conjunction: the ALE of each snapshot with its own null, then their overlap."""

from dataclasses import asdict

import numpy as np

from focibase.analyses.convergence.ale_conjunction_spec import ALEConjunction
from focibase.db.arrays import Arrays
from focibase.methods.convergence import ale
from focibase.methods.convergence.conjunction import conjoin
from focibase_workers.engine.context import Context, Step
from focibase_workers.recipes.blocks import joined, warn_if_too_few_iterations
from focibase_workers.recipes.convergence import comparing, nulls, samples, tables


def plan(context: Context) -> None:
    spec = context.spec(ALEConjunction)
    samples.describe_pair(context, spec)
    warn_if_too_few_iterations(context, spec.iterations, spec.alpha)
    steps = []
    for side, sample in enumerate(comparing.both_samples(context, spec)):
        forming_ale = ale.estimate(sample, context.mask).ale_at(spec.cluster_forming_p)
        steps += nulls.iteration_steps(
            simulate, spec.iterations, len(sample.voxels), side=side, forming_ale=forming_ale
        )
    context.then(steps, [Step(conclude)])


def simulate(context: Context, side: int, forming_ale: float, start: int, stop: int) -> Arrays:
    spec = context.spec(ALEConjunction)
    sample = comparing.both_samples(context, spec)[side]
    null = ale.null_block(sample, context.mask, forming_ale, spec.seed, start, stop)
    return asdict(null) | {"side": np.array(side)}


def conclude(context: Context) -> None:
    spec = context.spec(ALEConjunction)
    pair = comparing.both_samples(context, spec)
    estimates, corrected = [ale.estimate(sample, context.mask) for sample in pair], []
    for side, estimate in enumerate(estimates):
        own = (block for block in context.outputs(simulate) if block.pop("side") == side)
        null = ale.NullMaxima(**joined(own))
        corrected.append(
            ale.correct(estimate, null, spec.cluster_forming_p, spec.alpha, spec.correction)
        )
    both = conjoin(estimates, corrected)
    smaller = np.where(both.labels > 0, both.z, 0)
    context.save_map("z_conjunction", smaller, "The smaller z, where both snapshots survive")
    context.save_map("z", both.z, "The smaller uncorrected z")
    context.save_map("ale", both.ale, "The smaller ALE value")
    for prefix, estimate, each in zip(("", "other_"), estimates, corrected, strict=True):
        alone = np.where(each.labels > 0, estimate.z, 0)
        whose = "the other" if prefix else "this"
        context.save_map(f"{prefix}z_alone", alone, f"z where {whose} snapshot survives")
        thresholds = {
            "voxel_fwe_threshold": tables.finite(each.voxel_fwe_threshold),
            "cluster_size_threshold": each.cluster_size_threshold,
        }
        context.summarise(**{prefix + name: value for name, value in thresholds.items()})
    tables.save_clusters(context, spec, both, "peak_ale")
    shares = [ale.contributions(sample, context.mask, both.labels) for sample in pair]
    experiments = context.experiments(), context.experiments(spec.other)
    tables.save_contributions(context, *zip(experiments, shares, strict=True), weight=0.5)
