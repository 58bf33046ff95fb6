"""Search PubMed or PMC, in slices of time where there are more hits than one search gives."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from focibase_ingestion.sources.documents import Document
from focibase_ingestion.sources.errors import BadReply, Refusal
from focibase_ingestion.sources.ncbi import call_utility, fetch_documents
from focibase_ingestion.sources.transport import Channel, Reply

SEARCH_CAP = 9_999  # documented as 10,000, and measured as one fewer

# The first and last day on which records entered the database.
Period = tuple[date, date]
ALL_TIME: Period = (date(1700, 1, 1), date(2200, 1, 1))


@dataclass(frozen=True)
class Hits:
    count: int  # of all matches, listed or not
    ids: list[str]  # PMIDs, or PMCIDs with their PMC
    translation: str  # how the service understood the query
    unknown: list[str]  # phrases and fields that it dropped from the query
    unmatched: list[str]  # quoted phrases that no article has
    ignored: list[str]  # words that it left out as too common
    remarks: list[str]  # what else it says of the query, such as that a wildcard was cut short


def search(
    channel: Channel, database: str, query: str, most: int, period: Period | None = None
) -> Hits:
    """Never asks for an offset: past the cap, one gives an error or the wrong page."""
    fields = {"db": database, "term": query, "retmode": "json", "retmax": min(most, SEARCH_CAP)}
    if period:
        # An article has one day of entry, but may have two of publication, or only a year.
        first, last = (f"{day:%Y/%m/%d}" for day in period)
        fields |= {"datetype": "edat", "mindate": first, "maxdate": last}
    return call_utility(channel, "esearch", lambda reply: _hits(reply, database), **fields)


def halves(period: Period) -> list[Period]:
    """The later one first. A single day has none."""
    first, last = period
    middle = first + (last - first) // 2
    return [(middle + timedelta(days=1), last), (first, middle)] if first < last else []


def records_of_dois(channel: Channel, dois: Sequence[str]) -> dict[str, Document]:
    """PubMed matches a DOI loosely, so only a record that has the very same one counts."""
    query = " OR ".join('"{}"[aid]'.format(doi.lower().replace('"', " ")) for doi in dois)
    pmids = search(channel, "pubmed", query, most=10 * len(dois)).ids
    records = fetch_documents(channel, "pubmed", pmids) if pmids else {}
    # Of an article and an erratum that repeats its DOI, the article came first.
    newest_first = [records[pmid] for pmid in sorted(records, key=int, reverse=True)]
    by_doi = {record.doi.lower(): record for record in newest_first if record.doi}
    return {doi: by_doi[doi.lower()] for doi in dois if doi.lower() in by_doi}


def _hits(reply: Reply, database: str) -> Hits:
    try:
        # Its error messages hold bare line breaks.
        result = json.loads(reply.content, strict=False)["esearchresult"]
        if error := result.get("ERROR"):
            said = " ".join(str(error).split())[:200]
            if re.search("syntax|invalid query|empty term", said, re.I):
                raise Refusal(f"NCBI cannot read the query ({said}). Correct it.")
            raise BadReply(f"NCBI's search failed ({said}).")
        prefix = "PMC" if database == "pmc" else ""
        warned = result.get("warninglist", {})
        return Hits(
            count=int(result["count"]),
            ids=[f"{prefix}{int(number)}" for number in result["idlist"]],
            translation=_line(result.get("querytranslation", "")),
            unknown=[_line(x) for items in result.get("errorlist", {}).values() for x in items],
            unmatched=list(map(_line, warned.get("quotedphrasesnotfound", []))),
            ignored=list(map(_line, warned.get("phrasesignored", []))),
            remarks=[_line(x) for x in warned.get("outputmessages", []) if x != "No items found."],
        )
    except (ValueError, LookupError, TypeError, AttributeError):
        raise BadReply(f"NCBI sent an error ({reply.gist}).") from None


def _line(value: Any) -> str:
    return "".join(filter(str.isprintable, " ".join(str(value).split())))
