"""The citation and text of each kind of article XML."""

import pytest

from focibase_ingestion.articles import read_articles
from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from support.articles import elsevier, jats, points_of, read_one, table_wrap

TABLE = "Area | x | y | z\n=\nIFG | -42 | 18 | 24"
META = """
<article-id pub-id-type="pmcid-ver">PMC77.2</article-id>
<article-id pub-id-type="pmc">77</article-id><article-id pub-id-type="pmid">123</article-id>
<article-id pub-id-type="doi">https://doi.org/10.1000/A(1)b</article-id>
<contrib-group>
  <contrib contrib-type="author"><name><surname>First</surname><given-names>A</given-names></name>
  </contrib><contrib contrib-type="editor"><name><surname>Editor</surname></name></contrib>
  <contrib><collab>The Consortium</collab></contrib></contrib-group>
<pub-date pub-type="epub"><year>2019</year></pub-date>
<pub-date pub-type="ppub"><year>2020</year></pub-date>
<permissions><license xlink:href="https://licences.example/by"><p>Free.</p></license></permissions>
<abstract abstract-type="teaser"><p>Short.</p></abstract>
<abstract><sec><title>Aim</title><p>To see.</p></sec></abstract>
<kwd-group><kwd>working <italic>memory</italic></kwd><kwd>fMRI</kwd></kwd-group>"""
PUBMED = """<PubmedArticle><MedlineCitation><PMID>123</PMID><Article>
<Journal><JournalIssue><PubDate><MedlineDate>1998 Dec-1999 Jan</MedlineDate></PubDate>
</JournalIssue><Title>A journal</Title></Journal><ArticleTitle>H<sub>2</sub>O PET.</ArticleTitle>
<ELocationID EIdType="doi">10.1000/own</ELocationID>
<Abstract><AbstractText Label="AIM">To see.</AbstractText><AbstractText>More.</AbstractText>
</Abstract><AuthorList><Author><LastName>First</LastName><ForeName>A</ForeName></Author>
<Author><CollectiveName>The Consortium</CollectiveName></Author></AuthorList>
<PublicationTypeList><PublicationType>{}</PublicationType></PublicationTypeList></Article>
<MeshHeadingList><MeshHeading><DescriptorName>Brain</DescriptorName></MeshHeading></MeshHeadingList>
</MedlineCitation><PubmedData><ReferenceList><Reference><ArticleIdList>
<ArticleId IdType="pmc">PMC9</ArticleId><ArticleId IdType="doi">10.1000/cited</ArticleId>
</ArticleIdList></Reference></ReferenceList></PubmedData></PubmedArticle>"""


@pytest.mark.parametrize("root", ["<article>", '<article xmlns="https://jats.nlm.nih.gov/ns">'])
def test_jats(root):
    body = (
        "<sec><title>Methods</title><p>Brains\n  were scanned<sup><xref>3</xref></sup>.</p>"
        f"{table_wrap(TABLE)}<ref-list><ref>A cited work</ref></ref-list></sec>"
    )
    title = 'A <italic>title</italic><xref ref-type="fn">1</xref>'
    reading = read_articles(jats(body, META, title=title).replace("<article>", root).encode())
    (article,) = reading.articles
    assert (reading.format, reading.origin, reading.problems) == ("jats", "extracted", [])
    assert (article.pmid, article.pmcid, article.doi) == ("123", "PMC77", "10.1000/A(1)b")
    assert (article.title, article.year, article.retracted) == ("A title", 2020, False)
    assert article.authors == ["First, A", "The Consortium"]
    assert (article.abstract, article.body) == ("Aim\nTo see.", "Methods\nBrains were scanned.")
    assert article.keywords == ["working memory", "fMRI"]
    assert article.licence == "https://licences.example/by"
    assert points_of(article) == [(-42, 18, 24)]


def test_withheld_full_text_has_no_body():
    assert read_one(jats(meta=META).replace("<body></body>", "<!-- withheld -->")).body is None


def test_an_article_from_the_oai_service():
    record = f"<record><metadata>{jats(meta=META)}</metadata></record>"
    assert read_one(f"<OAI-PMH><GetRecord>{record}</GetRecord></OAI-PMH>").pmid == "123"


@pytest.mark.parametrize(
    ("xml", "retracted"),
    [
        (jats(meta='<related-article related-article-type="retraction-forward"/>'), True),
        (jats(meta='<related-article related-article-type="retracted-article"/>'), False),
        (jats(title="RETRACTED ARTICLE: Faces"), True),
        (jats(title="Retracted tongue positions"), False),
        (elsevier(title="RETRACTED: Faces"), True),
        (PUBMED.format("Retracted Publication"), True),
        (PUBMED.format("Retraction of Publication"), False),
    ],
)
def test_retraction(xml, retracted):
    assert read_one(xml).retracted is retracted


def test_bare_elsevier_article_whose_prefixes_come_from_its_dtd():
    reading = read_articles(
        f"""<!DOCTYPE article PUBLIC "-//ES//DTD journal article" "art.dtd"
        [<!ENTITY gr1 SYSTEM "gr1" NDATA IMAGE>]>
        <article><item-info><ce:doi>10.1016/j.x.1</ce:doi><ce:copyright year="2004"/></item-info>
        <ce:floats>{table_wrap(TABLE, style="cals")}</ce:floats><head><ce:title>Faces</ce:title>
        <ce:author-group><ce:author><ce:given-name>A</ce:given-name><ce:surname>First</ce:surname>
        </ce:author></ce:author-group></head>
        <body><ce:sections><ce:para>The brain.</ce:para></ce:sections></body>
        <tail><ce:bibliography>A cited work</ce:bibliography></tail></article>""".encode()
    )
    (article,) = reading.articles
    assert (reading.format, article.doi, article.year) == ("elsevier", "10.1016/j.x.1", 2004)
    assert (article.title, article.authors, article.body) == ("Faces", ["First, A"], "The brain.")
    assert points_of(article) == [(-42, 18, 24)]


def test_scanned_elsevier_text_warns_that_it_has_no_tables():
    reading = read_articles(b"<xocs:doc><xocs:rawtext>Scanned words.</xocs:rawtext></xocs:doc>")
    assert reading.articles[0].body == "Scanned words."
    assert [problem.severity for problem in reading.problems] == ["warning"]


def test_pubmed_takes_no_identifier_from_its_references():
    article = read_one(f"<PubmedArticleSet>{PUBMED}</PubmedArticleSet>")
    assert (article.pmid, article.pmcid, article.doi) == ("123", None, "10.1000/own")
    assert (article.title, article.journal, article.year) == ("H2O PET.", "A journal", 1998)
    assert (article.abstract, article.body) == ("AIM: To see.\nMore.", None)
    assert (article.authors, article.mesh_terms) == (["First, A", "The Consortium"], ["Brain"])


def test_pubmed_book_chapter():
    article = read_one(
        """<PubmedArticleSet><PubmedBookArticle><BookDocument><PMID>5</PMID>
        <Book><BookTitle>A book</BookTitle><PubDate><Year>2011</Year></PubDate></Book>
        <ArticleTitle>A chapter</ArticleTitle></BookDocument></PubmedBookArticle>
        </PubmedArticleSet>"""
    )
    assert (article.pmid, article.year) == ("5", 2011)
    assert (article.title, article.journal) == ("A chapter", "A book")


@pytest.mark.parametrize(
    "xml", ["<svg/>", "<article><h1>A blog</h1></article>", "<!doctype html><html><br>", "1 2 3"]
)
def test_other_content_is_an_unknown_format(xml):
    with pytest.raises(UnknownFormat, match="Give a JATS"):
        read_articles(xml.encode())


@pytest.mark.parametrize(
    "xml",
    [
        "<service-error><status><statusText>No such id</statusText></status></service-error>",
        "<eFetchResult><ERROR>No such id</ERROR></eFetchResult>",
        '<pmc-articleset><error id="9">No such id</error></pmc-articleset>',
    ],
)
def test_an_error_reply_is_quoted(xml):
    with pytest.raises(UnreadableInput, match=r"line 1: .*No such id.*fetch it again") as raised:
        read_articles(xml.encode())
    assert not isinstance(raised.value, UnknownFormat)
