"""Propose how many people were analysed, only where the text leaves little doubt."""

import re
from dataclasses import dataclass

from focibase_ingestion.articles.headcounts import NUMBER, PEOPLE, group_sizes
from focibase_ingestion.articles.prose import sentences_with

_SMALLEST = 5  # smaller counts in the text are mostly those who were left out
_METHODS_REACH = 2500  # characters after a heading

_STATED_N = re.compile(r"(?<![A-Za-z])[nN] ?= ?([0-9]{1,5})(?![.,]?\d| ?(?:vox|trial|perm|clus))")
_SEVERAL_STUDIES = re.compile(r"(?:Experiments?|Stud(?:y|ies)) (?:1 and |I and )?(?:2|II)\b")
_METHODS = re.compile(
    r"[\d. ]*(?:(?:study )?participants?|subjects?|patients|samples?|(?:materials? and )?methods?"
    r"|experimental procedures)\b[^.]*\.?",
    re.I,
)
_CUES = (
    *("articipa", "ubject", "olunteer", "atient", "ontrols", "dults", "hildren", "tudents"),
    *("final ", "ecruited", "took part", "xclu", "iscarded", "ropped", "ithdr", "emoved"),
)

# For text in lower case.
_ENROLLED = re.compile(
    r"participated|took part|recruited|enrolled|underwent|volunteered|consisted of|comprised"
    r"|\b(?:were|we) (?:\w+ )?(?:scanned|studied|included|examined|tested|investigated)"
    r"|(?:study|sample) included|(?:participants|subjects) (?:were|included) |completed the"
    r"|gave (?:\w+ ){0,2}consent|(?:acquired|obtained|collected) (?:from|in|on)"
)
_FINAL_BEFORE = re.compile(
    r"(?<!from the )final (?:\w+ ){0,2}?(?:sample|analys[ie]s|group|cohort|data ?set)|\bleaving"
    r"|\b(?:this|which) left|result(?:ing|ed) in(?= (?:a (?:\w+ )?(?:sample|total)|\d))"
    r"|\bthe remaining|analys[ie]s (?:was|were|is|are) (?:\w+ )?based on"
)
_FINAL_AFTER = re.compile(r"(?:included in|entered|retained for) (?:\w+ )?the final|\bremained\b")
_FINAL_N = re.compile(r"(?: size)?(?: of| was| consisted of| comprised)? \(?n ?= ?([0-9]{1,5})\b")
_EXCLUDED = re.compile(
    r"exclu[ds]|discard|removed|dropped|withdr|omitted|not (?:be )?(?:included|analy|complete)"
)
_SOME_PEOPLE = re.compile(
    rf"{NUMBER} (?:[\w-]+ ){{0,4}}?(?:{PEOPLE}|participant|subject|patient|volunteer|were|was)\b"
    rf"|{NUMBER} of (?:them|these|the|whom)\b"
)
_ELSEWHERE = re.compile(
    r"pilot|previous(?:ly)? (?:stud|report|work|publ)|separate|independent|another|additional"
    r"|behaviou?ral (?:study|exp)|norming|\brated\b|recent stud"
)
_UNCLEAR = re.compile(r"respectively|\b(?:each|per) (?:\w+ )?group")


@dataclass(frozen=True, slots=True)
class SampleSize:
    count: int
    evidence: str


def size_in_label(text: str) -> SampleSize | None:
    """From "n = 12" in a caption or the name of a contrast. Of two groups, the smaller."""
    counts = [int(count) for count in _STATED_N.findall(text)]
    return SampleSize(min(counts), text) if 1 <= len(counts) <= 2 and min(counts) > 0 else None


def size_in_text(abstract: str, body: str) -> SampleSize | None:
    """The number analysed. Of several groups the smallest, which gives the most cautious kernel."""
    methods = _sample_sections(body)
    if _SEVERAL_STUDIES.search(methods):
        return None
    sentences = sentences_with(methods, _CUES)
    own = [sentence for sentence in sentences if not _ELSEWHERE.search(sentence.lower())]
    if finals := list(filter(None, map(_final_size, own))):
        return _agreed(finals)
    enrolling = [sentence for sentence in own if _ENROLLED.search(sentence.lower())]
    enrolled = list(filter(None, map(_whole_size, enrolling)))
    summary = _agreed(list(filter(None, map(_whole_size, sentences_with(abstract, _CUES)))))
    if any(map(_drops_people, sentences)):
        # An abstract that gives fewer people than were enrolled gives those analysed.
        if summary and enrolled and enrolled[0].count / 2 < summary.count < enrolled[0].count:
            return summary
        return None
    if enrolled and summary:
        return next((size for size in enrolled if size.count == summary.count), None)
    return _agreed(enrolled) if enrolled else summary


def _agreed(sizes: list[SampleSize]) -> SampleSize | None:
    return sizes[0] if len({size.count for size in sizes}) == 1 else None


def _sample_sections(body: str) -> str:
    """The opening of each section on the sample; the whole text if it has no such heading."""
    kept, allowance = [], 0
    for paragraph in body.split("\n"):
        if len(paragraph) < 70 and _METHODS.fullmatch(paragraph):
            allowance = _METHODS_REACH
        elif allowance > 0:
            kept.append(paragraph)
            allowance -= len(paragraph)
    return "\n".join(kept) or body


def _size_of(words: str, sentence: str) -> SampleSize | None:
    sizes = group_sizes(words)
    if not sizes or min(sizes) < _SMALLEST or _UNCLEAR.search(words):
        return None
    return SampleSize(min(sizes), sentence)


def _whole_size(sentence: str) -> SampleSize | None:
    text = sentence.lower()
    return None if _EXCLUDED.search(text) else _size_of(text, sentence)


def _final_size(sentence: str) -> SampleSize | None:
    text = sentence.lower()
    if cue := _FINAL_AFTER.search(text):
        return None if _EXCLUDED.search(text) else _size_of(text[: cue.start()], sentence)
    cue = _FINAL_BEFORE.search(text)
    if cue is None:
        return None
    rest = text[cue.end() :]
    if _EXCLUDED.search(rest) or (cue[0] == "the remaining" and not re.match(f" {NUMBER}", rest)):
        return None
    stated = _FINAL_N.match(rest)
    if stated and int(stated[1]):
        return SampleSize(int(stated[1]), sentence)
    return _size_of(rest, sentence)


def _drops_people(sentence: str) -> bool:
    text = sentence.lower()
    if not _EXCLUDED.search(text) or re.search(r"exclusion criteria|additional|a further", text):
        return False
    return bool(_SOME_PEOPLE.search(text))
