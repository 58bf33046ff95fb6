"""The options that select experiments, shared by several commands."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

import typer

from focibase.errors import UsageError


def _option(kind: Any, text: str, metavar: str | None = None) -> Any:
    return Annotated[
        kind | None, typer.Option(help=text, metavar=metavar, rich_help_panel="Select")
    ]


_OPTIONS = {
    "collection": _option(list[str], "In this collection. Repeat for any of several."),
    "task": _option(list[str], "With this task."),
    "tag": _option(list[str], "With this tag. Repeat for any of several."),
    "all_tags": _option(list[str], "With this tag. Repeat for all of several.", "TAG"),
    "article": _option(list[str], 'Of this article: an id, "PMID 123", a DOI, or "Owen 2005".'),
    "named": _option(list[str], "With this text in its name."),
    "source": _option(list[str], "From the file of this name. It may hold * and ?.", "FILE"),
    "term": _option(str, "With this term in title, keywords or abstract."),
    "sign": _option(str, "Only activations, or only deactivations.", "positive|negative"),
    "year": _option(str, "Published then, as in 2010:2015 or 2010:.", "FROM:TO"),
    "sample_size": _option(str, "Of this size, as in 15:.", "FROM:TO"),
    "status": _option(list[str], "unreviewed, accepted or excluded."),
    "near": _option(str, "With a focus near this MNI point.", "X,Y,Z"),
    "radius": _option(float, "How near, in mm; 10 unless given."),
    "region": _option(Path, "With a focus in this image's non-zero voxels."),
    "variable": _option(
        list[str],
        "As in age=45: or group=patients. Repeat a name for any of several.",
        "NAME=VALUE",
    ),
    "where": _option(str, "A condition on the experiments view.", "SQL"),
}


def selecting(function: Callable[..., None]) -> Callable[..., None]:
    """Give the command these options. It receives them as its argument `filters`."""

    @functools.wraps(function)
    def with_filters(**arguments: Any) -> None:
        given = {
            name: value for name in _OPTIONS if (value := arguments.pop(name)) not in (None, [])
        }
        for name in given.keys() & {"year", "sample_size"}:
            ends = given[name].split(":")
            given[name] = [end or None for end in ends] if len(ends) > 1 else ends[0]
        if "near" in given:
            given["near"] = parse_point(given["near"])
        if "variable" in given:
            given["variables"] = _variables(given.pop("variable"))
        function(**arguments, filters=given)

    signature = inspect.signature(function)
    own = [parameter for parameter in signature.parameters.values() if parameter.name != "filters"]
    added = [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=annotation)
        for name, annotation in _OPTIONS.items()
    ]
    with_filters.__signature__ = signature.replace(parameters=own + added)  # type: ignore[attr-defined]
    with_filters.__annotations__ = {p.name: p.annotation for p in own + added}
    return with_filters


def _variables(options: list[str]) -> dict[str, Any]:
    from focibase_ingestion.datasets.values import parse_number

    texts: dict[str, list[str]] = {}
    for option in options:
        name, equals, text = option.partition("=")
        if not equals:
            raise UsageError(f'--variable takes NAME=VALUE or NAME=FROM:TO, not "{option}".')
        texts.setdefault(name.strip(), []).append(text.strip())
    wanted: dict[str, Any] = {}
    for name, given in texts.items():
        ends = given[0].split(":")
        is_range = len(ends) == 2 and all(not e or parse_number(e) is not None for e in ends)
        if is_range and len(given) > 1:
            raise UsageError(f"Give {name} one range, as in {name}=20:40.")
        wanted[name] = [parse_number(end) for end in ends] if is_range else given
        if given == [""]:
            wanted[name] = None
    return wanted


def parse_point(text: str) -> tuple[float, float, float]:
    from focibase_ingestion.datasets.values import parse_typed_point

    if (point := parse_typed_point(text)) is None:
        raise UsageError(f'"{text}" is not a point. Write three numbers, as in -44,20,30.')
    return point
