"""Propose how many people were scanned, only where the text leaves little doubt."""

import re
from dataclasses import dataclass

from focibase_ingestion.articles.prose import sentences_with

_UNITS = "one two three four five six seven eight nine ten eleven twelve thirteen fourteen fifteen sixteen seventeen eighteen nineteen"
_TENS = "twenty thirty forty fifty sixty seventy eighty ninety"
_VALUES = {word: value for value, word in enumerate(_UNITS.split(), 1)}
_VALUES |= {word: 10 * value for value, word in enumerate(_TENS.split(), 2)}
_WORD = "|".join(sorted(_VALUES, key=len, reverse=True))
_NUMBER = rf"(?<![\w.,=/±<>-])(?:\d{{1,2}},\d{{3}}|\d{{1,5}}|(?:{_WORD})(?:[- ](?:hundred(?: and)?|{_WORD})\b){{0,4}})"
_PEOPLE = (
    r"(?:participants|subjects|volunteers|patients|controls|adults|children|adolescents|students|individuals"
    r"|people|persons|men|women|males|females|youths?|infants|smokers|users|veterans|speakers|undergraduates|boys|girls)"
)
_NOT_ADJECTIVE = (
    r"(?:of|the|in|for|to|with|from|by|per|or|were|was|are|had|that|which|years?|months?|weeks?|days?|hours?"
    r"|min|ms|s|mm|trials?|runs?|blocks?|sessions?|groups?|times|percent|tesla|t|each|all|these|between|across)\b"
)
_COUNT = re.compile(
    rf"({_NUMBER}) ((?:(?!{_NOT_ADJECTIVE}|(?:{_WORD})\b)[a-z][\w'’/-]*,? ){{0,6}}?){_PEOPLE}\b(?! per\b)"
)
_STATED_N = re.compile(r"(?<![A-Za-z])[nN] ?= ?(\d{1,5})(?![\d.,]\d|\d| ?(?:vox|trial|perm|clus))")
_ENROLLED = re.compile(
    r"participated|took part|recruited|enrolled|(?:were|we) (?:\w+ )?(?:scanned|studied|included|examined|tested|investigated)"
    r"|underwent|volunteered|consisted of|comprised|(?:study|sample) included|(?:participants|subjects) (?:were|included) \w+"
    r"|completed the|gave (?:\w+ ){0,2}consent|(?:acquired|obtained|collected) (?:from|in|on)"
)
_FINAL = re.compile(
    r"final (?:\w+ ){0,2}(?:sample|analys[ie]s|group|cohort|data ?set)|\bleaving|\bleft (?:us with )?(?:a total of )?(?=\d)"
    r"|(?:resulting|resulted) in a (?:\w+ )?(?:sample|total)|\bthe remaining|analys[ie]s (?:was|were|is|are) (?:\w+ )?based on"
)
_FINAL_AFTER = re.compile(
    r"(?:included in|entered|retained for|remained (?:in|for)) (?:\w+ )?the final|\bremained\b"
)
_EXCLUDED = re.compile(
    r"exclu[ds]|discard|removed|dropped|withdr|not (?:be )?(?:included|analy|complete)|omitted"
)
_ELSEWHERE = re.compile(
    r"pilot|previous|separate|independent|another|additional|\bprior\b|et al|behaviou?ral (?:study|exp)|norming|\brated\b|recent"
)
_SEVERAL_STUDIES = re.compile(r"\b(?:Experiment|Study) (?:2|II)\b")
_CUES = (
    "articipa",
    "ubjects",
    "olunteers",
    "atients",
    "ontrols",
    "final ",
    "ecruited",
    "took part",
)
_METHODS = re.compile(
    r"^(?:[\d. ]*)(?:(?:study )?participants?|subjects?|patients|samples?|(?:materials? and )?methods?)\b[^\n.]{0,50}\.?$",
    re.I | re.M,
)
_METHODS_REACH = 2500  # characters after a heading


@dataclass(frozen=True, slots=True)
class SampleSize:
    count: int
    evidence: str


def size_in_label(text: str) -> SampleSize | None:
    """From "n = 12" in a caption or the name of a contrast. Of two groups, the smaller."""
    counts = [int(count) for count in _STATED_N.findall(text)]
    return SampleSize(min(counts), text) if 1 <= len(counts) <= 2 and min(counts) > 0 else None


def size_in_text(abstract: str, body: str) -> SampleSize | None:
    """The number analysed; where groups are counted apart, the smallest, as ALE asks."""
    if len(_SEVERAL_STUDIES.findall(body)) > 1:
        return None
    sentences = sentences_with(_methods(body), _CUES)
    own = [sentence for sentence in sentences if not _ELSEWHERE.search(sentence.lower())]
    finals = [size for sentence in own if (size := _final_size(sentence))]
    if finals:
        return finals[0] if len({size.count for size in finals}) == 1 else None
    enrolled = [
        size for sentence in own if _ENROLLED.search(sentence.lower()) and (size := _size(sentence))
    ]
    summary = [
        size
        for sentence in sentences_with(abstract, (*_CUES, "dults", "hildren"))
        if (size := _size(sentence))
    ]
    if any(map(_drops_people, sentences)):
        # An abstract that gives fewer people than were enrolled gives those analysed.
        is_reduced = (
            summary and enrolled and enrolled[0].count / 2 < summary[0].count < enrolled[0].count
        )
        return summary[0] if is_reduced else None
    if enrolled and summary:
        return next((size for size in enrolled if size.count == summary[0].count), None)
    sizes = enrolled or summary
    return sizes[0] if len({size.count for size in sizes}) == 1 else None


def _methods(body: str) -> str:
    """The opening of each section on the sample; the whole text if it has no such heading."""
    spans: list[list[int]] = []
    for heading in _METHODS.finditer(body):
        end = body.find("\n", heading.end() + _METHODS_REACH) % (len(body) + 1)
        if spans and heading.start() <= spans[-1][1]:
            spans[-1][1] = end
        else:
            spans.append([heading.start(), end])
    return "\n".join(body[start:end] for start, end in spans) if spans else body


def _value(number: str) -> int:
    if number[0].isdigit():
        return int(number.replace(",", ""))
    total = 0
    for word in re.split("[- ]", number):
        total = total * 100 if word == "hundred" else total + _VALUES.get(word, 0)
    return total


def _counts(text: str) -> list[int]:
    """The sizes of the groups in a sentence, without their breakdown by sex."""
    text = re.sub(r"\([^()]*\)|\[[^][]*\]", "", re.sub("[‐‑–]", "-", text.lower()))
    text = re.split(r"of whom|of which|including", " ".join(text.split()))[0]
    found = [(_value(match[1]), match[0]) for match in _COUNT.finditer(text)]
    groups = [count for count, words in found if not re.search(r"(?:men|males|boys|girls)$", words)]
    if groups or not found:
        return groups
    by_sex = [count for count, _ in found]
    return (
        [by_sex[0] if len(by_sex) > 2 else sum(by_sex)]
        if " and " in text or len(by_sex) == 1
        else by_sex[:1]
    )


def _size(sentence: str, part: str | None = None) -> SampleSize | None:
    if part is None and _EXCLUDED.search(sentence.lower()):
        return None
    counts = _counts(part or sentence)
    return SampleSize(min(counts), sentence) if counts and min(counts) >= 5 else None


def _final_size(sentence: str) -> SampleSize | None:
    text = sentence.lower()
    if after := _FINAL_AFTER.search(text):
        return None if _EXCLUDED.search(text) else _size(sentence, text[: after.start()] or " ")
    cue = _FINAL.search(text)
    if (
        cue is None
        or _EXCLUDED.search(text[max(0, cue.start() - 25) : cue.start()])
        and "final" in cue[0]
        and " from " in text[max(0, cue.start() - 12) : cue.start()]
    ):
        return None
    rest = text[cue.end() :]
    if cue[0] == "the remaining" and (not re.match(rf" {_NUMBER}", rest) or _EXCLUDED.search(rest)):
        return None
    stated = re.match(
        r"(?: size)?(?: of| was| consisted of| comprised)? \(?n ?= ?(\d{1,5})\b", rest
    )
    if stated and int(stated[1]):
        return SampleSize(int(stated[1]), sentence)
    return _size(sentence, rest or " ")


def _drops_people(sentence: str) -> bool:
    text = sentence.lower()
    if not _EXCLUDED.search(text) or re.search(r"criteri|additional|further", text):
        return False
    return bool(
        re.search(
            rf"{_NUMBER} (?:[\w-]+ ){{0,4}}?(?:{_PEOPLE}|participant|subject|patient|volunteer|were|was)\b",
            text,
        )
    )
