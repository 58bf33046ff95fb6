"""Saved web pages, in the layouts that publishers use."""

import base64
import json
import quopri
import random
import re

import pytest

from focibase_ingestion.articles.html import is_web_page, read_web_page
from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from support.articles import points_of

HEAD = "<thead><tr><th>Region</th><th>x</th><th>y</th><th>z</th><th>t</th></tr></thead>"
ROWS = (
    "<tr><td>Left insula</td><td>−34</td><td>18</td><td>4</td><td>5.1</td></tr>"
    "<tr><td>Right amygdala</td><td>22</td><td>−4</td><td>−18</td><td>4.4</td></tr>"
)
TABLE = f"<table>{HEAD}<tbody>{ROWS}</tbody></table>"
OTHER = TABLE.replace("34", "40").replace("22", "26")
POINTS = [(-34, 18, 4), (22, -4, -18)]
OTHER_POINTS = [(-40, 18, 4), (26, -4, -18)]
TITLE, NOTE = "Activations for faces", "Peaks are in MNI space."
META = '<meta name="citation_title" content="Faces in the brain">'
FIGURE = f"<figure><figcaption>Table 1. {TITLE}</figcaption>{TABLE}</figure>"


def page(results="", head=META, after=""):
    return f"""<!DOCTYPE html><html><head><title>A journal</title>{head}</head><body>
<nav><ul><li>Home</li><li><a href="#abs">Abstract</a></li></ul></nav>
<main><article><section id="abs"><h2>Abstract</h2><p>We showed faces.</p></section>
<section><h2>Methods</h2><p>Twenty adults<sup><a href="#r1">1</a></sup> had
fMRI.</p></section>
<section><h2>Results</h2><p>The insula responded.</p>{results}<p>So did the amygdala.</p></section>
<section><h2>References</h2><ol><li>Roe A. A cited paper. doi:10.1000/cited</li></ol></section>
</article></main>{after}<footer>Contact us</footer></body></html>"""


def read(text):
    return read_web_page(text.encode())


def article_of(*parts, **named):
    (article,) = read(page(*parts, **named)).articles
    return article


LAYOUTS = {
    "pmc": f"""<section class="tw xbox" id="T1"><h4 class="obj_head">Table 1.</h4>
        <div class="caption p"><p>{TITLE}</p></div><div class="tbl-box">{TABLE}</div>
        <div><a href="table/T1/">Open in a new tab</a></div>
        <div class="tw-foot"><div class="fn"><p>{NOTE}</p></div></div></section>""",
    "label joined to title": f"""<div class="table-wrap"><h3><b>Table 1</b>{TITLE}</h3>{TABLE}
        <p>{NOTE}</p></div>""",
    "copies for a pop-up": 2
    * f"""<div class="table-wrap"><div class="title"><span class="label">Table 1</span>
        <div class="caption"><p>{TITLE}</p></div></div><div>{TABLE}</div>
        <div class="table-modal">{TABLE}</div><div class="table-wrap-foot">{NOTE}</div></div>""",
    "collapsed rows": f"""<div class="figure-wrap"><header><div class="label">Table 1</div></header>
        <figure class="table"><figcaption><span class="heading">Table 1</span>. {TITLE}</figcaption>
        <div class="table-wrap">{TABLE.replace("<tr><td>R", "<tr hidden><td>R")}</div>
        <button>Expand for more</button>
        <figcaption><div class="notes"><div role="doc-footnote">{NOTE}</div></div></figcaption>
        </figure></div>""",
    "caption below": f"""<figure class="table"><div class="table-wrap">{TABLE}</div><figcaption>
        <div class="caption"><span class="label">Table 1</span><div>{TITLE}</div></div>
        <div class="notes">{NOTE}</div></figcaption></figure>""",
    "header and body apart": f"""<div class="asset-viewer-inline" id="table1"><div class="panel">
        <div><span>Table 1</span></div><a href="t.csv">Download asset</a></div>
        <figure class="captioned-asset"><figcaption><h6 class="caption-text__heading">{TITLE}</h6>
        </figcaption><div class="table"><table>{HEAD}</table><table>{ROWS}</table>
        <ol class="table-footnotes"><li>{NOTE}</li></ol></div></figure></div>""",
    "caption and table in boxes side by side": f"""<div class="table-wrap-ada" id="tab1">
        <div class="caption"><p><span class="label">Table 1.</span> {TITLE}</p></div></div>
        <div class="figure-thumb"><img src="t1.png"></div><div class="table-wrap">{TABLE}</div>
        <div class="table-wrap-foot"><p>{NOTE}</p></div>""",
    "caption element": f"""<table><caption><span>Table 1.</span> {TITLE}</caption>{HEAD}{ROWS}
        <tfoot><tr><td colspan="5">{NOTE}</td></tr></tfoot></table>""",
    "caption in the first row": f"""<table><tr><td colspan="5">Table 1: {TITLE}</td></tr>
        {HEAD[7:-8]}{ROWS}</table><p class="tablenote footnote">{NOTE}</p>""",
    "only copy hidden": f"""<div class="table-wrap"><p>Table 1. {TITLE}</p><img src="t.png"></div>
        <p>More text.</p><div class="table_show" style="display: none">
        <div>Table 1. {TITLE}</div>{TABLE}<div>{NOTE}</div></div>""",
    "title below": f"""<div class="ArticleTable"><p>Table 1</p>{TABLE}
        <div><p>{TITLE}</p><p>{NOTE}</p></div></div>""",
    "details": f"<details><summary>Table 1 | {TITLE}</summary>{TABLE}<p>{NOTE}</p></details>",
    "copy for small screens": f"""<div class="table"><p>Table 1. {TITLE}</p>{TABLE}<table hidden>
        <tr><td>x</td><td>−34</td></tr><tr><td>y</td><td>18</td></tr><tr><td>z</td><td>4</td></tr>
        </table><p>{NOTE}</p></div>""",
    "fixed header": f"""<div class="table"><p>Table 1. {TITLE}</p><table>{HEAD}</table>{TABLE}
        <p>{NOTE}</p></div>""",
    "within a layout table": f"""<table><tr><td><b>Table 1.</b> {TITLE}</td></tr>
        <tr><td>{TABLE}</td></tr><tr><td>{NOTE}</td></tr></table>""",
    "kept in a script": f"""<div class="tableView"><div class="tableCaption"><h3>Table 1. {TITLE}
        </h3></div><a href="#">Display Table</a></div><script>viewer = """
    + json.dumps(
        {"content": f"<table><caption>Table 1. {TITLE}</caption>{HEAD}{ROWS}</table>{NOTE}"}
    )
    + "</script>",
    "roles": f'<div class="table"><p>Table 1. {TITLE}</p>'
    + re.sub(r"</t\w+>", "</div>", TABLE)
    .replace("<table>", '<div role="table">')
    .replace("<thead>", "<div>")
    .replace("<tbody>", "<div>")
    .replace("<tr>", '<div role="row">')
    .replace("<th>", '<div role="columnheader">')
    .replace("<td>", '<div role="cell">')
    + f"<p>{NOTE}</p></div>",
    "tags left open": f'<div class="table"><p>Table 1. {TITLE}</p>'
    + re.sub("</t[dhr]>", "", TABLE).replace("<td>", "<td><div><font>")
    + f"<p>{NOTE}</p></div>",
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_table_is_read_once_with_its_legends(layout):
    reading = read(page(LAYOUTS[layout]))
    (article,) = reading.articles
    (table,) = article.tables
    assert (table.label, table.caption, table.footer) == ("Table 1", TITLE, NOTE)
    assert points_of(article) == POINTS
    assert (table.space, table.confidence, reading.problems) == ("MNI", 1, [])
    assert "So did the amygdala." in article.body
    assert TITLE not in article.body


def test_text_is_one_paragraph_a_line_without_menus_references_or_tables():
    reading = read(page(FIGURE))
    assert (reading.format, reading.origin) == ("html", "extracted")
    assert reading.articles[0].abstract == "We showed faces."
    assert reading.articles[0].body.split("\n") == [
        *("Methods", "Twenty adults had fMRI."),
        *("Results", "The insula responded.", "So did the amygdala."),
    ]


@pytest.mark.parametrize("order", ["{caption}{table}", "{table}{caption}"])
def test_captions_among_paragraphs_go_to_their_own_tables(order):
    article = article_of(
        order.format(caption="<p>Table 1. Faces</p>", table=TABLE)
        + order.format(caption="<p>Table 2. Houses</p>", table=OTHER)
        + "<p>Table 2 shows that houses differ.</p>"
    )
    assert [(one.name, one.foci[0].x) for one in article.experiments] == [
        ("Faces", -34),
        ("Houses", -40),
    ]
    assert "Table 2 shows" in article.body


@pytest.mark.parametrize("between", ["", "<p>Table 1 (continued)</p>"])
@pytest.mark.parametrize("box", ["{}", '<div class="table">{}</div>'])
def test_parts_are_one_table(box, between):
    article = article_of(box.format(f"<p>Table 1. {TITLE}</p>{TABLE}{between}{OTHER}"))
    assert len(article.tables) == 1
    assert points_of(article) == POINTS + OTHER_POINTS


@pytest.mark.parametrize("box", ["{}", '<div class="table">{}</div>'])
def test_subtitles_of_parts_name_their_contrasts(box):
    parts = f"<p>View > close</p>{TABLE}<p>Close > view</p>{OTHER}"
    article = article_of(box.format(f"<p>Table 1. {TITLE}</p>{parts}"))
    assert [one.name for one in article.experiments] == ["View > close", "Close > view"]


def test_tables_that_differ_only_in_a_sign_are_both_kept():
    mirrored = TABLE.replace("−34", "34").replace("<table>", "<table hidden>")
    assert len(points_of(article_of(f"<p>Table 1. {TITLE}</p>{TABLE}{mirrored}"))) == 4


@pytest.mark.parametrize(
    "cell",
    [
        "&minus;34",
        "&#150;34",
        "<sup>−</sup>34",
        '<img src="/math/minus.gif" alt="">34',
        '<img src="/ents/x2212.gif">34',
        '<img src="a.gif" alt="−">34',
        '−34<a href="#fn1">1</a>',
        '−34<span class="sup">2</span>',
        '−<a href="#peak">34</a>',
        '<a href="#peak">−34</a>',
        '<span style="display:none">066</span>−34',
        '−<span style="visibility: hidden">0</span>34',
        '<span aria-hidden="true">−</span><span class="sr-only">minus </span>34',
        "<mml:math><mml:mo>−</mml:mo><mml:mn>34</mml:mn></mml:math>",
        r'<span class="mathjax-tex">\(-\)</span>34',
        "$-34$",
        '<span class="MathJax_Preview">-34</span><span class="MathJax">−34</span>'
        '<script type="math/tex">-34</script>',
        '<span class="MathJax_SVG" data-mathml="&lt;math&gt;&lt;mo&gt;−&lt;/mo&gt;&lt;/math&gt;">'
        "<svg><path/></svg></span>34",
        "<mjx-container><mjx-c></mjx-c><math><mo>−</mo></math></mjx-container>34",
    ],
)
def test_a_minus_survives_its_markup(cell):
    assert points_of(article_of(FIGURE.replace("−34", cell))) == POINTS


@pytest.mark.parametrize(
    "sign",
    [
        '<img src="glyph.gif">',
        "&#2;",
        "\x02",
        "<svg><path/></svg>",
        '<mjx-container><mjx-c class="unknown"></mjx-c></mjx-container>',
    ],
)
def test_a_sign_that_cannot_be_read_is_doubted(sign):
    (table,) = article_of(LAYOUTS["pmc"].replace("−18", sign + "18")).tables
    assert table.confidence < 0.8


def test_empty_cells_under_a_span_do_not_shift_the_header():
    spanned = '<tr><th>Area</th><th colspan="3">MNI</th><th></th><th></th><th>Peak</th></tr>'
    (table,) = article_of(FIGURE.replace("<thead>", "<thead>" + spanned)).tables
    assert table.cells[0] == ["Area", "MNI", "MNI", "MNI", "Peak"]


def test_tables_of_the_site_are_left_out():
    views = "<tr><td>May</td><td>12</td><td>30</td><td>42</td></tr>" * 3
    assert not article_of(after=f'<div class="article-metrics"><table>{views}</table></div>').tables


@pytest.mark.parametrize(
    "markup",
    [
        f'<figure><figcaption>Table 1 {TITLE}</figcaption><a href="t/1">Full size</a></figure>',
        f'<div class="table"><a href="T1.html">View</a><div>Table 1. {TITLE}</div></div>',
        f'<p>Table 1. {TITLE}</p><img src="t1.png">',
        f'<p>Table 1. {TITLE}</p><table><tr><td><img src="t1.png"></td></tr></table>',
        '<p>Peaks are listed in <a href="T1.html">Table 1</a>.</p>',
    ],
)
def test_a_table_that_is_not_in_the_page_is_reported(markup):
    reading = read(page(markup))
    (table,), (problem,) = reading.articles[0].tables, reading.problems
    assert (table.label, table.kind, table.confidence) == ("Table 1", "image", 0)
    assert "not in the saved page" in table.reasons[0]
    assert problem.severity == "warning"
    assert re.match("Table 1 is not in the saved page.*PDF or XML", problem.message)


@pytest.mark.parametrize(
    ("text", "absent"),
    [
        ("See Tables 1–3.", ["Table 2", "Table 3"]),
        ("See Tables I and II.", ["Table 2"]),
        ("In Table 1, 2 peaks are new (Table 1a).", []),
        ("See Supplementary Table 2, Table S3 and Table 2 in the supplement.", []),
        ("See Table 2 of Roe et al. and their Table 3.", []),
    ],
)
def test_only_the_articles_own_tables_are_missed(text, absent):
    assert [table.label for table in article_of(f"{FIGURE}<p>{text}</p>").tables[1:]] == absent


def test_a_page_with_only_the_abstract_says_so():
    reading = read(f"<html><head>{META}</head><h2>Abstract</h2><p>Faces.</p><h2>Log in</h2></html>")
    assert (reading.articles[0].abstract, reading.articles[0].body) == ("Faces.", None)
    assert "not the full text" in reading.problems[0].message


def metas(*pairs):
    return "".join(f'<meta name="{name}" content="{content}">' for name, content in pairs)


LINKED = {
    "@type": "ScholarlyArticle",
    "headline": "Faces",
    "sameAs": "https://doi.org/10.1000/own",
    "author": [{"name": "Ann van Dijk"}],
    "datePublished": "2011-05-01",
    "isPartOf": {"name": "Brain Notes"},
    "citation": [{"@type": "ScholarlyArticle", "sameAs": "https://doi.org/10.1000/cited"}],
}


@pytest.mark.parametrize(
    "head",
    [
        metas(
            ("citation_reference", "citation_doi=10.1000/cited; citation_pmid=99"),
            ("citation_title", "&lt;i&gt;Faces&lt;/i&gt;"),
            ("citation_doi", "doi:10.1000/own"),
            ("citation_author", "Ann van Dijk"),
            ("citation_online_date", "2010/12/01"),
            ("citation_publication_date", "2011/05/01"),
            ("citation_journal_title", "Brain Notes"),
        ),
        metas(
            ("dc.Title", "Faces"),
            ("dc.Identifier", "10.1000_own"),
            ("dc.Identifier", "10.1000/own"),
            ("dc.Creator", "van Dijk, Ann"),
            ("dc.Date", "1 May 2011"),
            ("prism.publicationName", "Brain Notes"),
        ),
        f'<script type="application/ld+json">{json.dumps({"mainEntity": LINKED})}</script>',
    ],
)
def test_metadata(head):
    article = article_of(head=head)
    assert (article.title, article.doi, article.pmid) == ("Faces", "10.1000/own", None)
    assert (article.authors, article.year) == (["van Dijk, Ann"], 2011)
    assert article.journal == "Brain Notes"


def test_a_doi_without_tags_comes_only_from_above_the_text():
    text = page(head="").replace("Roe A. A cited paper. ", "")
    text = text.replace("<article>", '<article><h1 class="title">Faces</h1>')
    assert read(text).articles[0].doi is None
    own = text.replace("</h1>", '</h1><p><a href="x">https://doi.org/10.1000/own</a></p>')
    assert (read(own).articles[0].title, read(own).articles[0].doi) == ("Faces", "10.1000/own")


def mhtml(encoding, content):
    return (
        b"From: <Saved by Blink>\r\nMIME-Version: 1.0\r\nContent-Type: multipart/related;\r\n"
        b'\ttype="text/html";\r\n\tboundary="--B"\r\n\r\n----B\r\nContent-Type: text/html\r\n'
        b"Content-Transfer-Encoding: %s\r\n\r\n%s\r\n----B\r\nContent-Type: text/html\r\n\r\n"
        b"<html>An advertisement</html>\r\n----B--\r\n" % (encoding, content)
    )


DASHED = page(FIGURE.replace("−", "–"))
SAVED = {
    "utf-16": DASHED.encode("utf-16"),
    "utf-8 with a mark": DASHED.encode("utf-8-sig"),
    "undeclared": DASHED.encode("cp1252"),
    "latin-1": DASHED.replace(META, META + '<meta charset="ISO-8859-1">').encode("cp1252"),
    "stale declaration": DASHED.replace(META, META + '<meta charset="ISO-8859-1">').encode(),
    "unknown name": DASHED.replace(META, META + '<meta charset="rot13">').encode("cp1252"),
    "shift-jis": page(FIGURE, META + '<meta charset="Shift_JIS">').encode("shift_jis"),
    "xhtml": b'<?xml version="1.0"?>\n' + page(FIGURE, META + '<script src="a.js"/>').encode(),
    "long comment": b"<!-- %s -->" % (b"saved " * 2000) + DASHED.encode(),
    "early end tag": page("</body></html>" + FIGURE).encode(),
    "mhtml": mhtml(b"quoted-printable", quopri.encodestring(DASHED.encode())),
    "mhtml in base64": mhtml(b"base64", base64.encodebytes(DASHED.encode())),
}


@pytest.mark.parametrize("form", SAVED)
def test_forms_of_saving(form):
    assert is_web_page(SAVED[form])
    assert points_of(read_web_page(SAVED[form]).articles[0]) == POINTS


def test_jats_within_a_page():
    (article,) = read(f"""<html><body><article><front><article-meta><title-group><article-title>
        Faces</article-title></title-group></article-meta></front><sec><title>Results</title>
        <p>The brain responded.<table-wrap><label>Table 1</label><caption><title>{TITLE}</title>
        </caption>{TABLE}</table-wrap></p></sec></article></body></html>""").articles
    assert (article.title, article.body) == ("Faces", "Results\nThe brain responded.")
    assert (article.tables[0].caption, points_of(article)) == (TITLE, POINTS)


@pytest.mark.parametrize(
    "data",
    [
        b'<?xml version="1.0"?><!DOCTYPE article PUBLIC "-//NLM//DTD JATS" "a.dtd"><article>',
        b"<!-- <html> --><article><body><p>",
        b"<full-text-retrieval-response><head>",
        b"<PubmedArticleSet>",
        b"//Reference=MNI",
        b"",
    ],
)
def test_other_files_are_no_web_pages(data):
    assert not is_web_page(data)


@pytest.mark.parametrize(
    "text",
    [
        "<html><title>Just a moment...</title><h1>Checking that you are human</h1></html>",
        '<html><meta name="dc.title" content="Log in"><form><input name="user"></form></html>',
        "<html><h1>404 Not Found</h1><table><tr><td>Server</td><td>7</td></tr></table></html>",
        '<!-- saved from url=(0011)about:blank --><html><script src="a.js"></script></html>',
        "<!DOCTYPE html>",
    ],
)
def test_a_page_that_is_no_article_is_refused(text):
    with pytest.raises(UnknownFormat, match=r"web page.*[Ss]ave"):
        read(text)


def test_a_page_that_ends_within_a_table_is_refused():
    text = page(FIGURE)
    with pytest.raises(UnreadableInput, match=r"line \d+: .*cut short"):
        read(text[: text.index("−18") + 2])


def test_entities_do_not_open_files(tmp_path):
    (tmp_path / "other.txt").write_text("outside")
    doctype = f'<!DOCTYPE html [<!ENTITY e SYSTEM "{(tmp_path / "other.txt").as_uri()}">]>'
    text = page("<p>&e;</p>").replace("<!DOCTYPE html>", doctype)
    assert "outside" not in read(text).articles[0].body


@pytest.mark.parametrize(
    "markup", ["<div>" * 300, "<div>" * 5000, FIGURE * 600], ids=["deep", "deeper", "tables"]
)
def test_limits(markup):
    with pytest.raises(UnreadableInput, match="limit"):
        read(page(markup + FIGURE))


def damaged(data, chance):
    pieces = re.split(rb"(?=<)", data)
    odd = [b"\0", b"\xff", b"&#1;", b"<a:b:c>", b"<table>", b"<td colspan=99999>", b"<!--", b"<tr>"]
    for _ in range(chance.randint(1, 12)):
        at = chance.randrange(len(pieces))
        other = chance.choice(pieces)
        pieces[at] = chance.choice([b"", other, other + pieces[at], chance.choice(odd), other[:5]])
    return b"".join(pieces)


def test_damaged_pages_end_in_an_outcome():
    chance = random.Random(18)
    sound = [page(layout).encode() for layout in LAYOUTS.values()] + list(SAVED.values())
    for _ in range(600):
        data = damaged(chance.choice(sound), chance)
        is_web_page(data)
        try:
            assert len(read_web_page(data).articles) == 1
        except UnreadableInput as error:
            assert str(error)


def test_real_pages_agree_with_their_labels(real_data):
    folder = real_data / "html"
    shared = total = 0
    for name, labels in json.loads((folder / "gold.json").read_text(encoding="utf-8")).items():
        reading = read_web_page((folder / name).read_bytes())
        (article,) = reading.articles
        ours = set(points_of(article))
        gold = {tuple(one) for table in labels["tables"] for one in table["foci"]}
        shared, total = shared + len(ours & gold), total + len(ours) + len(gold)
        printed = [table.label.lower() for table in article.tables]
        assert all(printed.count(table["label"].lower()) == 1 for table in labels["tables"]), name
        assert article.doi == (labels["doi"] or article.doi), name
        if "not in this page" in labels.get("note", ""):
            assert "not in the saved page" in reading.problems[0].message, name
    assert 2 * shared / total >= 0.99
