"""Snapshots as plain data with no article's text, and back. What comes back is not trusted."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from typing import Annotated, Any, Literal

from psycopg.types.json import Jsonb
from pydantic import Field
from sqlalchemy import Connection, insert

from focibase.corpus.history.articles import own_record
from focibase.corpus.history.changes import open_change
from focibase.corpus.history.drafts import Draft, SourcedFocus, load_revisions
from focibase.corpus.history.revisions import write_revisions
from focibase.db.bulk import copy_mappings, reserve_ids
from focibase.db.connection import run
from focibase.db.models.articles import ArticleEntry
from focibase.db.models.experiments import SubjectGroup
from focibase.parameters import Parameters
from focibase_ingestion.records import Focus, Space

Millimetres = Annotated[float, Field(ge=-1e6, le=1e6)]
_AS_FROZEN = ("name", "kind", "status", "sample_size", "sample_size_origin", "tasks", "tags")


class _Focus(Parameters):
    x: Millimetres
    y: Millimetres
    z: Millimetres
    space: Space
    region: str | None = None
    statistic: float | None = None
    statistic_kind: str | None = None
    cluster_size: float | None = None
    cluster_size_unit: Literal["voxels", "mm3"] | None = None
    sign: Literal[-1, 1] | None = None


class PortableExperiment(Parameters):
    article: int  # equal numbers are one article, and one subject group
    subject_group: int
    label: str | None = None
    year: int | None = Field(None, ge=0, le=9999)
    doi: str | None = None
    pmid: str | None = None
    name: str
    kind: Literal["results", "roi"]
    status: Literal["unreviewed", "accepted"]
    sample_size: int | None = Field(None, ge=1, lt=2**31)
    sample_size_origin: Literal["file", "extracted", "curator"] | None = None
    tasks: list[str]
    tags: list[str]
    variables: dict[str, float | str]
    foci: list[_Focus]


def portable_experiments(connection: Connection, snapshot_id: int) -> list[dict[str, Any]]:
    members = run(
        connection,
        """select s.revision_id, s.frozen_article_id as article,
                  s.subject_group_id as subject_group, a.label, a.year, a.doi, a.pmid
           from snapshot_experiments s join articles a on a.id = s.article_id
           where s.snapshot_id = :id order by s.experiment_id""",
        id=snapshot_id,
    )
    rows = list(map(dict, members.mappings()))
    drafts = load_revisions(connection, [row.pop("revision_id") for row in rows])
    for row, draft in zip(rows, drafts, strict=True):
        row |= {name: getattr(draft, name) for name in _AS_FROZEN}
        stated = (asdict(focus) for focus, _, _ in draft.foci)
        foci = [{k: f[k] for k in _Focus.model_fields if f[k] is not None} for f in stated]
        row |= {"variables": draft.all_variables, "foci": foci}
    return rows


def store_snapshots(
    connection: Connection, snapshots: Mapping[str, list[PortableExperiment]], author: str
) -> None:
    """Their experiments are stored as retired, so that they count in no snapshot but these. Their
    articles get no identifiers, so that nothing of the lab's own is matched to them."""
    change_id = open_change(connection, author, "load bundle", ", ".join(snapshots))
    held = [experiment for experiments in snapshots.values() for experiment in experiments]
    articles = _new_ids(connection, ArticleEntry, (e.article for e in held))
    groups = _new_ids(connection, SubjectGroup, (e.subject_group for e in held))
    named = {e.article: {"id": articles[e.article], "label": e.label, "year": e.year} for e in held}
    copy_mappings(connection, ArticleEntry, list(named.values()))
    connection.execute(insert(SubjectGroup), [{"id": id_} for id_ in groups.values()])
    records = {number: own_record(connection, id_) for number, id_ in articles.items()}
    for name, experiments in snapshots.items():
        drafts = [_draft(e, records[e.article], groups[e.subject_group]) for e in experiments]
        write_revisions(connection, change_id, drafts)
        counts = {"articles": len({e.article for e in experiments}), "experiments": len(drafts)}
        counts["foci"] = sum(len(draft.foci) for draft in drafts)
        run(
            connection,
            """insert into snapshot_entries (name, author, selection, inclusion, revision_ids,
                                             record_ids, record_article_ids)
               values (:name, :author, '{"bundle": true}', :inclusion,
                       array(select revision_id from experiment_entries where id = any(:ids)
                             order by 1), '{}', '{}')""",
            name=name,
            author=author,
            inclusion=Jsonb([{"stage": stage, **counts} for stage in ("considered", "included")]),
            ids=[draft.experiment_id for draft in drafts],
        )


def _new_ids(connection: Connection, model: Any, numbers: Iterable[int]) -> dict[int, int]:
    """In the same order, which some tables of results follow."""
    ordered = sorted(set(numbers))
    return dict(zip(ordered, reserve_ids(connection, model, len(ordered)), strict=True))


def _draft(experiment: PortableExperiment, record_id: int, group_id: int) -> Draft:
    fields = {name: getattr(experiment, name) for name in _AS_FROZEN}
    fields["sample_size_origin"] = experiment.sample_size and (
        experiment.sample_size_origin or "file"
    )
    return Draft(
        **fields,
        record_id=record_id,
        subject_group_id=group_id,
        variables=experiment.variables,
        foci=[SourcedFocus(Focus(**focus.model_dump())) for focus in experiment.foci],
        retired=True,
    )
