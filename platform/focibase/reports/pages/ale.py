"""The report of an ALE analysis."""

from focibase.jobs.result import Result
from focibase.reports import cluster_sections as parts
from focibase.reports.blocks import Page


def page(result: Result) -> Page:
    found = parts.clusters_found(result.summary["clusters"])
    return Page(
        title="Activation likelihood estimation",
        finding=f"{parts.amount(result.summary)} converge in {found} {parts.significance(result)}.",
        sections=[*parts.result_sections(result), parts.analysed_section(result)],
        methods=(
            "We ran activation likelihood estimation (Eickhoff et al., 2009, 2012; Turkeltaub et "
            f"al., 2012). {parts.data_text(result)} {parts.correction_text(result)}"
        ),
        references=references(result),
    )


def references(result: Result) -> list[str]:
    by_tfce = result.provenance["parameters"]["correction"] == "tfce"
    return [*parts.ALE_REFERENCES, *[parts.TFCE_REFERENCE] * by_tfce, parts.SPACE_REFERENCE]
