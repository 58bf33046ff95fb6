"""MKDA density: the estimate, blocks of Monte Carlo iterations, then the correction."""

from dataclasses import asdict

from focibase.analyses.convergence.mkda_spec import MKDA
from focibase.db.arrays import Arrays
from focibase.methods.convergence import ale, mkda
from focibase.methods.convergence.sample import Sample
from focibase.methods.kernels import Kernels
from focibase_workers.engine.context import Context, Step
from focibase_workers.recipes.blocks import check_iterations, joined
from focibase_workers.recipes.convergence import nulls, samples, tables


def plan(context: Context) -> None:
    spec, sample, kernels = _inputs(context)
    samples.describe(context, spec, context.experiments())
    check_iterations(context, spec.iterations, spec.alpha)
    floor = mkda.estimate(sample, context.mask, kernels).level_at(spec.cluster_forming_p)
    steps = nulls.iteration_steps(simulate, spec.iterations, len(sample.voxels), floor=floor)
    context.then(steps, [Step(conclude)])


def simulate(context: Context, floor: int, start: int, stop: int) -> Arrays:
    spec, sample, kernels = _inputs(context)
    return asdict(mkda.null_block(sample, context.mask, kernels, floor, spec.seed, start, stop))


def conclude(context: Context) -> None:
    spec, sample, kernels = _inputs(context)
    null = mkda.NullMaxima(**joined(context.outputs(simulate)))
    estimate, by_voxel = mkda.estimate(sample, context.mask, kernels), spec.correction == "voxel"
    corrected = mkda.correct(estimate, null, spec.cluster_forming_p, spec.alpha, by_voxel)
    tables.save_corrected_maps(context, corrected.z_cluster_fwe, corrected.z_voxel_fwe, by_voxel)
    context.save_map("density", estimate.density, "The weighted number of subject groups nearby")
    context.save_map("z", estimate.z, "Uncorrected z")
    context.save_map("p", estimate.p, "Uncorrected p")
    context.save_model(
        {"max_density": null.max_level * estimate.unit, "max_cluster_size": null.max_cluster_size}
    )
    tables.save_clusters(context, spec, corrected, "peak_density")
    shares = ale.contributions(sample, context.mask, corrected.labels, kernels)
    tables.save_contributions(context, (context.experiments(), shares))
    context.summarise(
        voxel_fwe_threshold=tables.finite(corrected.voxel_fwe_threshold),
        cluster_size_threshold=corrected.cluster_size_threshold,
    )


def _inputs(context: Context) -> tuple[MKDA, Sample, Kernels]:
    spec = context.spec(MKDA)
    sample = samples.sample_of(context.experiments(), spec)
    return spec, sample, mkda.sphere_kernels(sample, spec.radius, spec.uses_sample_sizes)
