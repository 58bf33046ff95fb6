"""The edits of the review page. Each names the revisions that were on it."""

from collections.abc import Callable
from typing import Any

from starlette.responses import Response

from focibase.client.records import Change
from focibase.client.reviewing import corrections, pasting, queue
from focibase.client.reviewing.corrections import as_rows
from focibase.errors import NotFound, UsageError
from focibase.web.visits import COLLECTION, Visit, post, whole_number
from focibase.wording import counted

Outcome = tuple[Change, str]  # with what to tell the curator
_REASON = "Checked against the source"


class Edit:
    def __init__(self, visit: Visit, article: int) -> None:
        self.visit, self.lab, self.article = visit, visit.lab, article
        self.seen = dict(visit.pairs("seen"))
        self.reason = visit.text("reason") or _REASON
        self.pointed: dict[int, list[int]] = {}
        for experiment, position in dict.fromkeys(visit.pairs("foci")):
            if experiment not in self.seen:
                raise UsageError(f"Give the revision of experiment {experiment} in seen.")
            self.pointed.setdefault(experiment, []).append(position)
        self.whom = counted(len(self.seen), "experiment")

    def set(self, told: str, **fields: Any) -> Outcome:
        return self.lab.edit(as_rows(self.seen), reason=self.reason, **fields), told

    def accept(self) -> Outcome:
        tables = self.visit.numbers("tables")
        change = corrections.accept(self.lab, self.seen, tables, "Reviewed")
        done = [f"Accepted {self.whom}."] * bool(self.seen)
        done += [f"Marked {counted(len(tables), 'table')} as reviewed."] * bool(tables)
        return change, " ".join(done)

    def exclude(self) -> Outcome:
        reason = self.visit.text("reason")
        return self.lab.exclude(as_rows(self.seen), reason), f"Excluded {self.whom}: {reason}"

    def flip(self) -> Outcome:
        if (axis := self.visit.text("axis")) not in ("x", "y", "z") or not self.seen:
            raise UsageError("Point at foci, and name an axis: x, y or z.")
        change = corrections.flip(self.lab, self.seen, self.pointed, axis, self.reason)
        count = sum(map(len, self.pointed.values()))
        foci = counted(count, "focus") if self.pointed.keys() == self.seen.keys() else self.whom
        return change, f"Changed the sign of {axis} in {foci}."

    def correct(self) -> Outcome:
        if [len(positions) for positions in self.pointed.values()] != [1] or len(self.seen) > 1:
            raise UsageError("Correct one focus at a time.")
        [[position]] = self.pointed.values()
        point = [self.visit.text(axis).replace("−", "-").replace(",", ".") for axis in "xyz"]
        return self.set(f"Corrected focus {position}.", correct_foci={position: point})

    def remove(self) -> Outcome:
        change = corrections.remove(self.lab, self.seen, self.pointed, self.reason)
        return change, f"Removed {counted(sum(map(len, self.pointed.values())), 'focus')}."

    def split(self) -> Outcome:
        name = self.visit.text("name")
        change = corrections.split_off(self.lab, self.seen, self.pointed, name, self.reason)
        return change, f"Split off “{name}”."

    def merge(self) -> Outcome:
        given = {name: self.visit.text(name) for name in ("name", "status", "sample_size")}
        fields: Any = {name: value for name, value in given.items() if value}
        change = self.lab.merge(as_rows(self.seen), reason=self.reason, **fields)
        return change, f"Merged {self.whom}."

    def rename(self) -> Outcome:
        return self.set("Renamed it.", name=self.visit.text("name"))

    def size(self) -> Outcome:
        size = self.visit.number("sample_size")
        return self.set(f"Set the sample size of {self.whom}.", sample_size=size)

    def space(self) -> Outcome:
        space = self.visit.text("space")
        return self.set(f"Set the space of {self.whom} to {space}.", space=space)

    def kind(self) -> Outcome:
        kind = self.visit.text("kind")
        meaning = "regions of interest, which snapshots leave out" if kind == "roi" else "results"
        return self.set(f"Marked {self.whom} as {meaning}.", kind=kind)

    def group(self) -> Outcome:
        name, chosen = self.visit.text("name"), self.visit.text("group")
        group = whole_number(chosen, "group") if chosen and not name else None
        change = corrections.regroup(self.lab, self.seen, self.article, name or group, self.reason)
        return change, f"Set the subject group of {self.whom}."

    def paste(self) -> Outcome:
        visit = self.visit
        lines = pasting.read_pasted(visit.text("text"), visit.text("html"), visit.number("x_at"))
        if not (points := [point for line in lines for point in line.points]):
            raise UsageError("No coordinates were read. Say which number of each line is x.")
        space, told = visit.text("space"), f"Added {counted(len(points), 'focus')}."
        if missed := sum(line.doubt == pasting.NOT_READ for line in lines):
            told += f" Not read: {counted(missed, 'line')}."
        if not (name := visit.text("name")):
            if len(self.seen) != 1:
                raise UsageError("Give the new experiment a name.")
            return corrections.add_points(self.lab, self.seen, points, space, self.reason), told
        change = self.lab.add_experiment(
            name,
            points,
            space=space,
            reason=self.reason,
            article=self.article,
            collection=visit.scope.collection,
            sample_size=visit.number("sample_size"),
            subject_group=corrections.group_like(
                self.lab, self.article, min(self.seen, default=None)
            ),
        )
        return change, told

    def quote(self) -> Outcome:
        rows, name = self.visit.numbers("rows"), self.visit.text("name")
        change = self.lab.accept_text(self.visit.needed("tables"), name, rows)
        return change, f"Made “{name}” of {counted(len(rows), 'focus')}."

    def source(self) -> Outcome:
        source = self.visit.needed("source")
        change = self.lab.choose_source(self.article, source, reason=self.reason)
        return change, "This source counts now."


ACTIONS: dict[str, Callable[[Edit], Outcome]] = {
    name: member
    for name, member in vars(Edit).items()
    if callable(member) and name not in ("__init__", "set")
}


@post(COLLECTION + "/articles/{article:id}/{action}")
def edit(visit: Visit, article: int, action: str) -> Response:
    if action not in ACTIONS:
        raise NotFound("There is no such edit.")
    change, told = ACTIONS[action](Edit(visit, article))
    page = None
    if change.created:
        page = visit.url(f"/articles/{article}", experiment=change.created[0])
    elif action in ("accept", "exclude") and not queue.waiting_in(
        visit.lab, visit.scope, [article]
    ):
        page = visit.url("/review", after=article)
    return visit.changed(change, told, page)
