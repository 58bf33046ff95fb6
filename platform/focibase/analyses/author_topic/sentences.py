"""The finding and the methods paragraph of an author-topic report."""

from focibase.db.results import StoredResult
from focibase.methods.author_topic import stability
from focibase.reports.phrases import (
    amount,
    foci_text,
    mask_text,
    seed_text,
)
from focibase.wording import counted, listed


def noun(result: StoredResult) -> str:
    by_tasks = result.parameters["authors"] == "tasks"
    return "component" if by_tasks else "co-activation pattern"


def finding(result: StoredResult) -> str:
    summary, tried = result.summary, result.parameters["components"]
    found = counted(summary["best_k"], noun(result))
    data = f"{amount(summary)}{_in_seed(result)}"
    if len(tried) == 1:
        return f"{data} were fitted with {found}, the only number tried."
    fragile = summary["best_k_support"] < stability.FRAGILE_BELOW
    doubt = ", but other restarts favour another number" if fragile else ""
    return f"For {data}, BIC is highest with {found}{doubt}."


def methods(result: StoredResult) -> str:
    summary, spec = result.summary, result.parameters
    if spec["authors"] == "tasks":
        authors = f"The authors were the experiments' {counted(summary['tasks'], 'task')}."
    else:
        authors = "Each experiment was its own author."
        if summary["tasks"]:
            authors += " Pr(pattern | task) is the weighted mean over a task's experiments."
    algorithm, objective = {
        "cvb": ("collapsed variational Bayes (Ngo et al., 2016)", "variational lower bound"),
        "em": ("expectation-maximisation (Yeo et al., 2015)", "posterior density"),
    }[spec["algorithm"]]
    kept = f"with the highest {objective}"
    if spec["bound"] == "normal":
        kept += ", with each voxel's count approximated by a normal distribution"
    if spec["selection"] == "closest":
        kept = "whose components correlated best with those of all others"
    sentences = [
        f"We fitted the author-topic model (Yeo et al., 2015; Ngo et al., 2017) to "
        f"{amount(summary)}{_in_seed(result)}, in focibase "
        f"{result.provenance['engine_version']}.{foci_text(result, 'topic_experiments')} "
        f"Each experiment became a binary image of the voxels "
        f"within {spec['activation_radius']:g} mm of its foci, in {mask_text(spec)} "
        f"({summary['mask_voxels']:,} voxels of 2 mm). {authors}",
        f"Parameters were estimated by {algorithm} with α = {spec['alpha']:g} and "
        f"η = {spec['eta']:g}, for K = {listed(spec['components'], most=50)}.",
    ]
    if spec["components"] != [1] and spec["restarts"] == 1:
        sentences.append(f"Each K had one random start (seed {spec['seed']}).")
    elif spec["components"] != [1]:
        sentences.append(
            f"Each K above 1 had {counted(spec['restarts'], 'random start')} (seed "
            f"{spec['seed']}), and we kept the one {kept}."
        )
    if len(spec["components"]) > 1:
        sentences.append(
            "The Bayesian information criterion, with resels as the maps' free parameters, was "
            f"highest at K = {summary['best_k']}."
        )
    if spec["folds"]:
        sentences.append(
            f"Perplexity was estimated by {spec['folds']}-fold cross-validation over subject "
            "groups, with one start in each fold."
        )
    return " ".join(sentences)


def _in_seed(result: StoredResult) -> str:
    return (
        f" with a focus {seed_text(result.parameters)}" if "foci_in_seed" in result.summary else ""
    )
