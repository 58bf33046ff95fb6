"""How much one input may hold. Each limit is above what labs bring, and bounds a worker's load."""

import zipfile

from focibase_ingestion.errors import UnreadableInput

MB = 1_000_000

# A source is one PostgreSQL value, which must stay under 1 GB even when sent as hex text.
MAX_FILE_BYTES = 500 * MB
MAX_NESTING = 5  # archives within archives; a .tar.gz counts twice
MAX_UNPACKED_BYTES = 100_000 * MB  # one archive, with all that is nested in it
MAX_MEMBERS = 1_000_000
MAX_SHEET_CELLS = 20_000_000
MAX_PARQUET_ROWS = 10_000_000
MAX_PDF_PAGES = 500
MAX_PDF_SECONDS = 60
MAX_PAGE_OBJECTS = 500_000  # characters, lines and pictures
MAX_PAGE_WORDS = 20_000
MAX_PAGE_PHRASES = 5_000  # cells, and lines of text

# XML and tables pack 5 to 30 times smaller; a decompression bomb packs 1,000 times smaller.
MAX_EXPANSION = 200
EXPANSION_FREE_BYTES = 64 * MB


class OverLimit(UnreadableInput):
    """The message names the limit that was passed."""


def check_file_size(size: int, what: str = "the file") -> None:
    if size > MAX_FILE_BYTES:
        raise OverLimit(
            f"{what} is over the size limit of {MAX_FILE_BYTES / MB:,g} MB; "
            "split it into smaller ones"
        )


def check_expansion(unpacked: int, packed: int) -> None:
    if unpacked > EXPANSION_FREE_BYTES + MAX_EXPANSION * packed:
        raise OverLimit(
            f"it unpacks to more than {MAX_EXPANSION} times its size, over the expansion limit; "
            "if it is sound, unpack it yourself and give the files"
        )


def check_zip_member(member: zipfile.ZipInfo) -> None:
    """Refuse a member from its directory entry, before any of it is unpacked."""
    if member.flag_bits & 1:
        raise UnreadableInput("it is encrypted; unpack it with its password and give the files")
    # Only for these two methods does zipfile bound what a single read may unpack.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise UnreadableInput(
            "it is packed with a zip method other than deflate; unpack it and give the files"
        )
    check_expansion(member.file_size, member.compress_size)


def check_zipped_document(document: zipfile.ZipFile, packed: int) -> None:
    """Refuse an xlsx or npz file whose parts would not fit in memory."""
    unpacked = sum(member.file_size for member in document.infolist())
    check_file_size(unpacked, "its unpacked content")
    check_expansion(unpacked, packed)
    for member in document.infolist():
        check_zip_member(member)
