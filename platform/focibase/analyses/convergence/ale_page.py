"""The report of an ALE analysis."""

from focibase.analyses.convergence import sections, sentences
from focibase.db.results import StoredResult
from focibase.reports.blocks import Page
from focibase.reports.sections import analysed_section


def page(result: StoredResult) -> Page:
    return Page(
        title="Activation likelihood estimation",
        finding=sentences.convergence_finding(result),
        sections=[*sections.result_sections(result), analysed_section(result)],
        methods=sentences.ale_text(result),
    )
