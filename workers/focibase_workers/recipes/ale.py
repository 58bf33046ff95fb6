"""ALE: the estimate, blocks of Monte Carlo iterations, then the correction."""

from focibase.db.arrays import Arrays
from focibase.jobs.specs.ale import ALE
from focibase_workers.context import Context
from focibase_workers.convergence import ale_steps, blocks


def plan(context: Context) -> Arrays:
    return ale_steps.plan(context, context.spec(ALE), context.experiments(), simulate, conclude)


def simulate(context: Context, forming_ale: float, start: int, stop: int) -> Arrays:
    spec, experiments = context.spec(ALE), context.experiments()
    return ale_steps.simulate(context, spec, experiments, forming_ale, start, stop)


def conclude(context: Context) -> None:
    null = blocks.joined(context.outputs(simulate))
    ale_steps.conclude(context, context.spec(ALE), context.experiments(), null)
