"""Carry a curator's work on an experiment over to what a new version of its file says."""

from collections import Counter
from dataclasses import replace

from focibase.corpus.history.drafts import Draft

# Fields that belong together go together.
_FIELDS = (
    ("name",),
    ("kind",),
    ("status", "exclusion_reason"),
    ("sample_size", "sample_size_origin", "sample_size_evidence"),
    ("subject_group_id",),
)


def carry_over(base: Draft, now: Draft, new: Draft) -> tuple[Draft, list[str]]:
    """`base` is what the old version said, and `now` what curators have made of it.

    Whichever side changed a field decides it. Where both did, the curator's value stays, and the
    experiment is marked for review. Also returns a warning for each such field.
    """
    merged = replace(now, confidence=new.confidence, reasons=new.reasons, repeated=new.repeated)
    clashes = []
    for names in _FIELDS:
        was, ours, theirs = ([getattr(d, name) for name in names] for d in (base, now, new))
        if ours == was:
            merged = replace(merged, **dict(zip(names, theirs, strict=True)))
        elif theirs[0] not in (was[0], ours[0]) and theirs[0] != "unreviewed":
            clashes.append(names[0].removesuffix("_id").replace("_", " "))
    merged.tasks = _merged_labels(base.tasks, now.tasks, new.tasks)
    merged.tags = _merged_labels(base.tags, now.tags, new.tags)
    edited = {
        k for k in base.variables | now.variables if base.variables.get(k) != now.variables.get(k)
    }
    merged.variables = {k: v for k, v in new.variables.items() if k not in edited}
    merged.variables |= {k: v for k, v in now.variables.items() if k in edited}
    was, ours, theirs = ([focus.stated for focus in draft.foci] for draft in (base, now, new))
    if ours in (was, theirs) and not now.retired:
        merged.foci = new.foci
    elif Counter(theirs) != Counter(was):
        clashes.append("foci")
    if clashes and not now.retired:
        merged.reasons = [*merged.reasons, *(f"its file now gives other {c}" for c in clashes)]
        merged.status = "excluded" if merged.status == "excluded" else "unreviewed"
        merged.confidence = 0.5
    return merged, [
        f'Both this version and a curator changed the {clash} of "{new.name}" (experiment '
        f"{now.experiment_id}). The curator's choice stays; check it, and use `focibase edit`."
        for clash in clashes
    ]


def _merged_labels(base: list[str], now: list[str], new: list[str]) -> list[str]:
    return sorted(set(new) - (set(base) - set(now)) | (set(now) - set(base)))
