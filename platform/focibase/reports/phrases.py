"""The phrases that the reports of several families share."""

from collections.abc import Sequence
from typing import Any

from focibase.atlases.store import DEFAULT_ATLAS
from focibase.db.results import StoredResult
from focibase.files import IN_MEMORY
from focibase.wording import counted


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
        return f"in {image_text(spec['region'], 'region')}"
    return f"in the region {' or '.join(spec['label'])} of the atlas {spec['atlas']['name']}"


def mask_text(spec: dict[str, Any]) -> str:
    if isinstance(spec["mask"], dict):
        return image_text(spec["mask"], "mask")
    if spec["mask"] == "grey":
        return "a grey-matter mask made from the ICBM 2009a tissue map"
    return "the MNI152 brain mask"


def atlas_text(spec: dict[str, Any]) -> str:
    """A sentence with a space before it, or nothing."""
    name = spec["atlas"] and spec["atlas"]["name"]
    if name == DEFAULT_ATLAS:
        cited = "Desikan et al., 2006; Frazier et al., 2005"
        return f" Regions were named by the Harvard-Oxford atlas ({cited})."
    return f" Regions were named by the atlas {name}." if name else ""


def image_text(image: dict[str, Any], noun: str) -> str:
    return f"a custom {noun}" if image["name"] == IN_MEMORY else f"the {noun} {image['name']}"


def foci_text(result: StoredResult, chosen_in: str | None = None) -> str:
    """What was done to the foci's spaces and signs, with a space before each sentence.

    `chosen_in` is the table of the job's experiments, if it took only some of its snapshot's.
    """
    held = "snapshot_experiments join job_snapshots using (snapshot_id)"
    [(talairach, unknown)] = result.sql(
        f"""select count(*) filter (where reported_space = 'TAL'),
                   count(*) filter (where reported_space = 'UNKNOWN') as unknown
            from revision_foci where revision_id in (
                select revision_id from {chosen_in or held} where job_id = :job_id)"""
    ).to_numpy()
    other_sign = result.sql(
        """select rtrim(reason, 's') as noun, sum(foci) as foci
           from snapshot_inclusion join job_snapshots using (snapshot_id)
           where job_id = :job_id and reason in ('activations', 'deactivations') group by 1"""
    )
    text = "".join(f" We left out {counted(int(n), noun)}." for noun, n in other_sign.to_numpy())
    if talairach:
        text += (
            f" We converted {counted(talairach, 'focus')} from Talairach to MNI space (Lancaster "
            "et al., 2007)."
        )
    if unknown:
        text += f" We took {counted(unknown, 'focus')} with no stated space to be in MNI space."
    return text
