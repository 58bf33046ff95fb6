"""Give each focus its space: from its columns, its table, the other tables, or the text."""

from functools import cached_property

from focibase_ingestion.articles.space import (
    SpaceFinding,
    Strength,
    space_in_header,
    space_in_legend,
    space_in_text,
)
from focibase_ingestion.records import SourceTable
from focibase_ingestion.tables.blocks import Block
from focibase_ingestion.tables.doubts import Doubt
from focibase_ingestion.tables.extraction import Extraction
from focibase_ingestion.tables.headings import pairs_spaces, spaces_named


class SpaceAssigner:
    def __init__(self, text: str, tables: list[tuple[SourceTable, Extraction]]) -> None:
        self._text = text
        self._own = {id(table): _stated_in(table, extraction) for table, extraction in tables}

    @cached_property
    def _of_text(self) -> SpaceFinding:
        return space_in_text(self._text)

    @cached_property
    def _of_article(self) -> SpaceFinding:
        """Later tables often leave the space to the first, so tables that agree speak for all."""
        stated = [finding for finding in self._own.values() if finding.evidence]
        if len({finding.space for finding in stated}) != 1:
            return self._of_text
        is_overruled = self._of_text.strength >= Strength.REPORTS
        return self._of_text if is_overruled else stated[0]

    def assign(self, table: SourceTable, extraction: Extraction) -> list[Doubt]:
        own = self._own[id(table)]
        by_block: dict[Block, SpaceFinding] = {}
        for peak in extraction.peaks:
            if peak.block not in by_block:
                stated = _stated_over(peak.block) or (own if own.evidence else self._of_article)
                by_block[peak.block] = stated
            peak.focus.space = by_block[peak.block].space
        first = next(iter(by_block.values()))
        table.space, table.space_evidence = first.space, first.evidence
        reasons = dict.fromkeys(map(self._doubt_about, by_block.values()))
        return [Doubt(0.75, reason) for reason in reasons if reason]

    def _doubt_about(self, finding: SpaceFinding) -> str | None:
        if finding.space == "UNKNOWN":
            return "the article does not say which space the coordinates are in"
        if finding.strength == Strength.LABELS:
            return "the space is inferred from the atlas that named the regions"
        if finding.is_disputed:
            return "the article speaks of both MNI and Talairach coordinates"
        if finding.space == "TAL" and finding.strength < Strength.CONVERTS:
            text = self._of_text
            if text.space == "MNI" and text.strength >= Strength.NORMALISES:
                return "the table says Talairach, but the text says MNI and names no conversion"
        if finding.space == "MNI" and finding.strength < Strength.CONVERTS:
            text = self._of_text
            if text.space == "TAL" and text.strength == Strength.CONVERTS and not text.is_disputed:
                return "the table says MNI, but the text names a conversion to Talairach"
        return None


def _stated_over(block: Block) -> SpaceFinding | None:
    if pairs_spaces(block.heading):  # the first of each pair was taken
        return SpaceFinding(spaces_named(block.heading)[0], block.heading, Strength.REPORTS)
    finding = space_in_header(block.heading)
    return finding if finding.evidence else None


def _stated_in(table: SourceTable, extraction: Extraction) -> SpaceFinding:
    finding = space_in_header(extraction.header)
    return finding if finding.evidence else space_in_legend(f"{table.caption}\n{table.footer}")
