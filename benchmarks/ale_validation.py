"""False-positive rates and power of each FWE correction of the ALE and MKDA family.

    uv run python benchmarks/ale_validation.py [--data-sets 500] [SCENARIO ...]

The scenarios named real_* use the default mask on noise that looks like real data (null_data.py).
The others draw foci from the null's own mask, and so test the computation alone.

Every data set is analysed from start to end with a null of its own. Monte Carlo tests keep their
level with any number of iterations, so few are used: that costs power, not validity.
"""

import argparse
from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import stats

from focibase.images import brain_mask, grey_mask
from focibase.methods import clusters, grid
from focibase.methods.arrays import Ints, Mask
from focibase.methods.convergence import ale, comparison, conjunction, mkda, ranking
from focibase.methods.convergence.ale import specific
from focibase.methods.convergence.ale.kernel import gaussian_kernels
from focibase.methods.convergence.sample import Sample
from null_data import Random, rate, realistic

ALPHA, FORMING_P, ITERATIONS = 0.05, 0.001, 100
SPREAD_VOXELS = 1.5
BRAIN = brain_mask()
BRAIN_VOXELS = np.argwhere(BRAIN)
EFFECT, COMMON = grid.nearest_voxels([(-44, 10, 30), (-36, 24, 18)])
# Within 30 mm of a point in the cortex, so that the brain's surface cuts through it.
REGION = BRAIN & (
    np.linalg.norm(np.moveaxis(np.indices(grid.SHAPE), 0, -1) - EFFECT, axis=-1) <= 15
)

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
        corrected = own_mkda(random, sample, BRAIN, weighted)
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


def with_effects(random: Random, sample: Sample, effects: list[Ints], planting: int) -> Sample:
    """So many of the first experiments get a focus near each effect."""
    for effect in effects:
        near = np.rint(random.normal(effect, SPREAD_VOXELS, (planting, 3)))
        owners = np.append(sample.experiment, np.arange(planting))
        sample = replace(sample, voxels=np.vstack([sample.voxels, near]), experiment=owners)
    return sample


def own_ale(random: Random, sample: Sample, mask: Mask) -> ale.Corrected:
    estimate = ale.estimate(sample, mask)
    null = ale.null_block(
        sample, mask, estimate.ale_at(FORMING_P), seed_from(random), 0, ITERATIONS
    )
    return ale.correct(estimate, null, FORMING_P, ALPHA)


def own_mkda(random: Random, sample: Sample, mask: Mask, weighted: bool = False) -> mkda.Corrected:
    kernels = mkda.sphere_kernels(sample, 10, weighted)
    estimate = mkda.estimate(sample, mask, kernels)
    floor = estimate.level_at(FORMING_P)
    null = mkda.null_block(sample, mask, kernels, floor, seed_from(random), 0, ITERATIONS)
    return mkda.correct(estimate, null, FORMING_P, ALPHA)


def real_convergence(experiments: int, random: Random, effects: list[Ints]) -> Found:
    """An effect is in 15 experiments, however many there are."""
    sample = with_effects(random, realistic(random, experiments), effects, 15)
    by_ale, by_mkda = own_ale(random, sample, grey_mask()), own_mkda(random, sample, grey_mask())
    return {
        "ALE size": by_ale.z_cluster_fwe,
        "ALE voxel": by_ale.z_voxel_fwe,
        "MKDA size": by_mkda.z_cluster_fwe,
        "MKDA voxel": by_mkda.z_voxel_fwe,
    }


def real_contrast(
    first: dict[str, int], second: dict[str, int], within: str, random: Random, effects: list[Ints]
) -> Found:
    """40 experiments a side. An effect is in 20 of the first."""
    pair = [with_effects(random, realistic(random, 40, **first), effects, 20)]
    pair.append(realistic(random, 40, **second))
    both, mask, found = comparison.join(*pair), grey_mask(), {}
    for name, kernels, own in (
        ("ale", gaussian_kernels(both.sample_sizes), own_ale),
        ("chi_square", mkda.sphere_kernels(both, 10), own_mkda),
    ):
        main_effects, found[name] = None, np.zeros(grid.SHAPE)
        if within == "main_effect":
            results = [own(random, sample, mask) for sample in pair]
            if not any(each.clusters for each in results):
                continue  # nothing can be found, so the permutations are spared
            main_effects = [
                clusters.p_map(r.labels, [c.p_fwe for c in r.clusters]) for r in results
            ]
        design = comparison.Comparison(both, 40, kernels, name)
        iterations = ranking.fewest_iterations(FORMING_P / 2)
        slab = comparison.permute(design, mask, FORMING_P, seed_from(random), iterations)
        compared = comparison.conclude(name, [slab], mask, ALPHA, main_effects=main_effects)
        found[name] = compared.z_cluster_fwe
    return found


SCENARIOS: dict[str, Callable[[Random, list[Ints]], Found]] = {
    each.__name__: each
    for each in (ale_brain, ale_region, ale_conjunction, mkda_brain, contrasts, specific_macm)
}
SCENARIOS |= {f"real_{count}": partial(real_convergence, count) for count in (30, 100, 300)}
SCENARIOS |= {
    "real_contrast": partial(real_contrast, {}, {}, "main_effect"),
    "real_contrast_foci": partial(real_contrast, {"foci": 16}, {"foci": 8}, "main_effect"),
    "real_contrast_sizes": partial(
        real_contrast, {"subjects": 30}, {"subjects": 12}, "main_effect"
    ),
}
# Run only by name: it shows what the default guards against.
UNGUARDED = {
    "real_contrast_foci_in_mask": partial(real_contrast, {"foci": 16}, {"foci": 8}, "mask")
}


def validate(name: str, data_sets: int, planted: int) -> bool:
    """Print a row for each correction. False if a rate is above its limit beyond chance."""
    number = list(SCENARIOS | UNGUARDED).index(name)
    false, recovered = Counter[str](), Counter[str]()
    for run in range(data_sets):
        found = (SCENARIOS | UNGUARDED)[name](np.random.default_rng([number, 0, run]), [])
        false.update({key: int(volume.any()) for key, volume in found.items()})
    for run in range(planted):
        found = (SCENARIOS | UNGUARDED)[name](np.random.default_rng([number, 1, run]), [EFFECT])
        recovered.update({key: int(volume[tuple(EFFECT)] > 0) for key, volume in found.items()})
    for key, count in false.items():
        row = f"| {name} | {key} | {rate(count, data_sets)} | {recovered[key]} of {planted} |"
        print(row, flush=True)
    # No mask fits real foci exactly, so those scenarios are held to a little more than alpha.
    limit = 0.06 if "real_contrast" in name else 0.08 if name.startswith("real") else ALPHA
    # One test in a thousand may fail by chance, as some twenty are made.
    return all(stats.binom.sf(count - 1, data_sets, limit) > 0.001 for count in false.values())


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
        raise SystemExit("A false-positive rate is above its limit.")


if __name__ == "__main__":
    main()
