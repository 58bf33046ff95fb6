"""Read experiments' group sizes, thresholds and peaks as effect sizes."""

import numpy as np

from focibase.analyses.effect_size.notes import Notes
from focibase.analyses.effect_size.parameters import EffectParameters
from focibase.corpus.snapshots.findings import Findings
from focibase.corpus.snapshots.frozen import FrozenExperiments
from focibase.methods.arrays import Floats, Mask
from focibase.methods.effect_size.bounds import Studies
from focibase.methods.effect_size.hedges import FEWEST_DEGREES, Design

UNKNOWN_RANGE = 3  # an unknown t lies between the threshold and this much above it
HIGHEST_G = 20  # a z near the highest that software prints would otherwise give any g at all
_DOUBTFUL_G = 5
_LOWEST_THRESHOLD = 1  # as t; anything lower is likely a p-value
_ROUNDING = 0.02  # a printed peak may lie this share below its threshold


def code_studies(findings: Findings, spec: EffectParameters, notes: Notes) -> Studies:
    """Of no use if `notes` has refusals afterwards."""
    experiments = findings.experiments
    design = _design(experiments, spec, notes)
    threshold = _thresholds(experiments, design, spec, notes)
    of_peak = experiments.experiment
    peak_design = Design(design.n1[of_peak], design.n2[of_peak])
    heights = peak_design.g(_t_ranges(findings, peak_design, threshold[of_peak], spec, notes).T).T
    notes.warn_of_foci(
        np.abs(heights).min(axis=1) > _DOUBTFUL_G,
        f"g is above {_DOUBTFUL_G} at {{}}, which real effects hardly reach. Check the statistics "
        "and sample sizes, and exclude fixed-effects analyses.",
    )
    notes.counts["capped_foci"] = int((np.abs(heights).max(axis=1) > HIGHEST_G).sum())
    return Studies(
        design,
        np.minimum(design.g(threshold), HIGHEST_G),
        experiments.group,
        of_peak,
        experiments.points,
        np.clip(heights, -HIGHEST_G, HIGHEST_G),
    )


def _variable(experiments: FrozenExperiments, name: str) -> tuple[Floats, Mask]:
    """Its numbers, with NaN for a text or no value, and where it is given."""
    values = [each.get(name) for each in experiments.variables]
    numbers = [None if isinstance(value, str) else value for value in values]
    return np.array(numbers, dtype=float), np.array([value is not None for value in values])


def _design(experiments: FrozenExperiments, spec: EffectParameters, notes: Notes) -> Design:
    """Two groups have the sizes n1 and n2. For one, the sample size rules, as curators edit it."""
    (n1, has_n1), (n2, has_n2) = _variable(experiments, "n1"), _variable(experiments, "n2")
    size, two = experiments.sample_sizes, has_n2 & (n2 != 0)
    missing = ~two & ~has_n1 & (size == 0)
    first = np.where(two | (size == 0), n1, size)
    first, second = np.where(missing, spec.default_sample_size or 0, first), np.where(two, n2, 0)
    whole = (first % 1 == 0) & (second % 1 == 0) & (first > 0) & (second >= 0)
    usable = whole & (first + second <= 1e7) & (Design(first, second).degrees >= FEWEST_DEGREES)
    if spec.default_sample_size is None:
        notes.refuse(
            missing,
            "There is no sample size for {}. Enter sample_size, or for two groups the variables "
            "n1 and n2, and take a new snapshot; or set default_sample_size.",
        )
    notes.refuse(
        ~usable & ~missing,
        "The group sizes of {} cannot be used. One group needs 4 people or more. Two need whole "
        "numbers in both n1 and n2, and 5 people in all. Correct or exclude them, and take a new "
        "snapshot.",
    )
    notes.warn(missing, f"A sample size of {spec.default_sample_size} was assumed for {{}}.")
    notes.warn(
        unstated := ~two & ~has_n1 & ~missing,
        "One group, tested against zero, was assumed for {}. Where two groups were compared, that "
        "halves g: set the variables n1 and n2. To confirm one group, set n1 alone.",
    )
    notes.warn(
        ~two & has_n1 & (size > 0) & (size != n1),
        "n1 is not the sample size of {}, and there is no n2. The sample size was used.",
    )
    notes.warn(
        two & (size > 0) & (size != n1 + n2) & (size != np.minimum(n1, n2)),
        "n1 and n2 do not add up to the sample size of {}. n1 and n2 were used.",
    )
    notes.warn(
        experiments.size_is_extracted & ~two, "The sample size of {} was read from the text."
    )
    if two.any() and not two.all():
        notes.warnings.append(
            "Comparisons of two groups are pooled with tests of one group against zero. Check "
            "that their effects mean the same."
        )
    notes.lack_groups = np.flatnonzero(missing | unstated).tolist()
    notes.counts |= {"two_sample_experiments": two.sum(), "assumed_sample_sizes": missing.sum()}
    # Any usable size stands in for a refused one, so that the other checks can go on.
    return Design(np.where(usable, first, 20.0), np.where(usable, second, 0.0))


def _thresholds(
    experiments: FrozenExperiments, design: Design, spec: EffectParameters, notes: Notes
) -> Floats:
    """As t."""
    (t, has_t), (z, has_z), (p, has_p) = (_variable(experiments, f"{k}_thr") for k in "tzp")
    missing = ~(has_t | has_z | has_p)
    p = np.where(missing, spec.default_threshold_p or 0.001, p)
    t = np.select([has_t, has_z], [t, design.t_of_z(z)], design.t_of_p(p))
    usable = np.isfinite(t) & (t >= _LOWEST_THRESHOLD)
    if spec.default_threshold_p is None:
        notes.refuse(
            missing,
            "There is no threshold for {}. Give each the variable t_thr, z_thr or p_thr (its "
            "uncorrected, one-sided voxel threshold) and take a new snapshot; or set "
            "default_threshold_p, such as to 0.001.",
        )
    notes.refuse(
        ~usable,
        "The threshold of {} cannot be used. t_thr and z_thr must be numbers of 1 or more, and "
        "p_thr a number such as 0.001. Correct them and take a new snapshot.",
    )
    notes.warn(missing, f"A threshold of p < {spec.default_threshold_p} was assumed for {{}}.")
    notes.lack_threshold = np.flatnonzero(missing).tolist()
    notes.counts["assumed_thresholds"] = missing.sum()
    return np.where(usable, t, _LOWEST_THRESHOLD)


def _t_ranges(
    findings: Findings, design: Design, threshold: Floats, spec: EffectParameters, notes: Notes
) -> Floats:
    """Each peak's least and greatest possible t."""
    size, stated = np.abs(findings.statistics), findings.kinds
    kind = np.where(stated == "", spec.default_statistic or "", stated)
    is_t, is_z, is_p = ((kind == each) & (size > 0) for each in "tzp")
    t = np.select([is_t, is_z, is_p], [size, design.t_of_z(size), design.t_of_p(size)], np.nan)
    low = ~(t >= threshold * (1 - _ROUNDING))
    known = is_t | is_z | is_p & ~low
    undirected = (kind == "f") & (findings.signs == 0)
    unnamed = (kind == "") & (size > 0)

    ranges = np.where(known, t, [threshold, threshold + UNKNOWN_RANGE]).T
    ranges = np.where(findings.is_negative[:, None], -ranges[:, ::-1], ranges)
    ranges[undirected] = (threshold[undirected, None] + UNKNOWN_RANGE) * [-1, 1]

    counts_as = "Each counts as an unknown t just above its threshold."
    notes.warn_of_foci(
        ~known & ~is_p & ~unnamed & ~undirected,
        f"There is no usable t, z or p for {{}}. {counts_as} Enter the statistics where the "
        "papers give them; for an F with one numerator degree of freedom, t is its root.",
    )
    notes.warn_of_foci(
        unnamed,
        f"The kind of statistic is not stated for {{}}. {counts_as} Enter statistic_kind, or set "
        "default_statistic.",
    )
    notes.warn_of_foci(
        is_p & ~known,
        f"The p of {{}} does not pass the threshold, so it is likely a corrected p. {counts_as} "
        "Enter t or z instead.",
    )
    notes.warn_of_foci(
        undirected,
        "There is an F and no sign for {}. They count for neither direction. Enter their signs, "
        "or exclude these experiments.",
    )
    notes.warn_of_foci(
        known & low,
        "The statistic is below the threshold for {}. Check both; it was used as given.",
    )
    notes.warn_of_foci(
        (findings.signs == 1) & (findings.statistics < 0),
        "The sign is positive and the statistic negative for {}. They count as positive; correct "
        "the sign if that is wrong.",
    )
    notes.counts |= {
        "foci_with_t": (known & is_t).sum(),
        "foci_with_z": (known & is_z).sum(),
        "foci_with_p": (known & is_p).sum(),
        "foci_of_assumed_kind": (known & (stated == "")).sum(),
        "foci_of_unknown_height": (~known & ~undirected).sum(),
        "foci_of_unknown_sign": undirected.sum(),
        "negative_foci": (findings.is_negative & ~undirected).sum(),
    }
    return ranges
