"""A Markov chain of GCLDA, which can stop after any sweep and go on from its assignments."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from focibase.methods.arrays import Floats, Ints, aligned_zeros
from focibase.methods.lanes import LANES
from focibase.methods.neuroquery import gibbs, regions
from focibase.methods.neuroquery.regions import Regions

Assignments = dict[str, NDArray[Any]]
_ASSIGNED = ("word_topics", "focus_topics", "focus_regions")


@dataclass(frozen=True)
class Settings:
    topics: int
    regions: int = 2
    symmetric: bool = True
    alpha: float = 0.1  # the prior of an article's topics
    beta: float = 0.01  # of a topic's terms
    gamma: float = 0.01  # lets a word take a topic that no focus of its article has
    delta: float = 1.0  # of a topic's regions
    seed: int = 0


class Chain:
    def __init__(
        self,
        counts: sparse.csr_array,
        points: Floats,
        foci: Ints,
        settings: Settings,
        assignments: Assignments | None = None,
    ) -> None:
        """`counts` is articles × terms. Each article has the next `foci` points, at least one."""
        self.settings, self._terms = settings, counts.shape[1]
        self._width = -(-settings.topics // LANES) * LANES
        self._powers = regions.powers_of(points)
        repeats = counts.data.astype(np.int64)
        self._tokens = gibbs.Tokens(
            np.repeat(counts.indices, repeats).astype(np.int32),
            np.r_[0, np.cumsum(repeats)][counts.indptr].astype(np.int32),
            self._powers.astype(np.float32),
            np.r_[0, np.cumsum(foci)].astype(np.int32),
        )
        self._state = self._counted(assignments or self._random_start(points))
        n = np.arange(len(points) + 1)
        logarithms = (
            np.log(n + settings.alpha),
            np.log1p(1 / (n + settings.gamma)),
            np.log(n + settings.delta),
            np.log(n + settings.regions * settings.delta),
        )
        self._tables = gibbs.Tables(
            settings.topics, settings.beta, settings.gamma, *np.array(logarithms, dtype=np.float32)
        )

    def sweep(self, number: int) -> None:
        """Its draws depend on the seed and its number alone."""
        topics, shape = self.settings.topics, (self.settings.regions, self._width)
        slopes, constants = np.zeros((*shape, gibbs.POWERS)), np.zeros(shape, dtype=np.float32)
        slopes[:, :topics], constants[:, :topics] = self.regions().log_density()
        in_rows = _singles(slopes.size // LANES // gibbs.POWERS, gibbs.POWERS, LANES)
        in_rows[:] = slopes.reshape(-1, LANES, gibbs.POWERS).transpose(0, 2, 1)
        offsets = _singles(*shape)
        offsets[:] = gibbs.NEVER
        foci, words = np.zeros((2, self._width), dtype=np.int32)
        scratch = gibbs.Scratch(foci, words, _singles(self._width), offsets, _singles(offsets.size))
        random = np.random.default_rng([self.settings.seed, 1, number])
        draws = random.random(len(self._tokens.words)), random.random(len(self._powers))
        gibbs.sweep(self._tokens, self._state, self._tables, in_rows, constants, *draws, scratch)

    def assignments(self) -> Assignments:
        return {name: getattr(self._state, name).copy() for name in _ASSIGNED}

    def regions(self) -> Regions:
        return regions.estimate(self._moments(), self.settings.symmetric)

    def term_counts(self) -> NDArray[np.float32]:
        """Terms × topics."""
        return self._state.term_counts[:, : self.settings.topics].copy()

    def article_counts(self) -> tuple[sparse.csr_array, sparse.csr_array]:
        """Articles × topics: of foci, and of words."""

        def counted(topics: NDArray[np.int16], starts: gibbs.Counts) -> sparse.csr_array:
            parts = (np.ones(len(topics), dtype=np.int32), topics.astype(np.int32), starts.copy())
            matrix = sparse.csr_array(parts, shape=(len(starts) - 1, self.settings.topics))
            matrix.sum_duplicates()
            return matrix

        return (
            counted(self._state.focus_topics, self._tokens.focus_starts),
            counted(self._state.word_topics, self._tokens.word_starts),
        )

    def log_likelihoods(self) -> tuple[float, float]:
        """The mean over foci and over words, each given its assignment. Densities are per mm³."""
        moments, counts = self._moments(), self.term_counts().astype(np.float64)
        slopes, constants = regions.estimate(moments, self.settings.symmetric).log_density()
        of_foci = (moments[..., 0] * constants).sum() + (moments[..., 1:] * slopes).sum()
        smoothed = counts + self.settings.beta
        of_words = (counts * np.log(smoothed / smoothed.sum(axis=0))).sum()
        return float(of_foci / len(self._powers)), float(of_words / counts.sum())

    def _moments(self) -> Floats:
        state, shape = self._state, (self.settings.regions, self.settings.topics)
        return np.asarray(
            regions.moments_of(self._powers, state.focus_regions, state.focus_topics, shape)
        )

    def _random_start(self, points: Floats) -> Assignments:
        """A focus takes any topic, and a word that of some focus of its article."""
        settings, tokens = self.settings, self._tokens
        random = np.random.default_rng([settings.seed, 0])
        topics = random.integers(settings.topics, size=len(points))
        chosen = random.integers(settings.regions, size=len(points))
        if settings.symmetric:
            chosen = chosen // 2 * 2 + (points[:, 0] > 0)
        words = np.diff(tokens.word_starts)
        first, after = tokens.focus_starts[:-1].repeat(words), tokens.focus_starts[1:].repeat(words)
        assigned = (topics[random.integers(first, after)], topics, chosen)
        return dict(zip(_ASSIGNED, assigned, strict=True))

    def _counted(self, assignments: Assignments) -> gibbs.State:
        words, topics, chosen = (assignments[name].astype(np.int64) for name in _ASSIGNED)

        def table(rows: Any, columns: Ints, height: int) -> gibbs.Counts:
            counts = np.bincount(rows * self._width + columns, minlength=height * self._width)
            return counts.reshape(height, self._width).astype(np.int32)

        by_term = table(self._tokens.words.astype(np.int64), words, self._terms)
        by_region = table(chosen, topics, self.settings.regions)
        term_counts = _singles(*by_term.shape)
        term_counts[:] = by_term
        return gibbs.State(
            words.astype(np.int16),
            topics.astype(np.int16),
            chosen.astype(np.int8),
            term_counts,
            by_term.sum(axis=0, dtype=np.int32),
            by_region,
            by_region.sum(axis=0, dtype=np.int32),
        )


def _singles(*shape: int) -> gibbs.Singles:
    return aligned_zeros(int(np.prod(shape)), np.float32).reshape(shape)
