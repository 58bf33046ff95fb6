"""Compare the maps of labels with an atlas, a user's maps, and reverse inference."""

import hashlib
import json
from collections.abc import Iterator, Mapping

import numpy as np

from focibase.analyses.neuroquery.parameters import TextAnalysis
from focibase.analyses.terms.reverse_inference_spec import ReverseInference
from focibase.db.arrays import Arrays
from focibase.db.models.neuroquery import Agreement
from focibase.methods import montecarlo
from focibase.methods.arrays import Mask
from focibase.methods.neuroquery import evaluation
from focibase.methods.neuroquery.encoder import TextEncoder
from focibase.methods.terms import association
from focibase.methods.terms.counting import active_counts
from focibase.wording import listed
from focibase_ingestion.terms.region_names import region_term
from focibase_ingestion.terms.words import key_of
from focibase_workers.engine.context import Context, Row, Step
from focibase_workers.engine.keeping import stored
from focibase_workers.recipes.neuroquery.training import Split, training_data
from focibase_workers.recipes.terms import article_activation

_RADIUS, _FDR, _FEWEST_ARTICLES = (
    ReverseInference.model_fields[name].default for name in ("radius", "alpha", "min_articles")
)
_TERMS_A_STEP = 400


def are_wanted(spec: TextAnalysis) -> bool:
    return bool(spec.atlas or spec.labelled_maps or spec.reverse_inference)


def steps(context: Context, split: Split) -> list[Step]:
    """Those that find the terms with the largest reverse-inference maps."""
    terms = _testable(split) if training_data(context).spec.reverse_inference else []
    return [
        Step(measure_terms, weight=2, terms=terms[start : start + _TERMS_A_STEP])
        for start in range(0, len(terms), _TERMS_A_STEP)
    ]


def measure_terms(context: Context, terms: list[str]) -> Arrays:
    """Stored with the snapshot, as it is the same for every model that is compared."""
    data = training_data(context)
    choice = data.spec.model_dump_json(include={"features", "vocabulary"})
    given = json.dumps([choice, list(data.features.values), terms]).encode()
    digest = hashlib.sha256(given + np.packbits(context.mask).tobytes()).hexdigest()
    return stored(
        context,
        f"sizes of the reverse-inference maps that hash to {digest}",
        lambda: {"voxels": np.array([_discovered(context, term).sum() for term in terms])},
    )


def table_of(context: Context, with_term: Mask) -> association.Table:
    """As reverse inference counts, at the voxels of the model."""
    data, foci = training_data(context), article_activation.foci(context)
    of_grid = data.densities.lattice.of_grid
    active = of_grid(article_activation.counts_of_all(context, data.usable, _RADIUS))
    both = of_grid(active_counts(foci.of(with_term), _RADIUS))
    return association.Table(both, active, int(with_term.sum()), int(data.usable.sum()))


def compare(context: Context, split: Split, encoders: Mapping[str, TextEncoder]) -> None:
    spec, rows = training_data(context).spec, []
    for name, regions in (
        ("atlas", _atlas_regions(context, spec)),
        ("labelled_maps", _labelled_maps(context, spec)),
        ("reverse_inference", _largest_maps(context, spec, split)),
    ):
        found: list[Row] = [
            {"reference": name} | row
            for label, region in regions
            for row in _compared(context, split, encoders, label, region)
        ]
        own = [row for row in found if row["model"] == spec.model_name]
        if getattr(spec, name):
            context.summarise(**{f"{name}_auc": evaluation.median([row["auc"] for row in own])})
        if unscored := [row["label"] for row in own if row["auc"] is None]:
            context.warn(
                f"These labels of {name} have no AUC, as the model knows none of their words or "
                f"their regions fill none or all of the mask: {listed(unscored)}."
            )
        if name == "reverse_inference" and len(own) < spec.reverse_inference:
            context.warn(
                f"Reverse inference finds voxels for only {len(own):,} of the terms, where "
                f"{spec.reverse_inference:,} maps were asked for."
            )
        rows += found
    context.save_table("agreement", Agreement, rows)


def _compared(
    context: Context, split: Split, encoders: Mapping[str, TextEncoder], label: str, region: Mask
) -> Iterator[Row]:
    context.stop_if_cancelled()
    terms = split.vocabulary.terms
    counts = np.array(terms) == label if label in terms else split.vocabulary.vectorise([label])[0]
    recognised = [terms[at] for at in np.flatnonzero(counts)]
    is_term = any(key_of(term) == key_of(label) for term in recognised)
    row = {"label": label, "recognised": recognised, "is_term": is_term, "voxels": region.sum()}
    for name, encoder in encoders.items():
        auc = None
        if recognised and 0 < region.sum() < len(region):
            auc = evaluation.area_under_curve(
                encoder.shown(split.queries(counts[None]))[:, 0], region
            )
        yield row | {"model": name, "auc": auc}


def _atlas_regions(context: Context, spec: TextAnalysis) -> Iterator[tuple[str, Mask]]:
    """Sides and divisions of a region are one, under the words that articles use."""
    if spec.atlas:
        atlas, lattice = context.atlas(spec.atlas), training_data(context).densities.lattice
        values = atlas.volume.values_at(lattice.centres(np.arange(len(lattice.voxels))))
        merged: dict[str, list[int]] = {}
        for value, name in atlas.regions.items():
            merged.setdefault(region_term(name) or name, []).append(value)
        yield from ((label, np.isin(values, each)) for label, each in merged.items())


def _labelled_maps(context: Context, spec: TextAnalysis) -> Iterator[tuple[str, Mask]]:
    if spec.labelled_maps:
        maps = context.image(spec.labelled_maps).data[context.mask[::2, ::2, ::2]]
        yield from zip(spec.labelled_maps.labels, maps.T > 0, strict=True)


def _largest_maps(context: Context, spec: TextAnalysis, split: Split) -> Iterator[tuple[str, Mask]]:
    sizes = np.array([size for each in context.outputs(measure_terms) for size in each["voxels"]])
    terms = _testable(split)
    for at in np.argsort(-sizes, kind="stable")[: spec.reverse_inference]:
        if sizes[at]:
            yield terms[at], _discovered(context, terms[at])


def _testable(split: Split) -> list[str]:
    articles = (split.training.features > 0).sum(axis=0)
    testable = (articles >= _FEWEST_ARTICLES) & (articles < len(split.training.ids))
    return [split.vocabulary.terms[at] for at in np.flatnonzero(testable)]


def _discovered(context: Context, term: str) -> Mask:
    context.stop_if_cancelled()
    table = table_of(context, training_data(context).having(term))
    return np.asarray(montecarlo.discovered(table.p(exact=True), _FDR) & (table.z() > 0))
