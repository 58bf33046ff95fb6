"""The report of an MKDA density analysis."""

from focibase.analyses.convergence import sections as parts
from focibase.db.results import StoredResult
from focibase.reports.blocks import Page
from focibase.reports.phrases import SPACE_REFERENCE, amount
from focibase.reports.sections import analysed_section


def page(result: StoredResult) -> Page:
    spec = result.parameters
    found = parts.clusters_found(result.summary["clusters"])
    weights = "equally" if spec["weights"] == "equal" else "by the square root of their size"
    return Page(
        title="Multilevel kernel density analysis",
        finding=f"{amount(result.summary)} converge in {found} {parts.significance(result)}.",
        sections=[*parts.result_sections(result), analysed_section(result)],
        methods=(
            "We ran multilevel kernel density analysis (Wager et al., 2007) with spheres of "
            f"{spec['radius']:g} mm radius, weighting subject groups {weights}. "
            f"{parts.data_text(result)} {parts.correction_text(result)}"
        ),
        references=[parts.MKDA_REFERENCE, SPACE_REFERENCE],
    )
