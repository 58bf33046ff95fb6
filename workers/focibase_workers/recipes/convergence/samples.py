"""Turn experiments into a sample, and tell the user what it holds."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from focibase.analyses.convergence.parameters import (
    ClusterAnalysis,
    PairedAnalysis,
    refuse_missing_sample_sizes,
)
from focibase.corpus.snapshots.frozen import FrozenExperiments
from focibase.errors import FocibaseError
from focibase.methods import grid
from focibase.methods.convergence.sample import Sample
from focibase.wording import counted
from focibase_workers.engine.context import Context

FEWEST_EXPERIMENTS = 17  # Eickhoff et al. 2016


def sample_of(experiments: FrozenExperiments, spec: ClusterAnalysis) -> Sample:
    assumed = spec.assumed_sample_size if spec.uses_sample_sizes else 1
    missing = experiments.sample_sizes == 0
    if assumed is None:
        refuse_missing_sample_sizes(
            [(experiments.ids[at], experiments.names[at]) for at in np.flatnonzero(missing)]
        )
    return Sample(
        voxels=grid.nearest_voxels(experiments.points),
        experiment=experiments.experiment,
        sample_sizes=np.where(missing, assumed or 0, experiments.sample_sizes),
        group=experiments.group,
    )


def describe(
    context: Context, spec: ClusterAnalysis, experiments: FrozenExperiments, other: str = ""
) -> None:
    """Counts for the summary, and warnings. `other` names the second snapshot if this is it."""
    sample = sample_of(experiments, spec)
    outside = int((~grid.in_mask(sample.voxels, context.mask)).sum())
    if outside == len(sample.voxels):
        whose = f' of "{other}"' if other else ""
        raise FocibaseError(
            f"No focus{whose} lies in the mask. Check the foci's space and the mask."
        )
    missing = int((experiments.sample_sizes == 0).sum())
    divided, subjects = _divided_articles(experiments), _fewest_subjects(experiments)
    counts: dict[str, Any] = {
        "articles": len(set(experiments.article_ids)),
        "experiments": len(experiments),
        "subject_groups": sample.groups,
        "subjects": None if missing or divided else subjects,
        "subjects_at_least": subjects,
        "missing_sample_sizes": missing,
        "divided_articles": divided,
        "foci": len(sample.voxels),
        "foci_outside_mask": outside,
    }
    context.summarise(**{f"other_{key}" if other else key: value for key, value in counts.items()})
    context.summarise(mask_voxels=context.mask.sum(), iterations=spec.iterations)
    for warning in _warnings(spec, experiments, sample.groups, outside):
        context.warn(f'"{other}": {warning}' if other else warning)


def describe_pair(context: Context, spec: PairedAnalysis) -> None:
    first, second = context.experiments(), context.experiments(spec.other)
    describe(context, spec, first)
    describe(context, spec, second, other=spec.other)


def _divided_articles(experiments: FrozenExperiments) -> int:
    """Those whose experiments are in several subject groups, and so count as separate samples."""
    pairs = np.unique([experiments.article, experiments.group], axis=1)
    return int((np.bincount(pairs[0]) > 1).sum())


def _fewest_subjects(experiments: FrozenExperiments) -> int:
    """Experiments of one article or group may share all their subjects, so the largest counts."""
    article, group = experiments.article, experiments.group + len(experiments)
    links = sparse.coo_array((np.ones(len(article)), (article, group)), (2 * len(article),) * 2)
    count, family = csgraph.connected_components(links, directed=False)
    largest = np.zeros(count, dtype=np.int64)
    np.maximum.at(largest, family[article], experiments.sample_sizes)
    return int(largest.sum())


def _warnings(
    spec: ClusterAnalysis, experiments: FrozenExperiments, groups: int, outside: int
) -> list[str]:
    warnings = []
    if spec.uses_sample_sizes and (missing := int((experiments.sample_sizes == 0).sum())):
        size = spec.assumed_sample_size
        warnings.append(
            f"A sample size of {size} was assumed for {counted(missing, 'experiment')}."
        )
    if spec.uses_sample_sizes and (extracted := int(experiments.size_is_extracted.sum())):
        warnings.append(
            f"The sample size of {counted(extracted, 'experiment')} was extracted from the text."
        )
    if outside:
        warnings.append(
            f"{counted(outside, 'focus')} outside the mask, counted where they reach it."
        )
    if divided := _divided_articles(experiments):
        warnings.append(
            f"The experiments of {counted(divided, 'article')} count as separate samples. Where "
            "they had the same subjects, give them one subject_group (`focibase pool-papers` "
            "does so for every paper) and take a new snapshot."
        )
    if groups < FEWEST_EXPERIMENTS:
        warnings.append(
            f"Only {counted(groups, 'independent experiment')}: with fewer than "
            f"{FEWEST_EXPERIMENTS}, one alone can drive a cluster."
        )
    return warnings


def both_samples(context: Context, spec: PairedAnalysis) -> tuple[Sample, Sample]:
    first, second = context.experiments(), context.experiments(spec.other)
    return sample_of(first, spec), sample_of(second, spec)
