"""The report of a NeuroQuery fit."""

from focibase.analyses.neuroquery import evidence
from focibase.analyses.neuroquery.model import NeuroQueryModel
from focibase.analyses.neuroquery.sections import NO_TEST, fit_text, strong_part
from focibase.db.results import StoredResult
from focibase.reports import figures
from focibase.reports.blocks import Block, Figure, Page, Paragraph, Section, Table, Viewer
from focibase.reports.phrases import foci_text
from focibase.wording import counted

_TERMS_DRAWN = 4
_TITLES = {
    "neuroquery": "NeuroQuery model",
    "ridge": "Plain ridge model",
    "retrieval": "Retrieval model",
}
_TERM_HEADINGS = {"rank": "Rank", "term": "Term", "articles": "Articles", "energy": "Energy"}
_TERM_HEADINGS |= {"penalty_weight": "Penalty", "peak_z": "Peak z", "x": "x", "y": "y", "z": "z"}


def page(result: StoredResult) -> Page:
    summary, variant = result.summary, result.parameters["variant"]
    finding = (
        f"From {counted(summary['articles'], 'article')}, the model recognises "
        f"{counted(summary['vocabulary_terms'], 'term')}"
    )
    sections = [_strongest_terms(result), *evidence.sections(result)]
    if "terms" in result.tables:
        finding += f" and has maps for {summary['selected_terms']:,}"
        sections.append(_selected_terms(result))
    methods = fit_text(summary, result.provenance) + foci_text(result) + evidence.methods(result)
    finding += f".{evidence.finding(result)}"
    return Page(_TITLES[variant], finding, [*sections, _analysed(result)], methods)


def _strongest_terms(result: StoredResult) -> Section:
    use = f'Map any text with: focibase predict {result.job_id} "your text" --out map.nii.gz'
    model = NeuroQueryModel(result.model_arrays(), result)
    blocks: list[Block] = [Paragraph(use), Paragraph(NO_TEST)]
    if result.parameters["variant"] == "retrieval":
        blocks.insert(
            1, Paragraph(f"Find a map's terms with: focibase nearest {result.job_id} map.nii.gz")
        )
    for row in (
        result.tables.get("terms", result.tables["vocabulary"]).head(_TERMS_DRAWN).itertuples()
    ):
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


def _analysed(result: StoredResult) -> Section:
    image = result.maps["mean_density"]
    figure = Figure(figures.glass_brain(image), "The mean density of foci over the articles.")
    return Section("What was analysed", [figure])
