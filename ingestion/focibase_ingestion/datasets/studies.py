"""Studies and analyses as NiMARE's formats describe them: NIMADS, legacy JSON and parquet."""

import json
import re
from collections.abc import Mapping
from typing import Any

from focibase_ingestion.datasets.papers import IDENTIFIERS, parse_citation, set_identifier
from focibase_ingestion.datasets.values import (
    clean,
    is_missing,
    parse_number,
    parse_sample_size,
    parse_space,
    parse_year,
    shown,
    split_authors,
    split_list,
    statistic_kind,
)
from focibase_ingestion.records import Article, Experiment, Focus, Problem, Space

Fields = Mapping[str, Any]

SAMPLE_SIZE_KEYS = ("sample_sizes", "sample_size")
_TASK_KEY = re.compile(r"(?i)tasks?|paradigms?|TaskExtractor\.fMRITasks\[\d+\]\.TaskName")
_INCLUSION_KEYS = ("include", "included")
_EXCLUDED = "its annotation marks it as not included"


def describe_study(study_id: str, fields: Fields, problems: list[Problem]) -> Article:
    """A study's name is its title in NeuroStore, and a label in converted files."""

    def text(*keys: str) -> str | None:
        return next((clean(fields[key]) for key in keys if not is_missing(fields.get(key))), None)

    article = Article(
        title=text("title"),
        authors=split_authors(fields.get("authors")),
        journal=text("publication", "journal"),
        year=parse_year(text("year", "publication_year")),
        abstract=text("abstract", "description"),
        keywords=split_list(from_json_text(fields.get("keywords"))),
    )
    for kind in IDENTIFIERS:
        set_identifier(article, kind, fields.get(kind), problems)
    name = text("name") or ""
    citation = parse_citation(name or study_id)
    if citation and len(name) < len(citation.label) + 15:
        article.label, article.year = citation.label, article.year or citation.year
    elif len(name.split()) > 2:
        article.title = article.title or name
    else:
        article.label = name or study_id or None
    return article


def from_json_text(value: object) -> object:
    """Tables hold a list as JSON text."""
    if isinstance(value, str) and value.startswith("["):
        try:
            return json.loads(value)
        except (ValueError, RecursionError):
            pass
    return value


def set_sample_size(experiment: Experiment, sources: list[Fields], problems: list[Problem]) -> None:
    """From the first source that has one. Several groups count as their mean, as in NiMARE."""
    stated = (from_json_text(fields.get(key)) for fields in sources for key in SAMPLE_SIZE_KEYS)
    lists = (value if isinstance(value, list) else [value] for value in stated)
    values = next((items for items in lists if not all(map(is_missing, items))), [])
    sizes = [size for size in map(parse_sample_size, values) if size]
    listed = shown(", ".join(map(clean, values)))
    if len(sizes) < len(values):
        message = f"the sample size of {shown(experiment.name)} is {listed} and was left out"
        problems.append(Problem("warning", message + "; write whole numbers, at least 1"))
    elif sizes:
        experiment.sample_size = round(sum(sizes) / len(sizes))
        experiment.sample_size_origin = "file"
        if len(set(sizes)) > 1:
            experiment.sample_size_evidence = f"the mean of the sample sizes {listed}"
            experiment.reasons.append(f"its sample size is {experiment.sample_size_evidence}")


def set_details(experiment: Experiment, metadata: Fields) -> None:
    experiment.tasks = split_list(metadata.get("tasks") or metadata.get("task"))
    experiment.tags = split_list(metadata.get("tags"))
    experiment.subject_group = clean(metadata.get("subject_group")) or None
    variables = metadata.get("variables")
    for name, value in variables.items() if isinstance(variables, dict) else ():
        plain = clean(value) or None if isinstance(value, str) else parse_number(value)
        if clean(name) and plain is not None:
            experiment.variables[clean(name)] = plain
    if clean(metadata.get("kind")).lower() == "roi":
        experiment.kind = "roi"


def apply_note(experiment: Experiment, note: Fields) -> None:
    """A true flag becomes the tag "key", another value "key=value", and a task key a task."""
    tasks, tags = list(experiment.tasks), list(experiment.tags)
    for key, value in note.items():
        key, text = clean(key), clean(value).lower()
        if not text or not key:
            continue
        if text == "false":
            if key.lower() in _INCLUSION_KEYS:
                tags.append(f"{key}=false")
                experiment.reasons = list(dict.fromkeys([*experiment.reasons, _EXCLUDED]))
        elif _TASK_KEY.fullmatch(key) and text != "true":
            tasks += split_list(value)
        elif "Extractor." not in key:  # NeuroStore's hundreds of machine-read fields
            items = value if isinstance(value, list) else [value]
            tags += [key] if text == "true" else [f"{key}={clean(item)}" for item in items]
    experiment.tasks, experiment.tags = split_list(tasks), split_list(tags)


def set_statistic(focus: Focus, values: Fields) -> None:
    """Keep the most telling of the statistics that a point comes with."""
    numbers = {statistic_kind(name): parse_number(v) for name, v in values.items() if v is not None}
    for kind in ("z", "t", "F", "r", "p"):
        if numbers.get(kind) is not None:
            focus.statistic, focus.statistic_kind = numbers[kind], kind
            return


class SpaceNames:
    """Parses spaces, and warns once about each name that it does not know."""

    def __init__(self, problems: list[Problem]) -> None:
        self._known: dict[str, Space] = {}
        self._problems = problems

    def __call__(self, value: object) -> Space:
        text = value if isinstance(value, str) else clean(value)
        if text not in self._known:
            space = parse_space(text)
            self._known[text] = space or "UNKNOWN"
            if space is None:
                message = f"the space {shown(text)} is not known; write MNI or TAL"
                self._problems.append(Problem("warning", message))
        return self._known[text]


def summarise(articles: list[Article]) -> list[Problem]:
    """Warnings about the experiments that an analysis would treat otherwise than expected."""
    experiments = [experiment for article in articles for experiment in article.experiments]
    findings = {
        "have no foci": [e for e in experiments if not e.foci],
        "are marked as not included by an annotation, but were read like the others; exclude "
        "them, or select by the annotation's tag": [
            e for e in experiments if _EXCLUDED in e.reasons
        ],
    }
    return [
        Problem(
            "warning",
            f"{len(found)} of {len(experiments)} analyses, first {shown(found[0].name)}, {finding}",
        )
        for finding, found in findings.items()
        if found
    ]
