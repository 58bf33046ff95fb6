"""Tell coordinates that were chosen in advance from those that were found."""

import re

_REGIONS = r"(?:\b[rv]ois?\b|(?:regions?|volumes?|areas?)[- ]of[- ]interest|\bseeds?\b|\bnodes?\b|\bspheres?\b|\bmasks?\b)"
_PLACED = r"\b(?:electrodes?|channels?|optodes?|probes?|contacts?|(?:stimulation|tms|target) (?:sites?|targets?|locations?|coordinates)|targets)\b"
_SUBJECT = re.compile(f"{_REGIONS}|{_PLACED}", re.I)
_CHOSEN = re.compile(
    r"a[- ]priori|pre-?defined|\bdefin|\bselect|\bused (?:as|for|in|to)\b|\bextracted\b|\bcent(?:er|re)"
    r"|(?:taken|derived|obtained|adopted) from|\blocali[sz]er",
    re.I,
)
_FOUND = re.compile(
    r"significan|\bshow(?:ing|ed)\b|\bresults?\b|activat|\bactivity|\beffects?\b|differen|correlat"
    r"|\bgreater|increas|decreas|\breduc|[<>]|\bversus\b|\bvs\b|\bclusters?\b|associat|interaction",
    re.I,
)
_ATLAS_LIKE = re.compile(
    r"selection of|(?:previous|prior|earlier|published) (?:stud|liter|work|report)", re.I
)


def lists_chosen_regions(caption: str, header: str, has_statistics: bool) -> bool:
    """An "ROI analysis" with statistics reports findings; a list of ROI centres does not."""
    title = re.split(r"(?<=[a-z)])\. ?(?=[A-Z])", caption, maxsplit=1)[0]
    subject, found = _SUBJECT.search(title), _FOUND.search(title)
    leads = subject is not None and (found is None or subject.start() < found.start())
    if has_statistics:
        is_analysis = re.search(r"analys[ie]s|connectiv|\bseed-based", title, re.I)
        is_used = re.search(
            rf"(?:used|served|selected|defined) (?:as|to define|for) (?:\w+ ){{0,2}}{_REGIONS}",
            title,
            re.I,
        )
        return bool(is_used and not found) or (
            leads
            and not found
            and not is_analysis
            and bool(_CHOSEN.search(title) or re.search("coordinates|locations?", title, re.I))
        )
    if leads:
        return not (found and re.search(r"analys[ie]s|-based", title[: found.start()], re.I))
    if found:
        return subject is not None and bool(_CHOSEN.search(title))
    return bool(_SUBJECT.search(f"{header} {caption}") or _ATLAS_LIKE.search(title))


def heads_seeds(heading: str) -> bool:
    """Whether one block of several gives the seeds, to which the others' peaks connect."""
    return (
        bool(
            re.fullmatch(
                r"(?:\W|seeds?|regions?|roi|cent\w+|mni|talairach|coordinates?|mm|[xyz])*+",
                heading,
                re.I,
            )
        )
        and "seed" in heading.lower()
    )
