"""Labelled searches: three real ones, and others made from the NeuroQuery release."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse

from peers import data_folder

# The topics of the reviews, in the words that one would type before reading anything.
QUESTIONS = {
    "semantic-children": "fMRI of semantic cognition in children",
    "ptsd-vbm": "voxel-based morphometry of gray matter in posttraumatic stress disorder",
    "social": "fMRI of social processing in healthy adults",
}
# For each meta-analysis, by its PMID: a topic, and a broad search for it.
_MADE = {
    "22282036": ("executive functions", "executive|working memory|inhibition|switching"),
    "25662104": ("nicotine and cognition", "nicotin|smok|cholinergic|drug"),
    "29944961": ("problem solving", "problem|reasoning|arithmetic|calculation|spatial"),
    "30793072": ("naturalistic stimuli", "natural|film|movie|video|music|narrative|virtual"),
    "31872334": ("reward processing", "reward|incentive|monetary"),
    "32078973": ("risky decision making", "risk|decision|ambigu|choice"),
    "34400176": ("reactivity to drug and natural cues", r"\bcues?\b|craving|food|sexual"),
    "35664889": ("frontotemporal dementia", "dementia|atrophy|alzheimer"),
    "36115222": ("gray matter in substance use", "morphometry|gr[ae]y matter"),
}
_MOST_EXCLUDED = 800


class Search(NamedTuple):
    name: str
    question: str
    titles: list[str]
    abstracts: list[str]
    labels: np.ndarray

    @property
    def texts(self) -> list[str]:
        return [f"{t}\n{a}" for t, a in zip(self.titles, self.abstracts, strict=True)]

    def start(self, seed: int) -> list[int]:
        """One record that is included, and one that is not."""
        random = np.random.default_rng(seed)
        return [int(random.choice(np.flatnonzero(self.labels == kind))) for kind in (True, False)]


def real_searches() -> list[Search]:
    searches = []
    for name, question in QUESTIONS.items():
        table = pd.read_csv(data_folder() / "screening" / f"{name}.csv", keep_default_na=False)
        labels = table["included"].to_numpy(bool)
        searches.append(Search(name, question, [*table["title"]], [*table["abstract"]], labels))
    return searches


def made_searches() -> list[Search]:
    """The release has only the counted terms of each abstract, which stand in for its text."""
    folder = data_folder() / "neuroquery"
    papers = pd.read_csv(next(folder.glob("*metadata*")), sep="\t", dtype=str)
    terms = np.array(next(folder.glob("*vocabulary.txt")).read_text("utf-8").splitlines())
    counts = sparse.load_npz(next(folder.glob("*abstract*"))).tocsr()
    abstracts = [", ".join(terms[row.indices].repeat(row.data.astype(int))) for row in counts]
    texts = (papers["title"] + " " + abstracts).str.lower()
    listed = pd.read_csv(data_folder() / "screening" / "included_pmids.csv", dtype=str)
    searches = []
    for pmid, (question, pattern) in _MADE.items():
        labels = papers["id"].isin(listed["study_pmid"][listed["meta_pmid"] == pmid]).to_numpy()
        hits = np.flatnonzero([bool(re.search(pattern, text)) for text in texts] & ~labels)
        others = np.random.default_rng(0).permutation(hits)[:_MOST_EXCLUDED]
        rows = np.sort([*np.flatnonzero(labels), *others])
        titles = [*papers["title"][rows]]
        searches.append(Search(pmid, question, titles, [abstracts[r] for r in rows], labels[rows]))
    return searches
