"""Checked keyword arguments whose errors name the right ones."""

from collections.abc import Iterable, Mapping
from typing import Annotated, Any, TypeVar

from pydantic import BaseModel, BeforeValidator, ConfigDict, ValidationError

from focibase.errors import UsageError
from focibase.wording import choices

Item = TypeVar("Item")


def as_list(value: Any) -> Any:
    value = value.tolist() if hasattr(value, "tolist") else value
    several = isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping)
    return list(value) if several else [value]


OneOrMore = Annotated[list[Item], BeforeValidator(as_list)]


def _space_name(value: Any) -> Any:
    return value.strip().upper().replace("TALAIRACH", "TAL") if isinstance(value, str) else value


SpaceName = BeforeValidator(_space_name)


class Parameters(BaseModel):
    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True
    )

    def __init__(self, /, **values: Any) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            sentences = dict.fromkeys(map(self._explain, error.errors()))
            raise UsageError(" ".join(sentences)) from None

    @classmethod
    def _explain(cls, problem: Mapping[str, Any]) -> str:
        name = str(problem["loc"][0]) if problem["loc"] else ""
        if problem["type"] == "extra_forbidden":
            return f'There is no parameter "{name}". {choices(name, cls.model_fields)}'
        if problem["type"] == "missing" and len(problem["loc"]) == 1:
            return f"The parameter {name} is needed."
        if problem["type"] == "value_error":
            return f"{name}: {problem['ctx']['error']}".removeprefix(": ")
        rule = problem["msg"].removeprefix("Input ")
        return f"{name} is {problem['input']!r}: {rule[0].lower()}{rule[1:]}."


def check_name(name: str, of_what: str) -> None:
    if not isinstance(name, str) or not name.strip() or not name.isprintable() or len(name) > 200:
        raise UsageError(
            f"{name!r} cannot name a {of_what}. Use 1 to 200 printable characters on one line."
        )
