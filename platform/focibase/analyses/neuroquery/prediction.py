"""What a model predicts for one text."""

from dataclasses import dataclass
from typing import Any

import nibabel as nib
import pandas as pd

from focibase.analyses.neuroquery.queries import Text, opening
from focibase.wording import listed

MAP_DESCRIPTION = "The predicted density of foci over its standard error"


@dataclass(frozen=True, repr=False, eq=False)
class Predicted:
    text: Text
    z: nib.Nifti1Image
    terms: pd.DataFrame  # those recognised, those related, and those that carry the map
    articles: pd.DataFrame  # the most similar first
    support: float  # how close the terms that carry the map are to the text, from 0 to 1
    warnings: list[str]
    fit: dict[str, Any]  # the model's summary, with its provenance under "job"

    @property
    def recognised(self) -> list[str]:
        """The terms found in the text, the weightiest first."""
        found = self.terms[self.terms.occurrences > 0]
        return list(found.sort_values("weight_in_query", ascending=False, kind="stable").term)

    def __repr__(self) -> str:
        carrying = self.terms[self.terms.weight_in_map > 0]
        lines = [f'Prediction for "{opening(self.text)}"']
        lines += [f"  recognised: {listed(self.recognised) or 'nothing'}"]
        lines += [f"  mapped through: {listed(carrying.term[:5])}"] if len(carrying) else []
        return "\n".join(lines + [f"  warning: {warning}" for warning in self.warnings])
