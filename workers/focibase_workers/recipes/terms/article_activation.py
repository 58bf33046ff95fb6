"""A snapshot's foci by article, and how many articles are active at each voxel."""

import hashlib
from dataclasses import dataclass

import numpy as np

from focibase.corpus.snapshots.frozen import load_experiments
from focibase.db.arrays import Arrays
from focibase.errors import FocibaseError
from focibase.methods.arrays import Ints, Mask
from focibase.methods.terms.activation import ArticleFoci, Counts
from focibase.methods.terms.counting import active_counts
from focibase_workers.engine.context import Context
from focibase_workers.engine.keeping import kept, stored


@dataclass(frozen=True)
class Articles:
    """Those with foci, numbered as by FrozenExperiments.article."""

    ids: Ints
    foci: ArticleFoci


def articles(context: Context) -> Articles:
    def gather() -> Arrays:
        # Not context.experiments(), which would stay in memory beside these arrays.
        experiments = load_experiments(context.connection, context.job.snapshot_id)
        if not len(experiments):
            raise FocibaseError("The snapshot has no foci, so there is nothing to analyse.")
        numbers = experiments.article
        of_focus = numbers[experiments.experiment]
        return {
            "ids": experiments.article_ids[np.unique(numbers, return_index=True)[1]],
            "points": experiments.points[np.argsort(of_focus, kind="stable")],
            "foci": np.bincount(of_focus),
        }

    def load() -> Articles:
        arrays = stored(context, "foci by article", gather)
        count = len(arrays["ids"])
        of_focus = np.repeat(np.arange(count, dtype=np.int32), arrays["foci"])
        return Articles(arrays["ids"], ArticleFoci(arrays["points"], of_focus, count))

    return kept(context, "articles", None, load)


def counts_of_all(context: Context, counted: Mask, radius: float) -> Counts:
    """Of the articles that an analysis counts. With these, a term costs only its own articles."""
    digest = hashlib.sha256(np.packbits(counted).tobytes()).hexdigest()
    name = f"articles active within {radius!r} mm, of those that hash to {digest}"

    def count() -> Arrays:
        return {"counts": active_counts(articles(context).foci.of(counted), radius)}

    return kept(context, "active counts", name, lambda: stored(context, name, count)["counts"])
