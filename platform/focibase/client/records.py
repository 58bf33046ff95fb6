"""An experiment, an article and a change as the client hands them out."""

from abc import ABC, abstractmethod
from html import escape
from typing import TYPE_CHECKING, Any

from focibase.client.session import Session
from focibase.errors import NotFound
from focibase.wording import counted

if TYPE_CHECKING:
    import pandas as pd


class _Printable(ABC):
    """A heading, facts and tables, as text in a terminal and as HTML in a notebook."""

    @abstractmethod
    def _parts(self) -> "tuple[str, dict[str, Any], list[pd.DataFrame]]": ...

    def __repr__(self) -> str:
        heading, facts, tables = self._filled_parts()
        lines = [heading, *(f"  {name}: {value}" for name, value in facts.items())]
        return "\n".join(lines + [f"\n{t.to_string(index=False, max_rows=200)}" for t in tables])

    def _repr_html_(self) -> str:
        heading, facts, tables = self._filled_parts()
        items = "".join(f"<br>{escape(name)}: {escape(value)}" for name, value in facts.items())
        html_tables = "".join(table.to_html(index=False, max_rows=200) for table in tables)
        return f"<p><b>{escape(heading)}</b>{items}</p>{html_tables}"

    def _filled_parts(self) -> "tuple[str, dict[str, str], list[pd.DataFrame]]":
        heading, facts, tables = self._parts()
        texts = {
            name.replace("_", " "): "; ".join(value) if isinstance(value, list) else str(value)
            for name, value in facts.items()
            if value
        }
        filled = [table.dropna(axis=1, how="all").astype(object) for table in tables if len(table)]
        return heading, texts, [table.where(table.notna(), "") for table in filled]


def _one_row(session: Session, view: str, id_: int, advice: str) -> dict[str, Any]:
    rows = session.rows(f"select * from {view}s where id = :id", id=int(id_))
    if not rows.values:
        raise NotFound(f"There is no {view} {id_} now. {advice}")
    return dict(zip(rows.columns, rows.values[0], strict=True))


class Experiment(_Printable):
    """As it was when it was looked up. `fields` is its row of the experiments view."""

    def __init__(self, session: Session, experiment_id: int) -> None:
        self.fields = _one_row(session, "experiment", experiment_id, "`focibase find` lists them.")
        self.id: int = self.fields["id"]
        self.revision: int = self.fields["revision"]
        self.name: str = self.fields["name"]
        self.status: str = self.fields["status"]
        self.sample_size: int | None = self.fields["sample_size"]
        self.article_id: int = self.fields["article_id"]
        self.foci = session.sql(
            """select position, reported_x, reported_y, reported_z, reported_space, x, y, z,
                      region, statistic, statistic_kind, outside_brain, line
               from revision_foci where revision_id = :id order by position""",
            id=self.fields["revision_id"],
        )

    def _parts(self) -> "tuple[str, dict[str, Any], list[pd.DataFrame]]":
        shown = (
            *("article", "article_id", "pmid", "revision", "status", "exclusion_reason", "kind"),
            *("sample_size", "sample_size_origin", "sample_size_evidence", "subject_group_id"),
            *("tasks", "tags", "origin", "confidence", "reasons"),
        )
        facts = {name: self.fields[name] for name in shown}
        facts["variables"] = [f"{name}={value}" for name, value in self.fields["variables"].items()]
        facts["note"] = not self.fields["preferred"] and "it counts from another source or file"
        return f"Experiment {self.id}: {self.name}", facts, [self.foci.round(2)]


class Article(_Printable):
    """`fields` is its row of the articles view. Its `sources` of rank 1 count."""

    def __init__(self, session: Session, article_id: int) -> None:
        self.fields = _one_row(session, "article", article_id, "`focibase search` finds them.")
        self.id: int = self.fields["id"]
        self.sources = session.sql(
            """select rank, source_id, source, format, experiments, foci from article_sources
               where article_id = :id order by rank""",
            id=self.id,
        )
        self.experiments = session.sql(
            """select id, name, status, kind, sample_size, focus_count, source_id, preferred,
                      revision
               from experiments where article_id = :id order by id""",
            id=self.id,
        )

    def _parts(self) -> "tuple[str, dict[str, Any], list[pd.DataFrame]]":
        shown = ("title", "authors", "journal", "year", "pmid", "pmcid", "doi", "retracted")
        facts = {name: self.fields[name] for name in shown}
        facts["variables"] = [f"{name}={value}" for name, value in self.fields["variables"].items()]
        heading = f"Article {self.id}: {self.fields['label'] or ''}".rstrip(": ")
        return heading, facts, [self.sources, self.experiments]


class Change(_Printable):
    """`table` has a row for each field that it altered. `id` is None if nothing was saved."""

    def __init__(self, change_id: int | None, table: "pd.DataFrame") -> None:
        self.id = change_id
        self.table = table

    @property
    def created(self) -> list[int]:
        """The ids of the experiments that it made."""
        return [int(id_) for id_ in self.table.experiment_id[self.table.field == "created"]]

    @property
    def heading(self) -> str:
        if self.table.empty:
            return "Nothing differs, so nothing was saved."
        count = counted(len(self.table), "difference")
        return f"Change {self.id}: {count}" if self.id else f"Preview, not saved: {count}"

    def _parts(self) -> "tuple[str, dict[str, Any], list[pd.DataFrame]]":
        return self.heading, {}, [self.table]
