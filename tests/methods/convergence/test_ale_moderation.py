"""The moderator test against least squares, planted truth, and nulls with a confound."""

import numpy as np
import pytest
from scipy import stats

from focibase.methods.convergence.ale import moderation
from focibase.methods.convergence.ale.moderator_design import Design, design
from support.meta_analysis import (
    CENTRE,
    ball,
    largest_size,
    plain_activation,
    sample_of,
    volume_of,
)

MASK = ball(10)
PLACES = np.argwhere(MASK)


def with_counts(random, counts, sizes=20):
    return sample_of([random.choice(PLACES, count, replace=False) for count in counts], sizes)


def analyse(sample, chosen, permutations=200, p=0.001, by_voxel=False):
    slabs = list(moderation.slabs(sample.pooled(), MASK))
    null = moderation.null_block(slabs, chosen, p, 0, range(permutations))
    r = moderation.correlation(slabs, chosen, MASK)
    return moderation.conclude(r, chosen, null, p, 0.05, by_voxel)


def squares_left(columns, activation):
    fit = columns @ np.linalg.lstsq(columns, activation)[0]
    return ((activation - fit) ** 2).sum(axis=0)


@pytest.mark.parametrize("categories", [0, 3])
def test_z_is_that_of_least_squares_within_strata(categories):
    random = np.random.default_rng(categories)
    sample = with_counts(random, np.repeat([3, 12], 12))
    columns = np.eye(3)[np.arange(24) % 3] if categories else random.normal(size=(24, 1))
    found = analyse(sample, design(sample.pooled(), columns), permutations=1)
    strata, activation = np.repeat(np.eye(2), 12, axis=0), plain_activation(sample, MASK)
    full, terms = np.hstack([strata, columns]), 2 if categories else 1
    left = squares_left(full, activation)
    f = (squares_left(strata, activation) - left) / terms / (left / (22 - terms))
    p = stats.f.sf(f, terms, 22 - terms)
    slope = np.linalg.lstsq(full, activation)[0][-1]
    z = np.maximum(stats.norm.isf(p), 0) if categories else np.sign(slope) * stats.norm.isf(p / 2)
    assert found.z[MASK] == pytest.approx(z, abs=2e-3)


@pytest.mark.parametrize("categories", [0, 3])
def test_the_null_has_each_permutations_largest_cluster_in_any_blocks(categories, monkeypatch):
    random = np.random.default_rng(1)
    sample = with_counts(random, random.integers(1, 15, 24), random.integers(8, 60, 24))
    columns = np.eye(3)[np.arange(24) % 3] if categories else random.normal(size=(24, 1))
    foci = sample.pooled()
    chosen = design(foci, columns)
    monkeypatch.setattr(moderation, "_FOCI_FOR_ONE_SLAB", 40)
    null = moderation.null_block(moderation.slabs(foci, MASK), chosen, 0.02, 7, range(3, 15))
    members = np.eye(chosen.stratum.max() + 1)[chosen.stratum]
    activation = plain_activation(sample, MASK)
    spread = np.sqrt(squares_left(members, activation))
    for row, iteration in enumerate(range(3, 15)):
        weights = chosen.permuted(7, iteration)
        assert members.T @ weights**2 == pytest.approx(members.T @ chosen.weights**2)
        r = weights.T @ activation / spread
        sides = [np.linalg.norm(r, axis=0)] if categories else [r[0], -r[0]]
        for side, signed in enumerate(sides):
            above = volume_of(signed >= moderation.forming_r(chosen, 0.02), MASK)
            assert null.max_cluster_size[row, side] == largest_size(above)
            assert null.max_r[row, side] == pytest.approx(signed.max(), abs=1e-4)
    assert members.shape[1] > 1
    assert null.max_cluster_size.any()


@pytest.mark.parametrize("by_voxel", [False, True])
def test_effects_in_both_directions_are_found_where_they_were_planted(by_voxel):
    random, (high, low) = np.random.default_rng(0), np.add(CENTRE, [(5, 0, 0), (-5, 0, 0)])
    sample = with_counts(random, [2] * 36)
    sample.voxels[::2] = np.repeat([low, high], 18, axis=0) + random.integers(-1, 2, (36, 3))
    found = analyse(sample, design(sample.pooled(), np.arange(36.0)[:, None]), by_voxel=by_voxel)
    for z in (found.z_cluster_fwe, found.z_voxel_fwe):
        assert z[tuple(high)] > 3.3 > -3.3 > z[tuple(low)]
    assert sorted(np.sign(c.peak_z_value) for c in found.clusters) == [-1, 1]
    assert [c.p_fwe for c in found.clusters] == [2 / 201] * 2
    means = moderation.mean_activation(sample.pooled(), found.labels)
    plain = plain_activation(sample, found.labels == 2).mean(axis=1)
    assert means[1] == pytest.approx(plain, abs=1e-7)


def test_an_effect_is_not_explained_away_by_the_one_focus_that_it_adds():
    random = np.random.default_rng(2)
    foci = [random.choice(np.argwhere(ball(25)), 4) for _ in range(30)]
    foci[15:] = [np.vstack([each, CENTRE + random.integers(-1, 2, 3)]) for each in foci[15:]]
    sample, columns = sample_of(foci), np.repeat([[0.0], [1.0]], 15, axis=0)
    assert analyse(sample, design(sample.pooled(), columns)).z_cluster_fwe[tuple(CENTRE)] > 3.3


def test_a_moderator_that_goes_with_the_number_of_foci_finds_little_in_noise():
    errors = np.zeros(2, dtype=int)
    for seed in range(30):
        random = np.random.default_rng(seed)
        counts = np.ceil(random.lognormal(1.2, 0.9, 40)).astype(int)
        sample = with_counts(random, counts)
        columns = (np.log(counts) + random.normal(0, 0.4, 40))[:, None]
        naive = Design(stats.zscore(columns) / np.sqrt(40), np.zeros(40, dtype=int), 1)
        for at, chosen in enumerate((design(sample.pooled(), columns), naive)):
            errors[at] += bool(analyse(sample, chosen, 60, p=0.01).clusters)
    assert errors[0] <= 4  # exceeded with a chance of 1.6% at a rate of 5%
    assert errors[1] >= 25


def test_nothing_is_tested_where_the_moderator_is_the_stratum():
    sample = with_counts(np.random.default_rng(0), np.repeat([2, 20], 10))
    chosen = design(sample.pooled(), np.repeat([[0.0], [1.0]], 10, axis=0))
    found = analyse(sample, chosen, 50)
    assert (chosen.terms, chosen.retained, found.clusters, found.z.any()) == (0, 0, [], False)
