"""The report of an ALE analysis."""

from focibase.jobs.result import Result
from focibase.reports import figures
from focibase.reports.blocks import Figure, Page, Paragraph, Section, Table, Viewer
from focibase.wording import counted

_REFERENCES = [
    "Eickhoff SB et al. (2009). Human Brain Mapping 30, 2907–2926.",
    "Eickhoff SB et al. (2012). NeuroImage 59, 2349–2361.",
    "Turkeltaub PE et al. (2012). Human Brain Mapping 33, 1–13.",
    "Lancaster JL et al. (2007). Human Brain Mapping 28, 1194–1205.",
]


def page(result: Result) -> Page:
    summary, spec = result.summary, result.provenance["parameters"]
    found = counted(summary["clusters"], "cluster") if summary["clusters"] else "no cluster"
    foci = result.sql("select x, y, z from snapshot_foci where snapshot_id = :snapshot_id")
    analysed = Figure(figures.foci_on_glass(foci), "All foci, in MNI space.")
    return Page(
        title="Activation likelihood estimation",
        finding=(
            f"{counted(summary['foci'], 'focus')} from "
            f"{counted(summary['experiments'], 'experiment')} converge in {found} at "
            f"p < {spec['alpha']:g}, corrected at the cluster level."
        ),
        sections=[
            *(_clusters(result) if summary["clusters"] else _no_clusters(result)),
            Section("What was analysed", [analysed]),
        ],
        methods=_methods(result),
        references=_REFERENCES,
    )


def _clusters(result: Result) -> list[Section]:
    image, clusters = result.maps["z_cluster_fwe"], result.tables["clusters"]
    drivers = result.sql(
        """select c.cluster, a.pmid, c.experiment, c.share, c.foci_inside
           from contributions c join revisions v on v.id = c.revision_id
           join article_entries a on a.id = v.article_id
           where job_id = :job_id and share >= 0.01 order by cluster, share desc"""
    )
    place = {"x": "x", "y": "y", "z": "z", "peak_ale": "ALE", "peak_z": "Z"}
    headings = {"cluster": "Cluster", "volume_mm3": "mm³", "p_fwe": "p (FWE)", **place}
    formats = {"peak_ale": ".4f", "peak_z": ".2f", "p_fwe": ".4f"}
    peaks = Table(result.tables["peaks"], {"cluster": "Cluster", **place}, formats)
    shares = Table(drivers, formats={"share": ".1%"}, caption="Shares of 1% or more.")
    heights = list(dict.fromkeys(clusters.z))[:6]
    return [
        Section(
            "The result",
            [
                Figure(figures.glass_brain(image), "z in the surviving clusters: z_cluster_fwe."),
                Figure(figures.slices(image, heights), "Through the largest clusters' peaks."),
                Viewer(figures.brain_viewer(image), "Click or drag to move through the brain."),
            ],
        ),
        Section("Clusters", [Table(clusters, headings, formats, "Peaks are in MNI mm.")]),
        Section("Local maxima", [peaks], folded=True),
        Section("The experiments behind each cluster", [shares], folded=True),
    ]


def _no_clusters(result: Result) -> list[Section]:
    note = Paragraph("Nothing survives correction. The map below is not evidence of convergence.")
    uncorrected = Figure(figures.glass_brain(result.maps["z"]), "Uncorrected z.")
    return [Section("The result", [note, uncorrected])]


def _methods(result: Result) -> str:
    summary, spec = result.summary, result.provenance["parameters"]
    mask = f"the mask {spec['mask']['name']}" if spec["mask"] else "the MNI152 brain mask"
    return (
        f"We ran activation likelihood estimation (Eickhoff et al., 2009, 2012) in focibase "
        f"{result.provenance['engine_version']} on {counted(summary['foci'], 'focus')} from "
        f"{counted(summary['experiments'], 'experiment')} with {summary['subjects']:,} subjects. "
        "Talairach coordinates were converted to MNI space (Lancaster et al., 2007). Experiments "
        "on the same subjects were pooled (Turkeltaub et al., 2012), giving "
        f"{counted(summary['subject_groups'], 'subject group')}. The analysis covered {mask} "
        f"({summary['mask_voxels']:,} voxels of 2 mm). Clusters were formed at "
        f"p < {spec['cluster_forming_p']:g} with face connectivity and corrected for family-wise "
        f"error at p < {spec['alpha']:g} with {spec['iterations']:,} Monte Carlo iterations "
        f"(seed {spec['seed']}), which gave a minimum size of "
        f"{counted(summary['cluster_size_threshold'], 'voxel')}."
    )
