"""The works that methods paragraphs cite. A paragraph names them by author and year."""

import re
from collections.abc import Iterable
from functools import cache
from importlib.resources import files
from typing import NamedTuple

from focibase_ingestion.datasets.papers import folded


class Work(NamedTuple):
    authors: str  # as in "Smith SM, Nichols TE"
    year: str
    title: str
    journal: str
    volume: str
    pages: str
    doi: str

    @property
    def surname(self) -> str:
        return self.authors.split()[0]

    def in_full(self) -> str:
        place = ", ".join(filter(None, [f"{self.journal} {self.volume}".strip(), self.pages]))
        link = f" https://doi.org/{self.doi}" if self.doi else ""
        return f"{self.authors} ({self.year}). {self.title}. {place}.{link}"


@cache
def _works() -> list[Work]:
    _, *lines = (files(__package__) / "works.tsv").read_text(encoding="utf-8").splitlines()
    return [Work(*line.split("\t")) for line in lines]


def cited_in(text: str) -> list[Work]:
    """By "Smith and Nichols (2009)" or "Eickhoff et al., 2009, 2012"."""
    others = r"(?: et al\.| (?:and|&) [\w-]+)?"
    return [
        work
        for work in _works()
        if re.search(rf"{work.surname}{others},? \(?(?:\d{{4}}, )*{work.year}", text)
    ]


def as_bibtex(works: Iterable[Work]) -> str:
    entries = []
    for work in works:
        names = (author.rpartition(" ") for author in work.authors.split(", "))
        fields = work._asdict() | {
            "author": " and ".join(f"{last}, {'. '.join(first)}." for last, _, first in names),
            "title": f"{{{work.title}}}",  # keeps its capitals
            "journal": work.journal.replace("&", r"\&"),
            "pages": work.pages.replace("–", "--"),
        }
        lines = [
            f"  {key} = {{{value}}}" for key, value in fields.items() if value and key != "authors"
        ]
        key = re.sub("[^a-z]", "", folded(work.surname))
        entries.append(",\n".join([f"@article{{{key}{work.year}", *lines]) + "\n}\n")
    return "\n".join(entries)
