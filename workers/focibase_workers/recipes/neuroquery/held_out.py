"""Score the articles that each fold holds out: as they are, and without some of their terms."""

from collections.abc import Mapping
from dataclasses import fields

import numpy as np

from focibase.analyses.neuroquery.fitted import DISTRUST
from focibase.db.arrays import Arrays
from focibase.db.models.neuroquery import HeldOutWithout, NeuroQueryHeldOut
from focibase.errors import FocibaseError
from focibase.methods.arrays import Floats, Mask
from focibase.methods.neuroquery import evaluation
from focibase.methods.neuroquery.encoder import TextEncoder
from focibase.terms.phrases import containing
from focibase.terms.vocabularies import load_vocabulary
from focibase_workers.engine.context import Context
from focibase_workers.recipes.neuroquery.training import (
    FEWEST_HELD_OUT,
    Split,
    erased,
    training_data,
)

_MEAN_COLUMNS = [
    "model",
    "articles",
    "matching_accuracy",
    "matching_error",
    "matching_accuracy_with_intercept",
    "log_likelihood_gain",
    "log_likelihood_error",
    "recall_at_10",
    "recall_error",
    "recall_at_100",
]
_SCORES = [field.name for field in fields(evaluation.Scores)]
_MEANS = [name.replace("matching", "matching_accuracy") for name in _SCORES]


def prepare(context: Context) -> None:
    """Refuses, before anything is fitted, what could not be scored."""
    data = training_data(context)
    if data.folds and data.fold(data.folds - 1).sum() < FEWEST_HELD_OUT:
        raise FocibaseError(
            f"A tenth of {data.usable.sum()} articles is too few to evaluate on. It takes "
            f"{FEWEST_HELD_OUT * evaluation.PARTS} articles. Add some, or leave out evaluate."
        )
    if data.spec.without and not _unwanted(context).any():
        raise FocibaseError(
            f'No term of the corpus is in the word list "{data.spec.without.name}", so there is '
            "nothing to erase. Choose another list."
        )


def assess(
    context: Context, fold: int, split: Split, encoders: Mapping[str, TextEncoder]
) -> Arrays:
    data, texts = training_data(context), {"": split.held_out.features}
    output: Arrays = {"article_ids": split.held_out.ids}
    if data.spec.without:
        features = erased(data.features, data.fold(fold), _unwanted(context))
        texts["_without"] = data.split(data.fold(fold), features).held_out.features
        output["occurring"] = np.array([each.count_nonzero() for each in texts.values()])
    for name, encoder in encoders.items():
        for suffix, rows in texts.items():
            scored = evaluation.score(
                encoder, rows, split.held_out.densities, context.stop_if_cancelled
            )
            output[name + suffix] = np.column_stack(list(vars(scored).values()))
    return output


def save(context: Context, folds: list[Arrays], models: list[str]) -> None:
    if not folds:
        return
    spec = training_data(context).spec

    def scores(name: str) -> Floats:
        return np.vstack([fold[name] for fold in folds])

    tables = [("", NeuroQueryHeldOut), ("_without", HeldOutWithout)][: 1 + bool(spec.without)]
    for suffix, table in tables:
        rows = [
            {"model": model, "article_id": article, "fold": number}
            | dict(zip(_SCORES, row, strict=True))
            for number, fold in enumerate(folds, 1)
            for model in models
            for article, row in zip(fold["article_ids"], fold[model + suffix], strict=True)
        ]
        view = f"neuroquery_evaluation{suffix}"
        context.name_table(f"evaluation{suffix}", view, _MEAN_COLUMNS, ["model"])
        context.save_table(f"held_out{suffix}", table, rows)
        means = zip(_MEANS, scores(spec.model_name + suffix).mean(axis=0), strict=True)
        context.summarise(**{name + suffix: mean for name, mean in means})
    if "ridge" in models:
        means = zip(_MEANS, scores("ridge").mean(axis=0), strict=True)
        context.summarise(**{f"ridge_{name}": mean for name, mean in means})
    if spec.without:
        before, after = scores("occurring").sum(axis=0)
        context.summarise(share_of_terms_erased=1 - after / max(before, 1))
    own = scores(spec.model_name)
    candidates = min(evaluation.CANDIDATES, *(len(fold["article_ids"]) for fold in folds))
    context.summarise(folds=len(folds), held_out_articles=len(own), recall_candidates=candidates)
    _warn(context, own)


def is_chance(matching: Floats) -> bool:
    return bool(matching.mean() - 2 * matching.std(ddof=1) / np.sqrt(len(matching)) <= 0.5)


def _warn(context: Context, own: Floats) -> None:
    matching, _, gain, *_ = own.mean(axis=0)
    if is_chance(own[:, 0]):
        context.warn(
            f"Held-out articles are matched to their foci no better than by chance ({matching:.2f})"
            f". The corpus may be too small. {DISTRUST}"
        )
    elif gain <= 0:
        context.warn(
            "Held-out foci are less likely under the model than under the mean density. The maps "
            f"tell articles apart, but are noisy. {DISTRUST}"
        )


def _unwanted(context: Context) -> Mask:
    data = training_data(context)
    assert data.spec.without, "only called with a word list"
    entries = load_vocabulary(context.connection, data.spec.without.name, data.spec.without.sha256)
    names = (name for term, others in entries.items() for name in (term, *others))
    return containing(data.features.terms, names)
