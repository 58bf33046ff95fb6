"""The reasons to doubt a reading, each with the factor by which it lowers the confidence."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from math import prod

from focibase_ingestion.records import Focus
from focibase_ingestion.tables import anatomy, headings
from focibase_ingestion.tables.alignment import ends_in_statistic
from focibase_ingestion.tables.peaks import Harvest, Peak

ROW_NUMBERS = re.compile(r"(?<=in |re )rows? (\d+(?:, \d+)*)")
_LEFT_IS_POSITIVE = re.compile(
    r"\bleft ?\((?:\+|positive)\)|\bright ?\((?:-|negative)\)"
    r"|(?<!and )(?<!or )\b(?:positive x(?:(?!right|negative)[^.,;]){0,40}left"
    r"|negative x(?:(?!left|positive)[^.,;]){0,40}right)\b",
    re.I,
)
_GUESSED_SIGN = "a picture, a mark, a letter or a stray dash read as a minus sign"
_MIDLINE = 6  # mm; labels of peaks nearer to it often give the other side


@dataclass(frozen=True, slots=True)
class Doubt:
    factor: float  # below 0.8 if it alone should send the table to review
    reason: str


OTHER_STUDIES = Doubt(0.6, "the table seems to list the foci of other studies")
SINGLE_SUBJECTS = Doubt(0.75, "the table seems to list the foci of single subjects")


def confidence(doubts: list[Doubt]) -> float:
    return round(prod((doubt.factor for doubt in doubts), start=1.0), 2)


def doubts_about(harvest: Harvest, legend: str) -> list[Doubt]:
    return [*_about_rows(harvest), *_about_layout(harvest, legend), *_about_anatomy(harvest.peaks)]


def by_focus(reason: str, foci: Sequence[Focus], cells: Sequence[Sequence[str]]) -> str:
    """A table's reason as one experiment has it. The only numbers left are those of its foci, which
    are what a correction takes. Any other row is quoted."""

    def place(line: int) -> str:
        own = [
            f"focus {n} ({f.x:g}, {f.y:g}, {f.z:g})"
            for n, f in enumerate(foci, 1)
            if f.line == line
        ]
        row = " | ".join(dict.fromkeys(filter(None, cells[line - 1] if line <= len(cells) else ())))
        return ", ".join(own) or f"the row “{row if len(row) <= 50 else row[:49] + '…'}”"

    return ROW_NUMBERS.sub(lambda rows: ", ".join(map(place, map(int, rows[1].split(",")))), reason)


def _rows(lines: list[int]) -> str:
    distinct = sorted(set(lines))
    listed = ", ".join(map(str, distinct[:8])) + (", …" if len(distinct) > 8 else "")
    return f"row {listed}" if len(distinct) == 1 else f"rows {listed}"


def _lines(peaks: list[Peak]) -> list[int]:
    return [peak.focus.line or 0 for peak in peaks]


def _about_rows(harvest: Harvest) -> list[Doubt]:
    outside = _lines([peak for peak in harvest.peaks if not anatomy.is_plausible(peak.point)])
    uneven = _lines([peak for peak in harvest.peaks if ends_in_statistic(peak.point)])
    has_decimals = any(peak.focus.x % 1 or peak.focus.y % 1 for peak in harvest.peaks)
    troubles = [
        ([] if has_decimals else uneven, 0.6, "a z that looks like a statistic"),
        (harvest.unread_rows, 0.6, "numbers that could not be read as coordinates"),
        (harvest.shifted_rows, 0.7, "cells out of line with their columns"),
        (harvest.guessed_sign_rows, 0.6, _GUESSED_SIGN),
        (outside, 0.7, "a focus outside the brain"),
    ]
    return [Doubt(factor, f"{what} in {_rows(rows)}") for rows, factor, what in troubles if rows]


def _about_layout(harvest: Harvest, legend: str) -> list[Doubt]:
    blocks = {peak.block for peak in harvest.peaks}
    headers = " ".join(block.heading for block in blocks)
    stubs = " ".join(harvest.stub_labels)
    doubts = []
    if any(block.basis == "content" for block in blocks):
        factor = 0.85 if headings.names_coordinates(legend) else 0.7
        doubts.append(Doubt(factor, "no heading names the coordinate columns"))
    is_placed = any(anatomy.is_anatomical(peak.focus.region or "") for peak in harvest.peaks)
    if not (is_placed or harvest.has_statistics or headings.spaces_named(f"{headers} {legend}")):
        doubts.append(Doubt(0.75, "the table names no brain region, statistic or space"))
    if any(block.is_displaced for block in blocks):
        doubts.append(Doubt(0.6, "the labels x, y and z do not match their columns"))
    if re.search(r"\b(?:RAI|LPS|DICOM)\b", f"{headers} {legend}") or re.search(
        r"\bR.?L\b.*\bA.?P\b", headers
    ):
        doubts.append(Doubt(0.6, "the axes may run right to left and front to back"))
    elif _LEFT_IS_POSITIVE.search(f"{headers} {legend}"):
        doubts.append(Doubt(0.6, "the table seems to give the left hemisphere a positive x"))
    if re.search(r"\b(?:study|studies|authors?)\b", stubs, re.I):
        doubts.append(OTHER_STUDIES)
    elif re.search(r"\b(?:subject|participant|patient|case)\b", stubs, re.I):
        doubts.append(SINGLE_SUBJECTS)
    return doubts


def _about_anatomy(peaks: list[Peak]) -> list[Doubt]:
    doubts = []
    sided = [peak for peak in peaks if peak.side and abs(peak.focus.x) > _MIDLINE]
    crossed = [peak for peak in sided if peak.side * peak.focus.x < 0]
    if crossed:
        factor = 0.5 if len(crossed) * 3 > len(sided) else 0.75
        doubts.append(
            Doubt(factor, f"the sign of x contradicts the hemisphere in {_rows(_lines(crossed))}")
        )
    forward = [
        peak for peak in peaks if peak.focus.y > 10 and anatomy.lies_behind(peak.focus.region or "")
    ]
    if forward:
        doubts.append(
            Doubt(0.7, f"a posterior region has a positive y in {_rows(_lines(forward))}")
        )
    if len(peaks) >= 8 and all(min(peak.point) >= 0 for peak in peaks):
        doubts.append(Doubt(0.6, "no coordinate is negative, so minus signs may be lost"))
    return doubts
