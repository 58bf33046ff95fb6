"""Store what a reader took from one source."""

from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Any, NamedTuple, cast

from psycopg.types.json import Jsonb
from sqlalchemy import Connection, insert

from focibase.corpus.collections import collect_experiments, collect_reading
from focibase.corpus.duplicates.citations import sure_duplicates
from focibase.corpus.history.articles import (
    change_articles,
    conflicting,
    load_articles,
    merge_articles,
)
from focibase.corpus.history.changes import open_change
from focibase.corpus.history.drafts import Draft, SourcedFocus
from focibase.corpus.history.plain_foci import SourcedPlainFoci
from focibase.corpus.history.revisions import DRAFTS_AT_ONCE, hash_foci, write_revisions
from focibase.corpus.intake.borrowed_spaces import borrow_neurosynth_spaces
from focibase.corpus.intake.guessed_titles import guessed_articles, same_titles
from focibase.corpus.intake.matching import match_articles
from focibase.corpus.intake.namesakes import find_namesakes
from focibase.corpus.intake.replacing import replace_version
from focibase.corpus.intake.rereading import supersede
from focibase.corpus.intake.subject_groups import store_subject_groups
from focibase.corpus.intake.texts import store_records
from focibase.corpus.intake.versions import (
    EarlierVersion,
    find_earlier_version,
    inherited_articles,
    listing_of,
    warn_of_dropped_space,
)
from focibase.corpus.variables import Codebook, Value, merged
from focibase.db.bulk import batches, copy_mappings, reserve_ids
from focibase.db.connection import run
from focibase.db.models.articles import StoredTable
from focibase.db.models.sources import ReadingProblem, StoredReading
from focibase.errors import UsageError
from focibase.version import ENGINE_VERSION
from focibase_ingestion.plain_foci import PlainFoci
from focibase_ingestion.records import Experiment, Focus, Problem, Reading


@dataclass(frozen=True)
class Provenance:
    source_id: int
    name: str
    author: str
    assumed_space: str | None
    collection: str | None
    job_id: int


class Stored(NamedTuple):
    reading_id: int
    account: str | None  # of what became of a file with the same name


def store_reading(connection: Connection, reading: Reading, provenance: Provenance) -> Stored:
    """An earlier reading of the same bytes is superseded, and so is an earlier version."""
    change_id = open_change(connection, provenance.author, "ingest", provenance.name)
    # Foreign-key checks planned while the tables were small would scan them for every row.
    run(connection, "discard plans")
    known = supersede(connection, change_id, provenance.source_id, reading)
    earlier = None
    if known is None and reading.origin == "curated":
        place = provenance.name, provenance.collection, provenance.job_id
        earlier = find_earlier_version(connection, listing_of(reading), *place)
    replaced = earlier if earlier and earlier.is_replaced else None
    reading_id = _insert_reading(connection, reading, provenance, change_id, replaced)
    collect_reading(connection, reading_id, provenance.collection)
    guessed = guessed_articles(connection)
    namesakes = find_namesakes(connection, reading, reading_id)
    namesakes |= same_titles(connection, reading, guessed)
    if replaced:
        namesakes = inherited_articles(connection, reading, replaced) | namesakes
    twins: dict[int, int] = {}
    if reading.origin == "search":
        duplicates, twins = sure_duplicates(connection, reading, reading_id)
        namesakes |= duplicates
    matches = match_articles(connection, reading, known or {}, namesakes, twins, guessed)
    change_articles(connection, change_id, matches.corrections)
    record_ids = store_records(connection, reading, reading_id, matches.article_ids)
    table_ids = _store_tables(connection, reading, record_ids)
    if reading.origin == "curated":
        # A curated file may list one paper in two places; both are part of one source.
        first: dict[int, int] = {}
        pairs = zip(matches.article_ids, record_ids, strict=True)
        record_ids = [first.setdefault(article_id, record_id) for article_id, record_id in pairs]

    group_ids = store_subject_groups(connection, reading, matches.article_ids)
    drafts = _drafts(reading, provenance, reading_id, record_ids, table_ids, iter(group_ids))
    problems = [*reading.problems, *matches.problems]
    account = earlier.why_both_count() if earlier and earlier.pairs else None
    seen: dict[bytes, Draft | None] = {}
    is_typed = reading.origin == "curated"  # such a file is compared and stored whole
    for batch in [list(drafts)] if is_typed else batches(drafts, DRAFTS_AT_ONCE):
        hashes = hash_foci(batch)
        problems += _flag_repeats(batch, hashes, seen, is_typed)
        problems += _conform_variables(connection, batch, reading_id)
        if replaced:
            account, clashes = replace_version(connection, change_id, replaced, batch)
            problems += clashes + warn_of_dropped_space(reading, replaced)
        else:
            write_revisions(connection, change_id, batch, hashes)
    problems += _implausible_foci(connection, reading, change_id)
    rows = [
        {"reading_id": reading_id, "position": position, **asdict(problem)}
        for position, problem in enumerate(sorted(problems, key=lambda p: p.line or 0), 1)
    ]
    copy_mappings(connection, ReadingProblem, rows)
    collect_experiments(connection, reading_id)
    _merge_twins(connection, matches.same_paper, provenance)
    if reading.origin in ("neurosynth", "neuroquery"):
        borrow_neurosynth_spaces(connection, provenance.author)
    return Stored(reading_id, account)


def _insert_reading(
    connection: Connection,
    reading: Reading,
    provenance: Provenance,
    change_id: int,
    replaced: EarlierVersion | None,
) -> int:
    counts = [len(e.foci) for article in reading.articles for e in article.experiments]
    row = insert(StoredReading).values(
        source_id=provenance.source_id,
        change_id=change_id,
        format=reading.format,
        replaces=replaced and replaced.reading_id,
        assumed_space=provenance.assumed_space,
        engine_version=ENGINE_VERSION,
        articles=len(reading.articles),
        experiments=len(counts),
        foci=sum(counts),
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
        | {"cells": Jsonb(table.cells), "places": Jsonb(table.places)}
        for article, record_id, ids in zip(reading.articles, record_ids, table_ids, strict=True)
        for index, table in enumerate(article.tables)
    ]
    copy_mappings(connection, StoredTable, rows)
    return table_ids


def _drafts(
    reading: Reading,
    provenance: Provenance,
    reading_id: int,
    record_ids: list[int],
    table_ids: list[list[int]],
    group_ids: Iterator[int],
) -> Iterator[Draft]:
    for article, record_id, tables in zip(reading.articles, record_ids, table_ids, strict=True):
        for experiment in article.experiments:
            table_id = None if experiment.table is None else tables[experiment.table]
            trusted = reading.origin == "curated" and not experiment.reasons
            status = "accepted" if trusted else "unreviewed"
            yield Draft(
                record_id=record_id,
                subject_group_id=next(group_ids),
                name=experiment.name,
                kind=experiment.kind,
                status="excluded" if experiment.exclusion_reason else status,
                exclusion_reason=experiment.exclusion_reason,
                tasks=experiment.tasks,
                tags=experiment.tags,
                variables=experiment.variables,
                confidence=experiment.confidence,
                reasons=experiment.reasons,
                foci=_sourced(experiment.foci, provenance.source_id, table_id),
                reading_id=reading_id,
                table_id=table_id,
                line=experiment.line,
                **_sample_size(experiment),
            )


def _sourced(foci: Sequence[Focus], source_id: int, table_id: int | None) -> list[SourcedFocus]:
    if isinstance(foci, PlainFoci) and table_id is None:
        return cast("list[SourcedFocus]", SourcedPlainFoci(foci, source_id))
    return [SourcedFocus(focus, source_id, table_id) for focus in foci]


def _sample_size(experiment: Experiment) -> dict[str, Any]:
    if experiment.sample_size is None:
        return {}
    return {
        "sample_size": experiment.sample_size,
        "sample_size_origin": experiment.sample_size_origin or "file",
        "sample_size_evidence": experiment.sample_size_evidence,
    }


def _conform_variables(connection: Connection, drafts: list[Draft], reading: int) -> list[Problem]:
    query = "select collection_id from collection_readings where reading_id = :id"
    problems = []
    for definition in Codebook.load(connection).of(run(connection, query, id=reading).scalars()):
        for draft in (draft for draft in drafts if definition.name in draft.variables):
            try:
                value: Value | None = definition.conformed(draft.variables[definition.name])
            except UsageError as error:
                value = None
                problems.append(Problem("warning", f"{error} It was left out.", draft.line))
            draft.variables = merged(draft.variables, {definition.name: value})
    return problems


def _flag_repeats(
    drafts: list[Draft], hashes: list[bytes], seen: dict[bytes, Draft | None], is_typed: bool
) -> list[Problem]:
    """Machine-made data have thousands, which the flag alone serves better than warnings."""
    problems = []
    for draft, digest in zip(drafts, hashes, strict=True):
        draft.repeated = digest in seen and bool(draft.foci)
        earlier = seen.setdefault(digest, draft if is_typed else None)
        if draft.repeated and earlier:
            where = f" (line {earlier.line})" if earlier.line else ""
            message = (
                f'"{draft.name}" has the same foci as "{earlier.name}"{where}. '
                "Both are stored and count; exclude one if it is a repeat."
            )
            problems.append(Problem("warning", message, draft.line))
    return problems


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
