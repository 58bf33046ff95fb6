"""The report of a NeuroQuery fit."""

from focibase.analyses.neuroquery.model import NeuroQueryModel
from focibase.analyses.neuroquery.sections import NO_TEST, REFERENCES, fit_text, strong_part
from focibase.db.results import StoredResult
from focibase.reports import figures
from focibase.reports.blocks import Block, Figure, Page, Paragraph, Section, Table, Viewer
from focibase.reports.phrases import foci_text
from focibase.wording import counted

_TERMS_DRAWN = 4
_TERM_HEADINGS = {"rank": "Rank", "term": "Term", "articles": "Articles", "energy": "Energy"}
_TERM_HEADINGS |= {"penalty_weight": "Penalty", "peak_z": "Peak z", "x": "x", "y": "y", "z": "z"}
_SCORE_HEADINGS = {
    "model": "Model",
    "articles": "Articles",
    "matching_accuracy": "Matching accuracy",
    "matching_error": "± SE",
    "matching_accuracy_with_intercept": "With the intercept",
    "log_likelihood_gain": "Log-likelihood gain",
    "log_likelihood_error": "± SE",
}
_SCORES = (
    "Matching accuracy is how often an unseen article's predicted map correlates better with its "
    "own density than with another article's; chance is 0.5. The intercept adds a map that is the "
    "same for every text, which favours articles with many foci and lowers the score. The gain is "
    "in nats a focus over the mean density; above 0, the text helps."
)


def page(result: StoredResult) -> Page:
    summary, spec = result.summary, result.parameters
    finding = (
        f"From {counted(summary['articles'], 'article')}, the model recognises "
        f"{counted(summary['vocabulary_terms'], 'term')} and has maps for "
        f"{summary['selected_terms']:,}."
    )
    sections = [_strongest_terms(result), _selected_terms(result), _analysed(result)]
    methods = fit_text(summary, result.provenance) + foci_text(result)
    if spec["evaluate"]:
        finding += (
            f" It matches an unseen article to its own foci {summary['matching_accuracy']:.0%} of "
            "the time, where chance is 50%."
        )
        sections.insert(1, _evaluation(result))
        methods += _evaluation_text(result)
    title = "NeuroQuery model" if spec["variant"] == "neuroquery" else "Plain ridge model"
    return Page(title, finding, sections, methods, REFERENCES)


def _strongest_terms(result: StoredResult) -> Section:
    use = f'Map any text with: focibase predict {result.job_id} "your text" --out map.nii.gz'
    model = NeuroQueryModel(result.model_arrays(), result)
    blocks: list[Block] = [Paragraph(use), Paragraph(NO_TEST)]
    for row in result.tables["terms"].head(_TERMS_DRAWN).itertuples():
        image, threshold = strong_part(model.term_map(row.term))
        caption = f'"{row.term}", in {counted(row.articles, "article")}: z > {threshold:.2g}.'
        blocks.append(Figure(figures.glass_brain(image), caption))
        if row.rank == 1:
            blocks.append(Viewer(figures.brain_viewer(image), "Click or drag to move through it."))
    return Section("The terms with the strongest maps", blocks)


def _selected_terms(result: StoredResult) -> Section:
    caption = (
        "Energy is the squared norm of a term's smoothed z map in plain ridge. The penalty is "
        "relative to that of the strongest term. A term in few articles may owe its map to one."
    )
    table = Table(result.tables["terms"], _TERM_HEADINGS, {"peak_z": ".1f"}, caption)
    return Section(f"Terms with a map of their own ({len(table.frame):,})", [table])


def _evaluation(result: StoredResult) -> Section:
    formats = dict.fromkeys(list(_SCORE_HEADINGS)[2:], ".3f")
    table = Table(result.tables["evaluation"], _SCORE_HEADINGS, formats, _SCORES)
    return Section("Predicting unseen articles", [table])


def _evaluation_text(result: StoredResult) -> str:
    summary, other = result.summary, result.parameters["held_out"]
    split = f"the articles of the snapshot {other}" if other else "a random tenth of the articles"
    turns = f", for {summary['folds']} disjoint tenths in turn" if summary["folds"] > 1 else ""
    return (
        f" For evaluation, the whole fit was repeated without {split}{turns}, and those "
        f"{summary['held_out_articles']:,} articles were predicted. Matching accuracy, of the "
        "predicted map without the intercept and over all pairs of articles held out together, "
        f"was {summary['matching_accuracy']:.3f} "
        f"({summary['matching_accuracy_with_intercept']:.3f} with the intercept). The "
        "log-likelihood of their foci, less that under the mean density, was "
        f"{summary['log_likelihood_gain']:.3f} nats a focus."
    )


def _analysed(result: StoredResult) -> Section:
    image = result.maps["mean_density"]
    figure = Figure(figures.glass_brain(image), "The mean density of foci over the articles.")
    return Section("What was analysed", [figure])
