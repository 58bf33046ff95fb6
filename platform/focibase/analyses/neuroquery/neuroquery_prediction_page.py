"""The report of a prediction, whether or not it was kept as a job."""

import nibabel as nib
import numpy as np
import pandas as pd
from matplotlib.figure import Figure as Canvas

from focibase.analyses.neuroquery.prediction import Predicted, model_of
from focibase.analyses.neuroquery.queries import opening, parts_of
from focibase.analyses.neuroquery.sections import (
    NO_TEST,
    articles_section,
    densest_part,
    fit_text,
    strong_part,
    topics_section,
)
from focibase.db.results import StoredResult
from focibase.methods import grid
from focibase.reports import figures
from focibase.reports.blocks import Block, Figure, Page, Paragraph, Section, Table, Viewer
from focibase.wording import counted, listed

_BARS = 10
_TERM_HEADINGS = {
    "term": "Term",
    "occurrences": "Times in text",
    "weight_in_query": "Weight in query",
    "smoothed_weight": "After smoothing",
    "weight_in_map": "Weight in map",
    "closeness": "Closeness",
    "articles": "Articles",
}
_TERM_FORMATS = {"weight_in_query": ".3f", "smoothed_weight": ".4f", "weight_in_map": ".1%"}
_TERM_FORMATS |= {"closeness": ".2f"}
_CLOSENESS = (
    "Closeness is how much more often articles like the text use the term than articles at large, "
    "and 1 for the text's own terms."
)
_BY_TERMS = "The cosine between the smoothed query and the article's terms."
_SIMILARITY = {
    "neuroquery": _BY_TERMS,
    "ridge": _BY_TERMS,
    "retrieval": "How well the article's foci fit the text, less how well they fit texts at large.",
    "gclda": "The cosine between the topics of the text and those of the article.",
}


def page(result: StoredResult) -> Page:
    return prediction_page(
        Predicted(
            text=result.parameters["text"],
            map=result.maps[next(iter(result.maps))],
            terms=result.tables["terms"],
            articles=result.tables["articles"],
            topics=result.tables.get("topics"),
            support=result.summary["support"],
            warnings=result.warnings,
            fit=result.sql("select fit from predictions where job_id = :job_id").fit[0],
        )
    )


def prediction_page(prediction: Predicted) -> Page:
    fit, terms, model = prediction.fit, prediction.terms, model_of(prediction.fit)
    methods = fit_text(fit, fit["job"])
    sections = []
    finding = "No term was recognised, so there is no map."
    if prediction.recognised:
        finding = "No recognised term leads to a map."
        sections = [_terms(prediction), articles_section(prediction.articles, _SIMILARITY[model])]
        sections[:0] = [] if prediction.topics is None else [topics_section(prediction.topics)]
    if (values := np.asarray(prediction.map.dataobj)).any():
        peak = grid.voxel_centres(np.unravel_index(values.argmax(), values.shape))
        place = ", ".join(f"{mm:g}" for mm in peak).replace("-", "−")
        height = f" with z = {values.max():.1f}" * (model != "gclda")
        finding = (
            f"The map peaks at ({place}){height}, and comes mostly from: "
            f"{listed(terms.term[terms.weight_in_map >= terms.weight_in_map.max() / 5][:4])}."
        )
        sections.insert(0, _map(prediction))
        methods = (
            f"We predicted a {prediction.map_name} map for the text with the model of job "
            f"{fit['job']['id']}, and interpolated it to 2 mm. {methods}"
        )
    text: list[Block] = [Paragraph(part) for part in parts_of(prediction.text)]
    sections.append(Section("The text", text, folded=True))
    title = f"Prediction for “{opening(prediction.text)}”"
    return Page(title, finding, sections, methods)


def _map(prediction: Predicted) -> Section:
    if prediction.map_name == "z":
        image, threshold = strong_part(prediction.z)
        caption = f"z > {threshold:.2g}. {NO_TEST}"
    else:
        image = densest_part(prediction.map)
        caption = "The predicted density of foci, from a quarter of its peak up. It is not a test."
    return Section(
        "The predicted map",
        [
            Figure(figures.glass_brain(image), caption),
            Figure(figures.slices(image, _heights(image)), "Where the map is strongest."),
            Viewer(figures.brain_viewer(image), "Click or drag to move through the brain."),
        ],
    )


def _heights(image: nib.Nifti1Image) -> list[float]:
    """Of the axial slices with the highest values, at least 10 mm apart."""
    peaks = np.asarray(image.dataobj).max(axis=(0, 1))
    heights: list[float] = []
    while peaks.any() and len(heights) < 6:
        k = int(peaks.argmax())
        heights.append(float(grid.voxel_centres([0, 0, k])[2]))
        peaks[max(k - 4, 0) : k + 5] = 0
    return heights


def _terms(prediction: Predicted) -> Section:
    found = prediction.recognised
    terms = prediction.terms
    blocks: list[Block] = [
        Paragraph(f"{counted(len(found), 'term')} recognised: {listed(found, most=30)}.")
    ]
    if prediction.is_of_tfidf:
        caption = "Terms of the text are blue, and those added by smoothing grey."
        blocks += [
            Figure(_bars(terms), caption),
            Table(terms, _TERM_HEADINGS, _TERM_FORMATS, _CLOSENESS),
        ]
    else:
        headings = {
            name: _TERM_HEADINGS[name]
            for name in ("term", "occurrences", "weight_in_map", "articles")
        }
        blocks.append(Table(terms[terms.occurrences > 0], headings, _TERM_FORMATS))
    return Section("From the text to the map", blocks)


def _bars(terms: pd.DataFrame) -> str:
    canvas = Canvas(figsize=(11, 2.9), layout="constrained")
    panels = [
        (terms[terms.occurrences == 0], "smoothed_weight", "Related terms that smoothing adds"),
        (terms, "weight_in_map", "Share of the map"),
    ]
    panels = [panel for panel in panels if len(panel[0])]
    for number, (rows, column, title) in enumerate(panels, 1):
        axes = canvas.add_subplot(1, len(panels), number)
        top = rows[rows[column] > 0].nlargest(_BARS, column)
        colours = ["#17548f" if count else "#9aa4b1" for count in top.occurrences]
        axes.barh(range(len(top)), top[column], color=colours)
        axes.set_yticks(range(len(top)), [opening(t, 40) for t in top.term], parse_math=False)
        axes.set(title=title, ylim=(_BARS - 0.5, -0.5))
        axes.spines[["top", "right"]].set_visible(False)
    return figures.data_url(canvas)
