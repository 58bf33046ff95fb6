"""Screening decisions, from the notes of Rayyan and Covidence and from the columns of a sheet."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass

from focibase_ingestion.citations.collecting import Collector
from focibase_ingestion.citations.own_export import DECISION_NOTE
from focibase_ingestion.datasets.sheet_columns import header_words
from focibase_ingestion.datasets.values import clean, shown
from focibase_ingestion.records import Decision, Stage, Verdict

_VERDICTS: dict[Verdict, str] = {
    "include": r"included?|yes|y|true|1(\.0)?|relevant",
    "exclude": r"excluded?|no|n|false|0(\.0)?|irrelevant|not relevant",
    "maybe": r"maybe|unsure|uncertain",
}
_STAGES: dict[Stage, str] = {
    "abstract": r"(?:titles? (?:and )?)?abstracts?|title|tiab",
    "full_text": r"full ?texts?",
}
_STAGE = "|".join(_STAGES.values())
# Where a sheet has several for one stage, the first in this order counts.
_DECISION_HEADERS = (
    *("decision", "screening decision", "final decision", "included", "label included"),
    *("final included", "included label", "asreview label", "include", "verdict"),
)
_STAGE_HEADER = re.compile(
    rf"(?:({_STAGE})(?: screening)? (?:decision|included?)|(?:decision|included?) ({_STAGE}))"
)
_REASON = r"(?:exclusion )?reasons?(?: for exclusion)?"
_OWN_HEADER = re.compile(r"decision: (abstract|full_text)(?:: (.+))?")
_LIKE_A_DECISION = re.compile(r"\b(decisions?|verdict|included?|excluded?|inclusion)\b")

_OWN_NOTE = re.compile(DECISION_NOTE + r'(\{(?:"(?:[^"\\]|\\.)*+"|[^"{}])*+\})?')
_RAYYAN = re.compile(r"RAYYAN-INCLUSION: *(\{.*?\})?")
_RAYYAN_VOTE = re.compile(r'"((?:[^"\\]|\\.)*)" *(?:=>|=&gt;|:) *"?([^",}]*)')
_RAYYAN_REASONS = re.compile(r"RAYYAN-EXCLUSION-REASONS: *(.*?) *(?:\||RAYYAN-|USER-NOTES|$)", re.M)
_COVIDENCE = re.compile(r"(?:^|; ?)Exclusion reason: *([^;\n]+);", re.M)


def in_notes(notes: str, line: int, collector: Collector) -> list[Decision]:
    found = [_own(note, line, collector) for note in _OWN_NOTE.findall(notes)]
    notes = _OWN_NOTE.sub("", notes)
    if rayyan := _RAYYAN.search(clean(notes)):
        # Rayyan does not say whose reason is whose, nor at which stage it was used.
        reasons = _RAYYAN_REASONS.search(notes)
        votes = _RAYYAN_VOTE.findall(rayyan[1] or "")
        if not votes and rayyan[1] != "{}":
            collector.warn("Rayyan's note of decisions is damaged; export the review again", line)
        for reviewer, verdict in votes:
            reason = reasons[1] if reasons and _verdict(verdict) == "exclude" else ""
            found.append(_decision(verdict, "", reviewer, reason, line, collector))
    # Covidence asks for a reason only at the full text.
    if covidence := _COVIDENCE.search(notes):
        found.append(Decision("exclude", "full_text", reason=clean(covidence[1])))
    return list(filter(None, found))


@dataclass(slots=True)
class DecisionColumn:
    """Where a row has each part of a decision. A text is what the header gives for all rows."""

    verdict: int
    stage: int | str = ""
    reviewer: int | str = ""
    reason: int | str = ""
    is_reason_shared: bool = False  # with the other stage, so it belongs to the exclusion

    def read(self, cells: Sequence[str], line: int, collector: Collector) -> Decision | None:
        verdict, stage, reviewer, reason = (
            clean(cells[part] if isinstance(part, int) else part)
            for part in (self.verdict, self.stage, self.reviewer, self.reason)
        )
        if verdict.lower() in ("", "na", "n/a", "nan", "undecided"):
            return None
        if self.is_reason_shared and _verdict(verdict) != "exclude":
            reason = ""
        return _decision(verdict, stage, reviewer, reason, line, collector)


def find_columns(header: Sequence[str], line: int, collector: Collector) -> list[DecisionColumn]:
    words = [header_words(text) for text in header]

    def column(pattern: str) -> int | str:
        return next((at for at, text in enumerate(words) if re.fullmatch(pattern, text)), "")

    found = []
    for at, text in enumerate(header):
        if own := _OWN_HEADER.fullmatch(text):
            has_reason = "".join(header[at + 1 : at + 2]) == text.replace("decision", "reason", 1)
            found.append(DecisionColumn(at, own[1], own[2] or "", at + 1 if has_reason else ""))
    reviewer, reason = column("reviewer|screener|screened by"), column(_REASON)
    if not found:
        for at, text in enumerate(words):
            if staged := _STAGE_HEADER.fullmatch(text):
                stage = staged[1] or staged[2]
                beside = column(f"{stage} {_REASON}|{_REASON} {stage}")
                shared = beside == ""
                found.append(
                    DecisionColumn(at, stage, reviewer, reason if shared else beside, shared)
                )
    if not found:
        named = [words.index(name) for name in _DECISION_HEADERS if name in words]
        stages = column("(screening )?(stage|phase)")
        found = [DecisionColumn(at, stages, reviewer, reason) for at in named[:1]]
    taken = {part for each in found for part in (each.verdict, each.reason)}
    unread = [at for at, text in enumerate(words) if _LIKE_A_DECISION.search(text)]
    if names := ", ".join(shown(header[at]) for at in unread if at not in taken):
        message = f"no decisions were taken from {names}; to bring them, head one column 'decision'"
        collector.warn(message, line)
    return found


def _own(note: str, line: int, collector: Collector) -> Decision | None:
    try:
        stated = json.loads(note)
        parts = [clean(stated.get(name)) for name in ("verdict", "stage", "reviewer", "reason")]
    except ValueError:
        collector.warn("a note of a decision is damaged; export the records again", line)
        return None
    verdict, stage, reviewer, reason = parts
    return _decision(verdict, stage, reviewer, reason, line, collector)


def _decision(
    verdict: str, stage: str, reviewer: str, reason: str, line: int, collector: Collector
) -> Decision | None:
    stage_words = re.sub(r" (screening|review)$", "", header_words(stage)) if stage else "abstract"
    stages = [name for name, pattern in _STAGES.items() if re.fullmatch(pattern, stage_words)]
    known = _verdict(verdict)
    if known and stages:
        return Decision(known, stages[0], clean(reviewer) or None, clean(reason) or None)
    if known:
        cause = f"the stage {shown(stage)} is unknown", "abstract or full text"
    else:
        cause = f"the decision {shown(verdict)} is unknown", "include, exclude or maybe"
    collector.warn(f"{cause[0]}, so the record was left undecided; write {cause[1]}", line)
    return None


def _verdict(text: str) -> Verdict | None:
    text = text.strip().lower()
    return next((name for name, pattern in _VERDICTS.items() if re.fullmatch(pattern, text)), None)
