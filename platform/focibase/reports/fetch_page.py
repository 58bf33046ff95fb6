"""The account of a fetch."""

from dataclasses import replace

from focibase.db.results import StoredResult
from focibase.reports import ingest_page
from focibase.reports.blocks import Page, Section, Table
from focibase.wording import counted

_HEADINGS = {"requested": "Asked for", "pmid": "PMID", "title": "Title", "outcome": "Outcome"}
_HEADINGS |= {"experiments": "Experiments", "foci": "Foci", "message": "Note"}


def page(result: StoredResult) -> Page:
    if "funnel" not in result.tables:
        return replace(ingest_page.page(result), title="Fetch")
    summary = result.summary
    causes = result.sql(
        """select outcome, message as cause, count(*) as articles from fetched_articles
           where job_id = :job_id and outcome in ('withheld', 'failed')
           group by 1, 2 order by 3 desc, 1, 2"""
    )
    sections = [Section("Funnel", [Table(result.tables["funnel"])])]
    if len(causes):
        sections.append(Section("Why articles are missing", [Table(causes)]))
    sections.append(
        Section("Articles", [Table(result.tables["articles"], _HEADINGS, most_rows=20_000)])
    )
    if len(problems := result.tables["problems"]):
        sections.append(Section("Refused parts and warnings", [Table(problems)], folded=True))
    return Page(
        title="Fetch",
        finding=(
            f"Of {counted(summary['matched'], 'article')}, {summary['with_coordinates']:,} gave "
            f"{counted(summary['experiments'], 'experiment')} with "
            f"{counted(summary['foci'], 'focus')}."
        ),
        sections=sections,
        methods=_methods(result),
    )


def _methods(result: StoredResult) -> str:
    summary, options = result.summary, result.parameters
    matched = counted(summary["matched"], "article")
    if query := options.get("query"):
        database = "PubMed Central" if options.get("database") == "pmc" else "PubMed"
        start = (
            f"{database} was searched on {summary['searched_on']} for: {query}. "
            f"Of {counted(summary['hits'], 'hit')}, {summary['matched']:,} were taken."
        )
    else:
        start = f"A list of identifiers named {matched}."
    if "metadata_only" in summary:
        return f"{start} PubMed records were retrieved for {summary['metadata_only']:,}."
    asked = "PubMed Central and Elsevier" if summary.get("elsevier_key") else "PubMed Central"
    sentences = [start]
    if "elsevier_key" in summary and summary["matched"]:
        sentences.append(f"Full text was sought from {asked}.")
    if summary["withheld"]:
        sentences.append(f"No full text was available for {summary['withheld']:,}.")
    if summary["failed"]:
        sentences.append(f"Retrieval failed for {summary['failed']:,}.")
    if read := summary["with_coordinates"] + summary["no_coordinates"]:
        sentences.append(
            f"The tables of {counted(read, 'article')} were read automatically with focibase "
            f"{result.provenance['engine_version']}: {summary['with_coordinates']:,} had "
            f"coordinates and {summary['no_coordinates']:,} had none."
        )
    return " ".join(sentences)
