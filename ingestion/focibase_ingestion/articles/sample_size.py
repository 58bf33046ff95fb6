"""Propose the groups that were analysed, only where the text leaves little doubt."""

import re
from collections import Counter
from dataclasses import dataclass

from focibase_ingestion.articles.exclusions import Exclusion, remaining
from focibase_ingestion.articles.headcounts import age_of, are_compared, role_of, total_of
from focibase_ingestion.articles.sample_statements import (
    Statements,
    counts_again,
    divisions_in,
    is_about_imaging,
    statements_in,
    summarised_groups,
)
from focibase_ingestion.articles.sample_wording import SMALLEST_GROUP
from focibase_ingestion.records import Group

_OPENING = 2500  # characters that hold the abstract, where it is not set apart from the body
_OFTEN = 12  # mentions of controls, more than the studies that an article cites account for
_FREEDOM = re.compile(r"\b(?:[tT] ?\(|F ?\( ?1,) ?([0-9]{1,4}) ?\)")
_STATED_N = re.compile(r"(?<![A-Za-z])[nN] ?= ?([0-9]{1,5})(?![.,]?\d| ?(?:vox|trial|perm|clus))")
_FOR_COMPARISON = re.compile(r"control|matched|comparison", re.I)
_CONTROL_GROUP = re.compile(r"\bcontrols\b|control (?:group|subjects|participants)", re.I)


@dataclass(frozen=True, slots=True)
class SampleSize:
    count: int
    evidence: str


def size_in_label(text: str) -> SampleSize | None:
    """From "n = 12" in a caption or the name of a contrast. Of two groups, the smaller."""
    counts = [int(count) for count in _STATED_N.findall(text)]
    return SampleSize(min(counts), text) if 1 <= len(counts) <= 2 and min(counts) > 0 else None


def size_of_groups(groups: list[Group]) -> SampleSize | None:
    """Of several groups the smallest, which gives the most cautious kernel."""
    smallest = min(groups, key=lambda group: group.size, default=None)
    return SampleSize(smallest.size, smallest.evidence) if smallest else None


def analysed_groups(abstract: str, body: str) -> list[Group]:
    """Empty where the text is silent, or disagrees with itself."""
    if not abstract and len(body) > 4 * _OPENING:
        end = body.rfind(". ", 0, _OPENING) + 1
        abstract, body = body[:end], body[end:]
    stated = statements_in(body)
    if stated.has_several_samples:
        return []
    summaries = summarised_groups(abstract)
    groups = _divided(_settle(stated, summaries, body) or _tested(stated, summaries, body), body)
    if len(groups) == 1 and _lacks_its_counterpart(groups[0], abstract, body):
        return []
    return groups if all(group.size >= SMALLEST_GROUP for group in groups) else []


def _tested(stated: Statements, summaries: list[list[Group]], body: str) -> list[Group]:
    """Of rival counts of one group, the one that the degrees of freedom of the tests imply."""
    sizes = Counter(int(freedom) + 1 for freedom in _FREEDOM.findall(body))
    backed = [size for size, tests in sizes.most_common(1) if tests > 1]
    left = [remaining(first, stated.exclusions) for first in stated.enrolled[:1]]
    rivals = [*stated.analysed, *left, *stated.enrolled, *summaries]
    if any(len(groups) > 1 for groups in rivals):
        return []
    return next((groups for groups in rivals if _sizes(groups) == backed), [])


def _divided(groups: list[Group], body: str) -> list[Group]:
    for parts in divisions_in(body) if len(groups) == 1 else []:
        if total_of(parts) == groups[0].size and _sizes(parts)[0] >= SMALLEST_GROUP:
            return parts
    return groups


def _lacks_its_counterpart(group: Group, abstract: str, body: str) -> bool:
    abbreviated = len(re.findall(r"\bHCs?\b", body)) if "healthy control" in body else 0
    if len(_CONTROL_GROUP.findall(body)) + abbreviated >= _OFTEN:
        return True
    if role_of(group) == "controls":
        return bool(_FOR_COMPARISON.search(group.name))
    return bool(_CONTROL_GROUP.search(abstract))


def _settle(stated: Statements, summaries: list[list[Group]], body: str) -> list[Group]:
    summary, is_summary_disputed = _combined(summaries)
    enrolled, is_disputed = _combined(stated.enrolled)
    if not enrolled or _splits(summary, enrolled) or _extends(summary, enrolled):
        enrolled = summary
    exclusions = _of_the_enrolled(stated.exclusions)
    left = remaining(enrolled, exclusions) if enrolled else []
    finals = list(
        filter(None, (_final_sample(one, enrolled, exclusions) for one in stated.analysed))
    )
    if finals:
        chosen = _chosen(finals, summary, left if exclusions else [])
        if chosen and (_extends(summary, chosen) or _follows_losses(summary, chosen, exclusions)):
            return summary
        return chosen
    if not stated.enrolled:
        # An abstract may count people before or after the exclusions.
        return [] if is_summary_disputed or exclusions else summary
    if exclusions and len(left) == 1 and _sizes(left) != _sizes(summary):
        last = exclusions[-1].people[0].evidence
        if counts_again(body, enrolled[0].size, last) > counts_again(body, left[0].size, last):
            left = []  # the results still speak of all who were enrolled
    if summary and _sizes(summary) != _sizes(enrolled):
        if _sizes(summary) == _sizes(left):
            return summary
        backed = [groups for groups in stated.enrolled if _sizes(groups) == _sizes(summary)]
        if backed and is_disputed and not is_summary_disputed:
            return backed[0]
        # An abstract that gives fewer people than were enrolled gives those analysed.
        if len(summary) >= len(enrolled) and _is_most_of(summary, enrolled):
            return summary
        is_a_part = len(summary) < len(enrolled) and {*_sizes(summary)} <= {*_sizes(enrolled)}
        if total_of(summary) != total_of(enrolled) and not is_a_part:
            return []
    return [] if is_disputed and (is_summary_disputed or not summary) else left


def _follows_losses(summary: list[Group], final: list[Group], exclusions: list[Exclusion]) -> bool:
    """Whether the abstract counts those who remained after the sample was called final."""
    is_smaller = total_of(summary) < total_of(final) and _is_most_of(summary, final)
    return is_smaller and len(summary) == len(final) and len(exclusions) > 1


def _sizes(groups: list[Group]) -> list[int]:
    return sorted(group.size for group in groups)


def _is_most_of(part: list[Group], whole: list[Group]) -> bool:
    return total_of(whole) / 2 < total_of(part) <= total_of(whole)


def _splits(parts: list[Group], whole: list[Group]) -> bool:
    return len(whole) == 1 and total_of(parts) == whole[0].size and are_compared(parts)


def _extends(more: list[Group], fewer: list[Group]) -> bool:
    is_larger = len(more) > len(fewer) and are_compared(more)
    return is_larger and set(_sizes(fewer)) <= set(_sizes(more))


def _combined(statements: list[list[Group]]) -> tuple[list[Group], bool]:
    """The first statement with the groups that others add, and whether any contradicts it."""
    groups: list[Group] = []
    is_disputed = False
    for later in statements:
        if not groups or _splits(later, groups) or _extends(later, groups):
            groups = later
        elif _are_new(later, groups):
            groups = groups + later
        elif not set(_sizes(later)) <= {*_sizes(groups), total_of(groups)}:
            is_disputed |= total_of(later) != total_of(groups)
    if len(groups) > 2 and _splits(groups[1:], groups[:1]):
        groups = groups[1:]
    return groups, is_disputed


def _are_new(later: list[Group], known: list[Group]) -> bool:
    roles, new_roles = set(map(role_of, known)), set(map(role_of, later))
    if "controls" not in roles and _CONTROL_GROUP.search(later[0].evidence) and len(later) == 1:
        return new_roles == {"controls"} or (
            new_roles == {"anyone"} and _sizes(later) != _sizes(known)
        )
    if len(known) == len(later) == 1 and {age_of(known[0]), age_of(later[0])} == {"young", "old"}:
        return True
    if len(later) == 1 and _has_another_diagnosis(later[0], known):
        return True
    if roles & new_roles or "anyone" in new_roles:
        return False
    if new_roles == {"controls"}:
        return "patients" in roles or bool(_FOR_COMPARISON.search(later[0].evidence))
    return "controls" in roles


def _has_another_diagnosis(later: Group, known: list[Group]) -> bool:
    new, *old = (
        set(group.name.lower().partition("patients with ")[2].split())
        for group in (later, *known)
        if group is later or role_of(group) != "controls"
    )
    is_new = new and old and all(words and not words & new for words in old)
    return bool(is_new) and "recruited" in later.evidence


def _of_the_enrolled(exclusions: list[Exclusion]) -> list[Exclusion]:
    """People called "additional" leave the sample only if others left it before them."""
    first = next((at for at, one in enumerate(exclusions) if not one.is_further), len(exclusions))
    return exclusions[first:]


def _final_sample(
    final: list[Group], enrolled: list[Group], exclusions: list[Exclusion]
) -> list[Group]:
    """Groups that the final statement passes over have still lost their excluded."""
    if len(final) >= len(enrolled):
        return _updated(enrolled, final)
    if left := remaining(enrolled, exclusions):
        return _updated(left, final) or _updated(enrolled, final)
    lost = {role_of(group) for exclusion in exclusions for group in exclusion.people}
    return _updated(enrolled, final) if lost <= {"anyone", *map(role_of, final)} else []


def _updated(enrolled: list[Group], final: list[Group]) -> list[Group]:
    """The whole sample, if the final groups may be what remained of it or of one of its groups."""
    if not enrolled:
        return final
    if not are_compared(final) and total_of(final) in (total_of(enrolled), *_sizes(enrolled)):
        return final if len(final) == len(enrolled) else enrolled
    if len(final) >= len(enrolled):
        is_fuller = len(final) > len(enrolled) and are_compared(final)
        return final if is_fuller or _is_most_of(final, enrolled) else []
    fitting = [
        group
        for group in enrolled
        if role_of(final[0]) in (role_of(group), "anyone") and _is_most_of(final, [group])
    ]
    if len(fitting) == 1:
        return [one for group in enrolled for one in (final if group is fitting[0] else [group])]
    return []


def _chosen(finals: list[list[Group]], summary: list[Group], left: list[Group]) -> list[Group]:
    """Of the samples that analyses are said to rest on, the one that the rest of the text backs."""
    finals = [groups for groups in finals if not any(_splits(other, groups) for other in finals)]
    backed = [groups for groups in finals if _sizes(groups) == _sizes(left)]
    imaged = list(filter(is_about_imaging, finals))
    summarised = [groups for groups in finals if _sizes(groups) == _sizes(summary)]
    for options in (finals, backed, summarised, imaged):
        if len({tuple(_sizes(groups)) for groups in options}) == 1:
            return options[0]
    return []
