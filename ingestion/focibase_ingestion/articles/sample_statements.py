"""Find the sentences in which an article counts its own participants."""

import re
from dataclasses import dataclass, field

from focibase_ingestion.articles.exclusions import Exclusion, exclusion_in
from focibase_ingestion.articles.headcounts import PEOPLE
from focibase_ingestion.articles.number_words import counting_sentences
from focibase_ingestion.articles.prose import sentences_with
from focibase_ingestion.articles.sample_wording import (
    enrols,
    final_groups,
    has_count,
    introduces_people,
    own_groups,
)
from focibase_ingestion.records import Group

_REACH_BEFORE, _REACH_AFTER = 1200, 3000  # characters around the sentence that enrols the sample
_AFTER_HEADING = 1200

_PEOPLE_CUES = (
    *("articipa", "ubject", "olunteer", "atient", "ontrols", "dults", "hildren", "tudents"),
    *("ndividuals", "dolescents", "omen", "ealthy", "males", "people", "mokers", "n =", "N ="),
)
_ENROLMENT_CUES = (
    *("articipated", "ook part", "ecruited", "nrolled", "nderwent", "olunteer", "onsisted of"),
    *("omprised", "scanned", "ncluded", "onsent", "studied", "healthy", "ight-handed", "ants were"),
    *("tested", "erformed the", "ompleted", "ean age", "xamined", "involved", "matched"),
    *("paid", "valuated", "nvestigated", "ata from", "selected", "drawn from"),
    *("aged ", "age =", "ge range"),
)
_OUTCOME_CUES = (
    *("xclu", "iscard", "ropped", "ithdr", "emoved", "usable", "final ", "Finally", "emain"),
    *("eaving", "ncluded", "ata from", "ata of", "ata for", "analyzed", "analysed", "esulting in"),
    *("results from", "ltimately", "In the end", "nrolled"),
)
_HEADING = re.compile(
    r"^[\d. ]*(?:(?:Study|Human|Research) )?(?i:participants?|subjects?|patients|samples?"
    r"|population|(?:materials? and )?methods?|experimental procedures)\b"
    r"(?:[^.\n]{0,50}\.?$|[.:—]| (?=[A-Z0-9]))",
    re.M,
)

_IMAGING = re.compile(r"mri\b|\bscann|imaging|\bpet\b")
_FINAL_PER_GROUP = re.compile(rf"final sample \D*\d+ {PEOPLE} (?:per|(?:in|from) each) ")
_SEVERAL_STUDIES = re.compile(r"(?:Experiments?|Stud(?:y|ies)) (?:1 and |I and )?(?:2|II)\b")


@dataclass(slots=True)
class Statements:
    """Each list of groups comes from one sentence."""

    enrolled: list[list[Group]] = field(default_factory=list)  # the most telling first
    analysed: list[list[Group]] = field(default_factory=list)
    exclusions: list[Exclusion] = field(default_factory=list)
    has_several_samples: bool = False  # whose sizes cannot be told apart


def summarised_groups(abstract: str) -> list[list[Group]]:
    sentences = counting_sentences(abstract, _PEOPLE_CUES)
    return list(filter(None, (final_groups(one) or own_groups(one) for one in sentences)))


def statements_in(body: str) -> Statements:
    """The sample is sought by its wording. Headings help, but a PDF may have lost them."""
    statements = Statements()
    first = _main_enrolment(body)
    position = body.find(first[0].evidence) if first else 0
    start = max(body.rfind("\n", 0, max(0, position - _REACH_BEFORE)), 0)
    if first:
        passage = body[start : position + _REACH_AFTER]
        own = passage[max(0, position - start - 200) :]
        statements.has_several_samples = bool(_SEVERAL_STUDIES.search(own))
        sentences = counting_sentences(own, _PEOPLE_CUES)
        others = [one for one in sentences if enrols(one) and "follow-up" not in one]
        statements.enrolled = [first, *filter(None, map(own_groups, others))]
    for sentence in counting_sentences(body[start:], _OUTCOME_CUES):
        if not has_count(sentence):
            continue
        if exclusion := exclusion_in(sentence):
            statements.exclusions.append(exclusion)
        if groups := final_groups(sentence):
            statements.analysed.append(groups)
        elif _FINAL_PER_GROUP.search(sentence):
            statements.has_several_samples = True
    return statements


def counts_again(body: str, size: int, after: str) -> bool:
    """Whether the text goes on to speak of so many people, after a given sentence."""
    rest = body[body.find(after) + len(after) :]
    return any(
        re.search(rf"\b[nN] ?= ?{size}\b|(?<![\w.]){size} {PEOPLE}", sentence)
        for sentence in sentences_with(rest, [f"{size} ", f"= {size}", f"={size}"], limit=30)
    )


def is_about_imaging(groups: list[Group]) -> bool:
    return bool(_IMAGING.search(groups[0].evidence.lower()))


def _main_enrolment(body: str) -> list[Group]:
    headings = [heading.end() for heading in _HEADING.finditer(body)]

    def weight(sentence: str) -> int:
        position = body.find(sentence)
        is_headed = any(-60 < position - end < _AFTER_HEADING for end in headings)
        return 2 * is_headed + introduces_people(sentence)

    sentences = filter(enrols, counting_sentences(body, _ENROLMENT_CUES))
    return next(filter(None, map(own_groups, sorted(sentences, key=weight, reverse=True))), [])
