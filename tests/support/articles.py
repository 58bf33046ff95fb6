"""Write small articles around tables that are drawn as text.

In a drawing, `|` parts cells, a cell `<` joins the one to its left and `^` the one above, and a
line of `=` ends the header. `¶` is a line break. Tags pass through as markup.
"""

import re

from focibase_ingestion.articles import read_articles

METHODS = "Functional MRI volumes were normalised to the MNI template."
STYLES = ["xhtml", "cals", "headless", "verbose"]


def jats(body="", meta="", back="", title="A study of the brain"):
    return (
        f"<article><front><article-meta><title-group><article-title>{title}</article-title>"
        f"</title-group>{meta}</article-meta></front><body>{body}</body>{back}</article>"
    )


def elsevier(floats="", text=METHODS, title="A study of the brain"):
    return (
        '<full-text-retrieval-response xmlns="http://www.elsevier.com/xml/svapi/article/dtd" '
        'xmlns:ce="http://www.elsevier.com/xml/common/dtd"><originalText><article>'
        f"<ce:floats>{floats}</ce:floats><head><ce:title>{title}</ce:title></head><body>"
        f"<ce:sections><ce:para>{text}</ce:para></ce:sections></body></article></originalText>"
        "</full-text-retrieval-response>"
    )


def table_wrap(drawing, caption="Results", footer="", label="Table 1", style="xhtml"):
    head, body = _rows(drawing, style)
    table = f"<thead>{head}</thead>" * bool(head) + f"<tbody>{body}</tbody>"
    if style == "cals":
        columns = "".join(f'<colspec colname="c{at}"/>' for at in range(30))
        return (
            f"<ce:table><ce:label>{label}</ce:label><ce:caption>{caption}</ce:caption>"
            f"<tgroup>{columns}{table}</tgroup><ce:legend>{footer}</ce:legend></ce:table>"
        )
    return (
        f"<table-wrap><label>{label}</label><caption><p>{caption}</p></caption>"
        f"<table>{table}</table><table-wrap-foot><p>{footer}</p></table-wrap-foot></table-wrap>"
    )


def read_one(xml):
    (article,) = read_articles(xml.encode()).articles
    return article


def read_table(drawing, caption="Results", footer="", text=METHODS, style="xhtml", **article):
    table = table_wrap(drawing, caption, footer, style=style)
    if style == "cals":
        return read_one(elsevier(table, text, **article))
    return read_one(jats(f"<p>{text}</p>{table}", **article))


def foci_of(article):
    return [focus for experiment in article.experiments for focus in experiment.foci]


def points_of(holder):
    """The x, y, z of an article or an experiment."""
    foci = holder.foci if hasattr(holder, "foci") else foci_of(holder)
    return [(focus.x, focus.y, focus.z) for focus in foci]


def named_drawings(path):
    """The cases of a file: `# name`, then `key: value` lines, then a drawing."""
    cases = {}
    for case in path.read_text(encoding="utf-8").split("\n# ")[1:]:
        name, *lines = case.strip().splitlines()
        fields = [
            re.fullmatch(r"(caption|footer|text|title|expect|only): (.*)", line) for line in lines
        ]
        drawing = "\n".join(line for line, field in zip(lines, fields, strict=True) if not field)
        assert name not in cases
        cases[name] = {"drawing": drawing} | {field[1]: field[2] for field in fields if field}
    return cases


def _rows(drawing, style):
    lines = [line.strip() for line in drawing.strip().splitlines()]
    split = next((at for at, line in enumerate(lines) if set(line) == {"="}), 0)
    cells = [[cell.strip() for cell in line.split("|")] for line in lines if set(line) != {"="}]
    tag = "row" if style == "cals" else "tr"
    rows = [
        f"<{tag}>{''.join(_cell(cells, at, column, style) for column in range(len(row)))}</{tag}>"
        for at, row in enumerate(cells)
    ]
    split = 0 if style == "headless" else split
    return "".join(rows[:split]), "".join(rows[split:])


def _cell(cells, row, column, style):
    text = cells[row][column]
    if text in ("<", "^"):
        return ""
    width = height = 1
    while cells[row][column + width : column + width + 1] == ["<"]:
        width += 1
    while row + height < len(cells) and cells[row + height][column : column + 1] == ["^"]:
        height += 1
    text = re.sub(r"&(?!#?\w+;)", "&amp;", re.sub(r"<(?![a-z/])", "&lt;", text))
    if style == "cals":
        span = f' namest="c{column}" nameend="c{column + width - 1}"' * (width > 1)
        text = re.sub(r"(?<!\S)-(?=\d)", "−<ce:hsp/>", text.replace("¶", "<br/>"))
        return f'<entry{span} morerows="{height - 1}">{text}</entry>'
    if style == "verbose":
        text = "".join(f"\n  <p>{line}</p>\n" for line in re.sub(r"-(?=\d)", "–", text).split("¶"))
    return f'<td colspan="{width}" rowspan="{height}">{text.replace("¶", "<break/>")}</td>'
