"""A stored NeuroQuery model, as users meet it."""

from typing import TYPE_CHECKING

import nibabel as nib
import numpy as np
import pandas as pd

from focibase.analyses.neuroquery.fitted import FittedModel, largest
from focibase.db.arrays import Arrays
from focibase.errors import NotFound
from focibase.methods.neuroquery.encoder import Encoder, Encoding
from focibase.methods.neuroquery.retrieval import Retriever
from focibase.wording import choices, counted, listed

if TYPE_CHECKING:
    from focibase.db.results import StoredResult

# On the NeuroQuery release, "adhd" and "autism" lie below this, "calculation" and "fear" above.
DISTANT_BELOW = 0.12


class NeuroQueryModel(FittedModel):
    """Predicts in this process, with no worker.

    >>> prediction = model.predict("mental arithmetic")
    >>> prediction.z, prediction.terms, prediction.articles, prediction.warnings
    >>> model.decode("z.nii.gz").terms  # for variant="retrieval"
    """

    encoder: Encoder | Retriever

    def __init__(self, arrays: Arrays, result: "StoredResult") -> None:
        kind = Retriever if result.parameters["variant"] == "retrieval" else Encoder
        super().__init__(kind.from_arrays(arrays), arrays, result)

    @property
    def selected_terms(self) -> list[str]:
        """The terms that have a map of their own."""
        if isinstance(self.encoder, Retriever):
            return self.vocabulary
        return list(self._terms[self.encoder.regression.selected])

    def term_map(self, term: str, *, coefficients: bool = False) -> nib.Nifti1Image:
        """A selected term's own z map, without smoothing, or its row of B."""
        if term not in self.selected_terms:
            raise NotFound(f'"{term}" has no map of its own. {choices(term, self.selected_terms)}')
        query, encoder = (self._terms == term).astype(np.float64), self.encoder
        if isinstance(encoder, Retriever):
            number = int(query.argmax())
            return self._image(
                encoder.term_map(number) if coefficients else encoder.encode(query).z
            )
        return self._image((encoder.maps if coefficients else encoder.z_maps)(query[:, None])[:, 0])

    def __repr__(self) -> str:
        return (
            f"<NeuroQuery model of job {self.job_id}: {counted(len(self._articles), 'article')}, "
            f"{counted(len(self._terms), 'term')}, {len(self.selected_terms):,} selected>"
        )

    def _doubts_of(self, encoding: Encoding) -> list[str]:
        warnings, shares = [], encoding.map_shares
        if not shares.any():
            warnings.append(
                "The text has no term with a map of its own, nor one related to such a term, so "
                'the map is empty. Add other words, or fit with variant="ridge".'
            )
        elif encoding.support < DISTANT_BELOW:
            warnings.append(
                "The map may not be reliable: it rests on terms that are distant from the text "
                f"({listed(self._terms[largest(shares)[:3]])}). Add words for the processes or "
                'regions that you mean, or compare with a fit of variant="ridge".'
            )
        if encoding.peak_shares.max() > 0.5:
            article = self._articles.iloc[encoding.peak_shares.argmax()]
            name = f"PMID {article.pmid}" if pd.notna(article.pmid) else f"id {article.article_id}"
            warnings.append(
                f"The map's peak comes mostly from one article ({name}), however high its z is."
            )
        return warnings
