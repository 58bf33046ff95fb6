"""The report of an ALE contrast."""

from focibase.analyses.convergence import sections as parts
from focibase.db.results import StoredResult
from focibase.reports.blocks import Page
from focibase.reports.phrases import SPACE_REFERENCE
from focibase.reports.sections import analysed_section


def page(result: StoredResult) -> Page:
    spec = result.parameters
    balanced = ", with the larger scaled to the size of the smaller" if spec["balanced"] else ""
    return Page(
        title="ALE contrast",
        finding=parts.comparison_finding(result),
        sections=[
            *parts.result_sections(result, parts.comparison_reading(result)),
            analysed_section(result),
        ],
        methods=(
            "We contrasted the activation likelihood estimates (Eickhoff et al., 2009, 2012; "
            f"Turkeltaub et al., 2012) of two samples{balanced}. {parts.data_text(result)} "
            "Two-sided voxel p-values came from permuting subject groups between the samples. "
            f"{parts.correction_text(result, 'permutations')} Each direction was tested at half "
            "the error rate."
        ),
        references=[*parts.ALE_REFERENCES, SPACE_REFERENCE],
    )
