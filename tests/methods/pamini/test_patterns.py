from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from focibase.methods.pamini.patterns import frequent_patterns, lowest_workable_support
from focibase.methods.pamini.permutation import PatternTest

tables = arrays(bool, st.tuples(st.integers(1, 70), st.integers(0, 7)), fill=st.nothing())


def support(active, members):
    return int(active[:, list(members)].all(axis=1).sum())


def subsets(active):
    regions = range(active.shape[1])
    return [members for size in regions for members in combinations(regions, size + 1)]


def significance(active, min_support, permutations, seed=0):
    found = frequent_patterns(active, min_support)
    joint = [each.members for each in found if len(each.members) > 1]
    test = PatternTest(active, joint, min_support)
    return joint, test.conclude([test.block(seed, 0, permutations)])


def unlinked(seed, experiments=80, regions=8):
    """Experiments differ in how much they report, which alone makes regions coincide."""
    random = np.random.default_rng(seed)
    odds = np.exp(random.normal(0, 1.2, (experiments, 1)) + random.normal(-0.7, 0.5, regions))
    return random.random(odds.shape) < odds / (1 + odds)


@given(tables, st.integers(1, 12))
def test_apriori_equals_brute_force(active, min_support):
    found = frequent_patterns(active, min_support)
    frequent = [each for each in subsets(active) if support(active, each) >= min_support]
    assert sorted(each.members for each in found) == sorted(frequent)
    for each in found:
        others = set(range(active.shape[1])) - set(each.members)
        larger = [support(active, (*each.members, other)) for other in others]
        rates = [support(active, [region]) / len(active) for region in each.members]
        assert each.support == support(active, each.members)
        assert each.closedness == each.support - max(larger, default=0)
        assert each.expected_support == pytest.approx(len(active) * np.prod(rates))
    assert [each.support for each in found] == sorted(
        (each.support for each in found), reverse=True
    )


@given(tables, st.integers(1, 12), st.integers(1, 40))
def test_the_advised_support_is_the_lowest_that_works(active, wanted, most):
    supports = np.array([support(active, each) for each in subsets(active)])
    lowest = next(level for level in range(wanted, 100) if (supports >= level).sum() <= most)
    assert lowest_workable_support(active, wanted, most) == lowest


def test_an_explosion_is_seen_without_listing_it():
    assert lowest_workable_support(np.ones((9, 60), dtype=bool), 2) == 10


def test_p_values_are_those_of_every_table_with_the_same_totals():
    active = np.array(
        [[1, 1, 0, 0], [1, 1, 0, 0], [1, 1, 1, 0], [0, 0, 1, 1], [0, 0, 1, 1], [1, 0, 0, 0]]
    )
    rows = [[row for row in product((0, 1), repeat=4) if sum(row) == n] for n in active.sum(axis=1)]
    every = np.array(list(product(*rows)))
    every = every[(every.sum(axis=1) == active.sum(axis=0)).all(axis=1)]
    joint, tested = significance(active.astype(bool), 1, 20_000)
    for at, members in enumerate(joint):
        supports = every[:, :, members].all(axis=2).sum(axis=1)
        exact = np.mean(supports >= support(active, members))
        assert tested.p[at] == pytest.approx(exact, abs=0.012)
        assert tested.null_support[at] == pytest.approx(supports.mean(), abs=0.02)


def test_permutations_keep_the_totals_of_more_experiments_than_fit_in_a_word():
    active = unlinked(0, experiments=150, regions=5)
    every = subsets(active)
    summed = PatternTest(active, every, 1).block(0, 0, 7).summed_support
    supports = np.array([support(active, each) for each in every])
    np.testing.assert_array_equal(summed[:5], 7 * supports[:5])
    assert (summed != 7 * supports).any()
    # The supports of all patterns of one size add up to a function of the experiments' totals.
    sizes = [len(each) for each in every]
    np.testing.assert_array_equal(np.bincount(sizes, summed), 7 * np.bincount(sizes, supports))


def test_the_corrected_error_rate_is_alpha_though_patterns_were_picked_by_support():
    lowest = np.array(
        [significance(unlinked(seed), 5, 39, seed)[1].p_fwe.min() for seed in range(400)]
    )
    assert 0.02 < np.mean(lowest <= 0.05) < 0.08
    assert 0.42 < np.mean(lowest <= 0.5) < 0.58


def test_a_planted_pair_is_found_among_pairs_that_only_seem_linked():
    active = unlinked(1, experiments=150)
    active[:100, 1] = active[:100, 0]
    joint, tested = significance(active, 5, 999)
    beyond = [members for members, p in zip(joint, tested.p_fwe, strict=True) if p < 0.05]
    assert (0, 1) in beyond and all(members[:2] == (0, 1) for members in beyond)
    assert (tested.p_fwe >= tested.p).all()
    pairs = [each for each in frequent_patterns(active, 5) if len(each.members) == 2]
    assert np.mean([each.support > each.expected_support for each in pairs]) > 0.9


@given(tables.filter(lambda active: (active.sum(axis=1) > 1).any()))
def test_any_table_gives_ordered_p_values_whichever_blocks_run(active):
    joint, whole = significance(active, 1, 10)
    test = PatternTest(active, joint, 1)
    blocks = [test.block(0, 0, 3), test.block(0, 3, 10)]
    assert all(np.isfinite(block.highest).all() for block in blocks)
    np.testing.assert_equal(vars(test.conclude(blocks)), vars(whole))
    assert ((whole.p > 0) & (whole.p <= whole.p_fwe) & (whole.p_fwe <= 1)).all()


def test_regions_that_every_experiment_has_are_no_surprise():
    _, tested = significance(np.ones((20, 4), dtype=bool), 5, 50)
    assert set(tested.p) == set(tested.p_fwe) == {1}
