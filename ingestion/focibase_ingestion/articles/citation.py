"""Identifiers and other citation fields, in the one form that records hold."""

import re

from focibase_ingestion.citations.fields import is_marked_retracted as is_marked_retracted

_DOI = re.compile(r"10\.\d{4,9}(?:\.\d+)*/\S+")
_YEAR = re.compile(r"(?<!\d)(?:1[6-9]|20)\d\d")


def as_pmid(text: str) -> str | None:
    found = re.fullmatch(r"(?:PMID:? ?)?0*([1-9][0-9]{0,8})", text)
    return found[1] if found else None


def as_pmcid(text: str) -> str | None:
    found = re.fullmatch(r"(?:PMC)?([0-9]{1,9})(?:\.\d+)?", text, re.I)
    return f"PMC{found[1]}" if found else None


def as_doi(text: str) -> str | None:
    found = _DOI.search(text)
    return found[0] if found else None


def as_year(text: str) -> int | None:
    found = _YEAR.search(text)
    return int(found[0]) if found else None


def author_name(surname: str, given_names: str) -> str:
    return ", ".join(part for part in (surname, given_names) if part)


def distinct(texts: list[str]) -> list[str]:
    return [text for text in dict.fromkeys(texts) if text]
