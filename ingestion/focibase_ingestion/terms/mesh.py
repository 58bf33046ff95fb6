"""Medical Subject Headings: the descriptors as XML or ASCII, and the trees file."""

import io
import re
from collections.abc import Iterator

from lxml import etree

from focibase_ingestion.errors import UnreadableInput

Descriptor = tuple[str, list[str], list[str]]  # heading, entry terms, tree numbers

_NEW_RECORD = "*NEWRECORD"
_TREE_LINE = re.compile(r"(.+);([A-Z]\d\d(?:\.\d+)*)\s*")


def read_xml(data: bytes) -> Iterator[Descriptor]:
    records = etree.iterparse(
        io.BytesIO(data), tag="DescriptorRecord", resolve_entities=False, no_network=True
    )
    try:
        for _, record in records:
            terms = record.iterfind("ConceptList/Concept/TermList/Term")
            yield _descriptor(
                record.findtext("DescriptorName/String", ""),
                # Permuted terms are made by machine: plurals and other word orders.
                [t.findtext("String", "") for t in terms if t.get("IsPermutedTermYN") != "Y"],
                [number.text or "" for number in record.iterfind("TreeNumberList/TreeNumber")],
            )
            record.clear()  # the whole file is 300 MB
    except etree.XMLSyntaxError as error:
        raise UnreadableInput(f"its XML is broken ({error.msg}); download it again") from None


def is_mesh_text(lines: list[str]) -> bool:
    return bool(lines) and (lines[0].strip() == _NEW_RECORD or bool(_TREE_LINE.fullmatch(lines[0])))


def read_text(lines: list[str]) -> Iterator[Descriptor]:
    if lines[0].strip() != _NEW_RECORD:
        for line in lines:
            if (branch := _TREE_LINE.fullmatch(line)) is None:
                raise UnreadableInput(
                    f"the line {line[:60]!r} is not a heading and a tree number; download it again"
                )
            yield _descriptor(branch[1], [], [branch[2]])
        return
    for record in "\n".join(lines).split(_NEW_RECORD):
        for heading in re.findall(r"^MH = (.+)", record, re.MULTILINE):
            entries = re.findall(r"^(?:PRINT )?ENTRY = ([^|\n]+)", record, re.MULTILINE)
            yield _descriptor(heading, entries, re.findall(r"^MN = (\S+)", record, re.MULTILINE))


def _descriptor(heading: str, entry_terms: list[str], tree_numbers: list[str]) -> Descriptor:
    return _as_spoken(heading), list(map(_as_spoken, entry_terms)), tree_numbers


def _as_spoken(name: str) -> str:
    """Articles say "short-term memory" for "Memory, Short-Term". Enumerations stay as they are."""
    return name if ", and " in name else " ".join(reversed(name.split(", ")))
