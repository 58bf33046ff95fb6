"""ALE: the estimate, blocks of Monte Carlo iterations, then the correction."""

from focibase.analyses.convergence.ale_spec import ALE
from focibase.db.arrays import Arrays
from focibase_workers.engine.context import Context
from focibase_workers.recipes.blocks import joined
from focibase_workers.recipes.convergence import ale_steps


def plan(context: Context) -> Arrays:
    return ale_steps.plan(context, context.spec(ALE), context.experiments(), simulate, conclude)


def simulate(context: Context, forming_ale: float, start: int, stop: int) -> Arrays:
    spec, experiments = context.spec(ALE), context.experiments()
    return ale_steps.simulate(context, spec, experiments, forming_ale, start, stop)


def conclude(context: Context) -> None:
    null = joined(context.outputs(simulate))
    ale_steps.conclude(context, context.spec(ALE), context.experiments(), null)
