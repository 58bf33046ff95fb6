"""Brain figures for reports. They need no display, and leave pyplot's state alone."""

import base64
import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import nibabel as nib
import numpy as np
from matplotlib.figure import Figure
from nilearn import datasets, plotting, surface

_JUST_ABOVE_ZERO = 1e-6


def data_url(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130, bbox_inches="tight", facecolor="white")
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def glass_options(image: nib.Nifti1Image) -> dict[str, Any]:
    return {"display_mode": "lyrz", "plot_abs": False, **_colours(image)}


def glass_brain(image: nib.Nifti1Image, **options: Any) -> str:
    figure = Figure(figsize=(11, 3))
    with _quietly():
        plotting.plot_glass_brain(image, figure=figure, **glass_options(image) | options)
    return data_url(figure)


def slices(image: nib.Nifti1Image, heights: Sequence[float] | None = None, **options: Any) -> str:
    """Axial slices on the MNI template, at the given z in mm or where the map is strongest."""
    figure = Figure(figsize=(11, 2.4))
    cuts = {"display_mode": "z", "cut_coords": sorted(heights) if heights else 6}
    look = {"black_bg": False, "draw_cross": False, **_colours(image)}
    with _quietly():
        plotting.plot_stat_map(image, figure=figure, **cuts | look | options)
    return data_url(figure)


def cortex(image: nib.Nifti1Image, threshold: float) -> str:
    """A positive map on the inflated fsaverage5 surface, from outside and inside of each half."""
    meshes, sulci = datasets.load_fsaverage(), datasets.load_fsaverage_data(data_type="sulcal")
    figure, top = Figure(figsize=(11, 2.1)), float(np.max(image.dataobj))
    look = {"cmap": "YlOrRd", "vmin": 0, "vmax": top, "threshold": threshold, "colorbar": False}
    for left_edge, half in ((0.0, "left"), (0.5, "right")):
        pial, white = meshes["pial"].parts[half], meshes["white_matter"].parts[half]
        mesh, ground = meshes["inflated"].parts[half], 0.25 + 0.2 * (sulci.data.parts[half] > 0)
        views = ("lateral", "medial") if half == "left" else ("medial", "lateral")
        with _quietly():
            values = surface.vol_to_surf(image, pial, inner_mesh=white)
            for n, view in enumerate(views):
                panel = figure.add_axes((left_edge + n / 4, 0, 0.25, 1), projection="3d")
                plotting.plot_surf(mesh, values, ground, half, view, axes=panel, **look)
                panel.set_box_aspect(None, zoom=1.45)  # type: ignore[call-arg, arg-type]
                figure.text(left_edge + n / 4 + 0.125, 0, f"{half} {view}", ha="center")
    return data_url(figure)


def foci_on_glass(points: Any, *, width: float = 11, colours: Any = "#b2182b") -> str:
    figure = Figure(figsize=(width, width * 0.3))
    points = np.asarray(points, dtype=float).reshape(-1, 3)
    with _quietly():
        display = plotting.plot_glass_brain(None, figure=figure, display_mode="ortho")
        if len(points):
            size = float(np.clip(3000 / len(points), 0.3, 18))
            display.add_markers(points, marker_color=colours, marker_size=size, linewidths=0)
    return data_url(figure)


def brain_viewer(image: nib.Nifti1Image, **options: Any) -> str:
    """A document with three linked views to click through."""
    colours = _colours(image)
    colours["symmetric_cmap"] = colours.pop("symmetric_cbar")
    with _quietly():
        view = plotting.view_img(image, black_bg=False, width_view=820, **colours | options)
    return str(view.get_standalone())


def _colours(image: nib.Nifti1Image) -> dict[str, Any]:
    signed = bool(np.asarray(image.dataobj).min() < 0)
    scale = {"cmap": "RdBu_r"} if signed else {"cmap": "YlOrRd", "vmin": 0}
    return {"threshold": _JUST_ABOVE_ZERO, "colorbar": True, "symmetric_cbar": signed, **scale}


@contextmanager
def _quietly() -> Iterator[None]:
    """nilearn warns of empty maps and of resampling, which the reader of a report cannot act on."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
