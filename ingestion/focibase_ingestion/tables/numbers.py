"""Numbers and coordinate triplets in the text of a cell. Minus signs are already "-"."""

import re
from functools import lru_cache

from focibase_ingestion.tables.markup import PICTURE

Point = tuple[float, float, float]

_DIGITS = r"(?:[0-9]{1,4}(?:[.·][0-9]{1,12})?|\.[0-9]{1,12})"
_SIGNED = rf"(?:[-+±] ?)?{_DIGITS}"
_MARKS = r"(?: ?(?:[^\w\s.,;:/()\[\]{}%°±+<>=\ufffc\ufffd-]|[¹²³⁰⁴-⁹ᵃᵇᶜᵈ]|mm\b|[a-h]\b))*+"
_SPREAD = rf"(?: ?± ?{_DIGITS}| ?[(\[](?:SD ?=? ?)?{_SIGNED}(?: ?(?:to|[,;:-]) ?{_SIGNED})?[)\]])?"
_NOTE = r"(?: ?\((?:BA|[Aa]rea) ?[0-9/, ]+\))?"
_AXIS_VALUE = re.compile(
    rf"[*†‡]*[(\[{{]? ?(?:[xyzXYZ] ?[=:] ?|[LR]:? (?=[-+]))?"
    rf"({_SIGNED}|(?:[-+] ?)?[0-9]{{1,3}},[0-9]{{1,2}})\.?"
    rf"{_MARKS}{_SPREAD}{_NOTE}{_MARKS} ?[,;]? ?[)\]}}]?{_MARKS}"
)
_DIRECTED = re.compile(
    rf"((?:[-+] ?)?{_DIGITS})(?: ?mm)? ?[(\[]?([LRAPSI])[)\]]?|([LRAPSI]) ?({_DIGITS})(?: ?mm)?"
)
_DIRECTED_TRIPLET = re.compile(
    r"(?<![\w.-])"
    + "[,;/ ]+".join(rf"({_DIGITS} ?[{ends}]|[{ends}] ?{_DIGITS})" for ends in ("LR", "AP", "SI"))
    + r"\b"
)
# Slips and rare marks, mended only in a cell with a minus sign that gives no triplet otherwise.
_SLIPS = [
    (re.compile(r"(?<=[0-9])(?:\.(?= ?- ?[0-9]| [0-9])| ?[×x] ?(?=[-+0-9]))"), ","),
    (re.compile(r"^[〈〈⟨<‹](.*)[〉〉⟩>›]$"), r"\1"),
    (re.compile(r"\b(?:BA|[Aa]rea) ?[0-9/]+[,;]?(?=(?: [0-9]+,?){0,2} -)"), ""),
    (re.compile(r"\b([LR])(?=-?[0-9])"), r"\1 "),
]
_LABELLED = re.compile(
    r"\b" + r"(?: ?mm)?[,;\s]*".join(rf"{axis} ?[=:]? ?({_SIGNED})" for axis in "xyz"), re.I
)
_WITH_COLONS = re.compile(rf"\(?({_SIGNED}) ?: ?({_SIGNED}) ?: ?({_SIGNED})\)?")
# What stands between or before the numbers of a triplet, and is none of them.
_PADDING = re.compile(
    rf"(?<=[0-9])(?: ?\( ?(?:± ?)?{_DIGITS}\)(?=[,;]| [-+0-9]|$)| ?± ?{_DIGITS}| ?mm\b|[*∗†‡]+)"
    r"|(?<=,),|\b(?:BA|[Aa]rea|[Cc]luster|ROI) ?[0-9]+(?=\n| (?:-|[0-9]+,))"
)
_THREE_NUMBERS = re.compile(r"[0-9]\.?[^0-9.]++[0-9.]++[^0-9]++[0-9]")
_DECIMAL_COMMA = r"(?:[-+] ?)?[0-9]{1,3}(?:,[0-9]{1,2})?"
_DECIMAL_COMMAS = re.compile(
    rf"({_DECIMAL_COMMA})(?: ?[;/] ?|,? )({_DECIMAL_COMMA})(?: ?[;/] ?|,? )({_DECIMAL_COMMA})"
)
_SEPARATOR = r"(?:\s?[,;/|]\s?|\s|(?=[-+]))"
# A run starts after a space or a bracket: any other character may be a garbled minus.
_RUN = re.compile(rf"(?<![^\s(\[{{=:/;,&]){_SIGNED}(?:{_SEPARATOR}{_SIGNED})++(?![0-9%]|\.[0-9])")
_ITEM = re.compile(rf"({_SEPARATOR})?({_SIGNED})")
# What comes before a list of other numbers, or before the rest of a garbled triplet.
_NOT_COORDINATES = re.compile(
    r"(?:\bBAs?|\bareas?|\bF|\brefs?\.?|[\ufffd?_’](?: ?[0-9.]+[,;]?)?) ?[(\[:]?$", re.I
)
_SEPARATOR_RANKS = {"": 0, ",": 1, ";": 2, "/": 2, "|": 2}
_PLACEHOLDER = re.compile(r"[-.…*/ ]*|n\.? ?[./]? ?[sad]\.?|none|no\b.*|not\b.*", re.I | re.S)
_QUANTITY = re.compile(
    r"[(\[]?(?:[A-Za-z]{1,4} ?(?:\([\d, ]+\))? ?[=:] ?)?((?:[-+] ?)?"
    r"(?:[0-9]{1,3}(?:[, ][0-9]{3}){1,3}(?:\.[0-9]{1,12})?|[0-9]{1,9}(?:[.,·][0-9]{1,12})?"
    r"|\.[0-9]{1,12}))(?: ?(?:[eE]|[×x*] ?10\^) ?([-+]?[0-9]{1,2}))?"
    rf"{_MARKS}(?: ?(?:voxels|mm³|mm3))? ?(?:[)\]]|[(\[±].*)?"
)
_THOUSANDS = re.compile(r"[1-9][0-9]{0,2}(?:[, ][0-9]{3})+(?:\.[0-9]+)?")
_DIGIT = re.compile("[0-9]")
_PLAIN = re.compile(r"-?[0-9]{1,4}(?:\.[0-9]{1,12})?")
_LIST_SEPARATOR = re.compile(r"\n| ?[/;] ?|, |(?<=[0-9]) (?=[-+0-9])")
# What typesetters leave in place of a minus. After a word, ∧ means a conjunction.
_GARBLED_SIGN = re.compile(rf"(?:{PICTURE}|(?<![^\W\d])(?<![^\W\d] )[∧⫺]) ?(?=[0-9])")
_PARTED_SIGN = re.compile(rf"{_GARBLED_SIGN.pattern}|(?:-\n|(?<![0-9] )- -|--) ?(?=[0-9])")


@lru_cache(maxsize=4096)
def is_placeholder(text: str) -> bool:
    """Blank, a dash, "n.s.", "No significant clusters" and the like."""
    return bool(_PLACEHOLDER.fullmatch(text))


def _value(number: str) -> float:
    digits = number.replace(" ", "").replace(",", ".").replace("·", ".").lstrip("±")
    return float(digits) + 0.0  # the sum turns -0.0 into 0.0


def _values(number: str) -> tuple[float, ...]:
    """A value such as ±40 stands for a peak in each hemisphere."""
    value = _value(number)
    return (-value, value) if number.startswith("±") and value else (value,)


def _mend_signs(text: str) -> str:
    """Join a sign to its digits. A picture just before them can only be a minus."""
    return _PARTED_SIGN.sub("-", text.replace("+/-", "±"))


def has_guessed_sign(texts: list[str]) -> bool:
    """Whether a position's cells have a garbled minus, or signs that their letters overrule."""
    if any(map(_GARBLED_SIGN.search, texts)):
        return True
    return any(text.startswith(("-", "+")) for text in texts) and any(
        text.startswith("-") != (values[0] < 0)
        for text in texts
        if _DIRECTED.fullmatch(text) and (values := _one_axis_value(text))[0]
    )


def lettered_axis(text: str) -> int | None:
    """The axis, from 0, that the letter of a value such as "52P" belongs to."""
    found = _DIRECTED.fullmatch(text)
    return "LRAPSI".index(found[2] or found[3]) // 2 if found else None


@lru_cache(maxsize=4096)
def axis_values(text: str) -> tuple[float | None, ...]:
    """The values in a cell of one axis, with None for a gap. Empty if it holds other things."""
    if _PLAIN.fullmatch(text):
        return (float(text) + 0.0,)
    if len(text) > 2000 or not _DIGIT.search(text):
        return ()
    text = _mend_signs(text).replace("\n(", " (").replace("\n±", " ±")
    if single := _one_axis_value(text):
        return single
    values: list[float | None] = []
    for item in _LIST_SEPARATOR.split(text.replace("n/a", "na")):
        found = _one_axis_value(item.strip())
        if not found and not is_placeholder(item):
            return ()
        values += found or [None]
    return tuple(values) if any(value is not None for value in values) else ()


def _one_axis_value(text: str) -> tuple[float, ...]:
    if found := _AXIS_VALUE.fullmatch(text):
        return _values(found[1])
    if found := _DIRECTED.fullmatch(text):
        # The letter decides, since AFNI prints right and anterior with a minus.
        value = abs(_value(found[1] or found[4]))
        return (0.0 - value if (found[2] or found[3]) in "LPI" else value,)
    return ()


@lru_cache(maxsize=4096)
def triplets(text: str) -> tuple[Point, ...]:
    """The x, y, z triplets in a cell, which may hold words and other numbers too."""
    if not 5 <= len(text) <= 5000 or not _THREE_NUMBERS.search(text):
        return ()
    points = _triplets(_mend_signs(text))
    if points or "-" not in text:
        return points
    for slip, mended in _SLIPS:
        text = slip.sub(mended, text)
    return _triplets(_mend_signs(text))


def _triplets(text: str) -> tuple[Point, ...]:
    text = _LABELLED.sub(r"(\1, \2, \3)", text)
    if with_colons := _WITH_COLONS.fullmatch(text):
        return tuple(_points(*with_colons.groups()))
    text = _DIRECTED_TRIPLET.sub(_undirected, _PADDING.sub("", text))
    points: list[Point] = []
    for run in _RUN.finditer(text):
        if not _NOT_COORDINATES.search(text[max(0, run.start() - 8) : run.start()]):
            points += _points_of_run(run[0])
    return tuple(points)


def _undirected(match: re.Match[str]) -> str:
    return "({:f}, {:f}, {:f})".format(*(_one_axis_value(part)[0] for part in match.groups()))


def _points_of_run(run: str) -> list[Point]:
    items = _ITEM.findall(run)
    numbers = [number for _, number in items]
    ranks = [3 if gap == "\n" else _SEPARATOR_RANKS[gap.strip()] for gap, _ in items[1:]]
    if re.fullmatch(r"[0-9]{1,3}(?:,[0-9]{3})+", run):
        return []
    if len(numbers) == 3:
        return _points(*numbers)
    if with_commas := _DECIMAL_COMMAS.fullmatch(run):
        return _points(*with_commas.groups())
    if len(numbers) == 6 and ranks[0] == ranks[2] == ranks[4] > ranks[1] == ranks[3]:
        return _points(*numbers[::2]) + _points(*numbers[1::2])  # -20/22, -7/-4, -32/-30
    if len(numbers) % 3 == 0 and _parted_in_threes(ranks):
        starts = range(0, len(numbers), 3)
        return [point for start in starts for point in _points(*numbers[start : start + 3])]
    if "\n" in run:
        return [point for line in run.split("\n") for point in triplets(line)]
    return _points_of_four(numbers, ranks) if len(numbers) == 4 else []


def _parted_in_threes(ranks: list[int]) -> bool:
    between = set(ranks[2::3])
    within = {rank for at, rank in enumerate(ranks) if at % 3 != 2}
    return len(within) == 1 or min(between) > max(within)


def _points_of_four(numbers: list[str], ranks: list[int]) -> list[Point]:
    if ranks[0] > ranks[1] == ranks[2] and _value(numbers[0]) * _value(numbers[1]) < 0:
        return _points(numbers[0], *numbers[2:]) + _points(*numbers[1:])  # -20/22, -7, -32
    # A statistic before or after whole millimetres.
    fractional = ["." in number for number in numbers]
    if fractional == [False, False, False, True]:
        return _points(*numbers[:3])
    return _points(*numbers[1:]) if fractional == [True, False, False, False] else []


def _points(*numbers: str) -> list[Point]:
    x, y, z = numbers
    return [(side, _value(y), _value(z)) for side in _values(x)]


def quantities(text: str) -> list[float | None]:
    """A statistic or a size for each line or slash of a cell. A bound such as "<0.001" is None."""
    if _PLAIN.fullmatch(text):
        return [float(text)]
    parts = re.split(r"\n|(?<![nN])/|;", text) if len(text) < 2000 else []
    return [_quantity(part.strip()) for part in parts]


def _quantity(text: str) -> float | None:
    found = _QUANTITY.fullmatch(text)
    if not found:
        return None
    number = found[1]
    if _THOUSANDS.fullmatch(number):
        number = number.replace(",", "")
    if number.count(",") + number.count(".") > 1:
        return None
    return float(f"{_value(number):.12f}e{found[2] or 0}")
