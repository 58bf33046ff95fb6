"""One request of someone who is signed in, as the functions behind the pages get it."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeVar
from urllib.parse import quote, urlencode

from starlette.datastructures import FormData, QueryParams, UploadFile
from starlette.requests import Request
from starlette.responses import Response

from focibase.client.lab import Lab
from focibase.client.records import Change
from focibase.client.reviewing.logins import for_one_request
from focibase.client.reviewing.scopes import Scope, find_scope
from focibase.errors import UsageError
from focibase.files import safe_file_name
from focibase.web.visitors import Undoable, Visitor

COLLECTION = "/collections/{collection:scope}"
CSRF_HEADER = "x-csrf-token"


@dataclass
class Page:
    template: str
    values: dict[str, Any] = field(default_factory=dict)
    status: int = 200


class Route(NamedTuple):
    method: str
    path: str
    view: Callable[..., Page | Response]
    curates: bool
    takes_files: bool


View = TypeVar("View", bound=Callable[..., Page | Response])
ROUTES: list[Route] = []


def get(path: str) -> Callable[[View], View]:
    return _registering("GET", path, curates=False, takes_files=False)


def post(path: str, *, curates: bool = True, takes_files: bool = False) -> Callable[[View], View]:
    return _registering("POST", path, curates=curates, takes_files=takes_files)


def _registering(method: str, path: str, **options: bool) -> Callable[[View], View]:
    def register(view: View) -> View:
        ROUTES.append(Route(method, path, view, **options))
        return view

    return register


class Visit:
    def __init__(self, request: Request, visitor: Visitor, form: FormData | None) -> None:
        self.request, self.visitor = request, visitor
        self.given: FormData | QueryParams = request.query_params if form is None else form
        self.lab: Lab = for_one_request(visitor.lab, visitor.author)

    @cached_property
    def scope(self) -> Scope:
        return find_scope(self.lab, self.request.path_params.get("collection"))

    def url(self, path: str = "", /, **query: Any) -> str:
        """Of a page of this collection."""
        return with_query(f"/collections/{self.scope.id or 'all'}{path}", **query)

    def text(self, name: str) -> str:
        return next(reversed(self.texts(name)), "")

    def texts(self, name: str) -> list[str]:
        values = (each.strip() for each in self.given.getlist(name) if isinstance(each, str))
        return [value for value in values if value]

    def number(self, name: str) -> int | None:
        return whole_number(text, name) if (text := self.text(name)) else None

    def decimal(self, name: str) -> float | None:
        if not (text := self.text(name)):
            return None
        if not re.fullmatch(r"[-−]?[0-9]{0,15}\.?[0-9]{1,15}", text):
            raise UsageError(f'Give a number such as 24.5, not "{text}".')
        return float(text.replace("−", "-"))

    def numbers(self, name: str) -> list[int]:
        return [whole_number(text, name) for text in self.texts(name)]

    def needed(self, name: str) -> int:
        return whole_number(self.text(name), name)

    def pairs(self, name: str) -> list[tuple[int, int]]:
        """From values such as "12:3"."""
        parts = (each.partition(":") for text in self.texts(name) for each in text.split())
        return [(whole_number(first, name), whole_number(last, name)) for first, _, last in parts]

    def files(self, name: str) -> list[UploadFile]:
        return [f for f in self.given.getlist(name) if isinstance(f, UploadFile) and f.filename]

    def back(self) -> str:
        """The page that a form names to return to."""
        return local_path(self.text("back"), self.url())

    def done(self, page: str, notice: str = "") -> Response:
        self.visitor.notice = notice or self.visitor.notice
        return go_to(self.request, page)

    def changed(self, change: Change, notice: str, page: str | None = None) -> Response:
        if change.id is not None:
            self.visitor.undoable.append(Undoable(change.id, self.back()))
        return self.done(page or self.back(), change.heading if change.id is None else notice)


def go_to(request: Request, page: str) -> Response:
    """A script is told where to go, since it would follow a redirect unseen."""
    is_script = request.method == "POST" and CSRF_HEADER in request.headers
    return Response(status_code=204 if is_script else 303, headers={"Location": page})


def download(content: bytes, name: str, kind: str = "application/octet-stream") -> Response:
    disposition = f"attachment; filename*=UTF-8''{quote(safe_file_name(name))}"
    return Response(content, media_type=kind, headers={"Content-Disposition": disposition})


def with_query(path: str, /, **query: Any) -> str:
    given = {name: value for name, value in query.items() if value not in (None, "", [])}
    return f"{path}?{urlencode(given, doseq=True)}" if given else path


def local_path(given: str, otherwise: str) -> str:
    """So that no link can lead through the workbench to another site."""
    return given if re.fullmatch(r"/(?![/\\])[!-~]{0,8000}", given) else otherwise


def whole_number(text: str, name: str) -> int:
    if not re.fullmatch(r"-?[0-9]{1,15}", text):
        raise UsageError(f'The {name.replace("_", " ")} must be a whole number, not "{text}".')
    return int(text)
