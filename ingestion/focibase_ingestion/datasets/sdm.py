"""An SDM folder: sdm_table.txt with a row for each study, and a file of peaks for each."""

import math
import re
from collections.abc import Mapping

from focibase_ingestion.datasets.delimited import split_rows
from focibase_ingestion.datasets.file_names import SDM_PEAKS, SDM_TABLE
from focibase_ingestion.datasets.papers import Mention, merge_papers, parse_citation
from focibase_ingestion.datasets.sheet_groups import cell
from focibase_ingestion.datasets.values import (
    clean,
    is_missing,
    parse_number,
    parse_point,
    parse_sample_size,
    plain_signs,
    shown,
)
from focibase_ingestion.decoding import decode, split_lines
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.records import Article, Experiment, Focus, Problem, Reading, Space

# A study's name is one word, so what follows the year tells a paper's samples apart.
_PAPER = re.compile(r"[^\W\d]+(?:19|20)\d\d(?:[a-z]$)?")


def read_sdm(files: Mapping[str, bytes]) -> Reading:
    problems: list[Problem] = []
    table = _read_table(files[SDM_TABLE], problems) if SDM_TABLE in files else {}
    experiments: dict[str, Experiment] = {}
    for name, data in sorted(files.items()):
        if not (match := SDM_PEAKS.fullmatch(name)):
            continue
        study = clean(match["study"])
        if study.casefold() in experiments:
            raise UnreadableInput(f"the study {shown(study)} has two files of peaks; remove one")
        experiment = experiments[study.casefold()] = Experiment(study)
        _read_peaks(experiment, name, data, (match["space"] or "").lower(), problems)
        if study.casefold() in table:
            _describe(experiment, table[study.casefold()], problems)
        else:
            experiment.reasons.append(f"it has no row in {SDM_TABLE}")
            message = f"{shown(name)} has no row in {SDM_TABLE}, and so no sample size; add one"
            problems.append(Problem("warning", message))
        experiment.confidence = 0.5 if experiment.reasons else None
    for key in sorted(table.keys() - experiments.keys()):
        study = table[key]["study"]
        message = f"{shown(study)} of {SDM_TABLE} has no file; for a study without peaks, add an "
        problems.append(Problem("refused", f"{message}empty {study}.no_peaks.txt"))
    if not experiments:
        raise UnreadableInput(f"no file of peaks, such as name.spm_mni.txt, is with {SDM_TABLE}")
    return Reading("sdm", "curated", merge_papers([*map(_mention, experiments.values())]), problems)


def _read_table(data: bytes, problems: list[Problem]) -> dict[str, dict[str, str]]:
    text, own = decode(data)
    problems += own
    lines = split_lines(text)
    rows = [row for row in split_rows(lines, max("\t;,", key=lines[0].count)) if any(row.cells)]
    header = [cell(rows[0], column) for column in range(len(rows[0].cells))] if rows else []
    header = [name.lower() if name.lower() in ("study", "n1", "n2") else name for name in header]
    if "study" not in header:
        raise UnreadableInput(f"{SDM_TABLE} has no column 'study' in its first line; add a header")
    table: dict[str, dict[str, str]] = {}
    for row in rows[1:]:
        values = {name: cell(row, column) for column, name in enumerate(header) if name}
        if table.setdefault(values["study"].casefold(), values) is not values:
            raise UnreadableInput(
                f"{SDM_TABLE}, line {row.line}: {shown(values['study'])} has two rows; remove one"
            )
    return table


def _describe(experiment: Experiment, row: dict[str, str], problems: list[Problem]) -> None:
    """Each column becomes a variable. The sample size is that of both groups together."""
    for name, text in row.items():
        if name != "study" and not is_missing(text):
            number = parse_number(text)
            experiment.variables[name] = text if number is None else number
    given = [row.get("n1", ""), *([row["n2"]] if experiment.variables.get("n2") else [])]
    sizes = [size for text in given if (size := parse_sample_size(text))]
    if len(sizes) == len(given):
        experiment.sample_size, experiment.sample_size_origin = (
            parse_sample_size(sum(sizes)),
            "file",
        )
    else:
        message = f"{shown(experiment.name)} has no sample size; write whole numbers in n1 and n2"
        problems.append(Problem("warning", message))


def _read_peaks(
    experiment: Experiment, name: str, data: bytes, stated: str, problems: list[Problem]
) -> None:
    space: Space = "MNI" if stated == "mni" else "TAL"
    if stated == "brett":
        doubt = "its foci were brought to Talairach space by Brett's transform, not Lancaster's"
        experiment.reasons.append(doubt)
        problems.append(Problem("warning", f"{shown(name)}: {doubt}; they may be a few mm off"))
    for number, line in enumerate(split_lines(decode(data)[0]), 1):
        cells = re.split(
            " ?; ?" if ";" in line else " ?, ?| ", plain_signs(line.replace('"', "")).strip(",; ")
        )
        if not any(cells):
            continue
        point, height = parse_point(cells[:3]), "".join(cells[3:4]).lower()
        t = parse_number(height)
        if stated and point and len(cells) == 4 and (t is not None or height in ("p", "n")):
            is_negative = height == "n" or math.copysign(1, t or 0) < 0
            focus = Focus(*point, space, number, line.strip(), sign=-1 if is_negative else 1)
            focus.statistic, focus.statistic_kind = t, None if t is None else "t"
            experiment.foci.append(focus)
            continue
        advice = "write x,y,z,t, with p or n for an unknown t" if stated else "empty this file"
        message = f"{shown(name)}: {shown(line)} was not read; {advice}"
        problems.append(Problem("refused", message, number))
        if not any("refused" in reason for reason in experiment.reasons):
            experiment.reasons.append(f"lines of it were refused, first line {number}")
    if stated and not data.strip():
        experiment.reasons.append("its file of peaks is empty")
        message = (
            f"{shown(name)} is empty; if the study had no peaks, end its name in .no_peaks.txt"
        )
        problems.append(Problem("warning", message))


def _mention(experiment: Experiment) -> Mention:
    paper = _PAPER.match(experiment.name)
    if citation := parse_citation(paper[0] if paper else experiment.name):
        article = Article(
            citation.label, citation_key=citation.key, year=citation.year, experiments=[experiment]
        )
        return citation.key, article
    return None, Article(experiment.name, experiments=[experiment])
