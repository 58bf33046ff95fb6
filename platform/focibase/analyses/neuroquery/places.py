"""The places that a model is asked about: a user's map or foci, as weights on its lattice."""

from dataclasses import dataclass
from typing import Any, Self

import nibabel as nib
import numpy as np

from focibase.analyses.neuroquery.map_to_text_spec import checked_foci
from focibase.errors import UsageError
from focibase.images import grid_image, read_volume
from focibase.methods import grid
from focibase.methods.neuroquery.lattice import Floats, Lattice
from focibase.wording import counted


@dataclass(frozen=True)
class Places:
    cells: Floats  # the largest is 1
    image: nib.Nifti1Image | None
    foci: list[list[float]] | None
    warnings: list[str]

    @classmethod
    def read(cls, image: Any, foci: Any, lattice: Lattice) -> Self:
        if (image is None) == (foci is None):
            raise UsageError("Give either an image or foci.")
        if isinstance(image, list | tuple | np.ndarray):
            raise UsageError("Give a NIfTI file or image, or coordinates as foci=[(42, -50, -20)].")
        return (
            cls._of_foci(checked_foci(foci), lattice)
            if image is None
            else cls._of_map(image, lattice)
        )

    @classmethod
    def _of_foci(cls, foci: list[list[float]], lattice: Lattice) -> Self:
        at, cells = lattice.cells(np.array(foci)), np.zeros(lattice.inside.size)
        cells[at[at >= 0]] = 1
        outside = int((at < 0).sum())
        if outside == len(foci):
            raise UsageError("No focus lies in or near the model's mask. Give them in MNI mm.")
        warning = f"Left out for lying well outside the mask: {counted(outside, 'focus')}."
        return cls(cells, None, foci, [warning] * bool(outside))

    @classmethod
    def _of_map(cls, image: Any, lattice: Lattice) -> Self:
        values = np.where(lattice.mask, read_volume(image).on_grid(), np.float32(0))
        positive = values > 0
        at = lattice.cells(grid.voxel_centres(np.argwhere(positive)))
        if not (at >= 0).any():
            raise UsageError(
                "The map has no value above zero in the model's mask. Check that it is in MNI "
                "space, and turn its sign if its negative values are meant."
            )
        cells = np.bincount(at[at >= 0], values[positive][at >= 0], lattice.inside.size)
        warnings = ["Only the map's positive values were used."] * bool((values < 0).any())
        if (values != 0).sum() > lattice.mask.sum() / 2:
            warnings.append(
                "The map covers most of the mask. A thresholded one gives sharper answers."
            )
        return cls(cells / cells.max(), grid_image(values * positive), None, warnings)
