"""The report of a GCLDA fit."""

import pandas as pd

from focibase.analyses.neuroquery import charts, evidence
from focibase.analyses.neuroquery.sections import densest_part, fit_text
from focibase.db.results import StoredResult
from focibase.reports import figures
from focibase.reports.blocks import Block, Figure, Page, Paragraph, Section, Table
from focibase.reports.phrases import foci_text, place
from focibase.wording import counted, listed

_TOPICS_DRAWN = 8
_HEADINGS = {"topic": "Topic", "terms": "Likeliest terms", "centres": "Centres, with their shares"}
_HEADINGS |= {"foci": "Foci", "words": "Words"}


def page(result: StoredResult) -> Page:
    summary, topics = result.summary, result.tables["topics"]
    finding = (
        f"The terms and foci of {counted(summary['articles'], 'article')} were sorted into "
        f"{summary['topics']:,} topics.{evidence.finding(result)}"
    )
    centres = result.tables["regions"].groupby("topic").apply(_centres)
    caption = "The model finds as many topics as it is asked for, and another seed gives others."
    table = Table(topics.assign(centres=topics.topic.map(centres)), _HEADINGS, caption=caption)
    trace = Figure(
        charts.sweep_curves(result.tables["sweeps"]),
        "Of a focus under its region, and of a word under its topic. Both should level off.",
    )
    sections = [
        _largest(result),
        Section("All topics", [table]),
        *evidence.sections(result),
        Section("The course of the sampler", [trace]),
    ]
    methods = fit_text(summary, result.provenance) + foci_text(result) + evidence.methods(result)
    return Page("GCLDA topics", finding, sections, methods)


def _largest(result: StoredResult) -> Section:
    use = (
        f'Map a text with: focibase predict {result.job_id} "your text" --out map.nii.gz. Find a '
        f"map's terms with: focibase nearest {result.job_id} map.nii.gz"
    )
    shown = "Each map is a topic's density of foci as a share of its peak, from a quarter up."
    blocks: list[Block] = [Paragraph(use), Paragraph(shown)]
    for row in result.tables["topics"].query("foci > 0").head(_TOPICS_DRAWN).itertuples():
        terms = listed(row.terms) or "no term"
        caption = f"Topic {row.topic}, with {counted(row.foci, 'focus')}: {terms}."
        blocks.append(Figure(figures.glass_brain(densest_part(result.maps[row.map])), caption))
    return Section("The topics with the most foci", blocks)


def _centres(regions: pd.DataFrame) -> str:
    held = regions[regions.foci > 0].round({"x": 0, "y": 0, "z": 0})
    return ", ".join(f"{place(row.x, row.y, row.z)} {row.share:.0%}" for row in held.itertuples())
