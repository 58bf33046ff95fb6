"""The report of an ALE of subsamples."""

from focibase.analyses.convergence import sections, sentences
from focibase.db.results import StoredResult
from focibase.reports import figures
from focibase.reports.blocks import Block, Figure, Page, Paragraph, Section, Table, Viewer
from focibase.reports.sections import analysed_section
from focibase.wording import counted

_USUALLY = 0.8
_SHARES = {"probability": "Any voxel", "peak_probability": "The peak"}
_SHARES |= {"mean_probability": "The average voxel"}


def page(result: StoredResult) -> Page:
    return Page(
        title="ALE of subsamples",
        finding=f"{sentences.convergence_finding(result)} {_finding(result)}",
        sections=[
            _recurrence(result),
            *sections.result_sections(result, "", "z_cluster_fwe", "The ALE of the whole sample"),
            analysed_section(result),
        ],
        methods=f"{sentences.ale_text(result)} {_methods(result)}",
    )


def _finding(result: StoredResult) -> str:
    summary, shares = result.summary, result.tables["cluster_stability"].probability
    if not summary["highest_probability"]:
        return f"No voxel is significant in {_subsamples(result)}."
    if shares.empty:
        share = f"{100 * summary['highest_probability']:.3g}%"
        return f"In {_subsamples(result)}, the best voxel is significant {share} of the time."
    stable = int((shares >= _USUALLY).sum())
    which = f"{counted(stable, 'cluster')} recur{'s' * (stable == 1)}" if stable else "none recurs"
    return f"In {_subsamples(result)}, {which} at least {_USUALLY:.0%} of the time."


def _subsamples(result: StoredResult) -> str:
    count, size = result.summary["subsamples"], result.summary["size"]
    return f"{counted(count, 'subsample')} of {counted(size, 'subject group')}"


def _recurrence(result: StoredResult) -> Section:
    image, title = result.maps["probability"], "How often each voxel is significant"
    if not result.summary["highest_probability"]:
        return Section(title, [Paragraph("Nothing is significant in any subsample.")])
    blocks: list[Block] = [
        Paragraph(
            "A voxel that is significant in most subsamples does not rest on a few experiments. "
            "The share is no p-value, and tends to fall as the subsamples get smaller."
        ),
        Figure(figures.glass_brain(image, vmax=1), "The share of subsamples: probability."),
        Viewer(figures.brain_viewer(image, vmax=1), "Click or drag to move through the brain."),
    ]
    if result.summary["clusters"]:
        table = sections.with_peaks(result, "cluster_stability")
        caption = "The share of subsamples in which parts of the whole sample's clusters recur."
        headings = sections.peak_headings(table) | _SHARES
        blocks.insert(2, Table(table, headings, dict.fromkeys(_SHARES, ".1%"), caption))
    return Section(title, blocks)


def _methods(result: StoredResult) -> str:
    summary = result.summary
    threshold = summary["subsample_size_threshold"]
    distinct = ", drawn without replacement and no two alike" * (summary["subsamples"] > 1)
    return (
        f"We repeated the analysis in {_subsamples(result)}{distinct}, and counted how often each "
        "voxel was significant. Voxel p-values were each subsample's own. One null for the size "
        f"of clusters served all, with {summary['iterations']:,} iterations on subsamples"
        + (f", which gave a minimum size of {counted(threshold, 'voxel')}." if threshold else ".")
    )
