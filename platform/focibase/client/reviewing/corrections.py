"""Edits of the foci that a curator points at, each against the revision that was on the page."""

from collections.abc import Mapping, Sequence
from typing import Any

import pandas as pd

from focibase.client.lab import Lab
from focibase.client.records import Change
from focibase.client.reviewing.scopes import Row, read
from focibase.corpus.curation.articles import mark_tables_reviewed
from focibase.corpus.curation.experiment_fields import Edit, require_positions
from focibase.corpus.curation.placement import subject_group_for
from focibase.corpus.curation.transaction import Curation
from focibase.errors import UsageError

Seen = Mapping[int, int]  # each experiment's revision
Pointed = Mapping[int, Sequence[int]]  # positions by experiment; one without any means all its foci


def as_rows(seen: Seen) -> pd.DataFrame:
    """As the edits of Lab take experiments with their revisions."""
    if not seen:
        raise UsageError("Point at an experiment first.")
    return pd.DataFrame({"id": list(seen), "revision": list(seen.values())})


def flip(lab: Lab, seen: Seen, pointed: Pointed, axis: str, reason: str) -> Change:
    """Change the sign of x, y or z."""

    def work(curation: Curation) -> None:
        drafts = curation.load(seen)
        for experiment, draft in zip(seen, drafts, strict=True):
            positions = list(pointed.get(experiment) or range(1, len(draft.foci) + 1))
            require_positions(draft, positions)
            points = draft.points
            flipped = {
                position: [
                    0.0 - value if name == axis else value
                    for name, value in zip("xyz", points[position - 1], strict=True)
                ]
                for position in positions
            }
            Edit(correct_foci=flipped).apply(curation.connection, draft, reason)
        curation.save(drafts)

    return lab._curate("edit", reason, work)


def remove(lab: Lab, seen: Seen, pointed: Pointed, reason: str) -> Change:
    if not pointed:
        raise UsageError("Point at the foci to remove. To leave out an experiment, exclude it.")

    def work(curation: Curation) -> None:
        for experiment, positions in pointed.items():
            curation.edit({experiment: seen[experiment]}, Edit(remove_foci=positions))

    return lab._curate("edit", reason, work)


def split_off(lab: Lab, seen: Seen, pointed: Pointed, name: str, reason: str) -> Change:
    """The foci pointed at become an experiment of that name, and the rest stay."""
    if len(seen) != 1 or not pointed:
        raise UsageError("Select the foci of the new contrast, all in one experiment.")
    [(experiment, positions)] = pointed.items()

    def work(curation: Curation) -> None:
        [whole] = curation.load(seen)
        rest = [n for n in range(1, len(whole.foci) + 1) if n not in positions]
        if not rest:
            raise UsageError("These are all of its foci. Select some of them, or rename it.")
        if name.strip() == whole.name:
            raise UsageError("Give the new contrast a name of its own.")
        curation.split({experiment: seen[experiment]}, {whole.name: rest, name: sorted(positions)})

    return lab._curate("split", reason, work)


def accept(lab: Lab, seen: Seen, tables: Sequence[int], reason: str) -> Change:
    """Experiments, and doubtful tables that gave none, as one change."""

    def work(curation: Curation) -> None:
        if seen:
            curation.edit(seen, Edit(status="accepted"))
        if tables:
            mark_tables_reviewed(curation, list(tables))

    return lab._curate("accept" if seen else "review table", reason, work)


def add_points(lab: Lab, seen: Seen, points: Any, space: str, reason: str) -> Change:
    """The space of an edit is that of all foci, so the new ones must be in the experiment's."""

    def work(curation: Curation) -> None:
        for draft in curation.load(seen):
            if (spaces := {focus.space for focus, _, _ in draft.foci}) - {space}:
                raise UsageError(
                    f'The foci of "{draft.name}" are in {" and ".join(sorted(spaces))}, not '
                    f"{space}. Set its space first, or make a new experiment of these."
                )
        curation.edit(seen, Edit(add_foci=points, space=space))

    return lab._curate("edit", reason, work)


def regroup(lab: Lab, seen: Seen, article: int, group: int | str | None, reason: str) -> Change:
    """Give them one subject group: by id, by a name within the article, or a new one.

    Names of groups hold across the lab, and the "patients" of two papers are not the same people.
    """

    def work(curation: Curation) -> None:
        named = f"{group} (article {article})" if isinstance(group, str) else group
        curation.edit(seen, Edit(subject_group=subject_group_for(curation.connection, named)))

    return lab._curate("edit", reason, work)


def group_like(lab: Lab, article: int, experiment: int | None) -> int | None:
    """The subject group of that experiment, or else of the article's first.

    In a group of its own, an added experiment would count as a further study.
    """
    query = """select subject_group_id from experiments where article_id = :article
               order by id = :experiment::bigint desc, preferred desc, id limit 1"""
    rows = read(lab, query, article=article, experiment=experiment)
    return rows[0]["subject_group_id"] if rows else None


def changed_since(lab: Lab, seen: Seen) -> list[Row]:
    """Rows of the history that a page with these revisions has not shown."""
    return read(
        lab,
        """select c.id as change_id, c.made_at, c.author, c.reason, v.experiment_id, v.name, d.*
           from unnest(:ids::bigint[], :numbers::bigint[]) seen(id, number)
           join revisions v on v.experiment_id = seen.id and v.number > seen.number
           join revisions earlier
               on (earlier.experiment_id, earlier.number) = (seen.id, v.number - 1)
           join changes c on c.id = v.change_id, revision_differences(earlier.id, v.id) d
           order by c.id, v.experiment_id, d.field limit 50""",
        ids=list(seen),
        numbers=list(seen.values()),
    )
