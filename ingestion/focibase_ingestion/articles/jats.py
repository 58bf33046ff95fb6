"""Read an article in JATS, or in the NLM tag sets before it."""

from collections.abc import Iterator

from focibase_ingestion.articles import citation
from focibase_ingestion.articles.findings import add_findings
from focibase_ingestion.articles.printed import PrintedTable, read_printed_table
from focibase_ingestion.articles.prose import take_prose
from focibase_ingestion.records import Article, Problem
from focibase_ingestion.tables.markup import Element, local_name, plain_text, text_at


def read_article(root: Element, problems: list[Problem]) -> Article:
    meta = root.find("{*}front/{*}article-meta")
    article = read_citation(root)
    article.journal = (
        text_at(root, "{*}front/{*}journal-meta//{*}journal-title")
        or text_at(root, "{*}front/{*}journal-meta/{*}journal-id")
        or None
    )
    # A retraction notice also links to a retracted article, but is not one.
    article.retracted &= root.get("article-type") != "retraction"
    tables = list(_tables(root, problems))
    if meta is not None:
        abstracts = meta.findall("{*}abstract")
        main = [abstract for abstract in abstracts if not abstract.get("abstract-type")]
        article.abstract = take_prose((main or abstracts)[:1])
    body = take_prose(root.findall("{*}body"))
    if body:
        extras = [*root.findall("{*}back/{*}sec"), *root.findall("{*}back/{*}app-group")]
        extras += [*root.findall("{*}floats-group"), *root.findall("{*}floats-wrap")]
        article.body = "\n".join(filter(None, [body, take_prose(extras)]))
    add_findings(article, tables)
    return article


def read_citation(root: Element) -> Article:
    meta = root.find("{*}front/{*}article-meta")
    if meta is None:
        return Article()
    ids: dict[str | None, str] = {}
    for identifier in meta.findall("{*}article-id"):
        ids.setdefault(identifier.get("pub-id-type"), plain_text(identifier))
    title = text_at(meta, "{*}title-group/{*}article-title") or None
    years = [citation.as_year(plain_text(year)) for year in _publication_years(meta)]
    return Article(
        pmid=citation.as_pmid(ids.get("pmid", "")),
        pmcid=citation.as_pmcid(ids.get("pmcid") or ids.get("pmc", "")),
        doi=citation.as_doi(ids.get("doi", "")),
        title=title,
        authors=list(filter(None, map(_author, meta.findall("{*}contrib-group/{*}contrib")))),
        year=next(filter(None, years), None),
        keywords=citation.distinct([plain_text(word) for word in meta.iter("{*}kwd")]),
        licence=_licence(meta),
        retracted=citation.is_marked_retracted(title) or _is_retracted(meta),
    )


def _publication_years(meta: Element) -> list[Element]:
    """The year of the issue comes first, since citations and PubMed give that one."""

    def rank(date: Element) -> int:
        kinds = {date.get(name) for name in ("pub-type", "date-type", "publication-format")}
        if kinds & {"ppub", "print"}:
            return 0
        if "collection" in kinds:
            return 1
        return 3 if kinds & {"pmc-release", "nihms-submitted"} else 2

    dates = sorted(meta.findall("{*}pub-date"), key=rank)
    return [year for date in dates for year in date.findall("{*}year")]


def _author(contributor: Element) -> str:
    if contributor.get("contrib-type", "author") != "author":
        return ""
    group = contributor.find("{*}collab")
    if group is not None:
        return " ".join((group.text or "").split()) or plain_text(group)
    name = citation.author_name(
        text_at(contributor, ".//{*}surname"), text_at(contributor, ".//{*}given-names")
    )
    return name or text_at(contributor, "{*}string-name")


def _licence(meta: Element) -> str | None:
    for licence in meta.iter("{*}license"):
        for element in licence.iter():
            if local_name(element) == "license_ref":
                return plain_text(element)
            for name, value in element.attrib.items():
                if str(name).endswith("href"):
                    return str(value)
        return plain_text(licence) or licence.get("license-type")
    return None


def _is_retracted(meta: Element) -> bool:
    for related in meta.findall("{*}related-article"):
        if related.get("related-article-type") in ("retraction-forward", "retraction"):
            return True
    return any(
        text_at(entry, "{*}meta-name").endswith("is-retracted")
        and text_at(entry, "{*}meta-value") == "yes"
        for entry in meta.iter("{*}custom-meta")
    )


def _tables(root: Element, problems: list[Problem]) -> Iterator[PrintedTable]:
    for holder in root.iter("{*}table-wrap", "{*}array", "{*}table"):
        ancestors = {local_name(ancestor): ancestor for ancestor in holder.iterancestors()}
        if local_name(holder) != "table-wrap" and ancestors.keys() & {
            "table-wrap",
            "array",
            "table",
        }:
            continue
        titled = [ancestors.get("table-wrap-group"), ancestors.get("fig"), holder]
        owners = [owner for owner in titled if owner is not None]
        table = read_printed_table(
            holder,
            label=" ".join(filter(None, (text_at(owner, "{*}label") for owner in owners))),
            caption=[part for owner in owners for part in owner.findall("{*}caption")],
            footer=holder.findall("{*}table-wrap-foot"),
            problems=problems,
        )
        attached = ancestors.get("sub-article", ancestors.get("response"))
        if attached is not None:
            is_translation = attached.get("article-type") == "translation"
            table.place = "translation" if is_translation else "attachment"
        yield table
