"""Formulas, in which some publishers set every negative number."""

import re

from focibase_ingestion.articles.exhibits import text_of
from focibase_ingestion.articles.html.source import parse
from focibase_ingestion.tables.markup import Element

_DRAWN_FORMULA = re.compile(r"(?:^|\s)(?:MathJax(?:_\w+)?|katex)(?!\S)")
_TEX_NUMBER = re.compile(r"(?:\\\(|\${1,2}(?=[ {]*-))([-+\d.,{}\\; ]{1,60}?)(?:\\\)|\${1,2})")


def restore_formulas(root: Element) -> None:
    """MathJax leaves up to three copies of a formula, and may draw the minus as a shape."""
    for element in list(root.iter("span", "div", "mjx-container", "script")):
        if element.tag == "script":
            _restore_source(element)
        elif element.tag == "mjx-container" or _DRAWN_FORMULA.search(element.get("class", "")):
            formula = element.find(".//math")
            if formula is None and (source := element.get("data-mathml")):
                formula = parse(f"<div>{source}</div>").find(".//math")
            if formula is not None:
                formula.tail = None
                replace_with(element, "span")
                element.append(formula)
            elif not text_of(element) and "Preview" not in element.get("class", ""):
                replace_with(element, "img")  # so that the number beside it is doubted
            element.set("data-drawn", "")


def _restore_source(script: Element) -> None:
    kind, source = script.get("type", ""), script.text or ""
    if not kind.startswith("math/"):
        return
    for _, drawn in zip(range(2), script.itersiblings(preceding=True), strict=False):
        if drawn.get("data-drawn") is None or (drawn.tail or "").strip():
            break
        replace_with(drawn, "span")
    if kind.startswith("math/tex"):
        replace_with(script, "tex-math", source)
    else:
        replace_with(script, "span")
        script.extend(parse(f"<div>{source}</div>").findall(".//math")[:1])


def replace_with(element: Element, tag: str, text: str | None = None) -> None:
    tail = element.tail
    element.clear()
    element.tag, element.text, element.tail = tag, text, tail


def unwrap_tex(cell: Element) -> None:
    """A page that was saved before MathJax ran has its signed numbers as TeX."""

    def unwrapped(text: str | None) -> str | None:
        return text and _TEX_NUMBER.sub(lambda found: re.sub(r"\\.|[{}]", "", found[1]), text)

    for element in cell.iter():
        element.text, element.tail = unwrapped(element.text), unwrapped(element.tail)
