"""The review sheet: each source table beside the foci that were taken from it."""

import base64
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import pandas as pd

from focibase.reports import figures
from focibase.reports.blocks import Table
from focibase.reports.printed import COLOURS, parts_of
from focibase.reports.rendering import render
from focibase_ingestion.articles.mentions import LABEL as RUNNING_TEXT
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.pdf.opening import picture_of
from focibase_ingestion.records import Focus
from focibase_ingestion.tables.doubts import ROW_NUMBERS, by_focus

_FOCUS_HEADINGS = {
    "position": "Focus",
    "reported_x": "x",
    "reported_y": "y",
    "reported_z": "z",
    "reported_space": "Space",
    "region": "Region",
    "statistic": "Stat.",
    "flag": "Flag",
}

Query = Callable[..., pd.DataFrame]


def render_review(sql: Query, queue: pd.DataFrame, limit: int) -> str:
    """A card for each table, or for each experiment that came from none, in the queue's order."""
    keys = [
        (None, int(row.experiment_id)) if pd.isna(row.table_id) else (int(row.table_id), None)
        for row in queue.itertuples()
    ]
    distinct = list(dict.fromkeys(keys))
    cards = [_card(sql, *key) for key in distinct[:limit]]
    return render("review.html", cards=cards, total=len(distinct))


def _card(sql: Query, table_id: int | None, experiment_id: int | None) -> dict[str, Any]:
    query = """select t.*, r.article_id from source_tables t
               join article_records r on r.id = t.record_id where t.id = :id"""
    table = next(iter(_records(sql(query, id=table_id))), None)
    query = """select id, article_id, name, status, kind, sample_size, sample_size_evidence,
                      reasons, revision, revision_id
               from experiments where table_id = :table or id = :id order by id"""
    experiments = _records(sql(query, table=table_id, id=experiment_id))
    article_id = (table or experiments[0])["article_id"]
    [article] = _records(sql("select * from article_entries where id = :id", id=article_id))
    points, colours = [], []
    foci_of_row: dict[int, list[tuple[str, int]]] = {}
    cells, reasons = (table["cells"], table["reasons"]) if table else ([], [])
    for number, experiment in enumerate(experiments):
        foci = _foci(sql, experiment["revision_id"])
        experiment["colour"] = colour = COLOURS[number % len(COLOURS)]
        formats = dict.fromkeys(("reported_x", "reported_y", "reported_z"), "g")
        shown = {k: v for k, v in _FOCUS_HEADINGS.items() if foci[k].notna().any()}
        experiment["foci"] = Table(foci, shown or _FOCUS_HEADINGS, formats)
        experiment["lines"] = _records(foci.dropna(subset="line_text"))
        points += foci[["x", "y", "z"]].to_numpy().tolist()
        colours += [colour] * len(foci)
        for focus in foci[foci.table_id == table_id].dropna(subset="line").itertuples():
            foci_of_row.setdefault(int(focus.line), []).append((colour, focus.position))
        # The first release stored the numbers of rows.
        columns = ["reported_x", "reported_y", "reported_z", "reported_space", "line"]
        own = [Focus(*row.values()) for row in _records(foci[columns])]
        experiment["reasons"] = [by_focus(reason, own, cells) for reason in experiment["reasons"]]
    return {
        "article": article,
        "table": table,
        "is_running_text": table is not None and table["label"] == RUNNING_TEXT,
        "pages": _printed_parts(sql, table) if table and table["places"] else [],
        "experiments": experiments,
        "foci_of_row": foci_of_row,
        "reasons": [
            by_focus(r, [], cells) for r in reasons if not (experiments and ROW_NUMBERS.search(r))
        ],
        "brain": figures.foci_on_glass(points, width=5, colours=colours) if points else None,
    }


def _printed_parts(sql: Query, table: dict[str, Any]) -> list[tuple[int, str]]:
    """For each page of a table in a PDF, its number and a picture of the table's rows."""
    query = """select s.content from sources s join current_records r on r.source_id = s.id
               where r.id = :id"""
    pictures = []
    for content in sql(query, id=table["record_id"]).content:
        for page, turn, box, _ in parts_of(table["places"]):
            with suppress(UnreadableInput):  # the cells are still shown
                picture = base64.b64encode(picture_of(bytes(content), page, turn, box)).decode()
                pictures.append((page, f"data:image/png;base64,{picture}"))
    return pictures


def _foci(sql: Query, revision_id: int) -> pd.DataFrame:
    return sql(
        """select *, case when implausible then 'implausible' when outside_brain then 'outside'
                          when repeated then 'repeat' end as flag
           from revision_foci where revision_id = :id order by position""",
        id=revision_id,
    )


def _records(frame: pd.DataFrame) -> list[dict[str, Any]]:
    return list(frame.astype(object).where(frame.notna(), None).to_dict("records"))
