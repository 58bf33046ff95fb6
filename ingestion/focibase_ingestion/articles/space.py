"""Find the space that coordinates are reported in, and the sentence that shows it."""

import re
from dataclasses import dataclass

from focibase_ingestion.articles.prose import sentences_with
from focibase_ingestion.records import Space

_WORDS = (
    "MNI",
    "ICBM",
    "Montr",
    "Talai",
    "Talar",
    "Tailar",
    "Tala",
    "talai",
    "TAL",
    "TLRC",
    "tlrc",
    "2tal",
    "TT_N27",
    "mni",
)
_MNI = r"(?:(?<![a-z])[xyz]?mni(?!2tal)|(?<![a-z])icbm(?!2tal)|montr[eé]al neurologic\w*)"
_TAL = r"(?:ta[il]{1,3}a?i?ra?i?ch|(?<![a-z2])[xyz]?tal[xyz]?(?![a-z2])|tlrc|tt_n27|\bt ?& ?t\b)"
_NAMES: dict[Space, re.Pattern[str]] = {"MNI": re.compile(_MNI), "TAL": re.compile(_TAL)}
_EITHER = rf"(?:(?P<MNI>{_MNI})|(?P<TAL>{_TAL}))"
_CONVERTS = r"(?:conver[ts]|transform|transfer|translat|adjust|transpos)"
_CONVERSION = re.compile(
    rf"{_CONVERTS}.{{0,120}}?\b(?:in)?to\b (?:[\w()'’-]+ ){{0,5}}?\(?{_EITHER}"
)
_CONVERTED_FROM = re.compile(rf"{_CONVERTS}\w* from (?:\w+ ){{0,2}}{_EITHER}")
_TO_TALAIRACH = re.compile(r"mni2tal|icbm2tal|mni.to.tal")
_REPORTED = re.compile(
    rf"(?:report|given|present|express|listed|shown|provid|refer|describ|correspond|\bare\b|\bis\b)\w*"
    rf" (?:[\w,-]+ ){{0,4}}?(?:in|as|to|using|on|with) (?:[\w-]+ ){{0,6}}?\(?{_EITHER}"
)
_POSITIONS = re.compile(r"co-?ordinat|\bpeaks?\b|maxima|\bfoci\b|locations?\b|\bx\W+y\W+z\b")
_NORMALISED = re.compile(
    r"normali[sz]|regist|warp|transform|align|template|resampl|standard|convert"
)
_LABELLING = re.compile(
    r"daemon|client|label|brodmann|anatomical (?:locali|region|name|identif)|identif|nomenclature|look"
)
_BORROWED = re.compile(
    r"previous|\bprior\b|earlier|meta-analys|et al\b.{0,12}report|\bseed|spher|\brois?\b|of interest"
)
_NO_SPACE = re.compile(
    r"minimum number|neurological institute(?: and hospital|,| \(mni\),)|freesurfer|semi-automated|intensity normali"
)


@dataclass(frozen=True, slots=True)
class SpaceFinding:
    space: Space = "UNKNOWN"
    evidence: str | None = None
    is_disputed: bool = False  # other sentences speak nearly as strongly for the other space


def space_in_header(header: str) -> SpaceFinding:
    named = _named(header.lower())
    return SpaceFinding(named[0], header) if len(named) == 1 else SpaceFinding()


def space_in_legend(legend: str) -> SpaceFinding:
    """From a table's caption and notes, where a mention counts unless it is about labels."""
    return _weigh(sentences_with(legend, _WORDS), least=1)


def space_in_text(text: str) -> SpaceFinding:
    return _weigh(sentences_with(text, _WORDS), least=1)


def _named(text: str) -> list[Space]:
    return [space for space, pattern in _NAMES.items() if pattern.search(text)]


def _weigh(sentences: list[str], least: int) -> SpaceFinding:
    best: dict[Space, tuple[int, str]] = {}
    totals: dict[Space, int] = {}
    for sentence in sentences:
        space, weight = _claim(sentence.lower())
        if weight >= least:
            totals[space] = totals.get(space, 0) + weight
            if weight > best.get(space, (0, ""))[0]:
                best[space] = weight, sentence
    if not best:
        return SpaceFinding()
    ranked = sorted(best, key=lambda space: (best[space][0], totals[space], space == "MNI"))
    weight, sentence = best[ranked[-1]]
    rival = best[ranked[0]][0] if len(ranked) == 2 else 0
    return SpaceFinding(ranked[-1], sentence, is_disputed=rival >= max(weight - 1, 3))


def _space_of(match: re.Match[str]) -> Space:
    return "MNI" if match["MNI"] else "TAL"


def _claim(sentence: str) -> tuple[Space, int]:
    """The space that a sentence speaks for, and how strongly.

    7 says what was converted, 6 what is reported, 4 what images were normalised to, 3 gives
    some coordinates, 2 gives another study's, 1 is a bare mention and 0 says nothing.
    """
    named = _named(sentence)
    if not named and _TO_TALAIRACH.search(sentence):
        named = ["TAL"]
    if not named or (
        _NO_SPACE.search(sentence) and not re.search("space|template|coordinat", sentence)
    ):
        return "UNKNOWN", 0
    has_positions = bool(_POSITIONS.search(sentence))
    is_labelling = bool(_LABELLING.search(sentence))
    is_borrowed = bool(_BORROWED.search(sentence))
    reported = _REPORTED.search(sentence) if has_positions else None
    target = _conversion_target(sentence) if has_positions or len(named) == 2 else None
    if (
        target
        and (len(named) == 2 or "coordinates" in sentence)
        and not re.search(
            r"\b(?:images?|scans?|volumes|data ?sets?) (?:\w+ ){0,3}(?:transform|normali|warp)",
            sentence,
        )
    ):
        if is_borrowed and not reported:
            return target, 2
        if is_labelling and target == "TAL" and not re.search(r"report|table", sentence):
            return "TAL", 3
        return target, 7
    if reported and not (is_labelling and "coordinat" not in sentence):
        return _space_of(reported), 2 if is_borrowed else 6
    if len(named) == 2:
        # "Talairach space (MNI template)" is how early SPM papers name MNI space.
        return ("MNI", 5) if _NORMALISED.search(sentence) else ("MNI", 1)
    space = named[0]
    if (
        is_labelling
        and space == "TAL"
        and not re.search(rf"{_TAL}\W+(?:\w+\W+){{0,3}}(?:space|coordinates)", sentence)
    ):
        return space, 0
    if _NORMALISED.search(sentence):
        return space, 4
    if has_positions or "space" in sentence:
        return space, 2 if is_borrowed else 3
    return space, 1


def _conversion_target(sentence: str) -> Space | None:
    if conversion := _CONVERSION.search(sentence):
        return _space_of(conversion)
    if _TO_TALAIRACH.search(sentence):
        return "TAL"
    source = _CONVERTED_FROM.search(sentence)
    if source is None and len(_named(sentence)) == 2:
        source = re.search(rf"{_CONVERTS}\w* of (?:\w+ ){{0,2}}{_EITHER}", sentence)
    return None if source is None else "TAL" if source["MNI"] else "MNI"
