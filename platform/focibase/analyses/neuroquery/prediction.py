"""What a model answers: a map for a text, or terms and articles for a map."""

from dataclasses import dataclass
from typing import Any

import nibabel as nib
import pandas as pd

from focibase.analyses.neuroquery.queries import Text, opening
from focibase.wording import counted, listed

MAP_DESCRIPTIONS = {
    "z": "The predicted density of foci over its standard error",
    "density": "The predicted share of an article's foci in a 4 mm voxel",
}


def model_of(fit: dict[str, Any]) -> str:
    """neuroquery, ridge, retrieval or gclda."""
    return str(fit["job"]["parameters"].get("variant", "gclda"))


@dataclass(frozen=True, repr=False, eq=False)
class Predicted:
    text: Text
    map: nib.Nifti1Image  # of z, or for GCLDA of the density
    terms: pd.DataFrame  # those recognised, those related, and those that carry the map
    articles: pd.DataFrame  # the most similar first
    topics: pd.DataFrame | None  # for GCLDA
    support: float  # how close the terms that carry the map are to the text, from 0 to 1
    warnings: list[str]
    fit: dict[str, Any]  # the model's summary, with its provenance under "job"

    @property
    def map_name(self) -> str:
        return "density" if model_of(self.fit) == "gclda" else "z"

    @property
    def is_of_tfidf(self) -> bool:
        """The other models take a text's counts, and add no related terms to it."""
        return model_of(self.fit) in ("neuroquery", "ridge")

    @property
    def z(self) -> nib.Nifti1Image:
        if self.map_name != "z":
            raise AttributeError("GCLDA predicts a density, which has no z. Use prediction.map.")
        return self.map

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


@dataclass(frozen=True, repr=False, eq=False)
class Read:
    image: nib.Nifti1Image | None  # the part of the map that counted
    foci: list[list[float]] | None  # or the foci, as given
    terms: pd.DataFrame  # the nearest first
    articles: pd.DataFrame
    topics: pd.DataFrame | None  # for GCLDA
    warnings: list[str]
    fit: dict[str, Any]

    @property
    def subject(self) -> str:
        return "the map" if self.foci is None else f"the {counted(len(self.foci), 'focus')}"

    def __repr__(self) -> str:
        lines = [f"Nearest to {self.subject}: {listed(self.terms.term[:8]) or 'no term'}"]
        return "\n".join(lines + [f"  warning: {warning}" for warning in self.warnings])
