"""What each choice of the retrieval model is worth, on articles kept for tuning.

    uv run python benchmarks/text_tuning.py

Articles whose PMID ends in 3 to 9 are fitted, and those that end in 1 or 2 are ranked. Those that
end in 0 give the final figures of text_models.py, and take no part here.
"""

import time
from contextlib import ExitStack
from unittest.mock import patch

import numpy as np
from scipy import sparse

from focibase.analyses.neuroquery.neuroquery_spec import PENALTIES
from focibase.methods.neuroquery import evaluation, retrieval, retrieval_fit
from focibase.terms.phrases import parts_of_terms
from text_release import load_release

CHANGES = {
    "counts undamped": [(retrieval, "COUNT_POWER", 1.0)],
    "no reweighting": [(retrieval_fit, "REWEIGHTING", 0.0)],
    "plain cosine": [(retrieval_fit, "WHITENING", 0.0), (retrieval_fit, "PREDICTABILITY", 0.0)],
    "no discount of foci that fit any text": [
        (retrieval.Retriever, "_appeal", lambda _, placed: np.zeros(len(placed)))
    ],
}


def main() -> None:
    release = load_release()
    training, unseen = release.pmids % 10 > 2, np.isin(release.pmids % 10, [1, 2])
    terms, counts = release.counts(training)
    densities, words = release.densities.subset(training), parts_of_terms(terms)

    def show(name: str, parts: sparse.csr_array, penalties: list[float]) -> None:
        started = time.process_time()
        model, _ = retrieval_fit.fit_retriever(counts[training], parts, densities, penalties, 0)
        fits = model.ranker(release.densities.subset(unseen))(counts[unseen])
        matching = evaluation.matching_of(fits, slice(None))
        top_10, top_100 = (evaluation.recall(matching, top).mean() for top in (10, 100))
        print(
            f"{name}: recall {top_10:.3f} at 10, {top_100:.3f} at 100; matching "
            f"{matching.mean():.3f}; penalty {model.learnt.penalty:.3g}; "
            f"{time.process_time() - started:.0f} CPU s",
            flush=True,
        )

    print(f"{training.sum():,} articles fitted, {unseen.sum():,} ranked")
    show("as it is", words, PENALTIES)
    near_the_best = PENALTIES[3:6]
    show("phrases not split", sparse.eye_array(len(terms), format="csr"), near_the_best)
    for name, changes in CHANGES.items():
        with ExitStack() as stack:
            for change in changes:
                stack.enter_context(patch.object(*change))
            show(name, words, near_the_best)


if __name__ == "__main__":
    main()
