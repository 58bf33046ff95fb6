"""A stored NeuroQuery model, as users meet it."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import TYPE_CHECKING

import nibabel as nib
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from focibase.analyses.neuroquery.queries import Text, checked_text, parts_of
from focibase.analyses.neuroquery.saving import Prediction
from focibase.analyses.neuroquery.vocabulary import Vocabulary
from focibase.db.arrays import Arrays
from focibase.errors import NotFound
from focibase.images import grid_image
from focibase.methods.neuroquery.encoder import Encoder, Encoding
from focibase.methods.neuroquery.lattice import Floats
from focibase.wording import choices, counted, listed

if TYPE_CHECKING:
    from focibase.db.results import StoredResult

# On the NeuroQuery release, "adhd" and "autism" lie below this, "calculation" and "fear" above.
DISTANT_BELOW = 0.12
ROUGH_BELOW = 1000  # articles
DISTRUST = "Do not trust the maps."  # a fit's warnings that end so go with every prediction
_LISTED = 20  # related terms, terms in the map, and similar articles
_MOST_WORDS_TO_CHECK = 12  # a longer text always has unknown words, and they matter little


class NeuroQueryModel:
    """Predicts in this process, with no worker.

    >>> prediction = model.predict("mental arithmetic")
    >>> prediction.z, prediction.terms, prediction.articles, prediction.warnings
    """

    def __init__(self, arrays: Arrays, result: "StoredResult") -> None:
        self.job_id = result.job_id
        self.encoder = Encoder.from_arrays(arrays)
        self._vocabulary = Vocabulary.from_arrays(arrays)
        self._terms = arrays["terms"].astype(object)
        self._article_counts = (self.encoder.features > 0).sum(axis=0)
        self._fit = result.summary | {"job": result.provenance}
        self._doubts = [warning for warning in result.warnings if warning.endswith(DISTRUST)]
        self._articles = result.sql(
            """select a.id as article_id, a.pmid, a.label, a.title, a.retracted
               from unnest(cast(:ids as bigint[])) with ordinality as fitted(id, position)
               join article_entries frozen on frozen.id = fitted.id
               join article_entries a on a.id = coalesce(frozen.merged_into, frozen.id)
               order by position""",
            ids=arrays["article_ids"].tolist(),
        )

    @property
    def vocabulary(self) -> list[str]:
        """Every term that the model recognises."""
        return list(self._terms)

    @property
    def selected_terms(self) -> list[str]:
        """The terms that have a map of their own."""
        return list(self._terms[self.encoder.regression.selected])

    def predict(self, text: str | Mapping[str, str]) -> Prediction:
        """For a word, a sentence or a paper, which may be given by field: {"title": ...}."""
        checked = checked_text(text)
        occurrences, query = self._vocabulary.vectorise(parts_of(checked))
        encoding = self.encoder.encode(query)
        nearest = _largest(encoding.similarities)
        articles = self._articles.take(nearest)
        articles.index = pd.RangeIndex(len(nearest))
        articles["similarity"] = encoding.similarities[nearest]
        return Prediction(
            text=checked,
            z=self._image(encoding.z),
            terms=self._term_table(occurrences, query, encoding),
            articles=articles,
            support=encoding.support,
            warnings=self._warnings(checked, list(self._terms[query > 0]), encoding),
            fit=self._fit,
        )

    def term_map(self, term: str, *, coefficients: bool = False) -> nib.Nifti1Image:
        """A selected term's own z map, without smoothing, or its row of B."""
        if term not in self.selected_terms:
            raise NotFound(f'"{term}" has no map of its own. {choices(term, self.selected_terms)}')
        query = (self._terms == term).astype(np.float64)[:, None]
        return self._image(
            (self.encoder.maps if coefficients else self.encoder.z_maps)(query)[:, 0]
        )

    def __repr__(self) -> str:
        return (
            f"<NeuroQuery model of job {self.job_id}: {counted(len(self._articles), 'article')}, "
            f"{counted(len(self._terms), 'term')}, {len(self.selected_terms):,} selected>"
        )

    def _image(self, values: Floats) -> nib.Nifti1Image:
        return grid_image(self.encoder.densities.lattice.on_grid(values))

    def _term_table(
        self, occurrences: NDArray[np.int64], query: Floats, encoding: Encoding
    ) -> pd.DataFrame:
        related = _largest(np.where(query > 0, 0, encoding.smoothed))
        shown = np.unique(np.r_[np.flatnonzero(query), related, _largest(encoding.map_shares)])
        shown = shown[np.lexsort((-encoding.smoothed[shown], -encoding.map_shares[shown]))]
        return pd.DataFrame(
            {
                "term": self._terms[shown],
                "occurrences": occurrences[shown],
                "weight_in_query": query[shown],
                "smoothed_weight": encoding.smoothed[shown],
                "weight_in_map": encoding.map_shares[shown],
                "closeness": encoding.closeness[shown],
                "articles": self._article_counts[shown],
            }
        )

    def _warnings(self, text: Text, recognised: list[str], encoding: Encoding) -> list[str]:
        warnings, shares = [], encoding.map_shares
        ignored = self._ignored(text, recognised)
        if not recognised:
            return [f"No term of the text was recognised, so the map is empty. {ignored}".strip()]
        if ignored:
            warnings.append(ignored)
        if not shares.any():
            warnings.append(
                "The text has no term with a map of its own, nor one related to such a term, so "
                'the map is empty. Add other words, or fit with variant="ridge".'
            )
        elif encoding.support < DISTANT_BELOW:
            warnings.append(
                "The map may not be reliable: it rests on terms that are distant from the text "
                f"({listed(self._terms[_largest(shares)[:3]])}). Add words for the processes or "
                'regions that you mean, or compare with a fit of variant="ridge".'
            )
        if encoding.peak_shares.max() > 0.5:
            article = self._articles.iloc[encoding.peak_shares.argmax()]
            name = f"PMID {article.pmid}" if pd.notna(article.pmid) else f"id {article.article_id}"
            warnings.append(
                f"The map's peak comes mostly from one article ({name}), however high its z is."
            )
        if len(self._articles) < ROUGH_BELOW:
            warnings.append(
                f"The model knows only {len(self._articles):,} articles, so its maps are rough."
            )
        return warnings + self._doubts

    def _ignored(self, text: Text, recognised: list[str]) -> str:
        whole = ". ".join(parts_of(text))
        if len(whole.split(maxsplit=_MOST_WORDS_TO_CHECK)) > _MOST_WORDS_TO_CHECK:
            return ""
        words = self._vocabulary.ignored_words(whole, recognised)
        near = [get_close_matches(w, self._vocabulary.terms, n=1, cutoff=0.8) for w in words[:3]]
        guesses = " or ".join(f'"{terms[0]}"' for terms in near if terms)
        sentence = f"Not in the vocabulary, and so ignored: {listed(words)}." if words else ""
        return f"{sentence} Did you mean {guesses}?" if guesses else sentence


def _largest(values: Floats) -> NDArray[np.intp]:
    """Where the few largest positive values are, the largest first."""
    least = np.partition(values, -_LISTED)[-_LISTED] if len(values) > _LISTED else 0
    found = np.flatnonzero((values >= least) & (values > 0))
    return found[np.argsort(-values[found], kind="stable")[:_LISTED]]
