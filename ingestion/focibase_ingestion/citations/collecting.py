"""Gather the records of an export, with what was wrong in them and where they came from."""

import re
from collections import Counter

from focibase_ingestion.citations import fields
from focibase_ingestion.datasets.values import is_missing, parse_identifier, plain_signs, shown
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.records import Article, Problem, Reading

# By what a record gives as its database, accession number or link. The first that fits counts:
# Embase also serves MEDLINE's records.
_DATABASES = {
    "Scopus": r"\bscopus\b|\b2-s2\.0-",
    "Embase": r"\bembase\b|&d=(eme|emc|oeme)",
    "Web of Science": r"\bwos:|web of science|webofscience",
    "PsycInfo": r"psyc\w*info|&d=psyc|\bpsyh\b",
    "CINAHL": r"\bcinahl\b|\b(ccm|cin20|rzh|c8h|jlh)\b",
    "Cochrane Library": r"cochranelibrary|\bcn-\d{8}",
    "ERIC": r"\beric\b",
    "MEDLINE": r"\bmedline\b|\b(cmedm|mdc|mnh)\b",
    "PubMed": r"\bpubmed\b|^nlm\b",
    "ProQuest": r"proquest",
    "EBSCOhost": r"ebscohost",
}
_DATABASE_PATTERNS = {name: re.compile(pattern) for name, pattern in _DATABASES.items()}
# A reference manager's library mixes databases, and then none is named.
_SHARE_OF_ONE_DATABASE = 0.95
_MOST_WARNINGS = 20


def database_in(*signs: str) -> str | None:
    for sign in map(str.lower, filter(None, signs)):
        for name, pattern in _DATABASE_PATTERNS.items():
            if pattern.search(sign):
                return name
    return None


class Collector:
    def __init__(self, file_format: str) -> None:
        self._reading = Reading(file_format, "search")
        self._databases: Counter[str | None] = Counter()
        self._warnings: dict[str, list[int | None]] = {}
        self.place = ""  # the sheet, in a workbook of several

    def add(self, article: Article, line: int, database: str | None) -> None:
        if not any((article.title, article.pmid, article.pmcid, article.doi, article.label)):
            if not (article.abstract or (article.authors and article.year)):
                self.refuse("the record has no title, PMID or DOI; add one, or remove it", line)
                return
            self.warn("the record has no title; add it, so that its duplicates are found", line)
        article.retracted = article.retracted or fields.is_marked_retracted(article.title)
        self._reading.articles.append(article)
        self._databases[database] += 1

    def refuse(self, message: str, line: int) -> None:
        self._reading.problems.append(Problem("refused", self.place + message, line))

    def warn(self, message: str, line: int | None) -> None:
        """A message that recurs is given once, at its first line."""
        self._warnings.setdefault(self.place + message, []).append(line)

    def identifier(self, kind: str, text: str, line: int) -> str | None:
        """The "pmid", "pmcid" or "doi" in a field that is meant for it."""
        if not text or is_missing(text):
            return None
        if kind == "doi":
            found = fields.doi_in(text)
        else:
            bare = re.sub(r"(?i)^(pubmed|medline|nlm)\W*(?=\d)| \[.*", "", plain_signs(text))
            found = parse_identifier(kind, bare.lstrip("'"))
        if found is None and text != "0" and "10.1002/central/" not in text:
            self.warn(f"{shown(text)} is not a {kind.upper()} and was left out; correct it", line)
        return found

    def finish(self) -> Reading:
        reading = self._reading
        if not reading.articles:
            causes = (f"line {problem.line}: {problem.message}" for problem in reading.problems)
            cause = next(causes, "export the search again, with its records selected")
            raise UnreadableInput(f"it is a list of citations without any record; {cause}")
        # Faulty identifiers differ from each other, and must not crowd out other warnings.
        unlike: Counter[str] = Counter()
        for message, lines in self._warnings.items():
            kind = re.sub(r"'.*'", "", message)
            unlike[kind] += 1
            if unlike[kind] <= _MOST_WARNINGS:
                count = f" ({len(lines):,} records)" if len(lines) > 1 else ""
                reading.problems.append(Problem("warning", message + count, lines[0]))
        if more := sum(max(count - _MOST_WARNINGS, 0) for count in unlike.values()):
            reading.problems.append(Problem("warning", f"{more:,} more values were left out so"))
        reading.problems.sort(key=lambda problem: problem.line or float("inf"))
        database, share = self._databases.most_common(1)[0]
        if share >= _SHARE_OF_ONE_DATABASE * len(reading.articles):
            reading.database = database
        return reading


def complete_identifiers(article: Article, links: str, notes: str) -> None:
    found = fields.identifiers_in_notes(notes) | fields.identifiers_in_links(links)
    for kind, value in found.items():
        setattr(article, kind, getattr(article, kind) or value)
