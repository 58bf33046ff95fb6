"""The parameters of an ingest."""

from typing import Any, Literal

from pydantic import field_validator

from focibase.parameters import Parameters, check_name


class IngestOptions(Parameters):
    collection: str | None = None
    space: Literal["MNI", "TAL"] | None = None
    again: bool = False

    @field_validator("space", mode="before")
    @classmethod
    def _any_spelling(cls, space: Any) -> Any:
        return space.upper().replace("TALAIRACH", "TAL") if isinstance(space, str) else space

    @field_validator("collection")
    @classmethod
    def _usable_name(cls, collection: str | None) -> str | None:
        if collection is not None:
            check_name(collection, "collection")
        return collection
