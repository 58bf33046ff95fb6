"""Bulk editing: a workbook of experiments and foci goes out, and its differences come back."""

import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import date, time
from pathlib import Path
from typing import Annotated, Any, Literal

from sqlalchemy import Connection

from focibase.corpus.curation.experiment_fields import Edit, Millimetres, Text, require_positions
from focibase.corpus.curation.placement import record_for, subject_group_for
from focibase.corpus.curation.transaction import Curation
from focibase.corpus.history.drafts import Draft, SourcedFocus, load_current, load_revisions
from focibase.corpus.history.revisions import content_hash, foci_hash
from focibase.corpus.variables import Codebook, Value
from focibase.corpus.workbooks import NumberedRows, read_workbook, writable, write_workbook
from focibase.db.connection import run
from focibase.errors import FocibaseError, UsageError
from focibase.files import PathLike
from focibase.parameters import Parameters, SpaceName
from focibase_ingestion.datasets.values import (
    VARIABLE_PREFIX,
    parse_number,
    parse_variable,
    split_list,
)
from focibase_ingestion.records import Focus, Space

Cells = dict[str, Any]


class _FocusCells(Parameters):
    x: Millimetres
    y: Millimetres
    z: Millimetres
    space: Annotated[Space, SpaceName]
    region: Text | None = None
    statistic: float | None = None
    statistic_kind: Text | None = None
    cluster_size: float | None = None
    sign: Literal[-1, 1] | None = None


_GROUPED = re.compile(r"[-−]?[1-9]\d{0,2}(,\d{3})+")
_EDITABLE = [
    *("article_id", "name", "status", "exclusion_reason", "kind", "sample_size"),
    *("subject_group", "tasks", "tags"),
]
_COLUMNS = {
    "experiments": ["id", "version", "article", *_EDITABLE],
    "foci": ["experiment_id", "experiment", "position", *_FocusCells.model_fields],
}
_HELP = [
    "Edit the two other sheets, then run: focibase apply-sheet FILE",
    "Leave id, version and position as they are. article and experiment are only there to read.",
    "status is unreviewed, accepted or excluded. Part tasks and tags with semicolons.",
    "Experiments with the same subject_group count as one sample. A blank gives one its own.",
    'Further columns on the sheet "experiments" are variables. Head a new one to add it.',
    "To add a focus, add a row with no position. To remove one, delete its row.",
    "To add an experiment, add a row whose id is a word, such as new1, and use that for its foci.",
    "An experiment whose rows you delete from both sheets stays as it is.",
]


def write_edit_sheet(connection: Connection, experiment_ids: list[int], path: PathLike) -> None:
    drafts = load_current(connection, experiment_ids)
    foci = [
        {"experiment_id": draft.experiment_id, "experiment": draft.name, "position": position}
        | _focus_cells(focus)
        for draft in drafts
        for position, (focus, _, _) in enumerate(draft.foci, 1)
    ]
    query = "select distinct collection_id from collection_members where experiment_id = any(:ids)"
    defined = Codebook.load(connection).of(run(connection, query, ids=experiment_ids).scalars())
    names = {name for draft in drafts for name in draft.all_variables} | {d.name for d in defined}
    columns = [*_COLUMNS["experiments"], *map(_variable_column, sorted(names))]
    sheets = {
        "experiments": (columns, _experiment_cells(connection, drafts)),
        "foci": (_COLUMNS["foci"], foci),
        "help": (["help"], [{"help": line} for line in _HELP]),
    }
    write_workbook(path, sheets)


def apply_edit_sheet(curation: Curation, path: Path) -> None:
    """All of it or nothing. Rows are compared with the revisions that they were made from."""
    sheets = read_workbook(path, _COLUMNS, open_sheet="experiments")
    reader = _SheetReader(curation, path)
    foci_of: dict[str, NumberedRows] = defaultdict(list)
    for number, cells in sheets["foci"]:
        foci_of[_text(cells["experiment_id"])].append((number, cells))
    originals = _originals(curation.connection, sheets["experiments"])
    drafts, ids = [], set()
    for number, cells in sheets["experiments"]:
        with reader.at("experiments", number):
            id_ = _text(cells["id"])
            focus_rows = foci_of.pop(id_, [])
            if not id_ or id_ in ids:
                raise UsageError("Each row needs an id of its own; for a new one, a word.")
            ids.add(id_)
            original = originals.get((id_, _text(cells["version"])))
            if original is None and id_.isdigit():
                raise UsageError("This lab has no such id and version. Make the sheet again.")
            drafts.append(reader.draft(cells, focus_rows, original))
    for id_, rows in foci_of.items():
        with reader.at("foci", rows[0][0]):
            raise UsageError(f'The experiment "{id_}" is not on the sheet "experiments".')
    if reader.faults:
        raise FocibaseError("\n".join([*reader.faults[:30], "Nothing was saved."]))
    changed = [draft for draft in drafts if draft is not None]
    curation.load({draft.experiment_id: draft.number for draft in changed if draft.experiment_id})
    curation.save(changed)


class _SheetReader:
    """Gathers the faults of all rows, so that one round of corrections is enough."""

    def __init__(self, curation: Curation, path: Path) -> None:
        self.faults: list[str] = []
        self._curation, self._connection = curation, curation.connection
        self._reason = curation.reason
        self._path = path

    @contextmanager
    def at(self, sheet: str, row: int) -> Iterator[None]:
        try:
            yield
        except FocibaseError as error:
            self.faults.append(f'{self._path}, sheet "{sheet}", row {row}: {error}')

    def draft(
        self, cells: Cells, focus_rows: NumberedRows, original: tuple[Draft, Cells] | None
    ) -> Draft | None:
        """None if nothing differs."""
        base, shown = original or (self._new_draft(cells), dict.fromkeys(_EDITABLE))
        changed = {
            name: _text(cells[name]) for name in _EDITABLE if _differ(cells[name], shown[name])
        }
        if original and _differ(cells["article"], shown["article"]):
            raise UsageError(
                "The column article is only there to read. Move an experiment by its article_id, "
                "and rename an article with `focibase edit-article`."
            )
        is_excluded = _text(cells["status"]).lower() == "excluded"
        if changed.get("exclusion_reason") and not is_excluded:
            raise UsageError(
                "It has an exclusion_reason. Set its status to excluded, or clear that."
            )
        draft = replace(base, foci=[])
        reason = _text(cells["exclusion_reason"]) or self._reason
        if changed.pop("exclusion_reason", None) is not None:
            changed["status"] = _text(cells["status"])
        edit = dict(map(_edit_argument, changed.items()), variables=_coded(cells, base))
        Edit(**edit).apply(self._connection, draft, reason)
        draft.variables = draft.variables | self._curation.conformed_variables(draft, base)
        for number, row in focus_rows:
            with self.at("foci", number):
                if original and _text(row["experiment"]) not in ("", _text(base.name), draft.name):
                    raise UsageError('Rename an experiment on the sheet "experiments", not here.')
                draft.foci.append(_focus(row, base))
        if original is None:
            self._refuse_if_added(draft)
        return draft if original is None or draft != base else None

    def _refuse_if_added(self, draft: Draft) -> None:
        """Unlike an edited row, a new one has no version to show that it was applied before."""
        twin = run(
            self._connection,
            """select e.id from experiments e
               join revisions v on (v.experiment_id, v.number) = (e.id, 1)
               join changes c on c.id = v.change_id and c.action = 'edit sheet'
               where e.article_id = (select article_id from article_records where id = :record)
                 and (v.name = :name or v.foci_hash = :foci and v.focus_count > 0)""",
            record=draft.record_id,
            name=draft.name,
            foci=foci_hash(draft),
        ).scalar()
        if twin is not None:
            raise UsageError(
                f"A sheet has added this row before, as experiment {twin}. Make the sheet again."
            )

    def _new_draft(self, cells: Cells) -> Draft:
        if not _text(cells["name"]) or not _text(cells["article_id"]).isdecimal():
            raise UsageError("A new experiment needs a name and an article_id.")
        return Draft(
            record_id=record_for(self._connection, int(_text(cells["article_id"]))),
            subject_group_id=subject_group_for(self._connection, None),
            name=_text(cells["name"]),
        )


def _variable_column(name: str) -> str:
    is_taken = name in (*_COLUMNS["experiments"], "experiment_id", "number")
    return VARIABLE_PREFIX * (is_taken or name.startswith(VARIABLE_PREFIX)) + name


def _coded(cells: Cells, base: Draft) -> dict[str, Value | None]:
    """The variables whose cells have changed."""
    coded: dict[str, Value | None] = {}
    for column in cells.keys() - {*_COLUMNS["experiments"], ""}:
        name, text = column.removeprefix(VARIABLE_PREFIX), _text(cells[column])
        if _differ(cells[column], base.all_variables.get(name)):
            if text.startswith("="):
                raise UsageError(f"{name} is a formula with no result. Save the file in Excel.")
            coded[name] = parse_variable(text)
    return coded


def _edit_argument(cell: tuple[str, str]) -> tuple[str, Any]:
    name, text = cell
    if name in ("tasks", "tags"):
        return name, split_list(text)
    if name == "subject_group" and re.fullmatch(r"#\d{1,18}", text):
        return name, int(text[1:])
    if name in ("sample_size", "subject_group"):
        return name, text or None
    return name.removesuffix("_id"), text.lower() if name in ("status", "kind") else text


def _focus(cells: Cells, base: Draft) -> SourcedFocus:
    values = {name: _text(cells[name]) or None for name in _FocusCells.model_fields}
    numbers = ("x", "y", "z", "statistic", "cluster_size", "sign")
    for name in numbers:
        if isinstance(cells[name], str) and _GROUPED.fullmatch(values[name] or ""):
            whole, decimal = (cells[name].strip().replace(",", mark) for mark in ("", "."))
            if name != "cluster_size":  # no cluster is measured to a thousandth
                raise UsageError(f'{name} is "{values[name]}". Write {whole} or {decimal}.')
            values[name] = whole
    parsed = {name: n for name in numbers if (n := parse_number(values[name])) is not None}
    typed = _FocusCells(**values | parsed).model_dump()
    if not (position := _text(cells["position"])):
        return SourcedFocus(Focus(**typed))
    if not position.isdecimal():
        raise UsageError(f'The position is "{position}". Leave it blank for a new focus.')
    require_positions(base, [int(position)])
    sourced = base.foci[int(position) - 1]
    shown = _focus_cells(sourced.focus)
    changed = {name: value for name, value in typed.items() if _differ(value, shown[name])}
    return sourced._replace(focus=replace(sourced.focus, **changed))


def _originals(connection: Connection, rows: NumberedRows) -> dict[Any, tuple[Draft, Cells]]:
    """By id and version: the revision that each row was made from, and the row as it was made."""
    keys = [f"{_text(cells['id'])} {_text(cells['version'])}" for _, cells in rows]
    found = [match for key in keys if (match := re.fullmatch(r"(\d{1,18}) r(\d{1,9})-\w+", key))]
    revisions = run(
        connection,
        """select id from revisions where (experiment_id, number) in
           (select * from unnest(cast(:ids as bigint[]), cast(:numbers as integer[])))""",
        ids=[int(match[1]) for match in found],
        numbers=[int(match[2]) for match in found],
    )
    drafts = load_revisions(connection, revisions.scalars())
    shown = zip(drafts, _experiment_cells(connection, drafts), strict=True)
    return {(str(cells["id"]), cells["version"]): (draft, cells) for draft, cells in shown}


def _experiment_cells(connection: Connection, drafts: list[Draft]) -> list[Cells]:
    links = run(
        connection,
        """select v.experiment_id, v.number, v.article_id, coalesce(a.label, a.title) as article,
                  coalesce(g.name, '#' || g.id) as subject_group
           from revisions v
           join article_entries a on a.id = v.article_id
           join subject_groups g on g.id = v.subject_group_id
           where v.experiment_id = any(:ids)""",
        ids=[draft.experiment_id for draft in drafts],
    )
    linked = {(row.experiment_id, row.number): row._asdict() for row in links}
    plain = ("name", "status", "exclusion_reason", "kind", "sample_size")
    return [
        linked[draft.experiment_id, draft.number]
        | {name: getattr(draft, name) for name in plain}
        | {_variable_column(name): value for name, value in draft.all_variables.items()}
        | {"tasks": "; ".join(draft.tasks), "tags": "; ".join(draft.tags)}
        # The hash tells a sheet from another lab, where the same id is another experiment.
        | {"id": draft.experiment_id, "version": f"r{draft.number}-{content_hash(draft).hex()[:8]}"}
        for draft in drafts
    ]


def _focus_cells(focus: Focus) -> Cells:
    return {name: getattr(focus, name) for name in _FocusCells.model_fields}


def _differ(now: Any, before: Any) -> bool:
    if isinstance(now, float) and isinstance(before, float):
        return not math.isclose(now, before, rel_tol=1e-14)  # Excel keeps 15 digits
    return _text(now) != _text(before)


def _text(value: Any) -> str:
    if isinstance(value, date | time):
        raise UsageError(f"Excel turned a cell into the date {value}. Format the cell as text.")
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return "" if value is None else " ".join(writable(str(value)).split())
