"""ALE conjunction: the ALE of each snapshot with its own null, then their overlap."""

from typing import Any

import numpy as np

from focibase.analyses.convergence.ale_conjunction_spec import ALEConjunction
from focibase.db.arrays import Arrays
from focibase.methods.convergence import ale
from focibase.methods.convergence.conjunction import conjoin
from focibase_workers.engine.context import Context, Step
from focibase_workers.recipes.blocks import check_iterations
from focibase_workers.recipes.convergence import own_ales, samples, tables


def plan(context: Context) -> None:
    spec = context.spec(ALEConjunction)
    samples.describe_pair(context, spec)
    check_iterations(context, spec.iterations, spec.alpha)
    context.then(own_ales.steps(context, spec, simulate, spec.iterations), [Step(conclude)])


def simulate(context: Context, **block: Any) -> Arrays:
    return own_ales.simulate(context, context.spec(ALEConjunction), **block)


def conclude(context: Context) -> None:
    spec = context.spec(ALEConjunction)
    pair = samples.both_samples(context, spec)
    estimates, corrected = own_ales.conclude(context, spec, simulate, spec.correction)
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
