"""False-positive rates and power of ale-moderator, on data sets that look like real ones.

    uv run python benchmarks/ale_moderator.py [--data-sets 500] [--experiments 50]

Every data set has noise (null_data.py) and three places of true convergence, none of which depends
on a moderator. It is tested with each kind of moderator, with 120 permutations: that costs power,
not validity.
"""

import argparse
from collections import Counter
from dataclasses import replace

import numpy as np
from scipy import stats

from focibase.images import grey_mask
from focibase.methods import clusters, grid
from focibase.methods.arrays import Floats, Ints
from focibase.methods.convergence.ale import moderation
from focibase.methods.convergence.ale.kernel import sigma_mm
from focibase.methods.convergence.ale.moderator_design import Design, design
from focibase.methods.convergence.sample import Sample
from null_data import Random, rate, realistic

ALPHA, FORMING_P, PERMUTATIONS = 0.05, 0.001, 120
COMMON = grid.nearest_voxels([(-4, 16, 50), (36, 22, -6), (-40, -52, -20)])
RISING, FALLING = grid.nearest_voxels([(-44, 10, 30), (40, -48, 46)])


def reporting(random: Random, sample: Sample, place: Ints, chance: Floats | float) -> Sample:
    """Some experiments get a further focus, as far from the place as ALE's kernel expects."""
    owners = np.flatnonzero(random.random(sample.experiments) < chance)
    spread = sigma_mm(sample.sample_sizes[owners])[:, None] / grid.VOXEL_MM
    voxels = np.vstack([sample.voxels, np.rint(random.normal(place, spread))])
    return replace(sample, voxels=voxels, experiment=np.append(sample.experiment, owners))


def converging(random: Random, experiments: int) -> Sample:
    """One place is reported by half, one more often with more foci, and one with more subjects."""
    sample = realistic(random, experiments)
    foci = np.bincount(sample.experiment)
    for place, chance in zip(COMMON, (0.5, foci / 24, sample.sample_sizes / 36), strict=True):
        sample = reporting(random, sample, place, chance)
    return sample


def ranks(values: Floats) -> Floats:
    return stats.rankdata(values)[:, None]


def null_moderators(random: Random, sample: Sample) -> dict[str, Floats]:
    foci, subjects = np.bincount(sample.experiment), sample.sample_sizes
    noise = random.normal(size=(5, sample.experiments))
    with_foci = 0.7 * stats.zscore(np.log(foci)) + 0.71 * noise[:2]
    with_size = 0.7 * stats.zscore(np.log(subjects)) + 0.71 * noise[2]
    thirds = (3 * (stats.rankdata(with_foci[1]) - 1) // len(foci)).astype(int)
    return {
        "a number, unrelated": ranks(noise[3]),
        "two categories, 1 to 3, unrelated": (ranks(noise[4]) <= len(foci) / 4) * 1.0,
        "a number, r = 0.7 with foci": ranks(with_foci[0]),
        "a number, r = 0.7 with subjects": ranks(with_size),
        "two categories, r = 0.7 with foci": (with_foci[1][:, None] > 0) * 1.0,
        "three categories, r = 0.7 with foci": np.eye(3)[thirds],
        "the number of foci itself": ranks(foci),
    }


def unadjusted(columns: Floats) -> Design:
    centred = columns - columns.mean()
    return Design(centred / np.linalg.norm(centred), np.zeros(len(columns), dtype=np.int64), 1)


def errs(slabs: list[moderation.Slab], chosen: Design, seed: int) -> tuple[bool, bool]:
    """Whether a cluster survives by size, and whether a voxel does."""
    r = moderation.correlation(slabs, chosen, grey_mask())
    null = moderation.null_block(slabs, chosen, FORMING_P, seed, range(PERMUTATIONS))
    # Most data sets cannot have a finding, and are spared the maps and tables.
    level, floor = ALPHA / chosen.directions, moderation.forming_r(chosen, FORMING_P)
    for side, signed in enumerate((r, -r)):
        size = clusters.largest_size(np.flatnonzero(signed >= floor).astype(np.int32))
        beaten = null.max_cluster_size[:, side] >= size, null.max_r[:, side] >= signed.max()
        if min(each.mean() for each in beaten) < level:
            found = moderation.conclude(r, chosen, null, FORMING_P, ALPHA, by_voxel=False)
            return bool(found.z_cluster_fwe.any()), bool(found.z_voxel_fwe.any())
    return False, False


def error_rates(data_sets: int, experiments: int) -> None:
    counts: dict[str, Ints] = {}
    for run in range(data_sets):
        random = np.random.default_rng([experiments, run])
        sample = converging(random, experiments)
        foci, moderators = sample.pooled(), null_moderators(random, sample)
        slabs = list(moderation.slabs(foci, grey_mask()))
        designs = {name: design(foci, columns) for name, columns in moderators.items()}
        designs["r = 0.7 with foci, not allowed for"] = unadjusted(
            moderators["a number, r = 0.7 with foci"]
        )
        for name, chosen in designs.items():
            counts[name] = counts.get(name, 0) + np.array(errs(slabs, chosen, run))
    for name, (by_size, by_voxel) in counts.items():
        print(
            f"{experiments} experiments, {name}: by size {rate(int(by_size), data_sets)}, "
            f"by voxel {rate(int(by_voxel), data_sets)}",
            flush=True,
        )


def power(data_sets: int, experiments: int) -> None:
    """The chance of a focus rises from 0 to 1 over the moderator's range at one place, and falls
    at another; or it is 0.8 in one category and 0.1 in the other."""
    found: Counter[str] = Counter()
    for run in range(data_sets):
        random = np.random.default_rng([experiments, run, 1])
        position = random.permutation(np.linspace(0, 1, experiments))
        cases = {"a number": position, "two categories": np.where(position > 0.5, 0.8, 0.1)}
        for name, chance in cases.items():
            sample = reporting(random, converging(random, experiments), RISING, chance)
            foci = reporting(
                random, sample, FALLING, np.ptp(chance) + 2 * chance.min() - chance
            ).pooled()
            chosen, slabs = design(foci, ranks(chance)), list(moderation.slabs(foci, grey_mask()))
            null = moderation.null_block(slabs, chosen, FORMING_P, run, range(PERMUTATIONS))
            r = moderation.correlation(slabs, chosen, grey_mask())
            z = moderation.conclude(r, chosen, null, FORMING_P, ALPHA, False).z_cluster_fwe
            for place, sign in ((RISING, 1), (FALLING, -1)):
                near = np.linalg.norm(np.argwhere(sign * z > 0) - place, axis=1) <= 4
                found[name] += bool(near.any())
    for name, count in found.items():
        print(f"{experiments} experiments, {name}: {count} of {2 * data_sets} effects recovered")


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--data-sets", type=int, default=500)
    parser.add_argument("--with-effects", type=int, default=25)
    parser.add_argument("--experiments", type=int, nargs="+", default=[50])
    arguments = parser.parse_args()
    for count in arguments.experiments:
        power(arguments.with_effects, count)
        error_rates(arguments.data_sets, count)
