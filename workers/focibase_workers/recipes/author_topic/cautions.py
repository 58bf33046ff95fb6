"""What a reader should know before trusting an author-topic fit, in sentences."""

from collections import Counter
from collections.abc import Iterator

import numpy as np

from focibase.methods.author_topic import stability
from focibase.wording import counted, listed
from focibase_workers.engine.context import Row
from focibase_workers.recipes.author_topic.problem import Problem
from focibase_workers.recipes.author_topic.restarts import Restarts, pooled_perplexity

_FEWEST_EXPERIMENTS = 5  # for a task; Ngo et al. leave out those with fewer
_FEWEST_RESTARTS = 10


def of_data(problem: Problem) -> Iterator[str]:
    spec, uses = problem.spec, Counter(t for tasks in problem.tasks_of for t in tasks)
    kinds = len({tuple(authors) for authors in problem.data.authors_of})
    if spec.components[-1] > kinds:
        noun = "distinct task set" if spec.authors == "tasks" else "experiment"
        yield (
            f"The data have {counted(kinds, noun)}, so they cannot tell more than "
            f"{counted(kinds, 'component')} apart. Do not interpret a larger K."
        )
    if rare := [task for n, task in enumerate(problem.tasks) if uses[n] < _FEWEST_EXPERIMENTS]:
        yield f"Loadings rest on fewer than {_FEWEST_EXPERIMENTS} experiments for {listed(rare)}."
    untagged = sum(not tasks for tasks in problem.tasks_of)
    if untagged and problem.tasks:
        yield f"Pr(pattern | task) leaves out {counted(untagged, 'experiment')} without a task."


def of_best_k(fits: list[Restarts], best_k: int, support: dict[int, float]) -> Iterator[str]:
    if support[best_k] < stability.FRAGILE_BELOW:
        rivals = [f"K = {k} in {p:.0%}" for k, p in support.items() if k != best_k and p >= 0.005]
        yield (
            f"The best K is fragile: it depends on which restart is taken. With one drawn for each "
            f"K, BIC picks K = {best_k} in {support[best_k]:.0%} of draws, and {listed(rivals)}."
        )
    tried = [fit.k for fit in fits]
    if len(tried) > 1 and best_k > 1 and best_k in (tried[0], tried[-1]):
        yield f"BIC is highest at K = {best_k}, an end of the range tried. Widen components."


def of_overfitting(problem: Problem, best_k: int, folds: list[Row]) -> Iterator[str]:
    spec = problem.spec
    scores = {k: pooled_perplexity(folds, k, spec.algorithm) for k in spec.components}
    if known := {k: score for k, score in scores.items() if score is not None}:
        if (predictive := min(known, key=known.__getitem__)) < best_k:
            yield (
                f"Held-out experiments are predicted best at K = {predictive}, so the "
                f"{best_k} components that BIC chose may partly fit noise."
            )
    elif best_k > spec.components[0]:
        yield (
            "BIC counts neighbouring voxels as independent evidence, and can find components in "
            "noise. Set folds to check K on held-out experiments."
        )


def of_restarts(fits: list[Restarts], folds: list[Row]) -> Iterator[str]:
    several = [fit for fit in fits if fit.k > 1]
    if several and len(several[0]) < _FEWEST_RESTARTS:
        yield (
            f"Only {counted(len(several[0]), 'restart')} for each K: too few to be sure of the "
            "best solution, or to judge its stability."
        )
    elif once := [fit.k for fit in several if _times_found(fit) == 1]:
        yield (
            f"Only one restart found the reported solution at K = {listed(once)}, so a better one "
            "may exist. Raise restarts."
        )
    if stopped := sum(int((~fit.records["converged"]).sum()) for fit in fits):
        reported = [fit.k for fit in fits if not fit.reported("converged")]
        among = f", the reported one at K = {listed(reported)} among them" if reported else ""
        yield f"{counted(stopped, 'restart')} did not converge{among}. Raise max_sweeps."
    if stopped := sum(not fold["converged"] for fold in folds):
        yield f"{counted(stopped, 'fit')} for perplexity did not converge. Raise max_sweeps."
    for fit in several:
        yield from _of_components(fit)


def _times_found(fit: Restarts) -> int:
    return int((fit.stability.solution == fit.stability.solution[fit.stability.chosen]).sum())


def _of_components(fit: Restarts) -> Iterator[str]:
    sketch, problem = fit.reported("sketch"), fit.problem
    if np.triu(sketch @ sketch.T, 1).max() >= stability.SAME_CORRELATION:
        yield f"At K = {fit.k}, some components are nearly the same map: the fit found fewer."
    fragile = fit.fragile(fit.task_loadings).astype(bool).any(axis=1)
    whose = [problem.tasks[n] for n in np.flatnonzero(fragile)]
    names = [listed(whose)] if whose else []
    if problem.spec.authors == "experiments":
        count = int(fit.fragile(fit.stability.theta).astype(bool).any(axis=1).sum())
        names += [counted(count, "experiment")] if count else []
    if names:
        yield (
            f"At K = {fit.k}, the loadings of {' and of '.join(names)} are fragile: over "
            f"{1 - stability.FRAGILE_BELOW:.0%} of restarts differ by more than "
            f"{stability.AGREEING_WITHIN:g}."
        )
