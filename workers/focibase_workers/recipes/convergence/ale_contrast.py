"""ALE contrast: all permutations over each slab of voxels, then the correction."""

from functools import partial
from typing import Any

from focibase.analyses.convergence.ale_contrast_spec import ALEContrast
from focibase.db.arrays import Arrays
from focibase.methods.convergence.ale.kernel import gaussian_kernels
from focibase.methods.convergence.comparison import Statistic
from focibase.methods.convergence.sample import Sample
from focibase.methods.kernels import Kernels
from focibase_workers.engine.context import Context
from focibase_workers.recipes.convergence import comparing, own_ales, samples

_UNEQUAL_RATIO = 2


def plan(context: Context) -> None:
    spec = context.spec(ALEContrast)
    comparing.plan(
        context, spec, partial(own_ales.steps, context, spec, simulate), permute, conclude
    )
    fewer, more = sorted(sample.groups for sample in samples.both_samples(context, spec))
    if more > _UNEQUAL_RATIO * fewer and not spec.balanced:
        context.warn(
            f"The snapshots have {more:,} and {fewer:,} subject groups, so the difference map and "
            "its peaks favour the larger. The p-values allow for it. Set balanced to even it out."
        )


def simulate(context: Context, **block: Any) -> Arrays:
    return own_ales.simulate(context, context.spec(ALEContrast), **block)


def permute(context: Context, **slab: int) -> Arrays:
    spec = context.spec(ALEContrast)
    return comparing.permute(context, spec, _statistic(spec), _kernels, **slab)


def conclude(context: Context) -> None:
    spec = context.spec(ALEContrast)

    def own_results() -> list[comparing.OwnResult]:
        return list(own_ales.conclude(context, spec, simulate, "cluster_size")[1])

    slabs = context.outputs(permute)
    found = comparing.conclude(context, spec, _statistic(spec), _kernels, slabs, own_results)
    scaled = ", both scaled to the smaller one's size" if spec.balanced else ""
    context.save_map("difference", found.difference, f"ALE minus the other snapshot's{scaled}")


def _statistic(spec: ALEContrast) -> Statistic:
    return "balanced_ale" if spec.balanced else "ale"


def _kernels(sample: Sample) -> Kernels:
    return gaussian_kernels(sample.pooled().sample_sizes)
