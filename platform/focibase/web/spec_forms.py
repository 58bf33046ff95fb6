"""A form made from an analysis's spec, and the spec made from what was typed into it."""

import json
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

from focibase.analyses.neuroquery.labelled_maps import LabelledMaps
from focibase.errors import UsageError
from focibase.files import safe_file_name
from focibase.jobs.spec import Analysis, StoredImage
from focibase.web.rendering import plain
from focibase.web.visits import Visit

PREFIX = "set."
_LISTS = (list, tuple, set, frozenset)
_UPLOADED = ("image", "images")
_CONTAINERS = (*_LISTS, dict)


class Field(NamedTuple):
    name: str
    kind: str  # image, images, snapshot, choice, list or text
    description: str
    default: str
    is_needed: bool
    choices: list[str]
    takes_json: bool
    takes_one: bool  # a value that is in no list


def fields_of(spec: type[Analysis]) -> list[Field]:
    """What is needed first, and the seed last."""
    fields = []
    for name, declared in spec.model_fields.items():
        leaves = list(_leaves(declared.annotation))
        words = [
            plain(word) for leaf in leaves if get_origin(leaf) is Literal for word in get_args(leaf)
        ]
        words += ["true", "false"] * (bool in leaves)
        if LabelledMaps in leaves:
            kind = "images"
        elif StoredImage in leaves or Path in leaves:
            kind = "image"
        elif name in spec.snapshot_fields:
            kind = "snapshot"
        elif any(leaf in _LISTS for leaf in leaves):
            kind = "list"
        else:
            is_open = any(get_origin(each) is not Literal and each is not bool for each in leaves)
            kind = "text" if is_open else "choice"
        default = (
            None if declared.is_required() else declared.get_default(call_default_factory=True)
        )
        shown = plain(list(default) if isinstance(default, tuple) else default)
        description, is_needed = declared.description or "", declared.is_required()
        takes_one = any(
            each not in _CONTAINERS for each in _leaves(declared.annotation, deep=False)
        )
        fields.append(
            Field(name, kind, description, shown, is_needed, words, dict in leaves, takes_one)
        )
    return sorted(fields, key=lambda field: (not field.is_needed, field.name == "seed"))


def filled_spec(spec: type[Analysis], visit: Visit) -> Analysis:
    """What is left empty or at its default is not passed on."""
    values: dict[str, Any] = {}
    with tempfile.TemporaryDirectory(prefix="focibase-upload-") as folder:
        for field in fields_of(spec):
            text, files = visit.text(PREFIX + field.name), visit.files(PREFIX + field.name)
            if field.kind in _UPLOADED and files:
                Path(folder, field.name).mkdir()
                for upload in files:
                    path = Path(folder, field.name, safe_file_name(upload.filename or ""))
                    with path.open("wb") as file:
                        shutil.copyfileobj(upload.file, file)
                values[field.name] = path if field.kind == "image" else path.parent
            elif text and text != field.default:
                values[field.name] = _value(field, text)
        try:
            return spec(**values)
        except UsageError as error:
            raise UsageError(re.sub(rf"{re.escape(folder)}/\w+/", "", str(error))) from None


def _value(field: Field, text: str) -> Any:
    if field.kind in _UPLOADED and text not in field.choices:
        # The spec would take any other text for a path on the server.
        raise UsageError(f"Choose a file for {field.name}.")
    if (field.kind == "list" and text[0] == "[") or (field.takes_json and text[0] == "{"):
        with suppress(ValueError):
            return json.loads(text)
    if field.kind != "list":
        return text
    is_numeric = re.fullmatch(r"[-−+\d.,\s]+", text)
    parts = re.split(r"[,\s]+", text.replace("−", "-")) if is_numeric else text.split(",")
    values = [part.strip() for part in parts if part.strip()]
    return values[0] if field.takes_one and len(values) == 1 else values


def _leaves(annotation: Any, deep: bool = True) -> Iterator[Any]:
    """The plain types, literals and containers in it. `deep` also looks into the containers."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        yield from _leaves(arguments[0], deep)
    elif origin is None or origin is Literal:
        yield from [] if annotation in (type(None), ...) else [annotation]
    else:
        yield from [origin] if origin in _CONTAINERS else []
        for argument in arguments if deep or origin not in _CONTAINERS else ():
            yield from _leaves(argument, deep)
