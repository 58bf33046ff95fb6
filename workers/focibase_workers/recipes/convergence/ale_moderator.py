"""ALE moderator: blocks of permutations, then the correction."""

from collections.abc import Iterator

import numpy as np

from focibase.analyses.convergence.ale_moderator_spec import ALEModerator
from focibase.analyses.convergence.moderator_coding import Coding
from focibase.corpus.snapshots.frozen import FrozenExperiments
from focibase.db.arrays import Arrays
from focibase.db.models.convergence import ModeratorActivation, ModeratorValue
from focibase.methods.convergence import ale
from focibase.methods.convergence.ale import moderation
from focibase.methods.convergence.ale.moderator_design import Design, design
from focibase.methods.convergence.sample import PooledFoci
from focibase.wording import counted, listed
from focibase_workers.engine.context import Context, Step
from focibase_workers.recipes.blocks import STEP_SECONDS, check_iterations, joined, steps_of
from focibase_workers.recipes.convergence import samples, tables

_SECONDS_A_FOCUS = 1e-6  # in one permutation of one term
_FEWEST_IN_A_STEP, _MOST_IN_A_STEP = 128, 1024  # each builds the maps anew; weights stay in cache
_LITTLE_RETAINED = 0.5


def plan(context: Context) -> None:
    spec, foci, coding, chosen = _inputs(context)
    samples.describe(context, spec, context.experiments())
    check_iterations(context, spec.iterations, spec.alpha, chosen.directions)
    context.summarise(
        categories=list(coding.sizes),
        positive_category=coding.positive,
        averaged_groups=coding.is_mixed.sum(),
        strata=chosen.stratum.max() + 1,
        variance_tested=chosen.retained,
    )
    context.warnings += _warnings(context.experiments(), spec.moderator, coding, chosen)
    size = STEP_SECONDS / (len(foci.voxels) * _SECONDS_A_FOCUS)
    size = np.clip(size, _FEWEST_IN_A_STEP, _MOST_IN_A_STEP) // chosen.weights.shape[1]
    context.then(steps_of(permute, spec.iterations, int(size), {}), [Step(conclude)])


def permute(context: Context, start: int, stop: int) -> Arrays:
    spec, foci, _, chosen = _inputs(context)
    slabs, block = moderation.slabs(foci, context.mask), range(start, stop)
    return vars(moderation.null_block(slabs, chosen, spec.cluster_forming_p, spec.seed, block))


def conclude(context: Context) -> None:
    spec, foci, coding, chosen = _inputs(context)
    experiments, null = context.experiments(), joined(context.outputs(permute))
    r = moderation.correlation(moderation.slabs(foci, context.mask), chosen, context.mask)
    by_voxel = spec.correction == "voxel"
    found = moderation.conclude(
        r, chosen, moderation.NullMaxima(**null), spec.cluster_forming_p, spec.alpha, by_voxel
    )
    tables.save_corrected_maps(context, found.z_cluster_fwe, found.z_voxel_fwe, by_voxel)
    context.save_map("z", found.z, "Uncorrected z of the moderator's effect")
    context.save_map("r", r, "The correlation of modelled activation with the adjusted moderator")
    context.save_model(null)
    tables.save_clusters(context, spec, found, None)
    shares = ale.contributions(samples.sample_of(experiments, spec), context.mask, found.labels)
    tables.save_contributions(context, (experiments, shares))
    column, group = "category" if coding.sizes else "value", experiments.group
    rows = [
        experiments.identity(at) | {column: value, "stratum": chosen.stratum[group[at]] + 1}
        for at, value in enumerate(coding.values)
    ]
    context.save_table("moderator_values", ModeratorValue, rows, list(rows[0]))
    rows = [
        {"cluster": number, "activation": activation}
        | {"experiment_id": experiments.ids[at], "experiment": experiments.names[at]}
        for number, of_groups in enumerate(moderation.mean_activation(foci, found.labels), 1)
        for at, activation in enumerate(of_groups[group])
    ]
    context.save_table("moderator_activations", ModeratorActivation, rows)
    for side, prefix in enumerate(("", "negative_")[: chosen.directions]):
        thresholds = {
            "voxel_fwe_threshold": tables.finite(found.voxel_fwe_thresholds[side]),
            "cluster_size_threshold": found.cluster_size_thresholds[side],
        }
        context.summarise(**{prefix + name: value for name, value in thresholds.items()})


def _inputs(context: Context) -> tuple[ALEModerator, PooledFoci, Coding, Design]:
    spec, experiments = context.spec(ALEModerator), context.experiments()
    foci, coding = samples.sample_of(experiments, spec).pooled(), spec.coding(experiments)
    return spec, foci, coding, design(foci, coding.columns)


def _warnings(
    experiments: FrozenExperiments, name: str, coding: Coding, chosen: Design
) -> Iterator[str]:
    if coding.is_mixed.any():
        names = [experiments.names[at] for at in np.flatnonzero(coding.is_mixed[experiments.group])]
        yield (
            f'"{name}" differs within {counted(int(coding.is_mixed.sum()), "subject group")}, and '
            f"was averaged there, which can hide an effect: {listed(names)}. Keep one experiment "
            "of each, or give those with other subjects a subject_group of their own."
        )
    if not chosen.terms:
        yield f'"{name}" goes wholly with the number of foci or subjects, so nothing was tested.'
    elif chosen.retained < _LITTLE_RETAINED:
        yield (
            f'"{name}" goes with the number of foci or subjects. Allowing for them leaves '
            f"{chosen.retained:.0%} of its variance, so a real effect is easily missed."
        )
    compared = coding.sizes
    if coding.positive is not None and len(compared) > 2:
        others = int((coding.columns < 1).sum())
        compared = {coding.positive: compared[coding.positive], "all others": others}
    if small := [f"{k} ({n})" for k, n in compared.items() if n < samples.FEWEST_EXPERIMENTS]:
        yield (
            f"With fewer than {samples.FEWEST_EXPERIMENTS} subject groups in a category, only a "
            f"large difference can be found: {listed(small)}."
        )
