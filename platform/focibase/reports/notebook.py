"""A few blocks of a report as the output of a notebook's cell: no script, and no style sheet."""

from collections.abc import Iterable
from html import escape

from focibase.reports.blocks import Figure, Table

_MOST_ROWS = 20


def as_cell(title: str, finding: str, warnings: list[str], blocks: Iterable[object]) -> str:
    parts = [f"<p><b>{escape(title)}</b><br>{escape(finding)}</p>"]
    parts += [f"<p><b>Warning:</b> {escape(warning)}</p>" for warning in warnings]
    for block in blocks:
        if isinstance(block, Figure):
            caption = escape(block.caption)
            parts.append(f'<p><img src="{block.source}" alt="" width="760"><br>{caption}</p>')
        elif isinstance(block, Table):
            parts.append(_table(block))
    return "".join(parts)


def _table(table: Table) -> str:
    def row(tag: str, texts: Iterable[str]) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(text)}</{tag}>" for text in texts) + "</tr>"

    body = "".join(row("td", (cell.text for cell in cells)) for cells in table.rows[:_MOST_ROWS])
    more = f"The first {_MOST_ROWS} of {len(table.frame):,} rows. " * (
        len(table.frame) > _MOST_ROWS
    )
    head = row("th", table.columns.values())
    caption = escape(more + table.caption)
    return f"<table><thead>{head}</thead><tbody>{body}</tbody></table><p>{caption}</p>"
