"""The plot of support against pattern size, in which choosing a pattern shows its regions."""

import base64
import io
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.image import imsave
from nilearn.datasets import load_mni152_template

from focibase.analyses.pamini import region_figures
from focibase.analyses.pamini.model import PatternModel
from focibase.db.results import StoredResult
from focibase.images import read_volume
from focibase.methods import grid
from focibase.methods.arrays import Mask
from focibase.methods.pamini.mixture import Mixture
from focibase.methods.pamini.regions import HALF_MAXIMUM
from focibase.reports.rendering import render

HEIGHT = 910


def document(result: StoredResult, model: PatternModel, first: str) -> str:
    """A whole document, which opens on the pattern `first`."""
    patterns = result.tables["patterns"][["regions", "support", "expected_support", "p_fwe"]]
    experiments = result.sql(
        """select experiment, region_numbers from experiment_regions
           where job_id = :job_id order by experiment_id"""
    )
    data = {
        "regions": _regions(model.regions, result.tables["regions"]),
        "outlines": region_figures.outlines(model.regions),
        "patterns": patterns.astype(object).where(patterns.notna(), None).to_numpy().tolist(),
        "experiments": experiments.to_numpy().tolist(),
        "first": first,
        "alpha": result.parameters["alpha"],
        "cut": HALF_MAXIMUM**2,
        "shape": grid.SHAPE,
        "origin": grid.AFFINE[:3, 3].tolist(),
        "step": np.diag(grid.AFFINE)[:3].tolist(),
    }
    sheet = io.BytesIO()
    region_figures.blank_sheet().savefig(sheet, format="png", dpi=130)
    return render(
        "pattern_explorer.html",
        __package__,
        data=data,
        sheet_size=region_figures.SHEET,
        sheet=base64.b64encode(sheet.getvalue()).decode(),
        anatomy=base64.b64encode(_anatomy(model.mask)).decode(),
    )


def _regions(regions: Mixture, table: pd.DataFrame) -> list[dict[str, Any]]:
    names = table["name"].fillna("") if "name" in table else [""] * len(table)
    return [
        {"centre": mean.tolist(), "precision": precision.tolist(), "colour": colour, "name": name}
        for mean, precision, colour, name in zip(
            regions.means,
            np.linalg.inv(regions.covariances),
            region_figures.colours(len(regions)),
            names,
            strict=True,
        )
    ]


def _anatomy(mask: Mask) -> bytes:
    """A PNG with a row for each sagittal plane: the template in red, and the mask in green."""
    template = read_volume(load_mni152_template(resolution=2)).on_grid()
    pixels = np.zeros((*grid.SHAPE, 3), dtype=np.uint8)
    pixels[..., 0] = np.rint(63 * template.clip(0) / template.max()) * 4
    pixels[..., 1] = mask * 255
    buffer = io.BytesIO()
    imsave(buffer, pixels.reshape(grid.SHAPE[0], -1, 3), format="png")
    return buffer.getvalue()
