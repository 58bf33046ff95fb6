"""A table with a row for each focus, read by header names or in the JALE layout."""

import re
from collections.abc import Iterator, Sequence
from typing import Literal

from focibase_ingestion.datasets.papers import (
    IDENTIFIERS,
    Mention,
    is_placeholder,
    merge_papers,
    parse_citation,
    set_identifier,
)
from focibase_ingestion.datasets.sheet_columns import (
    NAMING_ROLES,
    SUMMARY,
    Layout,
    Row,
    describe,
    find_axes,
    header_words,
)
from focibase_ingestion.datasets.sheet_groups import (
    PAPER_ROLES,
    Record,
    cell,
    doubtful_column,
    group_rows,
    has_coordinates,
    is_heading,
)
from focibase_ingestion.datasets.sheet_variables import variable_columns, variables_of
from focibase_ingestion.datasets.unnamed_tables import is_one_study
from focibase_ingestion.datasets.values import (
    is_missing,
    parse_number,
    parse_point,
    parse_sample_size,
    parse_space,
    parse_typed_point,
    parse_year,
    says_no_peaks,
    shown,
    split_list,
    statistic_kind,
)
from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from focibase_ingestion.records import Article, Experiment, Focus, Problem, Reading, Space

_YES, _NO = {"1", "yes", "y", "true", "x"}, {"0", "no", "n", "false"}


def read_sheet(
    rows: Sequence[Row], gaps: set[int], layout: Layout, problems: list[Problem], name: str | None
) -> list[Mention]:
    """An article for each experiment, to be merged. `rows` are all those that are not empty.

    A table in which no column names anything is one experiment, called `name`.
    """
    unread = _check_columns(rows[layout.first_row :], layout, name)
    rows = list(_data_rows(rows, layout, problems))
    mentions: list[Mention] = []
    groups = group_rows(rows, gaps, layout, problems)
    coded = variable_columns(groups, layout, unread)
    if (unread := [column for column in unread if column not in coded]) and not layout.is_jale:
        names = ", ".join(describe(layout, column) for column in unread[:20])
        message = (
            f"these columns were not read: {names}; to use one, give it a known header, or a "
            "name of its own and one value for each experiment"
        )
        problems.append(Problem("warning", message))
    for records in groups:
        if name and not layout.roles.keys() & set(NAMING_ROLES):
            records[0].values["experiment"] = name
        experiment = _experiment(records, layout, len(mentions) + 1, problems)
        if experiment is not None:
            experiment.variables = variables_of(records, coded)
            mentions.append(_mention(records[0], experiment, problems))
    return mentions


def finish_sheets(file_format: str, mentions: list[Mention], problems: list[Problem]) -> Reading:
    problems.sort(key=lambda problem: problem.line or 0)
    if not mentions:
        refusals = (f"line {p.line}: {p.message}" for p in problems if p.severity == "refused")
        raise UnreadableInput(
            f"no row holds a focus; {next(refusals, 'add rows under the header')}"
        )
    return Reading(file_format, "curated", merge_papers(mentions), problems)


def _check_columns(rows: Sequence[Row], layout: Layout, name: str | None) -> list[int]:
    """Returns those that hold something and have no role."""
    headers = {header_words(text) for text in layout.header}
    if {"id", "table id"} <= headers and headers & {"peak id", "table name"}:
        raise UnknownFormat(
            "it is the coordinate table of a Neurosynth or NeuroQuery release; give it with the "
            "release's metadata file, both under their original names"
        )
    width = max((len(row.cells) for row in rows), default=0)
    unread = [c for c in layout.other_columns(width) if any(cell(row, c) for row in rows)]
    if not layout.roles.keys() & set(NAMING_ROLES) and not (
        name and is_one_study(rows, layout, unread)
    ):
        raise UnknownFormat(
            "it has x, y and z, but no column that tells which experiment a row belongs to; "
            "head one 'experiment' or 'study'"
        )
    return unread


def _data_rows(rows: Sequence[Row], layout: Layout, problems: list[Problem]) -> Iterator[Row]:
    header = [header_words(text) for text in layout.header]
    for index, row in enumerate(rows):
        has_point = _point(row, layout) is not None
        if index < layout.first_row:
            if has_point:
                message = "the row stands above the header; move the header to the top"
                problems.append(Problem("refused", message, row.line))
        elif has_point and _is_summary(row, layout):
            message = "the row sums up other rows and is no focus; remove it, or rename it if it is"
            problems.append(Problem("refused", message, row.line))
        elif has_point or not header or not _is_header(row, layout):
            yield row
        elif any(
            text and header_words(text) != own for text, own in zip(row.cells, header, strict=False)
        ):
            raise UnreadableInput(
                f"line {row.line}: a second table starts, with another header; "
                "give each table a file or sheet of its own"
            )


def _is_summary(row: Row, layout: Layout) -> bool:
    first = next(filter(None, row.cells))
    return "experiment_id" not in layout.roles and SUMMARY.fullmatch(first) is not None


def _is_header(row: Row, layout: Layout) -> bool:
    found = find_axes(row)
    return found is not None and len(found[0]) == len(layout.axes)


def _point(row: Row, layout: Layout) -> tuple[float, float, float] | None:
    cells = [cell(row, column) for column in layout.axes]
    return parse_point(cells) if len(cells) == 3 else parse_typed_point(cells[0])


def _experiment(
    records: list[Record], layout: Layout, position: int, problems: list[Problem]
) -> Experiment | None:
    first = records[0]
    experiment = Experiment(_name(first, layout) or f"Experiment {position}", line=first.row.line)
    placed = [record for record in records if has_coordinates(record, layout)]
    texts = (" ".join(cell(record.row, column) for column in layout.axes) for record in placed)
    is_null = bool(placed) and all(map(says_no_peaks, texts))
    if not is_null and (placed or not _may_be_empty(first, layout)):
        is_headed = placed and is_heading(first, placed[0], layout)
        _read_foci(records[1:] if is_headed else records, layout, experiment, problems)
        if not experiment.foci:
            return None
    elif not is_null and "experiment_id" not in first.values:
        message = f"{shown(experiment.name)} has no foci; add them or remove its row"
        problems.append(Problem("warning", message, first.row.line))
    _read_details(records, experiment, problems)
    if (column := doubtful_column(records, layout)) is not None:
        doubt = f"{describe(layout, column)} changes among its rows"
        experiment.reasons.append(doubt)
        experiment.confidence = 0.5
        message = (
            f"{doubt}, which were read as one experiment; if they are several, give each a name"
        )
        problems.append(Problem("warning", f"{shown(experiment.name)}: {message}", experiment.line))
    if layout.is_jale:
        experiment.tags += _free_tags(records, layout, problems)
    return experiment


def _may_be_empty(record: Record, layout: Layout) -> bool:
    """An export lists experiments without foci; in other sheets such a row is a note or a slip."""
    if "experiment_id" in layout.roles:
        return any(record.of("experiment_id", "experiment"))
    if not layout.header or "experiment" not in record.values:
        return False
    return all(layout.header[column] == role for role, column in layout.roles.items())


def _name(record: Record, layout: Layout) -> str:
    article, year, experiment, contrast = record.of("article", "year", "experiment", "contrast")
    contrast = contrast or record.values.get("contrast_id", "")
    if experiment:
        return f"{experiment}: {contrast}" if contrast and not layout.is_jale else experiment
    year = year.partition(".")[0]
    paper = f"{article}, {year}" if article and year not in article else article
    paper = paper or next(filter(None, record.of("title", *IDENTIFIERS)), "")
    return ": ".join(filter(None, (paper, contrast, *record.of("table"))))


def _read_foci(
    records: list[Record], layout: Layout, experiment: Experiment, problems: list[Problem]
) -> None:
    refused = []
    odd_spaces: dict[str, int] = {}
    for record in records:
        row, values = record.row, record.values
        point, space = _point(row, layout), parse_space(values.get("space"))
        if (
            row.fault
            or point is None
            or (space is None and parse_number(values["space"]) is not None)
        ):
            problems.append(Problem("refused", row.fault or _why_refused(record, layout), row.line))
            refused.append(row.line)
            continue
        if space is None:
            odd_spaces.setdefault(values["space"], row.line)
        known: Space = layout.space if space == "UNKNOWN" else space or "UNKNOWN"
        if layout.space not in ("UNKNOWN", known) and space:
            message = f"the header says {layout.space} but this row says {known}, which was used"
            problems.append(Problem("warning", message + "; correct one of them", row.line))
        focus = Focus(*point, known, row.line, row.text, values.get("region"))
        _read_measures(focus, record, layout, problems)
        experiment.foci.append(focus)
    for text, line in odd_spaces.items():
        message = f"the space {shown(text)} is not known; write MNI or Talairach"
        problems.append(Problem("warning", message, line))
    if refused:
        experiment.reasons.append(f"rows of it were refused, first line {refused[0]}")
        experiment.confidence = 0.5


def _why_refused(record: Record, layout: Layout) -> str:
    cells = [cell(record.row, column) for column in layout.axes]
    if _point(record.row, layout):
        return (
            f"the space is the number {shown(record.values['space'])}, so cells seem shifted; "
            "put them under their headers"
        )
    if not any(cells):
        start = shown(next(filter(None, record.row.cells)))
        return f"the row that starts with {start} has no coordinates; add them or remove it"
    if any(text.startswith("=") for text in cells):
        return "a coordinate is a formula with no stored result; open the file in Excel and save it"
    return f"the coordinates {', '.join(map(shown, cells))} are not three numbers; correct them"


def _read_measures(focus: Focus, record: Record, layout: Layout, problems: list[Problem]) -> None:
    for role in ("statistic", "cluster_size"):
        if text := record.values.get(role):
            # No cluster is measured to a thousandth, so this comma groups thousands.
            if role == "cluster_size" and re.fullmatch(r"\d{1,3}([, ]\d{3})+", text):
                text = re.sub("[, ]", "", text)
            if role == "cluster_size" and _is_ambiguous_size(text, layout):
                message = f"the cluster size {shown(text)} was left out, as its point may group"
                message += " thousands; write it without the point, or with other decimals"
                problems.append(Problem("warning", message, focus.line))
                continue
            setattr(focus, role, parse_number(text))
            if getattr(focus, role) is None and not is_missing(text):
                message = f"the {role.replace('_', ' ')} {shown(text)} is not a number"
                problems.append(Problem("warning", message + " and was left out", focus.line))
    focus.statistic_kind = record.values.get("statistic_kind")
    if focus.statistic is not None and focus.statistic_kind is None:
        focus.statistic_kind = statistic_kind(layout.header[layout.roles["statistic"]])
    if focus.cluster_size is not None:
        header = layout.header[layout.roles["cluster_size"]]
        focus.cluster_size_unit = _unit(record.values.get("cluster_size_unit", header))
    if (text := record.values.get("sign")) and not is_missing(text):
        if (sign := parse_number(text)) in (1, -1):
            focus.sign = 1 if sign == 1 else -1
        else:
            message = f"the sign {shown(text)} was left out; write 1, or -1 for a deactivation"
            problems.append(Problem("warning", message, focus.line))


def _is_ambiguous_size(text: str, layout: Layout) -> bool:
    is_export = "experiment_id" in layout.roles
    return not is_export and re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text) is not None


def _unit(header: str) -> Literal["voxels", "mm3"] | None:
    words = set(header_words(header).split())
    return "mm3" if "mm3" in words else "voxels" if words & {"voxels", "k", "ke"} else None


def _read_details(records: list[Record], experiment: Experiment, problems: list[Problem]) -> None:
    def distinct(role: str) -> list[str]:
        return list(dict.fromkeys(r.values[role] for r in records if role in r.values))

    def warn(message: str) -> None:
        problems.append(Problem("warning", message, experiment.line))

    def single(role: str) -> str:
        values = distinct(role)
        meanings = set(map(parse_sample_size, values)) if role == "sample_size" else set(values)
        if len(meanings) > 1:
            warn(f"the rows of this experiment differ in {role}; {shown(values[0])} was used")
        return values[0] if values else ""

    size, kind = single("sample_size"), single("kind")
    experiment.sample_size = parse_sample_size(size)
    if experiment.sample_size:
        experiment.sample_size_origin = "file"
    elif not is_missing(size):
        warn(f"the sample size is {shown(size)}; write one whole number, at least 1")
    if kind.lower() == "roi":
        experiment.kind = "roi"
    elif kind.lower() not in ("", "results"):
        warn(f"the kind {shown(kind)} was read as 'results'; write 'results' or 'roi'")
    for role, dropping in (("include", _NO), ("exclude", _YES)):
        if (answer := single(role)).lower() in dropping:
            experiment.exclusion_reason = f"its file says {role} = {answer}"
        elif answer.lower() not in _YES | _NO and not is_missing(answer):
            experiment.reasons.append(f"its file says {role} = {answer}")
            warn(f"{role} is {shown(answer)}, so it was marked for review; write yes or no")
    experiment.subject_group = single("subject_group") or None
    experiment.tasks = split_list(";".join(distinct("tasks")))
    experiment.tags = split_list(";".join(distinct("tags")))


def _free_tags(records: list[Record], layout: Layout, problems: list[Problem]) -> list[str]:
    """Columns G onward. A bare number means nothing without its header."""
    tags = []
    columns = layout.other_columns(max(len(record.row.cells) for record in records))
    if "experiment" in layout.roles and "contrast" in layout.roles:
        columns = sorted([*columns, layout.roles["contrast"]])
    for column in columns:
        lines = {text: r.row.line for r in reversed(records) if (text := cell(r.row, column))}
        header = layout.header[column] if column < len(layout.header) else ""
        for text in sorted(lines, key=lines.__getitem__):
            tags.append(f"{header}={text}" if header and parse_number(text) is not None else text)
        if len(lines) > 1:
            message = (
                f"{describe(layout, column)} changes within an experiment, which got every value "
                "as a tag; if another experiment starts here, put an empty row above it"
            )
            problems.append(Problem("warning", message, sorted(lines.values())[1]))
    return list(dict.fromkeys(tags))


def _mention(record: Record, experiment: Experiment, problems: list[Problem]) -> Mention:
    values = record.values
    label, year = values.get("article"), parse_year(values.get("year"))
    article = Article(label, title=values.get("title"), year=year, experiments=[experiment])
    for kind in IDENTIFIERS:
        set_identifier(article, kind, values.get(kind), problems, record.row.line)
    citation = parse_citation(label or experiment.name)
    if citation and year is None:
        article.year = citation.year
    dated = citation or parse_citation(f"{label} {values.get('year')}" if label else "")
    article.citation_key = dated.key if dated and dated.author else None
    if label or article.title:
        if is_placeholder(label or article.title or ""):
            return None, article
        return "\n".join(record.of("article", "study_id", "year", "title")).casefold(), article
    if citation:
        article.label = citation.label
    elif not any(record.of(*PAPER_ROLES)):
        article.label = experiment.name
    return citation.key if citation else None, article
