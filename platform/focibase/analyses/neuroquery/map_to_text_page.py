"""The report of the terms and articles nearest to a map or to foci, kept as a job or not."""

from focibase.analyses.neuroquery.prediction import Read, model_of
from focibase.analyses.neuroquery.sections import (
    articles_section,
    fit_text,
    topics_section,
)
from focibase.db.results import StoredResult
from focibase.reports import figures
from focibase.reports.blocks import Figure, Page, Section, Table
from focibase.wording import listed

_WEIGHT = {
    "retrieval": "The cosine with the term's map, scaled down for terms with weak maps.",
    "gclda": "The probability of the term under the topics of these places.",
}
_SIMILARITY = {
    "retrieval": "The mean of two cosines: with the article's foci, and with the map of its text.",
    "gclda": "The cosine between the topics of these places and those of the article.",
}


def page(result: StoredResult) -> Page:
    return reading_page(
        Read(
            image=result.maps["query"] if result.parameters["image"] else None,
            foci=result.parameters["foci"],
            terms=result.tables["terms"],
            articles=result.tables["articles"],
            topics=result.tables.get("topics"),
            warnings=result.warnings,
            fit=result.sql("select fit from map_to_text where job_id = :job_id").fit[0],
        )
    )


def reading_page(reading: Read) -> Page:
    fit, model = reading.fit, model_of(reading.fit)
    if reading.image is None:
        asked = Figure(figures.foci_on_glass(reading.foci), "The foci, in MNI space.")
    else:
        asked = Figure(figures.glass_brain(reading.image), "The map's positive values in the mask.")
    headings = {"term": "Term", "weight": "Weight", "articles": "Articles"}
    caption = f"{_WEIGHT[model]} It orders the terms, and is not a test."
    sections = [
        Section("What was asked about", [asked]),
        Section("The nearest terms", [Table(reading.terms, headings, {"weight": ".3f"}, caption)]),
        *([] if reading.topics is None else [topics_section(reading.topics)]),
        articles_section(reading.articles, _SIMILARITY[model]),
    ]
    finding = f"Nearest to {reading.subject}: {listed(reading.terms.term[:5]) or 'no term'}."
    methods = (
        f"We ranked terms and articles by their nearness to {reading.subject} with the model of "
        f"job {fit['job']['id']}. {fit_text(fit, fit['job'])}"
    )
    return Page("From brain to text", finding, sections, methods)
