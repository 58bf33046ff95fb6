"""The report of an ALE contrast."""

from focibase.analyses.convergence import sections, sentences
from focibase.db.results import StoredResult
from focibase.reports.blocks import Page
from focibase.reports.sections import analysed_section


def page(result: StoredResult) -> Page:
    spec, summary = result.parameters, result.summary
    is_scaled = spec["balanced"] and summary["subject_groups"] != summary["other_subject_groups"]
    balanced = ", with the larger scaled to the size of the smaller" if is_scaled else ""
    return Page(
        title="ALE contrast",
        finding=sentences.comparison_finding(result),
        sections=[
            *sections.result_sections(result, sentences.comparison_reading(result)),
            analysed_section(result),
        ],
        methods=(
            "We contrasted the activation likelihood estimates (Eickhoff et al., 2009, 2012; "
            f"Turkeltaub et al., 2012) of two samples{balanced}. {sentences.data_text(result)} "
            + sentences.permutation_text(result, "ALE")
        ),
    )
