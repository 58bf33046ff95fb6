"""Read a PubMed record: citation, abstract and MeSH terms, never tables."""

from focibase_ingestion.articles import citation
from focibase_ingestion.citations.fields import page_range
from focibase_ingestion.records import Article
from focibase_ingestion.tables.markup import Element, plain_text, text_at


def read_article(record: Element) -> Article:
    """Read a PubmedArticle or a PubmedBookArticle."""

    def field(name: str) -> list[Element]:
        # Paths are spelled out, since reference lists reuse the same tags.
        holders = (
            "MedlineCitation/Article",
            "MedlineCitation",
            "BookDocument",
            "BookDocument/Book",
        )
        found = (record.findall(_any_namespace(f"{holder}/{name}")) for holder in holders)
        return next(filter(None, found), [])

    def first(*names: str) -> str:
        texts = (plain_text(element) for name in names for element in field(name))
        return next(filter(None, texts), "")

    ids = {
        identifier.get("IdType"): plain_text(identifier)
        for identifier in record.findall(_any_namespace("*/ArticleIdList/ArticleId"))
    }
    locations = [
        plain_text(location)
        for location in field("ELocationID")
        if location.get("EIdType") == "doi" and location.get("ValidYN") != "N"
    ]
    title = first("ArticleTitle", "VernacularTitle", "BookTitle") or None
    kinds = {plain_text(kind) for kind in field("PublicationTypeList/PublicationType")}
    links = {link.get("RefType") for link in field("CommentsCorrectionsList/CommentsCorrections")}
    return Article(
        pmid=citation.as_pmid(first("PMID") or ids.get("pubmed", "")),
        pmcid=citation.as_pmcid(ids.get("pmc", "")),
        doi=citation.as_doi(" ".join([ids.get("doi", ""), *locations])),
        title=title,
        authors=_authors(field("AuthorList")),
        journal=first("Journal/Title", "Journal/ISOAbbreviation", "BookTitle") or None,
        year=citation.as_year(
            first("Journal/JournalIssue/PubDate", "PubDate/Year", "ArticleDate/Year")
        ),
        volume=first("Journal/JournalIssue/Volume") or None,
        issue=first("Journal/JournalIssue/Issue") or None,
        pages=first("Pagination/MedlinePgn")
        or page_range(first("Pagination/StartPage"), first("Pagination/EndPage")),
        abstract="\n".join(filter(None, map(_abstract_part, field("Abstract/AbstractText"))))
        or None,
        keywords=citation.distinct(list(map(plain_text, field("KeywordList/Keyword")))),
        mesh_terms=citation.distinct(
            list(map(plain_text, field("MeshHeadingList/MeshHeading/DescriptorName")))
        ),
        retracted="Retracted Publication" in kinds
        or "RetractionIn" in links
        or citation.is_marked_retracted(title),
    )


def _any_namespace(path: str) -> str:
    return "/".join("{*}" + step for step in path.split("/"))


def _authors(lists: list[Element]) -> list[str]:
    names = (
        citation.author_name(
            text_at(author, "{*}LastName"),
            text_at(author, "{*}ForeName") or text_at(author, "{*}Initials"),
        )
        or text_at(author, "{*}CollectiveName")
        for group in lists
        if group.get("Type") != "editors"
        for author in group
        if author.get("ValidYN") != "N"
    )
    return list(filter(None, names))


def _abstract_part(part: Element) -> str:
    label, text = part.get("Label"), plain_text(part)
    return f"{label}: {text}" if text and label and label != "UNLABELLED" else text
