"""NeuroQuery: regression and factorisation side by side, for the model and for each fold."""

from collections.abc import Callable, Iterator
from dataclasses import fields, replace
from itertools import islice
from typing import Any

import numpy as np

from focibase.analyses.neuroquery.model import DISTRUST, ROUGH_BELOW
from focibase.analyses.neuroquery.neuroquery_spec import NeuroQuery
from focibase.db.arrays import Arrays
from focibase.db.models.neuroquery import NeuroQueryHeldOut, NeuroQueryTerm
from focibase.errors import FocibaseError
from focibase.methods.neuroquery import evaluation, regression
from focibase.methods.neuroquery.encoder import Encoder
from focibase.methods.neuroquery.regression import Regression
from focibase.methods.neuroquery.smoothing import Smoothing, embed_terms
from focibase.wording import counted
from focibase_workers.engine.context import Context, Step
from focibase_workers.recipes.neuroquery.training import Split, training_data
from focibase_workers.recipes.terms import term_steps
from focibase_workers.recipes.terms.term_steps import index_texts as index_texts

_ARTICLES_A_FACTOR = 3  # with fewer, factors are single articles and relate nothing
_TERM_COLUMNS = ["rank", "term", "articles", "energy", "penalty_weight", "peak_z", "x", "y", "z"]
_SCORE_COLUMNS = ["model", "articles", "matching_accuracy", "matching_error"]
_SCORE_COLUMNS += [
    "matching_accuracy_with_intercept",
    "log_likelihood_gain",
    "log_likelihood_error",
]


def plan(context: Context) -> None:
    context.then(term_steps.indexing(context, context.spec(NeuroQuery)), [Step(prepare, weight=5)])


def prepare(context: Context) -> None:
    data = training_data(context)
    _describe(context, data.split(None))
    parts = [regress, factorise] if data.spec.smooths else [regress]
    folds = range(data.folds)
    context.then(
        [Step(part, weight=10, fold=fold) for fold in (None, *folds) for part in parts],
        [Step(assess, weight=3, fold=fold) for fold in folds],
        [Step(conclude)],
    )


def regress(context: Context, fold: int | None) -> Arrays:
    data = training_data(context)
    spec, training, pause = data.spec, data.split(fold).training, context.stop_if_cancelled
    if training.densities.scatter.sum() < 1e-9:
        raise FocibaseError("All articles have the same foci, so there is nothing to learn.")
    given = (training.features, training.densities, spec.penalties)
    gcv = spec.penalty_by == "gcv"
    plain = regression.fit_plain(*given, pause, gcv=gcv)
    if spec.variant == "ridge":
        return plain.arrays("ridge_")
    reweighted = regression.fit_reweighted(*given, plain, spec.cutoff, pause, gcv=gcv)
    if reweighted is None:
        where = "" if fold is None else f" in fold {fold + 1} of the evaluation"
        raise FocibaseError(
            f"No term's map stands out by {spec.cutoff:g} standard deviations{where}. The corpus "
            'or the vocabulary may be too small. Lower cutoff, or set variant to "ridge".'
        )
    return plain.arrays("ridge_") | reweighted.arrays("neuroquery_")


def factorise(context: Context, fold: int | None) -> Arrays:
    data = training_data(context)
    features = data.split(fold).training.features
    articles, terms = features.shape
    factors = min(data.spec.factors, articles // _ARTICLES_A_FACTOR, terms // 2)
    return {"embeddings": embed_terms(features, factors, data.spec.seed, context.stop_if_cancelled)}


def assess(context: Context, fold: int) -> Arrays:
    split = training_data(context).split(fold)
    unseen, scores = split.held_out, {}
    for name, encoder in _encoders(context, split, fold).items():
        scored = evaluation.score(
            encoder, unseen.features, unseen.densities, context.stop_if_cancelled
        )
        scores[name] = np.column_stack(list(vars(scored).values()))
    return {"article_ids": unseen.ids, **scores}


def conclude(context: Context) -> None:
    data = training_data(context)
    spec, split = data.spec, data.split(None)
    encoders = _encoders(context, split, None)
    encoder, plain = encoders[spec.variant], encoders["ridge"].regression
    stored = replace(encoder, features=encoder.features.astype(np.float32))
    context.save_model(
        stored.arrays() | split.vocabulary.arrays() | {"article_ids": split.training.ids}
    )
    mean = encoder.densities.lattice.on_grid(encoder.densities.mean)
    context.save_map("mean_density", mean, "The mean share of an article's foci in a 4 mm voxel")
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
    if spec.evaluate:
        _save_scores(context, spec, list(encoders))


def _describe(context: Context, split: Split) -> None:
    data = training_data(context)
    articles, terms = split.training.features.shape
    term_steps.describe(context, data.spec)
    context.summarise(
        articles=articles,
        foci=split.training.densities.foci.sum(),
        foci_outside_mask=data.foci_outside,
        voxels=len(data.densities.lattice.voxels),
        vocabulary_terms=terms,
    )
    if data.foci_outside:
        emptied = int((data.features.has_text & ~data.usable).sum())
        context.warn(
            f"Left out for lying well outside the mask: {counted(data.foci_outside, 'focus')}"
            + (f", and with them {counted(emptied, 'whole article')}." if emptied else ".")
        )
    if split.common_terms > terms:
        context.warn(
            f"Only the {terms:,} commonest of {split.common_terms:,} terms were kept. To recognise "
            "rarer ones, choose a vocabulary or raise max_terms."
        )
    if articles < ROUGH_BELOW:
        advice = [] if data.spec.evaluate else ["Set evaluate to see how well it predicts."]
        if data.spec.variant != "ridge":
            advice.append('At this size variant="ridge" tends to predict better.')
        rough = f"The corpus is small, with {articles} articles: only common topics will map well."
        context.warn(" ".join([rough, *advice]))


def _encoders(context: Context, split: Split, fold: int | None) -> dict[str, Encoder]:
    """Plain ridge, and the reweighted model if the job fits one."""
    spec, fitted = context.spec(NeuroQuery), _output(context, regress, fold)
    given = (split.training.features, split.training.densities)
    encoders = {"ridge": Encoder(*given, Regression.from_arrays(fitted, "ridge_"), None)}
    if spec.variant == "neuroquery":
        smoothing = None
        if spec.smooths:
            smoothing = Smoothing(_output(context, factorise, fold)["embeddings"], spec.smoothing)
        reweighted = Regression.from_arrays(fitted, "neuroquery_")
        encoders["neuroquery"] = Encoder(*given, reweighted, smoothing)
    return encoders


def _output(context: Context, step: Callable[..., Any], fold: int | None) -> Arrays:
    """The model's own step was planned first, and then those of the folds."""
    return next(islice(context.outputs(step), 0 if fold is None else fold + 1, None))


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


def _save_scores(context: Context, spec: NeuroQuery, models: list[str]) -> None:
    folds = list(context.outputs(assess))
    names = [field.name for field in fields(evaluation.Scores)]
    rows = [
        {"model": model, "article_id": article, "fold": fold} | dict(zip(names, row, strict=True))
        for fold, scores in enumerate(folds, 1)
        for model in models
        for article, row in zip(scores["article_ids"], scores[model], strict=True)
    ]
    context.name_table("evaluation", "neuroquery_evaluation", _SCORE_COLUMNS, ["model"])
    context.save_table("held_out", NeuroQueryHeldOut, rows)
    scores = {model: np.vstack([fold[model] for fold in folds]) for model in models}
    own = scores[spec.variant]
    context.summarise(folds=len(folds), held_out_articles=len(own))
    for prefix, model in (("", spec.variant), ("ridge_", "ridge")):
        matching, with_intercept, gain = scores[model].mean(axis=0)
        context.summarise(
            **{
                f"{prefix}matching_accuracy": matching,
                f"{prefix}matching_accuracy_with_intercept": with_intercept,
                f"{prefix}log_likelihood_gain": gain,
            }
        )
    matching, _, gain = own.mean(axis=0)
    if matching - 2 * own[:, 0].std(ddof=1) / np.sqrt(len(own)) <= 0.5:
        context.warn(
            f"Held-out articles are matched to their foci no better than by chance ({matching:.2f})"
            f". The corpus may be too small. {DISTRUST}"
        )
    elif gain <= 0:
        context.warn(
            "Held-out foci are less likely under the model than under the mean density. The maps "
            f"tell articles apart, but are noisy. {DISTRUST}"
        )
