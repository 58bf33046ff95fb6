"""The phrases that the reports of several families share."""

from collections.abc import Sequence
from typing import Any

from focibase.wording import counted

SPACE_REFERENCE = "Lancaster JL et al. (2007). Human Brain Mapping 28, 1194–1205."


def amount(summary: dict[str, Any], prefix: str = "") -> str:
    """As in "975 foci from 100 experiments"."""
    foci, experiments = summary[f"{prefix}foci"], summary[f"{prefix}experiments"]
    return f"{counted(foci, 'focus')} from {counted(experiments, 'experiment')}"


def place(x: float, y: float, z: float) -> str:
    return f"({x + 0:g}, {y + 0:g}, {z + 0:g})".replace("-", "−")


def joined(words: Sequence[str], conjunction: str = "and") -> str:
    *first, last = words
    return f"{', '.join(first)} {conjunction} {last}" if first else last


def seed_text(spec: dict[str, Any]) -> str:
    if spec["point"]:
        point = ", ".join(f"{value:g}" for value in spec["point"]).replace("-", "−")
        return f"within {spec['radius']:g} mm of ({point})"
    if spec["region"]:
        return f"in the region {spec['region']['name']}"
    return f"in the region {' or '.join(spec['label'])} of the atlas {spec['atlas']['name']}"
