"""The finding and the methods paragraph of an effect-size report, from what the job did."""

from focibase.analyses.effect_size.coding import HIGHEST_G, UNKNOWN_RANGE
from focibase.db.results import StoredResult
from focibase.methods.effect_size.imputation import set_aside
from focibase.reports.phrases import (
    amount,
    atlas_text,
    foci_text,
    joined,
    mask_text,
)
from focibase.wording import counted


def finding(result: StoredResult) -> str:
    signs = result.tables["clusters"].peak_z
    parts = [
        f"{word} in {counted(int(count), 'cluster')}"
        for word, count in (("positive", (signs > 0).sum()), ("negative", (signs < 0).sum()))
        if count
    ]
    samples = counted(result.summary["subject_groups"], "sample")
    text = (
        f"Across {samples}, the mean effect is {' and '.join(parts)}"
        if parts
        else f"Across {samples}, no mean effect was found"
    )
    text += f" (voxel-level FWE, p < {result.parameters['alpha']:g})."
    if "moderators" in result.tables:
        terms = result.tables["moderators"]
        found = terms.moderator[terms.clusters > 0].unique().tolist()
        text += (
            f" The effect varies with {joined(found)}."
            if found
            else f" No link to {joined(result.parameters['moderators'], 'or')} was found."
        )
    return text


def methods(result: StoredResult) -> str:
    parts = (_data, _conversion, _estimation, _correction, _regression, _diagnostics)
    return " ".join(filter(None, (part(result) for part in parts)))


def _data(result: StoredResult) -> str:
    summary, spec = result.summary, result.parameters
    facts = [counted(summary["subject_groups"], "sample")]
    facts += [counted(summary["subjects"], "subject")] if summary["subjects"] else []
    text = (
        f"We ran a coordinate-based meta-analysis of effect sizes in focibase "
        f"{result.provenance['engine_version']}, with a method adapted from SDM-PSI "
        f"(Albajes-Eizagirre et al., 2019). The data were {amount(summary)} ({', '.join(facts)})"
    )
    silent = summary["experiments_without_foci"]
    text += f", of which {silent:,} reported no focus." if silent else "."
    text += foci_text(result)
    if summary["experiments"] > summary["subject_groups"]:
        text += " Experiments on the same subjects were averaged, and counted as one sample."
    if divided := summary["divided_articles"]:
        text += f" In {counted(divided, 'article')}, experiments were treated as separate samples."
    return f"{text} The analysis covered {mask_text(spec)} ({summary['mask_voxels']:,} voxels)."


def _conversion(result: StoredResult) -> str:
    summary, spec = result.summary, result.parameters
    two = summary["two_sample_experiments"]
    designs = {"one-sample": summary["experiments"] - two, "two-sample": two}
    kinds = [f"{kind} ({n:,})" for kind in "tzp" if (n := summary[f"foci_with_{kind}"])]
    converted = f"Thresholds and the foci's values of {joined(kinds)}" if kinds else "Thresholds"
    text = (
        f"{converted} were converted to Hedges' g, for "
        f"{joined([counted(n, f'{design} test') for design, n in designs.items() if n])}."
    )
    threshold, size = spec["default_threshold_p"], spec["default_sample_size"]
    for key, noun, sentence in (
        (
            "assumed_thresholds",
            "experiment",
            f"A threshold of p < {threshold} was assumed for {{}}",
        ),
        ("assumed_sample_sizes", "experiment", f"A sample size of {size} was assumed for {{}}"),
        (
            "foci_of_assumed_kind",
            "focus",
            f"The unnamed statistic of {{}} was taken to be {spec['default_statistic']}",
        ),
        (
            "foci_of_unknown_height",
            "focus",
            "For {} without a usable statistic, t was taken to lie between the threshold and "
            f"{UNKNOWN_RANGE} above it",
        ),
        ("foci_of_unknown_sign", "focus", "The direction of {} with an F value was left open"),
        ("capped_foci", "focus", f"The size of g was capped at {HIGHEST_G} for {{}}"),
    ):
        if summary[key]:
            text += f" {sentence.format(counted(summary[key], noun))}."
    return text


def _estimation(result: StoredResult) -> str:
    spec, aside = result.parameters, set_aside(result.summary["subject_groups"])
    return (
        "Each experiment's effect was bounded by its threshold and, near its foci, by a Gaussian "
        f"kernel of {spec['fwhm']:g} mm FWHM whose distances were scaled by grey-matter density. "
        f"On a 4 mm lattice, effects were imputed {spec['imputations']} times within their bounds, "
        "from a maximum-likelihood fit without the "
        f"{'most influential sample' if aside == 1 else f'{aside} most influential samples'}. Each "
        "imputation was analysed with random effects (DerSimonian and Laird, 1986), the results "
        "were pooled by Rubin's rules, and maps were interpolated to 2 mm."
    )


def _correction(result: StoredResult) -> str:
    spec = result.parameters
    nulls = f"{spec['iterations']:,} random flips of the samples' signs"
    if spec["null"] == "signs_and_places":
        nulls = f"both {nulls} and as many random relocations of the foci in grey matter"
    return (
        "The mean was tested by a two-sided score statistic, corrected for family-wise error at "
        f"p < {spec['alpha']:g} by its maximum over the mask in {nulls} (seed {spec['seed']})."
    )


def _regression(result: StoredResult) -> str:
    if "moderators" not in result.tables:
        return ""
    terms = result.tables["moderators"]
    names = [
        name if rows.reference.isna().all() else f"{name} (against {rows.reference.iloc[0]})"
        for name, rows in terms.groupby("moderator", sort=False)
    ]
    text = (
        f"A meta-regression on {joined(names)} took {counted(int(terms.samples[0]), 'sample')}. "
        f"{'Each term' if len(terms) > 1 else 'Its slope'} was corrected over voxels by "
        f"{result.parameters['iterations']:,} permutations of its values among the samples"
    )
    several = ", adjusted for the other terms but without correction for their number"
    return f"{text}{several * (len(terms) > 1)}."


def _diagnostics(result: StoredResult) -> str:
    peaks = result.tables["peaks"]
    if peaks.empty:
        return ""
    text = "At each peak of the mean we left out each sample in turn"
    if peaks.bias_p.notna().any():
        text += ", and tested for small-study bias by regressing g on its standard error at g = 0"
    return f"{text}.{atlas_text(result.parameters)}"
