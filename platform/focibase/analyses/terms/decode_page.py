"""The report of a decoding."""

from focibase.analyses.terms import sections as parts
from focibase.db.results import StoredResult
from focibase.files import IN_MEMORY
from focibase.reports import figures
from focibase.reports.blocks import Block, Figure, Page, Paragraph, Section, Table, Viewer
from focibase.reports.phrases import (
    foci_text,
    image_text,
    joined,
    place,
)
from focibase.wording import counted

_BARS, _NAMED = 20, 3
_SCORES = {"peaks": "Evidence score", "correlation": "Correlation (r)"}
_HEADINGS = {"posterior": "Posterior", "z": "Z", "q": "q (FDR)", "with_term": "Articles with it"}
_HEADINGS |= {"active_with_term": "Of these, active", "peak": "Peak"}
_FORMATS = {"posterior": ".2f", "z": ".2f", "q": ".2g"}
_READING = (
    "A high score says that the literature ties the term to these places more than to others. It "
    "does not show that the process took place in your study."
)


def page(result: StoredResult) -> Page:
    way, terms = result.summary["decoded"], result.tables["terms"]
    label, best = _SCORES.get(way, "Association z"), terms.head(_BARS)
    headings = {"term": "Term"} | ({"score": label} if way in _SCORES else {})
    headings |= {name: heading for name, heading in _HEADINGS.items() if name in terms}
    formats = _FORMATS | {"score": ".3f" if way == "correlation" else ".1f"}
    chart = Figure(parts.bars(list(best.term), list(best.score), label), "The top-ranked terms.")
    sections = [
        Section("Terms", [chart, Paragraph(_READING), Table(terms, headings, formats)]),
        Section("What was decoded", _decoded(result)),
    ]
    if "all_terms" in result.tables:
        everything = Table(result.tables["all_terms"], headings, formats)
        sections.append(Section(f"All terms ({len(everything.frame):,})", [everything], True))
    return Page(
        title="Decoding",
        finding=_finding(result),
        sections=sections,
        methods=(
            f"We decoded {_subject(result)} against the literature (Yarkoni et al., 2011). "
            f"{parts.articles_text(result)} {parts.vocabulary_text(result)}"
            f"{foci_text(result)} {_scoring(result)}{parts.regions_text(result)}"
        ),
    )


def _subject(result: StoredResult, to_the_user: bool = False) -> str:
    spec = result.parameters
    if spec["point"]:
        return f"the point {place(*spec['point'])}"
    noun = "region" if spec["region"] else "image"
    is_yours = to_the_user and spec[noun]["name"] == IN_MEMORY
    subject = f"your {noun}" if is_yours else image_text(spec[noun], noun)
    return "the negative of " * spec["negative"] + subject


def _finding(result: StoredResult) -> str:
    terms, subject = result.tables["terms"], _subject(result, to_the_user=True)
    best = [f"“{term}”" for term in terms.term[terms.score > 0].head(_NAMED)]
    among = f"Of the {counted(result.summary['vocabulary_terms'], 'term')} tested"
    if not best:
        return f"{among}, the literature links none to {subject}."
    chance = "q" in terms and not ((terms.q < 0.05) & (terms.score > 0)).any()
    return (
        f"{among}, the literature links {joined(best)} most closely to {subject}."
        + " This may be chance: no term's link passes a false discovery rate of 0.05." * chance
    )


def _decoded(result: StoredResult) -> list[Block]:
    summary, point = result.summary, result.parameters["point"]
    if "active_articles" in summary:
        picture = (
            figures.foci_on_glass([point], width=9)
            if point
            else figures.glass_brain(result.maps["region"], colorbar=False)
        )
        caption = (
            f"{summary['active_articles']:,} of {counted(summary['articles'], 'article')} report "
            f"a focus {_where(result)}."
        )
        return [Figure(picture, caption)]
    image = result.maps["image"]
    blocks: list[Block] = [
        Figure(figures.glass_brain(image), f"{result.maps.descriptions['image']}."),
        Viewer(figures.brain_viewer(image), "Click or drag to move through the brain."),
    ]
    if "peaks" in result.tables:
        headings = {"peak": "Peak", "cluster": "Cluster", "cluster_mm3": "mm³", "x": "x", "y": "y"}
        headings |= {"z": "z", "peak_z": "Z", "terms": "Best terms there"}
        headings |= {"region": "Region"} if "region" in result.tables["peaks"] else {}
        formats = {"peak_z": ".2f", "cluster_mm3": ".0f"}
        blocks.append(Table(result.tables["peaks"], headings, formats, "x, y and z are MNI mm."))
    return blocks


def _where(result: StoredResult) -> str:
    way, radius = result.summary["decoded"], result.summary["radius"]
    if way == "region":
        return "in the region" + f" or within {radius:g} mm of it" * bool(radius)
    return f"within {radius:g} mm of the {'point' if way == 'point' else 'voxel'}"


def _scoring(result: StoredResult) -> str:
    summary, spec = result.summary, result.parameters
    text = (
        f"An article was active if it reported a focus {_where(result)}. Each term's association z "
        "came from the chi-square of term by activation"
    )
    if summary["decoded"] == "correlation":
        return (
            f"{text}. Terms were ranked by the Pearson correlation of their unthresholded z maps "
            f"with the image, over {summary['mask_voxels']:,} voxels of 2 mm."
        )
    text += f", and its posterior probability used {parts.prior_text(result)}."
    if summary["decoded"] != "peaks":
        return (
            f"{text} Terms were ranked by z. False discovery rates over all terms (Benjamini and "
            "Hochberg, 1995) came from Fisher's exact test."
        )
    size = f" and of at least {spec['min_cluster_mm3']:g} mm³" * bool(spec["min_cluster_mm3"])
    return (
        f"{text} In the image's {counted(summary['clusters'], 'cluster')} above z = "
        f"{summary['z_threshold']:g}{size}, we took {counted(summary['peaks'], 'peak')}, at least "
        f"{spec['peak_distance']:g} mm apart within a cluster. Around each, a term's z was "
        f"averaged over a sphere of {spec['sphere_radius']:g} mm radius, weighted by the image, "
        "and multiplied by the peak's z to give an evidence score. Each term kept its highest "
        f"score, and the best {len(result.tables['terms'])} are reported."
    )
