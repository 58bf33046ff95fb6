"""Paths in, the bytes of each file or data set out."""

from focibase_ingestion.inputs.entries import Input
from focibase_ingestion.inputs.walking import walk

__all__ = ["Input", "walk"]
