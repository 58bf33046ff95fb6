"""What the reports of this family's fits and of their answers share."""

from typing import Any

import nibabel as nib
import numpy as np
import pandas as pd

from focibase.images import grid_image
from focibase.reports.blocks import Section, Table
from focibase.reports.phrases import mask_text
from focibase.wording import counted

SHOWN_ABOVE = 3.0  # the paper's suggestion for picking regions
NO_TEST = (
    "The z of a prediction is an effect over its standard error, not a corrected test. Use the "
    "map to form hypotheses or regions of interest."
)


def strong_part(z: nib.Nifti1Image) -> tuple[nib.Nifti1Image, float]:
    """The voxels above the usual threshold or, of a weak map, above half its peak."""
    values = np.asarray(z.dataobj)
    peak = float(values.max())
    threshold = SHOWN_ABOVE if peak > SHOWN_ABOVE else peak / 2
    return grid_image(np.where(values > threshold, values, np.float32(0))), threshold


def densest_part(image: nib.Nifti1Image) -> nib.Nifti1Image:
    """A density in shares of its peak, from a quarter up."""
    values = np.asarray(image.dataobj)
    shares = values / values.max()
    return grid_image(np.where(shares > 0.25, shares, np.float32(0)))


def articles_section(articles: pd.DataFrame, caption: str) -> Section:
    headings = {"similarity": "Similarity", "label": "Article", "pmid": "PMID", "title": "Title"}
    headings = {key: text for key, text in headings.items() if articles[key].notna().any()}
    headings |= {"retracted": "Retracted"} if articles.retracted.any() else {}
    table = Table(articles, headings, {"similarity": ".2f"}, caption)
    return Section("The most similar articles", [table])


def topics_section(topics: pd.DataFrame) -> Section:
    headings = {"topic": "Topic", "weight": "Weight", "terms": "Its likeliest terms"}
    return Section("The weightiest topics", [Table(topics, headings, {"weight": ".1%"})])


def fit_text(summary: dict[str, Any], job: dict[str, Any]) -> str:
    """The sentences of a methods paragraph on how the model was fitted."""
    spec = job["parameters"]
    if "topics" in spec:
        return _gclda_text(summary, job)
    if spec["variant"] == "retrieval":
        return _retrieval_text(summary, job)
    text = (
        f"The model (Dockès et al., 2020) was fitted in focibase {job['engine_version']} to "
        f"{counted(summary['articles'], 'article')} with {counted(summary['foci'], 'focus')}. Each "
        "article's foci were smoothed (Gaussian, 9 mm FWHM) to a density that sums to 1 over "
        f"{mask_text(spec)} ({summary['voxels']:,} voxels of 4 mm). Its text was described by "
        f"TF-IDF weights of {_terms_text(summary, spec)}. Densities were regressed on these by "
        f"ridge regression with an intercept and the penalty {summary['ridge_penalty']:.3g}"
    )
    by_loo = spec.get("penalty_by") == "leave_one_out"  # a model of version 0.1 has no such key
    chosen = f", chosen by {'leave-one-out' if by_loo else 'generalised'} cross-validation."
    text += chosen if len(spec["penalties"]) > 1 else "."
    if spec["variant"] == "neuroquery":
        text += (
            f" Terms whose maps' energy lay over {spec['cutoff']:g} standard deviations above the "
            f"mean ({summary['selected_terms']:,} terms) entered a second, reweighted ridge "
            f"regression, with the penalty {summary['reweighted_penalty']:.3g}."
        )
    if "factors" in summary:
        text += (
            " Queries were expanded with related terms from a non-negative matrix factorisation "
            f"({counted(summary['factors'], 'factor')}, weight {spec['smoothing']:g})."
        )
    return text


def _terms_text(summary: dict[str, Any], spec: dict[str, Any]) -> str:
    origin = "the text" if summary["features"] == "text" else f"the features {summary['features']}"
    return (
        f"{counted(summary['vocabulary_terms'], 'term')} from {origin} "
        f"({', '.join(summary['feature_fields'])}), each in at least "
        f"{counted(spec['min_articles'], 'article')}"
    )


def _retrieval_text(summary: dict[str, Any], job: dict[str, Any]) -> str:
    spec = job["parameters"]
    values = "Counts" if summary["feature_kind"] == "count" else "Weights"
    chosen = ", chosen on a random part of the articles" * (len(spec["penalties"]) > 1)
    return (
        f"A linear retrieval model was fitted in focibase {job['engine_version']} to "
        f"{counted(summary['articles'], 'article')} with {counted(summary['foci'], 'focus')}. Each "
        "article's distinct foci were smoothed (Gaussian, 13 mm FWHM) on an 8 mm grid over "
        f"{mask_text(spec)}. The square root of this density was normalised, centred, and reduced "
        f"to {counted(summary['components'], 'principal component')}. {values} of "
        f"{_terms_text(summary, spec)}, were pooled into {summary['words_and_phrases']:,} stemmed "
        "words and phrases, raised to the power 0.3, and weighted by the root of their inverse "
        "document frequency. The components were regressed on these by ridge regression, and then "
        "again with each word weighted by the size of its first map (penalty "
        f"{summary['penalty']:.3g}{chosen}). Texts and foci are compared by their cosine, with "
        "more weight on the directions that texts predict well. In a query of up to ten terms, "
        "each stands for the mean text of the articles that have it."
    )


def _gclda_text(summary: dict[str, Any], job: dict[str, Any]) -> str:
    spec = job["parameters"]
    priors = zip("αβγδ", (spec[name] for name in ("alpha", "beta", "gamma", "delta")), strict=True)
    mirrored = ", in pairs with centres mirrored in the midline" * spec["symmetric"]
    return (
        "A generalised correspondence latent Dirichlet allocation (GCLDA; Rubin et al., 2017) was "
        f"fitted in focibase {job['engine_version']} to {counted(summary['articles'], 'article')}, "
        f"with {counted(summary['foci'], 'focus')} in or near {mask_text(spec)} and "
        f"{counted(summary['words'], 'occurrence')} of {_terms_text(summary, spec)}. Each of "
        f"{spec['topics']:,} topics had {counted(spec['regions'], 'Gaussian region')}{mirrored}. "
        f"The priors were {', '.join(f'{name} = {value:g}' for name, value in priors)}. The model "
        f"is the state of one collapsed Gibbs sampler after {counted(spec['iterations'], 'sweep')}."
    )
