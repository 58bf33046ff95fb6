"""Store the summary, maps and tables of an effect-size job."""

from collections.abc import Iterable, Iterator

import numpy as np
from scipy import special

from focibase.db.arrays import Arrays
from focibase.db.models import effect_size as models
from focibase.methods import anatomy, grid
from focibase.methods.effect_size import diagnostics
from focibase.methods.effect_size.correction import Found, voxels_of
from focibase_workers.engine.context import Context, Row
from focibase_workers.recipes.convergence.tables import finite, save_clusters
from focibase_workers.recipes.effect_size.problem import Problem

_Z_95 = float(special.ndtri(0.975))


def describe(context: Context, problem: Problem) -> None:
    studies, notes = problem.coded.studies, problem.coded.notes
    experiments = notes.experiments
    people = np.zeros(studies.samples)
    np.maximum.at(people, studies.sample, studies.design.n1 + studies.design.n2)
    pairs = np.unique([experiments.article, studies.sample], axis=1)
    context.summarise(
        articles=len(set(experiments.article_ids)),
        experiments=len(experiments),
        experiments_without_foci=len(experiments) - len(set(studies.experiment)),
        subject_groups=studies.samples,
        subjects=None if notes.counts["assumed_sample_sizes"] else int(people.sum()),
        divided_articles=(np.bincount(pairs[0]) > 1).sum(),
        foci=len(studies.points),
        **notes.counts,
        mask_voxels=context.mask.sum(),
        iterations=problem.spec.iterations,
    )


def save_mean(context: Context, problem: Problem, found: Found, examined: Arrays) -> None:
    for name, volume, description in (
        ("z_voxel_fwe", found.z_voxel_fwe, "z in the voxels that survive correction"),
        ("g", found.value, "The mean effect, as Hedges' g"),
        ("se", found.se, "The standard error of g"),
        ("z", found.z, "g over its standard error; no test, as most effects are imputed"),
        ("tau2", found.tau2, "τ², the variance of true effects between samples"),
        ("i2", found.i2, "I², the share of variance that is between samples, from 0 to 1"),
        ("score", found.score, "The statistic that is permuted, and whose peaks are listed"),
        ("p_fwe", found.p_fwe, "Two-sided p, corrected for family-wise error"),
    ):
        context.save_map(name, volume, description)
    # Named first, so that users get these views in place of the bare clusters and peaks.
    place = ["x", "y", "z", "peak_z", *(["region"] if problem.spec.atlas else [])]
    columns = ["cluster", "voxels", "volume_mm3", "p_fwe", *place, "g", "i2"]
    columns += ["centre_x", "centre_y", "centre_z"]
    context.name_table("clusters", "effect_size_clusters", columns, ["cluster"])
    keys, estimates = ["cluster", "rank"], models.PeakEstimate.__table__.columns.keys()[3:]
    context.name_table("peaks", "effect_size_peaks", [*keys, *place, *estimates], keys)
    save_clusters(context, problem.spec, found, None)
    if found.peaks:
        examined["survives_without"] = np.abs(examined["statistic_without"]) > found.threshold
    context.save_table("peaks", models.PeakEstimate, _estimates(found, examined))
    context.save_table("peak_effects", models.PeakEffect, _effects(problem, found, examined))
    context.save_table("studies", models.EffectSizeStudy, _studies(problem))
    context.summarise(score_threshold=finite(found.threshold))


def save_moderators(context: Context, problem: Problem, results: Iterable[Found]) -> None:
    spec, regression = problem.spec, problem.coded.regression
    atlas = context.atlas(spec.atlas) if spec.atlas else None
    terms: list[Row] = []
    peaks: list[Row] = []
    effects: list[Row] = []
    for at, (term, found) in enumerate(zip(regression.terms, results, strict=True)):
        slope, key = found.value / term.values.std(), {"number": at + 1, "term": term.name}
        meaning = (
            f"The change in g for each unit of {term.moderator}"
            if term.category is None
            else f"g where {term.moderator} is {term.category}, less g where it is {term.reference}"
        )
        surviving = f"z of {term.name} in the voxels that survive correction"
        context.save_map(f"{term.name}_z_voxel_fwe", found.z_voxel_fwe, surviving)
        context.save_map(f"{term.name}_slope", slope, meaning)
        context.save_map(f"{term.name}_z", found.z, f"The slope of {term.name} over its error")
        terms.append(
            key
            | {name: getattr(term, name) for name in ("moderator", "category", "reference")}
            | {"samples": len(term.values), "clusters": len(found.clusters)}
            | {"p_fwe": found.p_fwe.min()}
        )
        if not (tops := [peak for peak in found.peaks if peak.rank == 1]):
            continue
        voxels = voxels_of(tops)
        regions: list[str | None] = [None] * len(tops)
        if atlas:
            labels = anatomy.regions_at(grid.voxel_centres(voxels), atlas.volume.on_grid())
            regions = [atlas.regions.get(label) for label in labels.tolist()]
        each = diagnostics.sample_effects(problem.bounds_at(voxels, at), *problem.model(at))
        for row, (cluster, top) in enumerate(zip(found.clusters, tops, strict=True)):
            peaks.append(
                key
                | {n: getattr(cluster, n) for n in ("cluster", "voxels", "volume_mm3", "p_fwe")}
                | {"x": top.x, "y": top.y, "z": top.z, "peak_z": top.z_value}
                | {"slope": slope[tuple(voxels[row])], "region": regions[row]}
            )
            effects += [
                key
                | {"cluster": top.cluster, "sample": sample + 1, "value": term.values[column]}
                | {n: getattr(each, n)[row, column] for n in ("lower", "upper", "g", "weight")}
                for column, sample in enumerate(np.flatnonzero(regression.samples))
            ]
    context.save_table("moderators", models.ModeratorTerm, terms)
    context.save_table("moderator_peaks", models.ModeratorPeak, peaks)
    context.save_table("moderator_effects", models.ModeratorEffect, effects)


def _estimates(found: Found, examined: Arrays) -> Iterator[Row]:
    for row, (peak, voxel) in enumerate(zip(found.peaks, voxels_of(found.peaks), strict=True)):
        at, bias_z = tuple(voxel), examined["bias_z"][row]
        yield {
            "cluster": peak.cluster,
            "rank": peak.rank,
            "g": found.value[at],
            "g_low": found.value[at] - _Z_95 * found.se[at],
            "g_high": found.value[at] + _Z_95 * found.se[at],
            "p_fwe": found.p_fwe[at],
            "tau2": found.tau2[at],
            "i2": found.i2[at],
            "bias_slope": finite(examined["bias_slope"][row]),
            "bias_z": finite(bias_z),
            "bias_p": finite(2 * special.ndtr(-abs(bias_z))),
            "robustness": examined["survives_without"][row].mean(),
        }


def _effects(problem: Problem, found: Found, examined: Arrays) -> Iterator[Row]:
    studies, experiments = problem.coded.studies, problem.coded.notes.experiments
    firsts = np.searchsorted(studies.sample, range(studies.samples)).tolist()
    names = ("lower", "upper", "g", "se", "weight", "g_without", "z_without", "survives_without")
    for row, peak in enumerate(found.peaks):
        for sample, (first, variance) in enumerate(zip(firsts, studies.sampling[0], strict=True)):
            yield (
                {"cluster": peak.cluster, "rank": peak.rank, "sample": sample + 1}
                | experiments.identity(first)
                | {name: examined[name][row, sample] for name in names}
                | {"null_se": np.sqrt(variance)}
            )


def _studies(problem: Problem) -> Iterator[Row]:
    studies, experiments = problem.coded.studies, problem.coded.notes.experiments
    is_unknown = studies.heights[:, 0] < studies.heights[:, 1]
    for at in range(len(experiments)):
        yield experiments.identity(at) | {
            "sample": studies.sample[at] + 1,
            "n1": int(studies.design.n1[at]),
            "n2": int(studies.design.n2[at]) or None,
            "threshold_g": studies.threshold[at],
            "foci": (studies.experiment == at).sum(),
            "unknown_heights": is_unknown[studies.experiment == at].sum(),
        }
