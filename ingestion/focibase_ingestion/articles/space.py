"""Find the space that coordinates are reported in, and the sentence that shows it."""

import re
from dataclasses import dataclass
from enum import IntEnum

from focibase_ingestion.articles.prose import sentences_with
from focibase_ingestion.records import Space
from focibase_ingestion.tables.headings import MNI, TALAIRACH, spaces_named


class Strength(IntEnum):
    """What a sentence says of a space, from the least telling to the most."""

    NOTHING = 0
    LABELS = 1  # its atlas named the regions
    MENTIONS = 2  # or gives coordinates from another study
    LOCATES = 3  # gives some coordinates or slices in it
    NORMALISES = 4
    REPORTS = 5
    CONVERTS = 6


@dataclass(frozen=True, slots=True)
class SpaceFinding:
    space: Space = "UNKNOWN"
    evidence: str | None = None
    strength: Strength = Strength.NOTHING
    is_disputed: bool = False  # another sentence speaks as strongly for the other space


_CUES = (
    "MNI",
    "mni",
    "ICBM",
    "Montr",
    "Tala",
    "Taila",
    "Talla",
    "TAL",
    "tala",
    "2tal",
    "TLRC",
    "TT_N",
)

# All for text in lower case.
_EITHER = rf"(?:(?P<MNI>{MNI})|(?P<TAL>{TALAIRACH}))"
_CONVERTS = r"(?:conver[ts]|transform|transfer|translat|adjust|transpos)"
_CONVERTED_TO = re.compile(
    rf"{_CONVERTS}.{{0,120}}?\b(?:in)?to (?:[\w()'’-]+ ){{0,5}}?\(?{_EITHER}"
)
_CONVERTED_FROM = re.compile(rf"{_CONVERTS}\w* (?:from|of) (?:\w+ ){{0,2}}{_EITHER}")
_CONVERTER = re.compile(r"(?:mni|icbm)(?:2|.to.)tal")
_NOT_CONVERTED = re.compile(rf"\b(?:not?|without|never) (?:\w+ )?{_CONVERTS}")
_IMAGES_MOVED = re.compile(
    r"\b(?:images?|scans?|volumes|maps|data(?: ?sets?)?) (?:[\w,-]+ ){0,8}?"
    r"(?:transform|normali|warp)"
)
_REPORTED = re.compile(
    r"\b(?:report|given|present|express|listed|shown|provid|refer|describ|correspond|are\b|is\b)\w*"
    rf" (?:[\w,-]+ ){{0,4}}?(?:in|as|to|using|on|with) (?:[\w-]+ ){{0,6}}?\(?{_EITHER}"
)
_REPORTED_AFTER = re.compile(rf"{_EITHER}\)? coordinates (?:\w+ ){{0,4}}?(?:reported|given|listed)")
_POSITIONS = re.compile(r"co-?ordinat|\bpeaks?\b|maxima|\bfoci\b|locations?\b|\bx\W+y\W+z\b")
_NORMALISED = re.compile(r"normali[sz]|regist|warp|transform|align|template|resampl|convert")
_LABELLING = re.compile(
    r"daemon|client|label|brodmann|\bbas?\b|identif|nomenclature|\blook|assign"
    r"|anatomical (?:local|locat|region|name)"
)
# A note's key to its abbreviations, which says nothing of how regions were named.
_KEY_TO_AREAS = re.compile(r"\bbas? ?[,:=] ?(?:\w+ )?brodmann")
_IN_TALAIRACH = re.compile(
    rf"{TALAIRACH}(?: (?:and|&) tournoux)?(?: \([^()]*\))?\W+(?:\w+\W+){{0,3}}(?:space|coordinates)"
)
_BORROWED = re.compile(r"previous|\bprior\b|earlier|meta-analys|\bseed|spher|\brois?\b|of interest")
# A place of work, and FreeSurfer's step of that name, whose target is in fact MNI305.
_NO_SPACE = re.compile(r"minimum number|hospital|university|ethics|freesurfer|intensity normali")
_NAMES_SPACE = re.compile("space|template|coordinat|atlas")


def space_in_header(header: str) -> SpaceFinding:
    named = spaces_named(header)
    return SpaceFinding(named[0], header, Strength.REPORTS) if len(named) == 1 else SpaceFinding()


def space_in_legend(legend: str) -> SpaceFinding:
    """In a table's caption and notes any mention counts, unless it is about labels."""
    finding = space_in_text(legend)
    return finding if finding.strength > Strength.LABELS else SpaceFinding()


def space_in_text(text: str) -> SpaceFinding:
    claims: dict[Space, list[tuple[Strength, str]]] = {}
    for sentence in sentences_with(text, _CUES):
        space, strength = _claim(sentence.lower())
        if strength:
            claims.setdefault(space, []).append((strength, sentence))
    if not claims:
        return SpaceFinding()
    best = {space: max(found, key=lambda claim: claim[0]) for space, found in claims.items()}
    # SPM and FSL papers often say Talairach for MNI space, and seldom the reverse.
    space = max(best, key=lambda space: (best[space][0], space == "MNI"))
    strength, sentence = best.pop(space)
    least = min(strength, Strength.REPORTS)
    return SpaceFinding(
        space, sentence, strength, any(rival >= least for rival, _ in best.values())
    )


def _claim(sentence: str) -> tuple[Space, Strength]:
    named = spaces_named(sentence) or (("TAL",) if _CONVERTER.search(sentence) else ())
    if not named or (_NO_SPACE.search(sentence) and not _NAMES_SPACE.search(sentence)):
        return "UNKNOWN", Strength.NOTHING
    has_positions = bool(_POSITIONS.search(sentence))
    is_labelling = bool(_LABELLING.search(_KEY_TO_AREAS.sub("", sentence)))
    is_borrowed = bool(_BORROWED.search(sentence))
    target = _conversion_target(sentence, named)
    reported = _reported_space(sentence) if has_positions or "results" in sentence else None
    if target:
        is_stated = re.search(r"report|table", sentence)
        if reported and is_labelling and is_stated and reported != target:
            return reported, Strength.REPORTS
        if not is_stated and (is_borrowed or (is_labelling and target == "TAL")):
            return target, Strength.MENTIONS if is_borrowed else Strength.NORMALISES
        return target, Strength.CONVERTS
    if (
        len(named) == 1
        and named[0] == "TAL"
        and is_labelling
        and not _IN_TALAIRACH.search(sentence)
    ):
        return "TAL", Strength.LABELS
    if reported and not (len(named) == 2 and _NORMALISED.search(sentence) and reported == "TAL"):
        return reported, Strength.LOCATES if is_borrowed else Strength.REPORTS
    space = "MNI" if len(named) == 2 else named[0]  # "Talairach space (MNI template)"
    if _NORMALISED.search(sentence) or "standard" in sentence:
        return space, Strength.NORMALISES
    is_located = (has_positions or "space" in sentence) and not is_borrowed
    return space, Strength.LOCATES if is_located else Strength.MENTIONS


def _reported_space(sentence: str) -> Space | None:
    found = _REPORTED.search(sentence) or _REPORTED_AFTER.search(sentence)
    return None if found is None else "MNI" if found["MNI"] else "TAL"


def _conversion_target(sentence: str, named: tuple[Space, ...]) -> Space | None:
    """Where the sentence says that coordinates, and not images, were converted to."""
    if _NOT_CONVERTED.search(sentence):
        return None
    if _CONVERTER.search(sentence):
        return "TAL"
    is_of_coordinates = re.search(r"co-?ordinates|\bpeaks|maxima|\bfoci", sentence)
    source = _CONVERTED_FROM.search(sentence)
    moved = _IMAGES_MOVED.search(sentence)
    if not source and (
        not is_of_coordinates or (moved and moved.start() < is_of_coordinates.start())
    ):
        return None
    if target := _CONVERTED_TO.search(sentence):
        return "MNI" if target["MNI"] else "TAL"
    if source and (len(named) == 2 or " from " in source[0]):
        return "TAL" if source["MNI"] else "MNI"
    return None
