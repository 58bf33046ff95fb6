"""The report of an MKDA density analysis."""

from focibase.analyses.convergence import sections, sentences
from focibase.db.results import StoredResult
from focibase.reports.blocks import Page
from focibase.reports.sections import analysed_section


def page(result: StoredResult) -> Page:
    spec = result.parameters
    weights = "equally" if spec["weights"] == "equal" else "by the square root of their size"
    return Page(
        title="Multilevel kernel density analysis",
        finding=sentences.convergence_finding(result),
        sections=[*sections.result_sections(result), analysed_section(result)],
        methods=(
            "We ran multilevel kernel density analysis (Wager et al., 2007) with spheres of "
            f"{spec['radius']:g} mm radius, weighting subject groups {weights}. "
            f"{sentences.data_text(result)} {sentences.correction_text(result)}"
        ),
    )
