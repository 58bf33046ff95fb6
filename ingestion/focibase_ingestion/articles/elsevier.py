"""Read Elsevier's full-text XML, with or without the envelope of its article API."""

from focibase_ingestion.articles import citation
from focibase_ingestion.articles.findings import add_findings
from focibase_ingestion.articles.printed import read_printed_table
from focibase_ingestion.articles.prose import take_prose
from focibase_ingestion.records import Article, Problem
from focibase_ingestion.tables.markup import Element, local_name, plain_text, text_at

_ITEMS = ("article", "converted-article", "simple-article", "book-review", "exam", "chapter")
_HEADS = ("{*}head", "{*}simple-head", "{*}book-review-head")


def is_article(root: Element) -> bool:
    name = local_name(root)
    if name == "full-text-retrieval-response":
        return True
    parts = {local_name(part) for part in root}
    if name == "doc":
        return "xocs" in root.tag or "serial-item" in parts
    return name in _ITEMS and ("item-info" in parts or "elsevier.com" in root.tag)


def read_article(root: Element, problems: list[Problem]) -> Article:
    head = next(root.iter(*_HEADS), None)
    article = Article() if head is None else _from_head(head)
    _complete_from_envelope(article, root)
    article.retracted = citation.is_marked_retracted(article.title)
    tables = [
        read_printed_table(
            table,
            label=text_at(table, "{*}label"),
            caption=table.findall("{*}caption"),
            footer=[*table.findall("{*}legend"), *table.findall("{*}table-footnote")],
            problems=problems,
        )
        for table in root.iter("{*}table")
    ]
    sections = take_prose(root.findall(".//{*}sections"))
    if sections:
        extras = take_prose([*root.iter("{*}appendices"), *root.iter("{*}floats")])
        article.body = "\n".join(filter(None, [sections, extras]))
    elif scanned := take_prose(root.findall(".//{*}rawtext")):
        article.body = _without_references(scanned)
        message = "the article is scanned text without tables. Enter its foci by hand."
        problems.append(Problem("warning", message))
    add_findings(article, tables)
    return article


def _from_head(head: Element) -> Article:
    abstracts = [
        abstract
        for abstract in head.findall("{*}abstract")
        if abstract.get("class", "author") == "author"
    ]
    authors = [
        citation.author_name(text_at(author, "{*}surname"), text_at(author, "{*}given-name"))
        or text_at(author, "{*}text")
        for group in head.findall("{*}author-group")
        for author in group.iterchildren("{*}author", "{*}collaboration")
    ]
    keywords = [
        text_at(keyword, "{*}text") or plain_text(keyword)
        for group in head.findall("{*}keywords")
        if group.get("class") != "abr"
        for keyword in group.iter("{*}keyword")
    ]
    return Article(
        title=text_at(head, "{*}title") or None,
        authors=list(filter(None, authors)),
        abstract=take_prose(
            part for one in abstracts[:1] for part in one.findall("{*}abstract-sec")
        ),
        keywords=citation.distinct(keywords),
    )


def _complete_from_envelope(article: Article, root: Element) -> None:
    holders = [next(root.iter(name), None) for name in ("{*}coredata", "{*}meta", "{*}item-info")]

    def values(*names: str) -> list[str]:
        found = (
            plain_text(field)
            for holder in holders
            if holder is not None
            for name in names
            for field in holder.iterfind(name)
        )
        return list(filter(None, found))

    def first(*names: str) -> str:
        return next(iter(values(*names)), "")

    article.pmid = citation.as_pmid(text_at(root, "{*}pubmed-id"))
    article.doi = citation.as_doi(first("{*}doi"))
    article.title = article.title or first("{*}title") or None
    article.authors = article.authors or values("{*}creator")
    article.abstract = article.abstract or first("{*}description") or None
    article.keywords = article.keywords or citation.distinct(values("{*}subject"))
    article.journal = first("{*}publicationName", "{*}srctitle") or None
    article.licence = first("{*}openaccessUserLicense", "{*}open-access/{*}oa-user-license") or None
    notice = root.find(".//{*}item-info/{*}copyright")
    copyright_year = "" if notice is None else notice.get("year", "")
    article.year = citation.as_year(first("{*}coverDate", "{*}cover-date-year") or copyright_year)


def _without_references(text: str) -> str:
    heading = max(text.rfind(" References "), text.rfind(" REFERENCES "))
    return text[:heading] if heading > len(text) / 2 else text
