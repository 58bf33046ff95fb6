"""Write a snapshot in the formats that other tools read."""

import csv
import json
import re
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from focibase.corpus.drafts import Draft, load_revisions
from focibase.db.connection import Record, run
from focibase.errors import UsageError
from focibase.files import PathLike, inert_cell, whole_file, write_text
from focibase.methods.grid import talairach_to_mni
from focibase.wording import choices, counted
from focibase_ingestion.records import Focus

_FORMAT_OF_SUFFIX = {".txt": "sleuth", ".json": "nimads", ".csv": "csv", ".xlsx": "xlsx"}
_ARTICLE_COLUMNS = ("pmid", "pmcid", "doi", "title", "year")
_FOCUS_COLUMNS = (
    *("x", "y", "z", "space", "region", "statistic", "statistic_kind"),
    *("cluster_size", "cluster_size_unit", "sign"),
)
_COLUMNS = (
    *("experiment_id", "experiment", "article", *_ARTICLE_COLUMNS),
    *("sample_size", "subject_group", "tasks", "tags", "kind", *_FOCUS_COLUMNS),
)


@dataclass
class _Study:
    article: Record
    label: str  # unique in the export, since other tools use names as keys
    experiments: list[Draft]


def export_snapshot(
    connection: Connection,
    snapshot: Record,
    path: PathLike,
    file_format: str | None,
    default_sample_size: int | None,
) -> list[str]:
    """Returns warnings about what the format could not hold."""
    wanted = file_format or _FORMAT_OF_SUFFIX.get(Path(path).suffix.lower())
    if wanted not in _FORMAT_OF_SUFFIX.values():
        raise UsageError(
            f"Cannot tell which format to write to {path}. "
            + choices(wanted or "", _FORMAT_OF_SUFFIX.values())
        )
    studies = _studies(connection, snapshot.id)
    for study in studies:
        for draft in study.experiments:
            draft.sample_size = draft.sample_size or default_sample_size
    if wanted == "sleuth":
        write_text(path, _sleuth(studies))
        return _lost_in_sleuth([draft for study in studies for draft in study.experiments])
    if wanted == "nimads":
        studyset = {"id": snapshot.content_hash[:12], "name": snapshot.name}
        write_text(path, json.dumps(studyset | {"studies": list(map(_nimads_study, studies))}))
    elif wanted == "csv":
        # The byte-order mark makes Excel read it as UTF-8.
        with whole_file(path) as draft_file, draft_file.open("w", -1, "utf-8-sig", newline="") as f:
            rows = ([inert_cell(row.get(name)) for name in _COLUMNS] for row in _rows(studies))
            csv.writer(f).writerows([_COLUMNS, *rows])
    else:
        from focibase.corpus.workbooks import write_workbook

        # Cells are typed as text. But on import an apostrophe before a sign counts as an escape.
        quoted = [
            {k: inert_cell(v) if str(v).startswith("'") else v for k, v in row.items()}
            for row in _rows(studies)
        ]
        write_workbook(path, {"foci": (_COLUMNS, quoted)})
    return []


def _studies(connection: Connection, snapshot_id: int) -> list[_Study]:
    members = run(
        connection,
        """select s.revision_id, s.experiment_id, s.frozen_article_id, a.label, a.pmid, a.pmcid,
                  a.doi, a.title, a.year, a.authors, a.journal
           from snapshot_experiments s join articles a on a.id = s.article_id
           where s.snapshot_id = :id order by s.experiment_id""",
        id=snapshot_id,
    ).all()
    drafts = load_revisions(connection, [member.revision_id for member in members])
    studies: dict[int, _Study] = {}
    uses: Counter[str] = Counter()
    for member, draft in zip(members, drafts, strict=True):
        if member.frozen_article_id not in studies:
            label = _one_line(member.label or (member.pmid and f"PMID {member.pmid}") or "Study")
            uses[label.casefold()] += 1
            number = uses[label.casefold()]
            label = label if number == 1 else f"({number}) {label}"
            studies[member.frozen_article_id] = _Study(member, label, [])
        studies[member.frozen_article_id].experiments.append(draft)
    return list(studies.values())


def _rows(studies: list[_Study]) -> list[dict[str, Any]]:
    rows = []
    for study in studies:
        paper = {name: getattr(study.article, name) for name in _ARTICLE_COLUMNS}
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
            foci = [{name: getattr(f, name) for name in _FOCUS_COLUMNS} for f, _, _ in draft.foci]
            rows += [shared | focus for focus in foci or [{}]]
    return rows


def _nimads_study(study: _Study) -> dict[str, Any]:
    article = study.article
    analyses = [
        {
            "id": str(draft.experiment_id),
            "name": draft.name,
            "conditions": [],
            "weights": [],
            "images": [],
            "metadata": {"tasks": draft.tasks, "tags": draft.tags, "kind": draft.kind}
            | {"subject_group": str(draft.subject_group_id)}
            | ({"sample_sizes": [draft.sample_size]} if draft.sample_size else {}),
            "points": [_nimads_point(focus) for focus, _, _ in draft.foci],
        }
        for draft in study.experiments
    ]
    return {
        "id": f"article{article.frozen_article_id}",  # bare digits would be taken for a PMID
        "name": article.title or study.label,
        "authors": "; ".join(article.authors),
        "publication": article.journal or "",
        **{name: value for name in _ARTICLE_COLUMNS if (value := getattr(article, name))},
        "metadata": {},
        "analyses": analyses,
    }


def _nimads_point(focus: Focus) -> dict[str, Any]:
    point: dict[str, Any] = {"coordinates": [focus.x, focus.y, focus.z], "space": focus.space}
    if focus.statistic is not None and focus.statistic_kind:
        point["values"] = [{"kind": focus.statistic_kind.upper(), "value": focus.statistic}]
    if focus.cluster_size is not None:
        point["cluster_size"] = focus.cluster_size
    return point | ({"deactivation": True} if focus.sign == -1 else {})


def _sleuth(studies: list[_Study]) -> str:
    """A file has one space: Talairach if all its foci are, and otherwise MNI."""
    spaces = {f.space for study in studies for d in study.experiments for f, _, _ in d.foci}
    lines = [f"// Reference={'Talairach' if spaces == {'TAL'} else 'MNI'}"]
    for study in studies:
        article = study.article
        for draft in (draft for draft in study.experiments if draft.foci):
            name = _one_line(draft.name)
            name = name if name.startswith(study.label) else f"{study.label}: {name}"
            lines += [f"// {_not_a_key(name)} [{draft.experiment_id}]"]
            lines += [f"// PubMedId={article.pmid}"] if article.pmid else []
            lines += [f"// Task: {_one_line(task)}" for task in draft.tasks]
            lines += [f"// Subjects={draft.sample_size}"] if draft.sample_size else []
            for focus, _, _ in draft.foci:
                point = [focus.x, focus.y, focus.z]
                if focus.space == "TAL" and len(spaces) > 1:
                    point = talairach_to_mni(point).tolist()
                lines.append("\t".join(repr(value).removesuffix(".0") for value in point))
            lines.append("")
    return "\n".join(lines)


def _lost_in_sleuth(drafts: list[Draft]) -> list[str]:
    written = [draft for draft in drafts if draft.foci]
    groups = defaultdict(list)
    for draft in written:
        groups[draft.subject_group_id].append(draft)
    losses = [
        (len(drafts) - len(written), "experiment", "without foci left out."),
        (
            sum(draft.sample_size is None for draft in written),
            "experiment",
            "without a sample size, which GingerALE and NiMARE need. Set a default one.",
        ),
        (
            sum(focus.space == "UNKNOWN" for draft in written for focus, _, _ in draft.foci),
            "focus",
            "in an unknown space written as MNI.",
        ),
        (
            sum(len(members) for members in groups.values() if len(members) > 1),
            "experiment",
            "with shared subjects written apart, as Sleuth text has no subject groups.",
        ),
    ]
    return [f"{counted(number, noun)} {rest}" for number, noun, rest in losses if number]


def _one_line(text: str) -> str:
    return " ".join(text.split())


def _not_a_key(name: str) -> str:
    """A name such as "Task: n-back" would be read as one of Sleuth's own lines."""
    keyed = re.match(
        r"(?i)[/\"' ]*(reference|space|subjects?|tasks?|pub|pm|doi)\w* ?\w* ?[=:]", name
    )
    return f"Study {name}" if keyed else name
