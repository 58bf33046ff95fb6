"""The parameters that choose an analysis's term features."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field
from sqlalchemy import Connection

from focibase.jobs.spec import Analysis, NamedParameter, Pinned
from focibase.parameters import OneOrMore, as_list, check_name
from focibase.terms.sources import ALL_FIELDS as ALL_FIELDS
from focibase.terms.sources import SHORT_FIELDS, choose_source, feature_sources
from focibase.terms.vocabularies import CORPUS, VOCABULARIES


def _printable(term: str) -> str:
    check_name(term, "term")
    return term


def _checked_prior(value: Any) -> Any:
    if value != "empirical" and not (isinstance(value, int | float) and 0 < value < 1):
        raise ValueError(f'it is {value!r}. Give a number above 0 and below 1, or "empirical".')
    return value


Fields = Annotated[
    tuple[Literal["title", "abstract", "keywords", "body"], ...],
    Field(min_length=1, description="Where terms count: title, abstract, keywords, body."),
    BeforeValidator(as_list),
    AfterValidator(lambda fields: tuple(field for field in ALL_FIELDS if field in fields)),
]


Prior = Annotated[
    float | Literal["empirical"],
    BeforeValidator(_checked_prior),
    Field(description='P(term), or "empirical" for its share of the articles.'),
]
Threshold = Annotated[
    float, Field(ge=0, description="An article has a term whose count or weight exceeds this.")
]


class TermAnalysis(Analysis):
    features: str | None = Field(
        None, description='"text", or the vocabulary of a release; else what covers most articles.'
    )
    vocabulary: OneOrMore[NamedParameter] | None = Field(
        None, description='Stored word lists. "corpus", the default, is the articles\' own terms.'
    )
    fields: Fields = SHORT_FIELDS  # type: ignore[assignment]
    min_articles: int = Field(15, ge=1, description="Terms in fewer articles are too rare.")
    exclude: OneOrMore[Annotated[str, AfterValidator(_printable)]] = Field(
        [], description="Terms to leave out. * is a wildcard."
    )

    @property
    def presence_threshold(self) -> float:
        return float(getattr(self, "threshold", 0.001))

    @property
    def needs_features(self) -> bool:
        return True

    def prepared(self, connection: Connection, snapshot_id: int) -> Self:
        """The source stays unnamed, as the snapshot's content decides it."""
        if self.needs_features:
            source = choose_source(feature_sources(connection, snapshot_id), self.features)
            source.fields_among(self.fields)
        if not self.vocabulary:
            return self.model_copy(update={"vocabulary": None})
        pinned = {
            each.name: Pinned(name=CORPUS)
            if each.name == CORPUS
            else each.pinned(connection, VOCABULARIES)
            for each in self.vocabulary
        }
        return self.model_copy(update={"vocabulary": [pinned[name] for name in sorted(pinned)]})
