"""What is kept of each restart, and what the restarts and folds of one K come to."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from focibase.db.arrays import Arrays
from focibase.methods.arrays import Floats
from focibase.methods.author_topic import held_out, scoring, stability
from focibase.methods.author_topic.fitting import Fit
from focibase_workers.engine.context import Row
from focibase_workers.recipes.author_topic.problem import Problem


def record(problem: Problem, fit: Fit) -> dict[str, Any]:
    data, k = problem.data, len(fit.beta)
    resels = scoring.resels(data, fit.beta)
    return {
        "theta": fit.theta,
        "sketch": stability.sketch(fit.beta, data.mask),
        "bound": fit.bound,
        "log_likelihood": fit.log_likelihood,
        "resels": resels,
        "bic": scoring.bic(data, fit.log_likelihood, k, resels),
        "sweeps": sum(fit.sweeps),
        "converged": fit.converged,
    }


@dataclass(frozen=True)
class Restarts:
    problem: Problem
    k: int
    records: Arrays  # each with a row for each restart

    def __len__(self) -> int:
        return len(self.records["bound"])

    @cached_property
    def stability(self) -> stability.Stability:
        sketches, theta, bounds = (self.records[name] for name in ("sketch", "theta", "bound"))
        return stability.compare(sketches, theta, bounds, self.problem.spec.selection)

    def reported(self, name: str) -> Any:
        return self.records[name][self.stability.chosen]

    @cached_property
    def task_loadings(self) -> Floats:
        """(restarts, tasks, K), with components in the reported order."""
        problem, theta = self.problem, self.stability.theta
        if problem.spec.authors == "tasks":
            return theta
        tasks = len(problem.tasks)
        return np.array([scoring.by_task(each, problem.tasks_of, tasks) for each in theta])

    def fragile(self, loadings: Floats) -> Any:
        """For each loading whether it is fragile, or None where one restart cannot tell."""
        if len(self) == 1 and self.k > 1:
            return np.full(loadings.shape[1:], None)
        return stability.agreement(loadings, self.stability.chosen) < stability.FRAGILE_BELOW


def pooled_perplexity(folds: list[Row], k: int, algorithm: str) -> float | None:
    own = [fold for fold in folds if (fold["k"], fold["algorithm"]) == (k, algorithm)]
    likelihood = sum(fold["log_likelihood"] for fold in own)
    return held_out.perplexity(likelihood, sum(fold["activations"] for fold in own))
