"""MKDA chi-square: all permutations over each slab of voxels, then the correction."""

from functools import partial

from focibase.analyses.convergence.mkda_chi_square_spec import MKDAChiSquare
from focibase.db.arrays import Arrays
from focibase.methods.convergence import mkda
from focibase.methods.convergence.voxel_null import sum_and_histograms
from focibase_workers.engine.context import Context
from focibase_workers.recipes.convergence import comparing


def plan(context: Context) -> None:
    comparing.plan(context, context.spec(MKDAChiSquare), permute, conclude)


def permute(context: Context, **slab: int) -> Arrays:
    spec = context.spec(MKDAChiSquare)
    return comparing.permute(context, spec, "chi_square", _spheres(spec), **slab)


def conclude(context: Context) -> None:
    spec = context.spec(MKDAChiSquare)
    comparing.conclude(context, spec, "chi_square", _spheres(spec), context.outputs(permute))
    names = {"proportion": "this", "other_proportion": "the other"}
    for name, sample in zip(names, comparing.both_samples(context, spec), strict=True):
        counts, _ = sum_and_histograms(sample.pooled(), _spheres(spec)(sample), context.mask)
        description = f"The share of {names[name]} snapshot's subject groups with a focus nearby"
        context.save_map(name, counts / sample.groups, description)


def _spheres(spec: MKDAChiSquare) -> comparing.KernelMaker:
    return partial(mkda.sphere_kernels, radius_mm=spec.radius)
