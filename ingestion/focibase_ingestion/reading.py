"""Read any input: tell its format from its content, and hand it to that format's reader."""

from focibase_ingestion import compression, limits
from focibase_ingestion.datasets.sleuth import is_sleuth, read_sleuth
from focibase_ingestion.decoding import decode, opening
from focibase_ingestion.errors import UnknownFormat, UnreadableInput
from focibase_ingestion.records import Reading, Space
from focibase_ingestion.spaces import settle_spaces


def read(data: bytes, space: Space | None = None) -> Reading:
    """All that a file or bundle holds. `space` applies where the source states none.

    Raises `UnreadableInput`, or its subclass `UnknownFormat`, and nothing else.
    """
    try:
        reading = read_format(data)
    except UnreadableInput:
        raise
    except Exception as error:  # one odd file must not end a batch
        raise UnreadableInput(
            f"its reader failed unexpectedly ({ascii(error)[:200]}); if the file opens in other "
            "programs, please report this"
        ) from error
    settle_spaces(reading, space)
    return reading


def read_format(data: bytes) -> Reading:
    """As `read`, but spaces are as stated and a fault in a reader is not caught."""
    limits.check_file_size(len(data))
    data = compression.decompress(data)
    if opening(data).startswith("<"):
        from focibase_ingestion.articles import read_articles

        return read_articles(data)
    text, problems = decode(data)
    if not is_sleuth(text):
        raise UnknownFormat("it is neither article XML nor Sleuth text")
    reading = read_sleuth(text)
    reading.problems[:0] = problems
    return reading
