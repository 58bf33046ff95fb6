"""A fitted GCLDA model: from texts to maps and back, through topics (Rubin et al., 2017)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray
from scipy import sparse, special

from focibase.methods.neuroquery import storing
from focibase.methods.neuroquery.chain import Chain
from focibase.methods.neuroquery.densities import Densities
from focibase.methods.neuroquery.encoder import Decoding, Encoding
from focibase.methods.neuroquery.lattice import Floats
from focibase.methods.neuroquery.regions import Regions, powers_of
from focibase.methods.neuroquery.regression import quotient
from focibase.methods.neuroquery.ridge import blocks

_MATRICES = ("features", "term_counts", "article_foci", "article_words")


@dataclass(frozen=True)
class Topics:
    """The chain's last sample. The topic with the most foci comes first."""

    features: sparse.csr_array  # articles × terms, of counts
    densities: Densities
    regions: Regions
    region_shares: Floats  # regions × topics
    term_counts: sparse.csr_array  # terms × topics
    article_foci: sparse.csr_array  # articles × topics
    article_words: sparse.csr_array

    @classmethod
    def of_chain(cls, chain: Chain, features: sparse.csr_array, densities: Densities) -> Self:
        found = chain.regions()
        order = np.argsort(-found.foci.sum(axis=0), kind="stable")
        found = Regions(*(values[:, order] for values in vars(found).values()))
        shares = found.foci + chain.settings.delta
        counts = (sparse.csr_array(chain.term_counts()), *chain.article_counts())
        by_term, foci, words = (each[:, order].sorted_indices() for each in counts)
        return cls(features, densities, found, shares / shares.sum(axis=0), by_term, foci, words)

    def __len__(self) -> int:
        return int(self.term_counts.shape[1])

    def log_densities(self, points: NDArray[np.float64], topics: slice) -> Floats:
        """Points × topics, per mm³."""
        slopes, constants = self.regions.log_density()
        offsets = (constants + np.log(self.region_shares))[:, None, topics]
        of_regions = powers_of(points) @ slopes[:, topics].transpose(0, 2, 1) + offsets
        return np.asarray(np.logaddexp.reduce(of_regions, axis=0))

    @cached_property
    def terms_given_topic(self) -> Floats:
        counts = self.term_counts.toarray().astype(np.float64)
        return quotient(counts, counts.sum(axis=0))

    def topics_of_texts(self, texts: sparse.csr_array) -> Floats:
        """Texts × topics: the mean of Pr(topic | term) over each text's words."""
        weights = texts @ self._topics_given_term
        return quotient(weights, weights.sum(axis=1, keepdims=True))

    def topics_of_map(self, weights: Floats) -> Floats:
        """The mean of Pr(topic | voxel), by a weight for each voxel."""
        at = np.flatnonzero(weights)
        topics = weights[at] @ special.softmax(self._log_maps[at], axis=1)
        return np.asarray(topics / topics.sum())

    def shown(self, texts: sparse.csr_array) -> Floats:
        return np.asarray(self._maps @ self.topics_of_texts(texts).T)

    def predict(self, texts: sparse.csr_array) -> tuple[Floats, Floats]:
        topics = self.topics_of_texts(texts)
        added = np.where(topics.any(axis=1, keepdims=True), topics - self._usual_topics, 0)
        return self._maps @ added.T, self._maps @ (added + self._usual_topics).T

    def encode(self, counts: Floats) -> Encoding:
        [topics] = self.topics_of_texts(sparse.csr_array(counts[None]))
        return Encoding(
            z=self._maps @ topics,
            smoothed=self.terms_given_topic @ topics,
            map_shares=quotient(counts, counts.sum(keepdims=True)),
            closeness=(counts > 0) * 1.0,
            similarities=self._similarities(topics),
            peak_shares=np.zeros(len(self.densities)),
            topics=topics,
        )

    def decode(self, cells: Floats) -> Decoding:
        topics = self.topics_of_map(np.bincount(self.densities.lattice.nearest_voxel, cells) * 1.0)
        return Decoding(self.terms_given_topic @ topics, self._similarities(topics), topics)

    def arrays(self) -> dict[str, Any]:
        arrays = storing.density_arrays(self.densities) | {"region_shares": self.region_shares}
        arrays |= {f"region_{name}": values for name, values in vars(self.regions).items()}
        for name in _MATRICES:
            arrays |= storing.matrix_arrays(name, getattr(self, name))
        return arrays

    @classmethod
    def from_arrays(cls, arrays: dict[str, Any]) -> Self:
        return cls(
            densities=storing.densities_from(arrays),
            regions=Regions(*(arrays[f"region_{n}"] for n in ("foci", "means", "covariances"))),
            region_shares=arrays["region_shares"],
            **{name: storing.matrix_from(name, arrays) for name in _MATRICES},
        )

    def _similarities(self, topics: Floats) -> Floats:
        """The cosine with the mean of each article's shares of topics among foci and words."""
        return quotient(self._articles @ topics, np.linalg.norm(topics, axis=0, keepdims=True))

    @cached_property
    def _articles(self) -> Floats:
        counts = (self.article_foci.toarray() * 1.0, self.article_words.toarray() * 1.0)
        foci, words = (quotient(each, each.sum(axis=1, keepdims=True)) for each in counts)
        return quotient(foci + words, np.linalg.norm(foci + words, axis=1, keepdims=True))

    @cached_property
    def _topics_given_term(self) -> Floats:
        counts = self.term_counts.toarray().astype(np.float64)
        return quotient(counts, counts.sum(axis=1, keepdims=True))

    @cached_property
    def _usual_topics(self) -> Floats:
        return np.asarray(self.topics_of_texts(self.features).mean(axis=0))

    @cached_property
    def _log_maps(self) -> Floats:
        lattice = self.densities.lattice
        centres = lattice.centres(np.arange(len(lattice.voxels)))
        return np.hstack([self.log_densities(centres, block) for block in blocks(len(self))])

    @cached_property
    def _maps(self) -> Floats:
        """Pr(voxel | topic)."""
        return np.asarray(special.softmax(self._log_maps, axis=0))
