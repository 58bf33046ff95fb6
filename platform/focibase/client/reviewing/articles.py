"""An article as a curator checks it: its tables, and the experiments that were taken from them."""

from collections import defaultdict
from dataclasses import dataclass
from typing import Any

from focibase.client.reviewing.queue import IS_DOUBTFUL, IS_REVIEWED, counting_records, screened_out
from focibase.client.reviewing.scopes import HOLDS_EXPERIMENT, Row, Scope, read, read_one
from focibase.client.session import Session
from focibase.errors import NotFound
from focibase.reports.printed import parts_of
from focibase_ingestion.articles.mentions import LABEL as RUNNING_TEXT
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.pdf.opening import picture_of
from focibase_ingestion.records import Focus
from focibase_ingestion.tables.doubts import ROW_NUMBERS, by_focus


@dataclass
class Desk:
    article: Row
    sources: list[Row]
    tables: list[Row]
    experiments: list[Row]

    @property
    def waiting(self) -> int:
        experiments = sum(e["status"] == "unreviewed" for e in self.experiments)
        return experiments + sum(t["is_doubtful"] and not t["is_reviewed"] for t in self.tables)


def open_article(
    lab: Session, scope: Scope, article_id: int, experiment: int | None = None
) -> Desk:
    """With the sources that count in the scope, or else with that of `experiment`."""
    query = "select * from article_entries where id = :id"
    article = read_one(lab, f"article {article_id}", query, id=article_id)
    if article["merged_into"] is not None:
        return open_article(lab, scope, article["merged_into"], experiment)
    experiments = read(
        lab,
        f"""select e.id, e.table_id, e.revision_id, v.number as revision, v.record_id, v.name,
                   v.status, v.kind, v.exclusion_reason, v.sample_size, v.sample_size_origin,
                   v.sample_size_evidence, v.reasons, v.subject_group_id,
                   coalesce(g.name, g.label_in_file) as group_name, {HOLDS_EXPERIMENT} as is_held
            from revisions v join experiment_entries e on e.revision_id = v.id
            join subject_groups g on g.id = v.subject_group_id
            where v.article_id = :id and not v.retired order by e.id""",
        id=article["id"],
        scope=scope.id,
    )
    counting = set(counting_records(lab, scope, [article["id"]]))
    asked = next((e for e in experiments if e["id"] == experiment), None)
    sources = _sources(lab, article["id"], experiments, counting)
    if asked and not (asked["is_held"] and asked["record_id"] in counting):
        experiments = [e for e in experiments if e["record_id"] == asked["record_id"]]
    else:
        experiments = [e for e in experiments if e["is_held"] and e["record_id"] in counting]
    _add_foci(lab, experiments)
    for source in sources:
        source["is_shown"] = any(e["record_id"] == source["id"] for e in experiments)
    tables = _tables(lab, sources, experiments)
    order = {table["id"]: number for number, table in enumerate(tables)}
    experiments.sort(key=lambda e: _printed_place(e, order))
    _explain(tables, experiments)
    article["is_screened_out"] = bool(screened_out(lab, scope, [article["id"]]))
    return Desk(article, sources, tables, experiments)


def picture(lab: Session, table_id: int, number: int) -> bytes:
    """A PNG of a table's part on one page of its PDF. Parts count from 1."""
    table = read_one(
        lab,
        f"table {table_id}",
        """select t.places, d.source_id from source_tables t
           join article_records r on r.id = t.record_id join readings d on d.id = r.reading_id
           where t.id = :id""",
        id=table_id,
    )
    parts = parts_of(table["places"])
    if not 1 <= number <= len(parts):
        raise NotFound(f"Table {table_id} has no printed part {number}.")
    page, turn, box, _ = parts[number - 1]
    try:
        return picture_of(source_file(lab, table["source_id"])[1], page, turn, box)
    except UnreadableInput as error:
        raise NotFound(f"Table {table_id} cannot be drawn: {error}.") from None


def source_file(lab: Session, source_id: int) -> tuple[str, bytes]:
    query = "select name, content from sources where id = :id"
    source = read_one(lab, f"file {source_id}", query, id=source_id)
    return source["name"], bytes(source["content"])


def exclusion_reasons(lab: Session, scope: Scope) -> list[str]:
    """The commonest first. Offering them again keeps one reason from being spelt in two ways."""
    rows = read(
        lab,
        f"""select v.exclusion_reason from {scope.experiments} where v.status = 'excluded'
            group by 1 order by count(*) desc, 1 limit 20""",
    )
    return [row["exclusion_reason"] for row in rows]


def _sources(
    lab: Session, article_id: int, experiments: list[Row], counting: set[int]
) -> list[Row]:
    sources = read(
        lab,
        """select r.id, r.origin, r.groups, r.space, d.source_id, d.format, s.name
           from article_records r left join readings d on d.id = r.reading_id
           left join sources s on s.id = d.source_id
           where r.article_id = :id and d.superseded is not true and r.origin <> 'search'
           order by r.is_supplement, r.id""",
        id=article_id,
    )
    for source in sources:
        own = [e["id"] for e in experiments if e["record_id"] == source["id"]]
        source |= {"experiments": own, "counts": source["id"] in counting}
    return sources


def _add_foci(lab: Session, experiments: list[Row]) -> None:
    query = """select * from revision_foci where revision_id = any(:ids::bigint[])
               order by revision_id, position"""
    foci = defaultdict(list)
    for focus in read(lab, query, ids=[e["revision_id"] for e in experiments]):
        foci[focus["revision_id"]].append(focus)
    for experiment in experiments:
        experiment["foci"] = own = foci[experiment["revision_id"]]
        experiment["spaces"] = sorted({focus["reported_space"] for focus in own})


def _tables(lab: Session, sources: list[Row], experiments: list[Row]) -> list[Row]:
    """Those of the sources shown, and the doubtful ones of any. Without experiments, all."""
    used = {focus["table_id"] for e in experiments for focus in e["foci"]} - {None}
    tables = read(
        lab,
        f"""select t.*, ({IS_DOUBTFUL}) is true as is_doubtful, {IS_REVIEWED} as is_reviewed,
                   t.id = any(:used::bigint[]) as is_used
            from source_tables t
            where t.record_id = any(:all::bigint[]) or t.id = any(:used::bigint[])
            order by t.record_id, t.position""",
        all=[source["id"] for source in sources],
        used=list(used),
    )
    shown = {s["id"] for s in sources if s["is_shown"] or not s["experiments"]}
    for table in tables:
        table["is_running_text"] = table["label"] == RUNNING_TEXT
        table["parts"] = parts_of(table["places"])
    return [t for t in tables if t["is_used"] or t["is_doubtful"] or t["record_id"] in shown]


def _printed_place(experiment: Row, order: dict[int, int]) -> tuple[Any, ...]:
    """So that a part which was split off stands beside the rest."""
    first: Row = experiment["foci"][0] if experiment["foci"] else {"table_id": None, "line": None}
    table = order.get(first["table_id"], len(order))
    return table, experiment["record_id"], first["line"] or float("inf"), experiment["id"]


def _explain(tables: list[Row], experiments: list[Row]) -> None:
    """A table's doubts about rows go to the experiments that have those rows now."""
    by_id = {table["id"]: table for table in tables}
    columns = ("reported_x", "reported_y", "reported_z", "reported_space")
    taken = {(focus["table_id"], focus["line"]) for e in experiments for focus in e["foci"]}
    for experiment in (each for each in experiments if each["table_id"] in by_id):
        table = by_id[experiment["table_id"]]
        foci = [Focus(*map(focus.get, columns)) for focus in experiment["foci"]]
        for focus, row in zip(foci, experiment["foci"], strict=True):
            focus.line = row["line"] if row["table_id"] == table["id"] else None
        others = {line for id_, line in taken if id_ == table["id"]} - {f.line for f in foci}
        of_rows = list(filter(ROW_NUMBERS.search, table["reasons"]))
        openings = tuple(ROW_NUMBERS.split(reason)[0] for reason in of_rows)
        own = filter(None, (_without_rows(reason, others) for reason in of_rows))
        experiment["reasons"] = [
            *(reason for reason in experiment["reasons"] if not reason.startswith(openings)),
            *(by_focus(reason, foci, table["cells"]) for reason in own),
        ]
    for table in tables:
        table["reasons"] = [
            by_focus(reason, [], table["cells"])
            for reason in table["reasons"]
            if not (table["is_used"] and ROW_NUMBERS.search(reason))
        ]


def _without_rows(reason: str, lines: set[int]) -> str:
    """The rows of another experiment are told there. Empty if no row is left."""
    rows = ROW_NUMBERS.search(reason)
    if rows is None or "…" in reason:  # a list that is cut short may hide rows of this one
        return reason
    kept = [line for line in rows[1].split(", ") if int(line) not in lines]
    return reason[: rows.start(1)] + ", ".join(kept) + reason[rows.end(1) :] if kept else ""
