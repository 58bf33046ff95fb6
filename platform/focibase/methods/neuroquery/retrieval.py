"""The retrieval model: texts and foci in one space, where an article's two lie close together."""

from collections.abc import Callable
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from focibase.methods.neuroquery import storing
from focibase.methods.neuroquery.densities import Densities
from focibase.methods.neuroquery.encoder import Decoding, Encoding
from focibase.methods.neuroquery.lattice import Floats
from focibase.methods.neuroquery.profiles import Profiles, unit_rows
from focibase.methods.neuroquery.regression import quotient
from focibase.methods.neuroquery.ridge import RidgeSolver

# benchmarks/text_tuning.py shows what these, and those of retrieval_fit.py, are worth.
COUNT_POWER = 0.3
TEMPERATURE = 0.06  # of the soft maximum over training texts, in units of cosine
_REFERENCE_TEXTS = 4000
FEW_TERMS = 10  # a title has about six, and an abstract about fifty
_MAPS_AT_ONCE = 1000


@dataclass(frozen=True)
class Learnt:
    """Features are words and phrases. Components are the principal ones of the profiles."""

    mean_profile: Floats
    basis: Floats  # places × components
    amplitude: float  # turns predicted components into a change of the profile
    feature_weights: Floats
    penalty: float
    coefficients: Floats  # features × components
    metric: Floats  # from the components to the space of cosines
    residual_variance: Floats  # of each place
    targets: Floats  # articles × components

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> Self:
        return cls(**{field.name: arrays[field.name][()] for field in fields(cls)})


def featured(counts: sparse.csr_array, parts: sparse.csr_array, weights: Floats) -> Any:
    """Texts × features, each row of length 1. `parts` is terms × features."""
    damped = (counts.astype(np.float64) @ parts).power(COUNT_POWER) @ sparse.diags_array(weights)
    lengths = np.sqrt(damped.power(2).sum(axis=1))
    return sparse.csr_array(sparse.diags_array(quotient(np.ones(len(lengths)), lengths)) @ damped)


def reported(densities: Densities) -> sparse.csr_array:
    """A cell counts once, however many contrasts of the article report it."""
    return sparse.csr_array(densities.foci > 0)


@dataclass(frozen=True)
class Retriever:
    features: sparse.csr_array  # articles × terms, of counts
    densities: Densities
    parts: sparse.csr_array
    learnt: Learnt

    def ranker(self, candidates: Densities) -> Callable[[sparse.csr_array], Floats]:
        """From texts to the fit of each candidate's foci: candidates × texts.

        A candidate's fit depends on no other candidate, and on no text but the training texts.
        """
        placed = self._placed(self._targets(reported(candidates)))
        appeal = self._appeal(placed)[:, None]
        return lambda texts: placed @ self._placed(self._components(texts)).T - appeal

    def predict(self, texts: sparse.csr_array) -> tuple[Floats, Floats]:
        """A profile grows with the chance of a focus nearby, so its growth scales the density."""
        fit, mean = self.learnt, self.densities.mean[:, None]
        added = fit.basis @ self._components(texts).T * fit.amplitude
        growth = np.maximum(quotient(added, fit.mean_profile[:, None]), -1)
        maps = mean * self._profiles.on_lattice(growth)
        return maps, maps + mean

    def shown(self, texts: sparse.csr_array) -> Floats:
        return self._profiles.on_lattice(
            self._z(self._solver.article_weights(self._asked(texts).T))
        )

    def encode(self, counts: Floats) -> Encoding:
        text, fit = self._asked(sparse.csr_array(counts[None])), self.learnt
        weights = self._solver.article_weights(text.T)
        z = self._z(weights)
        at_peak = np.maximum(weights[:, 0], 0) * np.maximum(fit.targets @ fit.basis[z.argmax()], 0)
        shares = self._term_shares(counts)
        fits = self._foci @ self._placed(text @ fit.coefficients)[0] - self._own_appeal
        return Encoding(
            z=self._profiles.on_lattice(z)[:, 0],
            smoothed=quotient(counts, counts.sum(keepdims=True)),
            map_shares=quotient(shares, shares.sum(keepdims=True)),
            closeness=(counts > 0) * 1.0,
            similarities=fits * counts.any(),
            peak_shares=quotient(at_peak, at_peak.sum(keepdims=True)),
        )

    def decode(self, cells: Floats) -> Decoding:
        """An article is near by the mean of two cosines: of its foci and of its text.

        A term is near by the cosine of its map, times the root of that map's length. The second
        keeps out terms that say little about place, and point this way by chance.
        """
        [placed] = self._placed(self._targets(sparse.csr_array(cells[None])))
        terms = self.term_components @ self.learnt.metric
        lengths = np.linalg.norm(terms, axis=1)
        nearness = quotient(terms @ placed, np.sqrt(lengths * lengths.max()))
        return Decoding(nearness, (self._foci @ placed + self._texts @ placed) / 2)

    @cached_property
    def term_components(self) -> Floats:
        """What each term adds to a text: the mean over its features, so that no phrase gains."""
        fit = self.learnt
        sums = self.parts @ (fit.feature_weights[:, None] * fit.coefficients)
        return quotient(sums, self.parts.sum(axis=1)[:, None].astype(np.float64))

    def term_map(self, term: int) -> Floats:
        added = self.learnt.basis @ self.term_components[term]
        return self._profiles.on_lattice(added[:, None])[:, 0]

    def arrays(self) -> dict[str, Any]:
        arrays = vars(self.learnt) | storing.density_arrays(self.densities)
        arrays |= storing.matrix_arrays("features", self.features)
        return arrays | storing.matrix_arrays("parts", self.parts)

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> Self:
        return cls(
            storing.matrix_from("features", arrays),
            storing.densities_from(arrays),
            storing.matrix_from("parts", arrays),
            Learnt.from_arrays(arrays),
        )

    def _centred(self, texts: sparse.csr_array) -> Floats:
        """Less the mean text. One with no known term says nothing, and stays 0."""
        rows = featured(texts, self.parts, self.learnt.feature_weights).toarray()
        return np.where(rows.any(axis=1, keepdims=True), rows - self._mean_text, 0)

    def _asked(self, texts: sparse.csr_array) -> Floats:
        """A few terms are like no text that the model knows, so their articles stand in for them.

        Otherwise a rare term's map would mostly show the lack of all that abstracts usually say.
        """
        rows = self._centred(texts)
        for row, counts in zip(rows, texts.toarray(), strict=True):
            if 0 < len(used := np.flatnonzero(counts)) <= FEW_TERMS:
                row[:] = counts[used] @ self._stand_ins(used) / counts.sum()
        return rows

    def _stand_ins(self, terms: NDArray[np.intp]) -> Floats:
        """For each term, the mean text of the articles that have it, less that of all."""
        having = sparse.csr_array((self.features[:, terms] > 0).T, dtype=np.float64)
        sums = (having @ self._design).toarray()
        return np.asarray(sums / having.sum(axis=1)[:, None] - self._mean_text)

    def _components(self, texts: sparse.csr_array) -> Floats:
        return self._centred(texts).astype(np.float32) @ self.learnt.coefficients

    def _targets(self, weights: sparse.csr_array) -> Floats:
        fit = self.learnt
        return unit_rows(self._profiles.of(weights) - fit.mean_profile) @ fit.basis

    def _placed(self, components: Floats) -> Floats:
        return unit_rows(components.astype(np.float32) @ self.learnt.metric)

    def _appeal(self, placed: Floats) -> Floats:
        """How well foci fit any text. Without it, some would come first for a great many."""
        texts = self._texts[:: -(-len(self._texts) // _REFERENCE_TEXTS)]
        pieces = np.array_split(placed, -(-len(placed) // _MAPS_AT_ONCE))
        sums = [special.logsumexp(piece @ texts.T / TEMPERATURE, axis=1) for piece in pieces]
        return np.asarray(TEMPERATURE * (np.concatenate(sums) - np.log(len(texts))))

    def _z(self, weights: Floats) -> Floats:
        fit = self.learnt
        unit = quotient(weights, np.linalg.norm(weights, axis=0)).astype(np.float32)
        return quotient(fit.basis @ (fit.targets.T @ unit), np.sqrt(fit.residual_variance)[:, None])

    def _term_shares(self, counts: Floats) -> Floats:
        """The length of each term's part of the map. Terms share a feature by their counts."""
        fit, used = self.learnt, np.flatnonzero(counts)
        if len(used) <= FEW_TERMS:
            parts = self._stand_ins(used) * counts[used, None]
        else:
            text = featured(sparse.csr_array(counts[None]), self.parts, fit.feature_weights)
            own = self.parts[used].toarray() * counts[used, None]
            parts = quotient(own, own.sum(axis=0)) * text.toarray()
        shares = np.zeros(len(counts))
        shares[used] = np.linalg.norm(parts.astype(np.float32) @ fit.coefficients, axis=1)
        return shares

    @cached_property
    def _profiles(self) -> Profiles:
        return Profiles(self.densities.lattice)

    @cached_property
    def _design(self) -> Any:
        return featured(self.features, self.parts, self.learnt.feature_weights)

    @cached_property
    def _mean_text(self) -> Floats:
        return np.asarray(self._design.mean(axis=0))

    @cached_property
    def _solver(self) -> RidgeSolver:
        return RidgeSolver(self._design, self.learnt.penalty)

    @cached_property
    def _texts(self) -> Floats:
        coefficients = self.learnt.coefficients
        return self._placed(self._design @ coefficients - self._mean_text @ coefficients)

    @cached_property
    def _foci(self) -> Floats:
        return self._placed(self.learnt.targets)

    @cached_property
    def _own_appeal(self) -> Floats:
        return self._appeal(self._foci)
