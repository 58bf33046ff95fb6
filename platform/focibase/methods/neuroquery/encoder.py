"""A fitted model: from the term features of texts to maps (Eq. 17, 24 and 25)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol, Self

import numpy as np
from scipy import sparse

from focibase.methods.neuroquery.densities import Densities
from focibase.methods.neuroquery.lattice import Floats
from focibase.methods.neuroquery.regression import Regression, quotient, reweighted_features
from focibase.methods.neuroquery.ridge import RidgeSolver
from focibase.methods.neuroquery.smoothing import Smoothing
from focibase.methods.neuroquery.storing import (
    densities_from,
    density_arrays,
    matrix_arrays,
    matrix_from,
)


@dataclass(frozen=True)
class Encoding:
    """One query's map and its reasons. The term arrays cover the whole vocabulary."""

    z: Floats  # of each voxel; for GCLDA, the density
    smoothed: Floats  # Sᵀq
    map_shares: Floats  # smoothed weight times the norm of the term's map, summing to 1
    closeness: Floats  # of each term in the map to the query, at most 1
    similarities: Floats  # the cosine of each article with Sᵀq
    peak_shares: Floats  # each article's part in what raises the map's peak
    topics: Floats | None = None  # GCLDA's, summing to 1

    @property
    def support(self) -> float:
        return float(self.map_shares @ self.closeness)


@dataclass(frozen=True)
class Decoding:
    """What a map says of texts. Higher is nearer."""

    terms: Floats
    articles: Floats
    topics: Floats | None = None


class TextEncoder(Protocol):
    """What the evaluations need of a model. Texts are rows, and maps are voxels × texts."""

    @property
    def densities(self) -> Densities:
        """Of the articles that it was fitted to."""

    def predict(self, texts: sparse.csr_array) -> tuple[Floats, Floats]:
        """What each text adds to the map that all texts share, and its whole density."""

    def shown(self, texts: sparse.csr_array) -> Floats:
        """The maps as a user gets them."""


@dataclass(frozen=True)
class Encoder:
    """B is applied as M·Y, from the sparse features and foci. Plain ridge's would fill 500 MB."""

    features: sparse.csr_array
    densities: Densities
    regression: Regression
    smoothing: Smoothing | None

    def smooth(self, queries: Floats) -> Floats:
        """Here and below, queries are terms × queries and maps are voxels × queries."""
        return queries if self.smoothing is None else self.smoothing.apply(queries)

    def maps(self, smoothed: Floats) -> Floats:
        """Bᵀ·P·x of Eq. 25."""
        return self.densities.combine(self._article_weights(smoothed).astype(np.float32))

    def z_maps(self, smoothed: Floats) -> Floats:
        """Eq. 17. The variance at a voxel is ‖Mᵀx‖² times that of its residuals."""
        return self._z_maps(self._article_weights(smoothed))

    @cached_property
    def intercept(self) -> Floats:
        """What turns `maps` into densities."""
        return self.densities.mean - self.maps(self.features.mean(axis=0)[:, None])[:, 0]

    def predict(self, texts: sparse.csr_array) -> tuple[Floats, Floats]:
        maps = self.maps(self.smooth(texts.toarray().T))
        return maps, maps + self.intercept[:, None].astype(np.float32)

    def shown(self, texts: sparse.csr_array) -> Floats:
        return self.z_maps(self.smooth(texts.toarray().T))

    def encode(self, query: Floats) -> Encoding:
        smoothed, selected = self.smooth(query[:, None]), self.regression.selected
        shares = np.zeros(len(query))
        shares[selected] = smoothed[selected, 0] * self.regression.map_norms
        lengths = self._article_lengths * np.linalg.norm(smoothed)
        weights = self._article_weights(smoothed)
        z = self._z_maps(weights)[:, 0]
        at_peak = np.maximum(weights[:, 0], 0) * self.densities.at_voxel(int(z.argmax()))
        return Encoding(
            z=z,
            smoothed=smoothed[:, 0],
            map_shares=quotient(shares, shares.sum(keepdims=True)),
            closeness=self._closeness(query),
            similarities=quotient(self.features @ smoothed[:, 0], lengths),
            peak_shares=quotient(at_peak, at_peak.sum(keepdims=True)),
        )

    def arrays(self) -> dict[str, Any]:
        arrays = self.regression.arrays() | density_arrays(self.densities)
        arrays |= matrix_arrays("features", self.features.astype(np.float32))
        if self.smoothing is not None:
            arrays |= {"embeddings": self.smoothing.embeddings, "alpha": self.smoothing.weight}
        return arrays

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> Self:
        smooths = "embeddings" in arrays
        return cls(
            matrix_from("features", arrays).astype(np.float64),
            densities_from(arrays),
            Regression.from_arrays(arrays),
            Smoothing(arrays["embeddings"], float(arrays["alpha"])) if smooths else None,
        )

    def _article_weights(self, smoothed: Floats) -> Floats:
        fit = self.regression
        scaled = smoothed[fit.selected] / np.sqrt(fit.penalty_weights)[:, None]
        return self._solver.article_weights(scaled)

    def _z_maps(self, weights: Floats) -> Floats:
        unit = quotient(weights, np.linalg.norm(weights, axis=0)).astype(np.float32)
        errors = np.sqrt(self.regression.residual_variance)[:, None]
        return quotient(self.densities.combine(unit), errors)

    def _closeness(self, query: Floats) -> Floats:
        """How much more often the query's articles use a term than others do; 1 for its own terms.

        The embeddings cannot tell this: a term with a factor to itself is far from all others.
        """
        relevance = self.features @ query
        in_relevant = self._presence @ quotient(relevance, relevance.sum(keepdims=True))
        in_all = np.diff(self._presence.indptr) / len(relevance)
        return np.where(query > 0, 1, np.maximum(in_relevant - in_all, 0))

    @cached_property
    def _solver(self) -> RidgeSolver:
        fit = self.regression
        design = reweighted_features(self.features, fit.selected, fit.penalty_weights)
        return RidgeSolver(design, fit.penalty)

    @cached_property
    def _presence(self) -> sparse.csr_array:
        return sparse.csr_array((self.features > 0).T, dtype=np.float64)

    @cached_property
    def _article_lengths(self) -> Floats:
        return np.sqrt(self.features.power(2).sum(axis=1))
