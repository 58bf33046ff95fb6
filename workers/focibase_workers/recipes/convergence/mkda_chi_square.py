"""MKDA chi-square: all permutations over each slab of voxels, then the correction."""

from dataclasses import asdict
from functools import partial

import numpy as np

from focibase.analyses.convergence.mkda_chi_square_spec import MKDAChiSquare
from focibase.db.arrays import Arrays
from focibase.methods.convergence import mkda
from focibase.methods.convergence.sample import Sample
from focibase.methods.convergence.voxel_null import sum_and_histograms
from focibase_workers.engine.context import Context, Step
from focibase_workers.recipes.convergence import comparing, nulls, samples


def plan(context: Context) -> None:
    spec = context.spec(MKDAChiSquare)

    def own_null(iterations: int) -> list[Step]:
        steps = []
        for side, sample in enumerate(samples.both_samples(context, spec)):
            floor = _estimate(context, spec, sample).level_at(spec.cluster_forming_p)
            foci = len(sample.voxels)
            steps += nulls.iteration_steps(simulate, iterations, foci, side=side, floor=floor)
        return steps

    comparing.plan(context, spec, own_null, permute, conclude)


def simulate(context: Context, side: int, floor: int, start: int, stop: int) -> Arrays:
    spec = context.spec(MKDAChiSquare)
    sample = samples.both_samples(context, spec)[side]
    kernels = _spheres(spec)(sample)
    null = mkda.null_block(sample, context.mask, kernels, floor, spec.seed, start, stop)
    return asdict(null) | {"side": np.array(side)}


def permute(context: Context, **slab: int) -> Arrays:
    spec = context.spec(MKDAChiSquare)
    return comparing.permute(context, spec, "chi_square", _spheres(spec), **slab)


def conclude(context: Context) -> None:
    spec = context.spec(MKDAChiSquare)

    def own_results() -> list[comparing.OwnResult]:
        return [
            mkda.correct(
                _estimate(context, spec, sample),
                mkda.NullMaxima(**nulls.of_side(context, simulate, side)),
                spec.cluster_forming_p,
                spec.alpha,
            )
            for side, sample in enumerate(samples.both_samples(context, spec))
        ]

    slabs = context.outputs(permute)
    comparing.conclude(context, spec, "chi_square", _spheres(spec), slabs, own_results)
    names = {"proportion": "this", "other_proportion": "the other"}
    for name, sample in zip(names, samples.both_samples(context, spec), strict=True):
        counts, _ = sum_and_histograms(sample.pooled(), _spheres(spec)(sample), context.mask)
        description = f"The share of {names[name]} snapshot's subject groups with a focus nearby"
        context.save_map(name, counts / sample.groups, description)


def _estimate(context: Context, spec: MKDAChiSquare, sample: Sample) -> mkda.Estimate:
    return mkda.estimate(sample, context.mask, _spheres(spec)(sample))


def _spheres(spec: MKDAChiSquare) -> comparing.KernelMaker:
    return partial(mkda.sphere_kernels, radius_mm=spec.radius)
