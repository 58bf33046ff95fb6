"""The report of an MKDA chi-square analysis."""

from focibase.analyses.convergence import sections as parts
from focibase.db.results import StoredResult
from focibase.reports.blocks import Page
from focibase.reports.phrases import SPACE_REFERENCE
from focibase.reports.sections import analysed_section


def page(result: StoredResult) -> Page:
    radius = result.parameters["radius"]
    return Page(
        title="MKDA chi-square",
        finding=parts.comparison_finding(result),
        sections=[
            *parts.result_sections(result, parts.comparison_reading(result)),
            analysed_section(result),
        ],
        methods=(
            "We compared two samples in the proportion of subject groups with a focus within "
            f"{radius:g} mm of each voxel (Wager et al., 2007); z is the signed root of the "
            f"chi-square. {parts.data_text(result)} Two-sided voxel p-values came from permuting "
            f"subject groups between the samples. {parts.correction_text(result, 'permutations')} "
            "Each direction was tested at half the error rate."
        ),
        references=[parts.MKDA_REFERENCE, SPACE_REFERENCE],
    )
