"""Files and folders that come with data but hold none, told by their names."""

import re

from focibase_ingestion.inputs.entries import Entry

_NEVER_DATA = {
    r"\.ds_store|\._.*|thumbs\.db|desktop\.ini": "a file of the operating system",
    r"~\$.*|\.~lock\..*": "the lock file of an open document",
    r"(readme|licen[cs]e|copying|changelog)(\.(txt|md|rst))?": "documentation",
}
# A user who names one of these is told why it cannot be read.
_UNLESS_NAMED = {
    r"\..*": "a hidden file",
    r".*(~|\.bak)": "a backup copy",
    r".*\.(png|jpe?g|gif|tiff?|bmp|svg|eps|webp|nii|img|hdr|mgz|dcm)": "an image",
    r".*\.(mp[34]|mov|avi|mpe?g|wav|wmv)": "a recording",
    r".*\.(doc|pptx?)": "a PowerPoint or old Word document; save it as PDF to have it read",
}
_PUBGET_TABLES = re.compile(r"(^|/)pmcid_\d+/tables$")


def why_skip_file(entry: Entry) -> str | None:
    rules = _NEVER_DATA if entry.named else _NEVER_DATA | _UNLESS_NAMED
    for pattern, reason in rules.items():
        if re.fullmatch(pattern, entry.plain_name, re.DOTALL):
            return reason
    # Read as curated sheets, these would displace the foci of their own article.
    if not entry.named and _PUBGET_TABLES.search(str(entry.location.parent)):
        return "pubget's copy of a table of the article beside it"
    if not entry.named and entry.location.parent.name.endswith("_files"):
        beside = entry.plain_name.endswith((".html", ".htm", ".js", ".css", ".download"))
        return "a part of a saved web page" if beside else None
    return None


def why_skip_folder(name: str) -> str | None:
    if name == "__MACOSX":
        return "a folder of the operating system"
    if name.startswith(".") and name not in (".", ".."):
        return "a hidden folder"
    return None
