"""What a curator can change in an experiment, and how it is applied to a draft."""

import math
from collections import defaultdict
from dataclasses import replace
from typing import Annotated, Any, Literal, TypedDict

from pydantic import BeforeValidator, Field, StrictFloat, StringConstraints
from sqlalchemy import Connection

from focibase.corpus.curation.placement import record_for, subject_group_for
from focibase.corpus.history.drafts import Draft, SourcedFocus
from focibase.corpus.selection import Status
from focibase.corpus.variables import merged
from focibase.errors import UsageError
from focibase.parameters import OneOrMore, Parameters, SpaceName, as_list
from focibase_ingestion.records import Focus, Space

Text = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, pattern=r"^[^\x00]*$")]
Millimetres = Annotated[float, Field(ge=-1e6, le=1e6)]
Point = Annotated[tuple[Millimetres, Millimetres, Millimetres], BeforeValidator(as_list)]


def _plain_value(value: Any) -> Any:
    """As it comes out of a DataFrame, where NaN is a blank."""
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and math.isnan(value) else value


# None removes a variable.
VariableChanges = dict[Text, Annotated[StrictFloat | Text | None, BeforeValidator(_plain_value)]]


class EditFields(TypedDict, total=False):
    """The keyword arguments of an edit. Edit describes them."""

    name: str
    kind: str
    status: str
    sample_size: int | None
    subject_group: str | int | None
    article: int
    tasks: Any
    add_tasks: Any
    remove_tasks: Any
    tags: Any
    add_tags: Any
    remove_tags: Any
    variables: dict[str, float | str | None]
    space: str
    foci: Any
    correct_foci: dict[int, Any]
    remove_foci: Any
    add_foci: Any


class Edit(Parameters):
    """Only what is given changes. Foci are as the paper reports them, and numbered from 1."""

    name: Text | None = None
    kind: Literal["results", "roi"] | None = None
    status: Status | None = None
    sample_size: int | None = Field(None, ge=1, lt=2**31)  # None clears it
    subject_group: int | Text | None = None  # a name or an id; None gives it a group of its own
    article: int | None = None  # moves it to the article with this id
    tasks: OneOrMore[Text] | None = None
    add_tasks: OneOrMore[Text] = Field(default_factory=list)
    remove_tasks: OneOrMore[Text] = Field(default_factory=list)
    tags: OneOrMore[Text] | None = None
    add_tags: OneOrMore[Text] = Field(default_factory=list)
    remove_tags: OneOrMore[Text] = Field(default_factory=list)
    variables: VariableChanges = Field(default_factory=dict)
    space: Annotated[Space, SpaceName] | None = None  # of all its foci; the numbers stay
    foci: OneOrMore[Point] | None = None
    correct_foci: dict[int, Point] = Field(default_factory=dict)
    remove_foci: OneOrMore[int] = Field(default_factory=list)
    add_foci: OneOrMore[Point] = Field(default_factory=list)

    @property
    def changes_foci(self) -> bool:
        return self.foci is not None or bool(self.correct_foci or self.remove_foci or self.add_foci)

    def apply(self, connection: Connection, draft: Draft, reason: str) -> None:
        draft.name = self.name or draft.name
        draft.kind = self.kind or draft.kind
        if self.status is not None:
            draft.status = self.status
            draft.exclusion_reason = reason if self.status == "excluded" else None
        if "sample_size" in self.model_fields_set:
            set_sample_size(draft, self.sample_size)
        if "subject_group" in self.model_fields_set:
            draft.subject_group_id = subject_group_for(connection, self.subject_group)
        if self.article is not None:
            draft.record_id = record_for(connection, self.article)
        draft.tasks = _labels(draft.tasks, self.tasks, self.add_tasks, self.remove_tasks)
        draft.tags = _labels(draft.tags, self.tags, self.add_tags, self.remove_tags)
        for name, value in self.variables.items():
            if value is None and name in draft.inherited:
                raise UsageError(
                    f'"{draft.name}" has {name} from its article. Remove it there, with '
                    "`focibase edit-article`, or give the experiment a value of its own."
                )
        draft.variables = merged(draft.variables, self.variables)
        draft.foci = self._foci(draft)

    def _foci(self, draft: Draft) -> list[SourcedFocus]:
        if self.foci is not None and (self.correct_foci or self.remove_foci):
            raise UsageError("Give either all foci, or those to correct and remove, not both.")
        require_positions(draft, [*self.correct_foci, *self.remove_foci])
        foci = [
            _moved(sourced, self.correct_foci.get(position))
            for position, sourced in enumerate(draft.foci, 1)
            if position not in self.remove_foci
        ]
        if self.foci is not None:
            # A focus whose numbers stay keeps its statistic and the row it came from.
            unused = defaultdict(list)
            for sourced in foci:
                unused[sourced.focus.x, sourced.focus.y, sourced.focus.z].append(sourced)
            foci = [unused[p].pop(0) if unused[p] else self._typed(draft, p) for p in self.foci]
        foci += [self._typed(draft, point) for point in self.add_foci]
        if self.space is not None:
            foci = [f._replace(focus=replace(f.focus, space=self.space)) for f in foci]
        return foci

    def _typed(self, draft: Draft, point: tuple[float, float, float]) -> SourcedFocus:
        spaces = {self.space} if self.space else {focus.space for focus, _, _ in draft.foci}
        if len(spaces) != 1:
            raise UsageError(f'Say which space the foci of "{draft.name}" are in: MNI or TAL.')
        return SourcedFocus(Focus(*point, spaces.pop()))


def set_sample_size(draft: Draft, size: int | None) -> None:
    """Entering the size that was extracted confirms it."""
    if size != draft.sample_size or draft.sample_size_origin == "extracted":
        draft.sample_size, draft.sample_size_evidence = size, None
        draft.sample_size_origin = None if size is None else "curator"


def require_positions(draft: Draft, positions: list[int]) -> None:
    for position in positions:
        if not 1 <= position <= len(draft.foci):
            raise UsageError(
                f"Experiment {draft.experiment_id} has no focus {position}. "
                f"Its foci are numbered from 1 to {len(draft.foci)}."
            )


def _moved(sourced: SourcedFocus, point: tuple[float, float, float] | None) -> SourcedFocus:
    if point is None:
        return sourced
    return sourced._replace(focus=replace(sourced.focus, x=point[0], y=point[1], z=point[2]))


def _labels(
    now: list[str], given: list[str] | None, add: list[str], remove: list[str]
) -> list[str]:
    return sorted({*(now if given is None else given), *add} - set(remove))
