"""Turn an atlas's label into the words that articles use for the region."""

import re

_SIDES = {"l", "r", "lh", "rh", "left", "right", "ctx"}
# AAL shortens these, and puts them after the noun.
_PLACES = {
    "sup": "superior",
    "mid": "middle",
    "inf": "inferior",
    "ant": "anterior",
    "post": "posterior",
    "med": "medial",
    "lat": "lateral",
    "supp": "supplementary",
}


def region_term(label: str) -> str:
    """Both "Frontal_Sup_L" and "Left Superior Frontal, anterior part" give "superior frontal"."""
    words = re.split(r"[\s_.-]+", re.split(r"[,(]", label)[0].strip().lower())
    words = [word for word in words if word and word not in _SIDES]
    places = [_PLACES[word] for word in words if word in _PLACES]
    return " ".join(places + [word for word in words if word not in _PLACES])
