"""The report of an MKDA density analysis."""

from focibase.jobs.result import Result
from focibase.reports import cluster_sections as parts
from focibase.reports.blocks import Page


def page(result: Result) -> Page:
    spec = result.provenance["parameters"]
    found = parts.clusters_found(result.summary["clusters"])
    weights = "equally" if spec["weights"] == "equal" else "by the square root of their size"
    return Page(
        title="Multilevel kernel density analysis",
        finding=f"{parts.amount(result.summary)} converge in {found} {parts.significance(result)}.",
        sections=[*parts.result_sections(result), parts.analysed_section(result)],
        methods=(
            "We ran multilevel kernel density analysis (Wager et al., 2007) with spheres of "
            f"{spec['radius']:g} mm radius, weighting subject groups {weights}. "
            f"{parts.data_text(result)} {parts.correction_text(result)}"
        ),
        references=[parts.MKDA_REFERENCE, parts.SPACE_REFERENCE],
    )
