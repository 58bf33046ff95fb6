"""Encodings, entities, broken XML and broken sets."""

from contextlib import suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st

from focibase_ingestion.articles import read_articles
from focibase_ingestion.errors import UnreadableInput
from support.articles import jats, points_of, read_one, table_wrap


def with_minus(minus, title="Cortex à la carte"):
    return jats(table_wrap(f"Area | x | y | z\n=\nIFG | {minus}42 | 18 | 24"), title=title)


def declared(encoding):
    return f'<?xml version="1.0" encoding="{encoding}"?>\n'


def article_set(*members):
    return "<pmc-articleset>\n{}\n</pmc-articleset>".format("\n".join(members)).encode()


@pytest.mark.parametrize(
    ("prolog", "encoding"),
    [
        ("", "utf-8-sig"),
        ("\r\n  " + declared("UTF-8"), "utf-8"),
        (declared("UTF-8"), "utf-16"),
        (declared("UTF-16"), "utf-16-le"),
        (declared("UTF-16"), "utf-16-be"),
        (declared("UTF-16"), "utf-8"),
        ("", "utf-32"),
        (declared("ISO-8859-1"), "cp1252"),
        (declared("ISO-8859-1"), "utf-8"),
        (declared("macintosh"), "mac-roman"),
    ],
)
def test_encodings(prolog, encoding):
    (article,) = read_articles((prolog + with_minus("–")).encode(encoding)).articles
    assert (article.title, points_of(article)) == ("Cortex à la carte", [(-42, 18, 24)])


@pytest.mark.parametrize("minus", ["&minus;", "&ndash;", "&minus;&thinsp;", "&hyphen;", "&own;"])
@pytest.mark.parametrize("wrap", ["{}", "<pmc-articleset>{}</pmc-articleset>"])
def test_named_characters_need_no_dtd(minus, wrap):
    doctype = '<!DOCTYPE article SYSTEM "absent.dtd" [<!-- it\'s --><!ENTITY own "&#x2212;">]>'
    title = "&agr;&nbsp;&amp;minus; <![CDATA[&minus;]]>"
    article = read_one(doctype + wrap.format(with_minus(minus, title)))
    assert (article.title, points_of(article)) == ("α &minus; &minus;", [(-42, 18, 24)])


def test_an_unknown_entity_never_turns_into_a_positive_number():
    reading = read_articles(with_minus("&longdash;").encode())
    assert points_of(reading.articles[0]) == []
    assert reading.articles[0].tables[0].confidence < 0.8
    assert "&longdash;" in reading.problems[0].message


def test_outside_files_are_never_opened(tmp_path):
    (tmp_path / "private.txt").write_text("private")
    (tmp_path / "outside.dtd").write_text('<!ENTITY word "private">')
    entity = f'<!DOCTYPE article [<!ENTITY word SYSTEM "{(tmp_path / "private.txt").as_uri()}">]>'
    with pytest.raises(UnreadableInput, match="&word; refers to another file"):
        read_one(entity + jats(title="&word;"))
    dtd = (tmp_path / "outside.dtd").as_uri()
    for doctype in (f'SYSTEM "{dtd}"', f'[<!ENTITY % all SYSTEM "{dtd}"> %all;]'):
        assert read_one(f"<!DOCTYPE article {doctype}>" + jats(title="&word;")).title == "\ufffd"


@pytest.mark.parametrize(
    "entities",
    [
        '<!ENTITY e0 "ha">' + "".join(f'<!ENTITY e{n + 1} "{f"&e{n};" * 10}">' for n in range(9)),
        f'<!ENTITY e8 "{"a" * 20_000}"><!ENTITY e9 "{"&e8;" * 100}">',
        '<!ENTITY e9 "&e9;">',
    ],
    ids=["nested", "repeated", "circular"],
)
def test_entity_bombs_are_refused(entities):
    with pytest.raises(UnreadableInput, match="entities expand past the limit"):
        read_one(f"<!DOCTYPE article [{entities}]>" + jats(title="&e9;"))


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b" \n", "line 1: the file holds no XML"),
        (b"<?xml version='1.0'?>\r<article>\r<p></b></article>", "line 3: the XML is broken"),
        (b"<article>\n<front>", "line 2: the XML ends before"),
        (b"<article>\n\x96</article>", "line 2: the bytes are not valid UTF-8"),
        (b"<article>\n&#0;</article>", "line 2: the XML is broken"),
        (b"<article>a\0b</article>", "line 1: "),
        (b"<article/>\n<article/>", "line 2: an XML file has one root"),
        (b"<article>" + b"<p>" * 5000, "nested past the limit of 256"),
        (declared("klingon").encode() + b"<article/>", "the encoding 'klingon' is unknown"),
    ],
    ids=range(9),
)
def test_broken_xml_names_line_and_cause(data, message):
    with pytest.raises(UnreadableInput, match=message):
        read_articles(data)


def test_the_deepest_nesting_allowed_is_read():
    assert points_of(read_one(with_minus("<bold>" * 240 + "-" + "</bold>" * 240))) == [
        (-42, 18, 24)
    ]


def test_an_absurd_span_costs_only_its_table():
    absurd = '<table-wrap><table><tr><td colspan="999999999">1</td></tr></table></table-wrap>'
    reading = read_articles(
        article_set(jats(), with_minus("-").replace("<body>", f"<body>{absurd}"))
    )
    assert points_of(reading.articles[1]) == [(-42, 18, 24)]
    assert [(problem.severity, problem.line) for problem in reading.problems] == [("refused", 3)]


@pytest.mark.parametrize(
    ("sound", "garbled"),
    [("</front>", "</frond>"), ("<article>", "<arti le>"), ("</article>", ""), ("B", "\x02")],
)
def test_a_garbled_member_costs_only_itself(sound, garbled):
    members = jats(title="A"), jats(title="B").replace(sound, garbled), jats(title="C")
    reading = read_articles(article_set(*members))
    assert [article.title for article in reading.articles] == ["A", "C"]
    ((severity, line),) = [(problem.severity, problem.line) for problem in reading.problems]
    assert severity == "refused"
    assert line in (3, 4)


def test_a_set_that_is_cut_short_says_so():
    reading = read_articles(b"<pmc-articleset>" + jats().encode())
    assert len(reading.articles) == 1
    assert "cut short" in reading.problems[0].message


def test_sets_appended_to_one_file_are_all_read():
    one = declared("UTF-8").encode() + article_set(jats("<!-- </article> <article> -->"))
    reading = read_articles(one + b"\n" + one)
    assert (len(reading.articles), reading.problems) == (2, [])


def test_an_empty_set_warns():
    assert [one.severity for one in read_articles(b"<PubmedArticleSet/>").problems] == ["warning"]


@given(st.data())
def test_a_damaged_set_is_read_or_refused_and_never_loses_an_article_silently(data):
    sound = article_set(with_minus("−", "A"), with_minus("&minus;", "B"))
    at = data.draw(st.integers(0, len(sound)))
    damaged = (
        sound[:at] + data.draw(st.binary(max_size=3)) + sound[at + data.draw(st.integers(0, 9)) :]
    )
    with suppress(UnreadableInput):
        reading = read_articles(damaged)
        assert len(reading.articles) == 2 or reading.problems
        assert "\\x00" not in repr(reading)
