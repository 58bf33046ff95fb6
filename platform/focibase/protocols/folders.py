"""The folder that a protocol writes. It replaces its own files, and no others."""

import json
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from focibase.errors import FocibaseError
from focibase.files import write_text

_RECORD = "run.json"


class OutputFolder:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.earlier: dict[str, Any] | None = None
        self._own: set[Path] = set()
        self._kept: set[Path] = set()
        if path.is_file():
            raise FocibaseError(f"{path} is a file. Name a folder.")
        if (path / _RECORD).exists():
            try:
                record = json.loads((path / _RECORD).read_text(encoding="utf-8"))
                listed = set(map(Path, record["files"]))
                self.earlier = {
                    key: record[key] for key in ("lab", "figures", "selections", "analyses")
                }
            except (OSError, ValueError, KeyError, TypeError):
                raise FocibaseError(
                    f"{path / _RECORD} is not the record of an earlier run. Name another folder."
                ) from None
            self._own = {each for each in listed if not each.anchor and ".." not in each.parts}

    def has_unchanged(self, analysis: str, record: dict[str, Any]) -> bool:
        """Whether the analysis's files are there from the same job. If so, they are kept."""
        files = {each for each in self._own if each.parts[:-1] == (analysis,)}
        is_same = (
            self.earlier is not None
            and all(self.earlier[key] == record[key] for key in ("lab", "figures"))
            and self.earlier["analyses"].get(analysis) == record["analyses"][analysis]
            and bool(files)
            and all((self.path / each).is_file() for each in files)
        )
        self._kept |= files if is_same else set()
        return is_same

    @contextmanager
    def rewritten(self, record: dict[str, Any]) -> Iterator[Path]:
        """Yields a draft. Nothing in the folder changes until all of it is written."""
        try:
            self.path.mkdir(parents=True, exist_ok=True)
            with tempfile.TemporaryDirectory(prefix=".", dir=self.path) as name:
                yield (draft := Path(name))
                new = {each.relative_to(draft) for each in draft.rglob("*") if each.is_file()}
                self._move_in(draft, new, record)
        except OSError as error:
            raise FocibaseError(
                f"Cannot write {error.filename or self.path}: {error.strerror}. If another program "
                "has it open, close that, and run the protocol again."
            ) from None

    def _move_in(self, draft: Path, new: set[Path], record: dict[str, Any]) -> None:
        if foreign := sorted(each for each in new - self._own if (self.path / each).exists()):
            raise FocibaseError(
                f"{self.path / foreign[0]} is not from an earlier run, and would be overwritten. "
                "Move it, or name another folder."
            )
        # Should this be cut short, the next run knows the files as its own, and writes all anew.
        self._write_record(record | {"lab": None}, new | self._own)
        for each in self._own - new - self._kept:
            (self.path / each).unlink(missing_ok=True)
            with suppress(OSError):  # it is not empty
                (self.path / each).parent.rmdir()
        for each in new:
            (self.path / each).parent.mkdir(exist_ok=True)
            (draft / each).replace(self.path / each)
        self._write_record(record, new | self._kept)

    def _write_record(self, record: dict[str, Any], files: set[Path]) -> None:
        names = sorted(each.as_posix() for each in files)
        write_text(self.path / _RECORD, json.dumps(record | {"files": names}, indent=1) + "\n")
