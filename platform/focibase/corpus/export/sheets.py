"""A table with a row for each focus, as CSV, as TSV or as a workbook."""

import csv
from typing import Any

from focibase.corpus.export.studies import ARTICLE_COLUMNS, Study
from focibase.files import PathLike, inert_cell, whole_file
from focibase_ingestion.datasets.sheet_variables import variable_header

_FOCUS_COLUMNS = (
    *("x", "y", "z", "space", "region", "statistic", "statistic_kind"),
    *("cluster_size", "cluster_size_unit", "sign"),
)
_COLUMNS = (
    *("experiment_id", "experiment", "article", *ARTICLE_COLUMNS),
    *("sample_size", "subject_group", "tasks", "tags", "kind", *_FOCUS_COLUMNS),
)


def write_csv(path: PathLike, studies: list[Study], delimiter: str) -> None:
    # The byte-order mark makes Excel read it as UTF-8.
    with whole_file(path) as draft, draft.open("w", -1, "utf-8-sig", newline="") as file:
        columns = _columns(studies)
        rows: list[list[Any]] = [[row.get(name) for name in columns] for row in _rows(studies)]
        csv.writer(file, delimiter=delimiter).writerows(
            map(inert_cell, row) for row in [columns, *rows]
        )


def write_xlsx(path: PathLike, studies: list[Study]) -> None:
    from focibase.corpus.workbooks import write_workbook

    # Cells are typed as text. But on import an apostrophe before a sign counts as an escape.
    quoted = [
        {k: inert_cell(v) if str(v).startswith("'") else v for k, v in row.items()}
        for row in _rows(studies)
    ]
    write_workbook(path, {"foci": (_columns(studies), quoted)})


def _columns(studies: list[Study]) -> list[str]:
    names = {name for s in studies for draft in s.experiments for name in draft.all_variables}
    return [*_COLUMNS, *map(variable_header, sorted(names))]


def _rows(studies: list[Study]) -> list[dict[str, Any]]:
    rows = []
    for study in studies:
        paper = {name: getattr(study.article, name) for name in ARTICLE_COLUMNS}
        for draft in study.experiments:
            shared = paper | {
                "experiment_id": draft.experiment_id,
                "experiment": draft.name,
                "article": study.label,
                "sample_size": draft.sample_size,
                "subject_group": draft.subject_group_id,
                "tasks": "; ".join(draft.tasks),
                "tags": "; ".join(draft.tags),
                "kind": draft.kind,
            }
            shared |= {variable_header(name): value for name, value in draft.all_variables.items()}
            foci = [{name: getattr(f, name) for name in _FOCUS_COLUMNS} for f, _, _ in draft.foci]
            rows += [shared | focus for focus in foci or [{}]]
    return rows
