"""Results go to stdout, and all else to stderr."""

import csv
import json
import math
import re
import sys
from datetime import date, datetime
from decimal import Decimal
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from focibase.files import inert_cell

if TYPE_CHECKING:
    import pandas as pd

    from focibase.db.readonly import Rows

# A title could otherwise move the cursor or recolour the terminal.
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")
_WIDEST_CELL = 100


class Format(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"


def show(text: object) -> None:
    print(_CONTROL.sub("\ufffd", str(text)), flush=True)


def say(text: object) -> None:
    print(_CONTROL.sub("\ufffd", str(text)), file=sys.stderr, flush=True)


def show_frame(frame: "pd.DataFrame", style: Format = Format.table) -> None:
    from focibase.db.readonly import Rows

    values = frame.astype(object).where(frame.notna(), None)
    show_rows(Rows(list(frame.columns), list(values.itertuples(index=False, name=None))), style)


def show_rows(rows: "Rows", style: Format = Format.table) -> None:
    if style == Format.json:
        keys = _distinct(rows.columns)
        print(json.dumps([dict(zip(keys, _plain(row), strict=True)) for row in rows.values]))
    elif style == Format.csv:
        writer = csv.writer(sys.stdout, lineterminator="\n")
        for row in [rows.columns, *rows.values]:
            writer.writerow([inert_cell(_flat(value)) for value in _plain(row)])
    else:
        _show_table(rows)


def _show_table(rows: "Rows") -> None:
    cells = [rows.columns, *([_cell(value) for value in row] for row in rows.values)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    numeric = [
        all(isinstance(row[number], int | float | Decimal | None) for row in rows.values)
        for number in range(len(widths))
    ]
    cells.insert(1, ["-" * width for width in widths])
    for row in cells:
        columns = zip(row, widths, numeric, strict=True)
        show("  ".join(c.rjust(w) if right else c.ljust(w) for c, w, right in columns).rstrip())
    if not rows.values:
        say("(no rows)")


def _cell(value: Any) -> str:
    if isinstance(value, float | Decimal):
        return format(float(value), ".0f" if 1e6 <= abs(float(value)) < 1e15 else ".6g")
    if isinstance(value, datetime):
        # A pandas Timestamp is a datetime too, but its own astimezone demands a zone.
        local = datetime.combine(value.date(), value.timetz()).astimezone()
        return f"{local:%Y-%m-%d %H:%M:%S}"
    text = "" if value is None else " ".join(str(_flat(_plain(value))).split())
    return text if len(text) <= _WIDEST_CELL else text[: _WIDEST_CELL - 1] + "…"


def _flat(value: Any) -> Any:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, list | dict) else value


def _plain(value: Any) -> Any:
    """As JSON can hold it."""
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Decimal):
        value = int(value) if value.is_finite() and value == int(value) else float(value)
    if isinstance(value, float) and not math.isfinite(value):
        return None if math.isnan(value) else str(value)
    if isinstance(value, bytes):
        return value.hex()
    if isinstance(value, date):
        return value.isoformat()
    return value if isinstance(value, str | int | float | dict | None) else str(value)


def _distinct(names: list[str]) -> list[str]:
    """A JSON object would keep only the last of two columns of one name."""
    keys: list[str] = []
    for name in names:
        key, number = name, 1
        while key in keys or (number > 1 and key in names):
            number += 1
            key = f"{name}_{number}"
        keys.append(key)
    return keys
