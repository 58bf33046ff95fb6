"""One article's XML from a service, and just enough of its content to route it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Document:
    content: bytes  # a file that the readers take; empty if the service gave none
    pmid: str | None = None
    pmcid: str | None = None
    doi: str | None = None
    withheld: str | None = None  # why its tables are not in it
