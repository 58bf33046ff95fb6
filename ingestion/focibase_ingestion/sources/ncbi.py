"""NCBI's E-utilities and ID converter: PubMed records and PubMed Central articles."""

import json
import re
from collections.abc import Callable, Sequence
from typing import Any

from lxml import etree

from focibase_ingestion.articles import citation, jats, pubmed
from focibase_ingestion.articles.decoding import standalone_xml
from focibase_ingestion.articles.parsing import root_name, split_set
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.sources.documents import Document
from focibase_ingestion.sources.errors import BadReply, Refusal, Throttled
from focibase_ingestion.sources.transport import Channel, Reply, Value
from focibase_ingestion.tables.markup import Element, local_name, text_at

_SETS = {
    "pubmed": ("PubmedArticleSet", b"PubmedArticle|PubmedBookArticle"),
    "pmc": ("pmc-articleset", b"article"),
}
_PAGE_IMAGES = ("pmc-prop-is-scanned-article", "pmc-prop-pdf-only")


def call_utility(
    channel: Channel, utility: str, understand: Callable[[Reply], Value], **fields: Any
) -> Value:
    """By POST, which takes long queries and keeps the key out of every address."""

    def checked(reply: Reply) -> Value:
        start = reply.content[:500].lstrip()
        if start.startswith(b"{") and b"rate limit exceeded" in start:  # at times under HTTP 200
            raise Throttled("NCBI says that requests come too fast.")
        if start.startswith(b"{") and re.search(rb"API key invalid|invalid API key", start, re.I):
            raise Refusal("NCBI does not accept the key. Correct or unset FOCIBASE_NCBI_API_KEY.")
        if reply.status not in (200, 400):
            raise channel.unexpected(reply, "FOCIBASE_EUTILS_URL")
        return understand(reply)

    key = {"api_key": channel.settings.ncbi_key} if channel.settings.ncbi_key else {}
    url = f"{channel.settings.urls['FOCIBASE_EUTILS_URL']}{utility}.fcgi"
    return channel.ask(url, checked, "POST", data=fields | _caller(channel) | key)


def fetch_documents(channel: Channel, database: str, ids: Sequence[str]) -> dict[str, Document]:
    """By PMID or PMCID. Those that are absent or garbled are left out, and so are strangers."""

    def understand(reply: Reply) -> dict[str, Document]:
        if b"ID list is empty" in reply.content[:2000]:  # it knows none of them
            return {}
        documents, is_whole = _members(reply, database)
        by_id = {(one.pmid if database == "pubmed" else one.pmcid): one for one in documents}
        found = {wanted: by_id[wanted] for wanted in ids if wanted in by_id}
        if not found and not is_whole:
            raise BadReply("NCBI sent garbled XML.")
        if not found and documents:
            raise BadReply("NCBI sent another article than the one asked for.")
        return found

    numbers = ",".join(one.removeprefix("PMC") for one in ids)
    return call_utility(channel, "efetch", understand, db=database, id=numbers, retmode="xml")


def convert_identifiers(channel: Channel, kind: str, ids: Sequence[str]) -> dict[str, Document]:
    """The other identifiers of PMCIDs or DOIs. The converter knows only articles in PMC."""

    def understand(reply: Reply) -> dict[str, Document]:
        if reply.status != 200:
            raise channel.unexpected(reply, "FOCIBASE_IDCONV_URL")
        try:
            records = {
                str(record.get("requested-id") or record[kind]).lower(): Document(
                    b"",
                    citation.as_pmid(str(record.get("pmid"))),
                    citation.as_pmcid(str(record.get("pmcid"))),
                    citation.as_doi(str(record.get("doi"))),
                )
                for record in json.loads(reply.content)["records"]
                if record.get("status") != "error"
            }
        except (ValueError, LookupError, TypeError, AttributeError):
            raise channel.unexpected(reply, "FOCIBASE_IDCONV_URL") from None
        return {one: records[one.lower()] for one in ids if one.lower() in records}

    fields = {"ids": ",".join(ids), "idtype": kind, "format": "json"} | _caller(channel)
    url = channel.settings.urls["FOCIBASE_IDCONV_URL"]
    # It has moved before, and gets no key that a redirect could carry off.
    return channel.ask(url, understand, params=fields, follow_redirects=True)


def _caller(channel: Channel) -> dict[str, str]:
    email = channel.settings.email
    return {"tool": "focibase"} | ({"email": email} if email else {})


def _members(reply: Reply, database: str) -> tuple[list[Document], bool]:
    """The sound articles of a set, and whether all of it was sound."""
    root, member = _SETS[database]
    documents, is_whole = [], True
    try:
        text, _ = standalone_xml(reply.content)
    except UnreadableInput:
        text = b""
    if root_name(text) != root:
        raise BadReply(f"NCBI sent an error ({reply.gist}).")
    try:
        for fragment in split_set(text, member):
            try:
                elements = fragment.elements()
            except UnreadableInput:
                is_whole = False
                continue
            for element in elements:
                if re.fullmatch(member, local_name(element).encode()):
                    documents.append(_describe(element, database))
    except UnreadableInput:
        is_whole = False
    return documents, is_whole


def _describe(element: Element, database: str) -> Document:
    # The same article gives the same bytes, whichever batch it came in.
    etree.cleanup_namespaces(element)
    content = etree.tostring(element, encoding="utf-8", with_tail=False)
    if database == "pubmed":
        record = pubmed.read_article(element)
        return Document(content, record.pmid, record.pmcid, record.doi)
    record = jats.read_citation(element)
    return Document(content, record.pmid, record.pmcid, record.doi, _why_withheld(element))


def _why_withheld(article: Element) -> str | None:
    if article.find(".//{*}table-wrap") is not None and article.find("{*}body") is not None:
        return None
    if article.find("{*}body/{*}supplementary-material[@content-type='scanned-pages']") is not None:
        return "PMC has only page images of it."
    for entry in article.iter("{*}custom-meta"):
        if (
            text_at(entry, "{*}meta-name") in _PAGE_IMAGES
            and text_at(entry, "{*}meta-value") == "yes"
        ):
            return "PMC has only page images of it."
    if not text_at(article, "{*}body"):
        return "Its publisher does not let PMC give out the full text."
    return None
