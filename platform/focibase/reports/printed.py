"""Where a table of a PDF is printed, and the colours that tell its experiments apart."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from focibase_ingestion.records import RowPlace

# Okabe and Ito's colours, which colour-blind readers can tell apart.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#6b6b6b")
_MARGIN = 8  # points


class Part(NamedTuple):
    """The rows of a table that are on one page."""

    page: int
    turn: int
    box: tuple[float, float, float, float]  # left, top, right, bottom
    rows: tuple[tuple[int, RowPlace], ...]  # each with its line in the table, from 1


def parts_of(places: Sequence[Sequence[Any]]) -> list[Part]:
    pages: dict[tuple[int, int], dict[int, RowPlace]] = {}
    for line, place in enumerate(map(RowPlace._make, places), 1):
        pages.setdefault((place.page, place.turn), {})[line] = place
    parts = []
    for (page, turn), rows in pages.items():
        *_, lefts, tops, rights, bottoms = zip(*rows.values(), strict=True)
        left, top = max(0, min(lefts) - _MARGIN), max(0, min(tops) - _MARGIN)
        box = left, top, max(rights) + _MARGIN, max(bottoms) + _MARGIN
        parts.append(Part(page, turn, box, tuple(rows.items())))
    return parts
