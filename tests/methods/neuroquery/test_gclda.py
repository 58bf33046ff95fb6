"""GCLDA's sampler against the paper's conditionals, written out slowly, and on planted topics."""

import numpy as np
import pytest
from scipy import sparse, stats

from focibase.images import brain_mask
from focibase.methods.neuroquery.chain import Chain, Settings
from focibase.methods.neuroquery.densities import Densities
from focibase.methods.neuroquery.lattice import Lattice
from focibase.methods.neuroquery.topics import Topics

CENTRES = np.array([(42, -50, -18), (48, 18, 16), (24, -4, -18), (36, -22, 56), (20, -88, 4)])
RIGHT_SHARES = np.array([0.8, 0.1, 0.5, 0.5, 0.5])


def planted(articles, seed):
    """The generative model. Topic t has the terms 4t to 4t + 3, and a word follows a focus."""
    random, counts, points = np.random.default_rng(seed), np.zeros((articles, 20)), []
    for row in counts:
        topics = random.choice(5, 12, p=random.dirichlet([0.3] * 5))
        centres = CENTRES[topics] * 1.0
        centres[:, 0] *= np.where(random.random(12) < RIGHT_SHARES[topics], 1, -1)
        points.append(centres + random.normal(0, 6, (12, 3)))
        np.add.at(row, 4 * random.choice(topics, 15) + random.integers(4, size=15), 1)
    return sparse.csr_array(counts), np.vstack(points), np.full(articles, 12)


def drawn(weights, draw):
    """As the sampler lays its weights out: every eighth first."""
    order = np.argsort(np.arange(len(weights)) % 8, kind="stable")
    return order[np.searchsorted(np.cumsum(weights[order]), draw * weights.sum(), side="right")]


def slow_sweep(counts, points, foci, settings, state, regions, number):
    """Each conditional is the joint probability, with all counts made anew."""
    s, dense = settings, counts.toarray().astype(int)
    z, y, c = (state[name].astype(int) for name in ("word_topics", "focus_topics", "focus_regions"))
    of_word, term = (at.repeat(dense[dense > 0]) for at in np.nonzero(dense))
    of_focus, width = np.arange(len(foci)).repeat(foci), -(-s.topics // 8) * 8
    random = np.random.default_rng([s.seed, 1, number])
    word_draws, focus_draws = random.random(len(z)), random.random(len(y))

    def count(topics):
        return np.bincount(topics, minlength=s.topics)

    for article in range(len(foci)):
        for i in np.flatnonzero(of_word == article):
            rest = np.arange(len(z)) != i
            phi = (count(z[rest & (term == term[i])]) + s.beta) / (count(z[rest]) + 20 * s.beta)
            z[i] = drawn(phi * (count(y[of_focus == article]) + s.gamma), word_draws[i])
        for i in np.flatnonzero(of_focus == article):
            rest, weights = np.arange(len(y)) != i, np.zeros((s.regions, width))
            own = count(y[rest & (of_focus == article)])
            for r, t in np.ndindex(s.regions, s.topics):
                share = count(y[rest & (c == r)])[t] + s.delta
                share /= count(y[rest])[t] + s.regions * s.delta
                words = np.prod((own + (np.arange(s.topics) == t) + s.gamma)[z[of_word == article]])
                place = stats.multivariate_normal.pdf(
                    points[i], regions.means[r, t], regions.covariances[r, t]
                )
                weights[r, t] = (own[t] + s.alpha) * share * words * place
            c[i], y[i] = divmod(drawn(weights.ravel(), focus_draws[i]), width)
    return z, y, c


@pytest.mark.parametrize(
    "settings",
    [
        Settings(11),
        Settings(3, 4, alpha=2, gamma=0.5, seed=1),
        Settings(8, 3, False, beta=1, delta=0.1),
    ],
)
def test_a_sweep_draws_what_the_joint_probability_does(settings):
    given = planted(4, settings.seed)
    chain = Chain(*given, settings)
    for number in (1, 2):
        expected = slow_sweep(*given, settings, chain.assignments(), chain.regions(), number)
        chain.sweep(number)
        for found, slow in zip(chain.assignments().values(), expected, strict=True):
            np.testing.assert_array_equal(found, slow)


def test_regions_are_mirrored_and_shrunk_towards_a_ball():
    _, points, _ = given = planted(30, 0)
    chain = Chain(*given, Settings(3))
    state, found = chain.assignments(), chain.regions()
    left, right = (
        points[(state["focus_topics"] == 1) & (state["focus_regions"] == r)] for r in (0, 1)
    )
    centre = np.vstack([left * [-1, 1, 1], right]).mean(axis=0)
    np.testing.assert_allclose(found.means[:, 1], [centre * [-1, 1, 1], centre])
    expected = (len(left) * np.cov(left.T) + 25 * 50 * np.eye(3)) / (len(left) + 25)
    np.testing.assert_allclose(found.covariances[0, 1], expected)
    logs = [
        stats.multivariate_normal.logpdf(point, found.means[r, t], found.covariances[r, t])
        for point, r, t in zip(points, state["focus_regions"], state["focus_topics"], strict=True)
    ]
    assert chain.log_likelihoods()[0] == pytest.approx(np.mean(logs))


def test_a_chain_that_is_stopped_and_resumed_ends_the_same():
    given = planted(40, 0)
    whole, parts = Chain(*given, Settings(9)), Chain(*given, Settings(9))
    for number in range(10):
        whole.sweep(number)
        parts = Chain(*given, Settings(9), parts.assignments())
        parts.sweep(number)
    for name, values in whole.assignments().items():
        np.testing.assert_array_equal(values, parts.assignments()[name])


def test_articles_without_words_and_with_a_great_many_are_sampled():
    counts, points, foci = planted(20, 0)
    chain = Chain(
        sparse.csr_array(counts.toarray() * np.r_[0, 2000, [1] * 18][:, None]),
        points,
        foci,
        Settings(13),
    )
    for number in range(5):
        chain.sweep(number)
    assert np.isfinite(chain.log_likelihoods()).all() and chain.regions().foci.sum() == len(points)


@pytest.fixture(scope="module")
def recovered():
    """The likeliest of three chains, since one may leave two topics merged."""
    counts, points, foci = planted(300, 0)
    chains = [Chain(counts, points, foci, Settings(5, seed=seed)) for seed in range(3)]
    for chain in chains:
        for number in range(150):
            chain.sweep(number)
    lattice = Lattice(brain_mask())
    cells = np.maximum(lattice.cells(points), 0)
    densities = Densities.of_foci(lattice, cells, np.arange(300).repeat(12), 300)
    return Topics.of_chain(max(chains, key=lambda c: sum(c.log_likelihoods())), counts, densities)


def test_planted_topics_are_recovered_with_their_terms_places_and_sides(recovered):
    of_block = recovered.terms_given_topic.reshape(5, 4, 5).sum(axis=1)
    topics = of_block.argmax(axis=1)
    assert sorted(topics) == list(range(5)) and of_block.max(axis=1).min() > 0.95
    assert np.abs(recovered.regions.means[1, topics] - CENTRES).max() < 1.5
    np.testing.assert_allclose(recovered.region_shares[1, topics], RIGHT_SHARES, atol=0.06)


def test_encoding_and_decoding_follow_the_papers_sums(recovered):
    lattice, found = recovered.densities.lattice, recovered.regions
    centres = lattice.centres(np.arange(len(lattice.voxels)))
    maps = np.zeros((5, len(centres)))
    for r, t in np.ndindex(2, 5):
        gaussian = stats.multivariate_normal(found.means[r, t], found.covariances[r, t])
        maps[t] += recovered.region_shares[r, t] * gaussian.pdf(centres)
    by_term, text = (
        recovered.term_counts.toarray().astype(float),
        np.bincount([0, 0, 9], minlength=20),
    )
    topics = text @ (by_term / by_term.sum(axis=1, keepdims=True)) / 3
    expected = topics @ (maps / maps.sum(axis=1, keepdims=True))
    np.testing.assert_allclose(recovered.encode(text * 1.0).z, expected, atol=1e-12)
    cells, weights = np.zeros(lattice.inside.size), np.random.default_rng(0).random(len(centres))
    cells[lattice.voxels] = weights
    terms = by_term / by_term.sum(axis=0) @ (maps / maps.sum(axis=0) @ weights) / weights.sum()
    np.testing.assert_allclose(recovered.decode(cells).terms, terms)
