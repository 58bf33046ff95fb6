"""Reverse inference as a model of whole texts: its terms' z maps, added up by TF-IDF weight.

It was not made for this. The NeuroQuery paper scores Neurosynth on the same task.
"""

from dataclasses import dataclass
from types import SimpleNamespace

import numpy as np
import pandas as pd
from scipy import sparse

from focibase.methods.neuroquery import evaluation
from focibase.methods.neuroquery.densities import Densities
from focibase.methods.terms.activation import ArticleFoci
from focibase.methods.terms.association import Table
from focibase.methods.terms.counting import active_counts
from focibase.terms.features import TermFeatures
from text_release import load_release

RADIUS_MM, FEWEST_ARTICLES = 10, 15  # the defaults of reverse inference


@dataclass
class SummedMaps:
    densities: Densities
    z: np.ndarray  # terms × voxels

    def predict(self, texts: sparse.csr_array) -> tuple[np.ndarray, np.ndarray]:
        maps = (texts.astype(np.float32) @ self.z).T
        return maps, maps


def reverse_inference_scores() -> pd.DataFrame:
    release = load_release()
    training, lattice = release.pmids % 10 != 0, release.densities.lattice
    counted = SimpleNamespace(value_kind="count")
    features = TermFeatures(counted, list(release.terms), release.pmids, training, release.fields)
    articles = features.presence()[training].sum(axis=0)
    features = features.with_terms(keep := articles >= FEWEST_ARTICLES)
    tfidf = features.tfidf(1 - np.log(articles[keep] / training.sum()))

    foci = ArticleFoci(release.points, release.article.astype(np.int32), len(training))
    active = lattice.of_grid(active_counts(foci.of(training), RADIUS_MM))
    z = np.empty((keep.sum(), len(active)), dtype=np.float32)
    for term, has in enumerate(features.presence().T.toarray() & training):
        both = lattice.of_grid(active_counts(foci.of(has), RADIUS_MM))
        z[term] = Table(both, active, has.sum(), training.sum()).z()
    model = SummedMaps(release.densities.subset(training), z)
    scores = evaluation.score(model, tfidf[~training], release.densities.subset(~training))
    return pd.DataFrame(vars(scores)).agg(["mean", "sem"]).T


if __name__ == "__main__":
    print(reverse_inference_scores().round(3).to_string())
