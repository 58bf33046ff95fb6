"""PaMiNI: blocks of restarts for each K, the patterns, then blocks of permutations."""

import math
from dataclasses import asdict, fields

import numpy as np

from focibase.analyses.pamini.pamini_spec import PaMiNI
from focibase.db.arrays import Arrays
from focibase.errors import FocibaseError
from focibase.methods.arrays import Mask
from focibase.methods.pamini import regions, search
from focibase.methods.pamini.patterns import (
    MOST_PATTERNS,
    Pattern,
    frequent_patterns,
    lowest_workable_support,
)
from focibase.methods.pamini.permutation import NullBlock, PatternTest
from focibase.wording import counted
from focibase_workers.engine.context import Context, Step
from focibase_workers.recipes.blocks import check_iterations, timed_steps
from focibase_workers.recipes.pamini import mixtures, tables
from focibase_workers.recipes.pamini.foci import describe, foci_of, largest_k

# Rough costs on one core. They set the length of steps, and never change a result.
_SECONDS_A_FOCUS_AND_GAUSSIAN, _SECONDS_A_RESTART = 1.6e-7, 3e-4
_SECONDS_AN_EXPERIMENT, _SECONDS_A_PERMUTATION = 1e-6, 3e-4


def plan(context: Context) -> None:
    spec = context.spec(PaMiNI)
    foci = foci_of(context, spec)
    largest = largest_k(context, spec, foci)
    describe(context, spec, foci)
    check_iterations(context, spec.permutations, spec.alpha)
    known = mixtures.adopt_earlier(context, mixtures.fit_key(spec, foci.fitted), largest)
    context.summarise(mixtures_reused=len(known))
    fits = [
        step
        for k in range(largest, 0, -1)  # the longest first, so that workers finish together
        if k not in known
        for step in timed_steps(
            fit,
            spec.restarts,
            _SECONDS_A_RESTART + k * len(foci.fitted) * _SECONDS_A_FOCUS_AND_GAUSSIAN,
            k=k,
        )
    ]
    seconds = _SECONDS_A_PERMUTATION + len(foci.experiments) * _SECONDS_AN_EXPERIMENT
    context.then(
        fits,
        [Step(keep, weight=0.1)],
        [Step(mine, weight=0.1)],
        timed_steps(permute, spec.permutations, seconds),
        [Step(conclude, weight=0.5)],
    )


def fit(context: Context, k: int, start: int, stop: int) -> Arrays:
    spec = context.spec(PaMiNI)
    points = foci_of(context, spec).fitted
    best = search.restart(points, k, range(start, stop), spec.seed, spec.min_sd, spec.tolerance)
    return mixtures.as_arrays(*best)


def keep(context: Context) -> None:
    """A step of its own, so that the mixtures outlast a refusal to mine them."""
    spec = context.spec(PaMiNI)
    fitted = foci_of(context, spec).fitted
    mixtures.store_best(context, spec, fitted, context.outputs(fit))
    mixtures.count_regions(context, spec, fitted)


def mine(context: Context) -> Arrays:
    spec = context.spec(PaMiNI)
    foci, mixture = foci_of(context, spec), mixtures.chosen(context, spec)
    roles = regions.roles(mixture, foci.fitted, spec.min_sd, spec.max_sd)
    points, owner = foci.experiments.points[foci.used], foci.experiments.experiment[foci.used]
    found = regions.assign(
        mixture, roles == "region", points, owner, len(foci.experiments), spec.min_posterior
    )
    min_support = _workable_support(context, spec, found.active)
    if collapsed := [str(at + 1) for at, role in enumerate(roles) if role == "collapsed"]:
        context.warn(
            f"{counted(len(collapsed), 'Gaussian')} set aside for collapsing onto foci that lie on "
            f"a point, line or plane. Check the foci of Gaussian {', '.join(collapsed)} in the "
            "assignments table."
        )
    return vars(found) | vars(mixture) | {"roles": roles, "min_support": np.array(min_support)}


def permute(context: Context, start: int, stop: int) -> Arrays | None:
    spec, [mined] = context.spec(PaMiNI), context.outputs(mine)
    _, test = _patterns(mined)
    return asdict(test.block(spec.seed, start, stop)) if test else None


def conclude(context: Context) -> None:
    spec, [mined] = context.spec(PaMiNI), context.outputs(mine)
    found = regions.Assignment(*(mined[field.name] for field in fields(regions.Assignment)))
    patterns, test = _patterns(mined)
    tested = test.conclude([NullBlock(**b) for b in context.outputs(permute)]) if test else None
    tables.save_regions(context, spec, mixtures.mixture_of(mined), mined["roles"], found)
    tables.save_patterns(context, patterns, tested)
    tables.save_assignments(context, foci_of(context, spec), found)
    columns = ["k", "bic", "log_likelihood", "regions", "times_found", "converged"]
    # Named only now, since a job that fails loses the tables that it has named.
    context.name_table("mixtures", "mixtures", columns, ["k"])
    context.summarise(
        regions=len(found.region_gaussians),
        foci_assigned=(found.region > 0).sum(),
        min_support=mined["min_support"],
        patterns=len(patterns),
        significant_patterns=(tested.p_fwe < spec.alpha).sum() if tested else 0,
    )


def _workable_support(context: Context, spec: PaMiNI, active: Mask) -> int:
    """Where patterns explode, the user's min_support is refused and the default is raised."""
    # The paper takes 5 for 55 experiments, and 10 for 189.
    wanted = spec.min_support or max(5, math.ceil(len(active) / 20))
    needed = lowest_workable_support(active, wanted)
    if needed == wanted:
        return wanted
    problem = (
        f"With min_support {wanted}, the {active.shape[1]} regions form more than "
        f"{MOST_PATTERNS:,} patterns"
    )
    if spec.min_support is None and needed <= len(active):
        context.warn(f"{problem}, so it was raised to {needed}.")
        return needed
    advice = f"Set min_support to {needed} or more, or" if needed <= len(active) else "Instead,"
    raise FocibaseError(
        f"{problem}. {advice} choose a smaller k. The mixtures are kept, so the next run will not "
        "fit them again."
    )


def _patterns(mined: Arrays) -> tuple[list[Pattern], PatternTest | None]:
    active, min_support = mined["active"], int(mined["min_support"])
    patterns = frequent_patterns(active, min_support)
    joint = [pattern.members for pattern in patterns if len(pattern.members) > 1]
    return patterns, PatternTest(active, joint, min_support) if joint else None
