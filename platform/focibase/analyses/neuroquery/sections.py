"""What the reports of a NeuroQuery fit and of its predictions share."""

from typing import Any

import nibabel as nib
import numpy as np

from focibase.images import grid_image
from focibase.reports.phrases import SPACE_REFERENCE, mask_text
from focibase.wording import counted

REFERENCES = ["Dockès J et al. (2020). eLife 9, e53385.", SPACE_REFERENCE]
SHOWN_ABOVE = 3.0  # the paper's suggestion for picking regions
NO_TEST = (
    "The z of a prediction is an effect over its standard error, not a corrected test. Use the "
    "map to form hypotheses or regions of interest."
)


def strong_part(z: nib.Nifti1Image) -> tuple[nib.Nifti1Image, float]:
    """The voxels above the usual threshold or, of a weak map, above half its peak."""
    values = np.asarray(z.dataobj)
    peak = float(values.max())
    threshold = SHOWN_ABOVE if peak > SHOWN_ABOVE else peak / 2
    return grid_image(np.where(values > threshold, values, np.float32(0))), threshold


def fit_text(summary: dict[str, Any], job: dict[str, Any]) -> str:
    """The sentences of a methods paragraph on how the model was fitted."""
    spec = job["parameters"]
    origin = "the text" if summary["features"] == "text" else f"the features {summary['features']}"
    text = (
        f"The model (Dockès et al., 2020) was fitted in focibase {job['engine_version']} to "
        f"{counted(summary['articles'], 'article')} with {counted(summary['foci'], 'focus')}. Each "
        "article's foci were smoothed (Gaussian, 9 mm FWHM) to a density that sums to 1 over "
        f"{mask_text(spec)} ({summary['voxels']:,} voxels of 4 mm). Its text was described by "
        f"TF-IDF weights of {counted(summary['vocabulary_terms'], 'term')} from {origin} "
        f"({', '.join(summary['feature_fields'])}), each in at least "
        f"{counted(spec['min_articles'], 'article')}. Densities were regressed on these by ridge "
        f"regression with an intercept and the penalty {summary['ridge_penalty']:.3g}"
    )
    by_loo = spec.get("penalty_by") == "leave_one_out"  # a model of version 0.1 has no such key
    chosen = f", chosen by {'leave-one-out' if by_loo else 'generalised'} cross-validation."
    text += chosen if len(spec["penalties"]) > 1 else "."
    if spec["variant"] == "neuroquery":
        text += (
            f" Terms whose maps' energy lay over {spec['cutoff']:g} standard deviations above the "
            f"mean ({summary['selected_terms']:,} terms) entered a second, reweighted ridge "
            f"regression, with the penalty {summary['reweighted_penalty']:.3g}."
        )
    if "factors" in summary:
        text += (
            " Queries were expanded with related terms from a non-negative matrix factorisation "
            f"({counted(summary['factors'], 'factor')}, weight {spec['smoothing']:g})."
        )
    return text
