"""Figures for a paper."""

import nibabel as nib
import numpy as np
import pytest
from matplotlib.image import imread

import focibase
from focibase.images import grid_image
from focibase.methods import grid


def balls(*places_and_values):
    centres = grid.voxel_centres(np.indices(grid.SHAPE).reshape(3, -1).T).reshape(*grid.SHAPE, 3)
    volume = np.zeros(grid.SHAPE, dtype=np.float32)
    for place, value in places_and_values:
        distance = np.linalg.norm(centres - place, axis=-1)
        volume += np.where(distance < 14, value * (1 - distance / 100), 0).astype(np.float32)
    return grid_image(volume)


def test_a_panel_cuts_all_rows_through_the_clusters_and_repeats_no_slice(tmp_path):
    first, second = balls(((-44, 20, 30), 5), ((44, 20, 32), 4)), balls(((-40, -60, -10), -8))
    focibase.plot_panel({"$A$ & <B>": first, "C": second}, kind="slices", path=tmp_path / "f.svg")
    drawn = (tmp_path / "f.svg").read_text()
    assert "$A$ &amp; &lt;B&gt;" in drawn and drawn.count(">z=-10<") == 2
    assert sorted([drawn.count(">z=30<"), drawn.count(">z=32<")]) == [0, 2]


def test_a_left_activation_is_red_on_the_left_surface_and_a_right_decrease_blue(tmp_path):
    image = balls(((-48, 20, 24), 5), ((52, -40, 40), -5))
    focibase.plot_panel({"": image}, kind="surface", path=tmp_path / "f.png", colorbar=False)
    pixels = imread(tmp_path / "f.png")
    assert pixels.shape[1] > 3000  # 11 inches at 300 dpi
    left, right = np.array_split(pixels[..., 0] - pixels[..., 2], 2, axis=1)
    assert left.max() > 0.2 > -left.min() and -right.min() > 0.2 > right.max()


@pytest.mark.parametrize(
    ("options", "message"), [({"kind": "glas"}, '"glass"'), ({"path": "f.jpg"}, ".pdf, .svg")]
)
def test_an_unknown_kind_or_format_is_refused(options, message):
    with pytest.raises(focibase.UsageError, match=message):
        focibase.plot_panel({"A": balls(((0, 0, 0), 1))}, **options)


def test_an_image_on_another_grid_is_refused():
    with pytest.raises(focibase.UsageError, match="one of its maps"):
        focibase.plot_panel({"A": nib.Nifti1Image(np.ones((3, 3, 3)), np.eye(4))})
