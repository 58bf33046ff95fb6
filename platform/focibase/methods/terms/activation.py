"""Where articles are active: at each place with one of their foci within the radius.

Distances are measured from the foci as reported, not from their voxels, and summed in the order
x, y, z, so that a focus at the very edge counts alike here and in SQL.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from focibase.methods.arrays import Floats, Mask

Counts = NDArray[np.int32]

_PAIRS_AT_ONCE = 4_000_000


@dataclass(frozen=True)
class ArticleFoci:
    points: Floats  # MNI mm
    article: Counts  # of each focus, rising
    articles: int

    def of(self, chosen: Mask) -> "ArticleFoci":
        """The foci of some articles, which keep their numbers."""
        if chosen.all():
            return self
        kept = chosen[self.article]
        return ArticleFoci(
            np.compress(kept, self.points, axis=0), self.article[kept], self.articles
        )

    def having(self, foci: Mask) -> Mask:
        """The articles with at least one of these foci."""
        return np.bincount(self.article[foci], minlength=self.articles) > 0


def active_at(foci: ArticleFoci, places: Floats, radius: float) -> sparse.csr_array:
    """Articles by places, which lie close together."""
    low, high = places.min(axis=0) - radius - 1, places.max(axis=0) + radius + 1
    near = np.flatnonzero((foci.points[:, 0] >= low[0]) & (foci.points[:, 0] <= high[0]))
    near = near[np.all((foci.points[near] >= low) & (foci.points[near] <= high), axis=1)]
    active = sparse.csr_array((foci.articles, len(places)), dtype=bool)
    for block in np.array_split(near, 1 + len(near) * len(places) // _PAIRS_AT_ONCE):
        x, y, z = (np.subtract.outer(foci.points[block, at], places[:, at]) for at in range(3))
        rows, columns = np.nonzero(x * x + y * y + z * z <= radius * radius)
        cells = (foci.article[block[rows]], columns)
        active = active + sparse.csr_array((np.ones(len(rows), dtype=bool), cells), active.shape)
    return active
