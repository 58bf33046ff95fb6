"""Read a PDF in a process of its own, where a damaged one can crash or hang without harm."""

import json
import subprocess
import sys
import time

from focibase_ingestion import limits
from focibase_ingestion.errors import UnreadableInput
from focibase_ingestion.pdf.pages import Box, Page, unpacked

_DAMAGED = "the PDF is damaged, or too complex to read; download it again, or print it to a new PDF"


def is_pdf(data: bytes) -> bool:
    """Some servers put a few bytes of their own before it."""
    return data.lstrip(b"\xef\xbb\xbf\0 \t\r\n")[:5] == b"%PDF-"


def read_pages(data: bytes) -> tuple[list[Page], dict[str, str]]:
    """And the document's own details, such as its title."""
    found = json.loads(_run(data))
    if error := found.get("error"):
        causes = {
            "password": "the PDF needs a password; open it, and print it to a new PDF",
            "pages": f"the PDF has more than the limit of {limits.MAX_PDF_PAGES} pages; save the "
            "pages of the article as a PDF of their own",
        }
        raise UnreadableInput(causes.get(error, _DAMAGED))
    return [unpacked(values) for values in found["pages"]], found["details"]


def picture_of(data: bytes, page: int, turn: int, box: Box) -> bytes:
    """A part of an upright page, as a PNG."""
    picture = _run(data, json.dumps([page, turn, box]))
    if not picture.startswith(b"\x89PNG"):
        raise UnreadableInput(_DAMAGED)
    return picture


def check_time(deadline: float) -> None:
    """For the work on its pages. `deadline` is by `time.monotonic`."""
    if time.monotonic() > deadline:
        raise _too_slow()


def _too_slow() -> limits.OverLimit:
    return limits.OverLimit(
        f"reading the PDF took more than the limit of {limits.MAX_PDF_SECONDS:g} seconds; "
        "save the pages with text and tables as a PDF of their own"
    )


def _run(data: bytes, *arguments: str) -> bytes:
    command = [sys.executable, "-P", "-m", "focibase_ingestion.pdf", *arguments]
    try:
        done = subprocess.run(
            command, input=data, capture_output=True, timeout=limits.MAX_PDF_SECONDS
        )
    except subprocess.TimeoutExpired:
        raise _too_slow() from None
    if done.returncode:
        raise UnreadableInput(_DAMAGED)
    return done.stdout
