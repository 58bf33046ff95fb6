"""The parts that the reports of the ALE and MKDA family share."""

from focibase.db.results import StoredResult
from focibase.reports import figures
from focibase.reports.blocks import Block, Figure, Paragraph, Section, Table, Viewer
from focibase.reports.phrases import amount
from focibase.wording import counted

ALE_REFERENCES = [
    "Eickhoff SB et al. (2009). Human Brain Mapping 30, 2907–2926.",
    "Eickhoff SB et al. (2012). NeuroImage 59, 2349–2361.",
    "Turkeltaub PE et al. (2012). Human Brain Mapping 33, 1–13.",
]
MKDA_REFERENCE = "Wager TD et al. (2007). Social Cognitive and Affective Neuroscience 2, 150–158."
TFCE_REFERENCE = "Smith SM, Nichols TE (2009). NeuroImage 44, 83–98."

_CORRECTED = {
    "cluster_size": "corrected at the cluster level",
    "cluster_mass": "corrected by cluster mass",
    "voxel": "corrected at the voxel level",
    "tfce": "corrected by TFCE",
    "fdr": "by false discovery rate",
}
_AT_PEAK = {"x": "x", "y": "y", "z": "z", "peak_ale": "ALE", "peak_density": "Density"}
_AT_PEAK |= {"peak_difference": "ALE difference", "peak_z": "Z", "region": "Region at peak"}
_FORMATS = {"peak_ale": ".4f", "peak_difference": ".4f", "peak_z": ".2f", "p_fwe": ".4f"}
_FORMATS |= {"share": ".1%", "robustness": ".1%"}


def clusters_found(count: int) -> str:
    return counted(count, "cluster") if count else "no cluster"


def significance(result: StoredResult) -> str:
    spec = result.parameters
    letter = "q" if spec["correction"] == "fdr" else "p"
    return f"at {letter} < {spec['alpha']:g}, {_CORRECTED[spec['correction']]}"


def result_sections(result: StoredResult, reading: str = "") -> list[Section]:
    """Figures and tables of the job's first map. `reading` says how to read them."""
    notes: list[Block] = [Paragraph(reading)] if reading else []
    if not result.summary["clusters"]:
        note = Paragraph("Nothing survives correction. The map below is not a finding.")
        uncorrected = Figure(figures.glass_brain(result.maps["z"]), "Uncorrected z.")
        return [Section("The result", [note, *notes, uncorrected])]
    name = next(iter(result.maps))
    image, tables = result.maps[name], result.tables
    heights = list(dict.fromkeys(tables["clusters"].z))[:6]
    pictures: list[Block] = [
        Figure(figures.glass_brain(image), f"{result.maps.descriptions[name]}: {name}."),
        Figure(figures.slices(image, heights), "Through the largest clusters' peaks."),
        Viewer(figures.brain_viewer(image), "Click or drag to move through the brain."),
    ]
    headings = {"cluster": "Cluster"} | {k: v for k, v in _AT_PEAK.items() if k in tables["peaks"]}
    sections = [
        Section("The result", notes + pictures),
        Section("Clusters", [_cluster_table(result)]),
        Section("Local maxima", [Table(tables["peaks"], headings, _FORMATS)], folded=True),
        Section("The experiments behind each cluster", [_shares(result)], folded=True),
    ]
    if "cluster_regions" in tables:
        sections.insert(3, Section("The regions of each cluster", [_regions(result)], folded=True))
    if "leave_one_out" in tables and not tables["leave_one_out"].survives.all():
        sections.append(
            Section("Clusters that rest on one subject group", [_fragile(result)], True)
        )
    return sections


def data_text(result: StoredResult) -> str:
    """The sentences of a methods paragraph on the sample and the space."""
    summary, spec = result.summary, result.parameters
    prefixes = ["", "other_"] if "other" in spec else [""]
    held = [
        f"{amount(summary, p)} ({counted(summary[f'{p}subject_groups'], 'subject group')}"
        + (f", {counted(summary[f'{p}subjects'], 'subject')})" if summary[f"{p}subjects"] else ")")
        for p in prefixes
    ]
    mask = f"the mask {spec['mask']['name']}" if spec["mask"] else "the MNI152 brain mask"
    atlas = f" Regions were named by the atlas {spec['atlas']['name']}." if spec["atlas"] else ""
    return (
        f"The data were {' and '.join(held)}, analysed in focibase "
        f"{result.provenance['engine_version']}. Any Talairach coordinates were converted to MNI "
        "space (Lancaster et al., 2007), and experiments on the same subjects were pooled. The "
        f"analysis covered {mask} ({summary['mask_voxels']:,} voxels of 2 mm).{atlas}"
    )


def correction_text(result: StoredResult, draws: str = "Monte Carlo iterations") -> str:
    """The sentences of a methods paragraph on the threshold."""
    summary, spec = result.summary, result.parameters
    correction = spec["correction"]
    if correction == "fdr":
        return f"Voxels were thresholded at a false discovery rate of q < {spec['alpha']:g}."
    formed = f"Clusters were formed at p < {spec['cluster_forming_p']:g} with face connectivity"
    what, key, threshold = {
        "cluster_size": (
            f"{formed}, and their sizes",
            "cluster_size",
            "a minimum size of {} voxels",
        ),
        "cluster_mass": (f"{formed}, and their masses", "cluster_mass", "a mass threshold of {}"),
        "voxel": ("Voxels were", "voxel_fwe", "a threshold of {}"),
        "tfce": (
            "The z map underwent threshold-free cluster enhancement (Smith and Nichols, 2009; "
            "E = 0.5, H = 2) and was",
            "tfce",
            "a threshold of {}",
        ),
    }[correction]
    values = [summary.get(f"{prefix}{key}_threshold") for prefix in ("", "other_")]
    shown = " and ".join(
        f"{v:,}" if isinstance(v, int) else f"{v:.4g}" for v in values if v is not None
    )
    return (
        f"{what} corrected for family-wise error at p < {spec['alpha']:g} with "
        f"{summary['iterations']:,} {draws} (seed {spec['seed']})"
        + (f", which gave {threshold.format(shown)}." if shown else ".")
    )


def compared_names(result: StoredResult) -> tuple[str, str]:
    return f"“{result.provenance['snapshot']}”", f"“{result.parameters['other']}”"


def comparison_finding(result: StoredResult) -> str:
    first, other = compared_names(result)
    higher = int((result.tables["clusters"].peak_z > 0).sum())
    lower = result.summary["clusters"] - higher
    return (
        f"Foci are denser for {first} in {clusters_found(higher)} and for {other} in "
        f"{clusters_found(lower)}, {significance(result)}."
    )


def comparison_reading(result: StoredResult) -> str:
    first, other = compared_names(result)
    return f"Red and positive z favour {first}; blue and negative z favour {other}."


def _cluster_table(result: StoredResult) -> Table:
    clusters = result.tables["clusters"].copy()
    centres = clusters[["centre_x", "centre_y", "centre_z"]].round().astype(int).to_numpy()
    clusters["centre"] = [", ".join(map(str, row)).replace("-", "−") for row in centres]
    headings = {"cluster": "Cluster", "volume_mm3": "mm³", "p_fwe": "p (FWE)", **_AT_PEAK}
    headings |= {"centre": "Centre of mass", "robustness": "Robustness"}
    shown = {k: v for k, v in headings.items() if k in clusters and clusters[k].notna().any()}
    caption = "x, y and z give the peak, in MNI mm."
    if "robustness" in shown:
        caption += " Robustness is the share of subject groups that a cluster survives without."
    return Table(clusters, shown, _FORMATS, caption)


def _shares(result: StoredResult) -> Table:
    shares = result.sql(
        """select c.cluster, a.pmid, c.experiment, c.share, c.foci_inside
           from contributions c join revisions v on v.id = c.revision_id
           join article_entries a on a.id = v.article_id
           where job_id = :job_id and share >= 0.01 order by cluster, share desc"""
    )
    return Table(
        shares.dropna(axis=1, how="all") if len(shares) else shares,
        None,
        _FORMATS,
        "Shares of 1% or more.",
    )


def _regions(result: StoredResult) -> Table:
    regions = result.tables["cluster_regions"].query("share >= 0.05")
    regions = regions.assign(region=regions.region.astype(object).fillna("(none)"))
    headings = {"cluster": "Cluster", "region": "Region", "voxels": "Voxels", "share": "Share"}
    return Table(regions, headings, _FORMATS, "Parts of 5% or more.")


def _fragile(result: StoredResult) -> Table:
    headings = {"cluster": "Cluster", "experiment": "Without", "voxels": "Voxels left"}
    caption = f"The size threshold is {counted(result.summary['cluster_size_threshold'], 'voxel')}."
    return Table(result.tables["leave_one_out"].query("not survives"), headings, caption=caption)
