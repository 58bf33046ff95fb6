"""What a NeuroQuery or GCLDA job learns from, and what each fold of its evaluation holds out."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from psycopg.types.json import Jsonb
from scipy import sparse

from focibase.analyses.catalogue import spec_class
from focibase.analyses.neuroquery.parameters import TextAnalysis
from focibase.analyses.neuroquery.vocabulary import Vocabulary
from focibase.db.arrays import Arrays, unpack_arrays
from focibase.db.connection import driver
from focibase.errors import FocibaseError
from focibase.methods.arrays import Floats, Mask
from focibase.methods.neuroquery import evaluation
from focibase.methods.neuroquery.densities import Densities
from focibase.methods.neuroquery.lattice import Lattice
from focibase.methods.neuroquery.profiles import unit_rows
from focibase.terms.features import TermFeatures
from focibase.wording import choices, counted
from focibase_ingestion.terms.words import key_of, words_of
from focibase_workers.engine.context import Context
from focibase_workers.engine.keeping import kept
from focibase_workers.recipes.terms import term_steps

FEWEST_HELD_OUT = 5
_FEWEST_VOXELS = 10


@dataclass(frozen=True)
class Articles:
    ids: NDArray[np.int64]
    features: sparse.csr_array  # TF-IDF, or counts for the models that weigh terms themselves
    densities: Densities

    def subset(self, rows: Mask) -> "Articles":
        return Articles(self.ids[rows], self.features[rows], self.densities.subset(rows))


@dataclass(frozen=True)
class Split:
    vocabulary: Vocabulary
    common_terms: int  # before max_terms was applied
    training: Articles
    held_out: Articles
    as_counts: bool

    def queries(self, counts: NDArray[Any]) -> sparse.csr_array:
        """From texts × terms of occurrences to what the model is given."""
        return sparse.csr_array(
            counts * 1.0 if self.as_counts else unit_rows(counts * self.vocabulary.idf)
        )

    def queries_of(self, texts: Iterable[Sequence[str]]) -> sparse.csr_array:
        """Each text is a few of the vocabulary's terms."""
        terms = np.array(self.vocabulary.terms)
        return self.queries(np.array([np.isin(terms, text) for text in texts]))


@dataclass(frozen=True)
class TrainingData:
    """Rows are all articles with foci, of which only the usable ones take part."""

    spec: TextAnalysis
    features: TermFeatures
    densities: Densities
    points: Floats  # of the foci in the densities, in the order of the articles
    usable: Mask  # it has text, and a focus in the mask
    foci_outside: int  # of the articles with text
    chosen: Mask | None  # the articles of the snapshot held_out

    @property
    def folds(self) -> int:
        if not self.spec.evaluate:
            return 0
        if self.chosen is not None:
            return 1
        return self.spec.folds or evaluation.default_folds(int(self.usable.sum()))

    def fold(self, fold: int | None) -> Mask:
        """The articles that it holds out. With no fold, none."""
        held_out = np.zeros_like(self.usable)
        if fold is not None and self.chosen is not None:
            held_out = self.usable & self.chosen
        elif fold is not None:
            held_out[self.usable] = evaluation.held_out(self.usable.sum(), self.spec.seed, fold)
        return held_out

    def having(self, term: str) -> Mask:
        column = self.features.presence()[:, [self.features.terms.index(term)]]
        return np.asarray(column.toarray()[:, 0] & self.usable)

    def term_named(self, name: str, parameter: str) -> str:
        terms = self.features.terms
        if name in terms:
            return name
        for term in sorted(terms, key=lambda term: (words_of(term) != words_of(name), len(term))):
            if key_of(name) and key_of(term) == key_of(name):
                return term
        raise FocibaseError(
            f'{parameter}: "{name}" is not a term of {self.spec.min_articles} or more articles. '
            f"{choices(name, terms)}"
        )

    def split(self, held_out: Mask | None = None, features: TermFeatures | None = None) -> Split:
        """Terms and idf come from the training rows alone. `features` replaces the true ones."""
        held_out = self.fold(None) if held_out is None else held_out
        features, training = features or self.features, self.usable & ~held_out
        counts = features.presence()[training].sum(axis=0)
        keep = counts >= self.spec.min_articles
        common = int(keep.sum())
        if common < self.spec.fewest_terms:
            raise FocibaseError(
                f"The corpus is too small for {self.spec.title}: {counted(common, 'term')} can be "
                f"found in {self.spec.min_articles} or more articles, and it needs "
                f"{self.spec.fewest_terms}. Lower min_articles, widen the vocabulary, or add "
                "articles."
            )
        keep[np.argsort(-counts, kind="stable")[self.spec.max_terms :]] = False
        chosen = features.with_terms(keep)
        idf = 1 - np.log(counts[keep] / training.sum())  # Eq. 1
        as_counts = self.spec.model_name in ("retrieval", "gclda")
        if not as_counts:
            # Rounded as they are stored, so that the stored model is the one that was fitted.
            values = chosen.tfidf(idf).astype(np.float32).astype(np.float64)
        elif self.spec.model_name == "gclda" and chosen.source.value_kind != "count":
            values = chosen.presence().astype(np.float32).sorted_indices()
        else:
            first, *others = chosen.values.values()
            values = sum(others, first).astype(np.float32).sorted_indices()
        articles = Articles(chosen.article_ids, values, self.densities)
        # NeuroQuery's release counts only the longest phrase. Neurosynth's counts its words too.
        nested = not chosen.source.name.startswith("neuroquery")
        vocabulary = Vocabulary(chosen.terms, chosen.synonyms, idf, chosen.source.is_text, nested)
        return Split(
            vocabulary, common, articles.subset(training), articles.subset(held_out), as_counts
        )


def erased(features: TermFeatures, articles: Mask, terms: Mask) -> TermFeatures:
    """Without those terms in those articles."""
    values = {field: matrix.copy() for field, matrix in features.values.items()}
    for matrix in values.values():
        matrix.data[articles.repeat(np.diff(matrix.indptr)) & terms[matrix.indices]] = 0
        matrix.eliminate_zeros()
    return replace(features, values=values)


def output_of(context: Context, step: Callable[..., Any], **arguments: Any) -> Arrays:
    """What the step with these arguments returned. The outputs of the others are not read."""
    query = "select output from steps where job_id = %s and name = %s and arguments @> %s"
    given = [context.job.id, step.__name__, Jsonb(arguments)]
    [(output,)] = driver(context.connection).execute(query, given, binary=True)
    return unpack_arrays(output)


def training_data(context: Context) -> TrainingData:
    return kept(context, "neuroquery", context.job.id, lambda: _load(context))


def _load(context: Context) -> TrainingData:
    spec, experiments = context.spec(spec_class(context.job.kind)), context.experiments()
    assert isinstance(spec, TextAnalysis), "only this family's fits have training data"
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
    spec.require_articles(int(usable.sum()))
    chosen = None
    if spec.held_out is not None:
        chosen = np.isin(features.article_ids, context.experiments(spec.held_out).article_ids)
        held, rest = int((usable & chosen).sum()), int((usable & ~chosen).sum())
        if held < FEWEST_HELD_OUT or rest < spec.fewest_articles:
            raise FocibaseError(
                f'Holding out "{spec.held_out}" leaves {counted(rest, "article")} to fit and '
                f"{held:,} to predict. At least {spec.fewest_articles} and {FEWEST_HELD_OUT} "
                "are needed. Choose a snapshot that is a small part of the one analysed."
            )
    outside = int((~near & features.has_text[article]).sum())
    points = experiments.points[near][np.argsort(article[near], kind="stable")]
    return TrainingData(spec, features, densities, points, usable, outside, chosen)


def describe(context: Context, split: Split) -> None:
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
