"""The regions that a PaMiNI job found, and any pattern of them as an image or as experiments."""

import re
from collections.abc import Iterable
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING

import nibabel as nib
import numpy as np
import pandas as pd

from focibase.db.arrays import Arrays
from focibase.errors import NotFound, UsageError
from focibase.files import PathLike, whole_file
from focibase.images import grid_image
from focibase.methods import grid
from focibase.methods.pamini import regions
from focibase.methods.pamini.mixture import Mixture
from focibase.parameters import as_list
from focibase.wording import counted

if TYPE_CHECKING:
    from focibase.db.results import StoredResult

Pattern = str | int | Iterable[int]  # numbers of regions, as "1,3,4" or [1, 3, 4]

_WIDEST = 4


class PatternModel:
    """`regions` has the weights, means and covariances of regions 1, 2 and so on.

    A pattern given to its methods need not be frequent.
    """

    def __init__(self, arrays: Arrays, result: "StoredResult") -> None:
        self.regions = Mixture(arrays["weights"], arrays["means"], arrays["covariances"])
        voxels = np.unpackbits(arrays["mask"], count=int(np.prod(grid.SHAPE)))
        self.mask = voxels.reshape(grid.SHAPE).astype(bool)
        self._result = result

    def image(
        self, pattern: Pattern, *, fwhm: float = 1.0, labels: bool = False
    ) -> nib.Nifti1Image:
        """The pattern's Gaussians, each 1 at its centre, cut to `fwhm` full widths at half maximum.

        With `labels`, voxels hold the regions' numbers instead.
        """
        if not isinstance(fwhm, Real) or not 0 < fwhm <= _WIDEST:
            raise UsageError(f"fwhm is {fwhm!r}. Give a number above 0 and at most {_WIDEST}.")
        numbers = np.array(self._numbers(pattern))
        which, heights = regions.draw(self.regions.take(numbers - 1), self.mask, fwhm)
        if labels:
            return grid_image(np.append(0, numbers)[which].astype(np.int32))
        return grid_image(heights.astype(np.float32))

    def save(
        self, pattern: Pattern, path: PathLike, *, fwhm: float = 1.0, labels: bool = False
    ) -> Path:
        """Write the pattern's image as NIfTI."""
        if not Path(path).name.endswith((".nii", ".nii.gz")):
            raise UsageError(f"{path} is not the name of a NIfTI file. End it with .nii.gz.")
        image = self.image(pattern, fwhm=fwhm, labels=labels)
        with whole_file(path) as draft:
            image.to_filename(draft)
        return Path(path).expanduser()

    def experiments(self, pattern: Pattern) -> pd.DataFrame:
        """Those that have a focus in every region of the pattern."""
        return self._result.sql(
            """select experiment_id, experiment, array_to_string(region_numbers, ',') as regions
               from experiment_regions
               where job_id = :job_id and region_numbers @> cast(:numbers as bigint[])
               order by experiment_id""",
            numbers=self._numbers(pattern),
        )

    def _numbers(self, pattern: Pattern) -> list[int]:
        parts = pattern.split(",") if isinstance(pattern, str) else as_list(pattern)
        if not parts or not all(re.fullmatch(r"\s*[0-9]{1,9}\s*", str(part)) for part in parts):
            raise UsageError(f'{pattern!r} is not a pattern. Give numbers of regions, as "1,3,4".')
        numbers = sorted(set(map(int, parts)))
        for number in numbers:
            if not 1 <= number <= len(self.regions):
                raise NotFound(
                    f"There is no region {number}. Job {self._result.job_id} found "
                    f"{counted(len(self.regions), 'region')}, numbered from 1."
                )
        return numbers

    def __repr__(self) -> str:
        return (
            f"<PaMiNI model of job {self._result.job_id}: {counted(len(self.regions), 'region')}>"
        )
