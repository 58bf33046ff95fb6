"""The parameters of a NeuroQuery fit."""

from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator
from sqlalchemy import Connection

from focibase.analyses.terms.parameters import ALL_FIELDS, Fields, TermAnalysis
from focibase.errors import FocibaseError
from focibase.jobs.spec import SnapshotParameter
from focibase.parameters import OneOrMore
from focibase.terms.sources import choose_source, feature_sources

if TYPE_CHECKING:
    from focibase.analyses.neuroquery.model import NeuroQueryModel
    from focibase.db.arrays import Arrays
    from focibase.db.results import StoredResult

FEWEST_ARTICLES = 50
PENALTIES = [10 ** (half / 2) for half in range(-2, 7)]

# Single precision cannot follow a smaller penalty.
Penalties = Annotated[
    OneOrMore[Annotated[float, Field(ge=0.01, le=1e6)]],
    Field(min_length=1, max_length=100),
    AfterValidator(lambda penalties: sorted(set(penalties))),
]


class NeuroQuery(TermAnalysis):
    """A model that maps any text to the brain, fitted to the articles' terms and foci.

    >>> model = lab.submit(focibase.NeuroQuery(evaluate=True), snapshot).result().model
    >>> model.predict("mental arithmetic").z
    """

    method: ClassVar[str] = "neuroquery"
    snapshot_fields: ClassVar[tuple[str, ...]] = ("held_out",)
    earlier_behaviour: ClassVar[dict[str, Any]] = {"penalty_by": "gcv"}

    fields: Fields = ALL_FIELDS  # type: ignore[assignment]
    min_articles: int = Field(5, ge=1, description="Terms in fewer articles are too rare.")
    max_terms: int = Field(8000, ge=10, description="Of more terms, the commonest are kept.")
    variant: Literal["neuroquery", "ridge"] = Field(
        "neuroquery", description="ridge is plain ridge on all terms, without smoothing."
    )
    penalties: Penalties = Field(PENALTIES, description="Cross-validation chooses among these.")
    penalty_by: Literal["leave_one_out", "gcv"] = Field(
        "leave_one_out", description="Exact leave_one_out, or gcv, which approximates it."
    )
    cutoff: float = Field(
        2, ge=-10, description="Selected terms lie this many deviations above the mean."
    )
    factors: int = Field(300, ge=1, le=2000, description="Of the factorisation that relates terms.")
    smoothing: float = Field(0.1, ge=0, lt=1, description="The weight of related terms in a query.")
    evaluate: bool = Field(False, description="Also fit without some articles, and predict them.")
    folds: int | None = Field(
        None, ge=1, le=10, description="Tenths held out in turn; else enough for 500 articles."
    )
    held_out: SnapshotParameter | None = Field(
        None, description="A snapshot whose articles are held out, in place of random tenths."
    )

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not self.evaluate and (self.folds or self.held_out):
            raise ValueError("folds and held_out apply to the evaluation. Set evaluate too.")
        if self.folds and self.held_out:
            raise ValueError("Give folds or held_out, not both.")
        for name in ("cutoff", "factors", "smoothing") if self.variant == "ridge" else ():
            if getattr(self, name) != type(self).model_fields[name].default:
                raise ValueError(f"Plain ridge has no {name}. Leave it out.")
        return self

    @property
    def smooths(self) -> bool:
        return self.variant == "neuroquery" and self.smoothing > 0

    def prepared(self, connection: Connection, snapshot_id: int) -> Self:
        pinned = super().prepared(connection, snapshot_id)
        source = choose_source(feature_sources(connection, snapshot_id), self.features)
        if source.value_kind == "weight":
            raise FocibaseError(
                f'The features "{source.name}" are topic weights, which cannot be counted in a '
                'query. Ingest term counts or the articles\' text, and choose them with "features".'
            )
        require_articles(source.articles)
        return pinned

    def load_model(self, arrays: "Arrays", result: "StoredResult") -> "NeuroQueryModel":
        from focibase.analyses.neuroquery.model import NeuroQueryModel

        return NeuroQueryModel(arrays, result)


def require_articles(usable: int) -> None:
    if usable < FEWEST_ARTICLES:
        raise FocibaseError(
            f"The corpus is too small for NeuroQuery, with {usable} of the {FEWEST_ARTICLES} "
            "articles that it needs at the least, each with text and with foci in the mask. A few "
            "hundred give a rough model. Add articles, or ingest the NeuroQuery release."
        )
