"""The experiments of an analysis, and their foci pooled by subject group."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from focibase.methods.arrays import Ints


@dataclass(frozen=True)
class Sample:
    """Experiments as arrays. Subject groups are the independent units of every analysis."""

    voxels: Ints  # (foci, 3); may lie outside the mask or the grid
    experiment: Ints  # (foci,); every experiment has a focus
    sample_sizes: Ints  # (experiments,)
    group: Ints  # (experiments,), numbered from 0 without gaps

    def __post_init__(self) -> None:
        for name in ("voxels", "experiment", "sample_sizes", "group"):
            given = np.asarray(getattr(self, name))
            if given.size == 0:
                raise ValueError("An analysis needs at least one experiment with a focus.")
            if not np.all(np.isfinite(given) & (given == np.rint(given))):
                raise ValueError(f"{name} must hold whole numbers.")
            object.__setattr__(self, name, np.ascontiguousarray(given, dtype=np.int64))
        if self.voxels.shape != (len(self.experiment), 3):
            raise ValueError(f"voxels must have a row of 3 per focus, got {self.voxels.shape}.")
        if not np.array_equal(np.unique(self.experiment), np.arange(len(self.sample_sizes))):
            raise ValueError("Every experiment needs a focus, and every focus an experiment.")
        numbered = np.array_equal(np.unique(self.group), np.arange(self.groups))
        if self.group.shape != self.sample_sizes.shape or not numbered:
            raise ValueError("Every experiment needs a group, numbered from 0 without gaps.")
        if self.sample_sizes.min() < 1:
            raise ValueError(f"Sample sizes must be at least 1, got {self.sample_sizes.min()}.")

    @property
    def experiments(self) -> int:
        return len(self.sample_sizes)

    @property
    def groups(self) -> int:
        return int(self.group.max()) + 1

    def select(self, experiments: ArrayLike) -> "Sample":
        """The sample of some experiments (indices or flags), in their present order."""
        keep = np.zeros(self.experiments, dtype=bool)
        keep[np.asarray(experiments)] = True
        foci = keep[self.experiment]
        return Sample(
            self.voxels[foci],
            (np.cumsum(keep) - 1)[self.experiment[foci]],
            self.sample_sizes[keep],
            np.unique(self.group[keep], return_inverse=True)[1],
        )

    def pooled(self) -> "PooledFoci":
        """A group reports a voxel once however often its experiments do, and has their least N."""
        voxels, group = distinct_foci(self.voxels, self.group[self.experiment])
        sizes = np.full(self.groups, self.sample_sizes.max())
        np.minimum.at(sizes, self.group, self.sample_sizes)
        return PooledFoci(voxels, group, sizes)


@dataclass(frozen=True)
class PooledFoci:
    """The distinct foci of each subject group, sorted by group."""

    voxels: Ints  # (foci, 3)
    group: Ints  # (foci,)
    sample_sizes: Ints  # (groups,)

    def by_group(self) -> list[Ints]:
        starts = np.searchsorted(self.group, np.arange(1, len(self.sample_sizes)))
        return np.split(self.voxels, starts)


def distinct_foci(voxels: Ints, group: Ints) -> tuple[Ints, Ints]:
    """Each group's voxels once, sorted by group and place; and the group of each."""
    rows = np.column_stack([group, voxels])
    rows = rows[np.lexsort(rows.T[::-1])]
    rows = rows[np.append(True, np.any(rows[1:] != rows[:-1], axis=1))]
    return rows[:, 1:].copy(), rows[:, 0].copy()
