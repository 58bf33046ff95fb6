"""The parameters of an ingest."""

from datetime import date
from typing import Annotated, Literal

from pydantic import field_validator

from focibase.parameters import Parameters, SpaceName, check_name

SOME_REFUSED = "refused in whole or in part; see the tables."  # how that warning ends


class IngestOptions(Parameters):
    collection: str | None = None
    space: Annotated[Literal["MNI", "TAL"], SpaceName] | None = None
    again: bool = False
    supplement_of: int | None = None  # an article's id
    search: str | None = None  # "DATABASE: QUERY"
    searched_on: date | None = None

    @field_validator("collection")
    @classmethod
    def _usable_name(cls, collection: str | None) -> str | None:
        if collection is not None:
            check_name(collection, "collection")
        return collection
