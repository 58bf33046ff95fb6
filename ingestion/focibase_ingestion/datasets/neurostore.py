"""A NeuroStore studyset as a folder of parquet tables."""

import re
from collections.abc import Callable, Iterator, Mapping
from pathlib import PurePosixPath
from typing import Any

from focibase_ingestion import limits
from focibase_ingestion.datasets import json_files, studies
from focibase_ingestion.datasets.json_files import Record
from focibase_ingestion.datasets.values import (
    clean,
    parse_point,
    parse_sample_size,
    shown,
    statistic_kind,
)
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.records import Article, Experiment, Focus, Problem, Reading

_KEY = ("study_id", "contrast_id")
_PAPER_COLUMNS = ("pmid", "pmcid", "doi", "year", "keywords")
_GROUP_FIELD = re.compile(
    r"ParticipantDemographicsExtractor\.groups\[(\d+)\]\.(count|imaging_sample)"
)


def read_neurostore(files: Mapping[str, bytes]) -> Reading:
    problems: list[Problem] = []
    tables = _Tables(files, problems)
    details = {
        _key(row): row
        for row in tables.rows(
            "metadata", {*_PAPER_COLUMNS, *studies.SAMPLE_SIZE_KEYS}.__contains__
        )
    }
    by_study: dict[str, Record] = {}
    for (study_id, _), row in details.items():
        by_study.setdefault(study_id, {}).update(row)
    articles: dict[str, Article] = {}
    for row in tables.rows("studies", lambda _: True, required=("study_id",)):
        study_id = clean(row.get("study_id"))
        fields = by_study.get(study_id, {}) | row
        articles[study_id] = studies.describe_study(study_id, fields, problems)
    experiments: dict[tuple[str, str], Experiment] = {}

    def experiment_of(row: Record) -> Experiment:
        key = _key(row)
        if key not in experiments:
            experiments[key] = Experiment(clean(row.get("name")) or "-".join(key))
            studies.set_sample_size(experiments[key], [details.get(key, {})], problems)
            articles.setdefault(key[0], Article(key[0])).experiments.append(experiments[key])
        return experiments[key]

    for row in tables.rows("analyses", {"name"}.__contains__):
        experiment_of(row)
    _read_coordinates(tables, experiment_of, problems)
    for row in tables.rows("annotations", _is_useful_note):
        if experiment := experiments.get(_key(row)):
            studies.apply_note(experiment, {k: v for k, v in row.items() if k not in _KEY})
            _propose_sample_size(experiment, row)
    found = list(articles.values())
    return Reading("neurostore", "extracted", found, problems + studies.summarise(found))


def _key(row: Record) -> tuple[str, str]:
    return clean(row.get("study_id")), clean(row.get("contrast_id"))


def _is_useful_note(column: str) -> bool:
    if "Extractor." in column:
        return column.endswith(".TaskName") or _GROUP_FIELD.fullmatch(column) is not None
    return column != "id"


def _read_coordinates(
    tables: "_Tables", experiment_of: Callable[[Record], Experiment], problems: list[Problem]
) -> None:
    def is_wanted(column: str) -> bool:
        return column in ("x", "y", "z", "space") or statistic_kind(column) is not None

    spaces = studies.SpaceNames(problems)
    for line, row in enumerate(tables.rows("coordinates", is_wanted, (*_KEY, *"xyz")), 1):
        values = [row.pop(axis, None) for axis in "xyz"]
        if (point := parse_point(values)) is None:
            message = f"table 'coordinates': {shown(values)} is not three numbers; correct it"
            problems.append(Problem("refused", message, line))
            continue
        focus = Focus(*point, spaces(row.pop("space", None)), line)
        if measures := {name: value for name, value in row.items() if name not in _KEY}:
            studies.set_statistic(focus, measures)
        experiment_of(row).foci.append(focus)


def _propose_sample_size(experiment: Experiment, note: Record) -> None:
    """The groups are the paper's, not the analysis's, so the smallest is the cautious choice."""
    sizes = [
        size
        for column, value in note.items()
        if _GROUP_FIELD.fullmatch(column)
        and column.endswith(".count")
        and clean(note.get(column.removesuffix("count") + "imaging_sample")).lower() != "no"
        and (size := parse_sample_size(value))
    ]
    if sizes and experiment.sample_size is None:
        experiment.sample_size, experiment.sample_size_origin = min(sizes), "extracted"
        experiment.sample_size_evidence = (
            "the smallest imaged group that NeuroStore extracted from the paper, of: "
            + ", ".join(map(str, sizes))
        )


class _Tables:
    def __init__(self, files: Mapping[str, bytes], problems: list[Problem]) -> None:
        manifest = json_files.parse(files.get("studyset.json", b"{}"))[0]
        manifest = manifest if isinstance(manifest, dict) else {}
        if manifest.get("version", 1) != 1:
            raise UnreadableInput(
                f"the parquet studyset has version {shown(manifest['version'])} and only version 1 "
                "is known; update focibase, or export it as NIMADS"
            )
        self._files = files
        self._listed = json_files.record(manifest, "tables")
        self._problems = problems

    def rows(
        self, table: str, is_wanted: Callable[[str], bool], required: tuple[str, ...] = ()
    ) -> Iterator[Record]:
        """Rows without their null cells. A table with no required column may be absent."""
        name = PurePosixPath(clean(self._listed.get(table, f"{table}.parquet"))).name.lower()
        if name in self._files:
            yield from _parquet_rows(name, self._files[name], is_wanted, required)
        elif required:
            raise UnreadableInput(f"{name} is missing; give the studyset's whole folder")
        elif table in self._listed:
            message = f"{name} is missing and was not read; give the studyset's whole folder"
            self._problems.append(Problem("warning", message))


def _parquet_rows(
    name: str, data: bytes, is_wanted: Callable[[str], bool], required: tuple[str, ...]
) -> Iterator[Record]:
    try:
        import pyarrow
        import pyarrow.parquet
    except ImportError as error:
        raise UnreadableInput(
            "reading parquet needs pyarrow; install it where the workers run, with "
            "pip install pyarrow"
        ) from error
    try:
        table = pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data))
        names = table.schema_arrow.names
        if missing := [column for column in required if column not in names]:
            raise UnreadableInput(f"{name} has no column {missing[0]!r}; export it again")
        columns = [column for column in names if column in _KEY or is_wanted(column)]
        _check_size(name, table.metadata, columns)
        unpacked = 0
        for batch in table.iter_batches(1000, columns=columns, use_threads=False):
            unpacked += batch.nbytes  # repeated values are stored once, so may exceed the above
            limits.check_file_size(unpacked, f"{name}, unpacked,")
            rows: list[Record] = [{} for _ in range(batch.num_rows)]
            for column, values in zip(batch.schema.names, batch.columns, strict=True):
                if values.null_count < len(values):
                    for row, value in zip(rows, values.to_pylist(), strict=True):
                        if value is not None:
                            row[column] = value
            yield from rows
    except (pyarrow.ArrowException, OSError, ValueError) as error:
        raise UnreadableInput(f"{name} is damaged ({shown(error)}); download it again") from error


def _check_size(name: str, metadata: Any, columns: list[str]) -> None:
    groups = [metadata.row_group(index) for index in range(metadata.num_row_groups)]
    chunks = (group.column(index) for group in groups for index in range(group.num_columns))
    size = sum(chunk.total_uncompressed_size for chunk in chunks if chunk.path_in_schema in columns)
    limits.check_file_size(size, f"{name}, unpacked,")
    if sum(group.num_rows for group in groups) > limits.MAX_PARQUET_ROWS:
        raise limits.OverLimit(
            f"{name} has more than the limit of {limits.MAX_PARQUET_ROWS:,} rows; "
            "split the studyset"
        )
