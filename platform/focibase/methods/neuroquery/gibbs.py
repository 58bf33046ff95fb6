"""One sweep of GCLDA's collapsed Gibbs sampler (Rubin et al., 2017), eight topics at a time.

Every word and focus is drawn from its exact conditional over all topics. The sweep is quick since
a draw changes two topics only, so all that the others contribute is kept ready, and since no table
of foci by topics is ever built. Topics are padded to a multiple of eight with ones of no weight.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from focibase.methods.lanes import LANES, exp, inlined, kernel, larger, largest, load, spread, store

Singles = NDArray[np.float32]
Counts = NDArray[np.int32]

POWERS = 9  # x, y, z, their squares and their products: a log Gaussian is linear in these
NEVER = -1e30  # the log weight of padding


class Tokens(NamedTuple):
    """The words and foci of all articles, in the order of the articles."""

    words: Counts  # the term of each occurrence
    word_starts: Counts
    powers: Singles  # foci × POWERS
    focus_starts: Counts


class State(NamedTuple):
    word_topics: NDArray[np.int16]
    focus_topics: NDArray[np.int16]
    focus_regions: NDArray[np.int8]
    term_counts: Singles  # terms × topics, of words
    word_totals: Counts  # by topic
    region_counts: Counts  # regions × topics, of foci
    focus_totals: Counts  # by topic


class Tables(NamedTuple):
    """The priors, and logarithms looked up by a count n."""

    topics: int
    beta: float
    gamma: float
    of_article: Singles  # log(n + α)
    of_word: Singles  # log(1 + 1 / (n + γ)): what a further focus adds for each word of its topic
    of_region: Singles  # log(n + δ)
    of_topic: Singles  # log(n + regions·δ)


class Scratch(NamedTuple):
    foci: Counts  # of the article in hand, by topic
    words: Counts
    factors: Singles  # by topic: what a word's weight owes to all but its term
    offsets: Singles  # regions × topics: what a focus's log weight owes to all but its place
    sums: Singles


@kernel
def sweep(
    tokens: Tokens,
    state: State,
    tables: Tables,
    slopes: Singles,
    constants: Singles,
    word_draws: NDArray[np.float64],
    focus_draws: NDArray[np.float64],
    scratch: Scratch,
) -> None:
    """`slopes` is rows of eight regions × POWERS × 8, and `constants` regions × topics."""
    for article in range(len(tokens.word_starts) - 1):
        for topic in range(tables.topics):
            scratch.foci[topic] = scratch.words[topic] = 0
        for focus in range(tokens.focus_starts[article], tokens.focus_starts[article + 1]):
            scratch.foci[state.focus_topics[focus]] += 1
        _draw_words(article, tokens, state, tables, word_draws, scratch)
        _draw_foci(article, tokens, state, tables, slopes, constants, focus_draws, scratch)


@inlined
def _draw_words(
    article: int, tokens: Tokens, state: State, tables: Tables, draws: Any, scratch: Scratch
) -> None:
    rows, beta = len(scratch.factors) // LANES, spread(tables.beta)
    for topic in range(tables.topics):
        _set_factor(topic, state, tables, scratch)
    for word in range(tokens.word_starts[article], tokens.word_starts[article + 1]):
        term, old = tokens.words[word], np.int64(state.word_topics[word])
        _count_word(term, old, -1, state, tables, scratch)
        running = spread(0)
        for row in range(rows):
            counts = load(state.term_counts, term * rows + row)
            running = running + (counts + beta) * load(scratch.factors, row)
            store(scratch.sums, row, running)
        new = _pick(scratch.sums, rows, draws[word])
        new = new if new < tables.topics else old  # only rounding reaches the padding
        _count_word(term, new, 1, state, tables, scratch)
        state.word_topics[word] = new
        scratch.words[new] += 1


@inlined
def _count_word(
    term: int, topic: Any, change: int, state: State, tables: Tables, scratch: Scratch
) -> None:
    state.term_counts[term, topic] += change
    state.word_totals[topic] += change
    _set_factor(topic, state, tables, scratch)


@inlined
def _set_factor(topic: int, state: State, tables: Tables, scratch: Scratch) -> None:
    words = state.word_totals[topic] + len(state.term_counts) * tables.beta
    scratch.factors[topic] = (scratch.foci[topic] + tables.gamma) / words


@inlined
def _draw_foci(
    article: int,
    tokens: Tokens,
    state: State,
    tables: Tables,
    slopes: Singles,
    constants: Singles,
    draws: Any,
    scratch: Scratch,
) -> None:
    width, rows = len(scratch.factors), len(slopes)
    for each in range(tables.topics):
        _set_offsets(each, state, tables, constants, scratch)
    for focus in range(tokens.focus_starts[article], tokens.focus_starts[article + 1]):
        topic, region = np.int64(state.focus_topics[focus]), np.int64(state.focus_regions[focus])
        _count_focus(topic, region, -1, state, tables, constants, scratch)
        _weigh_regions(tokens.powers, focus, slopes, scratch)
        new = _pick(scratch.sums, rows, draws[focus])
        if new % width < tables.topics:
            region, topic = np.int64(new // width), np.int64(new % width)
        _count_focus(topic, region, 1, state, tables, constants, scratch)
        state.focus_topics[focus], state.focus_regions[focus] = topic, region


@inlined
def _weigh_regions(powers: Singles, focus: int, slopes: Singles, scratch: Scratch) -> None:
    x, y, z = powers[focus, 0], powers[focus, 1], powers[focus, 2]
    xx, yy, zz = powers[focus, 3], powers[focus, 4], powers[focus, 5]
    xy, xz, yz = powers[focus, 6], powers[focus, 7], powers[focus, 8]
    best = spread(NEVER)
    for row in range(len(slopes)):
        at = row * POWERS
        linear = load(slopes, at) * x + load(slopes, at + 1) * y + load(slopes, at + 2) * z
        square = load(slopes, at + 3) * xx + load(slopes, at + 4) * yy + load(slopes, at + 5) * zz
        mixed = load(slopes, at + 6) * xy + load(slopes, at + 7) * xz + load(slopes, at + 8) * yz
        log_weights = (linear + square) + (mixed + load(scratch.offsets, row))
        store(scratch.sums, row, log_weights)
        best = larger(best, log_weights)
    best, running = largest(best), spread(0)
    for row in range(len(slopes)):
        running = running + exp(load(scratch.sums, row) - best)
        store(scratch.sums, row, running)


@inlined
def _count_focus(
    topic: Any,
    region: Any,
    change: int,
    state: State,
    tables: Tables,
    constants: Singles,
    scratch: Scratch,
) -> None:
    scratch.foci[topic] += change
    state.region_counts[region, topic] += change
    state.focus_totals[topic] += change
    _set_offsets(topic, state, tables, constants, scratch)


@inlined
def _set_offsets(
    topic: int, state: State, tables: Tables, constants: Singles, scratch: Scratch
) -> None:
    foci = scratch.foci[topic]
    shared = tables.of_article[foci] + np.float32(scratch.words[topic]) * tables.of_word[foci]
    shared -= tables.of_topic[state.focus_totals[topic]]
    for region in range(len(constants)):
        own = constants[region, topic] + tables.of_region[state.region_counts[region, topic]]
        scratch.offsets[region, topic] = shared + own


@inlined
def _pick(sums: Singles, rows: int, draw: float) -> int:
    """An index by its weight, from each lane's running sums: first the lane, and then the row.

    It counts what lies below the draw, since a processor cannot foresee where a search would stop.
    """
    last, total = (rows - 1) * LANES, 0.0
    for lane in range(LANES):
        total += sums[last + lane]
    target, passed, before, chosen = draw * total, 0.0, 0.0, 0
    for lane in range(LANES - 1):
        passed += sums[last + lane]
        before = passed if passed <= target else before
        chosen += passed <= target
    rest, left = np.float32(target - before), rows
    while left > 1:
        half = left // 2
        chosen += half * LANES * (sums[chosen + (half - 1) * LANES] <= rest)
        left -= half
    return chosen
