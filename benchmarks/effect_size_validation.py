"""Error rates and power of the effect-size analysis, on studies made by thresholding full images.

python benchmarks/effect_size_validation.py [means] [moderators] [planted] [bias]
"""

import sys
from dataclasses import replace
from functools import cache

import numpy as np

from effect_size_studies import (
    OTHER_PLACE,
    PLACE,
    as_studies,
    blob,
    kernel,
    noise,
    report,
    sizes,
)
from focibase.images import grey_mask
from focibase.methods import grid, montecarlo
from focibase.methods.effect_size import diagnostics, imputation, lattice, permutation
from focibase.methods.effect_size.bounds import bounds_on
from null_data import rate

ITERATIONS, ALPHA, SAMPLES = 100, 0.05, 20
MEAN_SETS, SETS, PLANTED_SETS = 200, 300, 40


@cache
def nodes(step: int = 1) -> lattice.Lattice:
    """Over grey matter. With a step of 2 they are 8 mm apart, which is eight times as quick."""
    every = lattice.around(np.argwhere(grey_mask())).nodes
    return lattice.Lattice(every[(every % step == 0).all(axis=1)])


@cache
def places() -> np.ndarray:
    return grid.voxel_centres(np.argwhere(grey_mask()))


def near(place: np.ndarray, step: int = 1) -> np.ndarray:
    return np.linalg.norm(grid.voxel_centres(2 * nodes(step).nodes) - place, axis=1) <= 10


def at(place: np.ndarray, studies):
    return bounds_on(lattice.around(grid.nearest_voxels([place])), studies, kernel())


def passes_moved(studies, height: float, seed: int) -> bool:
    """Stops as soon as the answer is certain."""
    exceeded = 0
    for iteration in range(ITERATIONS):
        inputs = (nodes(), studies, kernel(), places(), seed, iteration)
        exceeded += permutation.moved_maximum(*inputs) >= height
        if (1 + exceeded) / (1 + ITERATIONS) >= ALPHA:
            return False
    return True


def mean_found(studies, seed: int, where=slice(None)) -> tuple[bool, bool]:
    """By flipping signs, and by the default, which also moves the peaks."""
    score, maxima = permutation.mean_test(bounds_on(nodes(), studies, kernel()), seed, ITERATIONS)
    height = np.abs(score[where]).max()
    by_signs = bool(montecarlo.p_values(height, maxima) < ALPHA)
    return by_signs, by_signs and passes_moved(studies, height, seed)


def slope_found(studies, columns, seed: int, where=slice(None)) -> bool:
    design = np.column_stack([np.ones(studies.samples), *columns])
    bounds = bounds_on(nodes(2), studies, kernel())
    score, maxima = permutation.slope_test(bounds, design, seed, ITERATIONS)
    return bool(montecarlo.p_values(np.abs(score[where]).max(), maxima) < ALPHA)


def means() -> None:
    """Each null has a pool of samples, and its data sets are drawn from that."""
    random, shape = np.random.default_rng(1), blob(PLACE)
    plain = [[report(random, n)] for n in sizes(random, 1000)]
    people = ((n, noise(random)) for n in sizes(random, 400))
    nulls = {
        "noise, both directions reported": plain,
        "noise, activations only": [
            [replace(each, points=each.points[each.t > 0], t=each.t[each.t > 0])]
            for [each] in plain
        ],
        "two groups, two contrasts on the same people": [
            [report(random, n, n2=n, shared=own) for _ in range(2)] for n, own in people
        ],
        "effects at one place that average zero": [
            [report(random, n, random.normal(0, 0.8) * shape)] for n in sizes(random, 1000)
        ],
    }
    print("| Null | `signs` | `signs_and_places` |")
    for name, pool in nulls.items():
        found = []
        for seed in range(MEAN_SETS):
            drawn = [each for at in random.choice(len(pool), SAMPLES, False) for each in pool[at]]
            found.append(mean_found(as_studies(drawn, per_sample=len(pool[0])), seed))
        rates = [rate(int(count), MEAN_SETS) for count in np.sum(found, axis=0)]
        print(f"| {name} | {' | '.join(rates)} |", flush=True)


def moderators() -> None:
    found, shape = [], blob(PLACE)
    for seed in range(SETS):
        random = np.random.default_rng([2, seed])
        n, real = sizes(random, 30), random.normal(size=30)
        effects = zip(n, 0.7 + 0.3 * real, strict=True)
        studies = as_studies([report(random, size, g * shape) for size, g in effects])
        tested = {
            "a skewed number": [random.lognormal(size=30)],
            "a category that a fifth of samples have": [random.permutation(30) < 6],
            "correlated 0.7 with log sample size": [np.log(n) / 0.45 + random.normal(size=30)],
            "correlated 0.7 with a real moderator": [real, real + random.normal(size=30)],
        }
        found.append([slope_found(studies, columns, seed) for columns in tested.values()])
    for name, count in zip(tested, np.sum(found, axis=0), strict=True):
        print(f"| {name} | {rate(int(count), SETS)} |", flush=True)


def planted() -> None:
    draws, intercept = imputation.quantiles(0, 50, SAMPLES), np.ones((SAMPLES, 1))
    print("| True g | Found within 10 mm | Estimated g (SD) |")
    for number, g in enumerate((0.3, 0.5, -0.8)):
        found, estimates = 0, []
        for seed in range(PLANTED_SETS):
            random = np.random.default_rng([3, number, seed])
            effects = zip(sizes(random, SAMPLES), random.normal(g, 0.15, SAMPLES), strict=True)
            studies = as_studies([report(random, n, own * blob(PLACE)) for n, own in effects])
            found += mean_found(studies, seed, near(PLACE))[1]
            estimates.append(imputation.estimate(at(PLACE, studies), intercept, draws).value[0])
        shown = f"{np.mean(estimates):.2f} ({np.std(estimates):.2f})"
        print(f"| {g} | {rate(found, PLANTED_SETS)} | {shown} |", flush=True)
    print("| True slope | Found within 10 mm | Estimated slope (SD) |")
    draws = imputation.quantiles(0, 50, 40)
    for number, slope in enumerate((0.25, 0.5)):
        found, estimates = 0, []
        for seed in range(PLANTED_SETS):
            random = np.random.default_rng([4, number, seed])
            x = random.normal(size=40)
            effects = zip(sizes(random, 40), 0.5 + slope * x, strict=True)
            studies = as_studies([report(random, n, g * blob(OTHER_PLACE)) for n, g in effects])
            found += slope_found(studies, [x], seed, near(OTHER_PLACE, 2))
            design = np.column_stack([np.ones(40), x])
            estimates.append(imputation.estimate(at(OTHER_PLACE, studies), design, draws).value[0])
        shown = f"{np.mean(estimates):.2f} ({np.std(estimates):.2f})"
        print(f"| {slope} | {rate(found, PLANTED_SETS)} | {shown} |", flush=True)


def bias() -> None:
    """Data sets of 40 are drawn from one pool of studies, whose true g is 0.4."""
    random, shape = np.random.default_rng(5), blob(PLACE)
    pool = [report(random, n, random.normal(0.4, 0.15) * shape) for n in sizes(random, 2000)]
    pool = [replace(each, **_within(each, 40)) for each in pool]
    published = [each for each in pool if each.n1 >= 25 or len(_within(each, 12)["t"])]
    draws = imputation.quantiles(0, 50, 40)
    for name, studies in (("all published", pool), ("under 25 only with a peak", published)):
        z = [
            diagnostics.bias_test(at(PLACE, as_studies([studies[i] for i in chosen])), draws)[1][0]
            for chosen in (random.choice(len(studies), 40, False) for _ in range(SETS))
        ]
        print(f"| {name} | {rate(int((np.abs(z) > 1.96).sum()), SETS)} |", flush=True)


def _within(study, mm: float) -> dict[str, np.ndarray]:
    close = np.linalg.norm(study.points - PLACE, axis=1) <= mm
    return {"points": study.points[close], "t": study.t[close]}


if __name__ == "__main__":
    for part in (means, moderators, planted, bias):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            part()
