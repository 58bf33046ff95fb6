"""A stored GCLDA model, as users meet it."""

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from focibase.analyses.neuroquery.fitted import FittedModel, largest
from focibase.db.arrays import Arrays
from focibase.methods.neuroquery.lattice import Floats
from focibase.methods.neuroquery.topics import Topics
from focibase.wording import counted

if TYPE_CHECKING:
    from focibase.db.results import StoredResult

_NAMING_TERMS = 5


class GCLDAModel(FittedModel):
    """Encodes a text as a map, and decodes a map as terms, in this process.

    >>> model.predict("mental arithmetic").map
    >>> model.decode("z.nii.gz").terms, model.decode(foci=[(42, -50, -20)]).topics
    """

    encoder: Topics

    def __init__(self, arrays: Arrays, result: "StoredResult") -> None:
        super().__init__(Topics.from_arrays(arrays), arrays, result)

    def __repr__(self) -> str:
        return (
            f"<GCLDA model of job {self.job_id}: {counted(len(self._articles), 'article')}, "
            f"{counted(len(self._terms), 'term')}, {len(self.encoder):,} topics>"
        )

    def _topic_table(self, weights: Floats | None) -> pd.DataFrame:
        assert weights is not None, "GCLDA's answers have topics"
        top = largest(weights)
        terms = [naming_terms(self.encoder, self._vocabulary.terms, topic) for topic in top]
        return pd.DataFrame({"topic": top + 1, "weight": weights[top], "terms": terms})


def naming_terms(topics: Topics, terms: list[str], topic: int) -> list[str]:
    shares = topics.terms_given_topic[:, topic]
    return [terms[at] for at in np.argsort(-shares, kind="stable")[:_NAMING_TERMS] if shares[at]]
