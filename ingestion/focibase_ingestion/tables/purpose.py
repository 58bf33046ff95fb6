"""Tell coordinates that were chosen in advance from those that were found."""

import re

# All for text in lower case.
_REGIONS = (
    r"\b(?:[rv]ois?|(?:regions?|volumes?|areas?)[- ]of[- ]interest|seeds?|nodes?|spheres?|masks?)\b"
)
_CHOSEN_PLACES = re.compile(
    rf"{_REGIONS}|\b(?:electrodes?|channels?|optodes?|probes?|contacts?|targets"
    r"|(?:stimulation|tms|target) (?:sites?|locations?|coordinates))\b"
    r"|a[- ]priori|^selection of|^selected (?:brain )?(?:regions|areas)"
)
_CHOOSING = re.compile(
    r"a[- ]priori|pre-?defined|\bdefin|\bselect|\bused (?:as|for|in|to)\b|\bextracted\b"
    r"|\bcent(?:er|re)|(?:taken|derived|obtained|adopted) from|\blocali[sz]er|coordinates|location"
)
_USED_AS = re.compile(
    rf"(?:used|served|selected|defined|chosen) (?:as|to define|for) (?:\w+ ){{0,2}}{_REGIONS}"
)
_FINDING = re.compile(
    r"significan|\bshow(?:ing|ed)\b|\bresults?\b|activat|\bactivity|\beffects?\b|differen|correlat"
    r"|\bgreater|increas|decreas|\breduc|[<>]|\bversus\b|\bvs\b|\bclusters?\b|associat|interaction"
    r"|\b[zt].(?:scores?|values?)|\bconnect(?:ed|ivity) (?:with|to|of|between|from)"
)
_PEAKS_WITHIN = re.compile(r"\b(?:maxim(?:a|um)|peaks?|foci) (?:\w+ )?(?:with)?in (?:\w+ ){0,2}$")
_PEAKS = re.compile(r"\bpeaks?\b|maxim|\bfoci\b|\bclusters?\b")
_PLACED = re.compile(
    rf"{_REGIONS}\)? (?:\w+ ){{0,2}}(?:derived|defined|cent(?:e?red|ers?|res?)|taken|drawn)\b"
    rf"|cent(?:er|re)s? of (?:\w+ ){{0,3}}{_REGIONS}"
)
_ANALYSIS = re.compile(r"analys[ie]s|-based")
_SEED_HEADING = re.compile(r"(?:\W|seeds?|regions?|roi|cent\w+|mni|talairach|coord\w+|mm|[xyz])*+")


def first_sentence(caption: str) -> str:
    return re.split(r"(?<=[a-z\d)]{2})(?<!vs)(?<! al)\. (?=[A-Z])", caption)[0].rstrip(".")


def lists_chosen_regions(caption: str, header: str, footer: str, has_statistics: bool) -> bool:
    """An "ROI analysis" with statistics reports findings; a list of ROI centres does not."""
    title = first_sentence(caption).lower()
    places, finding = _CHOSEN_PLACES.search(title), _FINDING.search(title)
    if places and (finding is None or places.start() < finding.start()):
        # The regions are the subject, unless they only name a kind of analysis.
        if re.match(r"\W*(?:\(\w+\) )?(?:analys[ie]s|based|results?|to\b)", title[places.end() :]):
            words = f"{caption} {header} {footer}".lower()
            return not (has_statistics or _PEAKS.search(words)) and bool(_PLACED.search(words))
        if has_statistics:
            if _PEAKS_WITHIN.search(title[: places.start()]):
                return False
            return finding is None and bool(_CHOOSING.search(title))
        return not (finding and _ANALYSIS.search(title[: finding.start()]))
    if _USED_AS.search(title):
        return not (has_statistics and finding)
    if has_statistics or finding:
        return False
    return bool(_CHOSEN_PLACES.search(f"{header} {caption}".lower()))


def may_list_chosen_regions(caption: str, header: str) -> bool:
    """For a table without statistics: whether caption and header both speak of such regions."""
    title = first_sentence(caption).lower()
    is_named = all(re.search(_REGIONS, text) for text in (title, header.lower()))
    return is_named and not _FINDING.search(title)


def heads_seeds(heading: str) -> bool:
    """Whether a block gives the seeds, to which the peaks of the other blocks connect."""
    return "seed" in heading.lower() and bool(_SEED_HEADING.fullmatch(heading.lower()))
