"""Read word lists: plain text, sheets, the Cognitive Atlas, MeSH and atlas labels."""

import csv
import html
import io
import json
import re
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from focibase_ingestion import limits
from focibase_ingestion.compression import DAMAGE, decompress, describe_damage, read_whole
from focibase_ingestion.decoding import decode, opening, split_lines
from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from focibase_ingestion.records import Problem
from focibase_ingestion.terms import mesh
from focibase_ingestion.terms.region_names import region_term

_NAME_COLUMNS = ("name", "term", "terms", "label", "word", "concept", "region")
_SYNONYM_COLUMNS = ("alias", "aliases", "synonym", "synonyms")
_BRANCH_COLUMNS = ("category", "branch", "class", "id_concept_class", "type")
_DELIMITERS = "\t,;|"
_MOST_TITLE_ROWS = 10
_LONGEST_TERM = 300  # characters
_LONGEST_ABBREVIATION = 4  # "WM", "ANT" and "MID" stand for other things too
_GLOSS = re.compile(r"(?<=\S)\s*\([^()]*\)$")
_FSL_LABEL = re.compile(r"<label\b[^<>]*>([^<>]+)</label>")


class Entry(NamedTuple):
    name: str
    synonyms: Sequence[str] = ()
    branches: Sequence[str] = ()  # MeSH tree numbers, or categories


def read_word_list(
    data: bytes, branches: Sequence[str] = (), warn: Callable[[Problem], object] = lambda _: None
) -> dict[str, list[str]]:
    """Terms with their synonyms. The content tells the format; it may be compressed."""
    entries = list(_entries(_unzipped(decompress(data)), warn))
    if branches and entries:
        entries = _in_branches(entries, branches)
    terms = tidied(entries)
    if not terms:
        raise UnreadableInput("it lists no terms; give a file with a term on each line")
    return terms


def tidied(entries: Iterable[Entry]) -> dict[str, list[str]]:
    terms: dict[str, set[str]] = {}
    for entry in entries:
        if name := tidy(entry.name):
            others = (other for other in map(tidy, entry.synonyms) if other != name)
            terms.setdefault(name, set()).update(
                other for other in others if len(other) > _LONGEST_ABBREVIATION
            )
    return {name: sorted(others) for name, others in terms.items()}


def tidy(name: str) -> str:
    name = " ".join(html.unescape(name).replace("\0", " ").split())
    if len(name) > _LONGEST_TERM:
        raise UnreadableInput(
            f"the term {name[:40]!r}... has {len(name):,} characters; put each term on its own line"
        )
    return _GLOSS.sub("", name).lower()


def _in_branches(entries: list[Entry], wanted: Sequence[str]) -> list[Entry]:
    known = {branch for entry in entries for branch in entry.branches}
    if not known:
        raise UnreadableInput("it has no tree numbers or categories to choose a branch from")
    chosen: set[str] = set()
    for root in wanted:
        below = {branch for branch in known if _is_below(branch.lower(), root.strip().lower())}
        if not below:
            roots = sorted({branch.partition(".")[0] for branch in known})
            raise UnreadableInput(
                f"it has no branch {root!r}; its branches start with {', '.join(roots[:12])}"
            )
        chosen |= below
    return [entry for entry in entries if chosen.intersection(entry.branches)]


def _is_below(branch: str, root: str) -> bool:
    """A single letter is a whole tree of MeSH."""
    in_tree = len(root) == 1 and branch[:1] == root and branch[1:2].isdigit()
    return in_tree or branch == root or branch.startswith(root + ".")


def _unzipped(data: bytes) -> bytes:
    """The National Library of Medicine serves MeSH as a zip with one file."""
    if not data.startswith(b"PK\x03\x04"):
        return data
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            litter = re.compile(r"(?i)__MACOSX/.*|(.*/)?(\..*|readme.*|.*\.dtd|)")
            members = [each for each in archive.infolist() if not litter.fullmatch(each.filename)]
            if len(members) != 1:
                raise UnreadableInput(
                    "it is a workbook, or an archive of several files; save the list as CSV, or "
                    "unpack it and give that file"
                )
            limits.check_zipped_document(archive, len(data))
            return read_whole(archive.open(members[0]))
    except (*DAMAGE, RuntimeError) as error:  # the latter for a password
        raise UnreadableInput(describe_damage(error)) from error


def _text_of(data: bytes, warn: Callable[[Problem], object]) -> str:
    try:
        text, problems = decode(data)
    except UnknownFormat:
        raise UnreadableInput("it is not text; save the list as plain text or CSV") from None
    for problem in problems:
        # Western languages have no run of three such letters, so the guess was wrong.
        for number, line in enumerate(split_lines(text), 1):
            if re.search(r"[^\x00-\x7f]{3}", line):
                raise UnreadableInput(
                    f"line {number}: its encoding is neither UTF-8 nor a Western one, so its "
                    "letters cannot be told; save it as UTF-8"
                )
        warn(problem)
    return text


def _entries(data: bytes, warn: Callable[[Problem], object]) -> Iterator[Entry]:
    start = opening(data)
    if start.startswith("<") and "<DescriptorRecord" in start:
        return (Entry(*record) for record in mesh.read_xml(data))
    text = _text_of(data, warn)
    if start.startswith("<"):
        if "<atlas" not in start:
            raise UnreadableInput("it is XML, but neither MeSH descriptors nor an FSL atlas")
        return (Entry(region_term(label)) for label in _FSL_LABEL.findall(text))
    if start.startswith(("[", "{")):
        return _from_json(text)
    lines = [line for line in split_lines(text) if line.strip() and not line.startswith("#")]
    if mesh.is_mesh_text(lines):
        return (Entry(*record) for record in mesh.read_text(lines))
    return _from_lines(lines)


def _from_header_on(lines: list[str]) -> list[str]:
    """Without Excel's "sep=" line, and without any title above the header."""
    lines = lines[1:] if lines and re.fullmatch(r'"?sep=."?\s*', lines[0], re.I) else lines
    for index, line in enumerate(lines[:_MOST_TITLE_ROWS]):
        cells = [cell.strip('" ').lower() for cell in re.split(f"[{_DELIMITERS}]", line)]
        is_header = len(cells) > 1 and all(len(cell) < 30 for cell in cells)
        if is_header and set(cells).intersection(_NAME_COLUMNS):
            return lines[index:]
    return lines


def _from_lines(lines: list[str]) -> Iterator[Entry]:
    lines = _from_header_on(lines)
    delimiter = max(_DELIMITERS, key=lines[0].count) if lines else ","
    rows = csv.reader(io.StringIO("\n".join(lines)), delimiter=delimiter)
    try:
        header = [cell.strip().lower() for cell in next(rows, [])]
        if len(header) > 2 and header[0] in ("pmid", "doi"):  # Neurosynth's features.txt
            yield from (Entry(name) for name in header[1:])
        elif len(header) > 1 and set(header).intersection(_NAME_COLUMNS):
            yield from (_from_fields(dict(zip(header, row, strict=False))) for row in rows)
        elif len(header) > 1 and all(delimiter in line for line in lines):
            raise UnreadableInput(
                "it has several columns, and none headed name or term; add a header, or put "
                "each term on its own line"
            )
        else:
            is_headed = header in (["name"], ["term"], ["terms"])
            yield from (Entry(line.strip('" \t')) for line in lines[is_headed:])
    except csv.Error as error:
        raise UnreadableInput(f"its row {rows.line_num} is not sound CSV ({error})") from None


def _from_json(text: str) -> Iterator[Entry]:
    try:
        document = json.loads(text, strict=False)
    except (ValueError, RecursionError) as error:
        raise UnreadableInput(f"it is not valid JSON ({error}); download it again") from None
    for number, item in enumerate(document if isinstance(document, list) else [document], 1):
        if isinstance(item, str):
            yield Entry(item)
        elif isinstance(item, dict) and any(key in item for key in _NAME_COLUMNS):
            yield _from_fields(item)
        else:
            raise UnreadableInput(
                f'its item {number} has no "name"; give a list of terms, or a reply of the '
                "Cognitive Atlas API"
            )


def _from_fields(fields: dict[str, Any]) -> Entry:
    name = next((fields[key] for key in _NAME_COLUMNS if key in fields), None)
    synonyms = [text for key in _SYNONYM_COLUMNS for text in _texts(fields.get(key))]
    name = name if isinstance(name, str) else ""
    # Several aliases share a cell, parted by commas, unless the name itself has commas.
    parted_by = "[;|]" if "," in name else "[;|,]"
    return Entry(
        name,
        [part for text in synonyms for part in re.split(parted_by, text)],
        [text.strip() for key in _BRANCH_COLUMNS for text in _texts(fields.get(key)) if text],
    )


def _texts(value: Any) -> list[str]:
    """The Cognitive Atlas gives the synonyms of a disorder as objects."""
    items = value if isinstance(value, list) else [value]
    texts = (item.get("synonym") if isinstance(item, dict) else item for item in items)
    return [text for text in texts if isinstance(text, str)]
