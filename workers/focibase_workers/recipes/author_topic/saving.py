"""Store the maps, the tables and the model of an author-topic job."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from focibase.db.models import author_topic as models
from focibase.methods import grid
from focibase.methods.arrays import Floats
from focibase.methods.author_topic import held_out
from focibase.methods.author_topic.activations import Singles
from focibase_workers.engine.context import Context, Row
from focibase_workers.recipes.author_topic.problem import Problem
from focibase_workers.recipes.author_topic.restarts import Restarts, pooled_perplexity

_SOLUTIONS_WITH_LOADINGS = 10


def save_maps(context: Context, betas: Mapping[int, Singles], best_k: int) -> None:
    for k in sorted(betas, key=lambda k: k != best_k):
        for c, row in enumerate(betas[k], 1):
            volume = np.zeros(grid.SHAPE, dtype=np.float32)
            volume[context.mask] = row
            context.save_map(f"k{k}_c{c}", volume, f"Pr(voxel | component {c} of {k})")


def save_model(context: Context, fits: list[Restarts], betas: Mapping[int, Singles]) -> None:
    arrays: dict[str, Any] = {"mask": context.mask, "tasks": np.array(fits[0].problem.tasks, str)}
    for fit in fits:
        arrays[f"beta_{fit.k}"] = betas[fit.k]
        arrays[f"loadings_{fit.k}"] = fit.task_loadings[fit.stability.chosen]
    context.save_model(arrays)


def save_selection(
    context: Context, fits: list[Restarts], best_k: int, support: dict[int, float], folds: list[Row]
) -> None:
    rows = [
        {"k": fit.k, "best": fit.k == best_k, "support": support[fit.k]}
        | {name: fit.reported(name) for name in ("bic", "log_likelihood", "resels", "bound")}
        | {"solutions": len(fit.stability.examples)}
        | {f"perplexity_{name}": pooled_perplexity(folds, fit.k, name) for name in ("cvb", "em")}
        for fit in fits
    ]
    context.save_table("model_selection", models.ModelSelection, rows)
    if folds:
        rows = [
            {name: fold[name] for name in ("k", "algorithm", "fold", "activations", "converged")}
            | {"perplexity": held_out.perplexity(fold["log_likelihood"], fold["activations"])}
            for fold in folds
        ]
        context.save_table("perplexity", models.Perplexity, rows)


def save_loadings(
    context: Context, problem: Problem, fits: list[Restarts], betas: Mapping[int, Singles]
) -> None:
    rows = [row for fit in fits for row in _components(fit, betas[fit.k])]
    context.save_table("components", models.Component, rows)
    uses = Counter(task for tasks in problem.tasks_of for task in tasks)
    tasks = [{"task": task, "experiments": uses[n]} for n, task in enumerate(problem.tasks)]
    rows = [row for fit in fits for row in _loadings(fit, fit.task_loadings, tasks)]
    context.save_table("task_loadings", models.TaskLoading, rows)
    names = [problem.experiments.identity(at) for at in range(len(problem.experiments))]
    if problem.spec.authors == "experiments":
        rows = [row for fit in fits for row in _loadings(fit, fit.stability.theta, names)]
        context.save_table("experiment_loadings", models.ExperimentLoading, rows)
    sizes = ({"activations": len(image)} for image in problem.data.images)
    context.save_table("experiments", models.FittedExperiment, map(dict.__or__, names, sizes))


def save_stability(context: Context, fits: list[Restarts]) -> None:
    for name, model, rows_of in [
        ("solutions", models.Solution, _solutions),
        ("solution_loadings", models.SolutionLoading, _solution_loadings),
        ("restarts", models.Restart, _restarts),
    ]:
        context.save_table(name, model, [{"k": f.k} | row for f in fits for row in rows_of(f)])


def _components(fit: Restarts, beta: Singles) -> Iterator[Row]:
    data, found = fit.problem.data, fit.stability
    sizes = np.array([len(image) for image in data.images])
    shares = np.average(data.weights @ fit.reported("theta"), axis=0, weights=sizes)
    peaks = grid.voxel_centres(np.argwhere(data.mask)[beta.argmax(axis=1)])
    others = np.delete(found.correlations, found.chosen, axis=0)
    for c in range(fit.k):
        yield {
            "k": fit.k,
            "component": c + 1,
            "map": f"k{fit.k}_c{c + 1}",
            "share": min(shares[c], 1.0),
            **dict(zip("xyz", peaks[c], strict=True)),
            "reproducibility": others[:, c].mean() if len(others) else None,
        }


def _loadings(fit: Restarts, loadings: Floats, names: list[Row]) -> Iterator[Row]:
    reported, fragile = loadings[fit.stability.chosen], fit.fragile(loadings)
    lowest, highest = loadings.min(axis=0), loadings.max(axis=0)
    for c in range(fit.k):
        for rank, n in enumerate(np.argsort(-reported[:, c], kind="stable"), 1):
            yield names[n] | {
                "k": fit.k,
                "component": c + 1,
                "rank": rank,
                "probability": reported[n, c],
                "lowest": lowest[n, c],
                "highest": highest[n, c],
                "fragile": fragile[n, c],
            }


def _solutions(fit: Restarts) -> Iterator[Row]:
    found = fit.stability
    for n, example in enumerate(found.examples):
        yield {
            "solution": n + 1,
            "reported": example == found.chosen,
            "restarts": (found.solution == n).sum(),
            "bound": fit.records["bound"][example],
            "bic": fit.records["bic"][example],
            "correlation": found.correlations[example].mean(),
        }


def _solution_loadings(fit: Restarts) -> Iterator[Row]:
    for n, example in enumerate(fit.stability.examples):
        if n < _SOLUTIONS_WITH_LOADINGS or example == fit.stability.chosen:
            for (t, c), value in np.ndenumerate(fit.task_loadings[example]):
                task = fit.problem.tasks[t]
                yield {"solution": n + 1, "component": c + 1, "task": task, "probability": value}


def _restarts(fit: Restarts) -> Iterator[Row]:
    for n, solution in enumerate(fit.stability.solution):
        figures = {name: fit.records[name][n] for name in ("bound", "bic", "sweeps", "converged")}
        reported = n == fit.stability.chosen
        yield {"restart": n + 1, "solution": solution + 1, "reported": reported} | figures
