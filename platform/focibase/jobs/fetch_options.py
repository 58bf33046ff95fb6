"""The parameters of a fetch. Keys and addresses are the workers' settings, never a job's."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, field_validator

from focibase.jobs.ingest_options import IngestOptions

MAX_ARTICLES = 200_000  # several times all that is published with coordinates
_LONGEST_QUERY = 100_000


def _lower(value: Any) -> Any:
    return value.strip().lower() if isinstance(value, str) else value


class FetchOptions(IngestOptions):
    query: str | None = None
    database: Annotated[Literal["pubmed", "pmc"], BeforeValidator(_lower)] = "pubmed"
    release: Annotated[Literal["neurosynth", "neuroquery"], BeforeValidator(_lower)] | None = None
    limit: Annotated[int, Field(ge=1, le=MAX_ARTICLES)] | None = None
    full_text: bool = True
    is_search: bool = True  # false where it only gets the texts of articles that were found before

    @field_validator("query")
    @classmethod
    def _one_line(cls, query: str | None) -> str | None:
        line = query and " ".join(query.split())
        if line is not None and not (line.isprintable() and 0 < len(line) <= _LONGEST_QUERY):
            raise ValueError(f"it must be 1 to {_LONGEST_QUERY:,} printable characters.")
        return line
