"""Write a figure as a journal wants it."""

from pathlib import Path
from typing import IO, TYPE_CHECKING

from focibase.errors import UsageError
from focibase.files import PathLike, whole_file

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = ("pdf", "svg", "png")


def save_figure(figure: "Figure", path: PathLike) -> Path:
    """As PDF or SVG, whose text can be edited, or as PNG at 300 dpi."""
    kind = Path(path).suffix.lower().removeprefix(".")
    if kind not in FORMATS:
        raise UsageError(f"Cannot draw into {path}. End its name in .pdf, .svg or .png.")
    with whole_file(path) as draft, draft.open("wb") as file:
        write_figure(figure, file, kind)
    return Path(path).expanduser()


def write_figure(figure: "Figure", file: IO[bytes], kind: str) -> None:
    import matplotlib

    with matplotlib.rc_context({"svg.fonttype": "none", "pdf.fonttype": 42}):
        figure.savefig(file, format=kind, dpi=300, bbox_inches="tight", facecolor="white")
