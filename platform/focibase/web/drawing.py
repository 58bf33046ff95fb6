"""Figures take seconds and matplotlib draws for one thread at a time, so the last few are kept."""

import tempfile
import threading
from collections.abc import Callable
from pathlib import Path

_KEPT = 16
_kept: dict[tuple[str, str], bytes] = {}
_lock = threading.Lock()


def drawn(write: Callable[[Path], object], name: str, content: object = None) -> bytes:
    """The file that `write` makes. `content` is all it depends on. Without that, none is kept."""
    key = name, repr(content)
    if (file := _kept.get(key)) is not None:
        return file
    with _lock, tempfile.TemporaryDirectory() as folder:
        if (file := _kept.get(key)) is None:
            write(path := Path(folder, name))
            file = path.read_bytes()
        if content is not None:
            _kept[key] = file
        for old in list(_kept)[:-_KEPT]:
            del _kept[old]
    return file
