"""The parts that the reports of the analyses of terms share."""

from collections.abc import Sequence

from matplotlib.figure import Figure

from focibase.atlases.store import DEFAULT_ATLAS
from focibase.db.results import StoredResult
from focibase.reports.figures import data_url
from focibase.reports.phrases import atlas_text, joined
from focibase.wording import counted

_LONGEST_LABEL = 45


def bars(terms: Sequence[str], values: Sequence[float], label: str) -> str:
    """The first term on top."""
    figure = Figure(figsize=(7.5, 0.7 + 0.26 * len(terms)))
    axes = figure.subplots()
    colours = ["#b2182b" if value > 0 else "#2166ac" for value in values]
    axes.barh(range(len(terms)), values, color=colours, height=0.7)
    names = [t if len(t) <= _LONGEST_LABEL else t[: _LONGEST_LABEL - 1] + "…" for t in terms]
    axes.set_yticks(range(len(terms)), names, parse_math=False)
    axes.set(xlabel=label, ylim=(len(terms) - 0.4, -0.6))
    axes.tick_params(axis="y", length=0)
    axes.spines[["top", "right", "left"]].set_visible(False)
    return data_url(figure)


def articles_text(result: StoredResult) -> str:
    """The sentences of a methods paragraph on the articles, and when one has a term."""
    summary, spec = result.summary, result.parameters
    text = (
        f"The data were {counted(summary['articles'], 'article')}, analysed in focibase "
        f"{result.provenance['engine_version']}"
    )
    left_out = summary["articles_without_text"]
    lacking = "text" if summary.get("features") == "text" else "term features"
    text += f"; we left out {left_out:,} more for want of {lacking}." if left_out else "."
    if "features" not in summary:
        return text
    fields, threshold = joined(summary["feature_fields"], "or"), spec.get("threshold", 0.001)
    if summary["feature_kind"] != "count" or threshold >= 1:
        kind = {"tfidf": "TF-IDF"}.get(summary["feature_kind"], summary["feature_kind"])
        text += f" An article had a term if its {kind} in the {fields} exceeded {threshold:g}"
    else:
        text += f" An article had a term if it occurred in the {fields}"
    if summary["features"] == "text":
        return f"{text}, after Snowball stemming."
    return f"{text}, by the imported features {summary['features']}."


def vocabulary_text(result: StoredResult) -> str:
    """The sentence of a methods paragraph on which terms took part."""
    summary, spec = result.summary, result.parameters
    own = "the text's one- and two-word terms" if summary["features"] == "text" else "the release"
    names = [each["name"] for each in spec["vocabulary"] or [{"name": "corpus"}]]
    origins = [own if name == "corpus" else f"the list {name}" for name in names]
    excluded = f", except {joined(spec['exclude'])}" if spec["exclude"] else ""
    return (
        f"The vocabulary had {counted(summary['vocabulary_terms'], 'term')}: those of "
        f"{joined(origins)} that at least {counted(spec['min_articles'], 'article')} had{excluded}."
    )


def prior_text(result: StoredResult) -> str:
    prior = result.parameters["prior"]
    return (
        "the term's share of the articles as prior"
        if prior == "empirical"
        else f"a prior of {prior:g}"
    )


def regions_text(result: StoredResult) -> str:
    is_named = any("region" in table and len(table) for table in result.tables.values())
    return atlas_text({"atlas": {"name": DEFAULT_ATLAS}}) if is_named else ""
