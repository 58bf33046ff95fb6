"""NeuroQuery's release as arrays, for the benchmarks that need no lab."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from focibase.images import brain_mask
from focibase.methods.neuroquery.densities import Densities
from focibase.methods.neuroquery.lattice import Lattice
from peers import data_folder


@dataclass
class Release:
    pmids: np.ndarray
    terms: np.ndarray
    fields: dict[str, sparse.csr_array]
    points: np.ndarray  # in or near the mask, in the order of the articles
    article: np.ndarray  # of each point
    densities: Densities

    def counts(self, training: np.ndarray) -> tuple[np.ndarray, sparse.csr_array]:
        """The terms of five or more training articles, and their counts in all articles."""
        counts = sum(self.fields.values())
        keep = (counts[training] > 0).sum(axis=0) >= 5
        return self.terms[keep], sparse.csr_array(counts[:, keep]).sorted_indices()


def load_release() -> Release:
    folder = data_folder() / "neuroquery"
    foci, metadata = (pd.read_csv(path, sep="\t") for path in sorted(folder.glob("*.tsv.gz")))
    terms = np.array(next(folder.glob("*vocabulary.txt")).read_text().splitlines())
    fields = {p.name: sparse.csr_array(sparse.load_npz(p)) for p in sorted(folder.glob("*.npz"))}
    article = pd.Index(metadata.id).get_indexer(foci.id)
    order = np.argsort(article, kind="stable")
    points, article = foci[["x", "y", "z"]].to_numpy(float)[order], article[order]
    lattice = Lattice(brain_mask())
    near = (cells := lattice.cells(points)) >= 0
    densities = Densities.of_foci(lattice, cells[near], article[near], len(metadata))
    return Release(metadata.id.to_numpy(), terms, fields, points[near], article[near], densities)
