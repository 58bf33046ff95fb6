"""Predict pairs of terms that the model never saw in one article (the paper's section 4.3.2)."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy import sparse

from focibase.analyses.neuroquery.neuroquery_spec import NeuroQuery
from focibase.db.arrays import Arrays
from focibase.db.models.neuroquery import UnseenPair
from focibase.errors import FocibaseError
from focibase.methods.arrays import Mask
from focibase.methods.neuroquery import evaluation
from focibase.methods.neuroquery.encoder import TextEncoder
from focibase.methods.neuroquery.evaluation import correlation
from focibase.wording import counted
from focibase_workers.engine.context import Context
from focibase_workers.engine.keeping import kept
from focibase_workers.recipes.neuroquery.training import (
    FEWEST_HELD_OUT,
    Split,
    TrainingData,
    training_data,
)

_SHARES = 500 / 13_459, 1000 / 13_459  # of the articles, that have both terms of the paper's pairs
_MOST_LEFT_OUT = 0.25  # of the articles, by the pairs that share a fit

Pair = tuple[str, str]


@dataclass
class Group:
    """Pairs that share a fit, by their numbers, and the articles that have one of them."""

    articles: Mask
    pairs: dict[int, Pair] = field(default_factory=dict)


def prepare(context: Context, spec: NeuroQuery) -> int:
    """How many fits the pairs need."""
    if not spec.pairs:
        return 0
    found = groups(context, spec)
    count = sum(len(group.pairs) for group in found)
    if isinstance(spec.pairs, int) and count < spec.pairs:
        context.warn(f"Only {counted(count, 'pair')} of terms could be drawn, not {spec.pairs:,}.")
    context.summarise(pairs=count, pair_fits=len(found))
    return len(found)


def groups(context: Context, spec: NeuroQuery) -> list[Group]:
    data = training_data(context)
    return kept(context, "pairs", context.job.id, lambda: _grouped(data, _pairs(data, spec)))


def assess(
    context: Context,
    spec: NeuroQuery,
    number: int,
    split: Split,
    encoders: Mapping[str, TextEncoder],
) -> Arrays:
    data, group, scored = training_data(context), groups(context, spec)[number], []
    mean = split.training.densities.mean
    for position, pair in group.pairs.items():
        if not set(pair) <= set(split.vocabulary.terms):
            raise FocibaseError(
                f"{_named(pair)} are not both among the commonest terms. Raise max_terms."
            )
        unseen = split.held_out.subset(_having_both(data, pair)[group.articles])
        observed = unseen.densities.mean
        for name, encoder in encoders.items():
            added, predicted = (each[:, 0] for each in encoder.predict(split.queries_of([pair])))
            scores = evaluation.score(
                encoder, unseen.features, unseen.densities, context.stop_if_cancelled
            )
            scored.append(
                {"model": name, "pair": position, "term": pair[0], "other_term": pair[1]}
                | {"articles": len(unseen.ids), "training_articles": len(split.training.ids)}
                | {"correlation": correlation(predicted, observed)}
                | {"correlation_of_mean": correlation(mean, observed)}
                | {"correlation_of_differences": correlation(added, observed - mean)}
                | {"matching_accuracy": scores.matching.mean()}
                | {"log_likelihood_gain": scores.log_likelihood_gain.mean()}
            )
    return {"pairs": np.array(json.dumps(scored))}


def save(context: Context, spec: NeuroQuery, outputs: list[Arrays]) -> None:
    if scored := [
        row for each in outputs if "pairs" in each for row in json.loads(str(each["pairs"]))
    ]:
        context.save_table("pairs", UnseenPair, scored)
        own = [row["correlation"] for row in scored if row["model"] == spec.variant]
        context.summarise(pairs_correlation=evaluation.median(own))


def _pairs(data: TrainingData, spec: NeuroQuery) -> list[Pair]:
    if isinstance(spec.pairs, int):
        return _drawn(data, spec.pairs)
    named = [(data.term_named(a, "pairs"), data.term_named(b, "pairs")) for a, b in spec.pairs]
    for pair in named:
        both = _having_both(data, pair)
        if both.sum() < FEWEST_HELD_OUT:
            raise FocibaseError(
                f"{_named(pair)} occur together in {counted(int(both.sum()), 'article')}, and it "
                f"takes {FEWEST_HELD_OUT} to judge their map. Choose another pair."
            )
        if not _can_be_learnt(data, [pair], both):
            raise FocibaseError(
                f"Without the articles that have both, too few are left to learn {_named(pair)} "
                "from. Choose terms that also occur apart."
            )
    return list({frozenset(pair): pair for pair in named}.values())


def _drawn(data: TrainingData, count: int) -> list[Pair]:
    """Each term must occur apart from the other at least as often as with it."""
    presence, spec = data.features.presence()[data.usable].astype(np.int32), data.spec
    fewest, most = (share * presence.shape[0] for share in _SHARES)
    fewest, articles = max(fewest, FEWEST_HELD_OUT), presence.sum(axis=0)
    common = np.flatnonzero(articles >= 2 * fewest)
    both = (
        sparse.triu(presence[:, common].T @ presence[:, common], 1).tocsr().sorted_indices().tocoo()
    )
    first, second = common[both.row], common[both.col]
    apart = np.minimum(articles[first], articles[second]) - both.data
    fit = (
        (both.data >= fewest)
        & (both.data <= most)
        & (apart >= np.maximum(both.data, spec.min_articles))
    )
    fit &= presence.shape[0] - both.data >= spec.fewest_articles
    if not fit.any():
        raise FocibaseError(
            f"No two terms occur together in {_SHARES[0]:.1%} to {_SHARES[1]:.1%} of the articles, "
            f"in at least {FEWEST_HELD_OUT}, and as often apart. Name the pairs, as in "
            '[["distance", "color"]].'
        )
    chosen = np.random.default_rng([spec.seed, 3]).permutation(np.flatnonzero(fit))[:count]
    return [(data.features.terms[first[at]], data.features.terms[second[at]]) for at in chosen]


def _grouped(data: TrainingData, pairs: list[Pair]) -> list[Group]:
    found: list[Group] = []
    for position, pair in enumerate(pairs, 1):
        both = _having_both(data, pair)
        for group in found:
            left_out = group.articles | both
            few = left_out.sum() <= _MOST_LEFT_OUT * data.usable.sum()
            if few and _can_be_learnt(data, [*group.pairs.values(), pair], left_out):
                group.articles, group.pairs[position] = left_out, pair
                break
        else:
            found.append(Group(both, {position: pair}))
    return found


def _can_be_learnt(data: TrainingData, pairs: list[Pair], left_out: Mask) -> bool:
    fewest = min((data.having(term) & ~left_out).sum() for pair in pairs for term in pair)
    rest = (data.usable & ~left_out).sum()
    return bool(fewest >= data.spec.min_articles and rest >= data.spec.fewest_articles)


def _having_both(data: TrainingData, pair: Pair) -> Mask:
    return data.having(pair[0]) & data.having(pair[1])


def _named(pair: Pair) -> str:
    return f'"{pair[0]}" and "{pair[1]}"'
