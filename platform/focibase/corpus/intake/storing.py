"""Store what a reader took from one source."""

from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any

from psycopg.types.json import Jsonb
from sqlalchemy import Connection, insert

from focibase.corpus.history.articles import conflicting, load_articles, merge_articles
from focibase.corpus.history.changes import open_change
from focibase.corpus.history.drafts import Draft, SourcedFocus
from focibase.corpus.history.revisions import foci_hash, write_revisions
from focibase.corpus.intake.borrowed_spaces import borrow_neurosynth_spaces
from focibase.corpus.intake.matching import match_articles
from focibase.corpus.intake.rereading import supersede
from focibase.corpus.intake.texts import store_records
from focibase.db.bulk import copy_mappings, reserve_ids
from focibase.db.connection import run
from focibase.db.models.articles import StoredTable
from focibase.db.models.experiments import SubjectGroup
from focibase.db.models.sources import ReadingProblem, StoredReading
from focibase.version import ENGINE_VERSION
from focibase_ingestion.records import Experiment, Problem, Reading


@dataclass(frozen=True)
class Provenance:
    source_id: int
    name: str
    author: str
    assumed_space: str | None


def store_reading(connection: Connection, reading: Reading, provenance: Provenance) -> int:
    """Returns the reading's id. An earlier reading of the same source is superseded."""
    change_id = open_change(connection, provenance.author, "ingest", provenance.name)
    # Foreign-key checks planned while the tables were small would scan them for every row.
    run(connection, "discard plans")
    known = supersede(connection, change_id, provenance.source_id, reading)
    reading_id = _insert_reading(connection, reading, provenance, change_id)
    matches = match_articles(connection, reading.articles, known)
    record_ids = store_records(connection, reading, reading_id, matches.article_ids)
    table_ids = _store_tables(connection, reading, record_ids)
    if reading.origin == "curated":
        # A curated file may list one paper in two places; both are part of one source.
        first: dict[int, int] = {}
        pairs = zip(matches.article_ids, record_ids, strict=True)
        record_ids = [first.setdefault(article_id, record_id) for article_id, record_id in pairs]

    drafts = list(_drafts(connection, reading, provenance, reading_id, record_ids, table_ids))
    hashes = list(map(foci_hash, drafts))
    problems = [*reading.problems, *matches.problems, *_flag_repeats(drafts, hashes, reading)]
    write_revisions(connection, change_id, drafts, hashes)
    problems += _implausible_foci(connection, reading, change_id)
    rows = [
        {"reading_id": reading_id, "position": position, **asdict(problem)}
        for position, problem in enumerate(sorted(problems, key=lambda p: p.line or 0), 1)
    ]
    copy_mappings(connection, ReadingProblem, rows)
    _merge_twins(connection, matches.same_paper, provenance)
    if reading.origin in ("neurosynth", "neuroquery"):
        borrow_neurosynth_spaces(connection, provenance.author)
    return reading_id


def _insert_reading(
    connection: Connection, reading: Reading, provenance: Provenance, change_id: int
) -> int:
    experiments = [e for article in reading.articles for e in article.experiments]
    row = insert(StoredReading).values(
        source_id=provenance.source_id,
        change_id=change_id,
        format=reading.format,
        assumed_space=provenance.assumed_space,
        engine_version=ENGINE_VERSION,
        articles=len(reading.articles),
        experiments=len(experiments),
        foci=sum(len(experiment.foci) for experiment in experiments),
    )
    return connection.execute(row.returning(StoredReading.id)).scalar_one()


def _store_tables(
    connection: Connection, reading: Reading, record_ids: list[int]
) -> list[list[int]]:
    count = sum(len(article.tables) for article in reading.articles)
    free_ids = iter(reserve_ids(connection, StoredTable, count))
    table_ids = [[next(free_ids) for _ in article.tables] for article in reading.articles]
    copied = [
        c.name for c in StoredTable.__table__.c if c.name not in ("id", "record_id", "position")
    ]
    rows = [
        {name: getattr(table, name) for name in copied}
        | {"id": ids[index], "record_id": record_id, "position": index + 1}
        | {"cells": Jsonb(table.cells)}
        for article, record_id, ids in zip(reading.articles, record_ids, table_ids, strict=True)
        for index, table in enumerate(article.tables)
    ]
    copy_mappings(connection, StoredTable, rows)
    return table_ids


def _drafts(
    connection: Connection,
    reading: Reading,
    provenance: Provenance,
    reading_id: int,
    record_ids: list[int],
    table_ids: list[list[int]],
) -> Iterator[Draft]:
    group_ids = iter(_store_subject_groups(connection, reading))
    for article, record_id, tables in zip(reading.articles, record_ids, table_ids, strict=True):
        for experiment in article.experiments:
            table_id = None if experiment.table is None else tables[experiment.table]
            trusted = reading.origin == "curated" and not experiment.reasons
            yield Draft(
                record_id=record_id,
                subject_group_id=next(group_ids),
                name=experiment.name,
                kind=experiment.kind,
                status="accepted" if trusted else "unreviewed",
                tasks=experiment.tasks,
                tags=experiment.tags,
                confidence=experiment.confidence,
                reasons=experiment.reasons,
                foci=[SourcedFocus(f, provenance.source_id, table_id) for f in experiment.foci],
                reading_id=reading_id,
                table_id=table_id,
                line=experiment.line,
                **_sample_size(experiment),
            )


def _sample_size(experiment: Experiment) -> dict[str, Any]:
    if experiment.sample_size is None:
        return {}
    return {
        "sample_size": experiment.sample_size,
        "sample_size_origin": experiment.sample_size_origin or "file",
        "sample_size_evidence": experiment.sample_size_evidence,
    }


def _store_subject_groups(connection: Connection, reading: Reading) -> list[int]:
    """A group id for each experiment: its own in a curated file, else its article's."""
    keys = [
        experiment.subject_group or (position, index if reading.origin == "curated" else None)
        for position, article in enumerate(reading.articles)
        for index, experiment in enumerate(article.experiments)
    ]
    distinct = list(dict.fromkeys(keys))
    ids = dict(zip(distinct, reserve_ids(connection, SubjectGroup, len(distinct)), strict=True))
    copy_mappings(connection, SubjectGroup, [{"id": group_id} for group_id in ids.values()])
    return [ids[key] for key in keys]


def _flag_repeats(drafts: list[Draft], hashes: list[bytes], reading: Reading) -> list[Problem]:
    first: dict[bytes, Draft] = {}
    problems = []
    for draft, digest in zip(drafts, hashes, strict=True):
        if draft.foci and (earlier := first.setdefault(digest, draft)) is not draft:
            draft.repeated = True
            where = f" (line {earlier.line})" if earlier.line else ""
            message = (
                f'"{draft.name}" has the same foci as "{earlier.name}"{where}. '
                "Both are stored and count; exclude one if it is a repeat."
            )
            problems.append(Problem("warning", message, draft.line))
    # Machine-made data have thousands, which the flag alone serves better.
    return problems if reading.origin == "curated" else []


def _implausible_foci(connection: Connection, reading: Reading, change_id: int) -> list[Problem]:
    if reading.origin != "curated":
        return []
    rows = run(
        connection,
        """select f.line, f.reported_x, f.reported_y, f.reported_z
           from revisions v join revision_foci f on f.revision_id = v.id
           where v.change_id = :change and not v.retired and f.implausible""",
        change=change_id,
    )
    advice = "is far outside the brain. It is stored and flagged; check it against the paper."
    return [Problem("warning", f"({x:g}, {y:g}, {z:g}) {advice}", line) for line, x, y, z in rows]


def _merge_twins(
    connection: Connection, pairs: list[tuple[int, int]], provenance: Provenance
) -> None:
    for pair in pairs:
        rows = load_articles(connection, pair)
        keep, twin = (rows[article_id]["merged_into"] or article_id for article_id in pair)
        if keep != twin and not conflicting(*load_articles(connection, [keep, twin]).values()):
            reason = f"{provenance.name} gives the identifiers of both"
            change_id = open_change(connection, provenance.author, "match articles", reason)
            merge_articles(connection, change_id, keep, [twin])
