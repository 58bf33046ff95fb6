"""Erase common terms from most articles, to see how few give their maps (the paper's Fig. 5)."""

import json
from collections.abc import Mapping

import numpy as np

from focibase.analyses.neuroquery.neuroquery_spec import NeuroQuery
from focibase.db.arrays import Arrays
from focibase.db.models.neuroquery import RareTerm
from focibase.errors import FocibaseError
from focibase.methods.arrays import Mask
from focibase.methods.neuroquery.encoder import TextEncoder
from focibase.methods.neuroquery.evaluation import correlation
from focibase.terms.features import TermFeatures
from focibase.terms.phrases import containing
from focibase_workers.engine.context import Context
from focibase_workers.recipes.neuroquery import references
from focibase_workers.recipes.neuroquery.training import Split, TrainingData, erased, training_data

Fit = tuple[Split, Mapping[str, TextEncoder]]


def prepare(context: Context, spec: NeuroQuery) -> list[int]:
    """The sizes that need a fit."""
    data = training_data(context)
    terms = _terms(data, spec)
    for term in terms:
        if (articles := int(data.having(term).sum())) <= spec.rare_sizes[0]:
            raise FocibaseError(
                f'"{term}" is in only {articles:,} articles, so it cannot be made as rare as '
                f"{spec.rare_sizes[0]:,}. Lower rare_sizes, or leave the term out."
            )
        for phrase in np.array(terms)[containing(terms, [term])]:
            if phrase != term:
                raise FocibaseError(
                    f'Erasing "{term}" would erase "{phrase}" too. Keep one of them in rare_terms.'
                )
    return [size for size in spec.rare_sizes if _keeping(data, spec, size)]


def thinned(data: TrainingData, spec: NeuroQuery, size: int) -> TermFeatures:
    """Phrases that hold a term go with it, or the term would live on in them."""
    features, keeping = data.features, _keeping(data, spec, size)
    own = np.isin(features.terms, list(keeping))
    for term, articles in keeping.items():
        phrases = containing(features.terms, [term]) & ~own
        phrases[features.terms.index(term)] = True
        features = erased(features, ~articles, phrases)
    return features


def assess(context: Context, spec: NeuroQuery, size: int, thin: Fit, whole: Fit) -> Arrays:
    data, rows = training_data(context), []
    for term, keeping in _keeping(data, spec, size).items():
        if term not in thin[0].vocabulary.terms:
            raise FocibaseError(
                f'In {size:,} articles, "{term}" is not among the commonest terms. Raise max_terms.'
            )
        having = data.having(term)
        maps = {
            name: [
                fits[name].shown(split.queries_of([[term]]))[:, 0] for split, fits in (thin, whole)
            ]
            for name in thin[1]
        }
        maps["reverse inference"] = [
            references.table_of(context, each).z() for each in (keeping, having)
        ]
        rows += [
            {"model": name, "term": term, "articles": size, "all_articles": int(having.sum())}
            | {"correlation": correlation(*pair)}
            for name, pair in maps.items()
        ]
    return {"rare_terms": np.array(json.dumps(rows))}


def save(context: Context, spec: NeuroQuery, outputs: list[Arrays]) -> None:
    if spec.rare_terms:
        texts = (str(each["rare_terms"]) for each in outputs if "rare_terms" in each)
        context.save_table(
            "rare_terms", RareTerm, [row for text in texts for row in json.loads(text)]
        )


def _terms(data: TrainingData, spec: NeuroQuery) -> list[str]:
    return sorted({data.term_named(name, "rare_terms") for name in spec.rare_terms})


def _keeping(data: TrainingData, spec: NeuroQuery, size: int) -> dict[str, Mask]:
    """The articles that keep each term of more than `size`. A larger size keeps those too."""
    keeping = {}
    for term in _terms(data, spec):
        having = np.flatnonzero(data.having(term))
        random = np.random.default_rng([spec.seed, 4, data.features.terms.index(term)])
        if len(having) > size:
            keeping[term] = np.isin(np.arange(len(data.usable)), random.permutation(having)[:size])
    return keeping
