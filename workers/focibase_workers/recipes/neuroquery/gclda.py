"""GCLDA: a chain for all articles and one for each fold, a few seconds of sweeps at a time."""

from collections.abc import Iterator

import numpy as np

from focibase.analyses.neuroquery.gclda_spec import GCLDA
from focibase.analyses.neuroquery.topic_model import naming_terms
from focibase.db.arrays import Arrays
from focibase.db.models import neuroquery as models
from focibase.errors import FocibaseError
from focibase.methods import grid
from focibase.methods.neuroquery.chain import Chain, Settings
from focibase.methods.neuroquery.regions import PRIOR_FOCI
from focibase.methods.neuroquery.topics import Topics
from focibase.wording import counted
from focibase_workers.engine.context import Context, Row, Step
from focibase_workers.recipes.neuroquery import held_out, references
from focibase_workers.recipes.neuroquery.references import measure_terms as measure_terms
from focibase_workers.recipes.neuroquery.training import Split, describe, output_of, training_data
from focibase_workers.recipes.terms import term_steps
from focibase_workers.recipes.terms.term_steps import index_texts as index_texts

# Rough figures. They set the length of steps, and never change a result.
_SECONDS_A_WEIGHT, _SECONDS_A_SWEEP, _STEP_SECONDS = 0.9e-9, 1e-3, 8.0
_MAPS_A_STEP = 32
_RECORDED_SWEEPS = 100
_STILL_RISING = 0.05  # nats a focus or word, over the last quarter of the sweeps
_LEAST_DENSITY = 1e-6  # of a map's peak. Zeros take no room.


def plan(context: Context) -> None:
    context.then(term_steps.indexing(context, context.spec(GCLDA)), [Step(prepare)])


def prepare(context: Context) -> None:
    data, spec = training_data(context), context.spec(GCLDA)
    describe(context, split := data.split())
    held_out.prepare(context)
    foci, words = (
        int(split.training.densities.foci.sum()),
        int(split.training.features.sum(dtype=float)),
    )
    if foci < spec.topics * spec.regions:
        raise FocibaseError(
            f"{spec.topics:,} topics have {spec.topics * spec.regions:,} regions, which is more "
            f"than the {counted(foci, 'focus')}. Lower topics."
        )
    context.summarise(words=words, topics=spec.topics)
    if data.features.source.value_kind != "count":
        context.warn("The features are weights, not counts, so a term counts once in an article.")
    weights = (foci * spec.regions + words / 2) * (spec.topics + 50)
    size = max(1, int(_STEP_SECONDS / (weights * _SECONDS_A_WEIGHT + _SECONDS_A_SWEEP)))
    spans = [(at, min(at + size, spec.iterations)) for at in range(0, spec.iterations, size)]
    folds = range(data.folds)
    context.then(
        *([Step(sample, fold=fold, start=a, stop=b) for fold in (None, *folds)] for a, b in spans),
        [Step(assess, fold=fold) for fold in folds] + references.steps(context, split),
        [Step(conclude)],
        # One after another, so that the maps are stored in their order.
        *([Step(draw_maps, weight=0.3, start=at)] for at in range(0, spec.topics, _MAPS_A_STEP)),
        [Step(compare)] * references.are_wanted(spec),
    )


def sample(context: Context, fold: int | None, start: int, stop: int) -> Arrays:
    spec = context.spec(GCLDA)
    earlier = output_of(context, sample, fold=fold, stop=start) if start else None
    _, chain = _chain(context, fold, earlier)
    trace = earlier["trace"].tolist() if earlier else []
    for number in range(start + 1, stop + 1):
        context.stop_if_cancelled()
        chain.sweep(number)
        if (spec.iterations - number) % -(-spec.iterations // _RECORDED_SWEEPS) == 0:
            trace.append([number, *chain.log_likelihoods()])
    return chain.assignments() | {"trace": np.array(trace)}


def assess(context: Context, fold: int) -> Arrays:
    split, topics = _fitted(context, fold)
    return held_out.assess(context, fold, split, {"gclda": topics})


def conclude(context: Context) -> None:
    spec, (split, topics) = context.spec(GCLDA), _fitted(context, None)
    terms, ids = split.vocabulary.terms, split.training.ids
    context.save_model(topics.arrays() | split.vocabulary.arrays() | {"article_ids": ids})
    foci, words = topics.article_foci.sum(axis=0), topics.article_words.sum(axis=0)
    rows = [
        {"topic": at + 1, "map": f"topic_{at + 1}", "terms": naming_terms(topics, terms, at)}
        | {"foci": foci[at], "words": words[at]}
        for at in range(len(topics))
    ]
    context.save_table("topics", models.Topic, rows)
    context.save_table("topic_terms", models.TopicTerm, _term_rows(topics, terms))
    context.save_table("regions", models.TopicRegion, _region_rows(topics))
    held = topics.article_foci.tocoo()
    columns = ids[held.row], held.col + 1, held.data, topics.article_words[held.row, held.col]
    names = "article_id", "topic", "foci", "words"
    rows = [dict(zip(names, row, strict=True)) for row in np.column_stack(columns).tolist()]
    context.save_table("article_topics", models.ArticleTopic, rows)

    trace = output_of(context, sample, fold=None, stop=spec.iterations)["trace"]
    rows = [{"sweep": int(n), "of_foci": a, "of_words": b} for n, a, b in trace]
    context.save_table("sweeps", models.Sweep, rows)
    quarters = np.array_split(trace[:, 1:], 4)
    if (
        len(trace) < 4
        or (quarters[3].mean(axis=0) - quarters[2].mean(axis=0)).max() > _STILL_RISING
    ):
        context.warn(
            f"The fit had not settled after {counted(spec.iterations, 'sweep')}. Raise iterations."
        )
    if thin := int((foci < PRIOR_FOCI * spec.regions).sum()):
        context.warn(
            f"Under {PRIOR_FOCI * spec.regions} foci fall to {thin:,} of the {spec.topics:,} "
            "topics, whose shapes so come mostly from the prior. Lower topics."
        )
    held_out.save(context, list(context.outputs(assess)), ["gclda"])


def draw_maps(context: Context, start: int) -> None:
    split, topics = _fitted(context, None)
    block = slice(start, min(start + _MAPS_A_STEP, len(topics)))
    logs = topics.log_densities(grid.voxel_centres(np.argwhere(context.mask)), block)
    for number, log in enumerate(logs.T, start + 1):
        heights, volume = np.exp(log - log.max()), np.zeros(grid.SHAPE, dtype=np.float32)
        heights[heights < _LEAST_DENSITY] = 0
        volume[context.mask] = heights / heights.sum()
        terms = ", ".join(naming_terms(topics, split.vocabulary.terms, number - 1))
        context.save_map(
            f"topic_{number}", volume, f"Pr(voxel | topic {number}): {terms or 'no term'}"
        )


def compare(context: Context) -> None:
    split, topics = _fitted(context, None)
    references.compare(context, split, {"gclda": topics})


def _chain(context: Context, fold: int | None, assignments: Arrays | None) -> tuple[Split, Chain]:
    data, spec = training_data(context), context.spec(GCLDA)
    split, foci = data.split(data.fold(fold)), data.densities.foci.sum(axis=1)
    training = data.usable & ~data.fold(fold)
    settings = Settings(**{name: getattr(spec, name) for name in Settings.__dataclass_fields__})
    points = data.points[training.repeat(foci)]
    return split, Chain(split.training.features, points, foci[training], settings, assignments)


def _fitted(context: Context, fold: int | None) -> tuple[Split, Topics]:
    last = output_of(context, sample, fold=fold, stop=context.spec(GCLDA).iterations)
    split, chain = _chain(context, fold, last)
    return split, Topics.of_chain(chain, split.training.features, split.training.densities)


def _term_rows(topics: Topics, terms: list[str]) -> Iterator[Row]:
    for topic, counts in enumerate(topics.term_counts.toarray().T.astype(np.int64), 1):
        order, total = np.argsort(-counts, kind="stable"), counts.sum()
        for rank, at in enumerate(order[: np.count_nonzero(counts)], 1):
            yield {
                "topic": topic,
                "rank": rank,
                "term": terms[at],
                "probability": counts[at] / total,
                "words": counts[at],
            }


def _region_rows(topics: Topics) -> Iterator[Row]:
    found = topics.regions
    for region, topic in np.ndindex(found.foci.shape):
        spreads = np.sqrt(np.diag(found.covariances[region, topic]))
        yield {
            "topic": topic + 1,
            "region": region + 1,
            "foci": int(found.foci[region, topic]),
            "share": topics.region_shares[region, topic],
            **dict(zip("xyz", found.means[region, topic], strict=True)),
            **dict(zip(("sd_x", "sd_y", "sd_z"), spreads, strict=True)),
        }
