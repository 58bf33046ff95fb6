"""Boolean expressions of terms, tasks and tags, such as `(pain or nocicept*) and not tag:drug`."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import reduce
from operator import and_, or_
from typing import Any

_LONGEST = 1000  # characters
_DEEPEST = 50
_TOKEN = re.compile(
    r"""\s*(?:
        (?P<sign>[()&|~!,])
      | (?P<kind>task|tag):
      | ["“](?P<quoted>[^"”]*)["”]
      | (?P<word>[^\s()&|~!,"“”]+)
    )""",
    re.VERBOSE | re.IGNORECASE,
)
_OPERATORS = {"&": "and", "|": "or", "~": "not", "!": "not"}


@dataclass(frozen=True)
class Name:
    kind: str  # "term", "task" or "tag"
    text: str


@dataclass(frozen=True)
class Operation:
    operator: str  # "and", "or" or "not"
    operands: tuple["Expression", ...]


Expression = Name | Operation


def parse(text: str) -> Expression:
    """`not` binds before `and`, and that before `or`. Raises ValueError with the cause."""
    if not text.strip() or len(text) > _LONGEST or not text.isprintable():
        raise ValueError(
            f"{text[:60]!r} is no term. Use 1 to {_LONGEST:,} printable characters on one line."
        )
    try:
        parser = _Parser(list(_tokens(text.strip())))
        expression = parser.either(0)
        if parser.next is not None:
            raise ValueError(
                "a bracket is closed but never opened" if parser.next == ")" else _NO_OPERATOR
            )
    except ValueError as error:
        raise ValueError(
            f"Cannot read {text!r}: {error}. Put a name that holds brackets, commas or the words "
            "and, or, not in double quotes."
        ) from None
    return expression


def names_in(expression: Expression) -> list[Name]:
    if isinstance(expression, Name):
        return [expression]
    return list(dict.fromkeys(name for each in expression.operands for name in names_in(each)))


def evaluate(expression: Expression, having: Callable[[Name], Any]) -> Any:
    """`having` gives a boolean array for each name."""
    if isinstance(expression, Name):
        return having(expression)
    values = [evaluate(operand, having) for operand in expression.operands]
    if expression.operator == "not":
        return ~values[0]
    return reduce(and_ if expression.operator == "and" else or_, values)


def spelt_out(expression: Expression, shown: Callable[[Name], str]) -> str:
    """With brackets around every inner operation."""
    if isinstance(expression, Name):
        return shown(expression)
    parts = [
        f"({spelt_out(each, shown)})"
        if isinstance(each, Operation) and each.operator != "not"
        else spelt_out(each, shown)
        for each in expression.operands
    ]
    return f"not {parts[0]}" if len(parts) == 1 else f" {expression.operator} ".join(parts)


_NO_OPERATOR = "two names follow each other with no and, or or not between them"


def _tokens(text: str) -> Iterator[str | Name]:
    """Operators and brackets as strings. Words in a row are one name."""
    at, kind, words = 0, "term", list[str]()
    while True:
        token = _TOKEN.match(text, at)
        if token is None and at < len(text):
            raise ValueError("a quotation mark has no partner")
        word = token["word"] if token else None
        if token and word and word.lower() not in _OPERATORS.values():
            words.append(word)
            at = token.end()
            continue
        if words:
            yield Name(kind, " ".join(words))
            kind, words = "term", []
        if token and token["quoted"] is not None:
            if not token["quoted"].strip():
                raise ValueError("the quotation marks hold nothing")
            yield Name(kind, token["quoted"].strip())
            kind = "term"
        elif kind != "term":
            raise ValueError(f"{kind}: needs a name after it")
        elif token is None:
            return
        elif token["kind"]:
            kind = token["kind"].lower()
        elif token["sign"] == ",":
            raise ValueError('it holds a comma. Give several terms as a list: ["pain", "face"]')
        else:
            yield (word or _OPERATORS.get(token["sign"], token["sign"])).lower()
        at = token.end()


class _Parser:
    def __init__(self, tokens: list[str | Name]) -> None:
        self._tokens = tokens[::-1]

    @property
    def next(self) -> str | Name | None:
        return self._tokens[-1] if self._tokens else None

    def either(self, depth: int) -> Expression:
        operands = [self._both(depth)]
        while self._takes("or"):
            operands.append(self._both(depth))
        return operands[0] if len(operands) == 1 else Operation("or", tuple(operands))

    def _both(self, depth: int) -> Expression:
        operands = [self._single(depth)]
        while self._takes("and") or self.next == "not":  # "a not b", as in PubMed
            operands.append(self._single(depth))
        return operands[0] if len(operands) == 1 else Operation("and", tuple(operands))

    def _single(self, depth: int) -> Expression:
        if depth > _DEEPEST:
            raise ValueError("it nests too deeply")
        if self._takes("not"):
            return Operation("not", (self._single(depth + 1),))
        if self._takes("("):
            inner = self.either(depth + 1)
            if not self._takes(")"):
                raise ValueError(_NO_OPERATOR if self.next else "a bracket is never closed")
            return inner
        name = self.next
        if not isinstance(name, Name):
            raise ValueError(f"a term is missing {f'before {name!r}' if name else 'at the end'}")
        self._tokens.pop()
        return name

    def _takes(self, token: str) -> bool:
        return self.next == token and bool(self._tokens.pop())
