"""What is known of the brain: its extent in millimetres, and the words for its parts."""

import re
from functools import lru_cache

from focibase_ingestion.tables.numbers import Point

_STEMS = """
    gyr(?:us|i|al) sulc cort(?:ex|ic) lobe lobul lobar nucle(?:us|i) frontal fronto pariet
    temporal(?!.(?:order|judg|discount|attention|context|cue|predict|process|sequenc|discrim))
    temporo occipit cingul insul[ao] cerebell cerebr(?:um|al) thalam amygd hippocamp putam caudate
    pallid striat accumbens cuneus cuneal fusiform (?<!bi)(?<!mono)(?<!multi)lingual
    calcarine supramarginal angular
    (?:pre|post|para)-?central opercul rolandic premotor sensorimotor somatosens somatomotor
    brain.?stem midbrain mesenceph dienceph pons\\b pontine medulla vermis culmen declive uvula
    tonsil pyramis crus\\b collicul tegment nigra periaqueduct claustr lenti(?:form|cular) uncus
    rhinal subiculum dentate splenial callos fascicul capsule radiata fornix pedunc pulvinar
    geniculate habenul heschl planum broca wernicke limbic ganglia forebrain ventricle pole\\b
    triangularis orbitalis rectus olfactory piriform raphe coeruleus tract\\b radiation forceps
    motor.area eye.field junction fissure brodmann genual mesial
    lobus corpus\\b lemnisc tectum tectal flocc semiovale commissur chiasm innominata incerta
    mamm?illary pineal pituitary sylvian vermal isthmus tapetum
"""
_ANATOMY = re.compile("|".join(_STEMS.split()))
_ABBREVIATIONS = re.compile(
    r"(?<![A-Za-z])(?:[a-z]{1,4}|[LR])?(?:[A-Z]{0,3}PFC|[SMI][FTO][GSCJ]|[SI]P[LSCG]|[APM]CC|OFC"
    r"|SMA|TPJ|[FS]EF|FFA|PPA|OFA|EBA|LOC|VWFA|PH[GC]|RSC|[MA]TL|SMG|PC[GLu]|PPC|PM[dvC]|PAG|VTA"
    r"|STN|NAcc?|AMY|HPC|HIP|INS|F?FG|A[GI]|MT|SII|S[12]|M1|A1|V[1-8][a-dAv]?|CA[1-4]|BA ?\d+|PCUN"
    r"|HG)(?![A-Za-z])"
)
_SIDES = r"(?:left|right|bilateral|midline|medial|ipsi\w+|contra\w+|[lrb]|[lr]h|lt|rt|and)"
_BROAD = (
    r"(?:(?:pre|sub)?-?(?:front|pariet|tempor|occipit)(?:al|o)|(?:sub)?-?(?:cortical|lobar)"
    r"|cerebell\w+|cerebr\w+|brain ?stem|midbrain|basal|ganglia|insula\w*|cingul\w+|central|deep"
    r"|(?:para)?limbic|(?:ant|post|sup|inf)erior|lateral|dorsal|ventral|subcortex)"
)
_FILLER = (
    r"(?:lobes?|cortex|cortices|hemispheres?|hem|regions?|areas?|structures?|nuclei|side|others?"
    r"|brain|clusters?|sub-?peaks?|local|maxima|peaks?|voxels?|size|k|mm|of|the|in|table)"
)
_PLACE_HEADING = re.compile(rf"(?:(?:{_SIDES}|{_BROAD}|{_FILLER})(?![a-z])|[\W\d³]|[ivx]+\b)++")
_WORD = re.compile(r"[^\W\d_][^\W_]")
_LEFT = re.compile(r"\b(?:[Ll]eft|LEFT|L|LH|Lt|lh)\b|^l\b|_L\b")
_RIGHT = re.compile(r"\b(?:[Rr]ight|RIGHT|R|RH|Rt|rh)\b|^r\b|_R\b")
_POSTERIOR = re.compile(r"occipit|calcarine|cuneus|lingual|cerebell", re.I)
_ALSO_ANTERIOR = re.compile(r"front|sublingual|bilingual", re.I)


@lru_cache(maxsize=4096)
def is_worded(text: str) -> bool:
    return bool(_WORD.search(text))


@lru_cache(maxsize=4096)
def is_anatomical(text: str) -> bool:
    return bool(_ANATOMY.search(text.lower()) or _ABBREVIATIONS.search(text))


def is_place_heading(text: str) -> bool:
    """Whether a heading only sorts peaks by where they lie: "Left frontal lobe", "Cluster 2"."""
    return bool(_PLACE_HEADING.fullmatch(text.lower()))


def side_of(text: str) -> int:
    """-1 where a label says left, 1 for right, 0 for neither or both."""
    return bool(_RIGHT.search(text)) - bool(_LEFT.search(text))


def lies_behind(region: str) -> bool:
    """Whether the region is wholly behind the anterior commissure, where y is negative."""
    return bool(_POSTERIOR.search(region)) and not _ALSO_ANTERIOR.search(region)


def is_plausible(point: Point) -> bool:
    """Within a box around the brain in either standard space."""
    x, y, z = point
    return abs(x) <= 80 and -115 <= y <= 82 and -75 <= z <= 92


def is_in_brain(point: Point) -> bool:
    """Within an ellipsoid a little larger than the MNI brain: the box without its corners."""
    x, y, z = point
    return (x / 82) ** 2 + ((y + 20) / 100) ** 2 + ((z - 4) / 88) ** 2 <= 1
