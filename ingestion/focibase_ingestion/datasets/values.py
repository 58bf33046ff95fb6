"""Single values as people type them: text, numbers, spaces and identifiers."""

import math
import re
import unicodedata
from functools import lru_cache
from urllib.parse import unquote

from focibase_ingestion.records import Space

MAX_SAMPLE_SIZE = 2**31 - 1
# Far beyond any typing error, and small enough for single precision and voxel indices.
VARIABLE_PREFIX = "variable: "  # heads a variable whose name would give its column a role
MAX_COORDINATE = 1e9

_UNSTORABLE = re.compile("[\0\ud800-\udfff]")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200e\u200f\u2060\ufeff"))
_FULL_WIDTH = {code: chr(code - 0xFEE0) for code in range(0xFF01, 0xFF5F)}
_SIGNS = _INVISIBLE | _FULL_WIDTH | dict.fromkeys(map(ord, "−–—‐‑‒―﹣－˗"), "-")
_NUMBER = re.compile(r"([+-]?) ?((?:\d+(?:[.,]\d*)?|[.,]\d+)(?:[eE][+-]?\d+)?)", re.ASCII)
_MISSING = {"", "-", "?", "na", "n/a", "#n/a", "nan", "none", "null", "nr", "unknown"}
_NO_PEAKS = re.compile(
    r"(?:(?:na|n/a|nan|none|n\.?s\.?)[ ,;]*){1,3}"
    r"|no (?:significant )?(?:peak|foc|activ|clust)\w+\.?"
)
_MNI = re.compile(r"(mni|icbm)[ _-]?(152|305)?\w*( space| coordinates)?|montreal neurological.*")
_TAL = re.compile(
    r"(tal|tlrc|t88|t ?& ?t|tall?[ai]{1,2}rr?[ai]{1,2}ch([ &-]+(and )?tournoux)?)"
    r"( space| coordinates)?"
)
_IDENTIFIERS = {
    "pmid": r"(?:pmid\W*|.*ncbi\.nlm\.nih\.gov/(?:pubmed/)?)?0*([1-9]\d{0,8})(?:\.0+)?/?",
    "pmcid": r"(?:pmcid\W*|\S*ncbi\.nlm\.nih\.gov/\S*/(?=pmc))?"
    r"(?:pmc ?)?0*([1-9]\d{0,8})(?:\.0+)?/?",
    "doi": r"(?:doi\W*)?(?:(?:https?://)?(?:dx\.|www\.)?doi\.org/)?(10\.\d{4,9}/[!-~]{1,280})",
}


def clean(value: object) -> str:
    """Any value as one line of text that PostgreSQL can store. Missing values are empty."""
    if isinstance(value, str) and value.isascii() and "\0" not in value:
        return " ".join(value.split())
    if value is None or (isinstance(value, float) and math.isnan(value)):
        return ""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e15:
        return str(int(value))
    text = str(value)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.translate(_INVISIBLE))
    return " ".join(storable(text).split())


def storable(text: str) -> str:
    return _UNSTORABLE.sub("\ufffd", text)


def shown(value: object) -> str:
    """A value quoted for a message."""
    text = clean(value)
    return f"'{text}'" if len(text) <= 60 else f"'{text[:57]}...'"


def plain_signs(text: str) -> str:
    """Every minus as a hyphen, every space as one blank, and full-width forms as ASCII."""
    return " ".join((text if text.isascii() else text.translate(_SIGNS)).split())


def is_missing(value: object) -> bool:
    return plain_signs(clean(value)).lower() in _MISSING


def says_no_peaks(text: str) -> bool:
    """Whether it stands in the place of coordinates to say that a contrast had none."""
    return _NO_PEAKS.fullmatch(plain_signs(text).lower()) is not None


def parse_number(value: object) -> float | None:
    """A finite number. A comma is a decimal comma."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return _parse_number_text(str(value)) if isinstance(value, int | str) else None


@lru_cache(maxsize=8192)  # a large sheet repeats the same few thousand numbers
def _parse_number_text(text: str) -> float | None:
    # Spreadsheets mark numbers kept as text with an apostrophe.
    match = _NUMBER.fullmatch(plain_signs(text).removeprefix("'"))
    number = float(match[1] + match[2].replace(",", ".")) if match else math.nan
    return number if math.isfinite(number) else None


def parse_variable(text: str) -> float | str | None:
    """None for a blank or "NA". "1,200" may be a thousand or one, and so stays a text."""
    if re.fullmatch(r"(?i)|n/?a|nan|[-–—?.]", text):
        return None
    number = parse_number(text)
    return text if number is None or re.fullmatch(r"[1-9]\d{0,2},\d{3}", text) else number


def parse_point(values: object) -> tuple[float, float, float] | None:
    if not isinstance(values, list | tuple) or len(values) != 3:
        return None
    x, y, z = map(parse_number, values)
    if x is None or y is None or z is None or max(abs(x), abs(y), abs(z)) > MAX_COORDINATE:
        return None
    return x + 0.0, y + 0.0, z + 0.0  # -0 becomes 0


def parse_typed_point(text: str) -> tuple[float, float, float] | None:
    """Three numbers in one piece of text, and nothing else."""
    text = plain_signs(text).replace('"', "").strip(" ()[],;")
    text = re.sub(r"(?<![^ ,;])([+-]) ", r"\1", text)
    # A comma between digits is a decimal comma, unless commas are the only separators.
    separator = r" ?; ?| ?, | ,| " if re.search("[ ;]", text) else ","
    return parse_point(re.split(separator, text))


def parse_sample_size(value: object) -> int | None:
    if isinstance(value, str):
        value = re.sub(r"^[nN] ?= ?", "", plain_signs(value))
        if re.fullmatch(r"\d{1,3}([, ]\d{3})+", value):
            value = re.sub("[, ]", "", value) if not value.endswith(",000") else ""
        elif re.fullmatch(r"\d{1,3}\.000", value):
            value = ""  # 12.000 and 12,000 each mean 12 in one country and 12000 in another
    number = parse_number(value)
    if number is None or not number.is_integer() or not 1 <= number <= MAX_SAMPLE_SIZE:
        return None
    return int(number)


def parse_year(value: object) -> int | None:
    match = re.fullmatch(r"(1[89]\d\d|20\d\d)([a-z]|\.0+|-\d\d.*)?", clean(value), re.ASCII)
    return int(match[1]) if match else None


def parse_space(value: object) -> Space | None:
    """None for text that names no known space, such as "MNI2TAL" or "native"."""
    text = plain_signs(clean(value)).lower().strip("\"'.")
    if _TAL.fullmatch(text):
        return "TAL"
    if _MNI.fullmatch(text) and "tal" not in text:
        return "MNI"
    return "UNKNOWN" if text in _MISSING or text == "other" else None


def statistic_kind(name: object) -> str | None:
    """The statistic that a column or field names, as "t" for "Peak T-value" or "value_t"."""
    match = re.fullmatch(
        r"(?:(?:value|peak|max)[ _-]?)?([tzfpr])[ _-]?(?:stat(?:istic)?|score|val(?:ue)?|max)?",
        clean(name).lower(),
    )
    return match[1].replace("f", "F") if match else None


def split_list(value: object) -> list[str]:
    """The distinct items of a list, or of a text parted by semicolons."""
    items = value if isinstance(value, list) else clean(value).split(";")
    return list(dict.fromkeys(filter(None, map(clean, items))))


def split_authors(value: object) -> list[str]:
    if not isinstance(value, list):
        text = clean(value)
        value = text.split(";" if ";" in text else ",")
    return [name for name in map(clean, value) if name.lower() not in _MISSING]


def parse_identifier(kind: str, value: object) -> str | None:
    """A "pmid", "pmcid" or "doi" in the form that `Article` holds."""
    text = clean(value)
    if re.fullmatch(r"\d{1,3}([,. ]\d{3}){2}", text):  # a spreadsheet's digit grouping
        text = re.sub("[,. ]", "", text)
    if text.lower().startswith("http"):
        text = unquote(text)
    match = re.fullmatch(_IDENTIFIERS[kind], text, re.IGNORECASE | re.ASCII)
    if match is None:
        return None
    return f"PMC{match[1]}" if kind == "pmcid" else match[1]
