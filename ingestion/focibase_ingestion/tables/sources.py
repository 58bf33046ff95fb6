"""Recognise the labels that give peaks to another study or to a single subject."""

import re

_SURNAME = r"(?:(?:van|von|de[nrl]?|di|la|le) ){0,2}[A-ZÀ-Ž][^\W\d_]*(?:['’ -][A-ZÀ-Ž][^\W\d_]+)?"
_YEAR = r"[ ,(]+(?:19[6-9]|20[0-4])\d[a-z]?"
_CITATION = re.compile(
    r"\(?(?!(?i:cohort|sample|study|experiment|session|scan|wave|year|data\w*|group)\b)"
    rf"{_SURNAME}(?: et\.? al\.?(?:{_YEAR}|[ ,]*[(\[]?\d{{1,3}})?"
    rf"|(?: (?:and|&) {_SURNAME})?{_YEAR})[)\]]*(?: ?\[\d+\])?"
)
_OTHER_WORK = re.compile(
    r"\b(?:in|from|by|across|of|with) (?:\w+ )?(?:previous|prior|earlier|other|published) "
    r"(?:\w+ )?(?:stud(?:y|ies)|reports|work|literature)\b",
    re.I,
)
_PERSON = r"(?i:subj(?:ect|\.)?|participant|patient|case)(?: ?(?i:no\.?|number|id|#))?"
_PERSON_LABEL = re.compile(_PERSON)
_CODE = r"[A-Za-z]{0,3}[-_]?\d{1,4}"
_INITIALS = r"(?:[A-Z]\.? ?){1,3}"
_NUMBERED = re.compile(rf"{_PERSON} ?{_CODE}")
_INITIALLED = re.compile(rf"{_PERSON} {_INITIALS}")
_IDENTIFIER = re.compile(f"{_CODE}|{_INITIALS}")
_MOST_GROUPS = 3  # so few initials may be diagnoses, as "HC", "MCI" and "AD"


def is_citation(text: str) -> bool:
    return bool(_CITATION.fullmatch(text))


def speaks_of_other_studies(title: str) -> bool:
    return bool(_OTHER_WORK.search(title))


def identifies_person(label: str, text: str) -> bool:
    """Whether a cell under that label is a subject's number, code or initials."""
    return bool(_PERSON_LABEL.fullmatch(label) and _IDENTIFIER.fullmatch(text))


def people_among(names: set[str]) -> set[str]:
    initialled = set(filter(_INITIALLED.fullmatch, names))
    numbered = set(filter(_NUMBERED.fullmatch, names))
    return numbered | initialled if len(initialled) > _MOST_GROUPS else numbered
