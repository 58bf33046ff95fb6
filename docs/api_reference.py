"""Prepares the docstrings for the API page. mkdocs.yml loads it."""

import re
from typing import Any

import griffe

import focibase
from focibase.analyses.catalogue import method_names, spec_class

_EXAMPLE = re.compile(r"(?:^(?:>>>|\.\.\.) .*\n?)+", re.M)


class ApiReference(griffe.Extension):
    def on_object(self, *, obj: griffe.Object, **_: Any) -> None:
        if obj.docstring:
            obj.docstring.value = _EXAMPLE.sub(_fenced, obj.docstring.value)

    def on_package(self, *, pkg: griffe.Module, **_: Any) -> None:
        """An analysis shows its parameters, and none of the members that the workers use."""
        if pkg.name != focibase.__name__:
            return
        for method in method_names():
            analysis = spec_class(method)
            shown = pkg[analysis.__name__].final_target
            shown.docstring.value += f"\n\nIn a shell or a protocol: `{method}`.\n\n"
            shown.docstring.value += _parameters(analysis.model_fields)
            shown.members.clear()
            shown.bases.clear()


def _fenced(example: re.Match[str]) -> str:
    return f"```pycon\n{example[0].rstrip()}\n```\n"


def _parameters(fields: dict[str, Any]) -> str:
    rows = ["| Parameter | Default | Meaning |", "|---|---|---|"]
    for name, field in fields.items():
        value = field.get_default(call_default_factory=True)
        meaning = re.sub(r"[|*]", r"\\\g<0>", field.description or "")
        default = "needed" if field.is_required() else f"`{value!r}`"
        rows.append(f"| `{name}` | {default} | {meaning} |")
    return "\n".join(rows)
