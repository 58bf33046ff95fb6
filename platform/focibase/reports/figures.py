"""Brain figures for reports. They need no display, and leave pyplot's state alone."""

import base64
import io
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import nibabel as nib
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from nilearn import datasets, plotting, surface
from numpy.typing import NDArray
from scipy import ndimage

from focibase.errors import UsageError
from focibase.methods import grid
from focibase.wording import choices

Place = tuple[float, float, float, float]  # left, bottom, width and height in a figure

_JUST_ABOVE_ZERO = 1e-6
_MOST_SLICES, _SLICES_APART_MM = 6, 6


def data_url(figure: Figure) -> str:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=130, bbox_inches="tight", facecolor="white")
    return "data:image/png;base64," + base64.b64encode(buffer.getvalue()).decode()


def glass_options(image: nib.Nifti1Image) -> dict[str, Any]:
    return {"display_mode": "lyrz", "plot_abs": False, **_colours(image)}


def glass_brain(image: nib.Nifti1Image, **options: Any) -> str:
    return data_url(panel({"": image}, "glass", **options))


def slices(image: nib.Nifti1Image, heights: Sequence[float] | None = None, **options: Any) -> str:
    """Axial slices on the MNI template, at the given z in mm or where the map is strongest."""
    cuts = {"cut_coords": _spaced(heights)} if heights else {}
    return data_url(panel({"": image}, "slices", **cuts | options))


def cortex(image: nib.Nifti1Image, threshold: float) -> str:
    return data_url(panel({"": image}, "surface", threshold=threshold, colorbar=False))


def panel(images: Mapping[str, nib.Nifti1Image], kind: str, **options: Any) -> Figure:
    """A row for each map, under its title. All share one colour scale, and the same slices."""
    if kind not in _ROWS:
        raise UsageError(f'There is no kind of figure "{kind}". {choices(str(kind), _ROWS)}')
    draw, inches = _ROWS[kind]
    heading = 0.3 * any(images)
    figure = Figure(figsize=(11, (inches + heading) * len(images)))
    values = [np.asarray(image.dataobj) for image in images.values()]
    look = _colours(*images.values())
    if len(images) > 1 or kind == "surface":
        look["vmax"] = max(float(np.abs(each).max()) for each in values) or 1.0
    if kind == "slices" and "cut_coords" not in options and "display_mode" not in options:
        look["cut_coords"] = _through_clusters(np.abs(values).max(axis=0))
    share = 1 / len(images)
    for number, (title, image) in enumerate(images.items(), 1):
        bottom, height = 1 - number * share, share * inches / (inches + heading)
        with _quietly():
            draw(figure, (0, bottom, 1, height), image, look | options)
        if title:
            figure.text(0.01, bottom + height, title, size=13, va="bottom", parse_math=False)
    return figure


def _glass_row(figure: Figure, place: Place, image: nib.Nifti1Image, look: dict[str, Any]) -> None:
    plotting.plot_glass_brain(image, figure=figure, axes=place, **glass_options(image) | look)


def _slices_row(figure: Figure, place: Place, image: nib.Nifti1Image, look: dict[str, Any]) -> None:
    plain = {"display_mode": "z", "black_bg": False, "draw_cross": False}
    plotting.plot_stat_map(image, figure=figure, axes=place, **plain | look)


def _surface_row(
    figure: Figure, place: Place, image: nib.Nifti1Image, look: dict[str, Any]
) -> None:
    """On the inflated fsaverage5 surface, from outside and inside of each half."""
    meshes, sulci = datasets.load_fsaverage(), datasets.load_fsaverage_data(data_type="sulcal")
    look, (_, bottom, _, height) = dict(look), place
    look.setdefault("vmin", -look["vmax"])
    has_bar, _ = look.pop("colorbar"), look.pop("symmetric_cbar")
    width = 0.23 if has_bar else 0.25
    for first, half in ((0, "left"), (2, "right")):
        pial, white = meshes["pial"].parts[half], meshes["white_matter"].parts[half]
        mesh, ground = meshes["inflated"].parts[half], 0.25 + 0.2 * (sulci.data.parts[half] > 0)
        views = ("lateral", "medial") if half == "left" else ("medial", "lateral")
        values = _on_cortex(image, pial, white)
        for number, view in enumerate(views, first):
            axes = figure.add_axes((number * width, bottom, width, height), projection="3d")
            plotting.plot_surf(mesh, values, ground, half, view, axes=axes, colorbar=False, **look)
            axes.set_box_aspect(None, zoom=1.45)  # type: ignore[call-arg, arg-type]
            axes.collections[0].set_rasterized(True)  # 20,000 triangles
            figure.text((number + 0.5) * width, bottom, f"{half} {view}", ha="center")
    if has_bar:
        scale = ScalarMappable(Normalize(look["vmin"], look["vmax"]), look["cmap"])
        figure.colorbar(scale, figure.add_axes((0.94, bottom + height / 8, 0.015, height * 0.75)))


def _on_cortex(image: nib.Nifti1Image, pial: Any, white: Any) -> Any:
    """The mean of the non-zero voxels across the cortex, where they fill a third of its depth.

    A plain mean would draw a rim of values that the map does not have around each cluster.
    """
    held = nib.Nifti1Image((np.asarray(image.dataobj) != 0).astype(np.float32), image.affine)
    mean, share = (surface.vol_to_surf(each, pial, inner_mesh=white) for each in (image, held))
    return np.where(share > 1 / 3, mean / np.maximum(share, 1 / 3), 0)


_ROWS = {"glass": (_glass_row, 3.0), "slices": (_slices_row, 2.4), "surface": (_surface_row, 2.1)}


def _through_clusters(sizes: NDArray[Any]) -> list[float]:
    """The heights of the largest clusters' peaks, and then those of the fullest slices."""
    labels, count = ndimage.label(sizes > 0)
    largest = 1 + np.argsort(-np.bincount(labels.ravel())[1:], kind="stable")[:_MOST_SLICES]
    peaks = [k for _, _, k in ndimage.maximum_position(sizes, labels, largest)] if count else []
    filled = sizes.sum(axis=(0, 1))
    planes = [*peaks, *(k for k in np.argsort(-filled, kind="stable") if filled[k])]
    heights = [float(grid.AFFINE[2, 3] + grid.VOXEL_MM * k) for k in planes]
    return _spaced(heights or range(-16, 65, 16))


def _spaced(heights: Iterable[float]) -> list[float]:
    """The first few that do not nearly repeat an earlier one."""
    kept: list[float] = []
    for height in heights:
        kept += [height] if all(abs(height - other) >= _SLICES_APART_MM for other in kept) else []
    return sorted(kept[:_MOST_SLICES])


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
    # nilearn has no option for the size of the labels, which is a share of the height.
    return str(view.get_standalone()).replace("sizeFont:.075", "sizeFont:.04")


def _colours(*images: nib.Nifti1Image) -> dict[str, Any]:
    signed = any(np.asarray(image.dataobj).min() < 0 for image in images)
    scale = {"cmap": "RdBu_r"} if signed else {"cmap": "YlOrRd", "vmin": 0}
    return {"threshold": _JUST_ABOVE_ZERO, "colorbar": True, "symmetric_cbar": signed, **scale}


@contextmanager
def _quietly() -> Iterator[None]:
    """nilearn warns of empty maps and of resampling, which the reader of a report cannot act on."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        yield
