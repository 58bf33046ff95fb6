"""False-positive rates and power of each FWE correction of the ALE and MKDA family.

    uv run python benchmarks/ale_validation.py [--data-sets 500] [SCENARIO ...]

Every data set is analysed from start to end with a null of its own. Monte Carlo tests keep their
level with any number of iterations, so few are used: that costs power, not validity.
"""

import argparse
from collections import Counter
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import stats

from focibase.images import default_mask
from focibase.methods import grid
from focibase.methods.arrays import Ints, Mask
from focibase.methods.convergence import ale, comparison, conjunction, mkda, ranking
from focibase.methods.convergence.ale import specific
from focibase.methods.convergence.ale.kernel import gaussian_kernels
from focibase.methods.convergence.sample import Sample

ALPHA, FORMING_P, ITERATIONS = 0.05, 0.001, 100
SPREAD_VOXELS = 1.5
BRAIN = default_mask()
BRAIN_VOXELS = np.argwhere(BRAIN)
EFFECT, COMMON = grid.nearest_voxels([(-44, 10, 30), (-36, 24, 18)])
# Within 30 mm of a point in the cortex, so that the brain's surface cuts through it.
REGION = BRAIN & (
    np.linalg.norm(np.moveaxis(np.indices(grid.SHAPE), 0, -1) - EFFECT, axis=-1) <= 15
)

Random = np.random.Generator
Found = dict[str, np.ndarray]  # for each correction, a volume that is 0 where nothing survives


def simulate(
    random: Random, experiments: int, effects: list[Ints], places: Ints = BRAIN_VOXELS
) -> Sample:
    """3 to 20 foci an experiment, and for each effect one more in half of the experiments."""
    foci = [
        places[random.integers(len(places), size=n)] for n in random.integers(3, 21, experiments)
    ]
    for effect in effects:
        for number in random.permutation(experiments)[: experiments // 2]:
            near = np.rint(random.normal(effect, SPREAD_VOXELS)).astype(int)
            foci[number] = np.vstack([foci[number], near])
    experiment = np.repeat(np.arange(experiments), [len(each) for each in foci])
    sizes = random.integers(10, 41, experiments)
    return Sample(np.concatenate(foci), experiment, sizes, np.arange(experiments))


def seed_from(random: Random) -> int:
    return int(random.integers(2**32))


def run_ale(
    random: Random, effects: list[Ints], mask: Mask, tfce: bool = False
) -> tuple[ale.Estimate, ale.Corrected]:
    sample = simulate(random, 24, effects)
    estimate = ale.estimate(sample, mask)
    forming, tfce_of = estimate.ale_at(FORMING_P), estimate.voxel_null if tfce else None
    null = ale.null_block(sample, mask, forming, seed_from(random), 0, ITERATIONS, tfce_of)
    return estimate, ale.correct(estimate, null, FORMING_P, ALPHA)


def ale_brain(random: Random, effects: list[Ints]) -> Found:
    _, found = run_ale(random, effects, BRAIN)
    return {"size": found.z_cluster_fwe, "mass": found.z_mass_fwe, "voxel": found.z_voxel_fwe}


def ale_region(random: Random, effects: list[Ints]) -> Found:
    """Foci fill the brain, so most lie outside the mask."""
    _, found = run_ale(random, effects, REGION, tfce=True)
    return {
        "size": found.z_cluster_fwe,
        "mass": found.z_mass_fwe,
        "voxel": found.z_voxel_fwe,
        "tfce": found.z_tfce_fwe,
    }


def ale_conjunction(random: Random, effects: list[Ints]) -> Found:
    """The first sample always has the effect."""
    estimates, corrected = zip(
        *(run_ale(random, e, REGION) for e in ([EFFECT], effects)), strict=True
    )
    return {"size": conjunction.conjoin(list(estimates), list(corrected)).labels}


def mkda_brain(random: Random, effects: list[Ints]) -> Found:
    sample, found = simulate(random, 24, effects), {}
    for name, weighted in (("equal", False), ("weighted", True)):
        kernels = mkda.sphere_kernels(sample, 10, weighted)
        estimate = mkda.estimate(sample, BRAIN, kernels)
        floor = estimate.level_at(FORMING_P)
        null = mkda.null_block(sample, BRAIN, kernels, floor, seed_from(random), 0, ITERATIONS)
        corrected = mkda.correct(estimate, null, FORMING_P, ALPHA)
        found |= {f"{name} size": corrected.z_cluster_fwe, f"{name} voxel": corrected.z_voxel_fwe}
    return found


def contrasts(random: Random, effects: list[Ints]) -> Found:
    """20 against 40 experiments, which share an effect elsewhere."""
    # Drawn as one, so that the two sides' shares of the common effect differ by chance.
    both = simulate(random, 60, [COMMON])
    for effect in effects:
        near = np.rint(random.normal(effect, SPREAD_VOXELS, (10, 3)))
        owners = np.append(both.experiment, random.permutation(20)[:10])
        both = replace(both, voxels=np.vstack([both.voxels, near]), experiment=owners)
    gaussians, spheres = gaussian_kernels(both.sample_sizes), mkda.sphere_kernels(both, 10)
    iterations, found = ranking.fewest_iterations(FORMING_P / 2), {}
    for name, kernels in (("ale", gaussians), ("balanced_ale", gaussians), ("chi_square", spheres)):
        design = comparison.Comparison(both, 20, kernels, name)
        slab = comparison.permute(design, REGION, FORMING_P, seed_from(random), iterations)
        compared = comparison.conclude(name, [slab], REGION, ALPHA)
        found |= {f"{name} size": compared.z_cluster_fwe, f"{name} voxel": compared.z_voxel_fwe}
    return found


def specific_macm(random: Random, effects: list[Ints]) -> Found:
    """The corpus, and so the sample, has a hot spot that is no finding."""
    base_rate = simulate(random, 2000, [COMMON]).voxels
    sample, iterations = (
        simulate(random, 24, effects, base_rate),
        ranking.fewest_iterations(FORMING_P),
    )
    tail = specific.simulate(sample, base_rate, REGION, FORMING_P, seed_from(random), iterations)
    return {"size": specific.conclude(sample, [tail], REGION, ALPHA).labels}


SCENARIOS: dict[str, Callable[[Random, list[Ints]], Found]] = {
    each.__name__: each
    for each in (ale_brain, ale_region, ale_conjunction, mkda_brain, contrasts, specific_macm)
}


def validate(name: str, data_sets: int, planted: int) -> bool:
    """Print a row for each correction. False if a rate is above alpha beyond chance."""
    number = list(SCENARIOS).index(name)
    false, recovered = Counter[str](), Counter[str]()
    for run in range(data_sets):
        found = SCENARIOS[name](np.random.default_rng([number, 0, run]), [])
        false.update({key: int(volume.any()) for key, volume in found.items()})
    for run in range(planted):
        found = SCENARIOS[name](np.random.default_rng([number, 1, run]), [EFFECT])
        recovered.update({key: int(volume[tuple(EFFECT)] > 0) for key, volume in found.items()})
    for key, count in false.items():
        low, high = stats.binomtest(count, data_sets).proportion_ci()
        rate = f"{count / data_sets:.1%} ({low:.1%} to {high:.1%})"
        print(f"| {name} | {key} | {rate} | {recovered[key]} of {planted} |", flush=True)
    # One test in a thousand may fail by chance, as some twenty are made.
    return all(stats.binom.sf(count - 1, data_sets, ALPHA) > 0.001 for count in false.values())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenarios", nargs="*", help=", ".join(SCENARIOS))
    parser.add_argument("--data-sets", type=int, default=500)
    parser.add_argument("--planted", type=int, default=50)
    given = parser.parse_args()
    print(
        "| Scenario | Correction | False positives (95% interval) | Recovered |\n|---|---|---|---|"
    )
    passed = [
        validate(name, given.data_sets, given.planted) for name in given.scenarios or SCENARIOS
    ]
    if not all(passed):
        raise SystemExit("A false-positive rate is above alpha.")


if __name__ == "__main__":
    main()
