"""Elsevier's article API."""

import re
from datetime import UTC, datetime, timedelta
from urllib.parse import quote

from focibase_ingestion.articles import citation
from focibase_ingestion.articles.decoding import standalone_xml
from focibase_ingestion.articles.parsing import Fragment
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.sources.documents import Document
from focibase_ingestion.sources.errors import BadReply, Closed, Refusal
from focibase_ingestion.sources.transport import Channel, Reply, seconds_until
from focibase_ingestion.tables.markup import local_name, text_at

# Its own, and those of Academic Press, Saunders, Churchill Livingstone, Mosby, Urban & Fischer and
# societies that it took over. Asking for other publishers' DOIs would only spend the quota.
_PREFIXES = frozenset(
    f"10.{number}" for number in (1016, 1006, 1053, 1054, 1067, 1078, 1529, 3182, 4065)
)
_NOT_ENTITLED = (
    "Elsevier does not give this key the full text. Fetch from your institution's network, or "
    "set FOCIBASE_ELSEVIER_INSTTOKEN."
)
_QUOTA_SECONDS = 7 * 24 * 3600


def is_elsevier_doi(doi: str) -> bool:
    return doi.partition("/")[0] in _PREFIXES


def fetch_article(channel: Channel, doi: str | None, pmid: str | None) -> Document | None:
    """None if Elsevier has no such article."""
    settings = channel.settings
    # Slashes and brackets stay, but ".." in a DOI must not climb to another of its services.
    name = quote(doi or "", safe="" if "/." in (doi or "") else "/():")
    path = f"doi/{name}" if doi else f"pubmed_id/{pmid}"
    headers = {"Accept": "text/xml", "X-ELS-APIKey": settings.elsevier_key}
    if settings.elsevier_token:
        headers["X-ELS-Insttoken"] = settings.elsevier_token
    return channel.ask(
        f"{settings.urls['FOCIBASE_ELSEVIER_URL']}article/{path}",
        lambda reply: _understand(channel, reply, doi),
        params={"view": "FULL"},
        headers=headers,
    )


def _understand(channel: Channel, reply: Reply, doi: str | None) -> Document | None:
    if reply.status == 200 and b"full-text-retrieval-response" in reply.content[:2000]:
        return _article(reply, doi)
    said = f"{reply.headers.get('x-els-status', '')} {reply.gist}"
    if "QUOTA_EXCEEDED" in said:
        raise _quota_spent(reply)
    if "RESOURCE_NOT_FOUND" in said:
        return None
    # An error about the view or the resource concerns this article, whatever its code.
    if re.search(r"NOT_ENTITLED|\bview\b|insufficient for access", said, re.I) and reply.status in (
        400,
        401,
        403,
    ):
        return Document(b"", withheld=_NOT_ENTITLED)
    if reply.status == 401 or re.search("AUTHENTICATION_ERROR|AUTHORIZATION_ERROR|APIKEY_", said):
        raise Refusal(
            f"Elsevier does not accept the key ({reply.gist}). Check FOCIBASE_ELSEVIER_API_KEY "
            "and FOCIBASE_ELSEVIER_INSTTOKEN."
        )
    if reply.status == 403:  # this may concern one article, so the others are still asked for
        raise BadReply(f"Elsevier refused it ({reply.gist}).")
    if reply.status == 404:  # with no word from the API, it may concern this address alone
        raise BadReply(f"Elsevier sent an error ({reply.gist}). Check FOCIBASE_ELSEVIER_URL.")
    raise channel.unexpected(reply, "FOCIBASE_ELSEVIER_URL")


def _article(reply: Reply, doi: str | None) -> Document:
    try:
        (root,) = Fragment(standalone_xml(reply.content)[0]).elements()
    except (UnreadableInput, ValueError):
        raise BadReply("Elsevier sent garbled XML.") from None
    if local_name(root) != "full-text-retrieval-response":
        raise BadReply(f"Elsevier sent an error ({reply.gist}).")
    own_doi = citation.as_doi(text_at(root, "{*}coredata/{*}doi"))
    if doi and own_doi and own_doi.lower() != doi.lower():
        raise BadReply(f"Elsevier sent another article, {own_doi}.")
    if next(root.iter("{*}sections", "{*}table"), None) is not None:
        withheld = None
    elif text_at(root, ".//{*}rawtext"):
        withheld = "Elsevier has only scanned text of it, without tables."
    else:
        withheld = _NOT_ENTITLED
    pmid = citation.as_pmid(text_at(root, "{*}pubmed-id"))
    return Document(reply.content, pmid, None, own_doi, withheld)


def _quota_spent(reply: Reply) -> Closed:
    seconds = seconds_until(reply.headers.get("x-ratelimit-reset"))
    if seconds is None or seconds > _QUOTA_SECONDS:
        return Closed("The key's weekly quota at Elsevier is spent.", _QUOTA_SECONDS)
    reset = datetime.now(UTC) + timedelta(seconds=seconds)
    cause = f"The key's weekly quota at Elsevier is spent until {reset:%Y-%m-%d %H:%M} UTC."
    return Closed(cause, seconds)
