"""How the programs that write data sets name their files."""

import re

RELEASE_FILE = re.compile(
    r"(?P<release>data-(?P<origin>neurosynth|neuroquery)_version-[0-9.]+)_(?P<part>[\w.+-]+)",
    re.ASCII,
)
SDM_TABLE = "sdm_table.txt"
SDM_PEAKS = re.compile(
    r"(?P<study>.+)\.(?:no_peaks|(?:spm|fsl|other)_(?P<space>mni|tal|brett))\.txt", re.IGNORECASE
)
PUBGET_FILES = frozenset(
    [
        "metadata.csv",
        "coordinates.csv",
        "coordinate_space.csv",
        "text.csv",
        "authors.csv",
        "info.json",
    ]
)
