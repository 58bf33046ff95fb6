"""The account of an ingest."""

from focibase.db.results import StoredResult
from focibase.reports.blocks import Page, Section, Table
from focibase.wording import counted


def page(result: StoredResult) -> Page:
    summary = result.summary
    sections = [Section("Inputs", [Table(result.tables["inputs"], most_rows=20_000)])]
    if len(problems := result.tables["problems"]):
        sections.append(Section("Refused rows and warnings", [Table(problems, most_rows=20_000)]))
    return Page(
        title="Ingest",
        finding=(
            f"{counted(summary['inputs'], 'input')} gave "
            f"{counted(summary['experiments'], 'new experiment')} with "
            f"{counted(summary['foci'], 'focus')}."
        ),
        sections=sections,
    )
