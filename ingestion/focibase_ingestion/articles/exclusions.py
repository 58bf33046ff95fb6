"""The people whom an article leaves out, and the groups that remain without them."""

import re
from dataclasses import dataclass, replace

from focibase_ingestion.articles.headcounts import (
    PEOPLE,
    PERSON,
    age_of,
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
    r"|eliminated|aborted|unusable|left out|(?<=were )lost|(?<=was )lost"
    r"|(?:failed|unable) to (?:complete|finish)|not finish"
    r"|not (?:be |further )?(?:included|analy[sz]ed|used|usable|complete|considered (?:for|in)))\b",
    re.I,
)
_EACH = "each"
_THINGS = (
    r"(?:volumes?|runs?|trials?|blocks?|images|sessions?|voxels?|points?|components?|scans|items?)"
)
_LOST = re.compile(
    rf"({NUMBER}) (?:of (?:them|these|those|whom)\b(?: {PEOPLE})?"
    rf"|(?:of (?:the|our) (?:{NUMBER} )?)?"
    rf"((?:(?!{_THINGS} |(?:of|in|for|to|were|was) )[a-z][\w-]* )"
    rf"{{0,4}}?(?:{PEOPLE}|{PERSON}|woman|man|data ?sets?)\b)"
    r"|(?=(?:\w+ )?(?:were|was|had to|withdrew|dropped)\b|who |excluded|for |due |because ))",
    re.I,
)
_ABOUT_PEOPLE = re.compile(
    rf"\b(?:{PEOPLE}|{PERSON}|of (?:them|these|whom)|data ?sets?)\b"
    rf"|^(?:of these, )?{NUMBER} (?:were|was|had) .*(?:motion|movement|technical|art[ei]fact)"
    rf"|^{NUMBER} (?:were|was) excluded|^we excluded {NUMBER} (?:for|due|because)",
    re.I,
)
_UNCOUNTED_LOSS = re.compile(
    r"\( ?n ?= ?[0-9]+.*\bwere (?:\w+ )?excluded|\bwere (?:\w+ )?excluded.*\( ?n ?= ?[0-9]", re.I
)
_ABOUT_THINGS = re.compile(rf"\b{_THINGS}\b(?! (?:from|of) {NUMBER})", re.I)
_WITHIN_A_RUN = re.compile(rf" (?:in|during) (?:any|the|a|one|all|both) (?:\w+ )?{_THINGS}\b")
_NOT_LOST_AFTER = re.compile(
    r"(?:^(?:of|among|from) (?:\w+ ){0,2}|\bsample of |\b(?:out of|in|above|below|than) )$", re.I
)
_OUT_OF = re.compile(
    rf"\b(?:of|among|from) (?:the |these )?(?:initial |original )?({NUMBER}) ", re.I
)
_ACTIVE = re.compile(r"(?:exclu|discard|remov|omitt)\w*(?: of)? (?:\w+ ){0,3}?$", re.I)
SIDE_ANALYSIS = re.compile(
    r"questionnaire|eye.?track|(?<!and )\b(?:roi|behaviou?ral|correlation(?:al)?|regression|dcm|ppi"
    r"|pupil|reaction time|rt) (?:data )?analys[ie]s\b(?! and)"
    r"|^(?:the )?(?:behaviou?ral|skin conductance|physiological|heart rate|rating|response) data",
    re.I,
)
_NO_LOSS = re.compile(
    r"criteri(?:a|on) (?:were|was|includ)|\bif\b|\breplaced\b|leave-one|cross-valid|^eeg data"
    r"|\b(?:this|these|that|connectivity) (?:data )?analys[ie]s\b(?! and)|analys[ie]s only"
    r"|(?:not|un) ?(?:change|alter)|remained (?:signif|the same|similar)|repeated the analys"
    r"|re-?ran|not excluded|^none of|not include \w+ |follow-up"
    r"|(?:not|to) complete the [\w -]{0,20}(?:rating|survey|run|block)"
    rf"|{PEOPLE} (?:rejected|removed) (?!from|due|for|because)",
    re.I,
)
_FURTHER = re.compile(
    r"\b(?:additional|further|other|another|more) (?!analys|data)|^excluding"
    r"|(?:part|study|participated),? after ",
    re.I,
)
_REASONS = re.compile(r":|\bbecause (?!of)|; one\b")
_MORE_LOST = re.compile(
    rf"(?:\band|,) (?:another )?({NUMBER}) (?:\w+ )?(?:for|due|because|owing)\b", re.I
)
_ONE_PERSON = re.compile(
    rf"\b(?:a single|(?<=and )(?:another|a further|a second))"
    rf"(?= (?:{PERSON}\b|for|due|was|because))",
    re.I,
)
_THE_SAME_PEOPLE = re.compile(
    rf"(?:(?:the )?data (?:from|of) )?(?:th(?:ese|is) (?:{PEOPLE}|{PERSON})|their data)"
    r" (?:was|were) (?:\w+ )?(?:excluded|discarded|removed)",
    re.I,
)
_IN_GROUP = re.compile(r" (?:in|from) (?:the ([\w-]+)|each) group", re.I)


@dataclass(frozen=True, slots=True)
class Exclusion:
    people: list[Group]
    is_further: bool  # "two additional subjects", who may never have been counted
    is_clear: bool
    out_of: int | None  # "of the 21 who were scanned"


def exclusion_in(sentence: str) -> Exclusion | None:
    printed = _ONE_PERSON.sub("one", plain(sentence))
    if not EXCLUDES.search(printed):
        return None
    outer = without_asides(printed)
    if SIDE_ANALYSIS.search(outer) or _NO_LOSS.search(outer):
        return None
    for text in (outer, *re.findall(r"\(([^()]*)\)", printed)):
        if exclusion := _counted(text, sentence):
            return exclusion
    # People were lost, though the sentence does not yield how many.
    is_loss = _UNCOUNTED_LOSS.search(printed) and not _ABOUT_THINGS.search(printed)
    if is_loss or _THE_SAME_PEOPLE.match(printed):
        return Exclusion([Group("", 0, sentence)], False, False, None)
    return None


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
    people = [Group(_name(one), value_of(one[1]), sentence) for one in lost]
    parts = groups_in(sentence, sentence)
    if len(people) == 1 and len(parts) > 1 and total_of(parts) == people[0].size:
        people = parts
    more = [Group("", value_of(count), sentence) for count in _MORE_LOST.findall(text, start)]
    # "Two were excluded for motion and one for sleep" adds up; a list of reasons does not.
    is_clear = len(more) < 2 or total_of(more) == total_of(people)
    if len(more) == 1:
        is_clear = bool(re.match(r" (?:for|due|because|owing)\b", text[start:]))
        people += more
    is_further = bool(_FURTHER.search(text, 0, lost[0].end()))
    whole = _OUT_OF.search(text, 0, lost[0].end())
    out_of = value_of(whole[1]) if whole and whole.start(1) != lost[0].start() else None
    return Exclusion(people, is_further, is_clear, out_of)


def _name(count: re.Match[str]) -> str:
    group = _IN_GROUP.match(count.string, count.end())
    return group[1] or _EACH if group else count[2] or ""


def _lost_at(text: str, start: int, verb: re.Match[str]) -> list[re.Match[str]]:
    """The counts that are the object of a verb of exclusion, or else its subject."""
    after = list(_LOST.finditer(text, verb.end()))
    if after and _ACTIVE.search(text[: after[0].start()], verb.start()):
        between = text[verb.end() : after[0].start()]
        if re.fullmatch(r" (?:(?:the )?data (?:from|of) )?(?:an? \w+ |another )?", between):
            return _listed(after)
    clause = max(start, *(text.rfind(mark, 0, verb.start()) for mark in ("; ", "but ", "however")))
    subject = _WITHIN_A_RUN.sub("", text[clause : verb.start()].rpartition(", and ")[2])
    if _ABOUT_THINGS.search(subject):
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
        if " of whom" in right[0]:
            break
        if not re.fullmatch(r"(?: (?:with|in|from|who)(?: [\w-]+){1,6})?(?:,|,? and) ", gap):
            break
        kept.append(count)
    return kept


def remaining(groups: list[Group], exclusions: list[Exclusion]) -> list[Group]:
    """Empty where it is unclear how many left which group."""
    left = list(groups)
    for exclusion in _without_repeats(exclusions):
        if exclusion.out_of == total_of(left) + total_of(exclusion.people):
            continue  # the groups were given without them
        known = (None, total_of(groups), total_of(left), *(group.size for group in groups))
        if not exclusion.is_clear or exclusion.out_of not in known:
            return []
        for lost in exclusion.people:
            places = _places_of(lost, groups)
            if not places:
                return []
            for at in places:
                left[at] = _without(left[at], lost)
    is_plausible = all(2 * now.size > was.size for now, was in zip(left, groups, strict=True))
    return left if is_plausible else []


def _places_of(lost: Group, groups: list[Group]) -> list[int]:
    """Which groups lost these people. Empty if that is unclear."""
    if lost.name == _EACH:
        return list(range(len(groups))) if len(groups) > 1 else []
    if len(groups) == 1:
        return [0]
    for kind_of in (role_of, age_of):
        fitting = [at for at, group in enumerate(groups) if kind_of(group) == kind_of(lost)]
        if len(fitting) == 1 and kind_of(lost) not in ("anyone", None):
            return fitting
    return []


def _without(group: Group, lost: Group) -> Group:
    evidence = group.evidence
    if lost.evidence not in evidence:
        evidence += f" {lost.evidence}"
    return replace(group, size=group.size - lost.size, evidence=evidence)


def _without_repeats(exclusions: list[Exclusion]) -> list[Exclusion]:
    """As many people lost to head motion in two sentences are the same people."""
    kept: dict[object, Exclusion] = {}
    for rank, one in enumerate(exclusions):
        may_repeat = not one.is_further and re.search("motion|movement", one.people[0].evidence)
        losses = tuple((role_of(group), group.size) for group in one.people)
        kept.setdefault(losses if may_repeat else rank, one)
    return list(kept.values())
