"""Parse JSON, and tell which of the JSON formats a document is in."""

import json
import re
from collections import Counter
from dataclasses import dataclass
from typing import Any, Literal

from focibase_ingestion.datasets.values import clean
from focibase_ingestion.decoding import decode
from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from focibase_ingestion.records import Problem

JsonKind = Literal["studyset", "study", "annotation", "nimare", "neurostore"]
Record = dict[str, Any]

_TELLING_KEY = re.compile(r'"(studies|analyses|contrasts|notes|note_keys)"\s*:')


def parse(data: bytes) -> tuple[object, list[Problem]]:
    text, problems = decode(data)
    repeated: list[str] = []

    def build(pairs: list[tuple[str, Any]]) -> Record:
        record = dict(pairs)
        if len(record) < len(pairs):
            counts = Counter(key for key, _ in pairs)
            repeated.extend(key for key, value in pairs if counts[key] > 1 and value != record[key])
        return record

    try:
        document = json.loads(text, object_pairs_hook=build, strict=False)
    except (ValueError, RecursionError) as error:
        failure = UnreadableInput if has_telling_key(text) else UnknownFormat
        cause = "it nests too deeply" if isinstance(error, RecursionError) else str(error)
        raise failure(f"it is not valid JSON ({cause}); repair it or export it again") from error
    problems += [
        Problem(
            "refused",
            f"the key {clean(key)!r} occurs twice in one object and only its last value was read; "
            "rename or remove one",
        )
        for key in repeated
    ]
    return document, problems


def has_telling_key(text: str) -> bool:
    """Whether the text is meant as one of the JSON formats, even if it does not parse."""
    return _TELLING_KEY.search(text) is not None


def kind_of(document: object) -> JsonKind | None:
    if not isinstance(document, dict):
        return None
    if document.get("format") == "nimare-studyset-parquet":
        return "neurostore"
    if isinstance(document.get("studies"), list):
        return "studyset"
    if isinstance(document.get("analyses"), list):
        return "study"
    if "note_keys" in document or any("analysis" in note for note in records(document, "notes")):
        return "annotation"
    if any(isinstance(study, dict) and "contrasts" in study for study in document.values()):
        return "nimare"
    return None


def record(parent: Record, key: str) -> Record:
    """The object under a key that may be absent or null."""
    value = parent.get(key)
    return value if isinstance(value, dict) else {}


def records(parent: Record, key: str) -> list[Record]:
    """The objects listed under a key that may be absent or null."""
    value = parent.get(key)
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def id_of(value: object) -> str:
    """NIMADS refers to a thing by its id, or nests the thing itself."""
    return clean(value.get("id") if isinstance(value, dict) else value)


@dataclass(frozen=True, slots=True)
class Outline:
    """Just enough of a NIMADS file to pair annotations with studysets."""

    kind: Literal["studyset", "annotation"]
    studyset: str
    analyses: frozenset[str]

    def names(self, studyset: "Outline") -> bool:
        return bool(self.studyset) and self.studyset == studyset.studyset

    def fits(self, studyset: "Outline") -> bool:
        return bool(self.analyses) and self.analyses <= studyset.analyses


def outline(document: Any) -> Outline | None:
    kind = kind_of(document)
    if kind == "studyset":
        analyses = (a for study in records(document, "studies") for a in records(study, "analyses"))
        return Outline(kind, id_of(document), frozenset(map(id_of, analyses)))
    if kind == "annotation":
        noted = frozenset(id_of(note.get("analysis")) for note in records(document, "notes"))
        return Outline(kind, id_of(document.get("studyset")), noted)
    return None
