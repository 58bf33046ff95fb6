"""Write files whole or not at all, and keep users' text as text in them."""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from focibase.errors import FocibaseError

PathLike = str | os.PathLike[str]

IN_MEMORY = "an image in memory"  # stands where a file's name would
_FORMULA = re.compile(r"'*\s*[=+\-@]")


@contextmanager
def whole_file(path: PathLike) -> Iterator[Path]:
    """Yields a draft beside the path, with the same suffixes, which then takes its place."""
    target = Path(path).expanduser()
    draft = target.with_name(f".{secrets.token_hex(4)}{''.join(target.suffixes[-2:])}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            draft.replace(target)
        finally:
            shutil.rmtree(draft) if draft.is_dir() else draft.unlink(missing_ok=True)
    except OSError as error:
        raise FocibaseError(
            f"Cannot write {target}: {error.strerror or error}. Choose another place."
        ) from None


@contextmanager
def whole_folder(path: PathLike) -> Iterator[Path]:
    """As whole_file. Files left from earlier would be taken for part of it, so it must be new."""
    target = Path(path).expanduser().absolute()
    if target.is_file() or any(target.glob("*")):
        raise FocibaseError(f"{target} is there already. Name a new or empty folder.")
    with whole_file(target) as draft:
        draft.mkdir()
        yield draft


def write_text(path: PathLike, text: str) -> Path:
    with whole_file(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")
    return Path(path).expanduser()


def safe_file_name(name: str) -> str:
    """No folder, hidden file or option can come of it."""
    safe = re.sub(r"[^\w .,()+&=-]|^[ .-]", "_", name).encode()
    # File systems allow 255 bytes. The end is kept, since it names the kind of map.
    return (safe if len(safe) <= 200 else safe[:150] + safe[-50:]).decode(errors="ignore")


def inert_cell(value: Any) -> Any:
    """A spreadsheet would run text that begins like a formula; an apostrophe keeps it text."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value
