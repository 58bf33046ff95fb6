"""What a variable may hold, and the SQL condition of a filter on variables."""

import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self

from pydantic import Field, model_validator
from sqlalchemy import Connection

from focibase.db.connection import run
from focibase.db.readonly import read_rows
from focibase.errors import NotFound, UsageError
from focibase.parameters import OneOrMore, Parameters, as_list, check_name
from focibase.wording import choices, listed
from focibase_ingestion.datasets.values import parse_number

Value = float | str
Variables = dict[str, Value]


class Definition(Parameters):
    name: str
    type: Literal["number", "category", "text"]
    unit: str | None = None
    categories: OneOrMore[str] = Field(default_factory=list)
    lowest: float | None = None
    highest: float | None = None
    description: str | None = None

    @model_validator(mode="after")
    def _fits_its_type(self) -> Self:
        check_name(self.name, "variable")
        if bool(self.categories) != (self.type == "category"):
            raise ValueError("A category needs a list of values, and no other type takes one.")
        if len({name.casefold() for name in self.categories}) < len(self.categories):
            raise ValueError("Each of the values may stand only once.")
        if self.type != "number" and (self.lowest, self.highest) != (None, None):
            raise ValueError("Only a number has a lowest and a highest value.")
        if self.lowest is not None and self.highest is not None and self.lowest > self.highest:
            raise ValueError("The lowest value is above the highest.")
        return self

    def conformed(self, value: Value) -> Value:
        """The value in this type and spelling."""
        text = as_text(value)
        if self.type == "text":
            return text
        if self.type == "category":
            if same := [name for name in self.categories if name.casefold() == text.casefold()]:
                return same[0]
            raise UsageError(f'{self.name} cannot be "{text}". {choices(text, self.categories)}')
        number = parse_number(value) if isinstance(value, str) else value
        if number is None:
            unit = f", in {self.unit}" if self.unit else ""
            raise UsageError(f'{self.name} cannot be "{text}". Give a number{unit}.')
        if self.lowest is not None and number < self.lowest:
            raise UsageError(f"{self.name} cannot be {text}. Its lowest value is {self.lowest:g}.")
        if self.highest is not None and number > self.highest:
            raise UsageError(f"{self.name} cannot be {text}. Its highest is {self.highest:g}.")
        return number


@dataclass(frozen=True)
class Codebook:
    """The definitions of all collections. Those of no collection hold everywhere."""

    definitions: list[tuple[int | None, Definition]]

    @classmethod
    def load(cls, connection: Connection) -> Self:
        rows = run(
            connection,
            f"""select distinct on (collection_id, name) collection_id,
                       {", ".join(Definition.model_fields)}
                from variable_definitions order by collection_id, name, id desc""",
        )
        names = Definition.model_fields
        return cls([(row[0], Definition(**dict(zip(names, row[1:], strict=True)))) for row in rows])

    def of(self, collections: Iterable[int]) -> list[Definition]:
        holding = {None, *collections}
        return [definition for where, definition in self.definitions if where in holding]

    def conformed(self, variables: Mapping[str, Value], collections: Iterable[int]) -> Variables:
        values = dict(variables)
        for definition in self.of(collections):
            if definition.name in values:
                values[definition.name] = definition.conformed(values[definition.name])
        return values


def as_text(value: Value) -> str:
    return value if isinstance(value, str) else f"{value:.15g}"


def merged(variables: Mapping[str, Value], changes: Mapping[str, Value | None]) -> Variables:
    """None removes a variable."""
    return {name: value for name, value in {**variables, **changes}.items() if value is not None}


def variable_condition(
    connection: Connection, name: str, wanted: Any, key: str, scope: str, values: dict[str, Any]
) -> str:
    """On the experiments view. Its parameters, whose names start with `key`, go into `values`.

    `scope` selects the variables of the experiments that the filter chooses from.
    """
    query = f"select distinct variables -> :{key}::text from ({scope}) s where variables ? :{key}"
    values[key] = name
    held = [value for (value,) in read_rows(connection, query, values).values]
    if not held:
        names = read_rows(connection, f"select distinct jsonb_object_keys(variables) "
                                      f"from ({scope}) s", values).values  # fmt: skip
        known = [row[0] for row in names]
        raise NotFound(f'No experiment here has the variable "{name}". {choices(name, known)}')
    if wanted is None:
        return f"not variables ? :{key}"
    given = as_list(wanted)
    if not given or not all(isinstance(one, str | int | float | None) for one in given):
        raise UsageError(f"Give {name} a value, a list of values, or a pair of ends.")
    if len(given) == 2 and not any(isinstance(one, str) for one in given):
        kept = _within(name, held, *given)
    else:
        kept = [value for one in given for value in _equal_to(name, held, one)]
    values[f"{key}_kept"] = list(map(json.dumps, kept))
    return f"variables -> :{key}::text = any(:{key}_kept::text[]::jsonb[])"


def _within(name: str, held: list[Value], low: float | None, high: float | None) -> list[Value]:
    if (low, high) == (None, None):
        return held
    if texts := [f'"{value}"' for value in held if isinstance(value, str)]:
        raise UsageError(
            f"A range needs numbers, but {name} is also {listed(sorted(texts), most=5)}. Correct "
            "those values, or select by a list of values."
        )
    numbers = [value for value in held if not isinstance(value, str)]
    return [n for n in numbers if (low is None or n >= low) and (high is None or n <= high)]


def _equal_to(name: str, held: list[Value], wanted: Value | None) -> list[Value]:
    """A mistyped category among several would otherwise drop its experiments without a word."""
    if wanted is None:
        raise UsageError(f"None cannot stand in a list of values of {name}.")
    number = parse_number(wanted) if isinstance(wanted, str) else wanted
    text = as_text(wanted).casefold()
    found = [value for value in held if value == number or as_text(value).casefold() == text]
    if not found and number is None:
        known = map(as_text, held)
        raise NotFound(f'No experiment here has {name} "{wanted}". {choices(str(wanted), known)}')
    return found
