"""The report of an ALE analysis."""

from focibase.analyses.convergence import sections as parts
from focibase.db.results import StoredResult
from focibase.reports.blocks import Page
from focibase.reports.phrases import SPACE_REFERENCE, amount
from focibase.reports.sections import analysed_section


def page(result: StoredResult) -> Page:
    found = parts.clusters_found(result.summary["clusters"])
    return Page(
        title="Activation likelihood estimation",
        finding=f"{amount(result.summary)} converge in {found} {parts.significance(result)}.",
        sections=[*parts.result_sections(result), analysed_section(result)],
        methods=(
            "We ran activation likelihood estimation (Eickhoff et al., 2009, 2012; Turkeltaub et "
            f"al., 2012). {parts.data_text(result)} {parts.correction_text(result)}"
        ),
        references=references(result),
    )


def references(result: StoredResult) -> list[str]:
    by_tfce = result.parameters["correction"] == "tfce"
    return [*parts.ALE_REFERENCES, *[parts.TFCE_REFERENCE] * by_tfce, SPACE_REFERENCE]
