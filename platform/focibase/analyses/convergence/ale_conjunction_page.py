"""The report of an ALE conjunction."""

from focibase.analyses.convergence import sections, sentences
from focibase.db.results import StoredResult
from focibase.reports import figures
from focibase.reports.blocks import Block, Figure, Page, Section
from focibase.reports.sections import analysed_section
from focibase.wording import counted


def page(result: StoredResult) -> Page:
    first, other = sentences.compared_names(result)
    clusters = result.summary["clusters"]
    found = f"overlap in {counted(clusters, 'cluster')}" if clusters else "do not overlap"
    alone: list[Block] = [
        Figure(figures.glass_brain(result.maps[name]), f"The significant clusters of {snapshot}.")
        for name, snapshot in (("z_alone", first), ("other_z_alone", other))
    ]
    return Page(
        title="ALE conjunction",
        finding=(
            f"The significant clusters of {first} and {other} {found}. Each set was tested "
            f"{sentences.significance(result)}."
        ),
        sections=[
            *sections.result_sections(result),
            Section("Each snapshot alone", alone),
            analysed_section(result),
        ],
        methods=(
            "We ran activation likelihood estimation (Eickhoff et al., 2009, 2012; Turkeltaub et "
            f"al., 2012) on each of two samples. {sentences.data_text(result)} "
            f"{sentences.correction_text(result)} The conjunction is the voxel-wise minimum of "
            "the two corrected maps (Nichols et al., 2005)."
        ),
    )
