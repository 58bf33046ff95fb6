"""How often ale-clustering finds groups in data that have none, and recovers planted ones.

    uv run python benchmarks/ale_clustering.py [--data-sets 300] [--with-groups 45]

The data are noise, or noise and three places that all share, as in ale_moderator.py. Each planted
group also has five places of its own, and a member reports each with a chance of 0.7.
"""

import argparse
from collections import defaultdict
from dataclasses import replace

import numpy as np
from sklearn.metrics import adjusted_rand_score

from ale_moderator import converging, reporting
from focibase.images import grey_mask
from focibase.methods.arrays import Ints
from focibase.methods.convergence.ale import grouping
from focibase.methods.convergence.ale.similarity import Similarity
from focibase.methods.convergence.sample import Sample
from null_data import Random, rate, realistic

COUNTS, ALPHA, SHUFFLES = [2, 3, 4, 5, 6], 0.05, 20  # the fewest that can give p < 0.05
SETTINGS = [("pearson", "ward"), ("spearman", "ward"), ("spearman", "complete")]


def cluster(
    sample: Sample, seed: int, correlation: str = "pearson", linkage: str = "ward"
) -> tuple[grouping.Choice, Ints]:
    similarity = Similarity(sample, grey_mask(), correlation)
    correlations = similarity(sample.experiment)
    null = grouping.null_block(similarity, sample, linkage, COUNTS, seed, range(SHUFFLES))
    choice = grouping.choose(grouping.scores(correlations, linkage, COUNTS), null, COUNTS, ALPHA)
    return choice, grouping.partitions(correlations, linkage, [choice.k])[0]


def clumped(random: Random, sample: Sample) -> Sample:
    """Three foci in ten get a second peak nearby, with an SD of 7 mm each way."""
    doubled = random.random(len(sample.voxels)) < 0.3
    voxels = np.vstack([sample.voxels, np.rint(random.normal(sample.voxels[doubled], 3.5))])
    owners = np.append(sample.experiment, sample.experiment[doubled])
    return replace(sample, voxels=voxels, experiment=owners)


def error_rates(data_sets: int, experiments: int = 40) -> None:
    errors: dict[str, int] = defaultdict(int)
    for run in range(data_sets):
        random = np.random.default_rng([run, 4])
        cases = {
            "noise": realistic(random, experiments),
            "shared places, clumped foci": clumped(random, converging(random, experiments)),
        }
        for name, sample in cases.items():
            errors[name] += bool(cluster(sample, run)[0].p_fwe.min() < ALPHA)
    for name, count in errors.items():
        print(f"No groups, {name}: {rate(count, data_sets)}", flush=True)


def recovery(data_sets: int, experiments: int = 60) -> None:
    scores = defaultdict(list)
    for run in range(data_sets):
        random, count = np.random.default_rng([run, 5]), 2 + run % 3
        sample, truth = converging(random, experiments), random.permutation(experiments) % count
        for group, places in enumerate(random.choice(np.argwhere(grey_mask()), (count, 5))):
            for place in places:
                sample = reporting(random, sample, place, 0.7 * (truth == group))
        for setting in SETTINGS:
            choice, groups = cluster(sample, run, *setting)
            found = choice.p_fwe.min() < ALPHA, choice.k == count
            scores[setting].append((*found, adjusted_rand_score(truth, groups)))
    for setting, rows in scores.items():
        found, right, agreement = np.sum(rows, axis=0)
        print(
            f"{setting}: of {data_sets}, {found:.0f} significant and {right:.0f} with the right K; "
            f"mean adjusted Rand index {agreement / data_sets:.2f}",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("--data-sets", type=int, default=300)
    parser.add_argument("--with-groups", type=int, default=45)
    arguments = parser.parse_args()
    recovery(arguments.with_groups)
    error_rates(arguments.data_sets)
