"""NIMADS studysets and their annotations."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

from focibase_ingestion.datasets import studies
from focibase_ingestion.datasets.json_files import Record, id_of, record, records
from focibase_ingestion.datasets.papers import merge_papers
from focibase_ingestion.datasets.values import clean, parse_number, parse_point, shown
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.records import Article, Experiment, Focus, Problem, Reading

# Analysis ids may be unique only within a study, so each comes with its study's id.
_Analyses = dict[str, list[tuple[str, Experiment]]]


def read_nimads(studyset: Record, annotations: Sequence[Record] = ()) -> Reading:
    problems: list[Problem] = []
    spaces = studies.SpaceNames(problems)
    analyses: _Analyses = defaultdict(list)
    articles: list[tuple[str, Article]] = []
    for _, study in _nested(studyset, "studies", "the studyset", problems):
        study_id, metadata = id_of(study), record(study, "metadata")
        fields = metadata | {key: value for key, value in study.items() if value not in (None, "")}
        article = studies.describe_study(study_id, fields, problems)
        articles.append((study_id, article))
        place = f"study {shown(study_id or study.get('name'))}"
        for number, analysis in _nested(study, "analyses", place, problems):
            name = clean(analysis.get("name")) or id_of(analysis) or f"Analysis {number}"
            experiment = Experiment(name)
            studies.set_details(experiment, record(analysis, "metadata"))
            studies.set_sample_size(experiment, [record(analysis, "metadata"), metadata], problems)
            _read_points(analysis, experiment, f"{place}, analysis {shown(name)}", spaces, problems)
            article.experiments.append(experiment)
            analyses[id_of(analysis)].append((study_id, experiment))
    if not articles:
        cause = problems[0].message if problems else "export it again with its studies"
        raise UnreadableInput(f"the studyset holds no study; {cause}")
    for annotation in [*records(studyset, "annotations"), *annotations]:
        _annotate(annotation, analyses, problems)
    _take_ids_as_pmids(articles, problems)
    merged = merge_papers([(None, article) for _, article in articles])
    return Reading("nimads", "curated", merged, problems + studies.summarise(merged))


def _nested(
    parent: Record, key: str, place: str, problems: list[Problem]
) -> Iterator[tuple[int, Record]]:
    items = parent.get(key) or []
    for number, item in enumerate(items if isinstance(items, list) else [None], 1):
        if isinstance(item, dict):
            yield number, item
        else:
            message = (
                f"{place}: item {number} of its {key} is {shown(item)} and not an object; "
                "export the studyset in its nested form"
            )
            problems.append(Problem("refused", message))


def _read_points(
    analysis: Record,
    experiment: Experiment,
    place: str,
    spaces: studies.SpaceNames,
    problems: list[Problem],
) -> None:
    for number, point in _nested(analysis, "points", place, problems):
        coordinates = point.get("coordinates") or [point.get(axis) for axis in "xyz"]
        if (position := parse_point(coordinates)) is None:
            message = f"{place}, point {number}: {shown(coordinates)} is not three numbers"
            problems.append(Problem("refused", message + "; correct it"))
            continue
        focus = Focus(*position, spaces(point.get("space")))
        values = {clean(item.get("kind")): item.get("value") for item in records(point, "values")}
        studies.set_statistic(focus, values)
        focus.cluster_size = parse_number(point.get("cluster_size"))
        if point.get("deactivation") is True:
            focus.sign = -1
        experiment.foci.append(focus)


def _annotate(annotation: Record, analyses: _Analyses, problems: list[Problem]) -> None:
    strays = []
    for note in records(annotation, "notes"):
        analysis_id, study_id = id_of(note.get("analysis")), id_of(note.get("study"))
        found = analyses.get(analysis_id, [])
        if len({owner for owner, _ in found}) > 1:
            found = [(owner, experiment) for owner, experiment in found if owner == study_id]
        if not found:
            strays.append(analysis_id)
        for _, experiment in found:
            studies.apply_note(experiment, record(note, "note"))
            if experiment.sample_size is None:
                studies.set_sample_size(experiment, [record(note, "note")], problems)
    if strays:
        message = (
            f"annotation {shown(annotation.get('name') or id_of(annotation))}: {len(strays)} of "
            f"its notes, first that for {shown(strays[0])}, fit no single analysis and were not "
            "applied; export the studyset and the annotation together"
        )
        problems.append(Problem("warning", message))


def _take_ids_as_pmids(articles: list[tuple[str, Article]], problems: list[Problem]) -> None:
    taken = [
        (study_id, article)
        for study_id, article in articles
        if re.fullmatch(r"[1-9][0-9]{6,7}", study_id) and not (article.pmid or article.pmcid)
    ]
    for study_id, article in taken:
        article.pmid = study_id
    if taken:
        message = (
            f"{len(taken)} studies have no pmid field, and their ids, such as {taken[0][0]}, were "
            "taken for PMIDs; if they are not, give the studies other ids"
        )
        problems.append(Problem("warning", message))
