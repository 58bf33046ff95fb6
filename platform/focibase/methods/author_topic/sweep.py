"""One sweep of Eq. 14 over all activations.

Updating all activations at once oscillates, since those at one voxel chase each other. Here they
take turns: only a batch, which is up to 256 voxels of one experiment, is updated together. Each
update is Eq. 14 with the counts as they stand before its batch.
"""

from typing import Any, NamedTuple

from focibase.methods.author_topic.activations import Batches, Singles
from focibase.methods.author_topic.counts import Block, Counts, block_of, summed, variance_of
from focibase.methods.lanes import (
    add,
    exp,
    inlined,
    kernel,
    load,
    narrow,
    spread,
    store,
    total,
    widen,
)


class State(NamedTuple):
    """What a sweep works on."""

    phi: Singles
    means: Counts
    variances: Counts
    alpha: float
    eta: float
    voxels: int
    step: float  # the part of the way from the old φ to the new that an update goes
    # Room for one batch:
    weights: Singles  # its φ before it is normalised
    before: Singles  # (K, entries, lanes): its φ summed over authors
    after: Singles
    scales: Singles  # (entries, lanes): first exponents, then what normalises the weights


@kernel
def update_all(batches: Batches, state: State, flags: Singles, second: bool) -> None:
    for batch in range(len(batches.experiment)):
        block = block_of(batches, batch, len(state.means.by_component))
        n, pairs = len(block.cubes), len(block.authors) * block.k
        # With one author, φ is its own sum over authors, and the author's terms cancel.
        several = len(block.authors) > 1
        before, first = (state.before, 0) if several else (state.phi, block.row)
        if several:
            _sum_authors(state.phi, block, state.before)
        for c in range(block.k):
            _weigh(state, block, c, before, first + c * n, second)
        if several:
            _weigh_authors(state, block, second)
        for e in range(n):
            store(state.scales, e, load(flags, block.lanes[e]) / summed(state.weights, e, pairs, n))
        if state.step < 1:
            _damp(state, block)
        if several:
            _replace_several(state, block, second)
        else:
            _replace_one(state, block, second)


@inlined
def _sum_authors(phi: Singles, block: Block, sums: Singles) -> None:
    rows = block.k * len(block.cubes)
    for row in range(rows):
        store(sums, row, summed(phi, block.row + row, len(block.authors), rows))


@inlined
def _weigh(state: State, block: Block, c: int, sums: Singles, first: int, second: bool) -> None:
    """The terms of Eq. 14 that name a component. Each count leaves out the activation's own φ."""
    means, variances, n, k = state.means, state.variances, len(block.cubes), block.k
    component = spread(state.voxels * state.eta + means.by_component[c])
    component_variance = spread(variances.by_component[c])
    for t in range(len(block.authors)):
        pair = spread(state.alpha + means.by_pair[block.authors[t], c])
        pair_variance = spread(variances.by_pair[block.authors[t], c])
        row = (t * k + c) * n
        for e in range(n):
            share, own = load(sums, first + e), load(state.phi, block.row + row + e)
            at = block.cubes[e] * k + c
            here = state.eta + narrow(load(means.by_voxel, at) - widen(share))
            per_anywhere, paired = 1 / (component - share), pair - own
            store(state.weights, row + e, here * paired * per_anywhere)
            if second:
                local = narrow(load(variances.by_voxel, at) - widen(variance_of(share)))
                exponent = (
                    (component_variance - variance_of(share)) * (per_anywhere * per_anywhere)
                    - local / (here * here)
                    - (pair_variance - variance_of(own)) / (paired * paired)
                )
                store(state.scales, e, 0.5 * exponent)
        # A loop of its own: with shorter chains of operations, the processor overlaps more.
        for e in range(n if second else 0):
            store(state.weights, row + e, load(state.weights, row + e) * exp(load(state.scales, e)))


@inlined
def _weigh_authors(state: State, block: Block, second: bool) -> None:
    n, k = len(block.cubes), block.k
    for t in range(len(block.authors)):
        count = spread(k * state.alpha + state.means.by_author[block.authors[t]])
        variance = spread(state.variances.by_author[block.authors[t]])
        for row in range(t * k * n, t * k * n + n):
            own = summed(state.phi, block.row + row, k, n)
            factor = 1 / (count - own)
            if second:
                factor = factor * exp(0.5 * (variance - variance_of(own)) * factor * factor)
            for c in range(k):
                store(state.weights, row + c * n, load(state.weights, row + c * n) * factor)


@inlined
def _damp(state: State, block: Block) -> None:
    n = len(block.cubes)
    for pair in range(len(block.authors) * block.k):
        for e in range(n):
            old = load(state.phi, block.row + pair * n + e)
            new = load(state.weights, pair * n + e) * load(state.scales, e)
            store(state.weights, pair * n + e, state.step * new + (1 - state.step) * old)
    for e in range(n):
        store(state.scales, e, spread(1))


@inlined
def _replace_one(state: State, block: Block, second: bool) -> None:
    n, k = len(block.cubes), block.k
    for c in range(k):
        mean = variance = spread(0)
        for e in range(n):
            old = load(state.phi, block.row + c * n + e)
            new = load(state.weights, c * n + e) * load(state.scales, e)
            store(state.phi, block.row + c * n + e, new)
            mean = mean + (new - old)
            variance = variance + _move(state, block.cubes[e] * k + c, old, new, second)
        _settle(state, block.authors[0], c, total(mean), total(variance))
        state.variances.by_component[c] += total(variance)


@inlined
def _replace_several(state: State, block: Block, second: bool) -> None:
    n, k = len(block.cubes), block.k
    for t in range(len(block.authors)):
        variance = spread(0)
        for e in range(n if second else 0):
            old = summed(state.phi, block.row + t * k * n + e, k, n)
            new = summed(state.weights, t * k * n + e, k, n) * load(state.scales, e)
            variance = variance + (variance_of(new) - variance_of(old))
        state.variances.by_author[block.authors[t]] += total(variance)
        for c in range(k):
            mean = variance = spread(0)
            for e in range(n):
                row = (t * k + c) * n + e
                old = load(state.phi, block.row + row)
                new = load(state.weights, row) * load(state.scales, e)
                store(state.phi, block.row + row, new)
                mean, variance = (
                    mean + (new - old),
                    variance + (variance_of(new) - variance_of(old)),
                )
            _settle(state, block.authors[t], c, total(mean), total(variance))
    _sum_authors(state.phi, block, state.after)
    for c in range(k):
        variance = spread(0)
        for e in range(n):
            old, new = load(state.before, c * n + e), load(state.after, c * n + e)
            variance = variance + _move(state, block.cubes[e] * k + c, old, new, second)
        state.variances.by_component[c] += total(variance)


@inlined
def _move(state: State, at: int, old: Any, new: Any, second: bool) -> Any:
    """Update the counts of a cube and a component. Returns the change in variance."""
    add(state.means.by_voxel, at, widen(new) - widen(old))
    if not second:
        return spread(0)
    add(state.variances.by_voxel, at, widen(variance_of(new)) - widen(variance_of(old)))
    return variance_of(new) - variance_of(old)


@inlined
def _settle(state: State, author: int, c: int, mean: float, variance: float) -> None:
    state.means.by_pair[author, c] += mean
    state.means.by_author[author] += mean
    state.means.by_component[c] += mean
    state.variances.by_pair[author, c] += variance
