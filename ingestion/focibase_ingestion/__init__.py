"""Bytes in, plain records out: readers for articles and coordinate files."""
