"""NeuroQuery: a fit to all articles and one for each trial, side by side, and then their scores.

A trial is a corpus that an evaluation has altered: ["fold", n], ["pairs", n] or ["rare", size].
"""

from collections.abc import Iterator
from typing import Any

import numpy as np

from focibase.analyses.neuroquery.fitted import DISTRUST, ROUGH_BELOW
from focibase.analyses.neuroquery.neuroquery_spec import NeuroQuery
from focibase.db.arrays import Arrays
from focibase.db.models.neuroquery import NeuroQueryTerm
from focibase.errors import FocibaseError
from focibase.methods.neuroquery import regression
from focibase.methods.neuroquery.encoder import Encoder
from focibase.methods.neuroquery.regression import Regression
from focibase.methods.neuroquery.retrieval import Learnt, Retriever
from focibase.methods.neuroquery.retrieval_fit import fit_retriever
from focibase.methods.neuroquery.smoothing import Smoothing, embed_terms
from focibase.terms.phrases import parts_of_terms
from focibase_workers.engine.context import Context, Step
from focibase_workers.recipes.neuroquery import held_out, pairs, rare_terms, references
from focibase_workers.recipes.neuroquery.references import measure_terms as measure_terms
from focibase_workers.recipes.neuroquery.training import Split, describe, output_of, training_data
from focibase_workers.recipes.terms import term_steps
from focibase_workers.recipes.terms.term_steps import index_texts as index_texts

Trial = list[Any]
WHOLE: Trial = ["whole"]

_ARTICLES_A_FACTOR = 3  # with fewer, factors are single articles and relate nothing
_TERM_COLUMNS = ["rank", "term", "articles", "energy", "penalty_weight", "peak_z", "x", "y", "z"]


def plan(context: Context) -> None:
    context.then(term_steps.indexing(context, context.spec(NeuroQuery)), [Step(prepare, weight=5)])


def prepare(context: Context) -> None:
    data, spec = training_data(context), context.spec(NeuroQuery)
    describe(context, whole := data.split())
    if len(whole.training.ids) < ROUGH_BELOW:
        context.warn(_small_corpus(spec, len(whole.training.ids)))
    trials: list[Trial] = [["fold", fold] for fold in range(data.folds)]
    trials += [["pairs", group] for group in range(pairs.prepare(context, spec))]
    trials += [["rare", size] for size in rare_terms.prepare(context, spec)]
    held_out.prepare(context)
    parts = [retrieve] if spec.variant == "retrieval" else [regress, factorise][: 1 + spec.smooths]
    context.then(
        [Step(part, weight=10, trial=trial) for trial in (WHOLE, *trials) for part in parts],
        [Step(assess, weight=3, trial=trial) for trial in trials]
        + references.steps(context, whole),
        [Step(conclude)],
        [Step(compare, weight=3)] * references.are_wanted(spec),
    )


def regress(context: Context, trial: Trial) -> Arrays:
    spec, pause = context.spec(NeuroQuery), context.stop_if_cancelled
    training = _varied(_split(context, trial)).training
    given = (training.features, training.densities, spec.penalties)
    gcv = spec.penalty_by == "gcv"
    plain = regression.fit_plain(*given, pause, gcv=gcv)
    if spec.variant == "ridge":
        return plain.arrays("ridge_")
    reweighted = regression.fit_reweighted(*given, plain, spec.cutoff, pause, gcv=gcv)
    if reweighted is None:
        where = "" if trial == WHOLE else " in one of the fits of the evaluation"
        raise FocibaseError(
            f"No term's map stands out by {spec.cutoff:g} standard deviations{where}. The corpus "
            'or the vocabulary may be too small. Lower cutoff, or set variant to "ridge".'
        )
    return plain.arrays("ridge_") | reweighted.arrays("neuroquery_")


def factorise(context: Context, trial: Trial) -> Arrays:
    spec, features = context.spec(NeuroQuery), _split(context, trial).training.features
    articles, terms = features.shape
    factors = min(spec.factors, articles // _ARTICLES_A_FACTOR, terms // 2)
    return {"embeddings": embed_terms(features, factors, spec.seed, context.stop_if_cancelled)}


def retrieve(context: Context, trial: Trial) -> Arrays:
    spec, split = context.spec(NeuroQuery), _varied(_split(context, trial))
    parts, training = parts_of_terms(split.vocabulary.terms), split.training
    given = (training.features, parts, training.densities, spec.penalties, spec.seed)
    retriever, matching = fit_retriever(*given, context.stop_if_cancelled)
    return vars(retriever.learnt) | {"matching": matching}


def assess(context: Context, trial: Trial) -> Arrays:
    spec, split = context.spec(NeuroQuery), _split(context, trial)
    encoders, (kind, number) = _encoders(context, split, trial), trial
    if kind == "fold":
        return held_out.assess(context, number, split, encoders)
    if kind == "pairs":
        return pairs.assess(context, spec, number, split, encoders)
    whole = _split(context, WHOLE)
    fits = (split, encoders), (whole, _encoders(context, whole, WHOLE))
    return rare_terms.assess(context, spec, number, *fits)


def conclude(context: Context) -> None:
    spec, split = context.spec(NeuroQuery), _split(context, WHOLE)
    encoders = _encoders(context, split, WHOLE)
    encoder = encoders[spec.variant]
    context.save_model(
        encoder.arrays() | split.vocabulary.arrays() | {"article_ids": split.training.ids}
    )
    mean = encoder.densities.lattice.on_grid(encoder.densities.mean)
    context.save_map("mean_density", mean, "The mean share of an article's foci in a 4 mm voxel")
    if isinstance(encoder, Retriever):
        _describe_retriever(context, split, encoder)
    else:
        plain = Regression.from_arrays(output_of(context, regress, trial=WHOLE), "ridge_")
        _describe_encoder(context, split, encoder, plain)
    outputs = list(context.outputs(assess))
    held_out.save(context, [each for each in outputs if "article_ids" in each], list(encoders))
    pairs.save(context, spec, outputs)
    rare_terms.save(context, spec, outputs)


def compare(context: Context) -> None:
    split = _split(context, WHOLE)
    references.compare(context, split, _encoders(context, split, WHOLE))


def _split(context: Context, trial: Trial) -> Split:
    data, spec = training_data(context), context.spec(NeuroQuery)
    match trial:
        case ["fold", fold]:
            return data.split(data.fold(fold))
        case ["pairs", group]:
            return data.split(pairs.groups(context, spec)[group].articles)
        case ["rare", size]:
            return data.split(features=rare_terms.thinned(data, spec, size))
    return data.split()


def _varied(split: Split) -> Split:
    if split.training.densities.scatter.sum() < 1e-9:
        raise FocibaseError("All articles have the same foci, so there is nothing to learn.")
    return split


def _encoders(context: Context, split: Split, trial: Trial) -> dict[str, Encoder | Retriever]:
    """The job's model, and plain ridge if that was fitted on the way."""
    spec, given = context.spec(NeuroQuery), (split.training.features, split.training.densities)
    if spec.variant == "retrieval":
        learnt = Learnt.from_arrays(output_of(context, retrieve, trial=trial))
        return {"retrieval": Retriever(*given, parts_of_terms(split.vocabulary.terms), learnt)}
    fitted = output_of(context, regress, trial=trial)
    plain = Encoder(*given, Regression.from_arrays(fitted, "ridge_"), None)
    if spec.variant == "ridge":
        return {"ridge": plain}
    smoothing = None
    if spec.smooths:
        embeddings = output_of(context, factorise, trial=trial)["embeddings"]
        smoothing = Smoothing(embeddings, spec.smoothing)
    reweighted = Regression.from_arrays(fitted, "neuroquery_")
    return {"ridge": plain, "neuroquery": Encoder(*given, reweighted, smoothing)}


def _small_corpus(spec: NeuroQuery, articles: int) -> str:
    advice = [] if spec.evaluate else ["Set evaluate to see how well it predicts."]
    if spec.variant == "neuroquery":
        advice.append('At this size variant="ridge" tends to predict better.')
    rough = f"The corpus is small, with {articles} articles: only common topics will map well."
    return " ".join([rough, *advice])


def _describe_retriever(context: Context, split: Split, retriever: Retriever) -> None:
    vocabulary, articles = split.vocabulary, (retriever.features > 0).sum(axis=0)
    energies = np.square(retriever.term_components).sum(axis=1)
    rows = (
        {"rank": rank, "term": vocabulary.terms[term], "articles": articles[term]}
        | {"idf": vocabulary.idf[term], "energy": energies[term], "selected": False}
        for rank, term in enumerate(np.argsort(-energies, kind="stable"), 1)
    )
    context.save_table("vocabulary", NeuroQueryTerm, rows, ["rank", "term", "articles", "energy"])
    features, components = retriever.learnt.coefficients.shape
    context.summarise(
        words_and_phrases=features, components=components, penalty=retriever.learnt.penalty
    )
    if held_out.is_chance(output_of(context, retrieve, trial=WHOLE)["matching"]):
        context.warn(
            "The articles that chose the penalty are matched to their foci no better than by "
            f"chance. The corpus may be too small or too uniform. {DISTRUST}"
        )


def _describe_encoder(context: Context, split: Split, encoder: Encoder, plain: Regression) -> None:
    spec = context.spec(NeuroQuery)
    context.name_table("terms", "neuroquery_terms", _TERM_COLUMNS, ["rank"])
    context.save_table("vocabulary", NeuroQueryTerm, _term_rows(split, encoder, plain))
    context.summarise(selected_terms=len(encoder.regression.selected), ridge_penalty=plain.penalty)
    if spec.variant == "neuroquery":
        context.summarise(reweighted_penalty=encoder.regression.penalty)
    if encoder.smoothing is not None:
        context.summarise(factors=encoder.smoothing.embeddings.shape[1])
    # The second ridge's score flatters it, since its terms were selected on the same articles.
    if min(plain.explained, encoder.regression.explained) <= 0:
        context.warn(
            "By cross-validation, the text predicts the foci no better than their mean does. The "
            f"corpus may be too small or too uniform. {DISTRUST}"
        )
    elif len(spec.penalties) > 1 and encoder.regression.penalty == spec.penalties[0]:
        context.warn(
            f"The model has the smallest of the penalties tried, {spec.penalties[0]:g}, so it may "
            "fit noise. Set evaluate to see how well it predicts."
        )


def _term_rows(split: Split, encoder: Encoder, plain: Regression) -> Iterator[dict[str, Any]]:
    fit, vocabulary = encoder.regression, split.vocabulary
    peaks = encoder.densities.lattice.centres(fit.peak_voxels)
    of_map = ("penalty_weight", "peak_z", "x", "y", "z")
    rows = np.column_stack([fit.penalty_weights, fit.peak_z, peaks]).tolist()
    maps = dict(zip(fit.selected, rows, strict=True))
    articles = (encoder.features > 0).sum(axis=0)
    for rank, term in enumerate(np.argsort(-plain.energies, kind="stable"), 1):
        yield {
            "rank": rank,
            "term": vocabulary.terms[term],
            "articles": articles[term],
            "idf": vocabulary.idf[term],
            "energy": plain.energies[term],
            "selected": term in maps,
            **dict(zip(of_map, maps.get(term, [None] * len(of_map)), strict=True)),
        }
