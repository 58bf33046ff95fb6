"""Read the statistical threshold that an article states for its maps."""

import re
from collections import defaultdict
from typing import Literal

from focibase_ingestion.articles.number_words import NUMBER, counting_sentences, value_of
from focibase_ingestion.records import Threshold

Correction = Literal["none", "FWE", "FDR", "other"]
Level = Literal["voxel", "cluster"]

_CUES = ("hreshold", "orrected", "orrection", "ignificance level")
_PLAIN = str.maketrans(dict.fromkeys("‐‑–−", "-") | dict.fromkeys("≤⩽", "<") | {"≥": ">"})

# All for text in lower case.
_P = re.compile(
    r"(?<![a-z])(?:[pq]|α|alpha)(?:[ _-]?\(?(?:values?|fwe|fdr|(?:un)?corr?)[\w.-]*\)?)?"
    r" ?(?:<=?|=|of|at|less than) ?(0?\.[0-9]{1,8}|[1-9]e-[0-9])(?![0-9]| ?[×x*e] ?-?[0-9])"
)
_HEIGHT = re.compile(
    r"(?<![a-z])([zt])\|?(?: ?\([0-9]+\))?(?:[ -]{1,2}(?:value|score|threshold)s?)*"
    r" ?(>=?|=|of|greater than|was set (?:to|at)) ?([1-9](?:\.[0-9]{1,4})?)(?![0-9])"
)
_SETS = re.compile("threshold|determined by")
_EXTENT = re.compile(
    rf"({NUMBER}|(?<=[>=])[0-9]{{1,5}}) (?:or more )?(?:(?:contiguous|connected|adjacent"
    r"|consecutive|neighbou?ring) )?voxels|\bk ?e?\)? ?(?:>=?|=) ?([0-9]{1,5})(?![.,]?[0-9]| ?mm)"
)
_STATES = re.compile(
    r"threshold|significance|(?:considered|regarded|deemed) (?:as |to be )?(?:\w+ )?significant"
    r"|\b(?:were|was|are) (?:[\w()-]+ ){0,5}?(?:\w+-)?(?:corrected|reported)|\bset (?:at|to)"
)
_OF_MAPS = re.compile(r"voxel|cluster|\bmaps?\b|whole.brain|activations?\b|\bimages\b|contrasts")
_OF_OTHER_THINGS = re.compile(
    r"display|illustrat|visuali[sz]|\bshown\b|small.volume|\bsvc\b|\b[rv]ois?\b|of.interest"
    r"|search volume|(?:in|ex)clusive|masked|locali[sz]er|lenient|liberal|explorat|re-thr"
    r"|lower(?:ing)? (?:\w+ ){0,2}threshold|\brevealed|only ones|no significant|spatial map"
    r"|behaviou?ral|previous stud|(?:were|was) defined|to define|\bx ?,? ?y ?,? ?z\b|\([a-f]\) "
)
_LEVELS = re.compile(
    r"(?P<voxel>cluster.(?:defin|form|determin|build)\w*|voxel.?(?:level|wise|based)|height|initial"
    r"|primary|\bpeak|(?:each|single|individual|per) voxel|voxel(?= (?:p\b|thresh|signif))"
    r"|uncorr\w*|\bunc\b)|(?P<cluster>cluster|extent)"
)
_EXTENT_ONLY = re.compile(
    r"(?:cluster|extent)[\w -]{0,30}?[\s(>=k)]*(?:of )?(?:[0-9]+|ten|five|twenty)\b(?!\.[0-9])"
)
_CLAUSE_END = re.compile(r";|\b(?:and|with|using|combined|followed|corresponding|which|then)\b")
_BOTH_LEVELS = re.compile(r"tfce|threshold.free|voxel-? and cluster|cluster-? and voxel")
_FIRST_STEP = re.compile(r"initial|primary|cluster.(?:defin|form)")
_FWE = re.compile(r"fwe|family.?wise")
_FDR = re.compile(r"fdr|false.discovery")
_CORRECTED = re.compile(r"(?<!un)(?<!not )(?<!non-)correct(?:ed|ion)|alphasim|clustsim|monte carlo")
_UNCORRECTED = re.compile(r"uncorr|\bunc\b|not corrected|non-corrected|without correction")
_LARGEST_P = 0.1


def stated_threshold(text: str) -> Threshold | None:
    """That of the methods. None where sentences of equal weight give different thresholds."""
    weighed = [
        (_weight(sentence.lower()), threshold)
        for sentence in counting_sentences(text, _CUES)
        if (threshold := _read(sentence))
    ]
    most = max((weight for weight, _ in weighed), default=0)
    best = [threshold for weight, threshold in weighed if weight == most]
    if not best or any(_contradict(best[0], other) for other in best[1:]):
        return None
    return best[0]


def _weight(text: str) -> int:
    is_general = re.search(r"unless|\ball (?:\w+ ){0,2}(?:analyses|maps|results|contrasts)", text)
    is_set = re.search(r"thresholded|\bset\b|considered|regarded|\bused\b|applied|reported", text)
    return 2 * bool(is_general) + 2 * bool(is_set) + bool(_OF_MAPS.search(text))


def _contradict(first: Threshold, second: Threshold) -> bool:
    pairs = [
        (first.voxel_p, second.voxel_p),
        (first.voxel_z, second.voxel_z),
        (first.voxel_t, second.voxel_t),
        (first.cluster_p, second.cluster_p),
        (first.cluster_voxels, second.cluster_voxels),
    ]
    return any(None not in pair and pair[0] != pair[1] for pair in pairs)


def _read(sentence: str) -> Threshold | None:
    text = " ".join(sentence.lower().translate(_PLAIN).split()).replace("( ", "(")
    if not _STATES.search(text) or _OF_OTHER_THINGS.search(text):
        return None
    if not (_OF_MAPS.search(text) or ("threshold" in text and _correction(text))):
        return None
    p_values = _p_values(text)
    heights: dict[str, set[float]] = defaultdict(set)
    for height in _HEIGHT.finditer(text):
        # "Z = 4.1" is mostly a result.
        if height[2] != "=" or _SETS.search(text, max(0, height.start() - 25), height.end()):
            heights[height[1]].add(float(height[3]))
    if not (p_values or heights) or ("bonferroni" in text and not _OF_MAPS.search(text)):
        return None
    threshold = Threshold(
        sentence,
        voxel_p=_only(p_values["voxel"]),
        voxel_z=_only(heights["z"]),
        voxel_t=_only(heights["t"]),
        cluster_p=_only(p_values["cluster"]),
        cluster_voxels=_extent(text),
        correction=_correction(text),
    )
    return None if threshold == Threshold(sentence) else threshold


def _only(values: set[float]) -> float | None:
    return next(iter(values)) if len(values) == 1 else None


def _p_values(text: str) -> dict[Level | None, set[float]]:
    """By the level that each applies at, which is None where the sentence leaves it open."""
    found = [one for one in _P.finditer(text) if 0 < float(one[1]) <= _LARGEST_P]
    values = [float(one[1]) for one in found]
    clauses = [_clause(text, found, at) for at in range(len(found))]
    levels = list(map(_level, clauses))
    if len(found) == 2 and values[0] != values[1] and levels.count(None) == 1:
        # Beside a threshold at one level, a corrected p that is larger is the clusters'.
        at = levels.index(None)
        if levels[1 - at] == "cluster" and values[at] < values[1 - at]:
            levels[at] = "voxel"
        elif values[at] > values[1 - at] and re.search("cluster|extent", text):
            levels[at] = "cluster" if _correction(clauses[at]) not in (None, "none") else None
    elif levels == [None] and not re.search("cluster|extent", _EXTENT_ONLY.sub("", text)):
        # A simulation, or a height given as z or t, makes a corrected p the clusters'.
        is_open = _correction(text) == "other" or (_HEIGHT.search(text) and _CORRECTED.search(text))
        levels = [None if is_open else "voxel"]
    if _BOTH_LEVELS.search(text) and len(found) == 1:
        levels = [None]
    by_level: dict[Level | None, set[float]] = defaultdict(set)
    for level, value in zip(levels, values, strict=True):
        by_level[level].add(value)
    return by_level


def _clause(text: str, found: list[re.Match[str]], at: int) -> str:
    """The words that belong to one p value. Those between two go to one of them only."""
    start = _border(text, found[at - 1], found[at]) if at else 0
    end = _border(text, found[at], found[at + 1]) if at + 1 < len(found) else len(text)
    before = _CLAUSE_END.split(text[start : found[at].start()])[-1]
    return before + _CLAUSE_END.split(text[found[at].start() : end])[0]


def _border(text: str, first: re.Match[str], second: re.Match[str]) -> int:
    if end := _CLAUSE_END.search(text, first.end(), second.start()):
        return end.start()
    return max(first.end(), *(text.rfind(mark, first.end(), second.start()) for mark in ",("))


def _level(clause: str) -> Level | None:
    words = _EXTENT_ONLY.sub("", clause)
    levels = {cue.lastgroup for cue in _LEVELS.finditer(words)}
    return "voxel" if levels == {"voxel"} else "cluster" if levels == {"cluster"} else None


def _extent(text: str) -> int | None:
    sizes = {value_of(extent[1] or extent[2]) for extent in _EXTENT.finditer(text)}
    return sizes.pop() if len(sizes) == 1 else None


def _correction(text: str) -> Correction | None:
    is_fwe, is_fdr = bool(_FWE.search(text)), bool(_FDR.search(text))
    if is_fwe or is_fdr:
        return None if is_fwe and is_fdr else "FWE" if is_fwe else "FDR"
    if _CORRECTED.search(_UNCORRECTED.sub("", text)):
        return "other"
    # "Uncorrected" speaks only for the voxels, where clusters are tested afterwards.
    has_second_step = _FIRST_STEP.search(text) or len(_P.findall(text)) > 1
    return "none" if _UNCORRECTED.search(text) and not has_second_step else None
