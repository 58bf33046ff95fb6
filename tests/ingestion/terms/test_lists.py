import gzip
import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from focibase.terms.choosing import MergedLists, exclusion
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.terms.lists import read_word_list
from focibase_ingestion.terms.region_names import region_term
from support.coordinate_files import zip_of

DESCRIPTORS = [
    ("Memory, Short-Term", ["Working Memory"], ["F02.463.425.540.407"]),
    ("Fear", [], ["F01.470.361"]),
    ("Amygdala", ["Amygdaloid Body"], ["A08.186.211.180.090", "A08.186.211.200.885"]),
    ("Not Below", [], ["F02.4631"]),
]


def mesh_xml():
    records = "".join(
        f"<DescriptorRecord><DescriptorName><String>{name}</String></DescriptorName>"
        "<SeeRelatedList><DescriptorName><String>Other</String></DescriptorName></SeeRelatedList>"
        f"<TreeNumberList>{''.join(f'<TreeNumber>{n}</TreeNumber>' for n in numbers)}"
        "</TreeNumberList><ConceptList><Concept><TermList>"
        + "".join(f'<Term IsPermutedTermYN="N"><String>{t}</String></Term>' for t in [name, *terms])
        + '<Term IsPermutedTermYN="Y"><String>Machine, Made</String></Term>'
        "</TermList></Concept></ConceptList></DescriptorRecord>"
        for name, terms, numbers in DESCRIPTORS
    )
    return (
        '<?xml version="1.0"?>\n<!DOCTYPE DescriptorRecordSet SYSTEM "absent.dtd">\n'
        f'<DescriptorRecordSet LanguageCode="eng">{records}</DescriptorRecordSet>'
    ).encode()


def mesh_ascii():
    return "\n".join(
        f"*NEWRECORD\nRECTYPE = D\nMH = {name}\n"
        + "".join(f"PRINT ENTRY = {term}|T041|NON|EQV|abcdef\n" for term in terms)
        + "".join(f"MN = {number}\n" for number in numbers)
        for name, terms, numbers in DESCRIPTORS
    ).encode()


@pytest.mark.parametrize("data", [mesh_xml(), gzip.compress(mesh_xml()), mesh_ascii()])
def test_mesh_gives_spoken_names_with_entry_terms_and_keeps_to_a_branch(data):
    memory = {"short-term memory": ["working memory"]}
    assert read_word_list(data, ["F02.463"]) == memory
    assert read_word_list(data, ["f02.463", "A08"]) == memory | {"amygdala": ["amygdaloid body"]}
    assert set(read_word_list(data, ["F"])) == {"short-term memory", "fear", "not below"}
    with pytest.raises(UnreadableInput, match=r"no branch 'F03'.*A08, F01, F02"):
        read_word_list(data, ["F03"])


def test_the_trees_file_of_mesh_is_read_in_utf16_too():
    lines = "".join(f"{name};{n}\r\n" for name, _, numbers in DESCRIPTORS for n in numbers)
    assert read_word_list(lines.encode("utf-16"), ["F01", "A"]) == {"fear": [], "amygdala": []}


def test_the_cognitive_atlas_gives_aliases_but_no_short_abbreviations():
    reply = [
        {"id": "trm_1", "name": "Theory of Mind", "alias": "mentalizing, ToM", "type": "concept"},
        {"id": "tsk_2", "name": "Raven&#39;s matrices (RPM)", "alias": None, "type": "task"},
        {"id": "dso_3", "name": "autism", "synonyms": [{"synonym": "autistic disorder"}]},
    ]
    assert read_word_list(json.dumps(reply).encode()) == {
        "theory of mind": ["mentalizing"],
        "raven's matrices": [],
        "autism": ["autistic disorder"],
    }
    assert list(read_word_list(json.dumps(reply).encode(), ["task"])) == ["raven's matrices"]
    assert list(read_word_list(json.dumps(reply[0]).encode())) == ["theory of mind"]


@pytest.mark.parametrize(
    "text",
    [
        "\ufeff# mine\r\nPain\r\n\r\n working  memory \r\n",
        "term\npain\nworking memory",
        "id;Name\n1;pain\n2;working memory",
        "pmid\tpain\tworking memory\n1\t0.1\t0",
        '["pain", "working memory"]',
    ],
)
def test_plain_lists_and_sheets(text):
    assert read_word_list(text.encode()) == {"pain": [], "working memory": []}


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "no terms"),
        (bytes(range(32)) * 20, "not text"),
        (b"<article/>", "neither MeSH"),
        (mesh_xml()[:-40], "XML is broken"),
        (b'[{"name": "pain"}', "not valid JSON"),
        (b'[{"name": "pain"}, {"id": 2}]', "item 2"),
        (b"1,pain\n2,fear", "none headed name or term"),
        (b"pain " * 100, "its own line"),
        (b"Fear;F01.470\nFea", "not a heading"),
    ],
)
def test_a_file_that_is_no_word_list_is_refused_with_its_cause(data, cause):
    with pytest.raises(UnreadableInput, match=cause):
        read_word_list(data)


def test_a_branch_of_a_list_without_branches_is_refused():
    with pytest.raises(UnreadableInput, match="no tree numbers or categories"):
        read_word_list(b"pain", ["F01"])


@given(st.lists(st.sampled_from(["name", ",", '"', "\n", "\t", "[", "{", "<", ";F01", "é", "\r"])))
def test_any_text_gives_terms_or_a_plain_error(parts):
    try:
        assert all(read_word_list("".join(parts).encode()))
    except UnreadableInput as error:
        assert str(error)


@pytest.mark.parametrize(
    ("label", "term"),
    [
        ("Frontal_Sup_L", "superior frontal"),
        ("Supp_Motor_Area_R", "supplementary motor area"),
        ("Left Amygdala", "amygdala"),
        ("Cingulate Gyrus, anterior division", "cingulate gyrus"),
        ("ctx-lh-insula", "insula"),
    ],
)
def test_an_atlas_label_becomes_the_words_of_articles(label, term):
    assert region_term(label) == term
    assert read_word_list(f'<atlas><label index="1">{label}</label></atlas>'.encode()) == {term: []}


def test_lists_merge_by_stems_and_a_name_outranks_a_synonym():
    first = {"faces": ["visage"], "the": [], "12": [], "empathy": ["sympathy", "fellow feeling"]}
    second = {"face": [], "sympathy": []}
    expected = {"face": ["visage"], "empathy": ["fellow feeling"], "sympathy": []}
    assert MergedLists([first, second]).entries == MergedLists([second, first]).entries == expected


def test_the_papers_exclusion_list():
    excluded = exclusion(["face*", "house", "[x]?"])
    terms = ["face", "faces", "face perception", "houses", "surface", "household", "xy"]
    assert [term for term in terms if not excluded(term)] == ["surface", "household", "xy"]


def test_the_published_lists(real_data):
    def read(pattern, *branches):
        return read_word_list(
            next(real_data.glob(f"vocabularies/{pattern}")).read_bytes(), branches
        )

    assert len(read("*neurosynth*")) == 3228
    assert "serial response time task" in read("cogat*")["serial reaction time task"]
    psychology = read("*termcategories*", "psychology")
    assert "working memory" in psychology and "amygdala" not in psychology


@pytest.mark.parametrize("opening", ["sep=;\n", "Our terms\nas of May\n", "sep=;\nOur terms;\n"])
def test_lines_above_the_header_are_no_terms(opening):
    text = opening + "name;alias\nrecall;retrieval\n"
    assert read_word_list(text.encode()) == {"recall": ["retrieval"]}


def test_an_encoding_is_never_guessed_in_silence():
    with pytest.raises(UnreadableInput, match=r"line 2: its encoding"):
        read_word_list("pain\nстрах\n".encode("cp1251"))
    doubts = []
    assert list(read_word_list("déjà vu".encode("cp1252"), warn=doubts.append)) == ["déjà vu"]
    assert "Windows-1252" in doubts[0].message


def test_mesh_is_read_from_its_zip():
    files = {"mtrees.bin": b"Memory, Short-Term;F02.463\n", "__MACOSX/._mtrees.bin": b""}
    assert list(read_word_list(zip_of(files))) == ["short-term memory"]
    with pytest.raises(UnreadableInput, match="several files"):
        read_word_list(zip_of(files | {"more.txt": b"pain"}))
