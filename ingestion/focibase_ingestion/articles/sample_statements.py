"""Find the sentences in which an article counts its own participants."""

import re
from dataclasses import dataclass, field

from focibase_ingestion.articles.exclusions import Exclusion, exclusion_in
from focibase_ingestion.articles.headcounts import PEOPLE, named_sizes, plain, role_of, total_of
from focibase_ingestion.articles.number_words import counting_sentences
from focibase_ingestion.articles.prose import sentences_with
from focibase_ingestion.articles.sample_wording import (
    enrols,
    final_groups,
    has_count,
    introduces_people,
    is_of_another_part,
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
    *("aged ", "age =", "ge range", "years", "nalyzed", "nalysed"),
)
_OUTCOME_CUES = (
    *("xclu", "iscard", "ropped", "ithdr", "emoved", "usable", "final ", "Finally", "emain"),
    *("eaving", "ncluded", "ata from", "ata of", "ata for", "analyzed", "analysed", "esulting in"),
    *("results from", "ltimately", "In the end", "nrolled", "based on", "left ", "not ", " lost"),
    *(
        "mitted",
        "ejected",
        "liminated",
        "available",
        "omplete",
        "ielded",
        "analyses inc",
        "ample size",
        "entered",
    ),
    *("esulting sample", "inal N"),
)
_HEADING = re.compile(
    r"^[\d. ]*(?:(?:Study|Human|Research) )?(?i:participants?|subjects?|patients|samples?"
    r"|population|(?:materials? and )?methods?|experimental procedures)\b"
    r"(?:[^.\n]{0,50}\.?$|[.:—]| (?=[A-Z0-9]))",
    re.M,
)
_PEOPLE_HEADING = re.compile(r"^[\d. ]*(?:Study )?(?:participants|subjects)[.:]?\n", re.M | re.I)
_RESULTS = re.compile(r"^[\d. ]*Results(?: and discussion)?$", re.M | re.I)

_IMAGING = re.compile(r"mri\b|\bscann|imaging|\bpet\b")
_FINAL_PER_GROUP = re.compile(rf"final sample \D*\d+ {PEOPLE} (?:per|(?:in|from) each) ")
_SEVERAL_STUDIES = re.compile(
    r"(?:Experiments?|Stud(?:y|ies)) (?:1 and |I and )?(?:2|II)\b|ted in experiment [12]\b"
)
_PROCEDURE = re.compile(r"completed|performed the|underwent|were tested")
_DIVISION_CUES = ("divided", "assigned", "allocated", "randomized", "randomised", "classified")
_NO_DIVISION = re.compile(r"order|balanc|version|sequence|first|median|(?:training|test) set")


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
        others = filter(None, map(own_groups, filter(enrols, sentences)))
        statements.enrolled = [first, *(one for one in others if not _is_a_detail(one, first))]
    if results := _RESULTS.search(body, 0, start):
        start = results.start()  # some journals print the methods last
    for sentence in counting_sentences(body[start:], _OUTCOME_CUES):
        if exclusion := exclusion_in(sentence):
            statements.exclusions.append(exclusion)
        if not has_count(sentence):
            continue
        if groups := final_groups(sentence):
            statements.analysed.append(groups)
        elif _FINAL_PER_GROUP.search(sentence):
            statements.has_several_samples = True
    for exclusion in [] if first else statements.exclusions[:1]:
        if exclusion.out_of:  # "Of 32 who were scanned, four were excluded"
            whole = Group("participants", exclusion.out_of, exclusion.people[0].evidence)
            statements.enrolled = [[whole]]
    return statements


def divisions_in(body: str) -> list[list[Group]]:
    """The groups into which people are said to have been put."""
    sentences = [
        one for one in sentences_with(body, _DIVISION_CUES) if not _NO_DIVISION.search(one)
    ]
    return [parts for one in sentences if len(parts := named_sizes(plain(one), one)) > 1]


def counts_again(body: str, size: int, after: str) -> bool:
    """Whether the text goes on to speak of so many people, after a given sentence."""
    rest = body[body.find(after) + len(after) :]
    return any(
        re.search(rf"\b[nN] ?= ?{size}\b|(?<![\w.]){size} {PEOPLE}", sentence)
        for sentence in sentences_with(rest, [f"{size} ", f"= {size}", f"={size}"], limit=30)
    )


def is_about_imaging(groups: list[Group]) -> bool:
    return bool(_IMAGING.search(groups[0].evidence.lower()))


def _is_a_detail(later: list[Group], first: list[Group]) -> bool:
    """Whether a later count is of those who did something besides, or in another way."""
    sentence = later[0].evidence
    if "follow-up" in sentence or is_of_another_part(sentence):
        return True
    if introduces_people(sentence) or is_about_imaging(later) or not _PROCEDURE.search(sentence):
        return False
    alike = [group for group in first if role_of(later[0]) in (role_of(group), "anyone")]
    return 3 * later[0].size < 2 * total_of(alike)


def _main_enrolment(body: str) -> list[Group]:
    headings = [heading.end() for heading in _HEADING.finditer(body)]

    def weight(sentence: str) -> int:
        position = body.find(sentence)
        is_headed = any(-60 < position - end < _AFTER_HEADING for end in headings)
        return 2 * is_headed + introduces_people(sentence) - 2 * is_of_another_part(sentence)

    sentences = list(filter(enrols, counting_sentences(body, _ENROLMENT_CUES)))
    # The sentence that opens a section on the participants needs no particular verb.
    for heading in _PEOPLE_HEADING.finditer(body):
        sentences += counting_sentences(body[heading.end() :][:_AFTER_HEADING], [" "])[:1]
    return next(filter(None, map(own_groups, sorted(sentences, key=weight, reverse=True))), [])
