"""What the heading of a column says about it."""

import re
from functools import lru_cache
from typing import Literal

from focibase_ingestion.records import Space

Role = Literal["size", "statistic", "p", "side", "area", "region", "contrast", "other"]

# For text in lower case. Talairach is misspelt in many ways.
MNI = (
    r"(?:(?<![a-z])(?:[xyz]?mni|icbm)(?:[xyz]|co\w+|space)?(?![a-z]|2tal)"
    r"|montr[eé]al neurologic\w*)"
)
TALAIRACH = (
    r"(?:ta[il]{1,3}a?i?ra?i?ch|(?<![a-z2])[xyz]?tal[xyz]?(?![a-z2])|tlrc|tt_n27|\bt ?& ?t\b"
    r"|(?<=\()t and t(?=\)))"
)
_SPACES = re.compile(f"(?P<MNI>{MNI})|(?P<TAL>{TALAIRACH})")

_LOOKALIKE_LETTERS = str.maketrans("χхγуζ𝑥𝑦𝑧", "xxyyzxyz")
_GLUED = re.compile(r"mni(?:152)?|tal(?:airach)?|peak|max|coord\w*|cog|mm|_")
_LETTER = re.compile(r"(?<![^\W\d])([xyz])[a-d]?(?![^\W\d])")
_DIRECTION = re.compile(
    r"""(?:(?:peak|cm|mi|max|focus)[ ])?
    (?:(?P<x>r\W?l|l\W?r|m\W?l|left\W+right|right\W+left|sag(?:ittal)?|lat(?:eral)?|med\w*\W+lat\w*)
    |(?P<y>a\W?p|p\W?a|ant\w*\W+post\w*|post\w*\W+ant\w*|cor(?:onal)?)
    |(?P<z>i\W?s|s\W?i|d\W?v|sup\w*\W+inf\w*|inf\w*\W+sup\w*|axial|vert(?:ical)?|dors\w*\W+vent\w*))
    (?:[ ]?\((?:mm|[-+])\))*""",
    re.X,
)
_XYZ = re.compile(r"(?<![a-z])x(?: ?\(mm\))?\W{0,4}y(?: ?\(mm\))?\W{0,4}(?:and )?z(?![a-z])")
_COORDINATES = re.compile(rf"co-?\s?ord(?!inat(?:ed|ing|or))|koord|stereota|{_XYZ.pattern}")
_LOCATION = re.compile(
    r"locat|locali[sz]|position|\bpeaks?\b|maxim(?:a|um)\b|\bfoc(?:i|us)\b|cent(?:er|re|roid)"
    r"|\bco[gm]\b"
)
_STATISTICS = {
    "ALE": r"\bale\b",
    "TFCE": r"tfce",
    "z": r"\bz(?:\b|e\b|max|score|val|stat|peak|eq|[0-9])|(?:peak|max)z\b",
    "t": r"\bt(?:\b|max|score|val|stat|peak|[0-9]{2})|(?:peak|max)t\b",
    "F": r"\bf(?:\b|max|score|val|stat|[0-9])",
    "r": r"(?<!l/)\b(?:r|rho)\b(?!/l|²)|correlation coef",
    "beta": r"\bbeta\b|β",
    "d": r"cohen",
    "chi2": r"χ ?[²2]|\bchi\b",
}
_STATISTIC = re.compile("|".join(f"(?P<{kind}>{words})" for kind, words in _STATISTICS.items()))
# The first that matches decides.
_ROLES: list[tuple[Role, str]] = [
    ("side", r"^(?:hemi\w*|hem|h|side|lat(?:erali\w+)?)\.?(?: ?\(.*\))?$"),
    ("side", r"^(?:l ?/ ?r|r ?/ ?l|left ?/ ?right)$"),
    ("area", r"^(?!.*(?:region|label|anatom|structure))(?:.*\bbas?\b|.*brodman|b\.a)"),
    ("other", r"effect size|radius|vtx|vertex|\blog|resel|%|percent|\bsd\b|\bs\.?e\.?m?\b|\bci\b"),
    ("p", r"(?<![a-z/])[pq](?:\b(?!/?a\b)|fwe|fdr|corr|unc|val|clus)|^(?:fwe|fdr|sig)"),
    ("size", r"size|extent|volume|\bvol\b|voxels|\bvox\b|(?:#|\bno?\b).*vox|\bk ?[ec]?\b"),
    ("size", r"mm ?[3³]|cm³|[μµ]l|\(voxel\)"),
    ("contrast", r"contrast|comparison|condition|\b(?:group|task|effect|seed)s?\b|analys[ie]s"),
    ("contrast", r"\bphase|session|experiment|measure|\bmodel|regressor|predictor|covariate"),
    ("contrast", r"variable|stimul|\bsubjects?\b|participant|patient|\bcase\b|\bstud(?:y|ies)"),
    ("contrast", r"\bauthors?\b|network|component|\bics?\b|emotion|trial type|modality"),
    ("region", r"region|\bareas?\b|structure|anatom|label|\bsite|gyrus|\brois?\b|\baal\b"),
    ("region", r"locat|locali[sz]"),
    ("other", r"\b(?:mean|age|no?|df|ms|min|ratio)\b|number|#|index|score|latency|range"),
]
_ROLE = [(role, re.compile(pattern)) for role, pattern in _ROLES]


@lru_cache(maxsize=4096)
def axis_of(label: str) -> str | None:
    """The one axis that a label may name. "Z" alone may also be a statistic."""
    if len(label) > 60:
        return axis_of(label.rpartition("\n")[2]) if "\n" in label else None
    text = " ".join(label.lower().split())
    if len(text) == 1:
        text = text.translate(_LOOKALIKE_LETTERS).replace("×", "x")
    if direction := _DIRECTION.fullmatch(text):
        return direction.lastgroup
    text = re.sub(r"^z.?(?:max|cog) (?=[xyz])", "", text)  # FSL prints "Z-MAX X (mm)"
    letters = set(_LETTER.findall(_GLUED.sub(" ", text)))
    return letters.pop() if len(letters) == 1 else None


def differ_by_axis(labels: list[str]) -> bool:
    """Whether three labels are x, y and z with one short index, as "XT" from a subscript."""
    starts, indices = zip(*((label[:1].lower(), label[1:]) for label in labels), strict=True)
    return starts == ("x", "y", "z") and len(set(indices)) == 1 and len(indices[0]) <= 4


def without_axis(label: str) -> str:
    """What the labels of the three axes of one position have in common."""
    if _DIRECTION.fullmatch(" ".join(label.lower().split())):
        return ""
    return _LETTER.sub("", _GLUED.sub(r" \g<0> ", label.lower())) if axis_of(label) else label


@lru_cache(maxsize=1024)
def spaces_named(text: str) -> tuple[Space, ...]:
    """In the order of their first mention."""
    mentions = _SPACES.finditer(text.lower())
    return tuple(dict.fromkeys("MNI" if mention["MNI"] else "TAL" for mention in mentions))


@lru_cache(maxsize=256)
def pairs_spaces(label: str) -> bool:
    """Whether each cell gives its peak twice, as under "MNI (Talairach)"."""
    either = f"(?:{MNI}|{TALAIRACH})"
    is_paired = re.search(rf"{either}(?: coord\w+)? ?[(\[/] ?{either}", label.lower())
    return bool(is_paired) and len(spaces_named(label)) == 2


@lru_cache(maxsize=4096)
def names_coordinates(label: str) -> bool:
    return bool(_COORDINATES.search(label.lower()) or spaces_named(label))


def names_location(label: str) -> bool:
    """Words such as "Peak" and "Location", which head coordinates and other things too."""
    return bool(_LOCATION.search(label.lower()))


def statistic_kind(label: str) -> str | None:
    found = _STATISTIC.search(_XYZ.sub("", label.lower()).replace("_", " "))
    return found.lastgroup if found else None


@lru_cache(maxsize=4096)
def role_of(label: str) -> Role | None:
    text = " ".join(label[:200].lower().replace("_", " ").split())
    role = next((role for role, pattern in _ROLE if pattern.search(text)), None)
    if role not in ("side", "area", "p") and label not in ("R", "L") and statistic_kind(text):
        return "other" if re.search(r"\blog|\bsd\b|\bdf$", text) else "statistic"
    return role
