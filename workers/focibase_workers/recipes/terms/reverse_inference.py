"""Reverse inference: split the articles by each term, then map the terms a step each."""

from typing import Any

import numpy as np

from focibase.analyses.terms.reverse_inference_spec import ReverseInference
from focibase.atlases.default import region_at
from focibase.db.arrays import Arrays
from focibase.db.models.terms import InferredCluster, InferredTerm
from focibase.errors import FocibaseError
from focibase.methods import clusters, grid, montecarlo
from focibase.methods.arrays import Floats, Ints, Mask
from focibase.methods.terms import association
from focibase.methods.terms.counting import active_counts
from focibase_workers.engine.context import Context, Step
from focibase_workers.recipes.terms import article_activation, term_steps
from focibase_workers.recipes.terms.term_groups import Groups, Splitter
from focibase_workers.recipes.terms.term_steps import index_texts as index_texts

_TERM_COLUMNS = [
    column.name
    for column in InferredTerm.__table__.columns
    if column.name not in ("job_id", "position", "article_ids")
]
_CLUSTER_COLUMNS = [
    *("term", "cluster", "voxels", "x", "y", "z", "peak_z", "posterior"),
    *("active_with_term", "active_without_term", "region"),
]


def plan(context: Context) -> Arrays | None:
    spec = context.spec(ReverseInference)
    if spec.needs_features and (indexing := term_steps.indexing(context, spec)):
        context.then(indexing, [Step(split)])
        return None
    return split(context)


def split(context: Context) -> Arrays:
    """All terms are looked up before any is mapped, so that a mistyped one fails at once."""
    spec = context.spec(ReverseInference)
    splitter = Splitter(context, spec)
    groups = [splitter.split(term) for term in spec.terms]
    if spec.needs_features:
        term_steps.describe(context, spec)
    else:
        context.summarise(articles=len(groups[0].counted), articles_without_text=0)
    context.summarise(terms=len(groups), mask_voxels=context.mask.sum())
    # The first leaves the counts that the others share, and the job's first map.
    _map(context, spec, 0, groups[0])
    context.then(
        Step(map_term, number=number, read_as=groups[number].read_as)
        for number in range(1, len(groups))
    )
    return {
        "counted": np.packbits([each.counted for each in groups], axis=1),
        "with_term": np.packbits([each.with_term for each in groups], axis=1),
    }


def map_term(context: Context, number: int, read_as: str) -> None:
    articles = len(term_steps.article_ids(context))
    [groups] = [*context.outputs(plan), *context.outputs(split)]
    counted, with_term = (
        np.unpackbits(groups[name][number], count=articles).astype(bool)
        for name in ("counted", "with_term")
    )
    _map(context, context.spec(ReverseInference), number, Groups(counted, with_term, read_as))


def _map(context: Context, spec: ReverseInference, number: int, groups: Groups) -> None:
    table = _table(context, spec, groups.counted, groups.with_term)
    prior = table.with_term / table.articles if spec.prior == "empirical" else float(spec.prior)
    z, posterior = table.z(), table.posterior(prior)
    passes = montecarlo.discovered(table.p(spec.exact), spec.alpha)
    term = spec.terms[number]
    _save_maps(context, spec, term, table, z, posterior, passes)

    points = grid.voxel_centres(np.argwhere(context.mask))

    def described(at: int) -> dict[str, Any]:
        place = dict(zip("xyz", points[at], strict=True))
        values = {"peak_z": z[at], "posterior": posterior[at]}
        return {"position": number + 1, "term": term, **place, **values}

    higher = passes & (z > 0)
    row = described(int(np.argmax(z))) | {
        "with_term": table.with_term,
        "without_term": table.articles - table.with_term,
        "left_out": len(groups.counted) - table.articles,
        "prior": prior,
        "voxels": higher.sum(),
        "read_as": groups.read_as,
        "article_ids": term_steps.article_ids(context)[groups.with_term],
    }
    context.save_table("terms", InferredTerm, [row], _TERM_COLUMNS)
    rows = [
        described(at)
        | {
            "cluster": cluster,
            "voxels": voxels,
            "active_with_term": table.active_with_term[at],
            "active_without_term": table.active[at] - table.active_with_term[at],
        }
        for cluster, (at, voxels) in enumerate(_cluster_peaks(context.mask, higher, z), start=1)
    ]
    rows = [row | {"region": region_at(row["x"], row["y"], row["z"])} for row in rows]
    context.save_table("clusters", InferredCluster, rows, _CLUSTER_COLUMNS)


def _table(
    context: Context, spec: ReverseInference, counted: Mask, with_term: Mask
) -> association.Table:
    """For the mask's voxels. Only the smaller group is counted anew."""
    foci, mask = article_activation.foci(context), context.mask
    active = article_activation.counts_of_all(context, counted, spec.radius)[mask]
    if not active.any():
        raise FocibaseError("No focus lies in or near the mask. Check the space of both.")
    if with_term.sum() <= counted.sum() / 2:
        both = active_counts(foci.of(with_term), spec.radius)[mask]
    else:
        both = active - active_counts(foci.of(counted & ~with_term), spec.radius)[mask]
    return association.Table(both, active, int(with_term.sum()), int(counted.sum()))


def _save_maps(
    context: Context,
    spec: ReverseInference,
    term: str,
    table: association.Table,
    z: Floats,
    posterior: Floats,
    passes: Mask,
) -> None:
    uniform_z, p = association.uniformity(table.active_with_term, table.with_term, spec.exact)
    uniform_passes = montecarlo.discovered(p, spec.alpha)
    at_q = f"at q < {spec.alpha:g}"
    for name, values, description in (
        ("association_z_fdr", np.where(passes, z, 0), f"Association z {at_q}"),
        ("association_z", z, "z of activation with the term against activation without it"),
        ("posterior_fdr", posterior * passes, f"P(term | activation) where associated {at_q}"),
        ("posterior", posterior, "P(term | activation)"),
        ("uniformity_z_fdr", np.where(uniform_passes, uniform_z, 0), f"Uniformity z {at_q}"),
        ("uniformity_z", uniform_z, "z of activation with the term against its mean in the mask"),
        ("activation_given_term", table.given_term, "P(activation | term)"),
        ("activation_given_no_term", table.given_no_term, "P(activation | no term)"),
    ):
        volume = np.zeros(grid.SHAPE, dtype=np.float32)
        volume[context.mask] = values
        context.save_map(f"{term}_{name}", volume, description)


def _cluster_peaks(mask: Mask, chosen: Mask, z: Floats) -> list[tuple[int, int]]:
    """For each cluster, its peak's place among the mask's voxels, and its size."""
    above = np.zeros_like(mask)
    above[mask] = chosen
    labels = clusters.label(above)[above]
    places: Ints = np.flatnonzero(chosen)
    order = np.lexsort((-z[places], labels))
    _, first, sizes = np.unique(labels[order], return_index=True, return_counts=True)
    return list(zip(places[order[first]].tolist(), sizes.tolist(), strict=True))
