"""The people whom an article leaves out, and the groups that remain without them."""

import re
from dataclasses import dataclass, replace

from focibase_ingestion.articles.headcounts import (
    PEOPLE,
    PERSON,
    groups_in,
    plain,
    role_of,
    total_of,
    without_asides,
)
from focibase_ingestion.articles.number_words import NUMBER, value_of
from focibase_ingestion.records import Group

EXCLUDES = re.compile(
    r"\b(?:exclu(?:ded?|ding|sion of)|discard(?:ed)?|removed|dropped|withdr[ea]wn?|omitted|rejected"
    r"|eliminated|aborted|unusable|not (?:be )?(?:included|analy[sz]ed|used|usable|complete))\b",
    re.I,
)
_THINGS = (
    r"(?:volumes?|runs?|trials?|blocks?|images|sessions?|voxels?|points?|components?|scans|items?)"
)
_LOST = re.compile(
    rf"({NUMBER}) (?:of (?:them|these|those|whom)\b(?: {PEOPLE})?"
    rf"|(?:of (?:the|our) (?:{NUMBER} )?)?"
    rf"((?:(?!{_THINGS} |(?:of|in|for|to|were|was) )[a-z][\w-]* )"
    rf"{{0,4}}?(?:{PEOPLE}|{PERSON}|woman|man|data ?sets?)\b)"
    r"|(?=(?:\w+ )?(?:were|was|had to|withdrew|dropped)\b))",
    re.I,
)
_ABOUT_PEOPLE = re.compile(
    rf"\b(?:{PEOPLE}|{PERSON}|of (?:them|these|whom)|data ?sets?)\b"
    rf"|^(?:of these, )?{NUMBER} (?:were|was|had) .*(?:motion|movement|technical|art[ei]fact)",
    re.I,
)
_UNCOUNTED_LOSS = re.compile(
    r"\( ?n ?= ?[0-9]+.*\bwere (?:\w+ )?excluded|\bwere (?:\w+ )?excluded.*\( ?n ?= ?[0-9]", re.I
)
_ABOUT_THINGS = re.compile(rf"\b{_THINGS}\b(?! (?:from|of) {NUMBER})", re.I)
_NOT_LOST_AFTER = re.compile(
    r"(?:^(?:of|among|from) (?:\w+ ){0,2}|\b(?:out of|in|above|below|than) )$", re.I
)
_OUT_OF = re.compile(
    rf"\b(?:of|among|from) (?:the |these )?(?:initial |original )?({NUMBER}) ", re.I
)
_ACTIVE = re.compile(r"(?:exclu|discard|remov|omitt)\w*(?: of)? (?:\w+ ){0,3}?$", re.I)
_OF_A_PART = re.compile(
    r"criteri(?:a|on) (?:were|was|includ)|\bif\b|questionnaire|eye.?track|\b(?:this|these|that|roi"
    r"|behaviou?ral|correlation|connectivity) (?:data )?analys[ie]s\b(?! and)"
    r"|analys[ie]s only",
    re.I,
)
_FURTHER = re.compile(r"\b(?:additional|further|other|another|more) (?!analys|data)", re.I)
_REASONS = re.compile(r":|\bbecause (?!of)|; one\b")
_MORE_LOST = re.compile(rf"(?:\band|,) (?:another )?{NUMBER} (?:\w+ )?(?:for|due|because)\b", re.I)


@dataclass(frozen=True, slots=True)
class Exclusion:
    people: list[Group]
    is_further: bool  # "two additional subjects", who may never have been counted
    is_clear: bool
    out_of: int | None  # "of the 21 who were scanned"


def exclusion_in(sentence: str) -> Exclusion | None:
    printed = plain(sentence)
    if not EXCLUDES.search(printed) or _OF_A_PART.search(without_asides(printed)):
        return None
    for text in (without_asides(printed), *re.findall(r"\(([^()]*)\)", printed)):
        if exclusion := _counted(text, sentence):
            return exclusion
    # People were lost, though the sentence does not yield how many.
    is_loss = _UNCOUNTED_LOSS.search(printed) and not _ABOUT_THINGS.search(printed)
    return Exclusion([Group("", 0, sentence)], False, False, None) if is_loss else None


def _counted(text: str, sentence: str) -> Exclusion | None:
    verbs = list(EXCLUDES.finditer(text))
    if not verbs or not _ABOUT_PEOPLE.search(text):
        return None
    if reasons := _REASONS.search(text, verbs[0].end()):
        text = text[: reasons.start()]
    lost: list[re.Match[str]] = []
    start = 0
    for verb in (verb for verb in verbs if verb.end() <= len(text)):
        lost += [one for one in _lost_at(text, start, verb) if one.start() >= start]
        start = max(verb.end(), lost[-1].end() if lost else 0)
    if not lost:
        return None
    people = [Group(one[2] or "", value_of(one[1]), sentence) for one in lost]
    parts = groups_in(sentence, sentence)
    if len(people) == 1 and len(parts) > 1 and total_of(parts) == people[0].size:
        people = parts
    is_clear = not _MORE_LOST.search(text, start)
    is_further = bool(_FURTHER.search(text, 0, lost[0].end()))
    whole = _OUT_OF.search(text, 0, lost[0].end())
    out_of = value_of(whole[1]) if whole and whole.start(1) != lost[0].start() else None
    return Exclusion(people, is_further, is_clear, out_of)


def _lost_at(text: str, start: int, verb: re.Match[str]) -> list[re.Match[str]]:
    """The counts that are the object of a verb of exclusion, or else its subject."""
    after = list(_LOST.finditer(text, verb.end()))
    if after and _ACTIVE.search(text[: after[0].start()], verb.start()):
        between = text[verb.end() : after[0].start()]
        if re.fullmatch(r" (?:(?:the )?data (?:from|of) )?(?:an? \w+ |another )?", between):
            return _listed(after)
    clause = max(start, *(text.rfind(mark, 0, verb.start()) for mark in ("; ", "but ", "however")))
    if _ABOUT_THINGS.search(text[clause : verb.start()].rpartition(", and ")[2]):
        return []
    before = [one for one in _LOST.finditer(text, clause) if one.start() < verb.start()]
    before = [one for one in before if not _NOT_LOST_AFTER.search(text[: one.start()])]
    return _listed(before[::-1])[::-1]


def _listed(counts: list[re.Match[str]]) -> list[re.Match[str]]:
    """The first count, and those that a list joins to it."""
    kept = counts[:1]
    for count in counts[1:]:
        left, right = sorted((kept[-1], count), key=re.Match.start)
        gap = count.string[left.end() : right.start()]
        if not re.fullmatch(r"(?: (?:with|in|from)(?: [\w-]+){1,4})?(?:,|,? and) ", gap):
            break
        kept.append(count)
    return kept


def remaining(groups: list[Group], exclusions: list[Exclusion]) -> list[Group]:
    """Empty where it is unclear how many left which group."""
    left = list(groups)
    for exclusion in exclusions:
        if exclusion.out_of == total_of(left) + total_of(exclusion.people):
            continue  # the groups were given without them
        known = (None, total_of(groups), total_of(left), *(group.size for group in groups))
        if not exclusion.is_clear or exclusion.out_of not in known:
            return []
        for lost in exclusion.people:
            fitting = [at for at, group in enumerate(groups) if role_of(group) == role_of(lost)]
            if len(groups) > 1 and (len(fitting) != 1 or role_of(lost) == "anyone"):
                return []
            at = fitting[0] if fitting else 0
            evidence = left[at].evidence
            if lost.evidence not in evidence:
                evidence += f" {lost.evidence}"
            left[at] = replace(left[at], size=left[at].size - lost.size, evidence=evidence)
    is_plausible = all(2 * now.size > was.size for now, was in zip(left, groups, strict=True))
    return left if is_plausible else []
