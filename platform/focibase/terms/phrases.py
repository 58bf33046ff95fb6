"""The words inside terms, and the terms that hold a phrase."""

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from focibase_ingestion.terms.words import Key, key_of


def parts_of_terms(terms: Sequence[str]) -> sparse.csr_array:
    """Terms × parts. The parts of a term are its stems, their adjacent pairs, and the whole.

    So "left fusiform gyrus" tells of "fusiform" too, which a count of longest phrases hides.
    """
    numbers: dict[Key, int] = {}
    rows, columns = [], []
    for row, term in enumerate(terms):
        key = key_of(term) or (term,)
        for part in dict.fromkeys([key, *zip(key), *pairwise(key)]):
            rows.append(row)
            columns.append(numbers.setdefault(part, len(numbers)))
    return sparse.csr_array((np.ones(len(rows), dtype=np.float32), (rows, columns)))


def containing(terms: Sequence[str], phrases: Iterable[str]) -> NDArray[np.bool_]:
    """Which terms are one of the phrases or hold one, by their stems."""
    wanted = {key_of(phrase) for phrase in phrases}
    return np.array(
        [
            any(key[start:end] in wanted for end in range(1, len(key) + 1) for start in range(end))
            for key in map(key_of, terms)
        ],
        dtype=bool,
    )
