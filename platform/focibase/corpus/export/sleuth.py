"""Sleuth text, as GingerALE and NiMARE read it."""

import re
from collections import defaultdict

from focibase.corpus.export.studies import Study, one_line
from focibase.methods.grid import talairach_to_mni
from focibase.wording import counted


def text_of(studies: list[Study]) -> str:
    """A file has one space: Talairach if all its foci are, and otherwise MNI."""
    spaces = {f.space for study in studies for d in study.experiments for f, _, _ in d.foci}
    lines = [f"// Reference={'Talairach' if spaces == {'TAL'} else 'MNI'}"]
    for study in studies:
        article = study.article
        for draft in (draft for draft in study.experiments if draft.foci):
            name = one_line(draft.name)
            name = name if name.startswith(study.label) else f"{study.label}: {name}"
            lines += [f"// {_not_a_key(name)} [{draft.experiment_id}]"]
            lines += [f"// PubMedId={article.pmid}"] if article.pmid else []
            lines += [f"// Task: {one_line(task)}" for task in draft.tasks]
            lines += [f"// Subjects={draft.sample_size}"] if draft.sample_size else []
            for focus, _, _ in draft.foci:
                point = [focus.x, focus.y, focus.z]
                if focus.space == "TAL" and len(spaces) > 1:
                    point = talairach_to_mni(point).tolist()
                lines.append("\t".join(repr(value).removesuffix(".0") for value in point))
            lines.append("")
    return "\n".join(lines)


def losses(studies: list[Study]) -> list[str]:
    """Warnings about what the format cannot hold."""
    drafts = [draft for study in studies for draft in study.experiments]
    written = [draft for draft in drafts if draft.foci]
    groups = defaultdict(list)
    for draft in written:
        groups[draft.subject_group_id].append(draft)
    lost = [
        (len(drafts) - len(written), "experiment", "without foci left out."),
        (
            sum(draft.sample_size is None for draft in written),
            "experiment",
            "without a sample size, which GingerALE and NiMARE need. Set a default one.",
        ),
        (
            sum(focus.space == "UNKNOWN" for draft in written for focus, _, _ in draft.foci),
            "focus",
            "in an unknown space written as MNI.",
        ),
        (
            sum(len(members) for members in groups.values() if len(members) > 1),
            "experiment",
            "with shared subjects written apart, as Sleuth text has no subject groups.",
        ),
    ]
    return [f"{counted(number, noun)} {rest}" for number, noun, rest in lost if number]


def _not_a_key(name: str) -> str:
    """A name such as "Task: n-back" would be read as one of Sleuth's own lines."""
    keyed = re.match(
        r"(?i)[/\"' ]*(reference|space|subjects?|tasks?|pub|pm|doi)\w* ?\w* ?[=:]", name
    )
    return f"Study {name}" if keyed else name
