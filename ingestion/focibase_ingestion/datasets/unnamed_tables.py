"""Tables that name no study: one file a study, the results of FSL and SPM, and bare numbers."""

import re
from collections.abc import Sequence
from itertools import groupby
from pathlib import PurePosixPath

from focibase_ingestion.datasets.papers import parse_citation
from focibase_ingestion.datasets.sheet_columns import SUMMARY, Layout, Row, header_words
from focibase_ingestion.datasets.sheet_groups import cell
from focibase_ingestion.datasets.values import (
    clean,
    parse_number,
    parse_point,
    parse_typed_point,
    plain_signs,
)
from focibase_ingestion.decoding import split_lines
from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from focibase_ingestion.records import Problem, Reading

_SUFFIXES = re.compile(r"(?i)(\.(txt|csv|tsv|dat|xlsx?|gz|bz2|xz))+$")
_LIKE_AN_ID = re.compile(r"\b(id|key|label|source|file|ref|sample)\b|stud|paper|exp")
_FSL_PEAK = re.compile(r"(?:z )?max ([xyz]) (mm|vox)")
_SPM_HEADINGS = {"equivk": "voxels", "ke": "voxels", "t": "t", "f": "F"}
_RESULT_COLUMN = re.compile(r"$|([cpqxyz]|ze|equivz|log10|cope|cluster|set|peak|voxel|mm)\b")
_FARTHEST_MM = 120  # a larger number is no coordinate
_MOST_FOCI_OF_A_STUDY = 500


def name_of_file(path: str) -> str:
    """What to call a file's one experiment. A folder named after a paper goes first."""
    place = PurePosixPath(path.replace("\\", "/"))
    own = clean(_SUFFIXES.sub("", place.name))
    in_folder = parse_citation(place.parent.name) and not parse_citation(own)
    return f"{clean(place.parent.name)}: {own}" if in_folder else own


def is_one_study(rows: Sequence[Row], layout: Layout, unread: list[int]) -> bool:
    """Not if a column that was not read may be what tells several studies apart."""
    for column in unread:
        values = {cell(row, column) for row in rows} - {""}
        header = header_words("".join(layout.header[column:][:1]))
        is_id = _LIKE_AN_ID.search(header) and not re.search("clust|peak|atlas|aal", header)
        if len(values) > 1 and (is_id or all(map(parse_citation, values))):
            return False
    return len(rows) <= _MOST_FOCI_OF_A_STUDY


def as_plain_table(rows: list[Row]) -> list[Row]:
    """A result table of FSL or SPM without the columns that say nothing of a peak or its study."""
    for index, row in enumerate(rows[:10]):
        words = [header_words(text) for text in row.cells]
        if headings := _fsl_headings(words, row.line) or _spm_headings(words):
            added = [c for c, text in enumerate(words) if not _RESULT_COLUMN.match(text)]
            added = [column for column in added if column not in headings]
            headings = {column: row.cells[column] for column in added} | headings
            header = Row(row.line, list(headings.values()))
            below = [
                r for r in rows[index + 1 :] if not SUMMARY.fullmatch(next(filter(None, r.cells)))
            ]
            below = [_spread(each, list(headings)[-3]) for each in below]
            table = [r._replace(cells=[cell(r, c) for c in headings], fault=None) for r in below]
            # SPM prints notes on thresholds under the table.
            has_peak = [any(map(_is_number, r.cells[-3:])) for r in table]
            pairs = zip(table, has_peak, strict=True)
            return [header, *(r for r, peak in pairs if peak or any(r.cells[: len(added)]))]
    return rows


def _fsl_headings(words: list[str], line: int) -> dict[int, str] | None:
    peaks = {c: match for c, text in enumerate(words) if (match := _FSL_PEAK.fullmatch(text))}
    if sorted(match[1] for match in peaks.values()) != ["x", "y", "z"]:
        return None
    if any(match[2] == "vox" for match in peaks.values()):
        raise UnreadableInput(
            f"line {line}: FSL gave these peaks as voxel numbers, not millimetres; give the table "
            "whose name ends in _std.txt, or run `cluster` with --mm"
        )
    known = {"voxels": "voxels", "z max": "z value"}
    described = {column: known[text] for column, text in enumerate(words) if text in known}
    return described | {column: match[1] for column, match in peaks.items()}


def _spm_headings(words: list[str]) -> dict[int, str] | None:
    if not any(text.startswith("p fwe") for text in words):
        return None
    x = next((c for c, text in enumerate(words) if re.fullmatch("x( y z)?( mm)?|mm", text)), None)
    if x is None:
        return None
    described = {c: _SPM_HEADINGS[text] for c, text in enumerate(words) if text in _SPM_HEADINGS}
    return described | {x: "x", x + 1: "y", x + 2: "z"}


def _spread(row: Row, x: int) -> Row:
    """SPM's printed table holds the three numbers in one cell."""
    if parse_typed_point(cell(row, x)):
        return row._replace(cells=[*row.cells[:x], *cell(row, x).split(), *row.cells[x + 3 :]])
    return row


def _is_number(text: str) -> bool:
    return parse_number(text) is not None


def headerless_rows(text: str) -> list[Row] | None:
    """Lines of `x y z`, `x y z statistic` or `id x y z`, under the header that they lack."""
    lines = [(n, line) for n, line in enumerate(split_lines(text), 1) if line.strip(" \t,;")]
    delimiter = next((each for each in "\t;" if each in lines[0][1]), None) if lines else None
    rows = [Row(n, _bare_cells(line, delimiter), line) for n, line in lines]
    sound = [row.cells for row in rows if len(row.cells) in (3, 4) and parse_point(row.cells[-3:])]
    if 2 * len(sound) <= len(rows) or sum(map(_is_number, rows[0].cells)) < 2:
        return None
    width = len(sound[0])
    header = ["x", "y", "z"] if width == 3 else _four_headings(sound)
    fault = f"the line does not have {width} cells, as the others have; correct it"
    checked = [row if len(row.cells) == width else row._replace(fault=fault) for row in rows]
    return [Row(0, header), *checked]


def _bare_cells(line: str, delimiter: str | None) -> list[str]:
    line = plain_signs(line) if delimiter is None else line.rstrip(f" {delimiter}")
    if delimiter is None and line.count(",") < 2:
        words = line.split()
        has_name = len(words) > 4 and not _is_number(words[0])
        return [" ".join(words[:-3]), *words[-3:]] if has_name else words
    is_named = delimiter is None and not _is_number(line.partition(",")[0])
    cells = line.split(delimiter or ",") if not is_named else line.rsplit(",", 3)
    return [clean(text).strip('"') for text in cells]


def _four_headings(rows: list[Sequence[str]]) -> list[str]:
    firsts = [parse_number(cells[0]) for cells in rows]
    numbers = [number for number in firsts if number is not None]
    lasts = [parse_number(cells[-1]) or 0.0 for cells in rows]
    if len(numbers) < len(firsts) or max(numbers) > _FARTHEST_MM:
        return ["study", "x", "y", "z"]
    if any(number < 0 or number % 1 for number in numbers):
        return ["x", "y", "z", "statistic"]
    runs = [number for number, _ in groupby(numbers)]
    counts_up = (
        runs == sorted(runs) and runs[0] <= 1 and runs[-1] <= 1.5 * len(runs) < 1.5 * len(rows)
    )
    if counts_up and not (any(n % 1 for n in lasts) and all("." not in c[1] + c[2] for c in rows)):
        return ["study", "x", "y", "z"]
    raise UnknownFormat(
        "its rows of four numbers may be id, x, y, z or x, y, z and a statistic; "
        "add a header line that says which"
    )


def doubt_voxel_numbers(reading: Reading) -> None:
    """FSL heads voxel numbers x, y and z too. They are whole and never negative."""
    for experiment in (e for article in reading.articles for e in article.experiments):
        numbers = [n for focus in experiment.foci for n in (focus.x, focus.y, focus.z)]
        if len(numbers) >= 12 and all(n >= 0 and n.is_integer() for n in numbers):
            doubt = "no coordinate is negative, so they may be voxel numbers and not millimetres"
            experiment.reasons.append(doubt)
            experiment.confidence = 0.5
            reading.problems.append(Problem("warning", f"{doubt}; check them", experiment.line))
