"""Code a whole snapshot, and say at submit what is missing from it or doubtful."""

from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from focibase.analyses.effect_size.coding import code_studies
from focibase.analyses.effect_size.moderators import FEWEST_SAMPLES, Regression, code_regression
from focibase.analyses.effect_size.notes import Notes
from focibase.analyses.effect_size.parameters import EffectParameters
from focibase.corpus.snapshots.findings import load_findings
from focibase.db.connection import run
from focibase.errors import FocibaseError
from focibase.methods.effect_size.bounds import Studies
from focibase.wording import counted, listed

_FEWEST_FOR_BIAS = 10  # samples; the usual advice for a test of a funnel plot
_MOST_SAMPLES = 1000  # the time of a fit grows with their square


@dataclass(frozen=True)
class Coded:
    studies: Studies
    regression: Regression
    notes: Notes


def code(connection: Connection, snapshot_id: int, spec: EffectParameters) -> Coded:
    findings = load_findings(connection, snapshot_id)
    notes = Notes(findings.experiments)
    studies = code_studies(findings, spec, notes)
    if not len(studies.points):
        notes.refusals.append("The snapshot has no foci, so there is nothing to analyse.")
    if studies.samples < FEWEST_SAMPLES:
        notes.refusals.append(
            f"The snapshot has {counted(studies.samples, 'independent sample')}, and the test "
            f"needs {FEWEST_SAMPLES}. Experiments of one subject group count as one."
        )
    if studies.samples > _MOST_SAMPLES:
        notes.refusals.append(
            f"The snapshot has {studies.samples:,} independent samples, and this method takes at "
            f"most {_MOST_SAMPLES:,}. Take a snapshot of the studies that test one effect."
        )
    return Coded(studies, code_regression(studies, spec, notes), notes)


def check(connection: Connection, snapshot_id: int, spec: EffectParameters) -> list[str]:
    """Raises if the job cannot run, and otherwise returns its warnings."""
    coded = code(connection, snapshot_id, spec)
    notes = coded.notes
    suggestions = _suggestions(connection, notes)
    if notes.refusals:
        raise FocibaseError("\n".join(notes.refusals + suggestions))
    _check_samples(coded.studies, notes)
    _check_directions(coded.studies, notes, spec)
    return _omissions(connection, snapshot_id) + notes.warnings + suggestions


def _check_samples(studies: Studies, notes: Notes) -> None:
    article = notes.experiments.article
    samples_of = np.bincount(np.unique([article, studies.sample], axis=1)[0])
    notes.warn(
        samples_of[article] > 1,
        "Although they share an article, {} count as separate samples. Where they had the same "
        "subjects, give them one subject_group and take a new snapshot.",
    )
    notes.warn(
        np.bincount(studies.experiment, minlength=len(article)) == 0,
        "Having no foci, {} counted as finding nothing. Exclude any whose foci are only missing.",
    )
    if studies.samples < _FEWEST_FOR_BIAS:
        notes.warnings.append(
            f"There are only {studies.samples} independent samples. With fewer than "
            f"{_FEWEST_FOR_BIAS}, τ², I² and the bias test say little."
        )


def _check_directions(studies: Studies, notes: Notes, spec: EffectParameters) -> None:
    count, middle = len(studies.sample), studies.heights.mean(axis=1)
    up, down = (
        np.bincount(studies.experiment, side, count) > 0 for side in (middle > 0, middle < 0)
    )
    split = np.intersect1d(studies.sample[up & ~down], studies.sample[down & ~up])
    notes.warn(
        np.isin(studies.sample, split),
        "Among {} on shared subjects, some have only positive foci and others only negative. They "
        "were averaged. If they are the two directions of one contrast, that halves its effect: "
        "merge them and take a new snapshot.",
    )
    if not (up.any() and down.any()):
        unsafe = ' null="signs" then finds effects that are not there.' * (spec.null == "signs")
        notes.warnings.append(
            "All foci have one sign. If papers reported one direction only, or opposite contrasts "
            f"were entered without their sign, g is too far from zero.{unsafe}"
        )


def _omissions(connection: Connection, snapshot_id: int) -> list[str]:
    """What the snapshot lacks that this method would have counted."""
    by_sign, articles = run(
        connection,
        """select count(*) filter (where reason in ('activations', 'deactivations')),
                  sum(articles) filter (where stage = 'without coordinates')
           from snapshot_inclusion where snapshot_id = :id""",
        id=snapshot_id,
    ).one()
    warnings = []
    if by_sign:
        warnings.append(
            "The snapshot keeps foci of one sign, which biases g. This method takes both: use a "
            "snapshot without the sign filter."
        )
    if articles:
        warnings.append(
            f"The snapshot leaves out {counted(int(articles), 'article')} without coordinates. If "
            "one tested the effect and found nothing, add an experiment without foci for it."
        )
    return warnings


def _suggestions(connection: Connection, notes: Notes) -> list[str]:
    """What the articles' texts say. Snapshots do not hold it, so it is never used unasked."""
    # A voxel p is a corrected one unless there is no correction, or the clusters have it.
    thresholds = """select distinct on (article_id) article_id,
                           coalesce('t_thr=' || voxel_t, 'z_thr=' || voxel_z, 'p_thr=' || voxel_p)
                    from article_thresholds
                    where article_id = any(:ids) and coalesce(voxel_t, voxel_z, voxel_p) is not null
                      and (coalesce(correction, 'none') = 'none' or cluster_p is not null
                           or voxel_p is null)
                    order by article_id, record_id"""
    groups = """select distinct on (article_id) article_id, string_agg(size || ' ' || name, ' and ')
                from article_groups where article_id = any(:ids)
                group by article_id, record_id having count(*) > 1 order by article_id, record_id"""
    experiments, sentences = notes.experiments, []
    for noun, query, wanting in (
        ("thresholds", thresholds, notes.lack_threshold),
        ("groups", groups, notes.lack_groups),
    ):
        pairs = sorted(zip(experiments.ids[wanting], experiments.article_ids[wanting], strict=True))
        rows = run(connection, query, ids=[int(article) for _, article in pairs])
        stated: dict[int, str] = {article: text for article, text in rows}  # noqa: C416
        if found := [
            f"{stated[article]} (id {id_})" for id_, article in pairs if article in stated
        ]:
            sentences.append(
                f"The articles' texts suggest these {noun}: {listed(found, most=20)}. Check them "
                f"against the evidence in the view article_{noun}."
            )
    return sentences
