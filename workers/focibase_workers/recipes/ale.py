"""ALE: the estimate, blocks of Monte Carlo iterations, then the correction."""

from dataclasses import asdict

import numpy as np

from focibase.db.arrays import Arrays
from focibase.db.models.clusters import Cluster, Contribution, Peak
from focibase.errors import FocibaseError
from focibase.jobs.specs.ale import ALE
from focibase.methods import ale, grid
from focibase.wording import counted
from focibase_workers.context import Context, Step

_FOCI_PER_BLOCK = 400_000  # foci times iterations: a few seconds
_FEWEST_EXPERIMENTS = 17  # Eickhoff et al. 2016


def plan(context: Context) -> None:
    spec, sample = context.spec(ALE), _sample(context)
    _describe(context, spec, sample)
    forming_ale = ale.estimate(sample, context.mask).ale_at(spec.cluster_forming_p)
    size = int(np.clip(_FOCI_PER_BLOCK // len(sample.voxels), 10, 500))
    blocks = [
        Step(
            simulate, forming_ale=forming_ale, start=start, stop=min(start + size, spec.iterations)
        )
        for start in range(0, spec.iterations, size)
    ]
    context.then(blocks, [Step(conclude)])


def simulate(context: Context, forming_ale: float, start: int, stop: int) -> Arrays:
    seed = context.spec(ALE).seed
    return asdict(ale.null_block(_sample(context), context.mask, forming_ale, seed, start, stop))


def conclude(context: Context) -> None:
    spec, sample = context.spec(ALE), _sample(context)
    blocks = list(context.outputs(simulate))
    null = {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}
    estimate = ale.estimate(sample, context.mask)
    corrected = ale.correct(estimate, ale.NullMaxima(**null), spec.cluster_forming_p, spec.alpha)

    context.save_map("z_cluster_fwe", corrected.z_cluster_fwe, "z in the clusters that survive")
    context.save_map("z_voxel_fwe", corrected.z_voxel_fwe, "z in the voxels that survive alone")
    context.save_map("cluster_labels", corrected.labels, "The number of each surviving cluster")
    context.save_map("ale", estimate.ale, "The ALE value")
    context.save_map("z", estimate.z, "Uncorrected z")
    context.save_map("p", estimate.p, "Uncorrected p")
    context.save_model(null)
    _save_clusters(context, sample, corrected)
    threshold = corrected.voxel_fwe_threshold
    context.summarise(
        clusters=len(corrected.clusters),
        voxel_fwe_threshold=threshold if np.isfinite(threshold) else None,
        cluster_size_threshold=corrected.cluster_size_threshold,
    )


def _sample(context: Context) -> ale.Sample:
    experiments = context.experiments()
    sizes = experiments.sample_sizes
    return ale.Sample(
        voxels=grid.nearest_voxels(experiments.points),
        experiment=experiments.experiment,
        sample_sizes=np.where(sizes > 0, sizes, context.spec(ALE).default_sample_size or 0),
        group=experiments.group,
    )


def _describe(context: Context, spec: ALE, sample: ale.Sample) -> None:
    experiments = context.experiments()
    groups = sample.pooled().sample_sizes
    outside = int((~grid.in_mask(sample.voxels, context.mask)).sum())
    if outside == len(sample.voxels):
        raise FocibaseError("No focus lies in the mask. Check the foci's space and the mask.")
    context.summarise(
        articles=len(set(experiments.article_ids)),
        experiments=len(experiments),
        subject_groups=len(groups),
        subjects=groups.sum(),
        foci=len(sample.voxels),
        foci_outside_mask=outside,
        mask_voxels=context.mask.sum(),
        iterations=spec.iterations,
    )
    if missing := int((experiments.sample_sizes == 0).sum()):
        size = spec.default_sample_size
        context.warn(f"A sample size of {size} was assumed for {counted(missing, 'experiment')}.")
    if extracted := int(experiments.size_is_extracted.sum()):
        context.warn(
            f"The sample size of {counted(extracted, 'experiment')} was extracted from the text."
        )
    if outside:
        context.warn(f"{counted(outside, 'focus')} outside the mask, counted where they reach it.")
    if len(groups) < _FEWEST_EXPERIMENTS:
        context.warn(
            f"Only {counted(len(groups), 'independent experiment')}: with fewer than "
            f"{_FEWEST_EXPERIMENTS}, one alone can drive a cluster."
        )
    if (spec.iterations + 1) * spec.alpha <= 1:
        context.warn(f"With {spec.iterations} iterations nothing can reach p < {spec.alpha:g}.")


def _save_clusters(context: Context, sample: ale.Sample, corrected: ale.Corrected) -> None:
    clusters = [
        {name: getattr(c, name) for name in ("cluster", "voxels", "volume_mm3", "p_fwe")}
        | {"x": c.peak_x, "y": c.peak_y, "z": c.peak_z}
        | {"peak_ale": c.peak_value, "peak_z": c.peak_z_value}
        | {"centre_x": c.centre_x, "centre_y": c.centre_y, "centre_z": c.centre_z}
        for c in corrected.clusters
    ]
    context.save_table("clusters", Cluster, clusters)
    peaks = [
        {name: getattr(peak, name) for name in ("cluster", "rank", "x", "y", "z")}
        | {"peak_ale": peak.value, "peak_z": peak.z_value}
        for peak in corrected.peaks
    ]
    context.save_table("peaks", Peak, peaks)
    experiments = context.experiments()
    contributions = [
        {
            "cluster": row.cluster,
            "experiment_id": experiments.ids[row.experiment],
            "revision_id": experiments.revision_ids[row.experiment],
            "experiment": experiments.names[row.experiment],
            "share": min(row.share, 1.0),
            "foci_inside": row.foci_inside,
        }
        for row in ale.contributions(sample, context.mask, corrected.labels)
    ]
    context.save_table("contributions", Contribution, contributions)
