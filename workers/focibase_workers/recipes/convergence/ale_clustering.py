"""Clustering of experiments: shuffles and subsamples, the choice of K, then each group's ALE."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from focibase.analyses.convergence.ale_clustering_spec import ALEClustering
from focibase.db.arrays import Arrays
from focibase.db.models.convergence import GroupCluster, Grouping, GroupSelection
from focibase.methods.arrays import Floats, Ints
from focibase.methods.convergence import ale
from focibase.methods.convergence.ale import grouping, subsampling
from focibase.methods.convergence.ale.similarity import Similarity
from focibase.wording import counted, listed
from focibase_workers.engine.context import Context, Row, Step
from focibase_workers.recipes.blocks import check_iterations, joined, timed_steps
from focibase_workers.recipes.convergence import nulls, samples, tables

_SECONDS_AN_EXPERIMENT, _SECONDS_A_PAIR = 1.2e-4, 1e-6  # in one shuffle
_SUBSAMPLE_COST = 0.1  # of a shuffle


def plan(context: Context) -> Arrays:
    spec, sample = _inputs(context)
    samples.describe(context, spec, context.experiments())
    check_iterations(context, spec.iterations, spec.alpha)
    correlations = Similarity(sample, context.mask, spec.correlation)(sample.experiment)
    if sample.groups < sample.experiments:
        context.warn(
            "Experiments on the same subjects were clustered one by one. They tend to be alike, "
            "which can pass for groups: check whether a group is one study."
        )
    if len(blank := np.flatnonzero(np.count_nonzero(correlations, axis=1) == 1)):
        names = listed(context.experiments().names[at] for at in blank)
        context.warn(
            f"The map of {counted(len(blank), 'experiment')} correlates with no other, as when no "
            f"focus reaches the mask. Such an experiment's group means nothing: {names}."
        )
    count, subsamples = sample.experiments, len(_subsamples(spec, sample))
    context.summarise(subsamples=subsamples)
    seconds = count * _SECONDS_AN_EXPERIMENT + count**2 * _SECONDS_A_PAIR
    steps = timed_steps(shuffle, spec.shuffles, seconds)
    context.then(
        steps + timed_steps(resample, subsamples, seconds * _SUBSAMPLE_COST), [Step(choose)]
    )
    return {"correlations": correlations}


def shuffle(context: Context, start: int, stop: int) -> Arrays:
    spec, sample = _inputs(context)
    similarity, block = Similarity(sample, context.mask, spec.correlation), range(start, stop)
    null = grouping.null_block(similarity, sample, spec.linkage, spec.groups, spec.seed, block)
    return {"null": null}


def resample(context: Context, start: int, stop: int) -> Arrays:
    spec, sample = _inputs(context)
    subsamples = _subsamples(spec, sample)[start:stop]
    sums = grouping.stability(_correlations(context), spec.linkage, spec.groups, subsamples)
    return {"sums": sums[None]}


def choose(context: Context) -> Arrays:
    spec, sample = _inputs(context)
    correlations, null = _correlations(context), joined(context.outputs(shuffle))["null"]
    observed = grouping.scores(correlations, spec.linkage, spec.groups)
    choice = grouping.choose(observed, null, spec.groups, spec.alpha)
    partitions = grouping.partitions(correlations, spec.linkage, spec.groups)
    _save_groupings(context, correlations, partitions, choice)
    context.save_model(
        {"correlations": correlations, "experiment_ids": context.experiments().ids, "null": null}
    )
    groups, steps, forming = partitions[spec.groups.index(choice.k)], [], []
    context.summarise(
        k=choice.k, group_sizes=np.bincount(groups), beyond_chance=choice.is_significant
    )
    if choice.k > 1:
        context.warnings += _doubts(spec, sample, correlations, groups, choice)
    for side in range(choice.k):
        part = sample.select(groups == side)
        forming.append(ale.estimate(part, context.mask).ale_at(spec.cluster_forming_p))
        steps += nulls.iteration_steps(simulate, spec.iterations, len(part.voxels), side=side)
    context.then(steps, [Step(conclude)])
    return {"groups": groups, "forming": np.array(forming)}


def simulate(context: Context, side: int, start: int, stop: int) -> Arrays:
    spec, sample = _inputs(context)
    [chosen] = context.outputs(choose)
    part, forming = sample.select(chosen["groups"] == side), chosen["forming"][side]
    null = ale.null_block(part, context.mask, forming, spec.seed, start, stop)
    return asdict(null) | {"side": np.array(side)}


def conclude(context: Context) -> None:
    spec, sample = _inputs(context)
    [chosen] = context.outputs(choose)
    columns = [column.name for column in GroupCluster.__table__.columns][1:]
    columns = [name for name in columns if name != "region" or spec.atlas]
    rows: list[Row] = []
    for side in range(len(chosen["forming"])):
        estimate = ale.estimate(sample.select(chosen["groups"] == side), context.mask)
        null = ale.NullMaxima(**nulls.of_side(context, simulate, side))
        found = ale.correct(estimate, null, spec.cluster_forming_p, spec.alpha, spec.correction)
        name, whose = f"group_{side + 1}", f"group {side + 1}"
        kept = np.where(found.labels > 0, estimate.z, 0)
        context.save_map(name, kept, f"z where the ALE of {whose} survives correction")
        context.save_map(f"{name}_ale", estimate.ale, f"The ALE value of {whose}")
        context.save_map(f"{name}_z", estimate.z, f"Uncorrected z of {whose}")
        for row in tables.cluster_rows(context, spec, found, "peak_ale")[0]:
            rows.append({key: (row | {"group": side + 1})[key] for key in columns})
    context.save_table("group_clusters", GroupCluster, rows, columns)
    context.summarise(clusters=len(rows))


def _inputs(context: Context) -> tuple[ALEClustering, ale.Sample]:
    spec = context.spec(ALEClustering)
    return spec, samples.sample_of(context.experiments(), spec)


def _correlations(context: Context) -> Floats:
    [planned] = context.outputs(plan)
    return planned["correlations"]


def _subsamples(spec: ALEClustering, sample: ale.Sample) -> Ints:
    size = int(grouping.SUBSAMPLE_SHARE * sample.experiments)
    return subsampling.draw(sample.experiments, size, spec.subsamples, spec.seed)


def _doubts(
    spec: ALEClustering,
    sample: ale.Sample,
    correlations: Floats,
    groups: Ints,
    choice: grouping.Choice,
) -> Iterator[str]:
    if not choice.is_significant:
        yield (
            "The experiments were not found to fall into groups better than shuffled foci do. The "
            "groups are reported, but may well be chance."
        )
    elif choice.k == spec.groups[-1] and sum(k > 1 for k in spec.groups) > 1:
        yield f"K = {choice.k} is the most that was tried. More groups may fit better."
    if loose := [number + 1 for number in grouping.leftovers(correlations, groups)]:
        yield (
            "A group can be just the experiments that fit no other. Its members are then less "
            f"alike than the average pair of experiments. Such groups: {listed(loose)}."
        )
    independent = np.array([len(set(sample.group[groups == n])) for n in range(choice.k)])
    if len(small := np.flatnonzero(independent < samples.FEWEST_EXPERIMENTS) + 1):
        yield (
            f"With fewer than {samples.FEWEST_EXPERIMENTS} independent experiments, one alone can "
            f"drive a cluster of a group's ALE. Such groups: {listed(small)}."
        )


def _save_groupings(
    context: Context, correlations: Floats, partitions: Ints, choice: grouping.Choice
) -> None:
    spec, sample = _inputs(context)
    drawn = np.bincount(_subsamples(spec, sample).ravel(), minlength=sample.experiments)
    sums = joined(context.outputs(resample))["sums"].sum(axis=0)
    selection, rows = [], []
    for at, (k, groups) in enumerate(zip(spec.groups, partitions, strict=True)):
        widths = grouping.silhouettes(correlations, groups)
        selection.append(
            {
                "k": k,
                "chosen": k == choice.k,
                "silhouette": widths.mean(),
                "null_mean": choice.null_mean[at],
                "null_sd": choice.null_sd[at],
                "p_fwe": tables.finite(choice.p_fwe[at]),
                "calinski_harabasz": grouping.calinski_harabasz(correlations, groups),
                "stability": sums[at].sum() / drawn.sum(),
                "smallest_group": np.bincount(groups).min(),
            }
        )
        rows += [
            context.experiments().identity(each)
            | {"k": k, "group": group + 1, "silhouette": widths[each]}
            | {"stability": sums[at, each] / drawn[each] if drawn[each] else None}
            for each, group in enumerate(groups)
        ]
    context.save_table("model_selection", GroupSelection, selection)
    context.name_table("memberships", "memberships", list(rows[0]), ["group", "experiment_id"])
    context.save_table("groupings", Grouping, rows)
