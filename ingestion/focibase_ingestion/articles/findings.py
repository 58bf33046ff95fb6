"""Turn the tables of an article into its experiments, with space, sample size and confidence."""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from focibase_ingestion.articles import sample_size, space
from focibase_ingestion.records import Article, Experiment, ExperimentKind, Problem, SourceTable
from focibase_ingestion.tables import purpose
from focibase_ingestion.tables.details import sign_of
from focibase_ingestion.tables.doubts import Doubt, confidence
from focibase_ingestion.tables.extraction import Extraction, extract_peaks
from focibase_ingestion.tables.grid import Grid, OversizedTable, read_grid
from focibase_ingestion.tables.lookalikes import Setting
from focibase_ingestion.tables.markup import Element, cell_text
from focibase_ingestion.tables.peaks import Peak

_BRAIN_WORDS = (
    "fMRI",
    "voxel",
    "Talairach",
    "BOLD",
    "cortex",
    "gyrus",
    "neuroimag",
    "brain",
    "Brain",
    "cortical",
)
_MAY_HOLD_PEAKS = re.compile(
    r"co-?ordinat|\bmni\b|talairach|activat|\bclusters?\b|\bpeaks?\b|regions|\bareas\b|maxima|\bfoci\b",
    re.I,
)
_HOLDS_NO_PEAKS = re.compile(
    r"demograph|characteristics|behaviou?ral|reaction time|accuracy|questionnaire|stimuli", re.I
)
_OWN_DOI = re.compile(r"\s*DOI: ?(?:https?://\S*doi\.org/)?10\.\S+")
_LONGEST_NAME = 200


@dataclass(slots=True)
class PrintedTable:
    """A table as its markup gave it."""

    record: SourceTable
    grid: Grid
    is_picture: bool = False
    # An attachment is peer review, a commentary or the like, in the same file.
    place: Literal["article", "attachment", "translation"] = "article"


def print_table(
    holder: Element,
    label: str,
    caption: list[Element],
    footer: list[Element],
    problems: list[Problem],
) -> PrintedTable:
    record = SourceTable(label.rstrip(".:| "), _legend(caption), _legend(footer))
    try:
        grid = read_grid(holder)
    except OversizedTable as error:
        message = f"{record.label or 'a table'} was left out: {error}. Mend its spans."
        problems.append(Problem("refused", message, holder.sourceline))  # type: ignore[arg-type]
        record.confidence, record.reasons = 0.0, [f"the table was left out: {error}"]
        return PrintedTable(record, Grid())
    record.footer = " ".join(" ".join([*grid.notes, record.footer]).split())
    record.cells = [[cell.shown for cell in row] for row in grid.rows]
    pictures = holder.iter("{*}graphic", "{*}inline-graphic", "{*}link", "{*}media")
    has_picture = next(pictures, None) is not None
    has_digits = any(re.search(r"\d", cell.text) for row in grid.rows for cell in row)
    return PrintedTable(record, grid, is_picture=has_picture and not has_digits)


def _legend(parts: list[Element]) -> str:
    return _OWN_DOI.sub("", " ".join(" ".join(cell_text(part)[1] for part in parts).split()))


def add_findings(article: Article, tables: list[PrintedTable]) -> None:
    """Fill in the article's tables, experiments and space. Its text must be in place."""
    reader = _FindingsReader(article, [table.record for table in tables])
    for table in tables:
        article.tables.append(table.record)
        reader.read(table)
    spaces = Counter(focus.space for experiment in article.experiments for focus in experiment.foci)
    spaces.pop("UNKNOWN", None)
    if spaces:
        article.space = spaces.most_common(1)[0][0]


class _FindingsReader:
    def __init__(self, article: Article, records: list[SourceTable]) -> None:
        self._article = article
        self._records = records
        self._text = "\n".join(filter(None, [article.title, article.abstract, article.body]))
        self.is_brain_article = not article.body or any(word in self._text for word in _BRAIN_WORDS)
        self._seen: dict[tuple[float, ...], int] = {}

    @cached_property
    def space_of_text(self) -> space.SpaceFinding:
        return space.space_in_text(self._text)

    @cached_property
    def _space_of_tables(self) -> space.SpaceFinding:
        """What the tables say where they agree: later ones often leave it to the first."""
        findings = [
            finding
            for record in self._records
            for finding in (
                space.space_in_legend(f"{record.caption}\n{record.footer}"),
                *(
                    space.space_in_header(text)
                    for row in record.cells[:3]
                    for text in row
                    if len(text) < 60
                ),
            )
            if finding.evidence
        ]
        return (
            findings[0]
            if len({finding.space for finding in findings}) == 1
            else space.SpaceFinding()
        )

    @cached_property
    def _sample_size(self) -> sample_size.SampleSize | None:
        return sample_size.size_in_text(self._article.abstract or "", self._article.body or "")

    def read(self, table: PrintedTable) -> None:
        record = table.record
        if table.is_picture:
            self._note_picture(record)
            return
        setting = Setting(
            record.caption, record.footer, self._article.title or "", self.is_brain_article
        )
        extraction = extract_peaks(table.grid, setting)
        record.header_rows = extraction.header_rows
        if table.place == "translation":
            return  # its foci are those of the original
        doubts = extraction.doubts
        if extraction.peaks:
            record.kind = extraction.kind
            doubts += self._assign_spaces(record, extraction) + self._repeats(extraction.peaks)
            if table.place == "attachment":
                doubts.append(
                    Doubt(
                        0.5, "the table is in peer review or another attachment, not in the paper"
                    )
                )
        if extraction.peaks or doubts:
            record.confidence, record.reasons = (
                confidence(doubts),
                [doubt.reason for doubt in doubts],
            )
        self._add_experiments(record, extraction)

    def _note_picture(self, record: SourceTable) -> None:
        legend = f"{record.caption} {record.footer}"
        if self.is_brain_article and (
            _MAY_HOLD_PEAKS.search(legend) or not _HOLDS_NO_PEAKS.search(legend)
        ):
            record.kind, record.confidence = "image", 0.0
            record.reasons = ["the table is a picture, so any foci in it must be entered by hand"]

    def _assign_spaces(self, record: SourceTable, extraction: Extraction) -> list[Doubt]:
        finding = self._space_of_table(record, extraction.header)
        own = {
            block: space.space_in_header(block.heading)
            for block in {peak.block for peak in extraction.peaks}
        }
        findings = [
            own[peak.block] if own[peak.block].evidence else finding for peak in extraction.peaks
        ]
        for peak, found in zip(extraction.peaks, findings, strict=True):
            peak.focus.space = found.space
        record.space, record.space_evidence = findings[0].space, findings[0].evidence
        if any(found.space == "UNKNOWN" for found in findings):
            return [Doubt(0.75, "the article does not say which space the coordinates are in")]
        if any(found.is_disputed for found in findings):
            return [Doubt(0.75, "the article speaks of both MNI and Talairach coordinates")]
        return []

    def _space_of_table(self, record: SourceTable, header: str) -> space.SpaceFinding:
        finding = space.space_in_header(header)
        if not finding.evidence:
            finding = space.space_in_legend(f"{record.caption}\n{record.footer}")
        if finding.evidence:
            return finding
        return self._space_of_tables if self._space_of_tables.evidence else self.space_of_text

    def _repeats(self, peaks: list[Peak]) -> list[Doubt]:
        index = len(self._article.tables) - 1
        earlier = [
            self._seen[peak.point]
            for peak in peaks
            if self._seen.setdefault(peak.point, index) != index
        ]
        if len(earlier) < max(3, 0.8 * len(peaks)):
            return []
        label = self._article.tables[earlier[0]].label or "an earlier table"
        return [Doubt(0.75, f"the table repeats the foci of {label}")]

    def _add_experiments(self, record: SourceTable, extraction: Extraction) -> None:
        groups: dict[tuple[ExperimentKind, tuple[str, ...]], list[Peak]] = {}
        for peak in extraction.peaks:
            kind = "roi" if purpose.heads_seeds(peak.block.heading) else extraction.kind
            groups.setdefault((kind, () if kind == "roi" else peak.contrast), []).append(peak)
        title = re.split(r"(?<=[a-z)]{2})(?<!vs)(?<! al)\. (?=[A-Z])", record.caption)[0].rstrip(
            "."
        )
        for (kind, contrast), peaks in groups.items():
            name = ": ".join(contrast) or title or record.label or "Unnamed table"
            sign = next(filter(None, map(sign_of, reversed(contrast))), None) or (
                -1 if sign_of(title) == -1 and not contrast else None
            )
            for peak in peaks:
                peak.focus.sign = peak.focus.sign or (sign if kind == "results" else None)
            experiment = Experiment(
                name=name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…",
                foci=[peak.focus for peak in peaks],
                kind=kind,
                table=len(self._article.tables) - 1,
                confidence=record.confidence,
                reasons=list(record.reasons),
            )
            size = (
                sample_size.size_in_label(name)
                or sample_size.size_in_label(title)
                or self._sample_size
            )
            if size:
                experiment.sample_size, experiment.sample_size_evidence = size.count, size.evidence
                experiment.sample_size_origin = "extracted"
            self._article.experiments.append(experiment)
