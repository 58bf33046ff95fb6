"""Effect sizes: estimate and permute slabs of the lattice, move the peaks, then examine peaks."""

from dataclasses import asdict

import numpy as np

from focibase.db.arrays import Arrays
from focibase.images import grey_mask
from focibase.methods import grid
from focibase.methods.effect_size import correction, diagnostics, imputation, lattice, permutation
from focibase.methods.effect_size.random_effects import Estimate
from focibase_workers.engine.context import Context, Step
from focibase_workers.recipes.blocks import check_iterations, joined, timed_steps
from focibase_workers.recipes.effect_size import saving
from focibase_workers.recipes.effect_size.problem import MEAN, Problem, problem_of

# Rough costs on one core. They set the length of steps, and never change a result.
_SECONDS_A_DRAW, _SECONDS_A_FITTED_SAMPLE, _SECONDS_A_PERMUTED_NODE = 6e-8, 6e-7, 1e-8
_SECONDS_A_MOVED_FOCUS, _SECONDS_A_MOVED_EXPERIMENT = 7e-5, 2e-4


def plan(context: Context) -> None:
    problem = problem_of(context)
    spec, studies = problem.spec, problem.coded.studies
    saving.describe(context, problem)
    check_iterations(context, spec.iterations, spec.alpha)
    a_node = _seconds_an_estimate(problem) + spec.iterations * _SECONDS_A_PERMUTED_NODE
    terms, nodes = len(problem.coded.regression.terms), len(_lattice(context))
    steps = timed_steps(fit_slab, nodes, a_node, term=MEAN)
    for term in range(terms):
        steps += timed_steps(fit_slab, nodes, a_node * (1 + terms / 2), term=term)
    if spec.null == "signs_and_places":
        a_move = len(studies.points) * _SECONDS_A_MOVED_FOCUS * (spec.fwhm / 20) ** 3
        a_move += len(studies.sample) * _SECONDS_A_MOVED_EXPERIMENT
        steps += timed_steps(move_peaks, spec.iterations, a_move)
    context.then(steps, [Step(locate_peaks)])


def fit_slab(context: Context, term: int, start: int, stop: int) -> Arrays:
    """Every slab runs the same permutations, so the highest over the slabs is that of the map."""
    problem = problem_of(context)
    bounds = problem.bounds_on(lattice.Lattice(_lattice(context).nodes[start:stop]), term)
    design, draws = problem.model(term)
    test = (problem.spec.seed, problem.spec.iterations)
    statistic, maxima = (
        permutation.mean_test(bounds, *test)
        if term == MEAN
        else permutation.slope_test(bounds, design, *test)
    )
    estimate = asdict(imputation.estimate(bounds, design, draws))
    return estimate | {"term": np.array([term]), "statistic": statistic, "maxima": maxima[None]}


def move_peaks(context: Context, start: int, stop: int) -> Arrays:
    """They fall anywhere in grey matter, as studies search it all, whatever is analysed here."""
    problem, places = problem_of(context), grid.voxel_centres(np.argwhere(grey_mask()))
    inputs = (_lattice(context), problem.coded.studies, problem.kernel, places, problem.spec.seed)
    maxima = [permutation.moved_maximum(*inputs, iteration) for iteration in range(start, stop)]
    return {"maxima": np.array(maxima)}


def locate_peaks(context: Context) -> Arrays:
    problem, found = problem_of(context), _corrected(context, MEAN)[0]
    a_peak = problem.coded.studies.samples * _seconds_an_estimate(problem)
    steps = timed_steps(examine_peaks, len(found.peaks), a_peak)
    context.then(*([steps] if steps else []), [Step(conclude)])
    return {"voxels": correction.voxels_of(found.peaks)}


def examine_peaks(context: Context, start: int, stop: int) -> Arrays:
    problem = problem_of(context)
    bounds = problem.bounds_at(next(context.outputs(locate_peaks))["voxels"][start:stop], MEAN)
    design, draws = problem.model(MEAN)
    slope, z = diagnostics.bias_test(bounds, draws)
    return (
        asdict(diagnostics.sample_effects(bounds, design, draws))
        | asdict(diagnostics.leave_one_out(bounds, draws))
        | {"bias_slope": slope, "bias_z": z}
    )


def conclude(context: Context) -> None:
    problem = problem_of(context)
    found, nulls = _corrected(context, MEAN)
    examined = joined(context.outputs(examine_peaks)) if found.peaks else {}
    saving.save_mean(context, problem, found, examined)
    terms = range(len(problem.coded.regression.terms))
    if terms:
        saving.save_moderators(context, problem, (_corrected(context, term)[0] for term in terms))
    context.save_model(nulls)


def _seconds_an_estimate(problem: Problem) -> float:
    samples = problem.coded.studies.samples
    fitting = (1 + imputation.set_aside(samples)) * _SECONDS_A_FITTED_SAMPLE
    return samples * (fitting + problem.spec.imputations * _SECONDS_A_DRAW)


def _lattice(context: Context) -> lattice.Lattice:
    return lattice.around(np.argwhere(context.mask))


def _corrected(context: Context, term: int) -> tuple[correction.Found, Arrays]:
    slabs = joined(slab for slab in context.outputs(fit_slab) if slab.pop("term") == term)
    statistic, nulls = slabs.pop("statistic"), {"permuted": slabs.pop("maxima").max(axis=0)}
    if term == MEAN and (moved := list(context.outputs(move_peaks))):
        nulls["moved"] = joined(moved)["maxima"]
    estimate, alpha = Estimate(**slabs), problem_of(context).spec.alpha
    return correction.correct(context.mask, estimate, statistic, [*nulls.values()], alpha), nulls
