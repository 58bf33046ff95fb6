"""What the heading of a column says about it."""

import re
from functools import lru_cache
from typing import Literal

Role = Literal["size", "statistic", "p", "side", "area", "region", "contrast", "other"]

_GLUED = re.compile(r"mni(?:152)?|tal(?:airach)?|peak|max|coord\w*|cog|mm|_")
_LETTER = re.compile(r"(?<![^\W\d])([xyz])[a-d]?(?![^\W\d])")
_DIRECTIONS = {
    "x": r"r\W?l|l\W?r|m\W?l|left\W+right|right\W+left|sag(?:ittal)?|lat(?:eral)?|med\w*\W+lat\w*",
    "y": r"a\W?p|p\W?a|ant\w*\W+post\w*|post\w*\W+ant\w*|cor(?:onal)?",
    "z": r"i\W?s|s\W?i|d\W?v|sup\w*\W+inf\w*|inf\w*\W+sup\w*|axial|vert(?:ical)?|dors\w*\W+vent\w*",
}
_DIRECTION = re.compile(
    r"(?:(?:peak|cm|mi|max|focus) )?(?:"
    + "|".join(f"(?P<{axis}>{words})" for axis, words in _DIRECTIONS.items())
    + r")(?: ?\(mm\))?"
)
_XYZ = re.compile(r"(?<![a-z])x(?: ?\(mm\))?\W{0,4}y(?: ?\(mm\))?\W{0,4}(?:and )?z(?![a-z])", re.I)
_COORDINATES = re.compile(
    r"co-?\s?ord|koord|coorden|\bmni|talai?r|\btal\b|\btlrc|\bicbm|stereota|\bt ?& ?t\b", re.I
)
_LOCATION = re.compile(
    r"locat|locali[sz]|position|\bpeaks?\b|maxim(?:a|um)\b|\bfoc(?:i|us)\b|cent(?:er|re|roid)|\bco[gm]\b",
    re.I,
)
_STATISTICS = [
    ("ALE", r"\bale\b"),
    ("TFCE", r"tfce"),
    ("z", r"\bz(?:\b|e\b|max|score|val|stat|peak|eq|[0-9])|(?:peak|max)z\b"),
    ("t", r"\bt(?:\b|max|score|val|stat|peak|[0-9]{2})|(?:peak|max)t\b"),
    ("F", r"\bf(?:\b|max|score|val|stat|[0-9])"),
    ("r", r"(?<!l/)\b(?:r|rho)\b(?!/l|²)|correlation coef"),
    ("beta", r"\bbeta\b|β"),
    ("d", r"cohen"),
    ("chi2", r"χ|\bchi\b"),
]
_STATISTIC = [(kind, re.compile(pattern)) for kind, pattern in _STATISTICS]
_ROLES: list[tuple[Role, str]] = [
    ("side", r"^(?:hemi\w*|hem|h|side|lat(?:erali\w+)?|l ?/ ?r|r ?/ ?l|left ?/ ?right)\.?(?: ?\(.*\))?$"),
    ("area", r"^(?!.*(?:region|label|anatom|structure))(?:.*\bbas?\b|.*brodman|b\.a)"),
    ("other", r"effect size|radius|vtx|vertex|\blog|resel|%|percent|\bsd\b|\bs\.?e\.?m?\b|\bci\b"),
    ("p", r"(?<![a-z/])[pq](?:\b(?!/?a\b)|fwe|fdr|corr|unc|val|clus)|^(?:fwe|fdr|sig)"),
    ("size", r"size|extent|volume|\bvol\b|voxels|\bvox\b|#.*vox|\bk ?[ec]?\b|mm ?[3³]|cm³|[μµ]l|\(voxel\)"),
    ("contrast", r"contrast|comparison|condition|\bgroups?\b|\btasks?\b|\beffects?\b|analys[ie]s|\bseeds?\b"
        r"|\bphase|session|experiment|measure|\bmodel|regressor|predictor|covariate|variable|stimul"
        r"|\bsubjects?\b|participant|patient|\bcase\b|\bstudy|\bstudies|\bauthors?\b|network|component|\bics?\b"),
    ("region", r"region|\bareas?\b|structure|anatom|label|\bsite|gyrus|\brois?\b|\baal\b|locat|locali[sz]"),
    ("other", r"\bmean\b|\bage\b|\bn\b|\bno\b|number|#|index|score|\bdf\b|\bms\b|latency|range|ratio\b|\bmin\b"),
]  # fmt: skip
_ROLE = [(role, re.compile(pattern)) for role, pattern in _ROLES]


@lru_cache(maxsize=4096)
def axis_of(label: str) -> str | None:
    """ "x", "y" or "z" if the label may name that one axis. "Z" alone may also be a statistic."""
    if len(label) > 60:
        return None
    text = " ".join(label.lower().split())
    if direction := _DIRECTION.fullmatch(text):
        return direction.lastgroup
    text = re.sub(r"^z.?max (?=[xyz])", "", text)  # FSL prints "Z-MAX X (mm)"
    letters = set(_LETTER.findall(_GLUED.sub(" ", text)))
    return letters.pop() if len(letters) == 1 else None


def is_direction(label: str) -> bool:
    return bool(_DIRECTION.fullmatch(" ".join(label.lower().split())))


def without_axis(label: str) -> str:
    """What the labels of the three axes of one position have in common."""
    if is_direction(label):
        return ""
    return _LETTER.sub("", _GLUED.sub(r" \g<0> ", label.lower())) if axis_of(label) else label


def names_all_axes(label: str) -> bool:
    return bool(_XYZ.search(label))


def names_coordinates(label: str) -> bool:
    return bool(_COORDINATES.search(label) or _XYZ.search(label))


def names_location(label: str) -> bool:
    """Words such as "Peak" and "Location", which head coordinates and other things too."""
    return bool(_LOCATION.search(label))


def statistic_kind(label: str) -> str | None:
    text = _XYZ.sub("", label).lower().replace("_", " ")
    return next((kind for kind, pattern in _STATISTIC if pattern.search(text)), None)


@lru_cache(maxsize=4096)
def role_of(label: str) -> Role | None:
    text = " ".join(label.lower().replace("_", " ").split())[:200]
    role = next((role for role, pattern in _ROLE if pattern.search(text)), None)
    if role not in ("side", "area", "p") and text not in ("r", "l") and statistic_kind(text):
        return "statistic"
    return role
