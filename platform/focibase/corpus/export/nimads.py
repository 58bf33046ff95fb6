"""A NIMADS studyset, as Neurosynth Compose and NiMARE read it."""

import json
from typing import Any

from focibase.corpus.export.studies import ARTICLE_COLUMNS, Study
from focibase.db.connection import Record
from focibase_ingestion.records import Focus


def text_of(snapshot: Record, studies: list[Study]) -> str:
    studyset = {"id": snapshot.content_hash[:12], "name": snapshot.name}
    return json.dumps(studyset | {"studies": list(map(_study, studies))})


def _study(study: Study) -> dict[str, Any]:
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
            | ({"variables": draft.all_variables} if draft.all_variables else {})
            | ({"sample_sizes": [draft.sample_size]} if draft.sample_size else {}),
            "points": [_point(focus) for focus, _, _ in draft.foci],
        }
        for draft in study.experiments
    ]
    return {
        "id": f"article{article.frozen_article_id}",  # bare digits would be taken for a PMID
        "name": article.title or study.label,
        "authors": "; ".join(article.authors),
        "publication": article.journal or "",
        **{name: value for name in ARTICLE_COLUMNS if (value := getattr(article, name))},
        "metadata": {},
        "analyses": analyses,
    }


def _point(focus: Focus) -> dict[str, Any]:
    point: dict[str, Any] = {"coordinates": [focus.x, focus.y, focus.z], "space": focus.space}
    if focus.statistic is not None and focus.statistic_kind:
        point["values"] = [{"kind": focus.statistic_kind.upper(), "value": focus.statistic}]
    if focus.cluster_size is not None:
        point["cluster_size"] = focus.cluster_size
    return point | ({"deactivation": True} if focus.sign == -1 else {})
