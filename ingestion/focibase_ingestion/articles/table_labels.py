"""The labels of tables, as captions open with them and as running text names them."""

import re
from dataclasses import dataclass

_NUMBER = (
    r"(?:[A-Z]{1,2}[.-]? ?)?\d{1,3}(?:[.-]\d{1,2}(?!\d))?(?!\d)(?:[a-zA-Z](?![a-zA-Z]))?"
    r"|[IVX]{1,5}[a-d]?\b|[A-Z]\b"
)
_LABEL = re.compile(
    r"(?P<series>(?i:(?:supp\w*\.?|online|web|extended|appendix(?: \w)?|additional|inline|data"
    r"|information|material|SI|S\d{1,2})[ —-]){0,3}e?)"
    rf"(?i:table|tab\.)(?: ?(?P<number>{_NUMBER})|(?=[.:]))"
)
_RUNS_ON = re.compile(r" ?[,;)]| [a-z]+\b| \([^()]{1,30}\) [a-z]+\b")
_CONTINUED = re.compile(r"\W{0,4}(?:continued|cont'?d|cont)\b|.*\(cont[\w.'’]*\)\W*$", re.I)
_MAIN_NUMBER = r"(?:\d{1,2}|[IVX]{1,5})[a-dA-D]?\b"
_MENTION = re.compile(
    rf"\b(?:Tables?|TABLES?) ({_MAIN_NUMBER}(?:(?:,? and |, | & | ?[–-] ?){_MAIN_NUMBER}){{0,9}})"
    r"(?![.,]\d)"
)
_ELSEWHERE_BEFORE = re.compile(
    r"(?:\b(?:supp\w*\.?|online|web|extended data|appendix(?: \w)?|additional file \d+|SI|their"
    r"|materials?|information|methods)|et al\.,? \(?\d{4}\)?)[ ,:(—-]*(?:(?:see|and|Fig\S*|\d\w?)"
    r"[ ,]+){0,4}$",
    re.I,
)
_ELSEWHERE_AFTER = re.compile(
    r"[ ,]*(?:\(?available|(?:in|of|from) (?:the )?(?:(?i:supp|online|appendix|ref|data supp)"
    r"|[A-Z]\w+ (?:et al|and [A-Z]|&|\(\d))|\(?(?i:supp\w+ (?:mat|inf|data)|online))"
)
_ROMAN = {"I": 1, "V": 5, "X": 10}


@dataclass(frozen=True, slots=True)
class Label:
    printed: str  # such as "TABLE IIa"
    key: str  # equal for the labels of one table: "2a"
    rest: str  # of the paragraph

    @property
    def is_continuation(self) -> bool:
        return bool(_CONTINUED.match(self.rest))

    @property
    def main_number(self) -> int | None:
        """None for a table of a supplement or an appendix."""
        found = re.fullmatch(r"(\d+)[a-z]?", self.key)
        return int(found[1]) if found else None


def opening_label(text: str, is_caption: bool = False) -> Label | None:
    """The label of a caption. "Table 2 shows" opens none, unless the markup says that it does."""
    found = _LABEL.match(text)
    if found is None:
        return None
    rest = text[found.end() :]
    if not is_caption and _RUNS_ON.match(rest) and not _CONTINUED.match(rest):
        return None
    key = re.sub(r"\W", "", found["series"].lower())[:4] + _in_digits(found["number"] or "1")
    return Label(found[0], key, rest.lstrip(" .:|—–-"))


def mentioned_numbers(text: str) -> set[int]:
    """The numbers of the article's own main tables that a text refers to."""
    numbers: set[int] = set()
    for found in _MENTION.finditer(text):
        before = text[max(found.start() - 50, 0) : found.start()]
        if _ELSEWHERE_BEFORE.search(before) or _ELSEWHERE_AFTER.match(text, found.end()):
            continue
        # After "Table 2," a number is more often a count or a citation.
        is_plural = found[0][5] in "sS"
        last = 0
        for dash, name in re.findall(r"([–-]?) ?(\d+|[IVX]+)", found[1])[: 10 if is_plural else 1]:
            number = int(_in_digits(name))
            numbers.update(range(last + 1, number + 1) if dash else [number])
            last = number
    return numbers - {0}


def _in_digits(number: str) -> str:
    roman = re.fullmatch(r"([IVX]+)([a-d]?)", number)
    if roman is None:
        return number.lower().replace(" ", "")
    values = [_ROMAN[letter] for letter in roman[1]]
    pairs = zip(values, [*values[1:], 0], strict=True)
    return f"{sum(-value if value < after else value for value, after in pairs)}{roman[2]}"
