"""Turn the tables of an article into its experiments, with space, sample size and confidence."""

import re
from collections import Counter
from typing import Literal

from focibase_ingestion.articles.printed import PrintedTable
from focibase_ingestion.articles.sample_size import analysed_groups, size_in_label, size_of_groups
from focibase_ingestion.articles.table_spaces import SpaceAssigner
from focibase_ingestion.articles.thresholds import stated_threshold
from focibase_ingestion.records import Article, Experiment, ExperimentKind, Focus, SourceTable
from focibase_ingestion.tables import purpose
from focibase_ingestion.tables.details import sign_of
from focibase_ingestion.tables.doubts import (
    OTHER_STUDIES,
    SINGLE_SUBJECTS,
    Doubt,
    by_focus,
    confidence,
)
from focibase_ingestion.tables.extraction import Extraction, extract_peaks
from focibase_ingestion.tables.lookalikes import Setting
from focibase_ingestion.tables.numbers import Point
from focibase_ingestion.tables.peaks import Peak

_BRAIN_WORDS = (
    *("brain", "Brain", "fMRI", "cortex", "cortical", "gyrus", "cerebr", "neuroimag", "BOLD"),
    *("Talairach", "MNI space", "MNI template", "MNI coord", "Neurological Institute", "SPM"),
)
_MAY_HOLD_PEAKS = re.compile(
    r"co-?ordinat|\bmni\b|talairach|activat|\b(?:clusters?|peaks?|regions|areas|maxima|foci)\b",
    re.I,
)
_HOLDS_NO_PEAKS = re.compile(
    r"demograph|characteristics|behaviou?ral|reaction time|accuracy|questionnaire|stimuli", re.I
)
_ATTACHED = Doubt(0.5, "the table is in peer review or another attachment, not in the paper")
_LONGEST_NAME = 200


def add_findings(article: Article, tables: list[PrintedTable]) -> None:
    """Fill in the article's tables, experiments and space. Its text must be in place."""
    text = "\n".join(filter(None, [article.title, article.abstract, article.body]))
    is_brain_article = not article.body or any(word in text for word in _BRAIN_WORDS)
    article.tables = [table.record for table in tables]
    extractions = [_extract(table, article.title or "", is_brain_article) for table in tables]
    pairs = list(zip(article.tables, extractions, strict=True))
    spaces = SpaceAssigner(text, [pair for pair in pairs if pair[1].peaks])
    first_seen: dict[Point, SourceTable] = {}
    for index, (table, extraction) in enumerate(pairs):
        doubts = extraction.doubts
        if extraction.peaks:
            table.kind = extraction.kind
            doubts += spaces.assign(table, extraction)
            doubts += _repeats(table, extraction.peaks, first_seen)
        if extraction.peaks or doubts:
            table.confidence, table.reasons = confidence(doubts), [one.reason for one in doubts]
        article.experiments += _experiments(table, index, extraction)
    if article.experiments:
        _add_sample_sizes(article)
        counts = Counter(focus.space for one in article.experiments for focus in one.foci)
        article.space = max(counts, key=lambda space: (space != "UNKNOWN", counts[space]))


def _extract(table: PrintedTable, title: str, is_brain_article: bool) -> Extraction:
    record = table.record
    if table.is_picture:
        legend = f"{record.caption} {record.footer}"
        if is_brain_article and (
            _MAY_HOLD_PEAKS.search(legend) or not _HOLDS_NO_PEAKS.search(legend)
        ):
            record.kind = "image"
            return Extraction(doubts=[Doubt(0, "the table is a picture; enter any foci by hand")])
        return Extraction()
    setting = Setting(record.caption, record.footer, title, is_brain_article)
    extraction = extract_peaks(table.grid, setting)
    record.header_rows = extraction.header_rows
    if table.place == "translation":
        return Extraction()  # its foci are those of the original
    if table.place == "attachment" and extraction.peaks:
        extraction.doubts.append(_ATTACHED)
    extraction.doubts += table.doubts if extraction.peaks else []
    return extraction


def _repeats(
    table: SourceTable, peaks: list[Peak], first_seen: dict[Point, SourceTable]
) -> list[Doubt]:
    sources = [first_seen.setdefault(peak.point, table) for peak in peaks]
    earlier = [source for source in sources if source is not table]
    if len(earlier) < max(3, 0.8 * len(peaks)):
        return []
    return [Doubt(0.75, f"the table repeats the foci of {earlier[0].label or 'an earlier table'}")]


def _experiments(table: SourceTable, index: int, extraction: Extraction) -> list[Experiment]:
    groups: dict[tuple[ExperimentKind, tuple[str, ...]], list[Focus]] = {}
    seeds = {
        block
        for block in {peak.block for peak in extraction.peaks}
        if purpose.heads_seeds(block.heading)
    }
    for peak in extraction.peaks:
        kind = "roi" if peak.block in seeds else extraction.kind
        groups.setdefault((kind, () if kind == "roi" else peak.contrast), []).append(peak.focus)
    title = purpose.first_sentence(table.caption)
    experiments = []
    for (kind, contrast), foci in groups.items():
        name = ": ".join(contrast) or title or table.label or "Unnamed table"
        if len(name) > _LONGEST_NAME:
            name = name[: _LONGEST_NAME - 1] + "…"
        sign = _sign(contrast, title) if kind == "results" else None
        for focus in foci:
            focus.sign = focus.sign or sign
        reasons = [by_focus(reason, foci, table.cells) for reason in table.reasons]
        experiments.append(
            Experiment(name, foci, kind, table=index, confidence=table.confidence, reasons=reasons)
        )
    return experiments


def _sign(contrast: tuple[str, ...], title: str) -> Literal[-1, 1] | None:
    """The innermost heading that gives a direction decides. A caption's "activation" gives none."""
    if not contrast:
        return -1 if sign_of(title) == -1 else None
    return next(filter(None, map(sign_of, reversed(contrast))), None)


def is_of_the_sample(reasons: list[str]) -> bool:
    """Whether the foci that drew these doubts are of all the article's own subjects."""
    return not {OTHER_STUDIES.reason, SINGLE_SUBJECTS.reason} & set(reasons)


def _add_sample_sizes(article: Article) -> None:
    article.groups = analysed_groups(article.abstract or "", article.body or "")
    article.threshold = stated_threshold(article.body or "")
    of_text = size_of_groups(article.groups)
    for experiment in article.experiments:
        assert experiment.table is not None
        if not is_of_the_sample(experiment.reasons):
            continue
        title = purpose.first_sentence(article.tables[experiment.table].caption)
        if size := size_in_label(experiment.name) or size_in_label(title) or of_text:
            experiment.sample_size, experiment.sample_size_evidence = size.count, size.evidence
            experiment.sample_size_origin = "extracted"
