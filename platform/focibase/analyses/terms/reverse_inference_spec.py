"""The parameters of a reverse inference."""

from typing import Annotated, ClassVar, Self

from pydantic import AfterValidator, Field
from sqlalchemy import Connection

from focibase.analyses.terms.parameters import Prior, TermAnalysis, Threshold
from focibase.db.connection import run
from focibase.errors import FocibaseError, NotFound
from focibase.jobs.spec import Radius
from focibase.parameters import OneOrMore
from focibase.terms.sources import feature_sources
from focibase.wording import choices
from focibase_ingestion.terms.expressions import Name, names_in, parse

_MOST_TERMS = 200  # the maps of each take about 6 MB


def _readable(terms: list[str]) -> list[str]:
    distinct = list(dict.fromkeys(" ".join(term.split()) for term in terms))
    if not 0 < len(distinct) <= _MOST_TERMS:
        raise ValueError(
            f"give 1 to {_MOST_TERMS} terms, not {len(distinct):,}. decode tests all terms at once."
        )
    for term in distinct:
        parse(term)
    return distinct


class ReverseInference(TermAnalysis):
    """Where activation is more likely in the articles with a term than in those without.

    >>> lab.submit(focibase.ReverseInference(terms=["pain", "reward and not money"]), snapshot)
    >>> lab.submit(focibase.ReverseInference(terms="task:n-back"), snapshot)
    """

    method: ClassVar[str] = "reverse-inference"

    terms: Annotated[OneOrMore[str], AfterValidator(_readable)] = Field(
        description="Terms, task:NAME, tag:NAME, or expressions of them with and, or, not and *."
    )
    prior: Prior = 0.5
    radius: Radius = 10.0
    threshold: Threshold = 0.001
    alpha: float = Field(0.01, gt=0, lt=1, description="The false discovery rate of the FDR maps.")
    exact: bool = Field(
        True, description="Take the FDR's p-values from exact tests, not from the chi-square."
    )

    @property
    def names(self) -> list[Name]:
        return list(dict.fromkeys(name for term in self.terms for name in names_in(parse(term))))

    @property
    def needs_features(self) -> bool:
        return any(name.kind == "term" for name in self.names)

    def prepared(self, connection: Connection, snapshot_id: int) -> Self:
        for kind in ("task", "tag"):
            for name in self.names:
                if name.kind == kind and name.text not in (
                    known := labels_of(connection, snapshot_id, kind)
                ):
                    raise NotFound(
                        f'No experiment of the snapshot has the {kind} "{name.text}". '
                        f"{choices(name.text, known)}"
                    )
        try:
            return super().prepared(connection, snapshot_id)
        except FocibaseError as error:
            if feature_sources(connection, snapshot_id):
                raise
            raise FocibaseError(f"{error} Tasks and tags need no text: write task:NAME.") from None


def labels_of(connection: Connection, snapshot_id: int, kind: str) -> set[str]:
    """The tasks or the tags in use."""
    query = f"""select distinct unnest({kind}s) from snapshot_experiments
                where snapshot_id = :id and focus_count > 0"""
    return set(run(connection, query, id=snapshot_id).scalars())
