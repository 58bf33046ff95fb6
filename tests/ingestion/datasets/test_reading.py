"""What holds for every format: detection, spaces, and no failure but a refusal."""

import copy
import dataclasses
import functools
import math
import re
import subprocess
import sys

import pytest
from hypothesis import given
from hypothesis import strategies as st

from focibase_ingestion import bundles, reading
from focibase_ingestion.datasets.values import parse_identifier, parse_space
from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from focibase_ingestion.reading import read, read_format
from support import coordinate_files as files
from support.coordinate_files import SLEUTH, foci, json_of, messages

MIXED = b"study,x,y,z,space\nA,1,2,3,TAL\nB,4,5,6,\n"
ARTICLE = b"""<article><front><article-meta><title-group><article-title>Faces</article-title>
</title-group></article-meta></front><body><table-wrap><label>Table 1</label>
<caption><p>Peak activations</p></caption><table>
<thead><tr><th>Region</th><th>x</th><th>y</th><th>z</th><th>t</th></tr></thead><tbody>
<tr><td>Fusiform gyrus</td><td>40</td><td>-52</td><td>-18</td><td>6.1</td></tr>
<tr><td>Amygdala</td><td>-22</td><td>-4</td><td>-20</td><td>4.2</td></tr>
</tbody></table></table-wrap></body></article>"""
LEGACY = {
    "s": {
        "metadata": {"pmid": 1},
        "contrasts": {
            "1": {
                "coords": {"space": "MNI", "x": [1], "y": [2], "z": [3]},
                "metadata": {"sample_sizes": [5]},
                "labels": {"a__b": 1},
            }
        },
    }
}
SAMPLES = {
    "sleuth": lambda: SLEUTH,
    "csv": lambda: MIXED,
    "tsv": lambda: MIXED.replace(b",", b"\t"),
    "xlsx": lambda: files.xlsx_of(foci=[["study", "x", "y", "z"], ["A", 1, 2, 3]]),
    "nimads": lambda: json_of(files.studyset()),
    "nimare": lambda: json_of(LEGACY),
    "neurosynth": lambda: bundles.pack("release", files.release_files()),
    "neurostore": lambda: bundles.pack("neurostore", files.neurostore_files()),
    "pubget": lambda: bundles.pack("pubget", files.pubget_files()),
}


@functools.cache
def sample(name):
    return SAMPLES[name]()


@pytest.mark.parametrize("name", SAMPLES)
def test_the_format_is_told_from_content(name):
    assert read(sample(name)).format == name
    assert read(files.gzip_of(sample(name))).format == name


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "empty"),
        (b"Dear colleague,\nhere are the files.", "not article XML, Sleuth"),
        (b"// a program\nint main() {\n  return 0;\n}\n", "not article XML, Sleuth"),
        (b'{"scores": [1]}', "neither a NIMADS"),
        (b"{broken", "not valid JSON"),
        (b'{"a":' + b"[" * 100_000, "nests too deeply"),
        (bytes(range(256)), "binary"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1", r"save it as \.xlsx"),
        (files.zip_of({"a.txt": SLEUTH}), "archive"),
        (files.tar_of({"a.txt": SLEUTH}), "archive"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_of_unknown_format(data, cause):
    with pytest.raises(UnknownFormat, match=cause):
        read(data)


def test_a_given_space_fills_in_and_never_overrides():
    result = read(MIXED, "MNI")
    assert [focus.space for focus in foci(result)] == ["TAL", "MNI"]
    assert [article.space for article in result.articles] == ["TAL", "MNI"]
    assert "--space MNI was not applied to 1 focus stated to be TAL" in messages(result)
    assert not read(MIXED, "TAL").problems


def test_without_a_space_it_stays_unknown_with_a_warning():
    result = read(MIXED)
    assert [focus.space for focus in foci(result)] == ["TAL", "UNKNOWN"]
    assert "no space is stated for 1 focus" in messages(result)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_given_space_reaches_articles(encoding):
    result = read(ARTICLE.decode().encode(encoding), "TAL")
    assert [focus.space for focus in foci(result)] == ["TAL", "TAL"]
    assert (result.articles[0].space, result.articles[0].tables[0].space) == ("TAL", "TAL")


def test_a_guessed_code_page_is_named_and_valid_utf8_is_kept():
    result = read(SLEUTH.replace(b"faces", "Müller ".encode() + b"at 20\xa1"))
    assert result.articles[0].experiments[0].name == "Adler, 2001: Müller at 20°"
    assert [(p.line, "Mac Roman" in p.message) for p in result.problems] == [(2, True)]


@pytest.mark.parametrize(
    ("kind", "text", "expected"),
    [
        ("pmid", "PMID: 0123", "123"),
        ("pmid", "15,846,822", "15846822"),
        ("pmid", "https://pubmed.ncbi.nlm.nih.gov/123/", "123"),
        ("pmid", "1.58E+07", None),
        ("pmid", "PMC123", None),
        ("pmcid", "pmc123", "PMC123"),
        ("pmcid", "https://pmc.ncbi.nlm.nih.gov/articles/PMC123/", "PMC123"),
        ("doi", "doi: 10.1000/a(1)<b>", "10.1000/a(1)<b>"),
        ("doi", "https://dx.doi.org/10.1000%2Fa", "10.1000/a"),
        ("doi", "10.1000", None),
    ],
)
def test_identifiers(kind, text, expected):
    assert parse_identifier(kind, text) == expected


def test_spellings_of_spaces():
    assert {parse_space(t) for t in ("mni", "MNI152", "ICBM 152", "ＭＮＩ")} == {"MNI"}
    assert {parse_space(t) for t in ("Tal", "Talairach ", "Talaraich", "TLRC")} == {"TAL"}
    assert {parse_space(t) for t in ("MNI/TAL", "mni2tal", "tal2mni", "native")} == {None}


def test_a_fault_in_a_reader_becomes_a_refusal(monkeypatch):
    monkeypatch.setattr(reading, "read_sleuth", lambda text: 1 / 0)
    with pytest.raises(UnreadableInput, match="ZeroDivisionError"):
        read(SLEUTH)


def test_reading_text_loads_no_heavy_library():
    script = (
        "import sys, focibase_ingestion.inputs, focibase_ingestion.reading as r;"
        f"r.read({SLEUTH!r});"
        "print(sorted({'pandas', 'openpyxl', 'scipy', 'pyarrow'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True).strip() == "[]"


def assert_storable(value):
    if dataclasses.is_dataclass(value):
        for field in dataclasses.fields(value):
            assert_storable(getattr(value, field.name))
        assert 1 <= (getattr(value, "sample_size", None) or 1) < 2**31
        for name, form in (("pmid", r"[0-9]+"), ("pmcid", r"PMC[0-9]+"), ("doi", r"10\.\S+")):
            assert getattr(value, name, None) is None or re.fullmatch(form, getattr(value, name))
    elif isinstance(value, list):
        for item in value:
            assert_storable(item)
    elif isinstance(value, str):
        assert b"\0" not in value.encode()
    elif isinstance(value, float):
        assert math.isfinite(value)


def assert_read_or_refused(data):
    """`read_format`, since `read` would turn a reader's own fault into a refusal."""
    try:
        result = read_format(data)
    except UnreadableInput as error:
        result = str(error)
    assert result
    assert_storable(result)


PIECES = st.binary(max_size=3) | st.sampled_from(
    [b"\0", b'"', b"\n", b",", b"\t", b"//", b"1e999", b"\\ud800", b"9" * 12, b"x"]
)


@pytest.mark.parametrize("name", SAMPLES)
@given(edits=st.lists(st.tuples(st.floats(0, 1), st.booleans(), PIECES), min_size=1, max_size=3))
def test_damaged_bytes_are_read_or_refused(name, edits):
    data = bytearray(sample(name))
    filled = [index for index, byte in enumerate(data) if byte]
    for place, overwrite, piece in edits:
        at = filled[int(place * (len(filled) - 1))]
        data[at : at + len(piece) * overwrite] = piece
    assert_read_or_refused(bytes(data))


def slots(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from slots(node[key])


ODD_VALUES = [None, True, 0, 10**400, math.nan, "", "\0\ud800", [], [None], [[1]], {}, {"id": []}]


@pytest.mark.parametrize("value", ODD_VALUES, ids=lambda value: ascii(value)[:12])
def test_any_json_value_in_any_place_is_read_or_refused(value):
    nimads = files.studyset() | {"annotations": [files.annotation(a1={"task": "a", "b": 1})]}
    for document in (nimads, copy.deepcopy(LEGACY)):
        for node, key in list(slots(document)):
            original, node[key] = node[key], value
            assert_read_or_refused(json_of(document))
            node[key] = original
