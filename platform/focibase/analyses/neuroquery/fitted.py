"""What users can ask of any stored text model: the map of a text, and the terms of a map."""

from collections.abc import Mapping
from difflib import get_close_matches
from typing import TYPE_CHECKING, Any

import nibabel as nib
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from focibase.analyses.neuroquery.map_to_text_spec import ONLY_FORWARDS
from focibase.analyses.neuroquery.places import Places
from focibase.analyses.neuroquery.queries import Text, checked_text, parts_of
from focibase.analyses.neuroquery.saving import Prediction, Reading
from focibase.analyses.neuroquery.vocabulary import Vocabulary
from focibase.db.arrays import Arrays
from focibase.errors import UsageError
from focibase.images import grid_image
from focibase.methods.neuroquery.encoder import Encoder, Encoding
from focibase.methods.neuroquery.lattice import Floats
from focibase.methods.neuroquery.retrieval import Retriever
from focibase.methods.neuroquery.topics import Topics
from focibase.wording import listed

if TYPE_CHECKING:
    from focibase.db.results import StoredResult

ROUGH_BELOW = 1000  # articles
DISTRUST = "Do not trust the maps."  # a fit's warnings that end so go with every answer
_LISTED = 20  # related terms, terms in the map, and similar articles
_MOST_WORDS_TO_CHECK = 12  # a longer text always has unknown words, and they matter little


class FittedModel:
    """It answers in this process, with no worker."""

    def __init__(
        self, encoder: Encoder | Retriever | Topics, arrays: Arrays, result: "StoredResult"
    ) -> None:
        self.job_id = result.job_id
        self.encoder = encoder
        self._vocabulary = Vocabulary.from_arrays(arrays)
        self._terms = arrays["terms"].astype(object)
        self._article_counts = (encoder.features > 0).sum(axis=0)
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

    def predict(self, text: str | Mapping[str, str]) -> Prediction:
        """For a word, a sentence or a paper, which may be given by field: {"title": ...}."""
        checked = checked_text(text)
        occurrences, query = self._vocabulary.vectorise(parts_of(checked))
        if isinstance(self.encoder, Encoder):
            encoding = self.encoder.encode(query)
        else:
            encoding = self.encoder.encode(occurrences * 1.0)
            query = occurrences / max(occurrences.sum(), 1)
        return Prediction(
            text=checked,
            map=self._image(encoding.z),
            terms=self._term_table(occurrences, query, encoding),
            articles=self._nearest_articles(encoding.similarities),
            topics=self._topic_table(encoding.topics),
            support=encoding.support,
            warnings=self._warnings(checked, list(self._terms[query > 0]), encoding),
            fit=self._fit,
        )

    def decode(self, image: Any = None, *, foci: Any = None) -> Reading:
        """The terms and articles nearest to a map (a path or a nibabel image), or to MNI foci."""
        if isinstance(self.encoder, Encoder):
            raise UsageError(ONLY_FORWARDS.format(self.job_id))
        places = Places.read(image, foci, self.encoder.densities.lattice)
        decoding = self.encoder.decode(places.cells)
        nearest = largest(decoding.terms)
        terms = {"term": self._terms[nearest], "weight": decoding.terms[nearest].astype(float)}
        return Reading(
            image=places.image,
            foci=places.foci,
            terms=pd.DataFrame(terms | {"articles": self._article_counts[nearest]}),
            articles=self._nearest_articles(decoding.articles),
            topics=self._topic_table(decoding.topics),
            warnings=places.warnings + self._standing_warnings(),
            fit=self._fit,
        )

    def _topic_table(self, weights: Floats | None) -> pd.DataFrame | None:
        return None

    def _doubts_of(self, encoding: Encoding) -> list[str]:
        return []

    def _image(self, values: Floats) -> nib.Nifti1Image:
        return grid_image(self.encoder.densities.lattice.on_grid(values))

    def _nearest_articles(self, similarities: Floats) -> pd.DataFrame:
        nearest = largest(similarities)
        articles = self._articles.take(nearest)
        articles.index = pd.RangeIndex(len(nearest))
        articles["similarity"] = similarities[nearest].astype(float)
        return articles

    def _term_table(
        self, occurrences: NDArray[np.int64], query: Floats, encoding: Encoding
    ) -> pd.DataFrame:
        related = largest(np.where(query > 0, 0, encoding.smoothed))
        shown = np.unique(np.r_[np.flatnonzero(query), related, largest(encoding.map_shares)])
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
        ignored = self._ignored(text, recognised)
        if not recognised:
            return [f"No term of the text was recognised, so the map is empty. {ignored}".strip()]
        return [ignored] * bool(ignored) + self._doubts_of(encoding) + self._standing_warnings()

    def _standing_warnings(self) -> list[str]:
        rough = f"The model knows only {len(self._articles):,} articles, so its maps are rough."
        return [rough] * (len(self._articles) < ROUGH_BELOW) + self._doubts

    def _ignored(self, text: Text, recognised: list[str]) -> str:
        whole = ". ".join(parts_of(text))
        if len(whole.split(maxsplit=_MOST_WORDS_TO_CHECK)) > _MOST_WORDS_TO_CHECK:
            return ""
        words = self._vocabulary.ignored_words(whole, recognised)
        near = [get_close_matches(w, self._vocabulary.terms, n=1, cutoff=0.8) for w in words[:3]]
        guesses = " or ".join(f'"{terms[0]}"' for terms in near if terms)
        sentence = f"Not in the vocabulary, and so ignored: {listed(words)}." if words else ""
        return f"{sentence} Did you mean {guesses}?" if guesses else sentence


def largest(values: Floats) -> NDArray[np.intp]:
    """Where the few largest positive values are, the largest first."""
    least = np.partition(values, -_LISTED)[-_LISTED] if len(values) > _LISTED else 0
    found = np.flatnonzero((values >= least) & (values > 0))
    return found[np.argsort(-values[found], kind="stable")[:_LISTED]]
