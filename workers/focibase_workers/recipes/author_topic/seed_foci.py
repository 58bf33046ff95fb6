"""Where inside the seed each pattern's experiments have their foci (Table 1 of Ngo et al.).

If the patterns share one place, they are not just parts of the seed.
"""

from collections.abc import Iterator

import numpy as np

from focibase.db.models.author_topic import SeedFoci
from focibase.methods.arrays import Floats, Ints
from focibase_workers.engine.context import Context, Row
from focibase_workers.recipes import seeds
from focibase_workers.recipes.author_topic.problem import Problem
from focibase_workers.recipes.author_topic.restarts import Restarts

_TOP = 3  # tasks of a pattern, and experiments of each
_FEWEST_EXPERIMENTS = 5  # for a top task, as in the report


def save(context: Context, problem: Problem, fits: list[Restarts]) -> None:
    experiments = problem.experiments
    inside = seeds.contains(context, problem.spec, experiments.points)
    points, of_point = experiments.points[inside], experiments.experiment[inside]
    rows = [
        {"k": fit.k, "component": component + 1, "basis": basis, "experiments": len(chosen)}
        | _described(points[np.isin(of_point, chosen)])
        for fit in fits
        for component in range(fit.k)
        for basis, chosen in _experiments(problem, fit, component)
    ]
    context.save_table("seed_foci", SeedFoci, rows)


def _experiments(problem: Problem, fit: Restarts, component: int) -> Iterator[tuple[str, Ints]]:
    theta = fit.stability.theta[fit.stability.chosen]
    yield "all", np.flatnonzero(theta.argmax(axis=1) == component)
    if fit.k == 1:
        return  # every loading is 1, so none is on top
    ranked = np.argsort(-theta[:, component], kind="stable").tolist()
    tasks = np.argsort(-fit.task_loadings[fit.stability.chosen][:, component], kind="stable")
    using = [[at for at in ranked if task in problem.tasks_of[at]] for task in tasks.tolist()]
    common = [each for each in using if len(each) >= _FEWEST_EXPERIMENTS]
    if common:
        yield "top", np.unique([at for each in common[:_TOP] for at in each[:_TOP]])


def _described(points: Floats) -> Row:
    unknown = [None] * 3
    means = points.mean(axis=0) if len(points) else unknown
    spreads = points.std(axis=0, ddof=1) if len(points) > 1 else unknown
    names = ("x", "y", "z", "sd_x", "sd_y", "sd_z")
    return {"foci": len(points)} | dict(zip(names, [*means, *spreads], strict=True))
