"""The report of a count of terms."""

from focibase.analyses.terms import sections as parts
from focibase.db.results import StoredResult
from focibase.reports.blocks import Figure, Page, Section, Table
from focibase.reports.phrases import joined
from focibase.wording import counted

_BARS = 25
_IDF = "idf is the inverse document frequency: the fewer articles have a term, the higher it is."


def page(result: StoredResult) -> Page:
    summary, terms = result.summary, result.tables["terms"]
    common = terms.head(_BARS)
    chart = parts.bars(list(common.term), list(common.articles), "Articles")
    table = Table(
        terms, {"term": "Term", "articles": "Articles", "idf": "idf"}, {"idf": ".2f"}, _IDF
    )
    weighting = (
        " Counts were multiplied by idf = 1 + ln((1 + articles) / (1 + articles with the term)), "
        "scaled to unit length in each field, and averaged over an article's fields."
    )
    return Page(
        title="Term features",
        finding=(
            f"The vocabulary has {counted(len(terms), 'term')}, counted in the "
            f"{joined(summary['feature_fields'])} of "
            f"{counted(summary['articles'], 'article')}."
        ),
        sections=[Section("Terms", [Figure(chart, "The most common terms."), table])],
        methods=f"{parts.articles_text(result)} {parts.vocabulary_text(result)}"
        + weighting * (summary["feature_kind"] == "count"),
    )
