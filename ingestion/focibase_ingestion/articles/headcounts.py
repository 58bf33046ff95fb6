"""Count the people that a sentence speaks of. All text is in lower case."""

import re

_UNITS = """one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen
    sixteen seventeen eighteen nineteen"""
_TENS = "twenty thirty forty fifty sixty seventy eighty ninety"
_VALUES = {word: value for value, word in enumerate(_UNITS.split(), 1)}
_VALUES |= {word: 10 * value for value, word in enumerate(_TENS.split(), 2)}
_WORD = "|".join(sorted(_VALUES, key=len, reverse=True))

NUMBER = (
    r"(?<![\w.,=/±<>-])(?:[0-9]{1,2},[0-9]{3}|[0-9]{1,5}"
    rf"|(?:{_WORD})(?:[- ](?:hundred(?: and)?|{_WORD})\b){{0,4}})"
)
PEOPLE = (
    r"(?:participants|subjects|volunteers|patients|controls|adults|children|adolescents|students"
    r"|individuals|people|persons|men|women|males|females|youths?|infants|smokers|users|veterans"
    r"|speakers|undergraduates|boys|girls)"
)
# Words that cannot stand between a number and the people whom it counts.
_STOP = (
    r"(?:of|the|in|for|to|with|from|by|per|or|were|was|are|had|that|which|each|all|these|between"
    r"|(?:year|month|week|day|hour|trial|run|block|session|group|time|item|task|condition|scan)s?"
    rf"|min|ms|s|mm|percent|tesla|t|across|{_WORD})\b"
)
_ADJECTIVE = rf"(?:(?!{_STOP})[a-z][\w'’/-]*,? )"
_COUNT = re.compile(rf"({NUMBER}) {_ADJECTIVE}{{0,6}}?({PEOPLE})\b")
# A group by another name, before or after one that is known: "15 offenders and 19 controls".
_GROUP_BEFORE = re.compile(rf"({NUMBER}) ({_ADJECTIVE}{{0,4}}?)and $")
_GROUP_AFTER = re.compile(rf"(?: with(?: [a-z'’-]+){{1,5}}?)?,? and ({NUMBER}) (?!{_STOP})[a-z]+")
_SEX = re.compile(r"\b(?:(?:fe)?males?|(?:wo)?men|boys|girls)\b")
_ASIDE = re.compile(r"\([^()]*\)|\[[^][]*\]")
_BREAKDOWN = re.compile(r"of whom|of which|including|, with")


def group_sizes(sentence: str) -> list[int]:
    """The size of each group. Men and women together are one group."""
    text = " ".join(_ASIDE.sub("", re.sub("[‐‑–]", "-", sentence)).split())
    text = _BREAKDOWN.split(text)[0]
    counts = list(_COUNT.finditer(text))
    if not counts:
        return []
    found = {count.start(): (_value(count[1]), count[0]) for count in counts}
    if before := _GROUP_BEFORE.search(text, max(0, counts[0].start() - 80), counts[0].start()):
        found[before.start()] = _value(before[1]), before[2]
    if after := _GROUP_AFTER.match(text, counts[-1].end()):
        found.setdefault(after.start(1), (_value(after[1]), after[0]))
    groups = [found[start] for start in sorted(found)]
    sexes = [_SEX.search(words) for _, words in groups]
    named = {"f" if re.match("f|w|g", sex[0]) else "m" for sex in sexes if sex}
    by_sex = [size for (size, _), sex in zip(groups, sexes, strict=True) if sex]
    others = [size for (size, _), sex in zip(groups, sexes, strict=True) if not sex]
    if len(named) == 2 and len(by_sex) == 2:
        return others or [sum(by_sex)]
    # "20 volunteers, 12 women" gives a part, and "20 patients and 12 healthy men" a group.
    is_part = len(by_sex) == 1 and re.fullmatch(rf"{NUMBER} {PEOPLE}", groups[-1][1]) and sexes[-1]
    return others if others and is_part else [size for size, _ in groups]


def _value(number: str) -> int:
    if number[0].isdigit():
        return int(number.replace(",", ""))
    total = 0
    for word in re.split("[- ]", number):
        total = total * 100 if word == "hundred" else total + _VALUES.get(word, 0)
    return total
