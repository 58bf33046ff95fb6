"""The report of a PaMiNI analysis."""

import pandas as pd

from focibase.analyses.pamini import explorer, region_figures
from focibase.analyses.pamini.model import PatternModel
from focibase.db.results import StoredResult
from focibase.methods.pamini.search import MOST_REPEATS
from focibase.reports.blocks import Block, Figure, Page, Paragraph, Section, Table, Viewer
from focibase.reports.phrases import (
    amount,
    atlas_text,
    foci_text,
    joined,
    mask_text,
)
from focibase.reports.sections import analysed_section
from focibase.wording import counted

_PLACE = {"x": "x", "y": "y", "z": "z", "sd_x": "SD x", "sd_y": "SD y", "sd_z": "SD z"}
_FORMATS = dict.fromkeys([*_PLACE, "expected_support", "null_support", "bic"], ".1f")
_FORMATS |= {"log_likelihood": ".1f", "weight": ".1%"}


def page(result: StoredResult) -> Page:
    joint = result.tables["patterns"].query("size > 1")
    model = PatternModel(result.model_arrays(), result)
    return Page(
        title="Frequent co-activation patterns",
        finding=_finding(result, joint),
        sections=[
            _regions(result, model),
            *_patterns(result, model, joint),
            *_mixtures(result),
            analysed_section(result),
        ],
        methods=_methods(result),
    )


def _finding(result: StoredResult, joint: pd.DataFrame) -> str:
    summary, alpha = result.summary, result.parameters["alpha"]
    if not summary["regions"]:
        return f"{amount(summary)} form no region."
    found = f"{amount(summary)} form {counted(summary['regions'], 'region')}"
    often = f"in at least {counted(summary['min_support'], 'experiment')}"
    if joint.empty:
        return f"{found}, and no two are active together {often}."
    first, significant = joint.iloc[0], summary["significant_patterns"]
    return (
        f"{found}. Regions {joined(_named(result, first.regions))} are active together most often, "
        f"in {counted(first.support, 'experiment')}. We found "
        f"{counted(len(joint), 'combination')} of regions {often}, and {significant or 'none'} "
        f"{'are' if significant > 1 else 'is'} more frequent than expected by chance "
        f"(p < {alpha:g}, corrected)."
    )


def _named(result: StoredResult, pattern: str) -> list[str]:
    """Each region's number, with the name at its centre if it has one."""
    table = result.tables["regions"].set_index("region")
    names = table["name"].dropna() if "name" in table else {}
    return [f"{n} ({names[n]})" if n in names else str(n) for n in map(int, pattern.split(","))]


def _regions(result: StoredResult, model: PatternModel) -> Section:
    table = result.tables["regions"]
    if table.empty:
        note = (
            "No region was found: each fitted Gaussian is too broad, or rests on foci that lie on "
            "a point, line or plane. Try a larger max_sd, or another k."
        )
        return Section("The regions", [Paragraph(note)])
    headings = {"region": "Region", "name": "Name at centre", **_PLACE, "foci": "Foci"}
    headings = {k: v for k, v in (headings | {"experiments": "Experiments"}).items() if k in table}
    picture = region_figures.regions_on_glass(model.regions)
    blocks: list[Block] = [
        Figure(picture, "Each region, drawn out to where its Gaussian falls to half its height."),
        Table(
            table, headings, _FORMATS, "x, y and z give the centre, and SD the spread, in MNI mm."
        ),
    ]
    return Section("The regions", blocks)


def _patterns(result: StoredResult, model: PatternModel, joint: pd.DataFrame) -> list[Section]:
    patterns = result.tables["patterns"]
    if patterns.empty:
        return []
    first = (patterns if joint.empty else joint).regions.iloc[0]
    viewer = Viewer(
        explorer.document(result, model, first),
        "A pattern is a set of regions that are active in the same experiments. Choose a dot to "
        "see one, or switch regions on and off. A dot may stand for several patterns, which the "
        "list shows. It is red if one of them, marked *, is more frequent than chance. Click a "
        "region or a section to move through the brain.",
        explorer.HEIGHT,
    )
    headings = {"regions": "Regions", "size": "Size", "support": "Support"}
    headings |= {"closedness": "Closedness", "expected_support": "If independent"}
    headings |= {"null_support": "If permuted", "p": "p", "p_fwe": "p (FWE)"}
    caption = (
        "Support is the number of experiments with a focus in all of a pattern's regions. "
        "Closedness is the fewest of them that are lost by adding one more region. The next two "
        "columns give the support expected if the regions were independent, and if they were "
        "shuffled among the experiments. The p-values come from that shuffling, which keeps how "
        "often each region is active and how many regions each experiment has. So a frequent "
        "pattern need not be significant."
    )
    floor = result.summary.get("smallest_p")
    if joint.empty:
        return [Section("The patterns", [viewer])]
    sections = [
        Section(
            "The patterns", [viewer, Table(joint, headings, _FORMATS, caption, smallest_p=floor)]
        )
    ]
    beyond = joint[joint.p_fwe < result.parameters["alpha"]]
    if len(beyond):
        caption = "A large pattern may be significant only because of a smaller one inside it."
        table = Table(
            beyond.sort_values("p_fwe", kind="stable"),
            headings,
            _FORMATS,
            caption,
            smallest_p=floor,
        )
        sections.append(Section("Patterns beyond chance", [table]))
    return sections


def _mixtures(result: StoredResult) -> list[Section]:
    mixtures, k = result.tables["mixtures"], result.summary["k"]
    curve = Figure(
        region_figures.bic_curve(mixtures, k),
        "The Bayesian information criterion (BIC) of each number of Gaussians, K. Lower is better. "
        "To use another K, run the analysis again with the parameter k. That reuses these fits.",
    )
    headings = {"k": "K", "bic": "BIC", "log_likelihood": "Log-likelihood", "regions": "Regions"}
    headings |= {"times_found": "Restarts that reached it"}
    each = {"gaussian": "Gaussian", "role": "Role", "region": "Region", **_PLACE}
    gaussians = Table(result.tables["gaussians"], each | {"weight": "Weight"}, _FORMATS)
    return [
        Section("The number of Gaussians", [curve]),
        Section("Every mixture", [Table(mixtures, headings, _FORMATS)], folded=True),
        Section(f"The Gaussians of K = {k}", [gaussians], folded=True),
    ]


def _methods(result: StoredResult) -> str:
    summary, spec = result.summary, result.parameters
    within = f" within {mask_text(spec)}" if spec["mask"] else ""
    tried = len(result.tables["mixtures"])
    sentences = [
        "We searched for frequent co-activation patterns with PaMiNI (Caspers et al., 2014). The "
        f"data were {amount(summary)}{within}, analysed in focibase "
        f"{result.provenance['engine_version']}.{foci_text(result)}",
        f"Mixtures of K = 1{f' to {tried}' if tried > 1 else ''} Gaussians with full covariances "
        "were fitted to the pooled foci by expectation-maximisation, each from "
        f"{counted(spec['restarts'], 'random start')} (seed {spec['seed']}, tolerance "
        f"{spec['tolerance']:g}), with no standard deviation below {spec['min_sd']:g} mm.",
    ]
    if summary["foci_fitted"] < summary["foci"]:
        sentences.append(f"In the fit, a coordinate counted at most {MOST_REPEATS} times.")
    if tried > 1:
        choice = (
            "and was used"
            if summary["k"] == summary["best_k"]
            else f"but we chose K = {summary['k']}"
        )
        sentences.append(
            f"K = {summary['best_k']} had the lowest Bayesian information criterion, {choice}."
        )
    roles = result.tables["gaussians"].role
    dropped = [
        f"{counted(count, 'Gaussian')} {why}"
        for role, why in (
            ("noise", f"with a standard deviation above {spec['max_sd']:g} mm"),
            ("collapsed", "whose foci lay on a point, line or plane"),
        )
        if (count := int((roles == role).sum()))
    ]
    if dropped:
        sentences.append(
            f"We dropped {joined(dropped)}, which left {counted(summary['regions'], 'region')}."
        )
    return " ".join(sentences + (_mining_sentences(result) if summary["regions"] else []))


def _mining_sentences(result: StoredResult) -> list[str]:
    summary, spec = result.summary, result.parameters
    sentences = [atlas_text(spec).strip()] if spec["atlas"] else []
    sentences.append(
        "A focus was assigned to its likeliest Gaussian if the posterior probability was at least "
        f"{spec['min_posterior']:g}. Patterns in at least "
        f"{counted(summary['min_support'], 'experiment')} were sought with the Apriori algorithm "
        "(Agrawal and Srikant, 1994)."
    )
    if (result.tables["patterns"]["size"] > 1).any():
        sentences.append(
            "The supports of those with two or more regions were tested against "
            f"{counted(spec['permutations'], 'permutation')} that kept each experiment's and each "
            "region's total (Strona et al., 2014; Besag and Clifford, 1989), and corrected for "
            "family-wise error by the greatest standardised support of any frequent pattern in "
            "each permutation."
        )
    return sentences
