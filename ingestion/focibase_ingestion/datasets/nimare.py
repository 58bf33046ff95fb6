"""NiMARE's legacy Dataset JSON: studies by id, each with contrasts by id."""

from collections import defaultdict
from itertools import zip_longest

from focibase_ingestion.datasets import studies
from focibase_ingestion.datasets.json_files import Record, record
from focibase_ingestion.datasets.papers import merge_papers
from focibase_ingestion.datasets.values import clean, parse_number, parse_point, shown
from focibase_ingestion.records import Article, Experiment, Focus, Problem, Reading

_PAPER_KEYS = (
    "pmid",
    "pmcid",
    "doi",
    "title",
    "authors",
    "journal",
    "year",
    "abstract",
    "keywords",
)


def read_nimare(dataset: Record) -> Reading:
    problems: list[Problem] = []
    spaces = studies.SpaceNames(problems)
    articles: list[Article] = []
    labels: list[tuple[Experiment, Record]] = []
    for study_id, study in dataset.items():
        place = f"study {shown(study_id)}"
        if not isinstance(study, dict) or not isinstance(study.get("contrasts"), dict):
            problems.append(Problem("refused", f"{place} has no object 'contrasts'; add one"))
            continue
        article = studies.describe_study(clean(study_id), _paper_fields(study), problems)
        articles.append(article)
        for contrast_id, contrast in study["contrasts"].items():
            where = f"{place}, contrast {shown(contrast_id)}"
            if not isinstance(contrast, dict):
                problems.append(Problem("refused", f"{where} is not an object; correct it"))
                continue
            metadata = record(contrast, "metadata")
            experiment = Experiment(f"{clean(study_id)}-{clean(contrast_id)}")
            studies.set_details(experiment, metadata)
            sources: list[studies.Fields] = [metadata, contrast, record(study, "metadata")]
            studies.set_sample_size(experiment, sources, problems)
            experiment.foci = _foci(contrast.get("coords") or {}, where, spaces, problems)
            article.experiments.append(experiment)
            labels.append((experiment, record(contrast, "labels")))
    _apply_labels(labels, problems)
    merged = merge_papers([(None, article) for article in articles])
    return Reading("nimare", "curated", merged, problems + studies.summarise(merged))


def _paper_fields(study: Record) -> Record:
    """Facts about the paper may stand in the study's metadata or in any contrast's."""
    contrasts = [item for item in study["contrasts"].values() if isinstance(item, dict)]
    sources = [record(contrast, key) for contrast in contrasts for key in ("text", "metadata")]
    return {
        key: source[key]
        for source in [*sources, record(study, "metadata")]
        for key in _PAPER_KEYS
        if source.get(key)
    }


def _foci(
    coords: object, place: str, spaces: studies.SpaceNames, problems: list[Problem]
) -> list[Focus]:
    if not isinstance(coords, dict):
        problems.append(Problem("refused", f"{place}: 'coords' is not an object; correct it"))
        return []
    columns = {
        name: value if isinstance(value, list) else [value]
        for name, value in coords.items()
        if value is not None
    }
    axes = [columns.pop(axis, []) for axis in "xyz"]
    if len({len(values) for values in axes}) > 1:
        lengths = ", ".join(str(len(values)) for values in axes)
        message = f"{place}: x, y and z have {lengths} values and cannot be paired; correct them"
        problems.append(Problem("refused", message))
        return []
    stated = columns.pop("space", None) or [None]
    measures = {name: values for name, values in columns.items() if len(values) == len(axes[0])}
    foci = []
    for index, (*values, space) in enumerate(zip_longest(*axes, stated[: len(axes[0])])):
        if (point := parse_point(values)) is None:
            message = f"{place}, focus {index + 1}: {shown(values)} is not three numbers"
            problems.append(Problem("refused", message + "; correct it"))
            continue
        focus = Focus(*point, spaces(stated[0] if len(stated) == 1 else space))
        studies.set_statistic(focus, {name: column[index] for name, column in measures.items()})
        foci.append(focus)
    return foci


def _apply_labels(labels: list[tuple[Experiment, Record]], problems: list[Problem]) -> None:
    """Labels are named "<group>__<term>". A group of zeros and ones gives tags."""
    values_by_group: dict[str, set[float | None]] = defaultdict(set)
    for _, own in labels:
        for name, value in own.items():
            values_by_group[name.rpartition("__")[0] or name].add(parse_number(value))
    weighted = {group for group, values in values_by_group.items() if values - {0, 1, None}}
    for experiment, own in labels:
        note = {
            name: value if parse_number(value) is None else parse_number(value) == 1
            for name, value in own.items()
            if (name.rpartition("__")[0] or name) not in weighted
        }
        studies.apply_note(experiment, note)
    if weighted:
        message = (
            f"labels that are weights and not flags were not read: "
            f"{', '.join(map(shown, sorted(weighted)[:5]))}; for term weights, ingest the "
            "Neurosynth or NeuroQuery release itself"
        )
        problems.append(Problem("warning", message))
