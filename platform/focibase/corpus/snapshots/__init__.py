"""Freeze a selection, find it again, check it, and load it as arrays."""
