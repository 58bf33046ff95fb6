"""The groups of people that one sentence counts."""

import re
from dataclasses import replace
from typing import Literal

from focibase_ingestion.articles.number_words import NUMBER, NUMBER_WORD, value_of
from focibase_ingestion.records import Group

Role = Literal["controls", "patients", "anyone"]

_MOST_GROUPS = 6

PERSON = (
    r"(?:participant|subject|volunteer|(?:in|out)?patient|control|adult|adolescent|student|child"
    r"|individual|person|male|female|youth|infant|(?:non-?)?smoker|user|veteran|speaker|boy|girl"
    r"|undergraduate|elder|sibling|survivor|carrier|musician|athlete|mother|hander|listener"
    r"|offender|case|drinker|teenager|neonate|reader|player|bilingual|monolingual|(?-i:HC|NC))"
)
PEOPLE = rf"(?:{PERSON}s|children|people|men|women|youth|humans|babies|(?-i:HC|NC))"
# Words that cannot stand between a number and the people whom it counts.
_STOP = (
    r"(?:of|the|in|for|to|with|from|by|per|or|were|was|are|had|that|which|who|each|all|these|at|as"
    r"|(?:year|month|week|day|hour|minute|second|trial|run|block|session|group|time|item|task"
    r"|condition|scan|experiment|site|region|volume|image|voxel|point|test|other)s?|studies|on"
    rf"|between|min|ms|s|mm|percent|tesla|t|across|million|where|while|when|{NUMBER_WORD})\b"
)
_WORD = rf"(?:type [12]\b|(?!{_STOP})[a-z][\w'’/+-]*)"
_VERB = r"and|\w+ed|underwent|took|gave"
_CONDITION = (
    rf"(?: (?:diagnosed )?with(?:out)?(?! (?:an?|no|mean|normal)\b)"
    rf"(?: (?!(?:{_VERB})\b){_WORD}){{1,5}})"
)
_AGE = r"[0-9]+(?:-? ?(?:to )?-?[0-9]+)?[- ](?:year|month)s?[- ]old"
_COUNT = re.compile(
    rf"({NUMBER})(?:,| of their)? ((?:(?:{_WORD}(?:(?<=ed) or)?|{_AGE}),? ){{0,9}}?"
    rf"(?<!s, ){PEOPLE}\b(?!-)(?: {PEOPLE}\b)?{_CONDITION}?)",
    re.I,
)
# A group by another name counts only beside one that is known, as in "15 offenders and 19
# controls", or where it is said to take part.
_LOOSE_COUNT = re.compile(
    rf"({NUMBER}) ((?:with(?:out)? )?(?!and\b){_WORD}(?: (?!(?:{_VERB})\b){_WORD}){{0,4}})", re.I
)
_TAKES_PART = re.compile(
    r"(?<!pairs)(?<!dyads)(?<!couples)(?<!cent..s)(?<!hospitals)(?<!schools)(?<!families)"
    r"(?: (?:of|from) (?:[A-Za-z]+ ){1,5}| )(?:participated|took part|volunteered|were recruited)"
)
_JOINT = re.compile(r" ?(?:[,;:—]|,? ?(?:and|as well as|versus|vs\.?|including|comprising)) ?")
_STATED = re.compile(r"\bn ?= ?([0-9]{1,5})\b(?![.,][0-9])", re.I)
_NAME_BEFORE = re.compile(rf"(?:\b(?!and\b){_WORD} ){{0,3}}\b(?:{_WORD}|group){_CONDITION}?$", re.I)
_NAMES_PEOPLE = re.compile(rf"\b(?:{PEOPLE}|group|sample|cohort)\b|^(?-i:[A-Z][\w-]*[A-Z])$", re.I)
_NOT_A_COUNT_AFTER = re.compile(
    r"(?:\b(?:table|fig(?:ure|\.)|experiment|study|group|session|day|phase|type|aged?|than|least|other)"
    rf"|(?:^|, |{NUMBER} (?:out )?|^out )(?:of|among|from)"
    r"(?: the(?:se)?| our)?(?: initial| original)?"
    r"|\b(?:instead of|in) the(?: overall)?|\bfrom an? (?:\w+ ){1,2}of) $",
    re.I,
)
_EQUAL_GROUPS = re.compile(r"\b(two|three|four) (?:\w+ )?groups of $", re.I)
_PER_GROUP = re.compile(rf"(?:n ?= ?)?({NUMBER}) (?:\w+ )?(?:per|in each) group", re.I)
_YEAR = re.compile(r"(?:19|20)[0-9]{2}")
_ASIDE = re.compile(r" ?(?:\((?:[^()]|\([^()]*\))*\)|\[[^][]*\])")
_SEX = re.compile(r"\b(?:(females?|women|woman|girls?)|males?|men|man|boys?)\b", re.I)
_TRAIT = re.compile(r"(?:(?:fe)?males?|(?:wo)?m[ae]n|boys?|girls?|\w+.hand(?:ed|ers?)|[MF])", re.I)
_CONTROLS = re.compile(
    r"control|matched|healthy|typical|normal|comparison|unaffected|without|\bnon-?(?:smok|us)"
    r"|(?-i:\b(?:HC|NC|TD|CON|CTL|HV)s?\b)",
    re.I,
)
_PATIENTS = re.compile(
    r"patient|diagnos|survivor|\bwith (?!no|a mean|mean|an? a[gv])|(?-i:\b[A-Z][A-Z0-9]+s?\b)", re.I
)
_CONTRASTED = re.compile(r"\b(?:group|young|old|child|adolescent|adult|obese|lean)", re.I)
_LINE_BREAK = re.compile(r"- (?<=[a-z]- )(?!and\b|or\b|to\b)(?=[a-z])")
_PLAIN = str.maketrans({"‐": "-", "‑": "-", "–": "-", "\u200b": None, "\xad": None})


def role_of(group: Group) -> Role:
    is_control = _CONTROLS.search(group.name) and "patient" not in group.name.lower()
    return "controls" if is_control else "patients" if _PATIENTS.search(group.name) else "anyone"


def age_of(group: Group) -> str | None:
    age = re.search(r"(?<![\w-])(young|old|elder)", group.name.lower())
    return age[1].replace("elder", "old") if age else None


def total_of(groups: list[Group]) -> int:
    return sum(group.size for group in groups)


def plain(sentence: str) -> str:
    return _LINE_BREAK.sub("", " ".join(sentence.translate(_PLAIN).split()))


def without_asides(text: str) -> str:
    return _ASIDE.sub("", text) if "(" in text or "[" in text else text


def are_compared(parts: list[Group]) -> bool:
    """Whether the parts of a sample are groups, and not its make-up by sex, site or drug."""
    is_named = all(_CONTRASTED.search(part.name) for part in parts)
    names = {part.name.lower().replace("non-", "non") for part in parts}
    is_named |= any(f"non{name}" in names for name in names)
    return len(parts) > 1 and (is_named or "controls" in map(role_of, parts))


def groups_in(words: str, sentence: str) -> list[Group]:
    """The groups in some words of a sentence. Men and women together are one group."""
    text = plain(words)
    outer = without_asides(text)
    found = _counts(outer, sentence)
    removed = 0
    for aside in _ASIDE.finditer(text):
        position = aside.start() - removed
        removed += len(aside[0])
        _read_aside(aside[0].strip()[1:-1], outer[:position], found, sentence)
    return _without_totals(_join_sexes([found[start] for start in sorted(found)]))


def named_sizes(words: str, sentence: str) -> list[Group]:
    """From "placebo (n = 12)" and the like, whether or not the names are of people."""
    return [
        Group(name[0], int(size[1]), sentence)
        for size in _STATED.finditer(words)
        if (name := _name_at_end(without_asides(words[: size.start()]).rstrip(" :,(")))
    ]


def _counts(text: str, sentence: str) -> dict[float, Group]:
    """By where they start."""
    counts = [count for count in _COUNT.finditer(text) if _is_count(count)]
    others = [count for count in _LOOSE_COUNT.finditer(text) if _is_count(count)]
    counts = counts or [other for other in others if _TAKES_PART.match(text, other.end())]
    for other in [*others, *reversed(others)]:
        if all(other.start() != count.start() for count in counts) and any(
            _JOINT.fullmatch(text, first.end(), second.start())
            for count in counts
            for first, second in ((count, other), (other, count))
        ):
            counts.append(other)
    found: dict[float, Group] = {}
    for count in counts:
        group = Group(count[2], value_of(count[1]), sentence)
        if equal := _EQUAL_GROUPS.search(text, max(0, count.start() - 30), count.start()):
            for rank in range(value_of(equal[1])):
                name = f"{group.name}, group {rank + 1}"
                found[count.start() + rank / 100] = replace(group, name=name)
        else:
            found[count.start()] = group
    return found


def _is_count(count: re.Match[str]) -> bool:
    before = count.string[: count.start()]
    is_year = _YEAR.fullmatch(count[1]) and before and not before.endswith("of ")
    return not is_year and not _NOT_A_COUNT_AFTER.search(before, max(0, len(before) - 40))


def _read_aside(aside: str, before: str, found: dict[float, Group], sentence: str) -> None:
    """Brackets may give the size of the group before them, or the groups within a total."""
    owner = max((start for start in found if start < len(before)), default=None)
    stated = list(_STATED.finditer(aside))
    parts = named_sizes(aside, sentence)
    if owner is not None and (each := _PER_GROUP.match(aside)) and (size := value_of(each[1])):
        ranks = range(min(found[owner].size // size, _MOST_GROUPS))
        parts = [Group(f"{found[owner].name}, group {rank + 1}", size, sentence) for rank in ranks]
    elif len(parts) < 2:
        counts = _LOOSE_COUNT.finditer(without_asides(aside))
        parts = [Group(count[2], value_of(count[1]), sentence) for count in counts]
    parts = [part for part in parts if not _TRAIT.fullmatch(part.name)]
    if owner is not None and total_of(parts) == found[owner].size and are_compared(parts):
        del found[owner]
        found |= {owner + rank / 100: part for rank, part in enumerate(parts)}
    elif len(stated) == 1 and (name := _name_at_end(before)):
        is_counted = owner is not None and owner + len(found[owner].name) >= name.start()
        is_own = stated[0].start() < 12 or re.search(r"\d[,;] $", aside[: stated[0].start()])
        if is_own and _NAMES_PEOPLE.search(name[0]) and not is_counted:
            found[name.start()] = Group(name[0], int(stated[0][1]), sentence)


def _name_at_end(text: str) -> re.Match[str] | None:
    return _NAME_BEFORE.search(text, max(0, len(text) - 80))


def _join_sexes(groups: list[Group]) -> list[Group]:
    by_sex = [(group, sex) for group in groups if (sex := _SEX.search(group.name))]
    if len(by_sex) == 2 and bool(by_sex[0][1][1]) != bool(by_sex[1][1][1]):
        first, second = (group for group, _ in by_sex)
        if {role_of(first), role_of(second)} == {"patients", "controls"}:
            return groups
        others = [group for group in groups if group not in (first, second)]
        name = f"{first.name} and {second.name}"
        return others or [replace(first, name=name, size=first.size + second.size)]
    # "20 volunteers, 12 women" gives a part, and "20 patients and 12 healthy men" a group.
    return groups[:1] + [group for group in groups[1:] if not _TRAIT.fullmatch(group.name)]


def _without_totals(groups: list[Group]) -> list[Group]:
    for start, whole in enumerate(groups):
        for end in range(start + 3, len(groups) + 1):
            parts = groups[start + 1 : end]
            if total_of(parts) == whole.size:
                kept = parts if are_compared(parts) else [whole]
                return groups[:start] + kept + groups[end:]
    return groups
