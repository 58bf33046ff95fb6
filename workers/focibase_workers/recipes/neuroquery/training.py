"""What a NeuroQuery job learns from, and what each fold of its evaluation holds out."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from focibase.analyses.neuroquery.neuroquery_spec import (
    FEWEST_ARTICLES,
    NeuroQuery,
    require_articles,
)
from focibase.analyses.neuroquery.vocabulary import Vocabulary
from focibase.errors import FocibaseError
from focibase.methods.neuroquery import evaluation
from focibase.methods.neuroquery.densities import Densities
from focibase.methods.neuroquery.lattice import Lattice
from focibase.terms.features import TermFeatures
from focibase.wording import counted
from focibase_workers.engine.context import Context
from focibase_workers.engine.keeping import kept
from focibase_workers.recipes.terms import term_steps

_FEWEST_TERMS = 10
_FEWEST_HELD_OUT = 5
_FEWEST_VOXELS = 10


@dataclass(frozen=True)
class Articles:
    ids: NDArray[np.int64]
    features: sparse.csr_array
    densities: Densities


@dataclass(frozen=True)
class Split:
    vocabulary: Vocabulary
    common_terms: int  # before max_terms was applied
    training: Articles
    held_out: Articles


@dataclass(frozen=True)
class TrainingData:
    """Rows are all articles with foci, of which only the usable ones take part."""

    spec: NeuroQuery
    features: TermFeatures
    densities: Densities
    usable: NDArray[np.bool_]  # it has text, and a focus in the mask
    foci_outside: int  # of the articles with text
    chosen: NDArray[np.bool_] | None  # the articles of the snapshot held_out

    @property
    def folds(self) -> int:
        if not self.spec.evaluate:
            return 0
        if self.chosen is not None:
            return 1
        return self.spec.folds or evaluation.default_folds(int(self.usable.sum()))

    def split(self, fold: int | None) -> Split:
        """With no fold, nothing is held out. Terms and idf come from the training rows alone."""
        held_out = np.zeros_like(self.usable)
        if fold is not None and self.chosen is not None:
            held_out = self.usable & self.chosen
        elif fold is not None:
            held_out[self.usable] = evaluation.held_out(self.usable.sum(), self.spec.seed, fold)
        training = self.usable & ~held_out

        counts = self.features.presence()[training].sum(axis=0)
        keep = counts >= self.spec.min_articles
        common = int(keep.sum())
        if common < _FEWEST_TERMS:
            raise FocibaseError(
                f"The corpus is too small for NeuroQuery: {counted(common, 'term')} can be found "
                f"in {self.spec.min_articles} or more articles, and it needs {_FEWEST_TERMS}. "
                "Lower min_articles, widen the vocabulary, or add articles."
            )
        keep[np.argsort(-counts, kind="stable")[self.spec.max_terms :]] = False
        chosen = self.features.with_terms(keep)
        idf = 1 - np.log(counts[keep] / training.sum())  # Eq. 1
        # Rounded as they are stored, so that the stored model is the one that was fitted.
        tfidf = chosen.tfidf(idf).astype(np.float32).astype(np.float64)

        def articles(rows: NDArray[np.bool_]) -> Articles:
            return Articles(chosen.article_ids[rows], tfidf[rows], self.densities.subset(rows))

        # NeuroQuery's release counts only the longest phrase. Neurosynth's counts its words too.
        nested = not chosen.source.name.startswith("neuroquery")
        vocabulary = Vocabulary(chosen.terms, chosen.synonyms, idf, chosen.source.is_text, nested)
        return Split(vocabulary, common, articles(training), articles(held_out))


def training_data(context: Context) -> TrainingData:
    return kept(context, "neuroquery", context.job.id, lambda: _load(context))


def _load(context: Context) -> TrainingData:
    spec, experiments = context.spec(NeuroQuery), context.experiments()
    features = term_steps.features(context, spec)
    if context.mask[::2, ::2, ::2].sum() < _FEWEST_VOXELS:
        raise FocibaseError(
            f"The mask has fewer than {_FEWEST_VOXELS} voxels of the model's 4 mm grid. Use a "
            "larger one."
        )
    lattice = Lattice(context.mask)
    cells, article = lattice.cells(experiments.points), experiments.article[experiments.experiment]
    near = cells >= 0
    densities = Densities.of_foci(lattice, cells[near], article[near], len(features.article_ids))
    usable = features.has_text & (densities.foci.sum(axis=1) > 0)
    require_articles(int(usable.sum()))
    chosen = None
    if spec.held_out is not None:
        chosen = np.isin(features.article_ids, context.experiments(spec.held_out).article_ids)
        held, rest = int((usable & chosen).sum()), int((usable & ~chosen).sum())
        if held < _FEWEST_HELD_OUT or rest < FEWEST_ARTICLES:
            raise FocibaseError(
                f'Holding out "{spec.held_out}" leaves {counted(rest, "article")} to fit and '
                f"{held:,} to predict. At least {FEWEST_ARTICLES} and {_FEWEST_HELD_OUT} are "
                "needed. Choose a snapshot that is a small part of the one analysed."
            )
    outside = int((~near & features.has_text[article]).sum())
    return TrainingData(spec, features, densities, usable, outside, chosen)
