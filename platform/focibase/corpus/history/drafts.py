"""An experiment in memory, on its way to becoming a revision."""

from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from typing import NamedTuple

from sqlalchemy import Connection

from focibase.db.connection import run
from focibase_ingestion.records import Focus

Point = tuple[float, float, float]


class SourcedFocus(NamedTuple):
    """After a merge, the foci of one experiment come from several files and tables."""

    focus: Focus
    source_id: int | None = None
    table_id: int | None = None

    @property
    def stated(self) -> tuple[object, ...]:
        """Without its place in the file, which moves with every line that is added above."""
        f = self.focus
        measures = f.statistic, f.statistic_kind, f.cluster_size, f.cluster_size_unit, f.sign
        return f.x, f.y, f.z, f.space, f.region, *measures


@dataclass(slots=True, kw_only=True)
class Draft:
    """The fields down to `retired` are columns of revisions; the last three are the entry's."""

    experiment_id: int | None = None  # None until its first revision is written
    number: int = 0  # of the revision that it was loaded from
    record_id: int
    subject_group_id: int
    name: str
    kind: str = "results"
    status: str = "accepted"
    exclusion_reason: str | None = None
    sample_size: int | None = None
    sample_size_origin: str | None = None
    sample_size_evidence: str | None = None
    tasks: list[str] = field(default_factory=list)
    tags: list[str] = field(default_factory=list)
    variables: dict[str, float | str] = field(default_factory=dict)  # its own
    inherited: dict[str, float | str] = field(default_factory=dict, compare=False)  # its article's
    confidence: float | None = None
    reasons: list[str] = field(default_factory=list)
    repeated: bool = False
    curated: bool = False
    retired: bool = False
    foci: list[SourcedFocus] = field(default_factory=list)
    reading_id: int | None = None
    table_id: int | None = None
    line: int | None = None

    @property
    def points(self) -> list[Point]:
        """As reported."""
        return [(focus.x, focus.y, focus.z) for focus, _, _ in self.foci]

    @property
    def all_variables(self) -> dict[str, float | str]:
        return self.inherited | self.variables


ENTRY_COLUMNS = ("reading_id", "table_id", "line")
REVISION_COLUMNS = tuple(f.name for f in fields(Draft) if f.name not in ("foci", *ENTRY_COLUMNS))


def load_revisions(connection: Connection, revision_ids: Iterable[int]) -> list[Draft]:
    """In order of experiment."""
    ids = list(revision_ids)
    columns = [f"v.{name}" for name in REVISION_COLUMNS] + [f"e.{name}" for name in ENTRY_COLUMNS]
    rows = run(
        connection,
        f"""select v.id, {", ".join(columns)}
            from revisions v join experiment_entries e on e.id = v.experiment_id
            where v.id = any(:ids) order by v.experiment_id""",
        ids=ids,
    )
    names = (*REVISION_COLUMNS, *ENTRY_COLUMNS)
    drafts = {row[0]: Draft(**dict(zip(names, row[1:], strict=True))) for row in rows}
    for draft in drafts.values():
        draft.variables = {k: v for k, v in draft.variables.items() if k not in draft.inherited}
    foci = run(
        connection,
        """select revision_id, source_id, table_id, reported_x, reported_y, reported_z,
                  reported_space, line, line_text, region, statistic, statistic_kind,
                  cluster_size, cluster_size_unit, sign
           from revision_foci where revision_id = any(:ids) order by revision_id, position""",
        ids=ids,
    )
    for revision_id, source_id, table_id, *reported in foci:
        drafts[revision_id].foci.append(SourcedFocus(Focus(*reported), source_id, table_id))
    return list(drafts.values())


def load_current(connection: Connection, experiment_ids: Iterable[int]) -> list[Draft]:
    """Retired experiments too."""
    query = "select revision_id from experiment_entries where id = any(:ids)"
    return load_revisions(connection, run(connection, query, ids=list(experiment_ids)).scalars())
