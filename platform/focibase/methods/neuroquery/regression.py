"""Plain ridge, and the selection and reweighted ridge that build on it (Algorithm 1)."""

from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from focibase.methods.neuroquery.densities import Densities
from focibase.methods.neuroquery.lattice import Floats
from focibase.methods.neuroquery.ridge import Pause, RidgeSearch

_MARGIN = 0.001  # ε, by which a term must pass the cutoff


@dataclass(frozen=True)
class Regression:
    """What a fit chose and measured. With the features and densities it determines B."""

    selected: NDArray[np.int64]  # φ, rising. The next five have an entry for each.
    penalty_weights: Floats  # the diagonal of W, scaled so that the least is 1
    energies: Floats  # ‖ζ‖² of Eq. 11
    map_norms: Floats  # of the rows of B
    peak_voxels: NDArray[np.int64]
    peak_z: Floats
    penalty: float
    residual_variance: Floats  # of each voxel
    explained: float  # the share of the densities' variance, by cross-validation

    def arrays(self, prefix: str = "") -> dict[str, Any]:
        return {prefix + name: value for name, value in vars(self).items()}

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any], prefix: str = "") -> Self:
        return cls(**{field.name: arrays[prefix + field.name][()] for field in fields(cls)})


def fit_plain(
    features: sparse.csr_array,
    densities: Densities,
    penalties: Sequence[float],
    pause: Pause | None = None,
    *,
    gcv: bool = False,
) -> Regression:
    terms = features.shape[1]
    return fit_selected(
        features, densities, penalties, np.arange(terms), np.ones(terms), pause, gcv=gcv
    )


def select_terms(energies: Floats, cutoff: float) -> tuple[NDArray[np.int64], Floats]:
    """The terms more than `cutoff` standard deviations above the mean, and w (Eq. 12 to 14)."""
    excess = energies - (energies.mean() + cutoff * energies.std())
    selected = np.flatnonzero(excess > _MARGIN)
    # Energies grow with the number of voxels. Scaled so, one list of penalties suits any mask.
    return selected, excess.max() / excess[selected]


def fit_reweighted(
    features: sparse.csr_array,
    densities: Densities,
    penalties: Sequence[float],
    plain: Regression,
    cutoff: float,
    pause: Pause | None = None,
    *,
    gcv: bool = False,
) -> Regression | None:
    """None if no term passes the cutoff."""
    selected, weights = select_terms(plain.energies, cutoff)
    if not len(selected):
        return None
    return fit_selected(features, densities, penalties, selected, weights, pause, gcv=gcv)


def reweighted_features(
    features: sparse.csr_array, selected: NDArray[np.int64], penalty_weights: Floats
) -> sparse.csr_array:
    """X̃ of Eq. 16."""
    return sparse.csr_array(features[:, selected] @ sparse.diags_array(penalty_weights**-0.5))


def quotient(values: Floats, scale: Floats) -> Floats:
    """0 where the scale is, as in a voxel that no article comes near."""
    return values * np.divide(1, scale, out=np.zeros_like(scale), where=scale > 0)


def fit_selected(
    features: sparse.csr_array,
    densities: Densities,
    penalties: Sequence[float],
    selected: NDArray[np.int64],
    weights: Floats,
    pause: Pause | None = None,
    *,
    gcv: bool = False,
) -> Regression:
    """Eq. 15, for the given terms and their penalty weights."""
    design = reweighted_features(features, selected, weights)
    search = RidgeSearch(design, densities, penalties, pause, gcv=gcv)
    of_voxel = np.sqrt(search.residual_variance).astype(np.float32)[:, None]
    of_term = np.sqrt(search.variance_factors)
    # δ of Eq. 11 is added to a standard deviation, so it is the root of the mean variance.
    offset = np.sqrt(np.square(of_voxel).mean() * np.square(of_term).mean())
    energies, norms, heights = np.zeros((3, len(selected)))
    peaks = np.zeros(len(selected), dtype=np.int64)
    for block, maps in search.coefficients():
        zeta = quotient(maps, of_voxel * of_term[block] + offset)
        energies[block] = np.square(zeta).sum(axis=0, dtype=np.float64)
        norms[block] = np.sqrt(np.square(maps).sum(axis=0, dtype=np.float64))
        scaled = quotient(maps, of_voxel)
        peaks[block], heights[block] = scaled.argmax(axis=0), scaled.max(axis=0)
    return Regression(
        selected=selected,
        penalty_weights=weights,
        energies=energies,
        map_norms=norms / np.sqrt(weights),
        peak_voxels=peaks,
        peak_z=quotient(heights, of_term),
        penalty=search.penalty,
        residual_variance=search.residual_variance,
        explained=search.explained,
    )
