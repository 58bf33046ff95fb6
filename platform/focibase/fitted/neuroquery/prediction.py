"""What a model predicts for one text."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import nibabel as nib
import pandas as pd

from focibase.errors import UsageError
from focibase.files import PathLike, whole_file, write_text
from focibase.fitted.neuroquery.queries import Text, opening
from focibase.wording import listed

MAP_DESCRIPTION = "The predicted density of foci over its standard error"


@dataclass(frozen=True, repr=False, eq=False)
class Prediction:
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

    def save(self, path: PathLike) -> Path:
        """Write the z map as a .nii.gz or .nii file."""
        check_map_name(path)
        with whole_file(path) as draft:
            self.z.to_filename(draft)
        return Path(path).expanduser()

    def report(self, path: PathLike) -> Path:
        """Write one HTML file that opens offline."""
        from focibase.reports.pages.neuroquery_prediction import prediction_page
        from focibase.reports.rendering import render_page

        page = prediction_page(self)
        return write_text(path, render_page(page, self.warnings, self.fit["job"], {}))

    def __repr__(self) -> str:
        carrying = self.terms[self.terms.weight_in_map > 0]
        lines = [f'Prediction for "{opening(self.text)}"']
        lines += [f"  recognised: {listed(self.recognised) or 'nothing'}"]
        lines += [f"  mapped through: {listed(carrying.term[:5])}"] if len(carrying) else []
        return "\n".join(lines + [f"  warning: {warning}" for warning in self.warnings])


def check_map_name(path: PathLike) -> None:
    if not Path(path).name.endswith((".nii.gz", ".nii")):
        raise UsageError(f"{path} cannot name a map. End the file's name with .nii.gz or .nii.")
