"""The report of an MKDA chi-square analysis."""

from focibase.analyses.convergence import sections, sentences
from focibase.db.results import StoredResult
from focibase.reports.blocks import Page
from focibase.reports.sections import analysed_section


def page(result: StoredResult) -> Page:
    radius = result.parameters["radius"]
    return Page(
        title="MKDA chi-square",
        finding=sentences.comparison_finding(result),
        sections=[
            *sections.result_sections(result, sentences.comparison_reading(result)),
            analysed_section(result),
        ],
        methods=(
            "We compared two samples in the proportion of subject groups with a focus within "
            f"{radius:g} mm of each voxel (Wager et al., 2007); z is the signed root of the "
            f"chi-square. {sentences.data_text(result)} "
            + sentences.permutation_text(result, "kernel density")
        ),
    )
